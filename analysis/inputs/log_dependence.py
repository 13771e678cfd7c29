"""The log's sustained forced outages and the register's neighbours, from which dependence is estimated."""

from collections.abc import Collection, Iterator, Mapping
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from analysis.inputs.line_rates import LineRates
from analysis.methods.dependence.estimating import Dependence, estimate
from analysis.methods.dependence.joint_failures import JointFailures, PlacedLine, joint_failures
from analysis.methods.dependence.relations import Route
from analysis.methods.dependence.spells import HOUR_S, Coverage, Rates, Spells
from core.periods import period_label
from networks.grid import HOURS_PER_YEAR, Branch, Busbar, Component, Generator, Grid, TeedCircuit
from networks.models import Line
from networks.teed_circuits import circuits_by_section
from outages.models import Kind
from outages.statistics.exposure import KINDS
from outages.statistics.figures import LogScope

_FORCED = KINDS.index(Kind.FORCED.value)


def register_routes() -> dict[int, Route]:
    """Where each line with known ends runs, by the key under which the log counts its trips."""
    lines = Line.objects.filter(asset_type__in=Line.BRANCH_TYPES).exclude(from_substation=None)
    lines = lines.exclude(to_substation=None).order_by("pk")
    circuits = circuits_by_section()
    routes: dict[int, Route] = {}
    for pk, towers, *ends in lines.values_list(
        "pk", "towers", "from_substation__name", "to_substation__name"
    ):
        if pk in circuits:
            pk = circuits[pk].lead_id
        so_far = routes.get(pk, Route(()))
        stations = dict.fromkeys((*so_far.stations, *ends))
        routes[pk] = Route(tuple(stations), tuple(filter(None, dict.fromkeys((*so_far.towers, towers)))))
    return routes


class TripLog:
    """The sustained forced outages that count in a period, of the lines with known ends."""

    def __init__(self, scope: LogScope, outages: pd.DataFrame | None = None) -> None:
        """`scope` leaves out what is no failure. `outages` are its own, if they have been read already."""
        self.routes = register_routes()
        self.line_ids = np.array(sorted(self.routes), dtype=np.int64)
        exposure = scope.exposure
        rows = np.searchsorted(exposure.line_ids, self.line_ids)
        self.coverage = Coverage((exposure.served_s * exposure.counted[:, _FORCED])[rows] / HOUR_S)
        self.period = _period_of_single_outages(scope, self.coverage)
        if outages is None:
            outages = scope.outages()
        trips = outages[outages.counted & (outages.side == _FORCED) & outages.line_id.isin(self.line_ids)]
        line = np.searchsorted(self.line_ids, trips.line_id)
        # One that is still open counts until its line retires, the period ends, or now.
        latest_s = np.minimum(exposure.until_s[rows][line], min(exposure.edges_s[-1], exposure.now_s))
        end_s = np.fmin(trips.end_s.to_numpy(), latest_s).astype(np.int64)
        spells = Spells(line, trips.start_s.to_numpy(), end_s, trips["id"].to_numpy())
        self.spells = spells.take(spells.end_s > spells.start_s).merged()

    def only(self, line_ids: Collection[int]) -> Self:
        """The same log, as if it spoke only of these lines and of the teed circuits that they are part of."""
        circuits = circuits_by_section()
        lead_ids = [circuits[pk].lead_id for pk in line_ids if pk in circuits]
        is_kept = np.isin(self.line_ids, [*line_ids, *lead_ids])
        part = copy(self)
        part.coverage = Coverage(self.coverage.hours * is_kept[:, None])
        part.spells = self.spells.take(is_kept[self.spells.line])
        return part

    @property
    def routes_in_order(self) -> list[Route]:
        return [self.routes[pk] for pk in self.line_ids.tolist()]


def _period_of_single_outages(scope: LogScope, coverage: Coverage) -> str:
    """The scope's period, less the years at either end for which the log has only totals, or nothing."""
    covered = np.flatnonzero(coverage.hours.any(axis=0))
    if not len(covered):
        return period_label(scope.first, scope.last)
    months = scope.exposure.months
    first = max(scope.first, months[covered[0]].replace(month=1))
    last = min(scope.last, months[covered[-1]].replace(month=12))
    return period_label(first, last)


class LogDependence:
    """What the log of the rates' period shows of lines that fail together."""

    def __init__(self, log: LineRates, trips: TripLog | None = None) -> None:
        self.log = log
        self.trips = trips or TripLog(log.failures)

    @cached_property
    def rates(self) -> Rates:
        """Each line's rates as the studies take them, with those of its marked common modes."""
        rates = self.log.forced.reindex(self.trips.line_ids)
        per_year, hours_per_year = rates.per_year.fillna(0), (rates.per_year * rates.hours).fillna(0)
        for mode in self.log.common_modes:
            members = per_year.index.intersection(pd.Index(mode.line_ids))
            per_year[members] += mode.rate_per_year
            hours_per_year[members] += mode.rate_per_year * (mode.hours or 0)
        return Rates(per_year.to_numpy(), np.minimum(hours_per_year.to_numpy() / HOURS_PER_YEAR, 1))

    @property
    def has_record(self) -> bool:
        """Without a single failure in the log, there is nothing of the site's to base dependence on."""
        return bool(self.log.forced.outages.any() or len(self.trips.spells))

    @cached_property
    def estimate(self) -> Dependence:
        return estimate(self.trips.routes_in_order, self.trips.spells, self.trips.coverage, self.rates)

    def joint_failures(
        self, grid: Grid, line_ids: Mapping[str, int], routes: Mapping[str, Route] | None = None
    ) -> JointFailures:
        """The joint events of a grid. `routes` overrule where its components run."""
        lines = list(self.placed_lines(grid, line_ids, routes or {}))
        return joint_failures(self.estimate, lines, grid.common_modes)

    def placed_lines(
        self, grid: Grid, line_ids: Mapping[str, int], routes: Mapping[str, Route]
    ) -> Iterator[PlacedLine]:
        """A component runs where the register says. One that it does not know runs between its own nodes."""
        position = {pk: place for place, pk in enumerate(self.trips.line_ids.tolist())}
        station_at = self.stations_at_nodes(grid, line_ids)
        for component in grid.components:
            if isinstance(component, Generator | Busbar) or component.id in grid.circuit_of:
                continue
            pk = line_ids.get(component.id)
            if component.id in routes:
                yield PlacedLine(component, routes[component.id], position.get(pk or 0))
            elif pk is not None and pk in position:
                yield PlacedLine(component, self.trips.routes[pk], position[pk])
            elif isinstance(component, Branch | TeedCircuit):
                yield PlacedLine(component, _route_in_model(component, grid, station_at))

    def stations_at_nodes(self, grid: Grid, line_ids: Mapping[str, int]) -> dict[str, str]:
        """The substation that each node stands for, where a model calls it something else."""
        candidates: dict[str, set[str]] = {}
        for branch in grid.branches:
            route = self.trips.routes.get(line_ids.get(branch.id, 0))
            if route is None:
                continue
            for node in branch.ends:
                candidates[node] = candidates.get(node, set(route.stations)).intersection(route.stations)
        return {node: min(found) for node, found in candidates.items() if len(found) == 1}


def _route_in_model(component: Component, grid: Grid, station_at: Mapping[str, str]) -> Route:
    stations: list[str] = []
    towers: list[str] = []
    for name in grid.tripped_by([component.id]):
        branch = grid.by_id[name]
        stations += (station_at.get(node, node) for node in branch.nodes)
        if isinstance(branch, Branch) and branch.towers:
            towers.append(branch.towers)
    return Route(tuple(dict.fromkeys(stations)), tuple(dict.fromkeys(towers)))
