"""The projects that an investment plan chooses from: those that it proposes, and those that are listed."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, median
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from analysis.inputs.reactances import typical_reactance_pu
from analysis.methods.investment.projects import Project
from analysis.methods.second_circuits import second_circuit
from analysis.rendering.component_names import ComponentNames
from networks.drawing.geography import distance_km
from networks.grid import Branch, Grid
from networks.grid.definitions import read_component

SECOND_CIRCUIT, NEW_ROUTE, LISTED = "second_circuit", "new_route", "listed"
# A line is this many times as long as the straight distance between its ends.
DETOUR = 1.2
# New routes lead from each substation to so many of its nearest, and are at most this many times as long as
# the longest line of their voltage.
_NEAREST, _LONGEST_ROUTE = 4, 1.5
# Substations that are closer are one site.
_SHORTEST_KM = 0.1
_TRANSFORMER = "transformer"


@dataclass(frozen=True)
class Candidate:
    """A project before it is priced."""

    project: Project
    kind: str
    # Only a listed candidate has a cost of its own.
    cost: float | None = None
    length_km: float | None = None
    # The id of the branch that a second circuit doubles.
    beside: str = ""

    @property
    def is_transformer(self) -> bool:
        return bool(self.project.branch and self.project.branch.asset_type == _TRANSFORMER)


def route_km(grid: Grid, ends: Sequence[str]) -> float | None:
    """The likely length of a line between two nodes, if their coordinates are known."""
    one, other = (grid.coordinates.get(end) for end in ends)
    if one and other:
        return DETOUR * distance_km(one, other)
    return None


class TypicalLines:
    """Gives a planned line the figures of the grid's lines of its voltage."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.by_voltage: dict[float | None, list[Branch]] = defaultdict(list)
        in_modes: dict[str, float] = defaultdict(float)
        for mode in grid.common_modes:
            for name in mode.components:
                in_modes[name] += mode.failure_rate_per_year
        for branch in grid.branches:
            if branch.is_dc or _is_transformer(grid, branch):
                continue
            line = second_circuit(grid, branch)
            if line.failure_rate_per_year is not None:
                line = replace(line, failure_rate_per_year=line.failure_rate_per_year + in_modes[line.id])
            length_km = line.length_km or route_km(grid, line.ends)
            self.by_voltage[_voltage_kv(grid, line)].append(replace(line, length_km=length_km))

    def _like(self, voltage_kv: float | None) -> list[Branch]:
        """The overhead lines of a voltage, or its cables if it has no other. With no voltage, all lines."""
        lines = self.by_voltage.get(voltage_kv, [])
        if voltage_kv is None and not lines:
            lines = [line for each in self.by_voltage.values() for line in each]
        return [line for line in lines if line.asset_type != "cable"] or lines

    def voltage_between(self, ends: Sequence[str]) -> float | None:
        """The voltage that most of these nodes have lines of. Of several, the lowest."""
        nodes_at = Counter[float]()
        for voltage_kv in sorted(filter(None, self.by_voltage)):
            nodes = {end for line in self.by_voltage[voltage_kv] for end in line.ends}
            nodes_at[voltage_kv] = len(nodes.intersection(ends))
        return max(+nodes_at, key=nodes_at.__getitem__, default=None)

    def with_failures(self, branch: Branch) -> Branch:
        """The branch with their failures for each km, their repair time and their maintenance."""
        lines = self._like(branch.voltage_kv)
        rated = [line for line in lines if line.failure_rate_per_year and line.repair_hours is not None]
        if not rated:
            known = [line.availability for line in lines if line.availability is not None]
            return replace(branch, availability=fmean(known) if known else None)
        branch = self._with_maintenance(branch)
        rates, repairs_hours = [], []
        measured_km = measured_per_year = 0.0
        for line in rated:
            rates.append(line.failure_rate_per_year or 0)
            repairs_hours.append(line.repair_hours or 0)
            if line.length_km:
                measured_km += line.length_km
                measured_per_year += rates[-1]
        per_year = fmean(rates)
        if measured_km and branch.length_km:
            per_year = branch.length_km * measured_per_year / measured_km
        return replace(branch, failure_rate_per_year=per_year, repair_hours=fmean(repairs_hours, rates))

    def _with_maintenance(self, branch: Branch) -> Branch:
        lines = self._like(branch.voltage_kv)
        visits = [line.maintenance_per_year or 0 for line in lines]
        if not any(visits) or branch.maintenance_per_year is not None:
            return branch
        hours = fmean([line.maintenance_hours or 0 for line in lines], visits)
        return replace(branch, maintenance_per_year=fmean(visits), maintenance_hours=hours)

    def with_rating(self, branch: Branch) -> Branch:
        ratings_mw = [line.rating_mw for line in self._like(branch.voltage_kv) if line.rating_mw]
        if branch.rating_mw or not ratings_mw:
            return branch
        return replace(branch, rating_mw=median(ratings_mw))

    def with_reactance(self, branch: Branch) -> Branch:
        if branch.reactance_pu or branch.is_dc:
            return branch
        typical_pu = typical_reactance_pu(
            branch.asset_type, branch.voltage_kv, branch.length_km, branch.rating_mw
        )
        known_pu = [abs(each.reactance_pu) for each in self._grid.branches if each.reactance_pu]
        if known_pu:
            return replace(branch, reactance_pu=typical_pu or median(known_pu))
        return branch


def _voltage_kv(grid: Grid, branch: Branch) -> float | None:
    return branch.voltage_kv or grid.buses[branch.ends[0]].voltage_kv


def _is_transformer(grid: Grid, branch: Branch) -> bool:
    one_kv, other_kv = (grid.buses[end].voltage_kv for end in branch.ends)
    return branch.asset_type == _TRANSFORMER or bool(one_kv and other_kv and one_kv != other_kv)


def second_circuits(grid: Grid, named: ComponentNames) -> Iterator[Candidate]:
    """One beside each branch, with its figures. Of parallel branches, the strongest is doubled."""
    strongest: dict[object, Branch] = {}
    for branch in grid.branches:
        ends = branch.ends if branch.directed else frozenset(branch.ends)
        if ends not in strongest or (branch.rating_mw or 0) > (strongest[ends].rating_mw or 0):
            strongest[ends] = branch
    for first in strongest.values():
        if first.is_dc:
            continue
        # People know a line of the register by its name alone.
        called = first.id if first.line == first.id else named(first.id)
        name = _("Second circuit beside %s") % called
        second = replace(second_circuit(grid, first), line=None, name="", external_id="", towers="")
        second = replace(second, voltage_kv=_voltage_kv(grid, first))
        length_km = first.length_km or route_km(grid, first.ends) or None
        if _is_transformer(grid, first):
            name, length_km = _("Second transformer beside %s") % called, None
            second = replace(second, asset_type=_TRANSFORMER)
        project = Project(name, 0, replace(second, id=name))
        yield Candidate(project, SECOND_CIRCUIT, length_km=length_km, beside=first.id)


def new_routes(grid: Grid, named: ComponentNames, typical: TypicalLines) -> Iterator[Candidate]:
    """Lines between nearby substations of one voltage that no line joins yet."""
    taken = {frozenset(branch.ends) for branch in grid.branches}
    for voltage_kv, lines in typical.by_voltage.items():
        nodes = []
        for node in dict.fromkeys(end for line in lines for end in line.ends):
            if node in grid.coordinates and not grid.buses[node].is_junction:
                nodes.append(node)
        longest_km = _LONGEST_ROUTE * max(line.length_km or 0 for line in lines)
        for ends in _nearby_pairs(grid, nodes):
            length_km = route_km(grid, ends) or 0
            if frozenset(ends) in taken or not _SHORTEST_KM < length_km <= longest_km:
                continue
            taken.add(frozenset(ends))
            name = _("New line from %(one)s to %(other)s") % {
                "one": named.node(ends[0]),
                "other": named.node(ends[1]),
            }
            line = Branch(name, ends, voltage_kv=voltage_kv, length_km=length_km)
            line = typical.with_reactance(typical.with_rating(typical.with_failures(line)))
            yield Candidate(Project(name, 0, line), NEW_ROUTE, length_km=length_km)


def _nearby_pairs(grid: Grid, nodes: Sequence[str]) -> Iterator[tuple[str, str]]:
    north, east = np.radians([grid.coordinates[node] for node in nodes]).reshape(-1, 2).T
    points = np.column_stack((np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)))
    for at, node in enumerate(nodes):
        distances = np.linalg.norm(points - points[at], axis=1)
        for other in np.argsort(distances, kind="stable")[: _NEAREST + 1]:
            if other != at:
                yield node, nodes[other]


def listed_in_model(
    entries: Sequence[Mapping[str, Any]], typical: TypicalLines, availability: float | None
) -> Iterator[Candidate]:
    """A model's `candidates`. Each is what it would be among the model's components."""
    for entry in entries:
        branch = read_component({key: value for key, value in entry.items() if key != "cost"})
        assert isinstance(branch, Branch)
        if availability is not None:
            branch = branch.with_availability(availability)
        project = Project(branch.id, 0, typical.with_reactance(branch))
        yield Candidate(project, LISTED, entry["cost"], branch.length_km)


def without_dead_ends(grid: Grid, listed: Sequence[Candidate]) -> tuple[list[Candidate], list[str]]:
    """The candidates that lead somewhere, and a sentence on each of the others."""
    kept, sentences = list(listed), list[str]()
    while True:
        lines_at = Counter[str]()
        for candidate in kept:
            lines_at.update(candidate.project.branch.ends if candidate.project.branch else ())
        unknown = {node for node, lines in lines_at.items() if lines == 1 and node not in grid.buses}
        if not unknown:
            return kept, sentences
        for candidate in list(kept):
            branch = candidate.project.branch
            if branch and not unknown.isdisjoint(branch.ends):
                kept.remove(candidate)
                message = _(
                    "%(project)s is left out: the grid has no substation %(node)s, "
                    "and no other candidate leads there."
                )
                nodes = " / ".join(sorted(unknown.intersection(branch.ends)))
                sentences.append(message % {"project": branch.id, "node": nodes})


@dataclass(frozen=True)
class Prices:
    """What building costs. `per_km` holds for the voltages that have no price of their own."""

    per_km: float | None = None
    per_km_by_voltage: Mapping[float, float] | None = None
    transformer: float | None = None

    @property
    def are_known(self) -> bool:
        return self.per_km is not None or bool(self.per_km_by_voltage) or self.transformer is not None

    def cost_of(self, candidate: Candidate) -> float | None:
        branch = candidate.project.branch
        if candidate.kind == LISTED or branch is None:
            return candidate.cost
        if candidate.is_transformer:
            return self.transformer
        per_km = (self.per_km_by_voltage or {}).get(branch.voltage_kv or math.nan, self.per_km)
        if per_km is None or candidate.length_km is None:
            return None
        return per_km * candidate.length_km
