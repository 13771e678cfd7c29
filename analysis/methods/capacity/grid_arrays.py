"""A grid's electrical data, as arrays."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from networks.grid import Branch, Component, Grid

BASE_MVA = 100.0
# An overload or a shed counts from here.
TOLERANCE_MW = 1e-6
# An error names so many components, and counts the rest.
_MOST_NAMED = 20

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]


class GridError(ValueError):
    """The grid cannot be studied. The message says why, and names the components."""


def refuse(problem: str, names: Iterable[str]) -> None:
    """Raise a GridError that states the problem and lists the names, if there are any."""
    listed = list(names)
    if not listed:
        return
    named = ", ".join(listed[:_MOST_NAMED])
    if len(listed) > _MOST_NAMED:
        named += f" and {len(listed) - _MOST_NAMED} more"
    raise GridError(f"{problem}: {named}.")


@dataclass(frozen=True, eq=False)
class GridArrays:
    """Buses are numbered as in `nodes`. Each group of arrays follows the ids above it."""

    nodes: tuple[str, ...]
    # At peak. A negative one is generation that can be curtailed.
    demand_mw: Floats
    # A source with no generators listed, which is unlimited.
    is_infeed: Flags
    # The buses with load, the first to be shed first.
    load_bus: Integers
    # Each island uses the first that lies in it.
    slack_bus: Integers

    branches: tuple[str, ...]
    from_bus: Integers
    to_bus: Integers
    # MW for each radian. It is 0 for a DC line, whose flow is chosen.
    susceptance: Floats
    # The flow while both ends have the same angle: a phase shifter's, or a DC line's set point.
    offset_mw: Floats
    # Infinite where there is no rating.
    min_mw: Floats
    max_mw: Floats

    generators: tuple[str, ...]
    generator_bus: Integers
    capacity_mw: Floats
    # NaN where the model gives none.
    output_mw: Floats

    # Buses that are components, and so can fail.
    busbars: tuple[str, ...]
    busbar_bus: Integers
    # The share of its bus that goes with each: 1, or less for one of several in parallel.
    busbar_share: Floats

    @classmethod
    def of(cls, grid: Grid) -> Self:
        """The arrays of a grid. Raises GridError if it lacks what a power flow needs."""
        _check(grid)
        nodes = _nodes_in_use(grid)
        number = {node: place for place, node in enumerate(nodes)}

        def numbers(named: Iterable[str]) -> Integers:
            return np.array([number[node] for node in named if node in number], dtype=np.intp)

        generator_nodes, capacity_mw, output_mw = [], [], []
        for unit in grid.generators:
            generator_nodes.append(unit.node)
            capacity_mw.append(unit.capacity_mw)
            output_mw.append(unit.output_mw)
        busbar_nodes = []
        for busbar in grid.busbars:
            busbar_nodes.append(busbar.node)
        infeeds = set(grid.sources).difference(generator_nodes)
        by_branch = np.array(list(map(_electrical, grid.branches)), dtype=float).reshape(-1, 4)
        susceptance, offset_mw, min_mw, max_mw = by_branch.T.copy()
        end_nodes: list[str] = []
        for branch in grid.branches:
            end_nodes += branch.ends
        ends = numbers(end_nodes)
        return cls(
            nodes=nodes,
            demand_mw=np.array([grid.peak_mw.get(node, 0) for node in nodes], dtype=float),
            is_infeed=np.array([node in infeeds for node in nodes], dtype=bool),
            load_bus=numbers(grid.full_shed_order),
            slack_bus=numbers(grid.slack),
            branches=_ids(grid.branches),
            from_bus=ends[0::2].copy(),
            to_bus=ends[1::2].copy(),
            susceptance=susceptance,
            offset_mw=offset_mw,
            min_mw=min_mw,
            max_mw=max_mw,
            generators=_ids(grid.generators),
            generator_bus=numbers(generator_nodes),
            capacity_mw=np.array(capacity_mw, dtype=float),
            output_mw=np.array(output_mw, dtype=float),
            busbars=_ids(grid.busbars),
            busbar_bus=numbers(busbar_nodes),
            busbar_share=_busbar_shares(grid),
        )

    @cached_property
    def parts(self) -> tuple[str, ...]:
        """All that can be out."""
        return (*self.branches, *self.generators, *self.busbars)

    @cached_property
    def loads(self) -> tuple[str, ...]:
        return tuple(self.nodes[bus] for bus in self.load_bus)

    @cached_property
    def peak_mw(self) -> Floats:
        """Of each of `loads`."""
        return self.demand_mw[self.load_bus]

    @cached_property
    def is_dc(self) -> Flags:
        return np.equal(self.susceptance, 0)

    @cached_property
    def is_source(self) -> Flags:
        return self.is_infeed | (self.at_buses(self.capacity_mw) > 0)

    @cached_property
    def supply_mw(self) -> Floats:
        """The most that each bus can give. No infeed can be asked for more than all the load."""
        infeed_mw = self.is_infeed * (self.peak_mw.sum() + 1)
        return np.asarray(self.at_buses(self.capacity_mw) + np.maximum(-self.demand_mw, 0) + infeed_mw)

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """Branches by buses: 1 at the from end, and -1 at the to end."""
        buses = sparse.eye_array(len(self.nodes), format="csr")
        return buses[self.from_bus] - buses[self.to_bus]

    @cached_property
    def capacity_at_bus(self) -> sparse.csr_array:
        """Generators by buses."""
        places = np.arange(len(self.generators)), self.generator_bus
        return sparse.csr_array((self.capacity_mw, places), shape=(len(self.generators), len(self.nodes)))

    def at_buses(self, of_generators: Floats) -> Floats:
        """The sum over each bus's generators."""
        return np.bincount(self.generator_bus, of_generators, len(self.nodes)).astype(float)

    def is_overloaded(self, flow_mw: Floats) -> Flags:
        """Whether each flow is beyond its branch's limits. The last axis is the branches."""
        return (flow_mw > self.max_mw + TOLERANCE_MW) | (flow_mw < self.min_mw - TOLERANCE_MW)

    def loading(self, flow_mw: Floats, branches: Integers | slice = slice(None)) -> Floats:
        """These branches' flows as shares of their ratings, and NaN where there is none."""
        rating_mw = np.maximum(self.max_mw, -self.min_mw)[branches]
        return np.abs(flow_mw) / np.where(np.isfinite(rating_mw) & (rating_mw > 0), rating_mw, np.nan)


def _ids(components: Iterable[Component]) -> tuple[str, ...]:
    return tuple(component.id for component in components)


def _nodes_in_use(grid: Grid) -> tuple[str, ...]:
    """A node that only a later branch ends at comes last, so adding a branch renumbers no bus."""
    nodes = [*grid.load_points, *grid.sources, *sorted(grid.peak_mw)]
    for component in (*grid.generators, *grid.components):
        nodes += component.nodes
    return tuple(dict.fromkeys(nodes))


def _busbar_shares(grid: Grid) -> Floats:
    parallel_at = Counter(busbar.node for busbar in grid.busbars if busbar.parallel)
    shares = np.ones(len(grid.busbars))
    for place, busbar in enumerate(grid.busbars):
        if busbar.parallel:
            shares[place] = 1 / parallel_at[busbar.node]
    return shares


class _Electrical(NamedTuple):
    susceptance: float
    offset_mw: float
    min_mw: float
    max_mw: float


def _electrical(branch: Branch) -> _Electrical:
    if branch.dc_max_mw is not None:
        least_mw = branch.dc_min_mw
        if least_mw is None:
            least_mw = -branch.dc_max_mw
        set_point_mw = branch.dc_flow_mw
        if set_point_mw is None:
            set_point_mw = min(max(least_mw, 0), branch.dc_max_mw)
        return _Electrical(0, set_point_mw, least_mw, branch.dc_max_mw)
    assert branch.reactance_pu
    susceptance = BASE_MVA / (branch.reactance_pu * (branch.tap or 1))
    offset_mw = -susceptance * math.radians(branch.shift_degrees or 0)
    rating_mw = branch.rating_mw or math.inf
    return _Electrical(susceptance, offset_mw, -rating_mw, rating_mw)


def _check(grid: Grid) -> None:
    """Refuse a grid whose data give no power flow, and name the components at fault."""
    if grid.paths is not None:
        raise GridError("A model that lists its paths has no grid for power to flow in.")
    no_reactance, zero_reactance, negative_rating, crossed_limits = [], [], [], []
    for branch in grid.branches:
        if branch.is_dc:
            limits = _electrical(branch)
            if limits.min_mw > limits.max_mw:
                crossed_limits.append(branch.id)
        elif branch.reactance_pu is None:
            no_reactance.append(branch.id)
        elif branch.reactance_pu == 0:
            zero_reactance.append(branch.id)
        elif (branch.rating_mw or 0) < 0:
            negative_rating.append(branch.id)
    negative_capacity = [unit.id for unit in grid.generators if unit.capacity_mw < 0]
    refuse("These branches have no reactance", no_reactance)
    refuse(
        "A reactance of 0 leaves the flow undefined. Give these branches a small one, such as 0.0001",
        zero_reactance,
    )
    refuse("These branches have a negative rating", negative_rating)
    refuse("The least flow of these DC lines is above their greatest", crossed_limits)
    refuse("These generators have a negative capacity", negative_capacity)
