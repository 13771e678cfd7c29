"""A recorded calculation made of sums and products only, which can be run again on other probabilities.

Every value is a vector with a probability for each of some states. A component's is (up, down). Each step
multiplies pairs of entries from two earlier vectors and adds each product to one entry of a new vector.
Finding those pairs is the costly part, and does not depend on the probabilities.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

Vector = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]

ONE = 0  # The value (1,), with which every calculation starts.
_WEIGHTS = 20_000_000  # A pass backwards holds at most so many numbers.


@dataclass(frozen=True, slots=True)
class Pairs:
    """Entry `left[k]` times entry `right[k]` is added to entry `into[k]` of a vector of `size` entries."""

    left: Indices
    right: Indices
    into: Indices
    size: int

    def apply(self, left: Vector, right: Vector) -> Vector:
        return add_up(self.into, left.take(self.left) * right.take(self.right), self.size)

    def backwards(self, weights: Vector, left: Vector, right: Vector) -> tuple[Vector, Vector]:
        """The chain rule: from derivatives by the result, a column for each load, those by the two inputs."""
        return (
            self._by_input(self.left, len(left), right.take(self.right), weights),
            self._by_input(self.right, len(right), left.take(self.left), weights),
        )

    def _by_input(self, entries: Indices, count: int, factors: Vector, weights: Vector) -> Vector:
        """The derivatives by one input. A sparse matrix serves where a dense one would be mostly empty."""
        if count * self.size > 2000 + 4 * len(entries):
            return np.asarray(coo_array((factors, (entries, self.into)), (count, self.size)) @ weights)
        cells = entries.astype(np.intp) * self.size + self.into
        return add_up(cells, factors, count * self.size).reshape(count, self.size) @ weights


def add_up(into: Indices, terms: Vector, size: int) -> Vector:
    """A vector of `size` entries, in which each term is added to its entry in `into`."""
    return np.bincount(into, terms, size)  # type: ignore[return-value]  # With weights it gives floats.


def compact(indices: Indices, size: int) -> Indices:
    """Long lists are kept small; short ones stay in the type that NumPy indexes fastest with."""
    return indices if len(indices) < 300 else indices.astype(np.min_scalar_type(size))


class Calculation:
    """Values go by their position. `outputs` has, for each load, the value (supplied, not supplied)."""

    def __init__(self) -> None:
        self.inputs: dict[int, int] = {}
        self.steps: dict[int, tuple[int, int, Pairs]] = {}
        self.outputs: dict[str, int] = {}
        self._uses: Counter[int] = Counter()

    def __len__(self) -> int:
        return 1 + len(self.inputs) + len(self.steps)

    def component(self, index: int) -> int:
        """The position of a component's value (up, down), which is added on its first use."""
        self._uses[index] += 1
        return self.inputs.setdefault(index, len(self))

    def step(self, left: int, right: int, pairs: Pairs) -> int:
        """Record a sum of products of two values, and give the position of the result."""
        position = len(self)
        self.steps[position] = (left, right, pairs)
        return position

    def regroup(self, value: int, entries: Indices, into: Indices, size: int) -> int:
        """Record a step that adds each of these entries of a value to an entry of a new one."""
        return self.step(value, ONE, Pairs(entries, np.zeros_like(entries), into, size))

    def output(self, load: str, value: int, is_unfed: NDArray[np.bool_]) -> None:
        """Record a load's result, by adding up the states in which it is fed and those in which it is not."""
        self.outputs[load] = self.regroup(value, np.arange(len(is_unfed)), is_unfed.astype(np.intp), 2)

    def run(self, chances: Vector) -> dict[int, Vector]:
        """Every value, given a row (up, down) for each component."""
        values: dict[int, Vector] = {ONE: np.ones(1)}
        for index, position in self.inputs.items():
            values[position] = chances[index]
        for position, (left, right, pairs) in self.steps.items():
            values[position] = pairs.apply(values[left], values[right])
        return values

    def slopes(self, values: Mapping[int, Vector], direction: Vector) -> dict[str, float]:
        """Σ B_i·direction_i for every load at once, where B is Birnbaum's importance: the product rule."""
        slopes: dict[int, Vector] = {ONE: np.zeros(1)}
        moves = np.column_stack([-direction, direction])
        for index, position in self.inputs.items():
            slopes[position] = moves[index]
        for position, (left, right, pairs) in self.steps.items():
            from_left = pairs.apply(slopes[left], values[right])
            from_right = pairs.apply(values[left], slopes[right])
            slopes[position] = from_left + from_right
        by_load = {}
        for load, position in self.outputs.items():
            supplied, lost = values[position]
            # The two entries move by opposite amounts, and the smaller entry has the smaller rounding error.
            if lost < supplied:
                by_load[load] = float(slopes[position][1])
            else:
                by_load[load] = float(-slopes[position][0])
        return by_load

    def conditionals(
        self, values: Mapping[int, Vector], loads: Sequence[str]
    ) -> Iterator[tuple[str, list[int], Vector]]:
        """For each load, some components, and its unreliability with each of them up and with it down.

        Every product holds exactly one of the component's two probabilities, so these are the derivatives
        by them, and one pass backwards finds them all, for many loads at once. A branch that stands as two
        arcs gets the sum of both. Power never needs both at once, so that is too much by the unreliability.
        """
        at_once = max(1, _WEIGHTS // sum(map(len, values.values())))
        for start in range(0, len(loads), at_once):
            batch = loads[start : start + at_once]
            weights = self._pass_backwards(values, batch)
            components = [index for index, position in self.inputs.items() if position in weights]
            table = np.array([weights[self.inputs[index]] for index in components]).reshape(-1, 2, len(batch))
            repeats = np.array([self._uses[index] - 1 for index in components])[:, None]
            for column, load in enumerate(batch):
                counted_twice = repeats * values[self.outputs[load]][1]
                yield load, components, np.maximum(table[:, :, column] - counted_twice, 0)

    def _pass_backwards(self, values: Mapping[int, Vector], loads: Sequence[str]) -> dict[int, Vector]:
        """The derivatives of these loads' unreliabilities by each input, with a column for each load."""
        weights: dict[int, Vector] = {self.outputs[load]: np.zeros((2, len(loads))) for load in loads}
        for column, load in enumerate(loads):
            weights[self.outputs[load]][1, column] = 1.0
        for position, (left, right, pairs) in reversed(self.steps.items()):
            if position not in weights:
                continue
            by_operand = pairs.backwards(weights.pop(position), values[left], values[right])
            for operand, weight in zip((left, right), by_operand, strict=True):
                if operand in weights:
                    weights[operand] = weights[operand] + weight
                else:
                    weights[operand] = weight
        return weights
