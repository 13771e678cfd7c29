"""DC power flow, with the dispatch that the model gives.

A branch carries its susceptance times the difference of its ends' angles, plus its offset. The balance at
each bus makes that one sparse linear system, which is factored once. An outage needs no new factors: the
others see it as a transfer between the branch's ends, just so large that the branch carries all of it.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from .grid_arrays import BASE_MVA, Flags, Floats, GridArrays, GridError, Integers, refuse
from .topology import islands, loop_codes

# Below this share of a transfer on the other paths, there are in effect none.
SINGULAR = 1e-11
# So many outages' flows fit the processor's cache, which makes them three times as fast as all at once.
_AT_ONCE = 32


def batches(outages: Integers) -> Iterator[Integers]:
    return (outages[start : start + _AT_ONCE] for start in range(0, len(outages), _AT_ONCE))


class PowerFlow:
    """The flows in a grid at peak load, and how they change when a branch is out."""

    def __init__(self, grid: GridArrays) -> None:
        self.grid = grid
        # A DC line passes on no angle, so its ends may lie in different islands.
        self.island = islands(grid, ~grid.is_dc[None])[0]
        self._is_slack = self._first_in_each_island(grid.slack_bus)
        is_reference = self._first_in_each_island(np.r_[grid.slack_bus, np.argsort(-grid.supply_mw)])
        self._flow_by_angle = sparse.diags_array(grid.susceptance) @ grid.incidence
        self._bus_matrix = (grid.incidence.T @ self._flow_by_angle).tocsr()
        # A branch from each island's reference to the ground fixes its angles, and takes any imbalance.
        self._factors = self._factored(self._bus_matrix + sparse.diags_array(BASE_MVA * is_reference))

    def response(self, injection_mw: Floats) -> Floats:
        """The change in each branch's flow, for each row of injections at the buses."""
        return np.asarray(self._flow_by_angle @ self._factors.solve(injection_mw.T)).T

    def transfer_factors(self, branches: Integers) -> Floats:
        """PTDF: a row for each of these, with each branch's share of a transfer between its ends."""
        rows = np.arange(len(branches))
        transfers = np.zeros((len(branches), len(self.grid.nodes)))
        transfers[rows, self.grid.from_bus[branches]] = 1
        transfers[rows, self.grid.to_bus[branches]] -= 1
        return self.response(transfers)

    def outage_factors(self, branches: Integers) -> Floats:
        """LODF: a row for each of these, none a bridge, with each branch's share of the flow that it had."""
        factors = self.transfer_factors(branches)
        own = (np.arange(len(branches)), branches)
        elsewhere = 1 - factors[own]
        refuse(
            "Without one of these branches the other reactances cancel, so the flows are undefined",
            (self.grid.branches[at] for at in branches[np.abs(elsewhere) < SINGULAR]),
        )
        factors /= elsewhere[:, None]
        factors[own] = -1
        return factors

    def flows_after(self, branches: Integers) -> Floats:
        """A row of flows for the outage of each of these, none a bridge."""
        flow_mw = np.empty((len(branches), len(self.flow_mw)))
        for start in range(0, len(branches), _AT_ONCE):
            rows = slice(start, start + _AT_ONCE)
            # In place, as copies of these large arrays would take much of the time.
            change_mw = self.outage_factors(branches[rows])
            change_mw *= self.flow_mw[branches[rows], None]
            np.add(self.flow_mw, change_mw, out=flow_mw[rows])
        return flow_mw

    @cached_property
    def cut_codes(self) -> list[Integers]:
        """Loop codes of the AC grid and, if it has DC lines, of the whole. A cut in either is a split."""
        is_ac = ~self.grid.is_dc
        graphs = [is_ac] if is_ac.all() else [is_ac, np.ones_like(is_ac)]
        return [loop_codes(self.grid, graph).view(np.intp) for graph in graphs]

    @cached_property
    def is_bridge(self) -> Flags:
        """Whether the branch's outage splits the grid."""
        return np.asarray(np.any(np.equal(self.cut_codes, 0), axis=0))

    @cached_property
    def is_live(self) -> Flags:
        """Whether the bus's island has a source, or a DC line to one that has."""
        fed = self._has_source.copy()
        ends = self.island[[self.grid.from_bus[self.grid.is_dc], self.grid.to_bus[self.grid.is_dc]]]
        fed[ends[:, self._has_source[ends].any(axis=0)]] = True
        return np.asarray(fed[self.island])

    @cached_property
    def unsupplied(self) -> list[str]:
        """The loads in islands with no source. The flows leave them out."""
        return [self.grid.nodes[bus] for bus in self.grid.load_bus if not self.is_live[bus]]

    @cached_property
    def generation_mw(self) -> Floats:
        """At each bus: the outputs as written, and each island's rest from the first of these that it has.

        1. Generators with no output given share it by capacity, unless there is an infeed.
        2. The slack takes it.
        3. The infeeds give it, all at one angle, as parts of one outer grid.
        4. All generators share it by capacity.
        """
        grid = self.grid
        generation_mw = grid.at_buses(np.nan_to_num(grid.output_mw)) * self.is_live
        has_infeed = self._by_island(grid.is_infeed)[self.island] > 0
        is_open = self._has_source.copy()
        for share in (
            grid.at_buses(grid.capacity_mw * np.isnan(grid.output_mw)) * ~has_infeed,
            self._is_slack,
            grid.at_buses(grid.capacity_mw) * ~has_infeed,
        ):
            total = self._by_island(share)
            rest_mw = self._by_island(self._withdrawal_mw - generation_mw) * is_open
            generation_mw += share * (rest_mw / np.where(total > 0, total, 1))[self.island]
            is_open &= total == 0
        infeeds = np.flatnonzero(grid.is_infeed & is_open[self.island])
        if len(infeeds):
            injection_mw, matrix = generation_mw - self._withdrawal_mw, self._bus_matrix
            others = np.flatnonzero(~grid.is_infeed & is_open[self.island])
            angles = self._factored(matrix[others][:, others]).solve(injection_mw[others])
            generation_mw[infeeds] += matrix[infeeds][:, others] @ angles - injection_mw[infeeds]
        return generation_mw

    @cached_property
    def flow_mw(self) -> Floats:
        """Each branch's flow, positive from its from end."""
        return self.response(self.generation_mw - self._withdrawal_mw) + self._offset_mw

    @cached_property
    def _has_source(self) -> Flags:
        """For each island, whether it has a source, or a slack bus with a generator."""
        has_unit = self.grid.at_buses(np.ones(len(self.grid.generators))) > 0
        return self._by_island(self.grid.is_source | (self._is_slack & has_unit)) > 0

    @cached_property
    def _offset_mw(self) -> Floats:
        """Each branch's flow at equal angles. DC lines into an island with no source share its load."""
        grid = self.grid
        offset_mw = grid.offset_mw * (self.is_live[grid.from_bus] & self.is_live[grid.to_bus])
        lacking_mw = self._by_island(grid.demand_mw + grid.incidence.T @ offset_mw)
        from_island, to_island = self.island[grid.from_bus], self.island[grid.to_bus]
        # 1 where a line feeds its to end, -1 where it feeds its from end, and else 0.
        direction = self._has_source[from_island].astype(int) - self._has_source[to_island]
        is_feeder = direction != 0
        fed_island = np.where(direction > 0, to_island, from_island)[is_feeder]
        feeders_per_island = np.bincount(fed_island)
        share_mw = lacking_mw[fed_island] / feeders_per_island[fed_island]
        offset_mw[is_feeder] += direction[is_feeder] * share_mw
        return offset_mw

    @cached_property
    def _withdrawal_mw(self) -> Floats:
        """What each bus draws: its load, and what the branches' offsets take from it."""
        return np.asarray(self.grid.demand_mw * self.is_live + self.grid.incidence.T @ self._offset_mw)

    def _factored(self, matrix: sparse.csr_array) -> SuperLU:
        """The LU factors of a bus matrix. Raises GridError, with the cause, if it is singular."""
        with suppress(RuntimeError):  # It is exactly singular.
            options = {"SymmetricMode": True}
            factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options=options)
            if np.all(np.abs(factors.U.diagonal()) > SINGULAR * BASE_MVA):
                return factors
        negative = (self.grid.branches[at] for at in np.flatnonzero(self.grid.susceptance < 0))
        refuse("These negative reactances cancel others exactly, so the flows are undefined", negative)
        raise GridError("The reactances differ too much in size for the flows to be computed.")

    def _first_in_each_island(self, buses: Integers) -> Flags:
        """For each bus, whether it is the first of `buses` that lies in its island."""
        first = buses[np.unique(self.island[buses], return_index=True)[1]]
        return np.isin(np.arange(len(self.island)), first)

    def _by_island(self, of_buses: Floats | Flags) -> Floats:
        """The sum over each island's buses."""
        return np.bincount(self.island, of_buses).astype(float)
