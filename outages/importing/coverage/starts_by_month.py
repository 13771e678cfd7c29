"""In which months a file's outages start, and which of those hold the bulk of them."""

from array import array
from collections.abc import Collection, Mapping, Sequence
from datetime import date

import numpy as np

from core.periods import add_months, instant_at, month_of, month_range, now
from networks.models import Line
from outages.models import Kind
from outages.statistics.exposure import CoverageRecords, Exposure, start_s

Period = tuple[date, date]
_NEVER_S = 2**40
_THIN = 0.25  # A month with under this share of a usual month's starts is hardly part of the log.
_MOST_CARRIED = 1 / 3  # Of all outages. More than that are the log itself, and not carried into it.
_MONTH_S = 30 * 86_400
_BARELY_S = 21 * 86_400  # A month is barely entered if the file is silent in so much of it.
_BULK = 0.9  # Of all outages. The rest may be strays.


class Starts:
    """Counts a file's outages by month and by line. Call `add` for each outage, then `count`."""

    def __init__(self) -> None:
        self._values = array("q")

    def __len__(self) -> int:
        return len(self._values) // 4

    def add(self, begin_s: int, end_s: int | None, line_id: int, kind: str) -> None:
        self._values.extend((begin_s, _NEVER_S if end_s is None else end_s, line_id, kind == Kind.FORCED))

    def count(self) -> None:
        begin_s, self._end_s, self._line_ids, forced = np.frombuffer(self._values, np.int64).reshape(-1, 4).T
        self.months: list[date] = []  # From the first start's to the last's.
        if self:
            first, last = instant_at(int(begin_s.min())), instant_at(int(begin_s.max()))
            self.months = month_range(month_of(first), month_of(last))
        self._edges_s = [start_s(month) for month in self.months]
        self._columns = np.searchsorted(self._edges_s, begin_s, side="right") - 1
        self._begin_s = begin_s
        self._forced = forced.astype(bool)
        self.by_month = dict(zip(self.months, np.bincount(self._columns).tolist(), strict=True))
        ids, counts = np.unique(self._line_ids, return_counts=True)
        self.by_line = dict(zip(ids.tolist(), counts.tolist(), strict=True))

    def within(self, periods: Sequence[Period]) -> int:
        """Count the outages that start in these periods."""
        return sum(self.by_month.get(month, 0) for month in months_in(periods))

    def usual(self) -> float:
        """Give the number of starts in a usual month: the median over outages, which strays don't move."""
        counts = np.array(list(self.by_month.values()))
        return float(np.median(counts[self._columns]))

    def after_carried_over(self) -> date:
        """Find the file's first month, passing over the few outages that were already out when it began."""
        counts = np.array(list(self.by_month.values()))
        first_end_s = np.full(len(counts), _NEVER_S)
        np.minimum.at(first_end_s, self._columns, self._end_s)
        first, thin = 0, _THIN * self.usual()
        for column in np.flatnonzero(counts)[1:]:
            before = counts[:column]
            had_ended_before = first_end_s[:column].min() < self._edges_s[column]
            if had_ended_before or before.sum() / len(self) > _MOST_CARRIED:
                break
            # A month like any other, which leads up to this one without a gap, is part of the log.
            if before[-1] > thin:
                break
            first = column
        return self.months[first]

    def missing_at_edges(self, first: date, last: date) -> tuple[float, float]:
        """Estimate how many starts the first and the last month lack, if the file barely enters them.

        That is what the file's own pace would put before its first start, and after its last.
        """
        begin_s = self._begin_s[self._begin_s >= start_s(first)]
        first_s, last_s = int(begin_s.min()), int(begin_s.max())
        # Over less than a month, a single storm would set the pace.
        starts_per_s = (len(begin_s) - 1) / max(last_s - first_s, _MONTH_S)
        silences_s = (first_s - start_s(first), min(start_s(add_months(last, 1)), now().timestamp()) - last_s)
        before, after = (starts_per_s * each if each > _BARELY_S else 0 for each in silences_s)
        return before, after

    def bulk(self) -> Period:
        """Find the period without strays: the shortest with nine in ten starts, and adjoining months."""
        counts = np.array(list(self.by_month.values()))
        sums = np.concatenate([[0], counts.cumsum()])
        lasts = np.searchsorted(sums, sums[:-1] + _BULK * len(self)) - 1  # For each month as the first.
        _length, first = min((last - at, at) for at, last in enumerate(lasts) if last < len(counts))
        last = lasts[first]
        while first and counts[first - 1]:
            first -= 1
        while last + 1 < len(counts) and counts[last + 1]:
            last += 1
        return max(self.months[first], self.after_carried_over()), self.months[last]

    def forced_rate(
        self, periods: Sequence[Period], line_ids: Collection[int], lines: Mapping[int, Line]
    ) -> float | None:
        """Give the file's forced outages a line-year, if it is complete for these months and lines."""
        months = months_in(periods)
        if not months:
            return None
        service, circuits_seen = {}, set()
        for pk in sorted(line_ids):
            line = lines[pk]
            if not (line.is_equipment or line.part_of in circuits_seen):
                service[pk] = (line.in_service_on, line.retired_on)
            if line.part_of:
                circuits_seen.add(line.part_of)
        if not service:
            return None
        exposure = Exposure(CoverageRecords(service, [], [], set()), service, min(months), max(months), now())
        line_years = 0.0
        for month, served_s in zip(exposure.months, exposure.served_s.sum(axis=0).tolist(), strict=True):
            if month in months:
                line_years += served_s / _year_s(month)
        covered = np.array([month in months for month in self.months], dtype=bool)[self._columns]
        outages = np.count_nonzero(self._forced & covered & np.isin(self._line_ids, list(line_ids)))
        return int(outages) / line_years if line_years else None


def _year_s(month: date) -> int:
    january = month.replace(month=1)
    return start_s(add_months(january, 12)) - start_s(january)


def months_in(periods: Sequence[Period]) -> set[date]:
    return {month for period in periods for month in month_range(*period)}
