"""A time as an operator types it: the site's wall clock, 24 hours, in one box."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, Self

from django import forms
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from core.date_order import in_order, year_first
from core.models import SiteProfile
from core.periods import FIRST_MONTH, LAST_MONTH, instant_at
from core.text import fold
from core.wall_clock import possible_instants_s

# For this long after midnight, a time alone from as long before it means last night.
NIGHT = timedelta(hours=3)
_TIME = r"(\d{1,2})[:.]?(\d\d)(?:[:.](\d\d))?"
_DATE_AND_TIME = re.compile(rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?)[ t]{_TIME}")


@dataclass(frozen=True)
class Reading:
    """What the clock showed and, in the hour that it shows twice, which time round: "0" or "1"."""

    text: str = ""
    fold: str = ""
    # The order in which its reader types dates. The text has the year first.
    date_order: str = ""

    @classmethod
    def of(cls, instant: datetime) -> Self:
        """What the site's clock showed at this instant. Seconds are left out if they are zero."""
        wall = instant.astimezone(timezone.get_default_timezone())
        text = f"{wall:%Y-%m-%d %H:%M}"
        if wall.second:
            text += f":{wall:%S}"
        if cls(text).is_repeated:
            return cls(text, str(wall.fold))
        return cls(text)

    def on(self, day: date) -> "Reading":
        """This reading with the day put before it, if it is a time alone."""
        match = re.fullmatch(_TIME, fold(self.text))
        if match is None:
            return self
        time = ":".join(part.zfill(2) for part in match.groups() if part)
        return Reading(f"{day} {time}", self.fold)

    @property
    def says_now(self) -> bool:
        return fold(self.text) in ("now", fold(_("now")))

    @property
    def day(self) -> date | None:
        if self.wall is None:
            return None
        return self.wall.date()

    @property
    def is_time_alone(self) -> bool:
        return re.fullmatch(_TIME, fold(self.text)) is not None

    @property
    def is_late_evening(self) -> bool:
        """Whether this is a time alone, within `NIGHT` before midnight."""
        match = re.fullmatch(_TIME, fold(self.text))
        return match is not None and timedelta(hours=24 - int(match[1])) <= NIGHT

    @property
    def wall(self) -> datetime | None:
        """The date and time without a zone, or None if the text is not one."""
        match = _DATE_AND_TIME.fullmatch(fold(self.text))
        if match is None or not FIRST_MONTH.year <= int(match[1]) <= LAST_MONTH.year:
            return None
        year, month, day, hour, minute, second = map(int, match.groups("0"))
        try:
            return datetime(year, month, day, hour, minute, second)
        except ValueError:
            return None

    @property
    def possible_instants(self) -> list[datetime]:
        """The instants at which the clock showed this: none if it was skipped, and two if it came twice."""
        if self.wall is None:
            return []
        instants_s = possible_instants_s(self.wall, timezone.get_default_timezone())
        return [instant_at(instant_s) for instant_s in instants_s]

    @property
    def offsets(self) -> list[str]:
        """The offset of each possible instant, such as UTC+02:00."""
        zone = timezone.get_default_timezone()
        return [f"UTC{each.astimezone(zone).isoformat()[19:]}" for each in self.possible_instants]

    @property
    def is_repeated(self) -> bool:
        return len(self.possible_instants) > 1

    def instant(self) -> datetime:
        """The one instant that is meant, or a `ValidationError` that says what is unclear."""
        example = in_order("2024-03-25 14:05", self.date_order)
        if self.is_time_alone:
            raise ValidationError(
                _("The day is not clear from the start, so give the date too: %s.") % example
            )
        if not self.wall:
            raise ValidationError(_("Type the date and the time as %s, or 14:05 for today.") % example)
        found = self.possible_instants
        if not found:
            raise ValidationError(_("The clocks were put forward and skipped that time."))
        if len(found) > 1 and self.fold not in ("0", "1"):
            raise ValidationError(_("The clocks were put back, so that time came twice. Which is meant?"))
        if self.fold == "1":
            return found[-1]
        return found[0]


class ClockInput(forms.TextInput):
    """Drawn by outages/parts/clock.html."""

    def value_from_datadict(self, data: Mapping[str, Any], files: Any, name: str) -> Reading:
        # A form names the order in which it showed its dates, since the site's may have changed since.
        order = data.get(f"{name}_order") or SiteProfile.current().date_order
        return Reading(year_first(data.get(name, "").strip(), order), data.get(f"{name}_fold", ""), order)


class DayInput(forms.TextInput):
    """Drawn by outages/parts/day.html."""


class ClockField(forms.Field):
    widget = ClockInput

    def __init__(self, *, empty: str, ahead: bool = False, required: bool = False, **options: Any) -> None:
        """`empty` is what an empty box means: "now", "open", "off" or "unset". `ahead` is for a plan."""
        self.empty, self.ahead = empty, ahead
        super().__init__(required=required, **options)

    def prepare_value(self, value: Reading | datetime | None) -> Reading:
        return Reading.of(value) if isinstance(value, datetime) else value or Reading()

    def to_python(self, value: Reading | None) -> datetime | None:
        return value.instant() if value and value.text else None
