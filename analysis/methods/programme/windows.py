"""The best times for a job, from the risk that it would add at each moment."""

from typing import NamedTuple

import numpy as np

from analysis.methods.capacity.grid_arrays import Floats

_HOUR_S = 3600
# Windows are distinct if they do not overlap, and start at least a day apart. A day may have 23 hours.
_LEAST_APART_S = 23 * _HOUR_S
# Energies that agree to so many decimals of a MWh are equal, and the lower load decides.
_DECIMALS = 6


class RiskOverTime(NamedTuple):
    """Time in slices, in each of which the load and the other outages stay the same."""

    # One more than there are slices.
    edges_s: Floats
    # The expected MW not supplied that the job adds. NaN where the job can't be done.
    added_mw: Floats
    levels: Floats

    def energy_mwh(self, starts_s: Floats, length_s: float) -> Floats:
        """The energy at risk in a window from each start. NaN if the job can't be done in some of it."""
        impossible_hours = self.summed(np.isnan(self.added_mw).astype(float), starts_s, length_s)
        energy_mwh = self.summed(np.nan_to_num(self.added_mw), starts_s, length_s)
        return np.where(impossible_hours > 0, np.nan, energy_mwh)

    def summed(self, values: Floats, starts_s: Floats, length_s: float) -> Floats:
        """The sum of each slice's value times its hours, over a window from each start."""
        so_far = np.concatenate(([0], np.cumsum(values * np.diff(self.edges_s) / _HOUR_S)))
        return np.interp(starts_s + length_s, self.edges_s, so_far) - np.interp(
            starts_s, self.edges_s, so_far
        )


def best_starts_s(risk: RiskOverTime, starts_s: Floats, length_s: float, count: int) -> Floats:
    """The starts of the best distinct windows. Each is the best that keeps clear of the better ones."""
    energy_mwh = risk.energy_mwh(starts_s, length_s).round(_DECIMALS)
    load = risk.summed(risk.levels, starts_s, length_s).round(_DECIMALS)
    is_free = ~np.isnan(energy_mwh)
    best: list[int] = []
    for place in np.lexsort((starts_s, load, energy_mwh)):
        if is_free[place] and len(best) < count:
            best.append(place)
            is_free &= np.abs(starts_s - starts_s[place]) >= max(length_s, _LEAST_APART_S)
    return starts_s[best]
