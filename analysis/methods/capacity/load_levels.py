"""A load shape, sorted so that any sum over its hours is a look-up."""

from collections.abc import Sequence

import numpy as np

from networks.grid import HOURS_PER_YEAR

from .grid_arrays import Floats


class LoadLevels:
    """A level is a share of the peak."""

    def __init__(self, shares: Sequence[float] | None) -> None:
        """One share for each hour, or None for a year at peak."""
        self.hourly = np.array([1.0] if shares is None else shares, dtype=float)
        self._hours_each = HOURS_PER_YEAR if shares is None else 1.0
        self._sorted = np.sort(self.hourly)
        self._sum_from = np.append(self._sorted[::-1].cumsum()[::-1], 0)
        rising = np.flatnonzero(np.diff(self.hourly) > 0)
        self._rise_starts, self._rise_ends = np.sort(self.hourly[rising]), np.sort(self.hourly[rising + 1])
        self.lowest, self.highest = float(self._sorted[0]), float(self._sorted[-1])
        self.hours = self._hours_each * len(self.hourly)
        # Times a load's peak, this is its energy.
        self.full_load_hours = self._hours_each * float(self._sum_from[0])

    def hours_above(self, level: Floats) -> Floats:
        return np.asarray(self._hours_each * (len(self._sorted) - self._sorted.searchsorted(level, "right")))

    def hours_between(self, low: float, high: float) -> float:
        """The hours in which the load is above `low` and below `high`."""
        return self._hours_each * int(
            self._sorted.searchsorted(high) - self._sorted.searchsorted(low, "right")
        )

    def excess(self, level: Floats) -> Floats:
        """The sum over the hours of how far the load is above this level."""
        first = self._sorted.searchsorted(level, "right")
        return np.asarray(self._hours_each * (self._sum_from[first] - level * (len(self._sorted) - first)))

    def rises(self, level: Floats) -> Floats:
        """How many hours are above this level while the hour before is not."""
        passed = self._rise_starts.searchsorted(level, "right") - self._rise_ends.searchsorted(level, "right")
        return passed.astype(float)
