"""The loading of a grid that has some lines out, and after any one more trip, as an operator asks for it.

The unlimited sources are parts of one outer grid, so they are made one bus. A chain of lines between two of
them is then a loop, and the screen sees that a trip in it puts all its load on the other end.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from analysis.methods.capacity.flows import PowerFlow
from analysis.methods.capacity.grid_arrays import TOLERANCE_MW, Flags, Floats, GridArrays, Integers
from analysis.methods.capacity.screens import WORSE_BY, single_outages
from analysis.methods.capacity.topology import loop_codes

from .branch_outages import Circuits, with_sections, without_branches

# A teed circuit, and a trip with generation on both its sides, need a power flow of their own. These share
# so many branches.
_BRANCHES_SOLVED = 10_000
# Below this share of a line's flow, its outage has nothing to do with another's loading.
_LEAST_SHARE = 0.02
_AT_ONCE = 64
_OVERLOADED_FROM = 1 + 1e-9


def _joined(grid: GridArrays, buses: Flags) -> GridArrays:
    """With the branches of all these buses ending at the first of them."""
    bus = np.where(buses, np.argmax(buses), np.arange(len(buses)))
    return replace(grid, from_bus=bus[grid.from_bus], to_bus=bus[grid.to_bus])


class OperatingState:
    """A grid at one load. Loadings are shares of the rating. A teed circuit trips as a whole."""

    def __init__(self, grid: GridArrays, circuits: Circuits | None = None) -> None:
        self._grid = _joined(grid, grid.is_infeed)
        self._place = {branch: at for at, branch in enumerate(grid.branches)}
        self._circuits = circuits or {}
        self._sections = set(with_sections(self._circuits, self._circuits))

    def without(self, lines: Collection[str]) -> "OperatingState":
        grid = without_branches(self._grid, set(with_sections(lines, self._circuits)))
        if grid is self._grid:
            return self
        return OperatingState(grid, self._circuits)

    @cached_property
    def _at_full_load(self) -> PowerFlow:
        return PowerFlow(self._grid)

    @cached_property
    def _short_mw(self) -> Floats:
        short_mw = self._at_full_load.generation_mw - self._grid.supply_mw
        return np.where(short_mw > TOLERANCE_MW, short_mw, 0)

    @cached_property
    def _power_flow(self) -> PowerFlow:
        """No line carries power that is not there: the loads of a part that is short are all cut alike."""
        full = self._at_full_load
        if not self._short_mw.any():
            return full
        short_mw, asked_mw = (np.bincount(full.island, mw) for mw in (self._short_mw, full.generation_mw))
        served = 1 - short_mw / np.maximum(asked_mw, TOLERANCE_MW)
        return PowerFlow(replace(self._grid, demand_mw=self._grid.demand_mw * served[full.island]))

    @cached_property
    def overloads(self) -> dict[str, float]:
        grid, flow_mw = self._grid, self._power_flow.flow_mw
        loading = grid.loading(flow_mw)
        return {grid.branches[at]: float(loading[at]) for at in np.flatnonzero(grid.is_overloaded(flow_mw))}

    @property
    def highest_loading(self) -> float:
        """That of the most loaded line with a rating."""
        return float(np.nanmax(self._grid.loading(self._power_flow.flow_mw), initial=0))

    @cached_property
    def shortfalls_mw(self) -> dict[str, float]:
        """By node, what its generators would have to give beyond their capacity."""
        return {self._grid.nodes[bus]: float(self._short_mw[bus]) for bus in np.flatnonzero(self._short_mw)}

    @property
    def short_mw(self) -> float:
        return round(float(self._short_mw.sum()), 6)

    def is_shorter_than(self, other: "OperatingState") -> bool:
        return self.short_mw > other.short_mw * (1 + WORSE_BY)

    @cached_property
    def next_shortages(self) -> dict[str, "OperatingState"]:
        """By trip, the state after it, where that is shorter of generation than this one."""
        return {trip: after for trip, after in self._solved_trips.items() if after.is_shorter_than(self)}

    @cached_property
    def next_overloads(self) -> dict[tuple[str, str], float]:
        """By trip and line, the overloads that one more trip would bring or make worse."""
        branches = self._grid.branches
        screen = single_outages(self._power_flow, worsened_too=True)
        loadings = self._grid.loading(screen.flow_mw, screen.overloaded)
        found = {}
        for trip, line, loading in zip(screen.out[:, 0], screen.overloaded, loadings.tolist(), strict=True):
            if branches[trip] not in self._sections:
                found[branches[trip], branches[line]] = loading
        for trip, after in self._solved_trips.items():
            for line, loading in after.overloads.items():
                if loading > self.overloads.get(line, 0) + WORSE_BY:
                    found[trip, line] = loading
        return found

    @property
    def unchecked_trips(self) -> list[str]:
        return self._trips_to_solve[self._most_solved :]

    def overloads_among(self, pairs: Collection[tuple[str, str]]) -> dict[tuple[str, str], float]:
        """Of these trips, each with a line, those after which the line is overloaded, with its loading."""
        lines_by_trip = defaultdict(list)
        for trip, line in pairs:
            lines_by_trip[trip].append(line)
        loadings, meshed = {}, []
        for trip, lines in lines_by_trip.items():
            if trip in self._circuits or self._power_flow.is_bridge[self._place[trip]]:
                overloads = self.without([trip]).overloads
                loadings.update({(trip, line): overloads.get(line, 0) for line in lines})
            else:
                meshed.append(trip)
        for start in range(0, len(meshed), _AT_ONCE):
            trips = meshed[start : start + _AT_ONCE]
            after = self._grid.loading(self._power_flow.flows_after(self._places(trips)))
            for trip, loading in zip(trips, after, strict=True):
                for line in lines_by_trip[trip]:
                    loadings[trip, line] = float(loading[self._place[line]])
        return {pair: loading for pair, loading in loadings.items() if loading > _OVERLOADED_FROM}

    def _places(self, lines: Iterable[str]) -> Integers:
        """Where these lines stand in the arrays. What is no branch of this state is passed over."""
        return np.array([self._place[line] for line in lines if line in self._place], dtype=np.intp)

    def causes(self, out: Collection[str], lines: Iterable[str]) -> dict[str, list[str]]:
        """For each line, those of `out`, which are still in here, that pass it their flow: the most first."""
        places = np.sort(self._places(out))
        shares = np.abs(self._power_flow.transfer_factors(places))
        moved_mw = shares * np.abs(self._power_flow.flow_mw[places, None])
        found = {}
        for line in lines:
            at = self._place[line]
            rows = np.argsort(-moved_mw[:, at], kind="stable")
            found[line] = [
                self._grid.branches[places[row]] for row in rows if shares[row, at] >= _LEAST_SHARE
            ]
        return found

    def nearness(self, out: Collection[str]) -> dict[str, float]:
        """How much of a transfer across the lines of `out` each line would carry."""
        places = self._places(out)
        shares = np.abs(self._power_flow.transfer_factors(places)).sum(axis=0)
        return dict(zip(self._grid.branches, shares.tolist(), strict=True))

    @cached_property
    def _solved_trips(self) -> dict[str, "OperatingState"]:
        return {trip: self.without([trip]) for trip in self._trips_to_solve[: self._most_solved]}

    @cached_property
    def _trips_to_solve(self) -> list[str]:
        """The teed circuits, and the lines whose trip leaves a source on each side. The most loaded first."""
        grid, power_flow = self._grid, self._power_flow
        all_in = np.ones(len(grid.branches), dtype=bool)
        joins_sources = loop_codes(_joined(grid, grid.is_source), all_in) != 0
        flow_mw = np.abs(power_flow.flow_mw)
        carried_mw = {}
        for at in np.flatnonzero(power_flow.is_bridge & joins_sources):
            if grid.branches[at] not in self._sections:
                carried_mw[grid.branches[at]] = flow_mw[at]
        for circuit, sections in self._circuits.items():
            carried_mw[circuit] = flow_mw[self._places(sections)].max(initial=0)
        trips = [trip for trip, mw in carried_mw.items() if mw > TOLERANCE_MW]
        return sorted(trips, key=carried_mw.__getitem__, reverse=True)

    @property
    def _most_solved(self) -> int:
        return _BRANCHES_SOLVED // max(len(self._grid.branches), 1)
