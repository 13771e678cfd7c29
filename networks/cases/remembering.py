"""Finding again what an earlier case put into the register, also where buses have been renumbered."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from core.text import name_key
from networks.models import Line, Substation

from .contents import CaseAsset, CaseBus, Contents


class _Identity(NamedTuple):
    node: str
    name: str
    voltage_kv: float | None


# What must agree for a bus to be the same as before. The surest comes first.
_SAME_BUS: tuple[Callable[[_Identity], Hashable], ...] = (
    lambda bus: bus,
    lambda bus: bus.name and (bus.name, bus.voltage_kv),
    lambda bus: bus.name and (bus.node, bus.name),
    lambda bus: (bus.node, bus.voltage_kv),
)


def bus_memory(bus: CaseBus) -> dict[str, Any]:
    """What a substation keeps of its bus, to be known by in the next case."""
    return {"name": bus.name, "voltage_kv": bus.voltage_kv, "ac": bus.ac_data}


def asset_memory(asset: CaseAsset) -> dict[str, Any]:
    places = {"buses": list(asset.buses), "nodes": list(asset.nodes)}
    return {"kind": asset.kind, "circuit": asset.circuit, **places, "ac": asset.ac_data}


class Remembered:
    """The substations and the assets that are known from an earlier case, by their ids in this one."""

    def __init__(self, contents: Contents, stations: Sequence[Substation], lines: Sequence[Line]) -> None:
        self.stations: dict[str, Substation] = {}
        # By node: the name that a bus had, if only its number and voltage are as they were.
        self.earlier_names: dict[str, str] = {}
        self._find_stations(contents, stations)
        # By a bus's earlier number: its present one, or "" if it is gone.
        self._numbers = {station.case_id: "" for station in stations if station.case_id}
        for node, station in self.stations.items():
            self._numbers[station.case_id] = node
        self.lines = self._find_lines(contents, lines)

    def _find_stations(self, contents: Contents, stations: Sequence[Substation]) -> None:
        earlier = {}
        for station in stations:
            if station.case_id and station.from_case:
                memory = station.from_case
                earlier[station] = _Identity(station.case_id, name_key(memory["name"]), memory["voltage_kv"])
        present = {}
        for bus in contents.buses.values():
            present[bus.node] = _Identity(bus.node, name_key(bus.name), bus.voltage_kv)
        for key_of in _SAME_BUS:
            stations_by_key = _grouped((key_of(bus), station) for station, bus in earlier.items())
            for key, nodes in _grouped((key_of(bus), node) for node, bus in present.items()).items():
                if key and len(nodes) == len(stations_by_key[key]) == 1:
                    node, station = nodes[0], stations_by_key[key][0]
                    self.stations[node] = station
                    earlier_name = earlier.pop(station).name
                    if present.pop(node).name != earlier_name:
                        self.earlier_names[node] = station.from_case["name"]

    def _find_lines(self, contents: Contents, lines: Sequence[Line]) -> dict[str, Line]:
        assets = contents.assets.values()
        ids = _grouped((_key(asset.kind, asset.buses, asset.circuit), asset.id) for asset in assets)
        found: dict[str, Line] = {}
        for line in sorted(lines, key=lambda line: line.retired_on is not None):
            if line.case_id and line.from_case:
                buses = [self._numbers.get(number, number) for number in line.from_case["buses"]]
                fitting = ids[_key(line.from_case["kind"], buses, line.from_case["circuit"])]
                if line.case_id in fitting:  # A case may have both 1-2-1 and 2-1-1.
                    found.setdefault(line.case_id, line)
                elif len(fitting) == 1:
                    found.setdefault(fitting[0], line)
        return found


def _key(kind: str, buses: Sequence[str], circuit: str) -> Hashable:
    """What makes an asset the same as before. The order of its ends does not matter.

    Nor does its being a line or a transformer, which in a MATPOWER case may turn on a tap alone.
    """
    own_bus = buses[0] if kind == "winding" else ""
    return kind == "machine", own_bus, frozenset(buses), circuit


def _grouped(pairs: Iterable[tuple[Hashable, Any]]) -> defaultdict[Hashable, list[Any]]:
    groups = defaultdict(list)
    for key, member in pairs:
        groups[key].append(member)
    return groups
