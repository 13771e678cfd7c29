"""Each line's own failures, apart from those that began elsewhere, and their episodes."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from analysis.methods.statistics.events import repeat_trips
from analysis.methods.statistics.weak_lines import episodes_set_aside, forecasts
from outages.events import REPEAT_WITHIN
from outages.statistics.exposure import Exposure

# What the records need of the figures.
RECORD_COLUMNS = ["line_id", "name", "length_km", "period", "first_day", "outages", "exposure_years"]


class LineRecords:
    """Each line's outages of one kind by month: the external ones, the repeat trips and the episodes.

    A total tells neither causes nor times, so each of its outages is an episode.
    """

    def __init__(
        self, events: pd.DataFrame, months: pd.DataFrame, exposure: Exposure, external_causes: Collection[int]
    ) -> None:
        """`events` are the single outages, and `months` the figures by line and month."""
        self._line_ids, self._months = pd.Index(exposure.line_ids), pd.Index(exposure.months)
        counted = events.loc[events.counted, ["row", "column", "start_s", "cause_id"]]
        is_external = counted.cause_id.isin(external_causes)
        own = counted[~is_external]
        self._external = self._by_month(counted[is_external])
        is_repeat = repeat_trips(own.start_s.to_numpy(), own["row"].to_numpy(), REPEAT_WITHIN.total_seconds())
        self._repeats = self._by_month(own[is_repeat])
        self._episodes = -self._external - self._repeats
        row, column = self._line_ids.get_indexer(pd.Index(months.line_id)), self._columns(months.first_day)
        self._episodes[row, column] += months.outages.to_numpy()

    def summed(self, figures: pd.DataFrame, months: slice = slice(None)) -> pd.DataFrame:
        """Add up each line's record over the `months`, whose figures are given. Lines need some exposure."""
        sums = figures.groupby("line_id").agg(
            {"name": "first", "length_km": "first", "outages": "sum", "exposure_years": "sum"}
        )
        sums = sums[sums.exposure_years > 0].sort_values("name")
        row = self._line_ids.get_indexer(sums.index)
        external = self._external[row, months].sum(axis=1)
        episodes = sums.outages - external - self._repeats[row, months].sum(axis=1)
        return sums.assign(
            external_outages=external,
            own_outages=sums.outages - external,
            episodes=episodes,
            steady_episodes=episodes - episodes_set_aside(self._episodes[row, months]),
        )

    def trial(self, figures: pd.DataFrame) -> Iterator[dict[str, Any]]:
        """Estimate from the first half of the figures' periods, and compare with the counts of the second."""
        exposed = figures[figures.exposure_years > 0]
        labels = exposed.groupby("first_day").period.first()
        half = len(labels) // 2
        if not half:
            return
        is_early, middle = exposed.period.isin(labels.iloc[:half]), self._months.get_loc(labels.index[half])
        earlier = self.summed(exposed[is_early], slice(middle))
        later = self.summed(exposed[~is_early], slice(middle, None)).reindex(earlier.index)
        if not earlier.own_outages.any() or not later.own_outages.count():
            return
        spans = [_span(labels.iloc[:half]), _span(labels.iloc[half:])]
        for name, rate in forecasts(earlier).items():
            yield {
                "estimator": name,
                "earlier": spans[0],
                "later": spans[1],
                "lines": later.own_outages.count(),
                "predicted": (rate * later.exposure_years).sum(),
                "outages": int(later.own_outages.sum()),
                "mean_squared_error": ((later.own_outages - rate * later.exposure_years) ** 2).mean(),
            }

    def _columns(self, first_days: pd.Series) -> np.ndarray:
        return self._months.get_indexer(pd.Index(first_days))

    def _by_month(self, outages: pd.DataFrame) -> np.ndarray:
        shape = len(self._line_ids), len(self._months)
        cells = outages["row"].to_numpy() * shape[1] + outages["column"].to_numpy()
        return np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)


def _span(periods: pd.Series) -> str:
    """The first and last of these periods, as in "2001..2004", or the only one."""
    if len(periods) == 1:
        return str(periods.iloc[0])
    return f"{periods.iloc[0]}..{periods.iloc[-1]}"
