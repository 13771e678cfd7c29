"""The times of work that is done again, daily or weekly."""

from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from core.periods import day_of


class Every(models.TextChoices):
    DAY = "daily", _("Daily")
    WEEK = "weekly", _("Weekly")


class Window(NamedTuple):
    start: datetime
    end: datetime | None

    def overlaps(self, other: "Window") -> bool:
        """Whether the two share time, or start together. One with no end counts only with its start."""
        first, second = (self, other) if self.start <= other.start else (other, self)
        return first.start == second.start or second.start < (first.end or first.start)

    def days_later(self, days: int) -> "Window":
        """The window so many days later, at the same clock times even if the clocks change in between."""
        if not days:
            return self

        def later(instant: datetime) -> datetime:
            return (instant.astimezone(timezone.get_default_timezone()) + timedelta(days)).astimezone(UTC)

        start = later(self.start)
        # A start in the hour that the clocks skip moves on by an hour, perhaps past the end.
        return Window(start, self.end and max(later(self.end), start))


class Repeat(NamedTuple):
    every: str
    # The last day on which the work may start
    until: date

    def days_after(self, first: Window) -> range:
        """The number of days from the first window to each window: 0, 7, 14 and so on for weekly work."""
        step = {Every.DAY: 1, Every.WEEK: 7}[Every(self.every)]
        days = range(0, (self.until - day_of(first.start)).days + 1, step)
        if len(days) < 2:
            raise ValidationError({"repeat_until": _("That day comes before the first repeat.")})
        if first.end and first.end > first.days_later(step).start:
            raise ValidationError({"repeat": _("The work would start again before it has ended.")})
        return days
