"""Sums of counted outages and totals for each line, kind and month, and for longer periods."""

from collections.abc import Collection, Iterator
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from outages.statistics.counting_rules import own_hours
from outages.statistics.exposure import KINDS, Exposure, start_s

Per = Literal["month", "year", "total"]
COUNTS = ["outages", "ended", "left_out", "replaced", "totals"]
MEASURES = [*COUNTS, "momentary", "outage_hours", "exposure_hours", "exposure_years", "duration_hours"]
COLUMNS = ["line_id", "kind", "period", *MEASURES]


class MonthlySums:
    """Each measure as an array over lines, kinds and months. NaN is unknown, and spreads through sums."""

    def __init__(self, outages: pd.DataFrame, exposure: Exposure, *, use_totals: bool = True) -> None:
        self.exposure = exposure
        self.use_totals = use_totals
        years_s = [start_s(date(m.year + 1, 1, 1)) - start_s(date(m.year, 1, 1)) for m in exposure.months]
        self._served = {
            "exposure_hours": exposure.served_s / 3600,
            "exposure_years": exposure.served_s / np.array(years_s),
        }
        self._outages, hours = outages, own_hours(outages, exposure)
        cells = self._first_cells()[hours["at"]] + hours["column"].to_numpy()
        self._outage_hours = self._summed(cells, hours["hours"].to_numpy())

    def _first_cells(self) -> np.ndarray:
        """Give each outage's place in a flattened array: that of its line, its kind and the first month."""
        row, side = self._outages["row"].to_numpy(), self._outages["side"].to_numpy()
        return np.asarray((row * len(KINDS) + side) * len(self.exposure.months))

    def _summed(self, cells: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """Add up values, or count, by their places in a flattened array over lines, kinds and months."""
        like = self.exposure.counted
        sums = np.bincount(cells, values, like.size).reshape(like.shape)
        return sums.astype(np.int32 if values is None else float, copy=False)

    def _by_month(self) -> Iterator[tuple[str, np.ndarray]]:
        """Give one measure at a time, because together they take as much memory as the outages."""
        outages = self._outages
        cells = self._first_cells() + outages["column"].to_numpy()
        counted = outages.counted.to_numpy()
        ended = counted & outages.end_s.notna().to_numpy()
        yield "outages", self._summed(cells[counted])
        yield "ended", self._summed(cells[ended])
        for name in ("left_out", "replaced"):
            yield name, self._summed(cells[outages[name].to_numpy()])
        yield "totals", self._summed(cells[:0])
        # Only a forced outage can be momentary.
        yield "momentary", self._summed(cells[counted & outages.momentary.to_numpy()]) * [[1.0], [np.nan]]
        yield "outage_hours", self._outage_hours
        yield "duration_hours", self._summed(cells[ended], outages.duration_hours.to_numpy()[ended])
        for name, served in self._served.items():
            yield name, served[:, None, :] * self.exposure.counted

    def frame(self, per: Per, kinds: Collection[str] = KINDS) -> pd.DataFrame:
        """A row for each line, kind and period that has exposure or an outage that was not counted."""
        return _frame(self.exposure.line_ids, kinds, *self._by_period(per))

    def system_frame(self, per: Per, kinds: Collection[str]) -> pd.DataFrame:
        """The same for all lines together."""
        periods, sums = self._by_period(per)
        pooled = {name: values.sum(axis=0, keepdims=True) for name, values in sums.items()}
        return _frame(np.zeros(1), kinds, periods, pooled).drop(columns="line_id")

    def _by_period(self, per: Per) -> tuple[list[date], dict[str, np.ndarray]]:
        """Sum the months into periods, with totals added. Gives the periods' first days, and each measure."""
        exposure = self.exposure
        firsts = [
            column
            for column, month in enumerate(exposure.months)
            if column == 0 or per == "month" or (per == "year" and month.month == 1)
        ]
        has_totals = self.use_totals and exposure.totals
        if per == "month" and not has_totals:
            return exposure.months, dict(self._by_month())
        sums = {name: np.add.reduceat(values, firsts, axis=2) for name, values in self._by_month()}
        if has_totals:
            self._add_totals(sums, firsts, per)
        periods = [exposure.months[column] for column in firsts]
        if per == "year":
            periods[0] = periods[0].replace(month=1)
        return periods, sums

    def _add_totals(self, sums: dict[str, np.ndarray], firsts: list[int], per: Per) -> None:
        """Add each total to the period that holds it whole. `firsts` are the periods' first columns."""
        exposure = self.exposure
        for total in sorted(exposure.totals, key=lambda total: total.months):
            first, last = total.months
            row, columns = exposure.row_of[total.line_id], exposure.columns(first, last)
            fits = (
                exposure.months[0] <= first
                and last <= exposure.months[-1]
                and (per != "month" or first == last)
            )
            if not fits or not exposure.served_s[row, columns].any():
                continue
            cell = row, KINDS.index(total.kind), np.searchsorted(firsts, columns.start, side="right") - 1
            for name, served in self._served.items():
                sums[name][cell] += served[row, columns].sum()
            sums["outages"][cell] += total.outages
            sums["totals"][cell] += 1
            if total.outages:  # A total doesn't tell how many of them were momentary.
                sums["momentary"][cell] = np.nan
            # The line's service dates may have been narrowed since the total was checked.
            most = self._served["exposure_hours"][row, columns].sum()
            if total.outage_hours is None:
                sums["outage_hours"][cell] = np.nan
                continue
            sums["outage_hours"][cell] += min(total.outage_hours, most)
            if total.outages:
                sums["ended"][cell] += total.outages
                sums["duration_hours"][cell] += total.outage_hours


def _frame(
    line_ids: np.ndarray, kinds: Collection[str], periods: list[date], sums: dict[str, np.ndarray]
) -> pd.DataFrame:
    """Turn the arrays into rows, for the lines, kinds and periods that have exposure or an outage."""
    told = (sums["exposure_hours"] > 0) | (sums["outages"] + sums["left_out"] + sums["replaced"] > 0)
    told &= np.isin(KINDS, list(kinds))[:, None]
    row, side, column = np.nonzero(told)
    columns = {
        "line_id": line_ids[row],
        "kind": pd.array(KINDS, dtype="str").take(side),
        "period": pd.Series(np.array(periods, dtype=object)[column], dtype=object, copy=False),
        **{
            name: sums[name][told].astype(np.int64 if name in COUNTS else float, copy=False)
            for name in MEASURES
        },
    }
    return pd.DataFrame(columns, copy=False)
