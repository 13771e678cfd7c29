"""A calculation that leaves out improbable states, and errs to one side only.

The messages are those of the exact method, but a join works out only its most probable pairs of states. The
probability of the rest goes to one extreme state: every bus fed, which can only help a load, or nothing
connected, which can only harm it.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from . import border_states
from .border_states import Layout, Reach
from .budget import Budget
from .elimination_order import Border, Tree
from .islands import Island
from .recorded_calculation import ONE, Calculation, Indices, Pairs, Vector, add_up, compact

# States are ranked in levels of chance, so many to each factor of e. That is much quicker than sorting pairs.
_LEVELS_PER_E_FOLD = 2
_SMALL_JOIN = 300  # Up to so many pairs, choosing costs more than it saves.
# What a join costs besides its pairs, in steps: when a like one was worked out before, and when not.
_KNOWN_JOIN_STEPS = 300
_NEW_JOIN_STEPS = 3000
# Makes the value (1, 0) of a link that never fails.
_WORKS = Pairs(np.array([0]), np.array([0]), np.array([0]), 2)


class Effort(NamedTuple):
    """A join leaves out the pairs below `least_chance`, and all but the likeliest `most_pairs`."""

    least_chance: float
    most_pairs: int


class Unreliability(NamedTuple):
    total: float
    from_pruning: float  # Known only for an upper bound.


class _Message(NamedTuple):
    border: Border
    reach: Reach
    value: int
    chances: Vector
    unpruned: Vector  # The part of `chances` that has never been through an extreme state.


@dataclass(frozen=True, slots=True)
class _PrunedPairs(Pairs):
    """The pairs whose levels add up to `cutoff` or more are not listed, and all go to the last entry."""

    left_levels: Indices
    right_levels: Indices
    cutoff: int

    def apply(self, left: Vector, right: Vector) -> Vector:
        result = Pairs.apply(self, left, right).astype(float, copy=False)
        result[-1] = (left * self._left_out(self.left_levels, self.right_levels, right)).sum()
        return result

    def backwards(self, weights: Vector, left: Vector, right: Vector) -> tuple[Vector, Vector]:
        by_left, by_right = Pairs.backwards(self, weights, left, right)
        by_left += np.outer(self._left_out(self.left_levels, self.right_levels, right), weights[-1])
        by_right += np.outer(self._left_out(self.right_levels, self.left_levels, left), weights[-1])
        return by_left, by_right

    def _left_out(self, levels: Indices, other_levels: Indices, other: Vector) -> Vector:
        """For each state, the chance of the other part's states that it is not paired with."""
        return add_up(other_levels, other, self.cutoff + 1)[::-1].cumsum().take(levels)


class Pruner:
    """Records pruned calculations, and charges their work to a budget."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._small_joins: dict[tuple[bytes, bytes, Layout], tuple[Reach, Pairs]] = {}

    def record(
        self, island: Island, tree: Tree, chances: Vector, effort: Effort, *, hopeful: bool
    ) -> tuple[Calculation, dict[str, Unreliability]]:
        """The pruned calculation for an island where no bus can fail, and each load's unreliability by it.

        It gives lower bounds if `hopeful`, and else upper bounds.
        """
        calculation = Calculation()
        works = calculation.step(ONE, ONE, _WORKS)
        leaves = []
        for ends, component, directed in island.branches:
            if component is None:
                value, up_and_down = works, np.array([1.0, 0.0])
            else:
                value, up_and_down = calculation.component(component), chances[component]
            reach = border_states.of_branch((False,) * len(ends), directed)
            leaves.append(_Message(ends, reach, value, up_and_down, up_and_down))
        nothing = _Message((), border_states.OF_NOTHING, ONE, np.ones(1), np.ones(1))
        join = partial(self._join, calculation, effort, hopeful)
        seen = tree.pass_messages(leaves, nothing, join, island.loads.values())
        lost = {}
        for load, bus in island.loads.items():
            is_unfed = border_states.is_unfed(seen[bus].reach)
            calculation.output(load, seen[bus].value, is_unfed)
            total = float(seen[bus].chances[is_unfed].sum())
            unpruned = float(seen[bus].unpruned[is_unfed].sum())
            lost[load] = Unreliability(total, total - unpruned)
        return calculation, lost

    def _join(
        self,
        calculation: Calculation,
        effort: Effort,
        hopeful: bool,
        left: _Message,
        right: _Message,
        border: Border,
    ) -> _Message:
        """The message of two parts together: from all pairs of states if they are few, else the likeliest."""
        layout = Layout.of(left.border, right.border, border)
        if len(left.chances) * len(right.chances) <= min(_SMALL_JOIN, effort.most_pairs):
            reach, pairs = self._join_all(left.reach, right.reach, layout)
        else:
            reach, pairs = self._join_likeliest(left, right, layout, effort)
            reach = np.concatenate([reach, border_states.extreme(len(border), fed=hopeful)], axis=1)
        value = calculation.step(left.value, right.value, pairs)
        chances = pairs.apply(left.chances, right.chances)
        is_whole = type(pairs) is Pairs and left.unpruned is left.chances and right.unpruned is right.chances
        unpruned = chances if hopeful or is_whole else Pairs.apply(pairs, left.unpruned, right.unpruned)
        return _Message(border, reach, value, chances, unpruned)

    def _join_all(self, left: Reach, right: Reach, layout: Layout) -> tuple[Reach, Pairs]:
        """Join every pair of states. The answer is kept, as grids repeat small shapes."""
        self.budget.charge(_KNOWN_JOIN_STEPS)
        key = (left.tobytes(), right.tobytes(), layout)
        if key not in self._small_joins:
            self.budget.charge(_NEW_JOIN_STEPS / 2)
            lefts, rights = np.divmod(np.arange(left.shape[1] * right.shape[1]), right.shape[1])
            reach, into = border_states.join(left, right, lefts, rights, layout)
            self._small_joins[key] = reach, Pairs(lefts, rights, into, reach.shape[1])
        return self._small_joins[key]

    def _join_likeliest(
        self, left: _Message, right: _Message, layout: Layout, effort: Effort
    ) -> tuple[Reach, Pairs]:
        """Join only the likeliest pairs. A state's level is minus the logarithm of its chance, so a pair's
        level is the sum of two.
        """
        cutoff = 1 + int(-_LEVELS_PER_E_FOLD * math.log(effort.least_chance))
        left_levels = _levels(left.chances, effort.least_chance)
        right_levels = _levels(right.chances, effort.least_chance)
        # Lower the cutoff until the pairs below it are few enough.
        right_counts = np.bincount(right_levels, minlength=cutoff)
        pairs_up_to = np.convolve(np.bincount(left_levels), right_counts)[:cutoff].cumsum()
        cutoff = int(pairs_up_to.searchsorted(effort.most_pairs, side="right"))
        left_levels, right_levels = np.minimum(left_levels, cutoff), np.minimum(right_levels, cutoff)
        # Pair each left state with as many of the likeliest right states as keep the sum below the cutoff.
        partners = np.append(0, right_counts[:cutoff].cumsum())[::-1].take(left_levels)
        lefts = np.arange(len(partners)).repeat(partners)
        ranks = np.arange(len(lefts)) - (partners.cumsum() - partners).take(lefts)
        rights = right_levels.argsort(kind="stable").take(ranks)
        self.budget.charge(_NEW_JOIN_STEPS + len(lefts) * (0.5 + layout.size / 12))
        reach, into = border_states.join(left.reach, right.reach, lefts, rights, layout)
        size = reach.shape[1] + 1
        listed = compact(lefts, len(left_levels)), compact(rights, len(right_levels)), compact(into, size)
        return reach, _PrunedPairs(*listed, size, left_levels, right_levels, cutoff)


def _levels(chances: Vector, least: float) -> Indices:
    return (np.log(np.maximum(chances, least / 2)) * -_LEVELS_PER_E_FOLD).astype(np.int16)
