"""Reading the log's figures. Stored summaries serve where they are fresh, and the rest is counted now."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import Q, QuerySet, Sum

from core.columns import Days, fetch_frame
from core.db import fetch_rows
from core.periods import add_months, month_of, now
from outages.models import MonthlySummary, YearlySummary
from outages.statistics.counting_rules import load_outages, own_hours
from outages.statistics.exposure import CoverageRecords, Exposure
from outages.statistics.freshness import fresh_states
from outages.statistics.monthly_sums import COLUMNS, COUNTS, MEASURES, MonthlySums, Per


@dataclass(frozen=True)
class LogScope:
    """Some lines and months of the log, as of one instant."""

    line_ids: Collection[int]
    first: date
    last: date
    # Outages to treat as if they had not happened.
    leave_out: Q | None = None
    sustained_only: bool = False
    # A total can't be filtered, so a filter leaves its period out, unless this says to take it as it is.
    keep_totals: bool = False
    # For figures that a total can't give at all, such as those by cause.
    without_totals: bool = False
    # A teed circuit's scheduled outages count under its lead section too, and once where they overlap.
    whole_circuits: bool = False
    # The keys of causes whose outages are not counted. Unlike a filter, this keeps the totals.
    causes_apart: Collection[int] = ()
    as_of: datetime = field(default_factory=now)
    _sums: dict[object, MonthlySums] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def is_filtered(self) -> bool:
        return bool(self.leave_out) or self.sustained_only or self.without_totals

    @cached_property
    def coverage(self) -> CoverageRecords:
        return CoverageRecords.load(self.first, self.last)

    @cached_property
    def exposure(self) -> Exposure:
        return self._exposure_of(self.line_ids, self.first, self.last)

    def _exposure_of(self, line_ids: Collection[int], first: date, last: date) -> Exposure:
        return Exposure(self.coverage, line_ids, first, last, self.as_of, whole_circuits=self.whole_circuits)

    @property
    def _not_counted(self) -> Q | None:
        if not self.causes_apart:
            return self.leave_out
        return (self.leave_out or Q()) | Q(cause__in=self.causes_apart)

    def figures(self, per: Per) -> pd.DataFrame:
        """A row for each line, kind and period with exposure, or with outages that were not counted.

        The columns are those of a stored summary. `period` is the date on which the period begins.
        Unknown hours and momentary counts are NaN: add rows up with `pool`.
        """
        stored, parts = self._sources(per)
        if stored is not None:
            parts.append(pd.DataFrame(fetch_rows(stored.values_list(*COLUMNS)), columns=COLUMNS))
        frame = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
        frame = frame.astype(
            dict.fromkeys(MEASURES, "float64") | dict.fromkeys(["line_id", *COUNTS], "int64")
        )
        if per == "total":
            return pool(frame, ["line_id", "kind"]).assign(period=self.first)[COLUMNS]
        return frame.sort_values(["line_id", "kind", "period"], ignore_index=True)

    def outages(self, *fields: str) -> pd.DataFrame:
        """A row for each outage that starts in the scope or runs into it, with these fields of `Outage`.

        Also: id, line_id, kind, start_s, end_s and duration_hours (NaN while open), momentary, counted,
        month (of the start; None if earlier), and outage_hours (its own share of the scope's hours).
        """
        frame = load_outages(self.exposure, self._not_counted, self.sustained_only, fields)
        hours = own_hours(frame, self.exposure)
        return frame.assign(
            month=np.array([*self.exposure.months, None])[frame["column"]],
            outage_hours=np.bincount(hours["at"], hours["hours"], len(frame)).astype(float),
        )

    def monthly_counts(self) -> dict[tuple[str, date], int]:
        """The outages of all lines together, for each kind and month with exposure."""
        stored, parts = self._sources("month")
        counts: Counter[Any] = Counter()
        for part in parts:
            counts.update(part[part.exposure_hours > 0].groupby(["kind", "period"]).outages.sum().to_dict())
        if stored is not None:
            sums = stored.filter(exposure_hours__gt=0).values_list("period", "kind").annotate(Sum("outages"))
            for month, kind, outages in sums:
                counts[kind, month] += outages
        return counts

    def counts_by_line_and_month(self, kind: str) -> np.ndarray:
        """The outages of one kind, over the lines and months of `exposure`."""
        stored, parts = self._sources("month")
        exposure = self.exposure
        counts = np.zeros(exposure.served_s.shape)
        for both_kinds in filter(len, parts):
            part = both_kinds[both_kinds.kind == kind]
            row = np.searchsorted(exposure.line_ids, part.line_id)
            counts[row, pd.Index(exposure.months).get_indexer(pd.Index(part.period))] = part.outages
        if stored is not None:
            values = stored.filter(kind=kind, outages__gt=0).values_list("line_id", Days("period"), "outages")
            line_id, day, outages = fetch_frame(values, ["line_id", "day", "outages"]).to_numpy(np.int64).T
            first_days = np.array(exposure.months, "datetime64[D]").astype(np.int64)
            counts[np.searchsorted(exposure.line_ids, line_id), np.searchsorted(first_days, day)] = outages
        return counts

    def _sources(self, per: Per) -> tuple[QuerySet[Any] | None, list[pd.DataFrame]]:
        """The stored summaries that can be used, and the rest of the scope, counted now."""
        model: type[MonthlySummary | YearlySummary] = MonthlySummary
        first, after = self.first, min(add_months(self.last, 1), month_of(self.as_of))
        if per != "month":
            model, first, after = (
                YearlySummary,
                add_months(first, 11).replace(month=1),
                after.replace(month=1),
            )
        fresh: set[int] = set()  # The lines whose stored summaries serve from `first` until before `after`.
        if first < after and not self.is_filtered and not self.causes_apart:
            fresh = set(fresh_states(after).values_list("pk", flat=True)) & set(self.line_ids)
            if self.whole_circuits:  # Stored summaries keep scheduled outages with their sections.
                fresh -= self.coverage.lead_of.keys()
        parts = [self._count(set(self.line_ids) - fresh, self.first, self.last, per)]
        if not fresh:
            return None, parts
        stored = model.objects.filter(period__gte=first, period__lt=after)
        if len(fresh) < len(self.coverage.service):
            stored = stored.filter(line__in=fresh)
        parts.append(self._count(fresh, self.first, add_months(first, -1), per))
        parts.append(self._count(fresh, after, self.last, per))
        return stored, parts

    def _count(self, line_ids: Collection[int], first: date, last: date, per: Per) -> pd.DataFrame:
        last = min(last, month_of(self.as_of))
        if not line_ids or last < first:
            return pd.DataFrame(columns=COLUMNS)
        key = frozenset(line_ids), first, last
        if key not in self._sums:
            exposure = self._exposure_of(line_ids, first, last)
            outages = load_outages(exposure, self._not_counted, self.sustained_only)
            self._sums[key] = MonthlySums(
                outages, exposure, use_totals=self.keep_totals or not self.is_filtered
            )
        return self._sums[key].frame(per)


def pool(frame: pd.DataFrame, by: Sequence[str], also: Sequence[str] = ()) -> pd.DataFrame:
    """Sum the measures, and the columns in `also`, over rows that agree in `by`. Unknown stays unknown."""
    return frame.groupby(list(by), as_index=False, dropna=False)[[*MEASURES, *also]].sum(skipna=False)
