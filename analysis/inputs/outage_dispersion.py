"""The dispersion of the log's outages, for clustered intervals of any line, group of lines or cause."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cached_property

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
_FREEDOM_TO_TRUST = 5
_MONTHS_TO_TRUST = 6


def intervals_of_lines(scope: LogScope, sums: pd.DataFrame) -> pd.DataFrame:
    """`Dispersion.intervals` for rows of line_id and kind, whose short records lean on the whole register."""
    every = list(Line.objects.order_by("pk").values_list("pk", flat=True))
    record = DispersionRecord(
        replace(scope, line_ids={*scope.line_ids, *every[:: len(every) // _MOST_PEERS + 1]})
    )
    parts = [
        record[str(kind)].intervals(own, record[str(kind)].of_lines[own.line_id].to_numpy())
        for kind, own in sums.groupby("kind")
    ]
    return pd.concat(parts) if parts else pd.DataFrame(columns=["rate_low_clustered", "rate_high_clustered"])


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
    """One kind of outage, counted by line and block of time. φ is what `clustered_interval` takes.

    `years` are the line-years behind the count that φ is wanted for; by default, all that the record has.
    """

    def __init__(self, record: DispersionRecord, kind: str) -> None:
        self._record, self._side = record, KINDS.index(kind)
        scope, exposure = record.scope, record.scope.exposure
        self._line_ids = pd.Index(exposure.line_ids)
        totals = exposure.totals if scope.keep_totals or not scope.is_filtered else []
        totals = [total for total in totals if total.kind == kind]
        served = exposure.served_s / (365.25 * 86_400)
        years = served * exposure.counted[:, self._side]
        self._parts = 1 if any(total.month for total in totals) else blocks_a_month(years.any(axis=0).sum())
        # Only a short record is divided, and a long period around it would be mostly empty blocks.
        self._columns = np.flatnonzero(years.any(axis=0) | (self._parts == 1))
        months, years = [exposure.months[column] for column in self._columns], years[:, self._columns]
        if self._parts > 1 or record.is_read:
            outages = record.outages()
            counts = self._count(outages, outages["row"], len(served))
        else:
            counts = scope.counts_by_line_and_month(kind)

        self._year = np.repeat([month.year for month in months], self._parts)
        self._month = np.repeat([month.month for month in months], self._parts)
        in_year = (self._year[:, None] == np.arange(scope.first.year, scope.last.year + 1)).astype(float)
        of_years = np.zeros((2, len(served), in_year.shape[1]))
        for total in totals:
            row, columns = exposure.row_of[total.line_id], exposure.columns(*total.months)
            if total.months[0] < scope.first or total.months[1] > scope.last:
                continue
            if total.month:
                counts[row, columns], years[row, columns] = total.outages, served[row, columns]
            else:
                of_years[:, row, total.year - scope.first.year] = total.outages, served[row, columns].sum()
        self._counts, self._years = counts, np.repeat(years / self._parts, self._parts, axis=1)
        self._yearly = of_years + np.stack([counts, self._years]) @ in_year if of_years.any() else None
        self._all_years = max(float(years.sum() + of_years[1].sum()), np.finfo(float).tiny)
        self._lines = self._scatter(sparse.identity(len(served), format="csr"))
        self._system = self._scatter(np.ones((1, len(served))))

    @property
    def is_measurable(self) -> bool:
        months = self._years.any(axis=0).sum() / self._parts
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
        """With the allowance for the error of φ itself."""
        return with_allowance(dispersion, self._system, np.asarray(years, dtype=float) / self._all_years)

    def intervals(self, sums: pd.DataFrame, measured: ArrayLike) -> pd.DataFrame:
        """dispersion, rate_low_clustered and rate_high_clustered, from outages and exposure_years."""
        years = sums.exposure_years
        dispersion = pd.Series(self.allowing(measured, years), sums.index)
        low, high = (pd.Series(each, sums.index) for each in clustered_interval(sums.outages, dispersion))
        return pd.DataFrame(
            {
                "dispersion": dispersion.where(years > 0),
                "rate_low_clustered": ratio(low, years),
                "rate_high_clustered": ratio(high, years),
            }
        )

    def _count(self, outages: pd.DataFrame, subject: ArrayLike, subjects: int) -> np.ndarray:
        """Over subjects and blocks. The running month is divided as far as it has gone."""
        exposure = self._record.scope.exposure
        ours = (outages.counted & (outages["side"] == self._side)).to_numpy()
        ours = ours & np.isin(outages["column"], self._columns)
        column, start_s = outages["column"].to_numpy()[ours], outages.start_s.to_numpy()[ours]
        begin_s, finish_s = (
            exposure.edges_s[column],
            np.minimum(exposure.edges_s[column + 1], exposure.now_s + 1),
        )
        part = (start_s - begin_s) * self._parts // (finish_s - begin_s)
        block = np.searchsorted(self._columns, column) * self._parts + part
        blocks = len(self._columns) * self._parts
        cells = np.bincount(np.asarray(subject)[ours] * blocks + block, minlength=subjects * blocks)
        return cells.reshape(subjects, blocks).astype(float)

    def _scatter(self, pooling: np.ndarray | sparse.csr_matrix) -> Scatter:
        """Of the subjects that are its rows. Yearly totals can only be compared with other years."""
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
