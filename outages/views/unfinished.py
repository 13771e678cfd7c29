"""The gaps in the log: what the board reminds of, and what a supervisor sees before closing a month."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

from django.db.models import Q, QuerySet

from core.db import Epoch, fetch_rows
from core.intervals import OPEN_END_S, overlapping_pairs
from core.periods import add_months, day_of, day_start, month_range, now, this_month
from outages.models import LogStart, Month, Outage, SignedDay
from outages.models.log import OutageQuerySet
from outages.shifts import Sheet, days_from

# The board looks back this far. Older gaps show on their month's page.
REMINDER_MONTHS = 12


def open_months() -> list[date]:
    """The recent months that can still be changed."""
    first = add_months(this_month(), -REMINDER_MONTHS)
    closed = set(Month.objects.filter(closed=True, first_day__gte=first).values_list("first_day", flat=True))
    return [month for month in month_range(first, this_month()) if month not in closed]


def unsigned_days(months: Sequence[date]) -> list[date]:
    """The ended days of these months, from the log start on, that nobody has signed. The latest is first."""
    log_start = LogStart.objects.values_list("month", flat=True).first() or date.max
    signed = set(SignedDay.objects.filter(day__gte=months[0]).values_list("day", flat=True))
    days = days_from(max(months[0], log_start), day_of(now()))
    return [day for day in reversed(days) if day not in signed and day.replace(day=1) in months]


def without_cause(months: Sequence[date]) -> QuerySet[Outage]:
    """The outages that started in these months and have no cause. The latest is first."""
    outages = Outage.objects.valid().filter(cause=None, start__gte=day_start(months[0]))
    for month in set(month_range(months[0], months[-1])) - set(months):
        outages = outages.exclude(_starts_in(month))
    return outages.select_related("line").order_by("-start", "-pk")


@dataclass(frozen=True)
class Unfinished:
    unsigned: list[date]
    changed_since_signing: list[date]
    without_cause: list[int]
    still_open: list[int]
    overlaps: list[tuple[int, int]]

    @classmethod
    def of(cls, month: date, sheets: Sequence[Sheet]) -> Self:
        """Days, and ids of outages, for the month and its sheets. Standby is never unfinished."""
        begin, finish = day_start(month), day_start(add_months(month, 1))
        outages = Outage.objects.valid().exclude(cause__is_standby=True)
        rows = _spans(outages.during(begin, finish))
        begin_s = begin.timestamp()
        return cls(
            [sheet.day for sheet in sheets if sheet.state == "unsigned"],
            [sheet.day for sheet in sheets if sheet.state == "changed"],
            [pk for _line, start_s, pk, _end, cause in rows if cause is None and start_s >= begin_s],
            [pk for _line, _start, pk, end_s, _cause in rows if end_s is None],
            _overlapping_pairs(rows),
        )

    @property
    def count(self) -> int:
        return sum(map(len, vars(self).values()))


_Span = tuple[int, int, int, int | None, int | None]


def _spans(outages: OutageQuerySet) -> list[_Span]:
    return sorted(fetch_rows(outages.values_list("line_id", Epoch("start"), "pk", Epoch("end"), "cause_id")))


def _overlapping_pairs(spans: Sequence[_Span]) -> list[tuple[int, int]]:
    """Each outage that starts inside an earlier one of its line, or with it, paired with that one."""
    # An outage of no length still takes up its second.
    ends_s = [OPEN_END_S if span[3] is None else max(span[3], span[1] + 1) for span in spans]
    earlier, later = overlapping_pairs([span[0] for span in spans], [span[1] for span in spans], ends_s)
    return [(spans[first][2], spans[second][2]) for first, second in zip(earlier, later, strict=True)]


def _starts_in(month: date) -> Q:
    return Q(start__gte=day_start(month), start__lt=day_start(add_months(month, 1)))
