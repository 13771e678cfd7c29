"""Keeping the stored summaries up to date.

The job asks which lines are behind, so it makes up for any time the machine was off. It computes outside
the write lock and stores a few lines at a time, and only those that nobody changed meanwhile.
"""

from collections.abc import Sequence
from datetime import date
from typing import Any

import pandas as pd
from django.conf import settings
from django.db.models import F, QuerySet, TextField
from django.db.models.functions import Cast

from core.db import fetch_rows, insert_rows, writing
from core.jobs.attempts import Progress, no_progress
from core.jobs.dividing import map_on_workers
from core.models import Heartbeat
from core.periods import FIRST_MONTH, add_months, day_start, month_of, months_between, now, this_month
from networks.models import Line
from outages.models import MonthlySummary, Outage, SummaryState, YearlySummary
from outages.statistics.counting_rules import load_outages
from outages.statistics.exposure import CoverageRecords, Exposure
from outages.statistics.freshness import lines_behind
from outages.statistics.monthly_sums import COLUMNS, MonthlySums, Per

_LINES_A_PIECE = 250
# About a tenth of a second of writing, which is the longest that an operator waits.
_LINE_MONTHS_A_WRITE = 6000

_Model = type[MonthlySummary | YearlySummary]
_Row = tuple[Any, ...]
_PERIODS: dict[_Model, Per] = {MonthlySummary: "month", YearlySummary: "year"}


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
    """Count these lines again, from the January of each one's first stale month to the last ended month."""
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
        versions = {state.pk: state.version for state in behind if state.fresh_before.year == year}
        _refresh_from(date(year, 1, 1), horizon, versions, coverage)


def _first_month(stale_from: date, coverage: CoverageRecords, line_ids: Sequence[int]) -> date:
    """Find the first January in which these lines have anything to store."""
    earliest = coverage.span[0]
    sections = [pk for pk, lead_id in coverage.lead_of.items() if lead_id in line_ids]
    line_ids = [*line_ids, *sections]
    before = Outage.objects.valid().filter(line__in=line_ids, start__lt=day_start(earliest))
    start = before.order_by("start").values_list("start", flat=True).first()
    if start:
        earliest = month_of(start)
    return max(stale_from, earliest.replace(month=1))


def _refresh_from(
    stale_from: date, horizon: date, versions: dict[int, int], coverage: CoverageRecords
) -> None:
    """Count some lines from one month until before `horizon`, and store a few of them at each turn."""
    line_ids = sorted(versions)
    first = _first_month(stale_from, coverage, line_ids)
    frames = dict.fromkeys(_PERIODS, pd.DataFrame(columns=COLUMNS))
    if first < horizon:
        exposure = Exposure(coverage, line_ids, first, add_months(horizon, -1), now())
        sums = MonthlySums(load_outages(exposure), exposure)
        frames = {model: sums.frame(per) for model, per in _PERIODS.items()}
    size = max(_LINE_MONTHS_A_WRITE // max(months_between(first, horizon), 1), 1)
    for start in range(0, len(line_ids), size):
        seen = {pk: versions[pk] for pk in line_ids[start : start + size]}
        rows = {model: _rows(frame[frame.line_id.isin(seen)]) for model, frame in frames.items()}
        _store(rows, seen, stale_from, horizon)


def _store(rows: dict[_Model, list[_Row]], seen: dict[int, int], stale_from: date, horizon: date) -> None:
    """Store the counted rows of the lines that still have the versions `seen` before the count."""
    # Reading is much cheaper than writing, and most lines of a rebuild come out as they are stored.
    differing = {}
    for model, counted in rows.items():
        stored = model.objects.filter(period__gte=stale_from, line__in=seen)
        differing[model] = _differing_lines(stored, counted)
    with writing():
        current = SummaryState.objects.filter(pk__in=seen, fresh_before__lt=horizon)
        untouched = {pk for pk, version in current.values_list("pk", "version") if seen[pk] == version}
        for model, counted in rows.items():
            replaced = differing[model] & untouched
            if replaced:
                model.objects.filter(period__gte=stale_from, line__in=replaced).delete()
                insert_rows(model, COLUMNS, (row for row in counted if row[0] in replaced))
        SummaryState.objects.filter(pk__in=untouched).update(fresh_before=horizon)


def _differing_lines(stored: QuerySet[Any], counted: list[_Row]) -> set[int]:
    """Find the lines whose stored summaries are not the ones just counted."""
    columns: list[Any] = list(COLUMNS)
    columns[COLUMNS.index("period")] = Cast("period", TextField())  # As the counted rows have it.
    unmatched = set(fetch_rows(stored.values_list(*columns))) ^ set(counted)
    return {line_id for line_id, *_figures in unmatched}


def _rows(frame: pd.DataFrame) -> list[_Row]:
    """Turn summaries into tuples of plain values, as the database takes and gives them."""
    at, periods = pd.factorize(frame.period)
    plain: Any = frame.assign(period=periods.map(str)[at], momentary=frame.momentary.astype("Int64"))
    columns = (plain[name].to_numpy(dtype=object, na_value=None).tolist() for name in COLUMNS)
    return list(zip(*columns, strict=True))
