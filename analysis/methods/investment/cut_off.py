"""The energy that loads lose by being cut off, with any set of projects built.

A load's figure is that of the load-point indices. It is found again only where a project can change it. A
cut leaves the load in a dead island, and a new line breaks the cut only if it leads into that island. Where
lines fail together, it also changes the events at its two stations.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from analysis.methods.connectivity.load_points import LoadPoint
from analysis.methods.connectivity.network import Network
from analysis.methods.connectivity.outage_events import Events
from analysis.methods.dependence.estimating import WHOLE_STATION
from analysis.methods.dependence.relations import CORRIDOR
from networks.grid import HOURS_PER_YEAR, Branch

from .projects import NOTHING, Builder, Loss, Project, ProjectSet

# A load's cuts are followed, the costliest first, until under this share of its hours is left.
_NEGLIGIBLE_SHARE = 1e-6
_MOST_CUTS = 80
# Only for screening: about how often a new line is out with one in its corridor, and with one at its station.
_OUT_WITH_CORRIDOR, _OUT_WITH_STATION = 0.15, 0.03
# What work takes on a typical core. It is counted, not timed, so that every machine gives the same plan.
_SECONDS_AN_EVENT, _SECONDS_A_LOAD, _SECONDS_A_CUT = 4e-5, 1.2e-3, 7e-5


class Depth(NamedTuple):
    """How far the search for each load's cuts goes."""

    max_order: int | None
    steps: float


class LoadFigures(NamedTuple):
    """One load, with some projects built."""

    mwh: float
    planned_mwh: float
    losses: list[Loss]
    # The projects on which these figures depend, and those of them that are built.
    reach: ProjectSet
    built: ProjectSet


def costly_cuts(point: LoadPoint) -> dict[str, Any]:
    """A load's hours off, and the cuts that make nearly all of them, as JSON data."""
    ranked: list[tuple[float, list[int]]] = []
    for each in point.overlaps:
        hours = each.hours_per_year.sum(axis=1)
        for row in np.argsort(-hours, kind="stable")[:_MOST_CUTS]:
            ranked.append((float(hours[row]), each.cuts[row].tolist()))
    if not point.reachable:
        ranked = [(HOURS_PER_YEAR, [])]
    all_hours = point.hours_per_year or 0.0
    cuts: list[dict[str, Any]] = []
    hours_left = all_hours
    for cut_hours, cut in sorted(ranked, reverse=True):
        # An only feed counts even if it never fails: a second one turns its maintenance into a risk.
        if len(cut) <= 1 or (hours_left > _NEGLIGIBLE_SHARE * all_hours and len(cuts) < _MOST_CUTS):
            cuts.append(_described(point.events, cut) | {"hours": cut_hours})
        hours_left -= cut_hours
    return {
        "hours": all_hours,
        "planned_hours": point.planned_hours_per_year or 0.0,
        "cuts": cuts,
        "cut_count": sum(len(each.cuts) for each in point.overlaps),
    }


def _described(events: Events, cut: list[int]) -> dict[str, Any]:
    """A cut by ids: what fails in each event, what is down, and the places whose every line is down."""
    parts = events.network.components
    failing, down, stations, corridors = [], set[str](), [], []
    for event in cut:
        failing.append([parts[member].id for member in events.members[event]])
        taken = [parts[member] for member in events.takes_out[event]]
        down.update(part.id for part in taken)
        if events.kinds[event] in (WHOLE_STATION, CORRIDOR):
            shared_nodes = sorted(set(taken[0].nodes).intersection(*(part.nodes for part in taken)))
            if len(shared_nodes) == 2:
                corridors.append(shared_nodes)
            elif events.kinds[event] == WHOLE_STATION:
                stations += shared_nodes
    return {"events": failing, "down": sorted(down), "stations": stations, "corridors": corridors}


class CutOff:
    """The figures of each load for any set of projects. They are remembered, and shared among sets."""

    def __init__(
        self, builder: Builder, load_mw: Mapping[str, float], depth: Depth, spend: Callable[[float], None]
    ) -> None:
        """`spend` is told the seconds of work, and may raise to stop it."""
        self._builder, self._load_mw, self._depth, self._spend = builder, load_mw, depth, spend
        self._known: dict[str, list[LoadFigures]] = {load: [] for load in load_mw}
        self._index = _ProjectIndex(builder.projects, has_joint_failures=builder.has_joint_failures)

    def start_from(self, today: Mapping[str, Mapping[str, Any]]) -> None:
        """Take each load's `costly_cuts` in today's grid, which workers have found."""
        reader = _CutReader(self._index, self._events(NOTHING))
        for load in self._load_mw:
            self._remember(load, today[load], reader, NOTHING)
            self._spend(0)

    def figures(self, chosen: ProjectSet) -> dict[str, LoadFigures]:
        found, reader = {}, None
        for load, known in self._known.items():
            for figures in known:
                if chosen & figures.reach == figures.built:
                    found[load] = figures
                    break
            else:
                reader = reader or _CutReader(self._index, self._events(chosen))
                cuts = costly_cuts(LoadPoint.find(reader.events, load, *self._depth))
                found[load] = self._remember(load, cuts, reader, chosen)
                self._spend(_SECONDS_A_LOAD + _SECONDS_A_CUT * cuts["cut_count"])
        return found

    def _events(self, chosen: ProjectSet) -> Events:
        grid, joint = self._builder.build(chosen)
        events = Events(Network.by_sections(grid), joint)
        self._spend(_SECONDS_AN_EVENT * len(events.kinds))
        return events

    def _remember(
        self, load: str, found: Mapping[str, Any], reader: "_CutReader", chosen: ProjectSet
    ) -> LoadFigures:
        mw, known = self._load_mw[load], self._known[load]
        losses, reach = [], set[int]()
        for cut in found["cuts"]:
            cures, nearby = reader.projects_of(load, cut)
            losses.append(Loss(mw * cut["hours"], tuple(map(tuple, cut["events"])), cures))
            reach.update(nearby)
        # Any built project may have made a cut too small to list, so the figures hold only while all stay.
        reach.update(chosen)
        figures = LoadFigures(
            mw * found["hours"], mw * found["planned_hours"], losses, frozenset(reach), chosen
        )
        known.append(figures)
        return figures


def loads_changed(line: Branch, events: Events, today: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """The loads whose figures a new line may change, from each one's `costly_cuts` today."""
    index = _ProjectIndex([Project(line.id, 0, line)], has_joint_failures=events.weather is not None)
    reader = _CutReader(index, events)
    changed = []
    for load, found in today.items():
        if not found["cuts"] or any(reader.projects_of(load, cut)[1] for cut in found["cuts"]):
            changed.append(load)
    return changed


class _ProjectIndex:
    """The projects by where they are."""

    def __init__(self, projects: Sequence[Project], *, has_joint_failures: bool) -> None:
        self.projects, self.has_joint_failures = projects, has_joint_failures
        self.lines_at: dict[str, list[tuple[int, Branch]]] = defaultdict(list)
        self.upgrades_of: dict[str, list[int]] = defaultdict(list)
        for position, project in enumerate(projects):
            if project.branch:
                for end in project.branch.ends:
                    self.lines_at[end].append((position, project.branch))
            elif project.failure_share != 1:
                self.upgrades_of[project.upgraded].append(position)


class _CutReader:
    """Says which projects bear on each cut of one built grid."""

    def __init__(self, index: _ProjectIndex, events: Events) -> None:
        assert events.graph is not None
        self.events, self._index, self._graph = events, index, events.graph
        self._node_entered_at = {vertex: node for node, vertex in self._graph.entry.items()}
        parts = events.network.components
        self._is_directed = any(isinstance(part, Branch) and part.directed for part in parts)
        # Loads in one island share a cut, so it is read once.
        self._read: dict[str, list[tuple[set[int], dict[int, float], set[int]]]] = defaultdict(list)

    def projects_of(self, load: str, cut: Mapping[str, Any]) -> tuple[dict[int, float], set[int]]:
        """The share of a cut that each project would cure, and all the projects that may change it."""
        read = self._read[repr((cut["events"], cut["stations"], cut["corridors"]))]
        is_plain_load = not self._is_directed and load in self._graph.entry
        for island, cures, nearby in read:
            if is_plain_load and self._graph.entry[load] in island:
                return cures, nearby
        island = self._island(load, cut["down"])
        cures = self._upgrades(cut["events"])
        nearby = self._at_stations(cut["down"])
        for position, branch in self._lines_into(island):
            nearby.add(position)
            if set(branch.ends).isdisjoint(cut["stations"]):
                cures[position] = self._share_cured(branch, cut)
        nearby.update(cures)
        if is_plain_load:
            read.append((island, cures, nearby))
        return cures, nearby

    def _island(self, load: str, down_ids: Collection[str]) -> set[int]:
        """The vertices from which the load can be reached while these components are down."""
        down = {self.events.position[name] for name in down_ids}
        frontier = self.events.ends(load)
        island = set(frontier)
        while frontier:
            for other, component in self._graph.arriving[frontier.pop()]:
                if other not in island and component not in down:
                    island.add(other)
                    frontier.append(other)
        return island

    def _lines_into(self, island: set[int]) -> list[tuple[int, Branch]]:
        lines = []
        for vertex in island:
            node = self._node_entered_at.get(vertex, "")
            for position, branch in self._index.lines_at.get(node, ()):
                start, end = branch.ends
                if node == start and not branch.directed:
                    start, end = end, start
                if node == end and self._graph.exit.get(start) not in island:
                    lines.append((position, branch))
        return lines

    def _upgrades(self, events: Sequence[Sequence[str]]) -> dict[int, float]:
        cures = {}
        for members in events:
            for name in members:
                for position in self._index.upgrades_of.get(name, ()):
                    cures[position] = (1 - self._index.projects[position].failure_share) / len(members)
        return cures

    def _at_stations(self, down_ids: Collection[str]) -> set[int]:
        """The new lines that could trip together with one of these components."""
        positions: set[int] = set()
        if self._index.has_joint_failures:
            for node in self._nodes_of(down_ids):
                positions.update(position for position, _branch in self._index.lines_at.get(node, ()))
        return positions

    def _nodes_of(self, ids: Collection[str]) -> Counter[str]:
        nodes = Counter[str]()
        for name in ids:
            nodes.update(self.events.network.components[self.events.position[name]].nodes)
        return nodes

    def _share_cured(self, branch: Branch, cut: Mapping[str, Any]) -> float:
        """About the chance that a new line works while a cut is out."""
        chance_up = math.exp(-branch.fussell_unavailability())
        if not self._index.has_joint_failures:
            return chance_up
        if sorted(branch.ends) in cut["corridors"]:
            return 0.0
        for name in cut["down"]:
            nodes = self.events.network.components[self.events.position[name]].nodes
            shared_ends = (branch.ends[0] in nodes) + (branch.ends[1] in nodes)
            chance_up *= 1 - (0, _OUT_WITH_STATION, _OUT_WITH_CORRIDOR)[shared_ends]
        return chance_up
