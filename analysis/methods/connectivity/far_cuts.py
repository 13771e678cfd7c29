"""An upper bound on the chance that a load is cut off together with a bus far from it.

Give each bus a side, with the source or away from it, and weigh each such division by the product of q over
the branches between the sides. The weights add up to Z, the partition function of an Ising model. By the
coupling of Edwards and Sokal, and as failures only make each other likelier,

    P(buses s and t are joined to each other and to no source) ≤ 2 Z Cov(s is away, t is away).

A border of n buses has just 2ⁿ states here, so none is pruned. That is what a hub with a dozen branches
needs, whose unreliability lies far below the chance of any pruned state. All branches must be two-way.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from .budget import Budget
from .calculation import Vector
from .elimination import Border, Tree
from .islands import Island

MAX_BORDER = 19
_JOIN_STEPS, _STEPS_PER_STATE = 700, 0.3
_ROUNDING = 1e-12


class _Message(NamedTuple):
    border: Border
    # The first axis holds the weights, and then the weights times the number of far buses that are away.
    weights: Vector


def cut_off_with(
    far: Collection[int], island: Island, tree: Tree, chances: Vector, budget: Budget
) -> dict[str, float]:
    """For each load, the bound summed over the `far` buses."""
    leaves, uncounted = [], set(far)
    for ends, component, _ in island.branches:
        down = 0.0 if component is None else chances[component, 1]
        weights = np.array([1, down] if len(ends) == 1 else [[1, down], [down, 1]])
        away = sum(np.indices(weights.shape)[axis] for axis, bus in enumerate(ends) if bus in uncounted)
        uncounted.difference_update(ends)
        leaves.append(_Message(ends, np.array([weights, weights * away])))

    def join(left: _Message, right: _Message, border: Border) -> _Message:
        budget.charge(_JOIN_STEPS + _STEPS_PER_STATE * (left.weights.size + right.weights.size + 2 ** len(border)))
        return _join(left, right, border)

    seen = tree.pass_messages(leaves, _Message((), np.array([1.0, 0.0])), join, island.loads.values())
    bounds = {}
    for load, bus in island.loads.items():
        weights, counts = seen[bus].weights
        bounds[load] = float(2 * (counts[1] * (1 + _ROUNDING) - counts.sum() * (weights[1] / weights.sum())))
    return bounds


def _join(left: _Message, right: _Message, border: Border) -> _Message:
    shared = [bus for bus in left.border if bus in right.border]
    kept, summed = ([bus for bus in shared if (bus in border) == is_kept] for is_kept in (True, False))
    rows, columns = ([bus for bus in each.border if bus in border and bus not in shared] for each in (left, right))
    first, second = _as_matrices(left, kept, rows, summed), _as_matrices(right, kept, summed, columns)
    # A product over nothing is much quicker without matmul.
    multiply = np.matmul if summed else np.multiply
    product = multiply(first[0], second)
    product[1] += multiply(first[1], second[0])
    buses = (*kept, *rows, *columns)
    return _Message(buses, product.reshape((2,) * (1 + len(buses))))


def _as_matrices(message: _Message, *groups: list[int]) -> Vector:
    """With an axis for each group of buses, and summed over those in none."""
    axes = [1 + message.border.index(bus) for group in groups for bus in group]
    others = [axis for axis in range(1, message.weights.ndim) if axis not in axes]
    weights = message.weights.transpose(0, *axes, *others).reshape(2, *(2 ** len(group) for group in groups), -1)
    return weights.sum(axis=-1) if others else weights[..., 0]
