"""The dispersion of the log's outages, for clustered intervals of any line, group of lines or cause."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _
from numpy.typing import ArrayLike
from scipy import sparse

from analysis.methods.statistics.dispersion import (
    Scatter,
    blocks_a_month,
    dispersions,
    scatter,
    with_allowance,
)
from analysis.methods.statistics.rates import clustered_interval, ratio
from analysis.rendering.findings import period_text
from core.periods import add_months, period_label
from networks.models import Line
from outages.statistics.exposure import KINDS, CoverageRecords
from outages.statistics.figures import LogScope

# One year may have been spared the great storms, so a shorter period is judged with the months around it.
MONTHS_WANTED = 60
# So many lines tell how a line behaves.
_MOST_PEERS = 500
# With fewer degrees of freedom or months, a note warns that intervals may be too narrow.
_FREEDOM_TO_TRUST = 5
_MONTHS_TO_TRUST = 6
_SECONDS_A_YEAR = 365.25 * 86_400


def intervals_of_lines(scope: LogScope, sums: pd.DataFrame) -> pd.DataFrame:
    """The clustered interval for each row of line_id and kind. Other lines help to judge a short record."""
    every = list(
        Line.objects.filter(asset_type__in=Line.BRANCH_TYPES).order_by("pk").values_list("pk", flat=True)
    )
    record = DispersionRecord(
        replace(scope, line_ids={*scope.line_ids, *every[:: len(every) // _MOST_PEERS + 1]})
    )
    parts = [
        record[str(kind)].intervals(own, record[str(kind)].of_lines[own.line_id].to_numpy())
        for kind, own in sums.groupby("kind")
    ]
    return pd.concat(parts) if parts else pd.DataFrame(columns=["rate_low_clustered", "rate_high_clustered"])


def _usable_totals(scope: LogScope, kind: str) -> list[Any]:
    """The totals of one kind. A filter on causes or durations can't be applied to any."""
    if scope.is_filtered and not scope.keep_totals:
        return []
    return [total for total in scope.exposure.totals if total.kind == kind]


class DispersionRecord:
    """The stretch of the log on which dispersions are measured. It is read once for both kinds."""

    def __init__(self, scope: LogScope, outages: pd.DataFrame | None = None) -> None:
        """`outages` are the scope's, if they have been read already."""
        earliest, latest = CoverageRecords.load_span()
        first = min(scope.first, max(earliest, add_months(min(scope.last, latest), 1 - MONTHS_WANTED)))
        last = max(scope.last, min(latest, add_months(first, MONTHS_WANTED - 1)))
        is_wider = (first, last) != (scope.first, scope.last)
        self.scope = replace(scope, first=first, last=last) if is_wider else scope
        self._period = period_label(max(first, min(earliest, last)), min(last, max(latest, first)))
        self._outages = None if is_wider else outages
        self._kinds: dict[str, Dispersion] = {}

    def __getitem__(self, kind: str) -> "Dispersion":
        if kind not in self._kinds:
            self._kinds[kind] = Dispersion(self, kind)
        return self._kinds[kind]

    @property
    def is_read(self) -> bool:
        return self._outages is not None

    def outages(self, *fields: str) -> pd.DataFrame:
        if self._outages is None or not set(fields) <= set(self._outages):
            self._outages = self.scope.outages(*fields)
        return self._outages

    def notes(self, kinds: Iterable[str]) -> list[str]:
        note = _(
            "Outages come in bunches, so the intervals of rates are widened by the dispersion measured on %s."
        ) % period_text(self._period)
        if all(self[kind].is_measurable for kind in kinds):
            return [note]
        return [note, _("The record is too short to measure the dispersion, so intervals may be too narrow.")]


class Dispersion:
    """The dispersion φ of one kind of outage: how many times more its counts vary than Poisson counts would.

    It is measured on the outages counted by line and block of time, and `clustered_interval` takes it.
    Where a method takes `years`, they are the line-years behind the count that φ is wanted for.
    """

    def __init__(self, record: DispersionRecord, kind: str) -> None:
        self._record, self._side = record, KINDS.index(kind)
        exposure = record.scope.exposure
        self._line_ids = pd.Index(exposure.line_ids)
        totals = _usable_totals(record.scope, kind)
        served_years = exposure.served_s / _SECONDS_A_YEAR
        years = served_years * exposure.counted[:, self._side]

        self._choose_blocks(years, totals)
        years = years[:, self._columns]
        if self._blocks_a_month > 1 or record.is_read:
            outages = record.outages()
            counts = self._count(outages, outages["row"], len(self._line_ids))
        else:
            counts = record.scope.counts_by_line_and_month(kind)

        yearly_totals = self._enter_totals(totals, served_years, counts, years)
        # Both are over lines and blocks.
        self._counts = counts
        self._years = np.repeat(years / self._blocks_a_month, self._blocks_a_month, axis=1)
        # With yearly totals: the outages and the line-years, each over lines and calendar years.
        self._yearly = None
        if yearly_totals.any():
            block_is_in_year = (self._year[:, None] == self._calendar_years).astype(float)
            self._yearly = yearly_totals + np.stack([counts, self._years]) @ block_is_in_year
        self._all_years = max(float(years.sum() + yearly_totals[1].sum()), np.finfo(float).tiny)
        self._lines = self._scatter(sparse.identity(len(self._line_ids), format="csr"))
        self._system = self._scatter(np.ones((1, len(self._line_ids))))

    @property
    def _calendar_years(self) -> np.ndarray:
        return np.arange(self._record.scope.first.year, self._record.scope.last.year + 1)

    def _choose_blocks(self, years: np.ndarray, totals: list[Any]) -> None:
        """Decide which months to use and into how many blocks to cut each, and date the blocks."""
        is_covered = years.any(axis=0)
        has_monthly_totals = any(total.month for total in totals)
        self._blocks_a_month = 1 if has_monthly_totals else blocks_a_month(is_covered.sum())
        # Only a short record is divided, and a long period around it would be mostly empty blocks.
        self._columns = np.flatnonzero(is_covered | (self._blocks_a_month == 1))
        years_of_blocks, months_of_blocks = [], []
        for column in self._columns:
            month = self._record.scope.exposure.months[column]
            years_of_blocks += [month.year] * self._blocks_a_month
            months_of_blocks += [month.month] * self._blocks_a_month
        self._year, self._month = np.array(years_of_blocks), np.array(months_of_blocks)

    def _enter_totals(
        self, totals: list[Any], served_years: np.ndarray, counts: np.ndarray, years: np.ndarray
    ) -> np.ndarray:
        """Write the monthly totals into `counts` and `years`.

        Returns the yearly totals: their outages and their line-years, each over lines and calendar years.
        """
        scope, exposure = self._record.scope, self._record.scope.exposure
        yearly = np.zeros((2, len(self._line_ids), len(self._calendar_years)))
        for total in totals:
            if total.months[0] < scope.first or total.months[1] > scope.last:
                continue
            row, columns = exposure.row_of[total.line_id], exposure.columns(*total.months)
            if total.month:
                counts[row, columns] = total.outages
                years[row, columns] = served_years[row, columns]
            else:
                yearly[:, row, total.year - scope.first.year] = (
                    total.outages,
                    served_years[row, columns].sum(),
                )
        return yearly

    @property
    def is_measurable(self) -> bool:
        months = self._years.any(axis=0).sum() / self._blocks_a_month
        is_long = self._yearly is not None or months >= _MONTHS_TO_TRUST
        return bool((is_long and self._system.freedom[0] >= _FREEDOM_TO_TRUST) or not self._system.outages[0])

    @property
    def of_a_typical_line(self) -> float:
        return self._lines.typical

    def of(self, line_ids: Collection[int] | None = None, years: float | None = None) -> float:
        """φ of these lines together; of all of them by default."""
        chosen = list(self._line_ids if line_ids is None else line_ids)
        measured = self.of_subjects(pd.DataFrame({"line_id": chosen, "subject": 0})).get(0, 1.0)
        return float(self.allowing(measured, self._all_years if years is None else years))

    @cached_property
    def of_lines(self) -> pd.Series:
        """φ of each line, before `allowing`."""
        return pd.Series(dispersions(self._lines, self._lines, self._system), self._line_ids)

    def of_subjects(self, members: pd.DataFrame) -> pd.Series:
        """φ of each `subject`, from a row for each `line_id` in it, before `allowing`."""
        subject, names = pd.factorize(members.subject, use_na_sentinel=False)
        cells = np.ones(len(members)), (subject, self._line_ids.get_indexer(pd.Index(members.line_id)))
        pooling = sparse.csr_matrix(cells, shape=(len(names), len(self._line_ids)))
        return pd.Series(dispersions(self._scatter(pooling), self._lines, self._system), names)

    def of_causes(self) -> pd.Series:
        """φ of each cause by its id, or 0 for none, before `allowing`."""
        outages = self._record.outages("cause_id")
        cause, ids = pd.factorize(outages.cause_id.astype(float).fillna(0).astype(int))
        counts = self._count(outages, cause, len(ids))
        own = scatter(counts, np.tile(self._years.sum(axis=0), (len(ids), 1)), self._year, self._month)
        return pd.Series(dispersions(own, self._lines, self._system), ids)

    def allowing(self, dispersion: ArrayLike, years: ArrayLike) -> np.ndarray:
        """A measured φ, raised to allow for the error with which it was measured."""
        return with_allowance(dispersion, self._system, np.asarray(years, dtype=float) / self._all_years)

    def intervals(self, sums: pd.DataFrame, measured: ArrayLike) -> pd.DataFrame:
        """The dispersion and the 95% interval of the rate, for each row of outages and exposure_years."""
        years = sums.exposure_years
        dispersion = pd.Series(self.allowing(measured, years), sums.index)
        low, high = clustered_interval(sums.outages, dispersion)
        return pd.DataFrame(
            {
                "dispersion": dispersion.where(years > 0),
                "rate_low_clustered": ratio(pd.Series(low, sums.index), years),
                "rate_high_clustered": ratio(pd.Series(high, sums.index), years),
            }
        )

    def _count(self, outages: pd.DataFrame, subject: ArrayLike, subjects: int) -> np.ndarray:
        """Count the outages by subject and block. The running month is divided as far as it has gone."""
        exposure = self._record.scope.exposure
        ours = (outages.counted & (outages["side"] == self._side)).to_numpy()
        ours = ours & np.isin(outages["column"], self._columns)
        column, start_s = outages["column"].to_numpy()[ours], outages.start_s.to_numpy()[ours]
        begin_s, finish_s = (
            exposure.edges_s[column],
            np.minimum(exposure.edges_s[column + 1], exposure.now_s + 1),
        )
        part = (start_s - begin_s) * self._blocks_a_month // (finish_s - begin_s)
        block = np.searchsorted(self._columns, column) * self._blocks_a_month + part
        blocks = len(self._columns) * self._blocks_a_month
        cells = np.bincount(np.asarray(subject)[ours] * blocks + block, minlength=subjects * blocks)
        return cells.reshape(subjects, blocks).astype(float)

    def _scatter(self, pooling: np.ndarray | sparse.csr_matrix) -> Scatter:
        """How much the counts of some subjects vary. Each row of `pooling` marks one subject's lines.

        Yearly totals can only be compared with other years, so with them the larger of two estimates holds.
        """
        found = scatter(pooling @ self._counts, pooling @ self._years, self._year, self._month)
        if self._yearly is None:
            return found
        alike = np.zeros(self._yearly.shape[2])
        yearly = scatter(pooling @ self._yearly[0], pooling @ self._yearly[1], alike, alike)
        return replace(
            yearly,
            variance=yearly.outages * np.maximum(found.dispersion, yearly.dispersion),
            freedom=np.maximum(found.freedom, yearly.freedom),
        )
