"""The calculation for listed paths, by Shannon's expansion.

Decide the components one at a time. A state is what is left to decide: the paths that are not yet broken,
less the components known to work. Equal states are merged, which keeps their number small.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .budget import Budget
from .recorded_calculation import ONE, Calculation, Pairs, Vector
from .routes import Path

_State = frozenset[int]  # Each path is a bit mask of its components.
_SUPPLIED: _State = frozenset({0})
# Stands for every state that the budget did not allow to be followed.
_UNKNOWN: _State = frozenset({0, -1})


def factor(load: str, paths: Sequence[Path], budget: Budget) -> Calculation:
    """The exact calculation for a load with these paths. Raises OverBudgetError if it is too large."""
    calculation, value = Calculation(), ONE
    bit_of, states = _start(paths)
    for component, bit in bit_of.items():
        states, pairs = _merge([_decide(state, bit, budget.spend) for state in states])
        value = calculation.step(value, calculation.component(component), pairs)
    calculation.output(load, value, np.array([not state for state in states]))
    return calculation


def factor_likeliest(
    load: str, paths: Sequence[Path], chances: Vector, steps: float
) -> tuple[Calculation, float, float]:
    """Follows only the likeliest states. Gives the lower bound's calculation, and both bounds."""
    calculation, value, budget = Calculation(), ONE, Budget(0)
    likelihoods: Vector = np.ones(1)
    bit_of, states = _start(paths)
    for component, bit in bit_of.items():
        # A state that is lost or supplied stays so. Any other is unknown, unless the budget reaches it.
        outcomes = [(_UNKNOWN, _UNKNOWN)] * len(states)
        for index, state in enumerate(states):
            if state <= _SUPPLIED:
                outcomes[index] = (state, state)
        budget.left = max(0, budget.left) + steps / len(bit_of)
        for index in np.argsort(-likelihoods.astype(np.float32), kind="stable").tolist():
            if states[index] and 0 not in states[index] and budget.left >= 0:
                outcomes[index] = _decide(states[index], bit, budget.charge)
        states, pairs = _merge(outcomes)
        value = calculation.step(value, calculation.component(component), pairs)
        likelihoods = pairs.apply(likelihoods, chances[component])
    is_lost = np.array([not state for state in states])
    is_supplied = np.array([state == _SUPPLIED for state in states])
    calculation.output(load, value, is_lost)
    return calculation, float(likelihoods[is_lost].sum()), float(likelihoods[~is_supplied].sum())


def _start(paths: Sequence[Path]) -> tuple[dict[int, int], list[_State]]:
    """A bit for each component, in the order of deciding them, and the state before any is decided."""
    bit_of: dict[int, int] = {}
    masks = []
    for path in paths:
        mask = 0
        for component in path:
            mask |= bit_of.setdefault(component, 1 << len(bit_of))
        masks.append(mask)
    return bit_of, [frozenset(masks)]


def _merge(outcomes: Sequence[tuple[_State, _State]]) -> tuple[list[_State], Pairs]:
    """The distinct states after a decision, and which of them each state leads to if up and if down."""
    following: dict[_State, int] = {}
    into = []
    for if_up, if_down in outcomes:
        into.append(following.setdefault(if_up, len(following)))
        into.append(following.setdefault(if_down, len(following)))
    state, is_down = np.divmod(np.arange(len(into)), 2)
    return list(following), Pairs(state, is_down, np.array(into), len(following))


def _decide(state: _State, bit: int, spend: Callable[[float], None]) -> tuple[_State, _State]:
    """What is left if the component works, and if it fails."""
    shortened = [path ^ bit for path in state if path & bit]
    spend(10 + len(state) * (2 + len(shortened) / 4))
    if not shortened:
        return state, state
    others = [path for path in state if not path & bit]
    # A path that holds all of a shortened one adds nothing any more.
    minimal = [path for path in others if not any(short & path == short for short in shortened)]
    return frozenset(shortened + minimal), frozenset(others)
