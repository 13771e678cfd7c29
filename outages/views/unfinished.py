"""The gaps in the log: what the board reminds of, and what a supervisor sees before closing a month."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple, Self

from django.db.models import Q, QuerySet

from core.db import Epoch, fetch_rows
from core.intervals import OPEN_END_S, overlapping_pairs
from core.periods import add_months, day_of, day_start, month_range, now, this_month
from outages.models import Interruption, LogStart, Month, Outage, SignedDay
from outages.models.log import OutageQuerySet
from outages.shifts import Sheet, days_from
from outages.supply.cut_offs import Offer, unrecorded_in
from outages.tees import first_rows, later_rows_during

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
    return first_rows(outages).select_related("line").order_by("-start", "-pk")


@dataclass(frozen=True)
class Unfinished:
    """The gaps of one month: days, the ids of outages, and what interruptions lack."""

    unsigned: list[date]
    changed_since_signing: list[date]
    without_cause: list[int]
    still_open: list[int]
    overlaps: list[tuple[int, int]]
    unrecorded_cut_offs: list[Offer] = field(default_factory=list)
    open_interruptions: list[Interruption] = field(default_factory=list)

    @classmethod
    def of(cls, month: date, sheets: Sequence[Sheet]) -> Self:
        """Find the gaps of a month, given its daily sheets. Standby is never unfinished."""
        begin = day_start(month)
        finish = day_start(add_months(month, 1))
        spans = _spans(Outage.objects.valid().exclude(cause__is_standby=True).during(begin, finish))
        repeated_ids = later_rows_during(begin, finish)
        spans = [span for span in spans if span.pk not in repeated_ids]
        causeless_ids, open_ids = [], []
        begin_s = begin.timestamp()
        for span in spans:
            if span.cause_id is None and span.start_s >= begin_s:
                causeless_ids.append(span.pk)
            if span.end_s is None:
                open_ids.append(span.pk)
        still_off = Interruption.objects.valid().filter(end=None, start__gte=begin, start__lt=finish)
        return cls(
            unsigned=[sheet.day for sheet in sheets if sheet.state == "unsigned"],
            changed_since_signing=[sheet.day for sheet in sheets if sheet.state == "changed"],
            without_cause=causeless_ids,
            still_open=open_ids,
            overlaps=_overlapping_pairs(spans),
            unrecorded_cut_offs=unrecorded_in(month),
            open_interruptions=list(still_off.select_related("point").order_by("start")),
        )

    @property
    def count(self) -> int:
        return sum(map(len, vars(self).values()))


class _Span(NamedTuple):
    """The little of an outage that finding gaps needs. Spans sort by line and then by start."""

    line_id: int
    start_s: int
    pk: int
    end_s: int | None
    cause_id: int | None


def _spans(outages: OutageQuerySet) -> list[_Span]:
    rows = fetch_rows(outages.values_list("line_id", Epoch("start"), "pk", Epoch("end"), "cause_id"))
    return sorted(map(_Span._make, rows))


def _overlapping_pairs(spans: Sequence[_Span]) -> list[tuple[int, int]]:
    """The ids of each outage that starts inside an earlier one of its line, or with it, and of that one."""
    ids, line_ids, starts_s, ends_s = [], [], [], []
    for line_id, start_s, pk, end_s, _cause_id in spans:
        ids.append(pk)
        line_ids.append(line_id)
        starts_s.append(start_s)
        if end_s is None:
            ends_s.append(OPEN_END_S)
        else:
            ends_s.append(max(end_s, start_s + 1))  # An outage of no length still takes up its second.
    earlier, later = overlapping_pairs(line_ids, starts_s, ends_s)
    return [(ids[first], ids[second]) for first, second in zip(earlier, later, strict=True)]


def _starts_in(month: date) -> Q:
    return Q(start__gte=day_start(month), start__lt=day_start(add_months(month, 1)))
