"""States of a grid in batches, and the load that they would shed if no rating bound.

In an island whose lines can carry anything, the loads last in the order of shedding are served first. That
shed is a lower bound. If a quick guess at a dispatch for it keeps within the ratings, it is the least shed,
and the state needs no linear programme. Most states are settled so.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from .flows import PowerFlow
from .grid_arrays import TOLERANCE_MW, Flags, Floats, GridArrays, Integers
from .load_shed_programme import roomy_dispatch
from .topology import islands

# A branch that is out keeps this share of its susceptance, so that a split leaves the equations solvable.
_LEAK = 1e-11
# A batch of states has about so many buses and parts in all, to bound the memory.
_CELLS_AT_ONCE = 200_000


def as_rows(sets: Sequence[Iterable[int]], width: int) -> sparse.csr_array:
    """A row for each set, with 1 in its members' columns."""
    members = [sorted(set(each)) for each in sets]
    columns = np.array([member for each in members for member in each], dtype=np.intp)
    starts = np.cumsum([0, *map(len, members)])
    return sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(sets), width))


def _buses_up(grid: GridArrays, busbar_out: Flags) -> Flags:
    """For each state, the buses that have not lost all their busbars."""
    shape = (len(busbar_out), len(grid.nodes))
    row, busbar = np.nonzero(busbar_out)
    if not len(row):
        return np.ones(shape, dtype=bool)
    share_lost = np.zeros(shape)
    np.add.at(share_lost, (row, grid.busbar_bus[busbar]), grid.busbar_share[busbar])
    return ~np.isclose(np.minimum(share_lost, 1), 1)


class States:
    """A batch of states: what is in service in each, and what its islands can supply. Arrays have a row for
    each.
    """

    def __init__(self, grid: GridArrays, out: sparse.csr_array) -> None:
        """`out` has a column for each of `grid.parts`."""
        self.grid = grid
        branch_out, unit_out, busbar_out = np.split(
            out.astype(bool).toarray(), np.cumsum([len(grid.branches), len(grid.generators)]), axis=1
        )
        self.bus_is_up = _buses_up(grid, busbar_out)
        self.in_service: Flags = (
            ~branch_out & self.bus_is_up[:, grid.from_bus] & self.bus_is_up[:, grid.to_bus]
        )
        lost_mw = unit_out @ grid.capacity_at_bus
        self.supply_mw: Floats = np.maximum(grid.supply_mw - lost_mw, 0) * self.bus_is_up

    @staticmethod
    def batch_size(grid: GridArrays) -> int:
        return max(_CELLS_AT_ONCE // (len(grid.nodes) + len(grid.parts)), 1)

    @classmethod
    def in_batches(cls, grid: GridArrays, out: sparse.csr_array) -> Iterator["States"]:
        size = cls.batch_size(grid)
        return (cls(grid, out[start : start + size]) for start in range(0, out.shape[0], size))

    def __len__(self) -> int:
        return len(self.in_service)

    @cached_property
    def island(self) -> Integers:
        return islands(self.grid, self.in_service)

    @cached_property
    def available_mw(self) -> Floats:
        """For each load, the supply of its island."""
        return island_totals(self.island, self.supply_mw)[:, self.grid.load_bus]

    @cached_property
    def claimed_mw(self) -> Floats:
        """For each load, its own peak and those of the loads in its island that are shed after it."""
        # Group the loads by island. A claim is then the running sum at the group's end, less that before it.
        island = self.island[:, self.grid.load_bus]
        order = np.argsort(island, axis=1, kind="stable")
        grouped = np.take_along_axis(island, order, axis=1)
        peak_mw = self.grid.peak_mw[order]
        running_mw = peak_mw.cumsum(axis=1)
        is_last = np.diff(grouped, axis=1, append=-1) != 0
        at_ends_mw = np.where(is_last, running_mw, np.inf)
        end_mw = np.minimum.accumulate(at_ends_mw[:, ::-1], axis=1)[:, ::-1]
        claimed_mw = np.empty_like(peak_mw)
        np.put_along_axis(claimed_mw, order, end_mw - running_mw + peak_mw, axis=1)
        return claimed_mw

    @cached_property
    def is_cut_off(self) -> Flags:
        """For each load, whether no path joins it to a source."""
        sources_in_island = island_totals(self.island, self.bus_is_up & self.grid.is_source)
        return np.equal(sources_in_island[:, self.grid.load_bus], 0)

    def unrated_shed_mw(self, rows: Integers, level: Floats) -> Floats:
        """Each load's shed if no rating bound, in these states at these levels of load."""
        short_mw = level[:, None] * self.claimed_mw[rows] - self.available_mw[rows]
        return np.clip(short_mw, 0, level[:, None] * self.grid.peak_mw)


class DispatchGuess:
    """Starts from one dispatch with room to spare, and moves each island's generators in proportion."""

    def __init__(self, grid: GridArrays, start: tuple[Floats, Floats] | None = None) -> None:
        """`start` may be that of a guess on the same grid with fewer branches."""
        self.grid, self._power_flow = grid, PowerFlow(grid)
        self.start = supply_mw, flow_mw = start or roomy_dispatch(grid)
        self._supply_mw = np.pad(supply_mw, (0, len(grid.nodes) - len(supply_mw)))
        flow_mw = np.pad(flow_mw, (0, len(grid.branches) - len(flow_mw)))
        self._offset_mw = np.where(grid.is_dc, flow_mw, grid.offset_mw)

    def fits(self, states: States, rows: Integers, level: Floats) -> Flags:
        """Whether no rating adds to the shed of these states at these levels. False may mean "unknown"."""
        grid, island, in_service = self.grid, states.island[rows], states.in_service[rows]
        served_mw = np.zeros(island.shape)
        served_mw[:, grid.load_bus] = level[:, None] * grid.peak_mw - states.unrated_shed_mw(rows, level)
        # A state may come at several levels, and each needs island numbers of its own.
        island = island - island.min(axis=1, keepdims=True) + np.arange(len(rows))[:, None] * len(grid.nodes)
        supply_mw = np.minimum(level[:, None] * self._supply_mw, states.supply_mw[rows])
        lacking_mw = island_totals(island, served_mw - supply_mw)
        room_mw = np.where(lacking_mw > 0, states.supply_mw[rows] - supply_mw, supply_mw)
        supply_mw += room_mw * lacking_mw / np.maximum(island_totals(island, room_mw), TOLERANCE_MW**2)

        injection_mw = supply_mw - served_mw
        flow_mw = self._flows(injection_mw, in_service)
        is_balanced = np.abs(flow_mw @ grid.incidence - injection_mw) < TOLERANCE_MW
        is_overloaded = grid.is_overloaded(flow_mw) & in_service
        return np.asarray(is_balanced.all(axis=1) & ~is_overloaded.any(axis=1))

    def _flows(self, injection_mw: Floats, in_service: Flags) -> Floats:
        """The flows in each state. A branch that is out is cancelled by a transfer between its ends."""
        power_flow, offset_mw = self._power_flow, self._offset_mw * in_service
        flow_mw = power_flow.response(injection_mw - offset_mw @ self.grid.incidence) + offset_mw
        ever_out = np.flatnonzero(~in_service.all(axis=0))
        if not len(ever_out):
            return np.asarray(flow_mw)
        is_out, factors = ~in_service[:, ever_out], power_flow.transfer_factors(ever_out)
        transfer_mw, counts = np.zeros(is_out.shape), is_out.sum(axis=1)
        # States with the same number of branches out have equations of one size, and are solved together.
        for count in np.unique(counts[counts > 0]):
            rows = np.flatnonzero(counts == count)[:, None]
            out = np.nonzero(is_out[rows[:, 0]])[1].reshape(-1, count)
            branches = ever_out[out]
            mutual_factors = factors[out[:, None, :], branches[:, :, None]]
            matrices = (1 + _LEAK) * np.eye(count) - mutual_factors
            to_cancel_mw = flow_mw[rows, branches, None]
            transfer_mw[rows, out] = np.linalg.solve(matrices, to_cancel_mw)[..., 0]
        return np.asarray((flow_mw + sparse.csr_array(transfer_mw) @ factors) * in_service)


def island_totals(island: Integers, of_buses: Floats | Flags) -> Floats:
    """At each bus, the sum over its island."""
    return np.bincount(island.ravel(), of_buses.ravel()).astype(float)[island]
