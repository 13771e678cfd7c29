"""Which lines are out, and when: by the open outages and the plans."""

from collections.abc import Collection, Iterable, Iterator
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

from django.db.models import Q
from django.db.models.functions import Coalesce

from core.periods import now
from outages.models import Outage, Plan

_FOREVER = datetime.max.replace(tzinfo=UTC)


class Span(NamedTuple):
    line: int
    start: datetime
    end: datetime
    plan: int | None = None


class Work(NamedTuple):
    """Some lines to be taken out. With no end, they stay out."""

    lines: Collection[int]
    start: datetime
    end: datetime | None
    plan: int | None = None

    def others(self, spans: Iterable[Span]) -> list[Span]:
        """Those that share time with it."""
        return [
            span
            for span in spans
            if span.start < (self.end or _FOREVER)
            and span.end > self.start
            and span.line not in self.lines
            and (span.plan is None or span.plan != self.plan)
        ]

    def stretches(self, others: Collection[Span]) -> Iterator[tuple[datetime, datetime | None, set[int]]]:
        """Its time, cut wherever another line goes out or comes back, with the other lines then out."""
        finish = self.end or _FOREVER
        turns = {at for span in others for at in (span.start, span.end) if self.start < at < finish}
        for since, until in pairwise([self.start, *sorted(turns), finish]):
            out = {span.line for span in others if span.start <= since < span.end}
            yield since, None if until == _FOREVER else until, out


def lines_out_now() -> set[int]:
    return set(Outage.objects.valid().out_now().values_list("line_id", flat=True))


def outage_spans(after: datetime) -> list[Span]:
    """The open outages, and the waiting plans that last beyond an instant.

    An open outage lasts until its work is due back, if that is still to come, and else for good.
    """
    moment, due_back = now(), Coalesce("plan__extended_end", "plan__end")
    opened = Outage.objects.valid().out_now().values_list("line_id", "start", due_back)
    spans = [Span(pk, since, due if due and due > moment else _FOREVER) for pk, since, due in opened]
    plans = Plan.objects.filter(Q(end=None) | Q(end__gt=after), cancelled=False, outage=None)
    plans = plans.exclude(approval=Plan.Approval.REFUSED)
    rows = plans.values_list("line_id", "start", "end", "pk")
    return spans + [Span(line, since, until or _FOREVER, pk) for line, since, until, pk in rows]
