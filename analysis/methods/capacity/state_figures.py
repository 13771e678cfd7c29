"""What a state would lose if it lasted all year, as one sparse row of figures."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .grid_arrays import TOLERANCE_MW, Flags, Floats, GridArrays, Integers
from .load_levels import LoadLevels
from .shed_curves import ShedCurve

# Rows, columns and values. Those at one place add up.
Entries = tuple[Integers, Integers | int, Floats]


class Figures:
    """Says which column holds which figure, and makes the rows from a state's load shed."""

    def __init__(self, grid: GridArrays, levels: LoadLevels) -> None:
        self.grid, self.levels = grid, levels
        # In each of these the system comes first, and then its loads. A rise is an hour that sheds after one
        # that does not.
        self.mwh, self.hours, self.rises = np.arange(3 * (1 + len(grid.loads))).reshape(3, -1)
        after = int(self.rises[-1]) + 1
        self.highest_mw, self.cut_off_mwh, self.cut_off_hours, self.neutral = range(after, after + 4)
        # For each branch, roughly the energy that twice its rating would save.
        self.relief_mwh = np.arange(len(grid.branches)) + after + 4
        self.width = after + 4 + len(grid.branches)

    def unrated(self, claimed_mw: Floats, available_mw: Floats) -> sparse.csr_array:
        """The figures of states in which no rating binds. The arguments are as `States` gives them."""
        levels = self.levels
        row, load = np.nonzero(levels.highest * claimed_mw > available_mw + TOLERANCE_MW)
        claimed, available = claimed_mw[row, load], available_mw[row, load]
        peak_mw = self.grid.peak_mw[load]
        # A load sheds what its claim lacks, less what the loads shed after it lack.
        later = np.maximum(claimed - peak_mw, TOLERANCE_MW**2)
        mwh = claimed * levels.excess(available / claimed) - later * levels.excess(available / later)
        onset = (available + TOLERANCE_MW) / claimed
        first_onset = np.full(len(claimed_mw), np.inf)
        np.minimum.at(first_onset, row, onset)
        shedding = np.flatnonzero(np.isfinite(first_onset))
        return self._rows(
            len(claimed_mw),
            (row, self.mwh[1 + load], mwh),
            (row, self.hours[1 + load], levels.hours_above(onset)),
            (row, self.rises[1 + load], levels.rises(onset)),
            (row, self.mwh[0], mwh),
            (shedding, self.hours[0], levels.hours_above(first_onset[shedding])),
            (shedding, self.rises[0], levels.rises(first_onset[shedding])),
            (
                row,
                self.highest_mw,
                np.minimum(levels.highest * claimed - available, levels.highest * peak_mw),
            ),
        )

    def cut_off(self, is_cut_off: Flags) -> sparse.csr_array:
        """What connectivity alone sees: the loads with no path to a source."""
        row = np.flatnonzero(is_cut_off.any(axis=1))
        return self._rows(
            len(is_cut_off),
            (row, self.cut_off_mwh, is_cut_off[row] @ self.grid.peak_mw * self.levels.full_load_hours),
            (row, self.cut_off_hours, self.levels.hours_above(np.zeros(len(row)))),
        )

    def of_curves(self, curves: Sequence[ShedCurve], is_neutral: Sequence[bool]) -> sparse.csr_array:
        """The figures of states from their shed curves, summed over one straight piece at a time."""
        levels, every = self.levels, np.arange(len(curves))
        state = np.repeat(every, [len(curve.levels) for curve in curves])
        level = np.concatenate([curve.levels for curve in curves])
        shed_mw = np.concatenate([curve.shed_mw for curve in curves])
        shed_mw = np.column_stack((shed_mw.sum(axis=1), shed_mw))

        # Each straight piece on which the system or a load sheds.
        is_same_state = state[:-1] == state[1:]
        sheds_at_an_end = shed_mw[:-1] + shed_mw[1:] > 0
        point, target = np.nonzero(sheds_at_an_end & is_same_state[:, None])
        row, low, high = state[point], level[point], level[point + 1]
        low_mw, high_mw = shed_mw[point, target], shed_mw[point + 1, target]
        slope = (high_mw - low_mw) / (high - low)
        above_low, above_high = levels.hours_above(low), levels.hours_above(high)
        rise = levels.excess(low) - levels.excess(high) - (high - low) * above_high
        mwh = low_mw * (above_low - above_high) + slope * rise
        opens, closes = low_mw == 0, high_mw == 0
        low[opens] += TOLERANCE_MW / slope[opens]
        high[closes] += TOLERANCE_MW / slope[closes]
        rises = levels.rises(low) * opens
        # A load may be served again at a higher level, as the shed moves elsewhere. Those take every hour.
        for at in np.flatnonzero(closes):
            own = state == row[at]
            sheds = np.interp(levels.hourly, level[own], shed_mw[own, target[at]]) > TOLERANCE_MW
            rises[(row == row[at]) & (target == target[at])] = 0
            rises[at] = np.count_nonzero(sheds[1:] & ~sheds[:-1])

        is_last_point = np.diff(state, append=-1) != 0
        highest_mw = shed_mw[is_last_point, 0]
        system_mwh = np.bincount(row, mwh * (target == 0), len(curves))
        bound, branch, relief = self._relief(curves, highest_mw)
        return self._rows(
            len(curves),
            (row, self.mwh[target], mwh),
            (row, self.hours[target], levels.hours_above(low) - levels.hours_above(high)),
            (row, self.rises[target], rises),
            (every, self.highest_mw, highest_mw),
            (every, self.neutral, np.array(is_neutral, dtype=float)),
            (bound, self.relief_mwh[branch], relief * system_mwh[bound]),
        )

    def _relief(self, curves: Sequence[ShedCurve], highest_mw: Floats) -> tuple[Integers, Integers, Floats]:
        """Where a rating binds: the state, the branch, and the share of the shed that doubling it saves."""
        prices = np.array([curve.at_highest.shadow_price for curve in curves])
        state, branch = np.nonzero((prices > TOLERANCE_MW) & (highest_mw > 0)[:, None])
        saved_mw = prices[state, branch] * self.grid.max_mw[branch]
        return state, branch, np.minimum(saved_mw / highest_mw[state], 1)

    def _rows(self, count: int, *entries: Entries) -> sparse.csr_array:
        """So many sparse rows of figures, holding these entries."""
        full_length = [np.broadcast_arrays(*entry) for entry in entries]
        rows, columns, values = map(np.concatenate, zip(*full_length, strict=True))
        kept = values != 0
        return sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape=(count, self.width))
