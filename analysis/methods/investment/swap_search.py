"""A good set among many candidates: screening proposes sets, and the promising ones are judged whole."""

from collections.abc import Iterator
from itertools import combinations

from .appraisal import Appraisal, Goal
from .projects import NOTHING, ProjectSet
from .screening import Screen

# Each of so many moves starts a set, of those that save most and of those that save most for their cost.
_FIRST_MOVES = 8
# Of the sets proposed from one start, so many are judged at most.
_JUDGED_AT_FIRST, _JUDGED_IN_A_SWAP = 6, 3
# A proposal is judged if it would be the best set, were its further saving this much more than guessed.
_BENEFIT_OF_DOUBT = 1.05


def best_by_swaps(appraisal: Appraisal, goal: Goal, seconds: float) -> ProjectSet:
    """Fill the budget, then take out one project or two and fill it again, for as long as that helps."""
    deadline = appraisal.spent_seconds + seconds
    best = _best_from(appraisal, goal, NOTHING, NOTHING, _JUDGED_AT_FIRST)
    tried = {NOTHING}
    while appraisal.spent_seconds < deadline:
        kept = next((part for part in _parts(appraisal, best) if part not in tried), None)
        if kept is None:
            break
        tried.add(kept)
        best = _best_from(appraisal, goal, kept, best, _JUDGED_IN_A_SWAP)
    return best


def _parts(appraisal: Appraisal, chosen: ProjectSet) -> Iterator[ProjectSet]:
    """The set itself, then without each project, then without each pair. The costliest go first."""
    members = sorted(chosen, key=lambda position: (-appraisal.projects[position].cost, position))
    for count in range(3):
        for dropped in combinations(members, count):
            yield chosen.difference(dropped)


def _best_from(
    appraisal: Appraisal, goal: Goal, kept: ProjectSet, best: ProjectSet, most_judged: int
) -> ProjectSet:
    """The best of `best`, of `kept`, and of the sets that screening makes of `kept`."""
    screen = Screen(appraisal, kept)
    if goal.rank(appraisal, kept) > goal.rank(appraisal, best):
        best = kept
    hopes = {}
    for for_its_cost in (True, False):
        for first in screen.best_moves(goal, _FIRST_MOVES, for_its_cost=for_its_cost):
            chosen, further_mwh = screen.filled(goal, first)
            saved_mwh = appraisal.saved_mwh(kept) + _BENEFIT_OF_DOUBT * further_mwh
            hopes[chosen] = goal.merit(saved_mwh, appraisal.builder.cost(chosen), len(chosen))
    unjudged = [chosen for chosen in hopes if chosen not in appraisal.outcomes]
    unjudged.sort(key=hopes.__getitem__, reverse=True)
    for chosen in (*(hopes.keys() - unjudged), *unjudged[:most_judged]):
        best_rank = goal.rank(appraisal, best)
        if hopes[chosen] > best_rank[0] and goal.rank(appraisal, chosen) > best_rank:
            best = chosen
    return best
