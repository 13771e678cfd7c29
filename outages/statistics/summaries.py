"""Keeping the stored summaries up to date.

The job asks which lines are behind, so it makes up for any time the machine was off. It computes outside
the write lock and stores a few lines at a time, and only those that nobody changed meanwhile.
"""

from collections.abc import Sequence
from datetime import date
from typing import Any

import pandas as pd
from django.conf import settings
from django.db.models import F

from core.db import insert_rows, writing
from core.jobs.attempts import Progress, no_progress
from core.jobs.dividing import map_on_workers
from core.models import Heartbeat
from core.periods import FIRST_MONTH, add_months, month_of, months_between, now, this_month
from networks.models import Line
from outages.models import MonthlySummary, Outage, SummaryState, YearlySummary
from outages.statistics.counting_rules import load_outages
from outages.statistics.exposure import CoverageRecords, Exposure
from outages.statistics.freshness import lines_behind
from outages.statistics.monthly_sums import COLUMNS, MonthlySums

_LINES_A_PIECE = 250
# About a tenth of a second of writing, which is the longest that an operator waits.
_LINE_MONTHS_A_WRITE = 6000


def aggregate(*, rebuild: bool = False, progress: Progress = no_progress) -> int:
    """Bring the summaries of all ended months up to date. Returns how many lines were behind."""
    if rebuild:
        with writing():
            SummaryState.objects.update(fresh_before=FIRST_MONTH, version=F("version") + 1)
    behind = list(lines_behind().values_list("pk", flat=True))
    map_on_workers(
        refresh, [behind[at : at + _LINES_A_PIECE] for at in range(0, len(behind), _LINES_A_PIECE)], progress
    )
    Heartbeat.record("aggregation")
    return len(behind)


def refresh(line_ids: Sequence[int]) -> None:
    horizon = this_month()
    with writing():
        unknown = Line.objects.filter(pk__in=line_ids, summary_state=None)
        SummaryState.objects.bulk_create(
            SummaryState(line=line, fresh_before=FIRST_MONTH) for line in unknown
        )
        states = SummaryState.objects.filter(pk__in=line_ids)
        states.exclude(time_zone=settings.TIME_ZONE).update(
            fresh_before=FIRST_MONTH, time_zone=settings.TIME_ZONE, version=F("version") + 1
        )
        states.filter(fresh_before__gt=horizon).update(  # The clock has been set back.
            fresh_before=add_months(horizon, -1), version=F("version") + 1
        )
        behind = list(states.filter(fresh_before__lt=horizon).order_by("fresh_before", "pk"))
    if not behind:
        return
    coverage = CoverageRecords.load(behind[0].fresh_before.replace(month=1))
    for year in sorted({state.fresh_before.year for state in behind}):
        first = _first_month(date(year, 1, 1), coverage, line_ids)
        size = max(_LINE_MONTHS_A_WRITE // max(months_between(first, horizon), 1), 1)
        same_year = [state for state in behind if state.fresh_before.year == year]
        for start in range(0, len(same_year), size):
            _refresh_from(date(year, 1, 1), first, horizon, same_year[start : start + size], coverage)


def _first_month(stale_from: date, coverage: CoverageRecords, line_ids: Sequence[int]) -> date:
    """The first January in which there is anything to store."""
    starts = (
        Outage.objects.valid().filter(line__in=line_ids).order_by("start").values_list("start", flat=True)
    )
    earliest = min(coverage.span[0], month_of(starts.first() or now()))
    return max(stale_from, earliest.replace(month=1))


def _refresh_from(
    stale_from: date, first: date, horizon: date, states: Sequence[SummaryState], coverage: CoverageRecords
) -> None:
    seen = {state.pk: state.version for state in states}
    rows: dict[type[MonthlySummary | YearlySummary], list[list[object]]] = {
        MonthlySummary: [],
        YearlySummary: [],
    }
    if first < horizon:
        exposure = Exposure(coverage, seen, first, add_months(horizon, -1), now())
        sums = MonthlySums(load_outages(exposure), exposure)
        rows = {MonthlySummary: _rows(sums.frame("month")), YearlySummary: _rows(sums.frame("year"))}
    with writing():
        current = SummaryState.objects.filter(pk__in=seen, fresh_before__lt=horizon).values_list(
            "pk", "version"
        )
        unchanged = {pk for pk, version in current if seen[pk] == version}
        for model, values in rows.items():
            model.objects.filter(line__in=unchanged, period__gte=stale_from).delete()
            insert_rows(model, COLUMNS, (row for row in values if row[0] in unchanged))
        SummaryState.objects.filter(pk__in=unchanged).update(fresh_before=horizon)


def _rows(frame: pd.DataFrame) -> list[list[object]]:
    plain: Any = frame[COLUMNS].assign(period=frame.period.map(str)).astype({"momentary": "Int64"})
    return list(plain.to_numpy(dtype=object, na_value=None).tolist())
