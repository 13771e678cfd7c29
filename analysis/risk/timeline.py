"""Which lines are out, and when: by the open outages and the plans."""

from collections.abc import Collection, Iterable, Iterator
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple
from uuid import UUID

from django.db.models import Q
from django.db.models.functions import Coalesce

from core.periods import now
from outages.models import Outage, Plan

_FOREVER = datetime.max.replace(tzinfo=UTC)
# Nearly all repairs take less.
_PRESUMED_LENGTH = timedelta(days=7)


class Span(NamedTuple):
    line: int
    start: datetime
    end: datetime
    plan: int | None = None
    # The id of the first plan of its job. None for an outage that had no plan.
    job: int | None = None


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

    def jobs_on_its_lines(self, spans: Iterable[Span], own_job: int | None) -> set[int]:
        """The other jobs that have one of its own lines out during its time."""
        jobs = set()
        for span in spans:
            shares_time = span.start < (self.end or _FOREVER) and span.end > self.start
            if shares_time and span.line in self.lines and span.job and span.job != own_job:
                jobs.add(span.job)
        return jobs

    def stretches(self, others: Collection[Span]) -> Iterator[tuple[datetime, datetime | None, set[int]]]:
        """Its time, cut wherever another line goes out or comes back, with the other lines then out."""
        finish = self.end or _FOREVER
        turns = {at for span in others for at in (span.start, span.end) if self.start < at < finish}
        for since, until in pairwise([self.start, *sorted(turns), finish]):
            out = {span.line for span in others if span.start <= since < span.end}
            yield since, None if until == _FOREVER else until, out


def lines_out_now() -> set[int]:
    return set(Outage.objects.valid().out_now().values_list("line_id", flat=True))


def lines_by_job(spans: Iterable[Span], instant: datetime) -> dict[int, set[int]]:
    """The lines that each job has out at an instant."""
    lines: dict[int, set[int]] = {}
    for span in spans:
        if span.job and span.start <= instant < span.end:
            lines.setdefault(span.job, set()).add(span.line)
    return lines


def outage_spans(after: datetime) -> list[Span]:
    """The open outages, and the waiting plans that last beyond an instant and were not refused.

    An open outage lasts until its work is due back, if that is still to come, and else for good.
    """
    moment = now()
    opened = Outage.objects.valid().out_now()
    is_waiting = Q(cancelled=False, outage=None) & ~Q(approval=Plan.Approval.REFUSED)
    is_to_come = is_waiting & (Q(end=None) | Q(end__gt=after))
    rows = Plan.objects.values_list(*_PlanRow._fields)
    waiting = list(map(_PlanRow._make, rows.filter(is_to_come)))
    job_of = _jobs(waiting) | _jobs(map(_PlanRow._make, rows.filter(outage__in=opened)))

    spans = []
    due_back = Coalesce("plan__extended_end", "plan__end")
    for line, since, due, plan in opened.values_list("line_id", "start", due_back, "plan"):
        until = due if due and due > moment else _FOREVER
        spans.append(Span(line, since, until, job=job_of.get(plan)))
    for row in waiting:
        spans.append(Span(row.line_id, row.start, row.end or _FOREVER, row.pk, job_of[row.pk]))
    return spans


def programme_spans(after: datetime) -> list[Span]:
    """The same for looking months ahead, where today's trip must not count for good."""
    spans = []
    for span in outage_spans(after):
        if span.end == _FOREVER:
            span = span._replace(end=presumed_end(span.start))
        spans.append(span)
    return spans


def presumed_end(start: datetime) -> datetime:
    """When an outage with no known end is taken to be over: in a week, or after as long again as so far."""
    since = max(start, now())
    return since + max(_PRESUMED_LENGTH, since - start)


class _PlanRow(NamedTuple):
    pk: int
    line_id: int
    start: datetime
    end: datetime | None
    entry: UUID | None
    is_joint: bool
    line__part_of: str


def _jobs(rows: Iterable[_PlanRow]) -> dict[int, int]:
    """For each plan's id, that of the first plan of its job."""
    first_of: dict[object, int] = {}
    job_of = {}
    for row in sorted(rows):
        key: object = row.pk
        if row.is_joint:
            key = (row.entry, row.start)
        elif row.entry and row.line__part_of:
            key = (row.entry, row.start, row.line__part_of)
        job_of[row.pk] = first_of.setdefault(key, row.pk)
    return job_of
