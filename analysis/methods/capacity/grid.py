"""A model's electrical data, as arrays."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

BASE_MVA = 100.0
# An overload or a shed counts from here.
TOLERANCE_MW = 1e-6
_MOST_NAMED = 20

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
Fields = Mapping[str, Any]


class GridError(ValueError):
    """The grid cannot be studied. The message says why, and names the components."""


def refuse(problem: str, names: Iterable[str]) -> None:
    """Raise, if there are any names."""
    if listed := list(names):
        more = f" and {len(listed) - _MOST_NAMED} more" if len(listed) > _MOST_NAMED else ""
        raise GridError(f"{problem}: {', '.join(listed[:_MOST_NAMED])}{more}.")


@dataclass(frozen=True, eq=False)
class Grid:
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

    @classmethod
    def from_definition(cls, definition: Fields, out: Collection[str] = ()) -> Self:
        """From a model in the JSON format, less the branches, buses and generators in `out`."""
        if definition.get("paths") is not None:
            raise GridError("A model that lists its paths has no grid for power to flow in.")
        parts, units, out = definition["components"], definition.get("generators", ()), set(out)
        demand = {**definition.get("load_mw", {}), **definition.get("peak_mw", {})}
        ends = (part[key] for part in (*units, *parts) for key in ("from", "to", "node") if key in part)
        nodes = tuple(dict.fromkeys((*definition["loads"], *definition["sources"], *sorted(demand), *ends)))
        bus = {node: number for number, node in enumerate(nodes)}

        dead = {part["node"] for part in parts if "node" in part and part["id"] in out}
        infeeds = set(definition["sources"]) - {unit["node"] for unit in units} - dead
        demand |= {node: max(demand.get(node, 0), 0) for node in dead}
        parts, units = (
            [
                part
                for part in listed
                if part["id"] not in out and dead.isdisjoint(map(part.get, ("from", "to", "node")))
            ]
            for listed in (parts, units)
        )
        branches = [part for part in parts if "from" in part]
        busbars = [part for part in parts if "node" in part]
        _check(branches, units)

        def buses(listed: Sequence[Fields], key: str) -> Integers:
            return np.array([bus[part[key]] for part in listed], dtype=np.intp)

        in_order = dict.fromkeys((*definition.get("shed_order", ()), *nodes))
        electrical = np.array(list(map(_electrical, branches)), dtype=float).reshape(-1, 4).T.copy()
        return cls(
            nodes=nodes,
            demand_mw=np.array([demand.get(node, 0) for node in nodes], dtype=float),
            is_infeed=np.array([node in infeeds for node in nodes], dtype=bool),
            load_bus=np.array([bus[node] for node in in_order if demand.get(node, 0) > 0], dtype=np.intp),
            slack_bus=np.array([bus[node] for node in definition.get("slack", ()) if node in bus], np.intp),
            branches=tuple(part["id"] for part in branches),
            from_bus=buses(branches, "from"),
            to_bus=buses(branches, "to"),
            susceptance=electrical[0],
            offset_mw=electrical[1],
            min_mw=electrical[2],
            max_mw=electrical[3],
            generators=tuple(unit["id"] for unit in units),
            generator_bus=buses(units, "node"),
            capacity_mw=np.array([unit["capacity_mw"] for unit in units], dtype=float),
            output_mw=np.array([unit.get("output_mw", math.nan) for unit in units], dtype=float),
            busbars=tuple(part["id"] for part in busbars),
            busbar_bus=buses(busbars, "node"),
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
        return np.bincount(self.generator_bus, of_generators, len(self.nodes)).astype(float)

    def is_overloaded(self, flow_mw: Floats) -> Flags:
        """The last axis is the branches."""
        return (flow_mw > self.max_mw + TOLERANCE_MW) | (flow_mw < self.min_mw - TOLERANCE_MW)

    def loading(self, flow_mw: Floats, branches: Integers | slice = slice(None)) -> Floats:
        """These branches' flows as shares of their ratings, and NaN where there is none."""
        rating_mw = np.maximum(self.max_mw, -self.min_mw)[branches]
        return np.abs(flow_mw) / np.where(np.isfinite(rating_mw) & (rating_mw > 0), rating_mw, np.nan)


def _is_dc(branch: Fields) -> bool:
    return "dc_max_mw" in branch


def _electrical(branch: Fields) -> tuple[float, float, float, float]:
    """Its susceptance, offset and limits."""
    if _is_dc(branch):
        low, high = branch.get("dc_min_mw", -branch["dc_max_mw"]), branch["dc_max_mw"]
        return 0, branch.get("dc_flow_mw", min(max(low, 0), high)), low, high
    susceptance = BASE_MVA / (branch["reactance_pu"] * (branch.get("tap") or 1))
    rating_mw = branch.get("rating_mw") or math.inf
    return susceptance, -susceptance * math.radians(branch.get("shift_degrees", 0)), -rating_mw, rating_mw


def _check(branches: Sequence[Fields], units: Sequence[Fields]) -> None:
    lines = [branch for branch in branches if not _is_dc(branch)]
    refuse(
        "These branches have no reactance",
        (line["id"] for line in lines if line.get("reactance_pu") is None),
    )
    refuse(
        "A reactance of 0 leaves the flow undefined. Give these branches a small one, such as 0.0001",
        (line["id"] for line in lines if line["reactance_pu"] == 0),
    )
    refuse(
        "These branches have a negative rating",
        (line["id"] for line in lines if (line.get("rating_mw") or 0) < 0),
    )
    refuse(
        "The least flow of these DC lines is above their greatest",
        (
            link["id"]
            for link in filter(_is_dc, branches)
            if link.get("dc_min_mw", -link["dc_max_mw"]) > link["dc_max_mw"]
        ),
    )
    refuse(
        "These generators have a negative capacity",
        (unit["id"] for unit in units if unit["capacity_mw"] < 0),
    )
