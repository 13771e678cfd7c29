"""The plan: which projects, in what order, what came next, and what other budgets would save."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .appraisal import Appraisal, Goal
from .exact_search import best_of_all, best_of_groups
from .projects import NOTHING, ProjectSet
from .screening import LEAST_COST, Screen
from .swap_search import best_by_swaps

# How the set was found.
EXACT, GROUPS, SWAPS, RANKING = "exact", "groups", "swaps", "ranking"

# A project must save this share of today's loss to be chosen, by each of the ways of choosing.
_LEAST_SHARE_EXACT, _LEAST_SHARE_BY_SWAPS, _LEAST_SHARE_IN_RANKING = 1e-8, 1e-4, 5e-3
LONGEST_RANKING = 10
# An exact search may take this many times the work of one by swaps, if there are no more projects than this.
_MORE_FOR_EXACT, _FEW_PROJECTS = 20, 12
# At each step of an order, so many of the moves that screen best are judged.
_JUDGED_FOR_A_STEP = 4
# The guessed relief of overloads is checked for so many projects. That of the rest is scaled by the share.
_CHECKED_RELIEFS, _UNCHECKED_SHARE = 8, 0.25
_RUNNERS_UP = 8
_SHARES_OF_BUDGET = (0.25, 0.5, 0.75, 1.5, 2.0)


class Plan(NamedTuple):
    # The projects in the order of building.
    order: list[int]
    search: str
    goal: Goal

    @property
    def chosen(self) -> ProjectSet:
        return frozenset(self.order)


def make_plan(appraisal: Appraisal, goal: Goal, seconds: float, *, exact: bool = True) -> Plan:
    """The best set for the goal, with about so many seconds of search.

    Where neither a budget nor a price ends the list and the projects are many, it is a ranking.
    """
    today_mwh = appraisal.today_mwh
    if exact:
        goal = replace(goal, negligible_mwh=_LEAST_SHARE_EXACT * today_mwh)
        exact_seconds = seconds * (_MORE_FOR_EXACT if len(appraisal.projects) <= _FEW_PROJECTS else 1)
        for name, search in ((EXACT, best_of_all), (GROUPS, best_of_groups)):
            chosen = search(appraisal, goal, exact_seconds)
            if chosen is not None:
                return Plan(_building_order(appraisal, chosen, seconds), name, goal)
    is_endless = math.isinf(goal.budget) and goal.worth_per_mwh is None
    if is_endless and len(appraisal.projects) > _FEW_PROJECTS:
        return make_ranking(appraisal, seconds)
    _check_reliefs(appraisal, goal, seconds / 2)
    goal = replace(goal, negligible_mwh=_LEAST_SHARE_BY_SWAPS * today_mwh)
    chosen = best_by_swaps(appraisal, goal, seconds)
    return Plan(_building_order(appraisal, chosen, seconds / 2), SWAPS, goal)


def make_ranking(appraisal: Appraisal, seconds: float) -> Plan:
    """Step by step, the project that saves most for its cost once those before it are built."""
    goal = Goal(negligible_mwh=_LEAST_SHARE_IN_RANKING * appraisal.today_mwh)
    _check_reliefs(appraisal, goal, seconds / 2)
    order: list[int] = []
    while len(order) < LONGEST_RANKING:
        screen = Screen(appraisal, frozenset(order))
        worthwhile = []
        for number in screen.best_moves(goal, _JUDGED_FOR_A_STEP, for_its_cost=True):
            if appraisal.saved_mwh(screen.moves[number], screen.built) > goal.negligible_mwh:
                worthwhile.append(screen.moves[number])
        if not worthwhile:
            break
        order += sorted(_best_for_its_cost(appraisal, worthwhile, screen.built))
    return Plan(order, RANKING, goal)


def _check_reliefs(appraisal: Appraisal, goal: Goal, seconds: float) -> None:
    """Solve the power flows with each of the projects that seem to relieve overloads most."""
    if not (appraisal.overloads and appraisal.outcome(NOTHING).overloads):
        return
    deadline = appraisal.spent_seconds + seconds
    checked: set[int] = set()
    while appraisal.spent_seconds < deadline:
        screen = Screen(appraisal, NOTHING)
        leading: list[int] = []
        for for_its_cost in (True, False):
            for number in screen.best_moves(goal, _CHECKED_RELIEFS, for_its_cost=for_its_cost):
                leading += screen.moves[number] - checked
        if not leading:
            return
        appraisal.overloads.learn(leading[0])
        checked.add(leading[0])
    appraisal.overloads.distrust_guesses(frozenset(checked), _UNCHECKED_SHARE)


def _best_for_its_cost(appraisal: Appraisal, moves: list[ProjectSet], built: ProjectSet) -> ProjectSet:
    def saved_for_cost(move: ProjectSet) -> float:
        return appraisal.saved_mwh(move, built) / max(appraisal.builder.cost(move), LEAST_COST)

    return max(moves, key=saved_for_cost)


def _building_order(appraisal: Appraisal, chosen: ProjectSet, seconds: float) -> list[int]:
    """At each step, what saves most for its cost. Once the time is spent, screening alone decides."""
    deadline = appraisal.spent_seconds + seconds
    order: list[int] = []
    while len(order) < len(chosen):
        screen = Screen(appraisal, frozenset(order))
        scores = screen.savings_mwh() / np.maximum(screen.costs, LEAST_COST)
        moves = [screen.moves[number] for number in np.argsort(-scores, kind="stable")]
        moves = [move for move in moves if move <= chosen] or [chosen - screen.built]
        judged = _JUDGED_FOR_A_STEP if appraisal.spent_seconds < deadline else 1
        order += sorted(_best_for_its_cost(appraisal, moves[:judged], screen.built))
    return order


def runners_up(appraisal: Appraisal, plan: Plan) -> list[ProjectSet]:
    """The moves outside the plan that save most for their cost: by themselves, and after the plan."""
    moves: dict[ProjectSet, None] = {}
    for built, count in ((NOTHING, _RUNNERS_UP - 3), (plan.chosen, _RUNNERS_UP)):
        screen = Screen(appraisal, built)
        for number in screen.best_moves(Goal(), len(plan.order) + _RUNNERS_UP, for_its_cost=True):
            if len(moves) < count and screen.moves[number].isdisjoint(plan.chosen):
                moves[screen.moves[number]] = None
    return list(moves)


def savings_by_budget(appraisal: Appraisal, plan: Plan) -> list[ProjectSet]:
    """Of all sets judged, each that saves more than every cheaper one. Some other budgets are tried first."""
    screen = Screen(appraisal, NOTHING)
    budget = plan.goal.budget
    if math.isinf(budget):
        budget = appraisal.builder.cost(plan.order)
    for share in _SHARES_OF_BUDGET:
        goal = Goal(share * budget, negligible_mwh=plan.goal.negligible_mwh)
        appraisal.outcome(screen.filled(goal)[0])
    least_step_mwh = _LEAST_SHARE_BY_SWAPS * appraisal.today_mwh
    curve = [NOTHING]
    by_cost = sorted(
        appraisal.outcomes, key=lambda each: (appraisal.builder.cost(each), -appraisal.saved_mwh(each))
    )
    for chosen in by_cost:
        further_mwh = appraisal.saved_mwh(chosen) - appraisal.saved_mwh(curve[-1])
        if further_mwh > least_step_mwh or (chosen == plan.chosen and further_mwh > 0):
            curve.append(chosen)
    return curve
