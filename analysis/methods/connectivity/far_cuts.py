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
from .calculation import Vector
from .elimination import Border, Tree
from .islands import Island

MAX_BORDER = 19
_JOIN_STEPS, _STEPS_PER_WEIGHT = 700, 0.2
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
    """For each load t, the bound summed over every v of the ring, and `from_ring` every u of it too.

    Otherwise u is the source.
    """
    leaves, uncounted, terms = [], set(ring), 4 if from_ring else 2
    for ends, component, _ in island.branches:
        down = 0.0 if component is None else chances[component, 1]
        weights = np.array([1, down] if len(ends) == 1 else [[1, down], [down, 1]])
        leaves.append(_Message(ends, weights * _counts(*(bus in uncounted for bus in ends))[:terms]))
        uncounted.difference_update(ends)
    nothing = _Message((), np.eye(terms)[0])
    seen, bounds = tree.pass_messages(leaves, nothing, partial(_join, budget), island.loads.values()), {}
    for load, bus in island.loads.items():
        weights, unlike = seen[bus].weights[[0, -1]]
        bounds[load] = float(2 * (unlike[1] * (1 + _ROUNDING) - unlike.sum() * (weights[1] / weights.sum())))
    return bounds


@cache
def _counts(*is_counted: bool) -> Vector:
    away = np.tensordot(np.array(is_counted, float), np.indices((2,) * len(is_counted)), 1)
    fed = sum(is_counted) - away
    return np.array([np.ones_like(away), away, fed, away * fed])


def _join(budget: Budget, left: _Message, right: _Message, border: Border) -> _Message:
    shared = [bus for bus in left.border if bus in right.border]
    kept = [bus for bus in shared if bus in border]
    summed = [bus for bus in shared if bus not in border]
    rows = [bus for bus in left.border if bus in border and bus not in shared]
    columns = [bus for bus in right.border if bus in border and bus not in shared]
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
    """With an axis for each group of buses, and summed over those in none."""
    axes = [1 + message.border.index(bus) for group in groups for bus in group]
    others = [axis for axis in range(1, message.weights.ndim) if axis not in axes]
    shape = (len(message.weights), *(2 ** len(group) for group in groups), -1)
    weights = message.weights.transpose(0, *axes, *others).reshape(shape)
    return weights.sum(axis=-1) if others else weights[..., 0]
