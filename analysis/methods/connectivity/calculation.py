"""A recorded calculation made of sums and products only, which can be run again on other probabilities.

Every value is a vector with a probability for each of some states. A component's is (up, down). Each step
multiplies pairs of entries from two earlier vectors and adds each product to one entry of a new vector.
Finding those pairs is the costly part, and does not depend on the probabilities.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]

ONE = 0  # The value (1,), with which every calculation starts.


@dataclass(frozen=True)
class Pairs:
    """Entry `left[k]` times entry `right[k]` is added to entry `into[k]` of a vector of `size` entries."""

    left: Indices
    right: Indices
    into: Indices
    size: int

    def apply(self, left: Vector, right: Vector) -> Vector:
        return _add_up(self.into, left[self.left] * right[self.right], self.size)


def _add_up(into: Indices, terms: Vector, size: int) -> Vector:
    return np.bincount(into, terms, size)  # type: ignore[return-value]  # With weights it gives floats.


class Calculation:
    """Values go by their position. `outputs` has, for each load, the value (supplied, not supplied)."""

    def __init__(self) -> None:
        self.inputs: dict[int, int] = {}
        self.steps: dict[int, tuple[int, int, Pairs]] = {}
        self.outputs: dict[str, int] = {}

    def __len__(self) -> int:
        return 1 + len(self.inputs) + len(self.steps)

    def component(self, index: int) -> int:
        return self.inputs.setdefault(index, len(self))

    def step(self, left: int, right: int, pairs: Pairs) -> int:
        position = len(self)
        self.steps[position] = (left, right, pairs)
        return position

    def run(self, chances: Vector) -> dict[int, Vector]:
        """Every value, given a row (up, down) for each component."""
        values: dict[int, Vector] = {ONE: np.ones(1)}
        values.update((position, chances[index]) for index, position in self.inputs.items())
        for position, (left, right, pairs) in self.steps.items():
            values[position] = pairs.apply(values[left], values[right])
        return values

    def slopes(self, values: Mapping[int, Vector], direction: Vector) -> dict[str, float]:
        """Σ B_i·direction_i for every load at once, where B is Birnbaum's importance: the product rule."""
        slopes: dict[int, Vector] = {ONE: np.zeros(1)}
        moves = np.column_stack([-direction, direction])
        slopes.update((position, moves[index]) for index, position in self.inputs.items())
        for position, (left, right, pairs) in self.steps.items():
            slopes[position] = pairs.apply(slopes[left], values[right]) + pairs.apply(
                values[left], slopes[right]
            )
        # The two entries move by opposite amounts, and the smaller entry has the smaller rounding error.
        return {
            load: float(slopes[at][1] if values[at][1] < values[at][0] else -slopes[at][0])
            for load, at in self.outputs.items()
        }

    def conditionals(self, values: Mapping[int, Vector], load: str) -> dict[int, Vector]:
        """The load's unreliability with each component up, and with it down.

        Every product holds exactly one of the component's two probabilities, so these are the derivatives
        by them, and one pass backwards finds them all.
        """
        weights: dict[int, Vector] = {self.outputs[load]: np.array([0.0, 1.0])}
        for position, (left, right, pairs) in reversed(self.steps.items()):
            if position in weights:
                spread = weights.pop(position)[pairs.into]
                for own, own_entries, other, other_entries in (
                    (left, pairs.left, right, pairs.right),
                    (right, pairs.right, left, pairs.left),
                ):
                    weight = _add_up(own_entries, spread * values[other][other_entries], len(values[own]))
                    weights[own] = weights[own] + weight if own in weights else weight
        return {index: weights[position] for index, position in self.inputs.items() if position in weights}
