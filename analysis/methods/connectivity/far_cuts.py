"""An upper bound on the chance of a cut that reaches beyond a load's neighbourhood.

Put each bus with the source or away from it, and weigh each such division by the product of q over the
branches between the two sides. The weights add up to Z, the partition function of an Ising model. Through the
coupling of Edwards and Sokal, and the inequality of Fortuin, Kasteleyn and Ginibre,

    P(t is joined to v but not to the source, and u is fed) ≤ 2 Z Cov(t is away, u and v are on unlike sides).

A border of n buses has just 2ⁿ states here, so none is pruned. That is what a hub with a dozen branches
needs, whose unreliability lies far below the chance of any pruned state. All branches must be two-way.
"""

from collections.abc import Collection
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .budget import Budget
from .elimination_order import Border, Tree
from .islands import Island
from .recorded_calculation import Vector

# A message then has 2¹⁹ weights of each kind, or 16 MB in all.
MAX_BORDER = 19
# What a join costs, in steps of the budget.
_JOIN_STEPS = 700
_STEPS_PER_WEIGHT = 0.2
# The bound is a difference, and is raised by this share of its terms to allow for rounding.
_ROUNDING = 1e-12


class _Message(NamedTuple):
    """Along the first axis are the weights times 1, A, F and A·F, or only the first two of those.

    A counts the buses of the ring that are away, and F those with the source.
    """

    border: Border
    weights: Vector


def beyond(
    ring: Collection[int], island: Island, tree: Tree, chances: Vector, budget: Budget, *, from_ring: bool
) -> dict[str, float]:
    """For each load t, the bound above, summed over every bus v of the ring.

    u is the source or, with `from_ring`, every bus of the ring in turn.
    """
    terms = 4 if from_ring else 2
    uncounted = set(ring)
    leaves = []
    for ends, component, _ in island.branches:
        down = 0.0
        if component is not None:
            down = chances[component, 1]
        # A link weighs q if its ends are on unlike sides. The source never changes its side.
        weights = np.array([[1, down], [down, 1]])
        if len(ends) == 1:
            weights = weights[0]
        is_counted_here = [bus in uncounted for bus in ends]
        leaves.append(_Message(ends, weights * _counts(*is_counted_here)[:terms]))
        uncounted.difference_update(ends)
    nothing = _Message((), np.eye(terms)[0])
    seen = tree.pass_messages(leaves, nothing, partial(_join, budget), island.loads.values())
    bounds = {}
    for load, bus in island.loads.items():
        weights, unlike = seen[bus].weights[[0, -1]]
        chance_away = weights[1] / weights.sum()
        bounds[load] = float(2 * (unlike[1] * (1 + _ROUNDING) - unlike.sum() * chance_away))
    return bounds


@cache
def _counts(*is_counted: bool) -> Vector:
    """The factors 1, A, F and A·F of a link, for each way of putting its ends on the two sides."""
    away = np.tensordot(np.array(is_counted, float), np.indices((2,) * len(is_counted)), 1)
    fed = sum(is_counted) - away
    return np.array([np.ones_like(away), away, fed, away * fed])


def _join(budget: Budget, left: _Message, right: _Message, border: Border) -> _Message:
    """The message of two parts together: a product of matrices, which sums over the buses that leave."""
    kept, summed, rows = [], [], []
    for bus in left.border:
        if bus in right.border and bus in border:
            kept.append(bus)
        elif bus in right.border:
            summed.append(bus)
        elif bus in border:
            rows.append(bus)
    columns = [bus for bus in right.border if bus in border and bus not in left.border]
    first, second = _as_matrices(left, kept, rows, summed), _as_matrices(right, kept, summed, columns)
    multiply = np.matmul if summed else np.multiply
    # The counts of the two parts add up.
    product = multiply(first[0], second)
    product[1::2] += multiply(first[1], second[::2])
    if len(first) > 2:
        product[2:] += multiply(first[2], second[:2])
        product[3] += multiply(first[3], second[0])
    budget.charge(_JOIN_STEPS + _STEPS_PER_WEIGHT * (first.size + second.size + product.size))
    buses = (*kept, *rows, *columns)
    return _Message(buses, product.reshape(-1, *(2,) * len(buses)))


def _as_matrices(message: _Message, *groups: list[int]) -> Vector:
    """A message's weights with an axis for each group of buses, and summed over the buses in none."""
    axes = []
    shape = [len(message.weights)]
    for group in groups:
        shape.append(2 ** len(group))
        for bus in group:
            axes.append(1 + message.border.index(bus))
    other_axes = [axis for axis in range(1, message.weights.ndim) if axis not in axes]
    weights = message.weights.transpose(0, *axes, *other_axes).reshape(*shape, -1)
    if other_axes:
        return np.asarray(weights.sum(axis=-1))
    return weights[..., 0]
