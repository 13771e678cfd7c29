"""How often each project is chosen when the failure rates are drawn from their intervals."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from analysis.methods.capacity.grid_arrays import Floats

from .appraisal import Appraisal, Goal
from .planning import RANKING, Plan
from .projects import NOTHING, Loss, ProjectSet
from .screening import Screen

DRAWS = 200
# In so many of the draws, screening proposes a set. Each draw then chooses among the best sets judged.
_PROPOSING_DRAWS, _MOST_RIVALS = 40, 60
# How many times its cost the last step of a ranking is taken to be worth.
_LAST_STEP_RETURN = 4
_DEVIATIONS_IN_95_PERCENT = 3.92
# An interval that starts at 0 is taken to start at this share of its end.
_LEAST_LOW_SHARE = 0.01


class _Draws:
    """Factors on the failure rates: lognormal with a mean of 1, and as wide as the 95% intervals."""

    def __init__(self, intervals: Mapping[str, tuple[float, float]]) -> None:
        random = np.random.default_rng(0)
        self._factors = {}
        for name, (low, high) in sorted(intervals.items()):
            spread = np.log(high / max(low, _LEAST_LOW_SHARE * high)) / _DEVIATIONS_IN_95_PERCENT
            self._factors[name] = random.lognormal(-(spread**2) / 2, spread, DRAWS)
        self._of_event: dict[tuple[str, ...], Floats] = {}

    def mwh(self, loss: Loss) -> Floats:
        """A loss in each draw. Lines trip together in proportion to the mean of their rates."""
        mwh = np.full(DRAWS, loss.mwh)
        for event in loss.events:
            if event not in self._of_event:
                factors = [self._factors.get(name, np.ones(DRAWS)) for name in event]
                self._of_event[event] = np.mean(factors, axis=0)
            mwh *= self._of_event[event]
        return mwh

    def total_mwh(self, losses: Iterable[Loss]) -> Floats:
        return sum(map(self.mwh, losses), np.zeros(DRAWS))


def shares_chosen(
    appraisal: Appraisal, plan: Plan, intervals: Mapping[str, tuple[float, float]], seconds: float
) -> dict[int, float]:
    """For each project that is ever chosen, the share of the draws in which it is."""
    draws, goal = _Draws(intervals), _goal_behind(appraisal, plan)
    _judge_proposals(appraisal, goal, draws, seconds)
    affordable = [chosen for chosen in appraisal.outcomes if goal.affords(appraisal.builder.cost(chosen))]
    affordable.sort(key=lambda chosen: goal.rank(appraisal, chosen), reverse=True)
    rivals = list(dict.fromkeys([plan.chosen, *affordable[:_MOST_RIVALS], NOTHING]))
    # Most loads have the very same figures in many sets.
    of_load: dict[int, Floats] = {}
    merits = []
    for chosen in rivals:
        outcome = appraisal.outcome(chosen)
        lost_mwh = draws.total_mwh(outcome.overloads)
        for load in outcome.loads.values():
            if id(load) not in of_load:
                of_load[id(load)] = draws.total_mwh(load.losses)
            lost_mwh += of_load[id(load)]
        merits.append(goal.merit(0, appraisal.builder.cost(chosen), len(chosen)) - lost_mwh)
        appraisal.spend(0)
    times = Counter[int]()
    for winner in np.argmax(merits, axis=0):
        times.update(rivals[winner])
    return {position: count / DRAWS for position, count in times.items()}


def _goal_behind(appraisal: Appraisal, plan: Plan) -> Goal:
    """A ranking has no goal but its end. The price at which its last step would pay well stands for one."""
    if plan.search != RANKING or not plan.order:
        return plan.goal
    last = frozenset(plan.order[-1:])
    saved_mwh = appraisal.saved_mwh(last, plan.chosen - last)
    if saved_mwh <= 0:
        return plan.goal
    return replace(plan.goal, worth_per_mwh=_LAST_STEP_RETURN * appraisal.builder.cost(last) / saved_mwh)


def _judge_proposals(appraisal: Appraisal, goal: Goal, draws: _Draws, seconds: float) -> None:
    """Judge the sets that screening picks with other rates, the most frequent first."""
    screen = Screen(appraisal, NOTHING)
    drawn_mwh = np.array([draws.mwh(loss) for loss in screen.losses]).reshape(-1, DRAWS)
    proposals = Counter[ProjectSet]()
    for draw in range(_PROPOSING_DRAWS):
        chosen, _saved_mwh = screen.filled(goal, mwh=drawn_mwh[:, draw], for_its_cost=draw % 4 > 0)
        proposals[chosen] += 1
    deadline = appraisal.spent_seconds + seconds
    for chosen, _count in proposals.most_common():
        if appraisal.spent_seconds < deadline:
            appraisal.outcome(chosen)
