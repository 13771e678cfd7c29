"""How often a load loses its supply, and for how long.

The frequency Σ B_i λ_i p_i is also the mean of W over the states without supply, where
W = Σ (λ_i / q_i)(x_i − q_i) and x_i is 1 while component i is down. A lower bound misses states whose
probability is at most its gap, and Bernstein's inequality limits how far from 0 a sum like W can be, on
average, over any set of states that probable.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from networks.grid import Component

from .recorded_calculation import Calculation, Vector

# A component whose share of the unreliability is below this does not matter.
_NEGLIGIBLE = 1e-12


class Frequency(NamedTuple):
    per_year: float
    has_duration: bool  # Not if the load depends on a component that is never repaired.


class Frequencies:
    """Finds the loads' failure frequencies. A component stands as up to `arcs` independent arcs."""

    def __init__(self, components: Sequence[Component], chances: Vector, arcs: int) -> None:
        up, down = chances.T
        rates = np.array([part.failure_rate_per_year or 0.0 for part in components])
        self._failures = rates * up
        self._unrated = np.array([part.failure_rate_per_year is None for part in components]) * down
        self._unrepaired = np.array([not part.is_repairable for part in components]) * down
        self.known = bool(self._failures.any())
        weights = np.divide(rates, down, out=np.zeros(len(down)), where=down > 0)
        self._variance = arcs * float((weights**2 * up * down).sum())
        self._largest = float(weights.max(initial=0))
        self._instant = float(rates[down == 0].sum())

    def of(self, calculation: Calculation, values: Mapping[int, Vector]) -> dict[str, Frequency]:
        """The frequency of each load that depends on no component without a rate."""
        per_year = self._slopes(calculation, values, self._failures)
        from_unrated = self._slopes(calculation, values, self._unrated)
        from_unrepaired = self._slopes(calculation, values, self._unrepaired)
        found = {}
        for load, frequency in per_year.items():
            outcome = values[calculation.outputs[load]]
            negligible = _NEGLIGIBLE * outcome.min()
            if from_unrated.get(load, 0) <= negligible:
                frequency = max(0.0, frequency) if outcome[1] else 0.0
                found[load] = Frequency(frequency, from_unrepaired.get(load, 0) <= negligible)
        return found

    def _slopes(
        self, calculation: Calculation, values: Mapping[int, Vector], weights: Vector
    ) -> dict[str, float]:
        """Each load's weighted sum of Birnbaum importances. It is empty if there is nothing to sum."""
        if not self.known or not weights.any():
            return {}
        return calculation.slopes(values, weights)

    def error_per_year(self, gap: float) -> float:
        """The most by which the frequency of a lower bound with this gap can be off."""
        if not gap:
            return 0.0
        rarity = 1 - math.log(gap)
        return gap * (math.sqrt(2 * self._variance * rarity) + self._largest * rarity / 3) + self._instant
