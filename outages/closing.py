"""Closed months: every figure that their reports give stays as it is."""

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
from core.periods import add_months, day_start, now, this_month
from outages.models import Cause, Kind, Month, Outage
from outages.models.log import MOMENTARY_SECONDS
from outages.statistics.exposure import start_s

# The marks of a cause that decide whether its outages enter availability and failure rates.
_CAUSE_MARKS = ("is_standby", "is_system_shutdown", "is_load_shedding", "is_external")


def closed_message(month: date) -> str:
    return _("%s is closed. A supervisor can reopen it.") % format_date(month, "F Y")


def _closed_in_this_zone() -> list[date]:
    """List the closed months. A process that began under another time zone would misplace their edges."""
    zone_by_month = dict(Month.objects.filter(closed=True).values_list("first_day", "time_zone"))
    other_zones = set(zone_by_month.values()) - {settings.TIME_ZONE}
    if other_zones:
        raise ValidationError(_("The site's time zone is now %s. Restart GridLedger.") % min(other_zones))
    return sorted(zone_by_month)


class Footprint(NamedTuple):
    """The values of an outage on which a report's figures depend."""

    line_id: int
    kind: str
    cause_id: int | None
    start_s: int
    end_s: int | None
    weather: str = ""
    load_lost_mw: float | None = None
    energy_not_supplied_mwh: float | None = None
    # The outages of one event share its energy not supplied. As 32 hexadecimal digits.
    event: str | None = None

    @classmethod
    def of(cls, outage: Outage) -> "Footprint | None":
        """Take the footprint of an outage. A voided one has none."""
        if outage.voided:
            return None
        return cls(
            outage.line_id,
            outage.kind,
            outage.cause_id,
            int(outage.start.timestamp()),
            int(outage.end.timestamp()) if outage.end else None,
            outage.weather,
            outage.load_lost_mw,
            outage.energy_not_supplied_mwh,
            outage.event.hex if outage.event else None,
        )

    @property
    def is_momentary(self) -> bool:
        if self.kind != Kind.FORCED or self.end_s is None:
            return False
        return self.end_s - self.start_s < MOMENTARY_SECONDS

    def within(self, begin_s: int, finish_s: int) -> tuple[object, ...] | None:
        """Give what the report of one month shows of the outage, or None if it does not touch that month."""
        if self.start_s >= finish_s:
            return None
        # A report lists its longest outages with their whole durations, also those that are carried in.
        shown = (self.line_id, self.kind, self.cause_id, self.start_s, self.end_s)
        if self.start_s < begin_s:
            has_ended_before = self.end_s is not None and self.end_s <= begin_s
            return None if has_ended_before else shown
        sharing_event = self.event if self.energy_not_supplied_mwh is not None else None
        return (*shown, self.weather, self.load_lost_mw, self.energy_not_supplied_mwh, sharing_event)


class ClosedMonths:
    """The closed months, read once. Read them inside `writing()` if the answer has to hold."""

    def __init__(self) -> None:
        self.months = _closed_in_this_zone()
        self._begins_s = [start_s(month) for month in self.months]
        self._finishes_s = [start_s(add_months(month, 1)) for month in self.months]

    def check(self, before: Footprint | None, after: Footprint | None) -> None:
        """Refuse to turn one footprint into the other if a closed month would notice. None is no outage."""
        if before == after or not self.months:
            return
        footprints = [each for each in (before, after) if each]
        first_start_s = min(each.start_s for each in footprints)
        for position in range(bisect_right(self._finishes_s, first_start_s), len(self.months)):
            begin_s, finish_s = self._begins_s[position], self._finishes_s[position]
            if all(each.end_s is not None and each.end_s < begin_s for each in footprints):
                return
            if _month_notices(before, after, begin_s, finish_s):
                raise ValidationError(closed_message(self.months[position]), code="closed")

    def check_cause(self, cause: Cause) -> None:
        """Refuse to change how a cause is counted while a closed month has an outage with it."""
        stored = Cause.objects.filter(pk=cause.pk).first()
        if stored is None or all(getattr(stored, mark) == getattr(cause, mark) for mark in _CAUSE_MARKS):
            return
        outages = Outage.objects.valid().filter(cause=cause)
        for month in reversed(self.months):
            if outages.during(day_start(month), day_start(add_months(month, 1))).exists():
                detail = _("This would change how its outages with the cause %s are counted.") % stored
                raise ValidationError(f"{closed_message(month)} {detail}", code="closed")


def _month_notices(before: Footprint | None, after: Footprint | None, begin_s: int, finish_s: int) -> bool:
    """Tell whether a month's report would differ. A line that is still out may be restored after it."""
    if before and after and before.end_s is None and after.end_s is not None:
        becomes_momentary = after.is_momentary and after.start_s >= begin_s
        if after.end_s >= finish_s and not becomes_momentary:
            after = after._replace(end_s=None)
    shown_before = before and before.within(begin_s, finish_s)
    shown_after = after and after.within(begin_s, finish_s)
    return shown_before != shown_after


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
