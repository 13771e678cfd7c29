"""Guaranteed bounds for an island that is too hard for the exact method.

The messages are those of the exact method, but a join works out only its most probable pairs of states. The
probability of the rest goes to one extreme state: nothing connected, which can only harm a load, or every
bus fed, which can only help it. One pass of each kind encloses the true value. A far-off simplification
hardly matters to a load, so even a tiny unreliability can get close bounds.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from . import border_states
from .border_states import Layout, Reach
from .calculation import Indices, Pairs, Vector
from .elimination import Border, Tree
from .islands import Island

_CLOSE_ENOUGH = 1e-9


class _Message(NamedTuple):
    border: Border
    reach: Reach
    chances: Vector


def enclose(island: Island, tree: Tree, chances: Vector, pairs: float) -> dict[str, tuple[float, float]]:
    """Each load's unreliability at best and at worst. No bus of the island may be able to fail."""
    # A small effort is often enough.
    for effort in (pairs / 10, pairs):
        low, high = (_unreliability(island, tree, chances, effort, hopeful) for hopeful in (True, False))
        if all(low[load] >= high[load] * (1 - _CLOSE_ENOUGH) for load in low):
            break
    return {load: (low[load], high[load]) for load in low}


def _unreliability(
    island: Island, tree: Tree, chances: Vector, pairs: float, hopeful: bool
) -> dict[str, float]:
    leaves = [
        _Message(
            branch.ends,
            border_states.of_branch((False,) * len(branch.ends), branch.directed),
            np.array([1.0, 0.0]) if branch.component is None else chances[branch.component],
        )
        for branch in island.branches
    ]
    # Only the joins with long borders use up their allowance.
    costly = sum(len(border) ** 2 / 32 for border in tree.borders if len(border) > 3)
    join = partial(_join, limit=int(min(1e6, max(4, pairs / 3 / max(1, costly)))), hopeful=hopeful)
    seen = tree.pass_messages(
        leaves, _Message((), border_states.OF_NOTHING, np.ones(1)), join, island.loads.values()
    )
    return {
        load: float(seen[bus].chances[~seen[bus].reach[0, 1]].sum()) for load, bus in island.loads.items()
    }


def _join(left: _Message, right: _Message, border: Border, *, limit: int, hopeful: bool) -> _Message:
    lefts, rights, rest = _likeliest_pairs(left.chances, right.chances, limit)
    reach, into = border_states.join(
        left.reach, right.reach, lefts, rights, Layout.of(left.border, right.border, border)
    )
    chances = Pairs(lefts, rights, into, reach.shape[2]).apply(left.chances, right.chances)
    if rest:
        extreme = np.eye(len(reach), dtype=bool)
        extreme[0, 1:] = hopeful
        reach, chances = np.dstack([reach, extreme]), np.append(chances, rest)
    return _Message(border, reach, chances)


def _likeliest_pairs(left: Vector, right: Vector, limit: int) -> tuple[Indices, Indices, float]:
    """About `limit` pairs with the largest products, and the sum of all the other products."""
    if len(left) * len(right) <= limit:
        return *np.divmod(np.arange(len(left) * len(right)), len(right)), 0.0
    order = np.argsort(-right, kind="stable")
    with np.errstate(divide="ignore"):
        left_cost, right_cost = -np.log(left), -np.log(right[order])
    low = left_cost.min() + right_cost[0]
    high, partners = low + 100, np.zeros(len(left), np.intp)
    partners[left.argmax()] = 1
    for _ in range(12):
        middle = (low + high) / 2
        within = np.searchsorted(right_cost, middle - left_cost)
        if within.sum() <= limit:
            low, partners = middle, within
        else:
            high = middle
    lefts = np.repeat(np.arange(len(left)), partners)
    rights = order[np.arange(len(lefts)) - np.repeat(partners.cumsum() - partners, partners)]
    beyond = np.append(right[order][::-1].cumsum()[::-1], 0.0)
    return lefts, rights, float((left * beyond[partners]).sum())
