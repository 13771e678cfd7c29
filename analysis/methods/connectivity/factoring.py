"""The exact calculation for listed paths, by Shannon's expansion.

Decide the components one at a time. A state is what is left to decide: the paths that are not yet broken,
less the components known to work. Equal states are merged, which keeps their number small.
"""

from collections.abc import Sequence

import numpy as np

from .budget import Budget
from .calculation import ONE, Calculation, Pairs
from .routes import Path

_State = frozenset[int]  # Each path is a bit mask of its components.
_SUPPLIED: _State = frozenset({0})


def factor(load: str, paths: Sequence[Path], budget: Budget) -> Calculation:
    calculation, value = Calculation(), ONE
    order = list(dict.fromkeys(component for path in paths for component in path))
    bit_of = {component: 1 << position for position, component in enumerate(order)}
    states = [frozenset(sum(map(bit_of.__getitem__, path)) for path in paths)]
    for component, bit in bit_of.items():
        following: dict[_State, int] = {}
        into = [
            following.setdefault(outcome, len(following))
            for state in states
            for outcome in _decide(state, bit, budget)
        ]
        pair = np.arange(len(into))
        pairs = Pairs(pair // 2, pair % 2, np.array(into), len(following))
        value, states = calculation.step(value, calculation.component(component), pairs), list(following)
    unfed = np.array([state != _SUPPLIED for state in states], np.intp)
    calculation.outputs[load] = calculation.step(
        value, ONE, Pairs(np.arange(len(unfed)), unfed * 0, unfed, 2)
    )
    return calculation


def _decide(state: _State, bit: int, budget: Budget) -> tuple[_State, _State]:
    """What is left if the component works, and if it fails."""
    shortened = [path ^ bit for path in state if path & bit]
    budget.spend(10 + len(state) * (2 + len(shortened) / 4))
    if not shortened:
        return state, state
    others = [path for path in state if not path & bit]
    minimal = [path for path in others if not any(short & path == short for short in shortened)]
    return frozenset(shortened + minimal), frozenset(others)
