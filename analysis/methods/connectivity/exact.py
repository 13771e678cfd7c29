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
from .calculation import ONE, Calculation, Indices, Pairs
from .elimination import Border, Tree
from .islands import Branch, Island

_BOTH_UP = Pairs(np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), np.array([0, 1, 1, 1]), 2)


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
        calculation = Calculation()
        leaves = [_branch(calculation, branch, island) for branch in island.branches]
        for bus, components in island.failing.items():
            up = reduce(partial(calculation.step, pairs=_BOTH_UP), map(calculation.component, components))
            leaves.append(_Message((bus,), border_states.OF_BUS, up))
        nothing = _Message((), border_states.OF_NOTHING, ONE)
        seen = tree.pass_messages(leaves, nothing, partial(self._join, calculation), island.loads.values())
        for load, bus in island.loads.items():
            unfed = (~seen[bus].reach[0, 1]).astype(np.intp)
            calculation.outputs[load] = _regroup(
                calculation, seen[bus].value, np.arange(len(unfed)), unfed, 2
            )
        return calculation

    def _join(self, calculation: Calculation, left: _Message, right: _Message, border: Border) -> _Message:
        layout = Layout.of(left.border, right.border, border)
        # Equal sets of states are one object, which lives as long as the recorder.
        key = (id(left.reach), id(right.reach), layout)
        if key not in self._joins:
            self._joins[key] = self._work_out(left.reach, right.reach, layout)
        reach, pairs = self._joins[key]
        return _Message(border, reach, calculation.step(left.value, right.value, pairs))

    def _work_out(self, left: Reach, right: Reach, layout: Layout) -> tuple[Reach, Pairs]:
        self.budget.spend(left.shape[2] * right.shape[2] / 16)
        agree = border_states.agreeing(left, right, layout)
        self.budget.spend(np.count_nonzero(agree) * max(1, layout.size**2 / 64))
        lefts, rights = map(_compact, agree.nonzero())
        reach, into = border_states.join(left, right, lefts, rights, layout)
        reach = self._known.setdefault((len(reach), np.packbits(reach).tobytes()), reach)
        return reach, Pairs(lefts, rights, _compact(into), reach.shape[2])


def _compact(indices: Indices) -> Indices:
    """Long lists are kept small; short ones stay in the type that NumPy indexes fastest with."""
    return indices if len(indices) < 10_000 else indices.astype(np.min_scalar_type(indices.max()))


def _regroup(calculation: Calculation, value: int, entries: Indices, into: Indices, size: int) -> int:
    return calculation.step(value, ONE, Pairs(entries, np.zeros_like(entries), into, size))


def _branch(calculation: Calculation, branch: Branch, island: Island) -> _Message:
    reach = border_states.of_branch(tuple(end in island.failing for end in branch.ends), branch.directed)
    count = reach.shape[2]
    if branch.component is None:
        working = np.arange(0, count, 2)
        value = _regroup(calculation, ONE, np.zeros_like(working), working, count)
    else:
        value = calculation.component(branch.component)
        if count > 2:
            value = _regroup(calculation, value, np.arange(count) % 2, np.arange(count), count)
    return _Message(branch.ends, reach, value)
