"""What would be shed if all generators and loads stood at one bus: the capacity outage table.

Its mean is exact, by convolution, and is most of the answer wherever the grid seldom binds. So a study
samples only the difference from it. That corrects the rounding of the capacities too.
"""

import math

import numpy as np
from scipy import sparse

from .grid_arrays import Floats
from .study import Study

# Capacities are rounded to a power of ten that keeps the table within these. It has cells for each load.
_MOST_ROWS = 20_000
_MOST_CELLS = 500_000
# A row less probable than this is given no shed, which keeps the figures sparse.
_NEGLIGIBLE = 1e-16


class GenerationTable:
    def __init__(self, study: Study) -> None:
        failures, grid = study.failures, study.grid
        most_rows = min(_MOST_ROWS, _MOST_CELLS / len(grid.loads))
        step_mw = 10.0 ** math.ceil(math.log10(max(failures.lost_mw.sum(), 1) / most_rows))
        self._steps = np.rint(failures.lost_mw / step_mw).astype(np.intp)
        self.rounding_mw = float(np.abs(self._steps * step_mw - failures.lost_mw).sum())
        # For each number of steps out: its probability, and that times the net repair rate.
        table = np.zeros((2, self._steps.sum() + 1))
        table[0, 0] = 1
        for unit in np.flatnonzero(self._steps):
            down = table * failures.unavailability[unit]
            table -= down
            down[1] += down[0] * failures.repair_rate[unit]
            table[1] -= table[0] * failures.failure_rate[unit]
            table += np.roll(down, self._steps[unit], axis=1)
        available_mw = np.maximum(grid.supply_mw.sum() - step_mw * np.arange(table.shape[1]), 0)
        available_mw[table[0] < _NEGLIGIBLE] = np.inf
        claimed_mw = grid.peak_mw[::-1].cumsum()[::-1]
        self._figures = study.figures.unrated(*np.broadcast_arrays(claimed_mw, available_mw[:, None]))
        # In two rows, as in `Mean`.
        self.mean: Floats = table @ self._figures

    def __call__(self, states: sparse.csr_array) -> sparse.csr_array:
        """The figures that each state would have if only its lost generation mattered."""
        return self._figures[(states @ self._steps).astype(np.intp)]
