"""The loading of a grid that has some lines out, and after any one more trip, as an operator asks for it.

The unlimited sources are parts of one outer grid, so they are made one bus. A chain of lines between two of
them is then a loop, and the screen sees that a trip in it puts all its load on the other end.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from analysis.methods.capacity.flows import PowerFlow
from analysis.methods.capacity.grid_arrays import TOLERANCE_MW, Flags, Floats, GridArrays
from analysis.methods.capacity.screens import WORSE_BY, single_outages
from analysis.methods.capacity.topology import loop_codes

# A trip with generation on both its sides needs a power flow of its own. These share so many branches.
_BRANCHES_SOLVED = 10_000
# Below this share of a line's flow, its outage has nothing to do with another's loading.
_LEAST_SHARE = 0.02
_AT_ONCE = 64
_BRANCH_ARRAYS = ("from_bus", "to_bus", "susceptance", "offset_mw", "min_mw", "max_mw")


def _joined(grid: GridArrays, buses: Flags) -> GridArrays:
    """With the branches of all these buses ending at the first of them."""
    bus = np.where(buses, np.argmax(buses), np.arange(len(buses)))
    return replace(grid, from_bus=bus[grid.from_bus], to_bus=bus[grid.to_bus])


class OperatingState:
    """Loadings are shares of the rating, at peak load."""

    def __init__(self, grid: GridArrays) -> None:
        self._grid = _joined(grid, grid.is_infeed)
        self._place = {branch: at for at, branch in enumerate(grid.branches)}

    def without(self, lines: Collection[str]) -> "OperatingState":
        grid = self._grid
        kept = [at for branch, at in self._place.items() if branch not in lines]
        if len(kept) == len(grid.branches):
            return self
        arrays = {name: getattr(grid, name)[kept] for name in _BRANCH_ARRAYS}
        return OperatingState(replace(grid, branches=tuple(grid.branches[at] for at in kept), **arrays))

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
        return {trip: after for trip, after in self._parted.items() if after.is_shorter_than(self)}

    @cached_property
    def next_overloads(self) -> dict[tuple[str, str], float]:
        """By trip and line, the overloads that one more trip would bring or make worse."""
        branches, screen = self._grid.branches, single_outages(self._power_flow, worsened_too=True)
        pairs = zip(screen.out[:, 0].tolist(), screen.overloaded.tolist(), strict=True)
        loadings = self._grid.loading(screen.flow_mw, screen.overloaded).tolist()
        found = dict(zip(((branches[trip], branches[line]) for trip, line in pairs), loadings, strict=True))
        for trip, after in self._parted.items():
            found |= {
                (trip, line): loading
                for line, loading in after.overloads.items()
                if loading > self.overloads.get(line, 0) + WORSE_BY
            }
        return found

    @property
    def unchecked_trips(self) -> list[str]:
        return self._parting[self._most_parting :]

    def overloads_among(self, pairs: Collection[tuple[str, str]]) -> dict[tuple[str, str], float]:
        """Of these trips, each with a line, those after which the line is overloaded."""
        grid, power_flow = self._grid, self._power_flow
        trip, line = (
            np.array([self._place[name] for pair in pairs for name in pair], np.intp).reshape(-1, 2).T
        )
        trips, loading = np.unique(trip), np.zeros(len(pairs))
        meshed = trips[~power_flow.is_bridge[trips]]
        for start in range(0, len(meshed), _AT_ONCE):
            batch = meshed[start : start + _AT_ONCE]
            asked = np.flatnonzero(np.isin(trip, batch))
            flow_mw = power_flow.flows_after(batch)[np.searchsorted(batch, trip[asked]), line[asked]]
            loading[asked] = grid.loading(flow_mw, line[asked])
        for bridge in np.setdiff1d(trips, meshed):
            after, asked = self.without([grid.branches[bridge]]).overloads, np.flatnonzero(trip == bridge)
            loading[asked] = [after.get(grid.branches[at], 0) for at in line[asked]]
        return {pair: share for pair, share in zip(pairs, loading.tolist(), strict=True) if share > 1 + 1e-9}

    def causes(self, out: Collection[str], lines: Iterable[str]) -> dict[str, list[str]]:
        """For each line, those of `out`, which are still in here, that pass it their flow: the most first."""
        places = np.array(sorted(self._place[line] for line in out), dtype=np.intp)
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
        places = np.array([self._place[line] for line in out], dtype=np.intp)
        shares = np.abs(self._power_flow.transfer_factors(places)).sum(axis=0)
        return dict(zip(self._grid.branches, shares.tolist(), strict=True))

    @cached_property
    def _parted(self) -> dict[str, "OperatingState"]:
        return {trip: self.without([trip]) for trip in self._parting[: self._most_parting]}

    @cached_property
    def _parting(self) -> list[str]:
        """The lines whose trip leaves two parts that each have a source, the most loaded first."""
        grid, power_flow = self._grid, self._power_flow
        in_loop = loop_codes(_joined(grid, grid.is_source), np.ones(len(grid.branches), dtype=bool)) != 0
        carried_mw = np.abs(power_flow.flow_mw) * (power_flow.is_bridge & in_loop)
        return [grid.branches[at] for at in np.argsort(-carried_mw)[: np.sum(carried_mw > TOLERANCE_MW)]]

    @property
    def _most_parting(self) -> int:
        return _BRANCHES_SOLVED // max(len(self._grid.branches), 1)
