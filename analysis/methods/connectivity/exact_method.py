"""The exact calculation for an island of a graph, recorded so that it can be run again.

A message holds a probability for each state of a part's border. Joining two messages pairs every state of
one with every state of the other. A bus that can fail is up or down in each state of each part that touches
it; only pairs that agree are joined, and its own leaf supplies the probability, once.
"""

from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from . import border_states
from .border_states import Layout, Reach
from .budget import Budget
from .elimination_order import Border, Tree
from .islands import Island, Link
from .recorded_calculation import ONE, Calculation, Pairs, compact

# From two values (up, down): that of the two in series, and in parallel.
_BOTH_UP = Pairs(np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), np.array([0, 1, 1, 1]), 2)
_EITHER_UP = Pairs(np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), np.array([0, 0, 0, 1]), 2)


class _Message(NamedTuple):
    border: Border
    reach: Reach
    value: int


class Recorder:
    """Records calculations within one budget, counted in pairs of states.

    Grids repeat small shapes, such as spurs and chains, so each kind of join is worked out only once.
    """

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._joins: dict[tuple[int, int, Layout], tuple[Reach, Pairs]] = {}
        self._known: dict[tuple[int, bytes], Reach] = {}

    def record(self, island: Island, tree: Tree) -> Calculation:
        """The calculation that gives the reliability of every load of the island."""
        calculation = Calculation()
        leaves = [_branch(calculation, branch, island) for branch in island.branches]
        for bus, groups in island.failing.items():
            leaves.append(_Message((bus,), border_states.OF_BUS, _bus_state(calculation, groups)))
        nothing = _Message((), border_states.OF_NOTHING, ONE)
        seen = tree.pass_messages(leaves, nothing, partial(self._join, calculation), island.loads.values())
        for load, bus in island.loads.items():
            calculation.output(load, seen[bus].value, border_states.is_unfed(seen[bus].reach))
        return calculation

    def _join(self, calculation: Calculation, left: _Message, right: _Message, border: Border) -> _Message:
        """The message of two parts together, as seen from this border."""
        layout = Layout.of(left.border, right.border, border)
        # Equal sets of states are one object, which lives as long as the recorder.
        key = (id(left.reach), id(right.reach), layout)
        if key not in self._joins:
            self._joins[key] = self._work_out(left.reach, right.reach, layout)
        reach, pairs = self._joins[key]
        return _Message(border, reach, calculation.step(left.value, right.value, pairs))

    def _work_out(self, left: Reach, right: Reach, layout: Layout) -> tuple[Reach, Pairs]:
        """The states of two parts together, and the pairs of their own states that lead to each."""
        self.budget.spend(left.shape[1] * right.shape[1] / 16)
        agree = border_states.agreeing(left, right, layout)
        self.budget.spend(np.count_nonzero(agree) * max(1, layout.size**2 / 64))
        lefts, rights = map(compact, agree.nonzero(), agree.shape)
        reach, into = border_states.join(left, right, lefts, rights, layout)
        reach = self._known.setdefault((len(reach), reach.tobytes()), reach)
        return reach, Pairs(lefts, rights, compact(into, reach.shape[1]), reach.shape[1])


def _bus_state(calculation: Calculation, groups: list[list[int]]) -> int:
    """The value (up, down) of a bus that needs one working component of each group."""
    either = partial(calculation.step, pairs=_EITHER_UP)
    both = partial(calculation.step, pairs=_BOTH_UP)
    group_states = [reduce(either, map(calculation.component, group)) for group in groups]
    return reduce(both, group_states)


def _branch(calculation: Calculation, branch: Link, island: Island) -> _Message:
    """The message of one link. Its states are working and failed in turn."""
    reach = border_states.of_branch(tuple(end in island.failing for end in branch.ends), branch.directed)
    count = reach.shape[1]
    if branch.component is None:
        working = np.arange(0, count, 2)
        value = calculation.regroup(ONE, np.zeros_like(working), working, count)
    else:
        value = calculation.component(branch.component)
        if count > 2:
            value = calculation.regroup(value, np.arange(count) % 2, np.arange(count), count)
    return _Message(branch.ends, reach, value)
