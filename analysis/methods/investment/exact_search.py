"""The best of all affordable sets, where the candidates are few or fall into small independent groups."""

import heapq
from collections import defaultdict
from collections.abc import Sequence

from .appraisal import Appraisal, Goal
from .projects import NOTHING, ProjectSet

# All the subsets of 12 projects.
_MOST_SETS = 4096
_MOST_SETS_OF_GROUPS = 3000
# The combinations of groups that are kept at a time, as each is the best at its cost.
_MOST_COMBINATIONS = 20_000
_SECONDS_A_BOUND_TERM = 1e-7


def best_of_all(appraisal: Appraisal, goal: Goal, seconds: float) -> ProjectSet | None:
    """The best set by branch and bound. None if the sets are too many, or the time runs out.

    A cut that none of a set's further projects breaks stays as it is. So the outcome of any part of a set
    limits what the whole set can save. The set with the highest limit is judged by a larger part of it, until
    a set that is judged whole stands highest.
    """
    order = _most_promising_first(appraisal)
    sets = _affordable_sets(appraisal, goal, order, _MOST_SETS)
    if sets is None:
        return None
    deadline, bounds = appraisal.spent_seconds + seconds, _Bounds(appraisal)

    def entry(members: tuple[int, ...], judged: int) -> tuple[float, float, int, tuple[int, ...]]:
        """Its place in the queue, once the first `judged` of its members have been built and judged."""
        cost = appraisal.builder.cost(members)
        least_mwh = bounds.least_mwh(frozenset(members[:judged]), members[judged:])
        merit = goal.merit(appraisal.today_mwh - least_mwh, cost, len(members))
        return -merit, cost, judged, members

    queue = [entry(members, 0) for members in sets]
    heapq.heapify(queue)
    while appraisal.spent_seconds < deadline:
        _merit, _cost, judged, members = heapq.heappop(queue)
        if judged == len(members):
            return frozenset(members)
        heapq.heappush(queue, entry(members, judged + 1))
    return None


class _Bounds:
    def __init__(self, appraisal: Appraisal) -> None:
        self._appraisal = appraisal
        self._mwh_by_curers: dict[ProjectSet, dict[ProjectSet, float]] = {}

    def least_mwh(self, built: ProjectSet, further: Sequence[int]) -> float:
        """What is lost at least, once further projects join those built. They might end every overload."""
        outcome = self._appraisal.outcome(built)
        if not further:
            return outcome.mwh
        if built not in self._mwh_by_curers:
            by_curers: dict[ProjectSet, float] = defaultdict(float)
            for loss in outcome.cut_losses():
                by_curers[frozenset(loss.cures) - built] += loss.mwh
            self._mwh_by_curers[built] = by_curers
        by_curers = self._mwh_by_curers[built]
        self._appraisal.spend(_SECONDS_A_BOUND_TERM * len(by_curers))
        return sum(mwh for curers, mwh in by_curers.items() if curers.isdisjoint(further))


def _most_promising_first(appraisal: Appraisal) -> list[int]:
    """With those first, a small part of a set says most about the whole."""
    curable_mwh = [0.0] * len(appraisal.projects)
    outcome = appraisal.outcome(NOTHING)
    for loss in (*outcome.cut_losses(), *outcome.overloads):
        for position, share in loss.cures.items():
            curable_mwh[position] += share * loss.mwh
    return sorted(range(len(curable_mwh)), key=curable_mwh.__getitem__, reverse=True)


def _affordable_sets(
    appraisal: Appraisal, goal: Goal, positions: Sequence[int], most: int
) -> list[tuple[int, ...]] | None:
    """The sets within the budget that cost no more than all of today's loss is worth. None if too many."""
    sets: list[tuple[tuple[int, ...], float]] = [((), 0.0)]
    for position in positions:
        for members, cost in list(sets):
            cost += appraisal.projects[position].cost
            if goal.affords(cost) and cost * goal.mwh_per_cost <= appraisal.today_mwh:
                sets.append(((*members, position), cost))
        if len(sets) > most:
            return None
    return [members for members, _cost in sets]


def best_of_groups(appraisal: Appraisal, goal: Goal, seconds: float) -> ProjectSet | None:
    """The best set, from every subset of each independent group. None if a group is too large for that."""
    groups = _independent_groups(appraisal)
    sets_of_groups, room = [], _MOST_SETS_OF_GROUPS
    for group in groups:
        sets = _affordable_sets(appraisal, goal, group, room)
        if sets is None or len(groups) == 1:
            return None
        sets_of_groups.append(sets)
        room -= len(sets)
    deadline = appraisal.spent_seconds + seconds
    best: list[tuple[float, float, ProjectSet]] = [(0.0, 0.0, NOTHING)]
    for sets in sets_of_groups:
        options = []
        for members in map(frozenset, sets):
            merit, _cheapness = goal.rank(appraisal, members)
            options.append((appraisal.builder.cost(members), merit, members))
            if appraisal.spent_seconds > deadline:
                return None
        combined = []
        for cost, merit, members in _best_at_each_cost(options):
            for other_cost, other_merit, others in best:
                if goal.affords(cost + other_cost):
                    combined.append((cost + other_cost, merit + other_merit, members | others))
        best = _best_at_each_cost(combined)
        if len(best) > _MOST_COMBINATIONS:
            return None
    return best[-1][2]


def _best_at_each_cost(
    options: list[tuple[float, float, ProjectSet]],
) -> list[tuple[float, float, ProjectSet]]:
    """Of costs, merits and sets, those that are better than every cheaper one. The cheapest is first."""
    kept: list[tuple[float, float, ProjectSet]] = []
    for option in sorted(options, key=lambda option: (option[0], -option[1])):
        if not kept or option[1] > kept[-1][1]:
            kept.append(option)
    return kept


def _independent_groups(appraisal: Appraisal) -> list[list[int]]:
    """The projects in each of the parts of the grid that meet only at sources with no limit."""
    import networkx as nx  # It is slow to load.

    grid = appraisal.builder.today
    firm_sources = set(grid.sources).difference(grid.power_stations)
    if appraisal.overloads:
        firm_sources.difference_update(unit.node for unit in grid.generators)
    graph = nx.Graph()

    def join(name: object, nodes: Sequence[str]) -> None:
        graph.add_node(name)
        graph.add_edges_from((name, node) for node in nodes if node not in firm_sources)

    for branch in grid.branches:
        join(("component", branch.id), branch.ends)
    for region in grid.regions:
        join(("region", region.name), region.loads)
    for position, project in enumerate(appraisal.projects):
        if project.branch:
            join(position, project.branch.ends)
        else:
            graph.add_edges_from(
                (position, ("component", name)) for name in grid.tripped_by([project.upgraded])
            )
    groups = []
    for part in nx.connected_components(graph):
        positions = sorted(name for name in part if isinstance(name, int))
        if positions:
            groups.append(positions)
    return sorted(groups)
