"""Closed months: their counts, hours and exposure stay as they are."""

from bisect import bisect_right
from datetime import date
from typing import NamedTuple

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.dateformat import format as format_date
from django.utils.translation import gettext as _

from core.db import writing
from core.history import save_as
from core.periods import add_months, now, this_month
from outages.models import Kind, Month, Outage
from outages.models.log import MOMENTARY_SECONDS
from outages.statistics.exposure import start_s


def closed_message(month: date) -> str:
    return _("%s is closed. A supervisor can reopen it.") % format_date(month, "F Y")


def _closed_in_this_zone() -> list[date]:
    """The closed months. A process that began under another zone than theirs would misplace their edges."""
    zones = dict(Month.objects.filter(closed=True).values_list("first_day", "time_zone"))
    if others := set(zones.values()) - {settings.TIME_ZONE}:
        raise ValidationError(_("The site's time zone is now %s. Restart GridLedger.") % min(others))
    return sorted(zones)


class Footprint(NamedTuple):
    """All of an outage that a count or an hour depends on."""

    line_id: int
    kind: str
    cause_id: int | None
    start_s: int
    end_s: int | None

    @classmethod
    def of(cls, outage: Outage) -> "Footprint | None":
        if outage.voided:
            return None
        end_s = int(outage.end.timestamp()) if outage.end else None
        return cls(outage.line_id, outage.kind, outage.cause_id, int(outage.start.timestamp()), end_s)

    def within(self, begin_s: int, finish_s: int) -> tuple[object, ...] | None:
        end_s = finish_s if self.end_s is None else self.end_s
        if self.start_s >= finish_s or (self.start_s < begin_s and end_s <= begin_s):
            return None
        momentary = (
            self.kind == Kind.FORCED and self.end_s is not None and end_s - self.start_s < MOMENTARY_SECONDS
        )
        return (*self[:3], max(self.start_s, begin_s - 1), min(end_s, finish_s), momentary)


class ClosedMonths:
    """Read once, inside `writing()` if the answer has to hold."""

    def __init__(self) -> None:
        self.months = _closed_in_this_zone()
        self._spans_s = [(start_s(month), start_s(add_months(month, 1))) for month in self.months]
        self._finishes_s = [finish_s for _begin_s, finish_s in self._spans_s]

    def check(self, before: Footprint | None, after: Footprint | None) -> None:
        """Refuse to turn one footprint into the other if a closed month would notice. None is no outage."""
        if before == after or not self.months:
            return
        present = [each for each in (before, after) if each]
        for at in range(
            bisect_right(self._finishes_s, min(each.start_s for each in present)), len(self.months)
        ):
            span_s = self._spans_s[at]
            if all(each.end_s is not None and each.end_s < span_s[0] for each in present):
                return
            if (before and before.within(*span_s)) != (after and after.within(*span_s)):
                raise ValidationError(closed_message(self.months[at]), code="closed")


def is_closed(month: date) -> bool:
    return Month.objects.filter(first_day=month, closed=True).exists()


def close_month(month: date, *, by: User | None) -> Month:
    if month >= this_month():
        raise ValidationError(_("A month can be closed once it has ended."))
    with writing():
        record = Month.objects.filter(first_day=month).first() or Month(first_day=month)
        if month not in _closed_in_this_zone():
            record.closed, record.closed_at, record.closed_by = True, now(), by
            record.time_zone = settings.TIME_ZONE
            save_as(record, by)
    return record


def reopen_month(month: date, *, reason: str, by: User | None) -> Month:
    if not reason.strip():
        raise ValidationError({"reason": _("Say why the month is reopened.")})
    with writing():
        record = Month.objects.filter(first_day=month, closed=True).first()
        if record is None:
            raise ValidationError(_("That month is not closed."))
        record.closed, record.closed_at, record.closed_by = False, None, None
        save_as(record, by, reason.strip())
    return record
