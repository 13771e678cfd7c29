"""What a case has in service, in the register's terms."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from networks.formats.case_model import CaseModel
from networks.grid import Branch, Bus, Generator, Grid, Load
from networks.grid.definitions import read_definition
from networks.models import Line

KM_PER_LENGTH_UNIT = {"km": 1.0, "miles": 1.609344}

Kind = Literal["line", "dc", "transformer", "winding", "machine"]
# By field of the register.
Values = dict[str, Any]

_BRANCH_ID = re.compile(r"(\d+)-(\d+)-(.+)")
_WINDING_ID = re.compile(r"(\d+)-(\d+)-(\d+)-(.+):(\d+)")
_MACHINE_ID = re.compile(r"G(\d+)-(.+)")


@dataclass(frozen=True)
class CaseBus:
    """A node of the case, which becomes a substation."""

    node: str
    # Empty if the case gives none but its number.
    name: str
    voltage_kv: float | None
    # The names of the buses that switches join to it.
    joined_names: tuple[str, ...]
    values: Values
    ac_data: Values

    @property
    def label(self) -> str:
        name = self.name or f"Bus {self.node}"
        if self.voltage_kv and f"{self.voltage_kv:g}" not in re.findall(r"[\d.]+", self.name):
            return f"{name} {self.voltage_kv:g} kV"
        return name


@dataclass(frozen=True)
class CaseAsset:
    """A branch or a machine of the case."""

    id: str
    kind: Kind
    # Where it is connected: two nodes, or one for a machine.
    nodes: tuple[str, ...]
    # The bus numbers in its record. A winding has its own first, and then the transformer's others.
    buses: tuple[str, ...]
    circuit: str
    values: Values
    ac_data: Values
    # The name in its record, which few have.
    name: str = ""
    # Of a winding: the id of its transformer.
    whole: str = ""

    def values_from_other_end(self) -> Values:
        """The values of the same branch in a register that has its ends the other way round."""
        values = dict(self.values)
        if values["tap"]:
            values["reactance_pu"] *= values["tap"] ** 2
            values["tap"] = 1 / values["tap"]
        if values["shift_degrees"]:
            values["shift_degrees"] *= -1
        if self.kind == "dc":
            values["dc_min_mw"], values["dc_max_mw"] = -values["dc_max_mw"], -values["dc_min_mw"]
            values["dispatch_mw"] *= -1
        return values


@dataclass
class Contents:
    buses: dict[str, CaseBus] = field(default_factory=dict)
    assets: dict[str, CaseAsset] = field(default_factory=dict)

    def place(self, asset: CaseAsset) -> str:
        """Where an asset stands, as in "ALDER 132 kV – BIRCH 132 kV"."""
        return " – ".join(self.buses[node].label for node in asset.nodes)


def contents_of(case: CaseModel, length_unit: str = "") -> Contents:
    """The buses and assets of a case. Its lengths are taken only if their unit is given."""
    grid = read_definition(case.definition)
    lengths_km = {}
    if length_unit:
        for branch_id, length in case.lengths.items():
            lengths_km[branch_id] = round(length * KM_PER_LENGTH_UNIT[length_unit], 3)
    contents = Contents()
    loads = {load.node: load for load in grid.loads}
    for bus in grid.buses.values():
        contents.buses[bus.id] = _bus(bus, loads.get(bus.id, Load(bus.id)), grid)
    for branch in grid.branches:
        asset = _branch(branch, grid, case.circuits, lengths_km)
        contents.assets[asset.id] = asset
    for unit in grid.generators:
        asset = _machine(unit, grid, case.circuits)
        contents.assets[asset.id] = asset
    return contents


def _stated(values: Values) -> Values:
    """The values that the case gives. Where it is silent, the register keeps its own."""
    return {name: value for name, value in values.items() if value is not None}


def _bus(bus: Bus, load: Load, grid: Grid) -> CaseBus:
    demand_mw = load.peak_or_mean_mw or 0
    latitude, longitude = bus.coordinates or (None, None)
    values = {
        "load_mw": max(demand_mw, 0) or None,
        "peak_mw": max(demand_mw, 0) or None,
        "negative_load_mw": max(-demand_mw, 0) or None,
        "is_source": bus.id in grid.sources,
        "is_slack": bus.id in grid.slack,
        "capacity_mw": None,  # The case's generators stand in its place.
        **_stated({"voltage_kv": bus.voltage_kv, "latitude": latitude, "longitude": longitude}),
    }
    if bus.is_junction or demand_mw:
        values["is_junction"] = bus.is_junction
    ac_data = {"reactive_mvar": load.reactive_mvar, "shunt_mw": bus.shunt_mw, "shunt_mvar": bus.shunt_mvar}
    name = "" if bus.name == bus.id else bus.name
    return CaseBus(bus.id, name, bus.voltage_kv, tuple((bus.joined or {}).values()), values, _stated(ac_data))


def _branch(
    branch: Branch, grid: Grid, circuits: Mapping[str, str], lengths_km: Mapping[str, float]
) -> CaseAsset:
    voltages_kv = {grid.buses[end].voltage_kv for end in branch.ends}
    known_kv = list(filter(None, voltages_kv))
    values: Values = {
        "reactance_pu": branch.reactance_pu,
        "reactance_ohm": None,
        "tap": branch.tap,
        "shift_degrees": branch.shift_degrees,
        "dispatch_mw": branch.dc_flow_mw,
        "dc_min_mw": branch.dc_min_mw,
        "dc_max_mw": branch.dc_max_mw,
    }
    optional = {"rating_mw": branch.rating_mw, "length_km": lengths_km.get(branch.id)}
    kind: Kind = "line"
    if branch.is_dc:
        kind = "dc"
    elif branch.asset_type == "transformer" or branch.tap or branch.shift_degrees or len(known_kv) > 1:
        kind = "transformer"
        values["asset_type"] = Line.AssetType.TRANSFORMER.value
    if not branch.is_dc:
        optional["voltage_kv"] = max(known_kv, default=None)
    values |= _stated(optional)
    ac_data = _stated({"resistance_pu": branch.resistance_pu, "charging_pu": branch.charging_pu})

    winding = _WINDING_ID.fullmatch(branch.id)
    if winding and branch.id in grid.circuit_of:
        *numbers, circuit, own = winding.groups()
        numbers.remove(own)
        whole = grid.circuit_of[branch.id]
        buses = (own, *numbers)
        return CaseAsset(
            branch.id, "winding", branch.ends, buses, circuit, values, ac_data, whole.name, whole.id
        )
    written = _BRANCH_ID.fullmatch(branch.id)
    if written:
        start, end, circuit = written.groups()
    else:
        (start, end), circuit = branch.ends, circuits[branch.id]
    asset_id = f"{start}-{end}-{circuit}"
    return CaseAsset(asset_id, kind, branch.ends, (start, end), circuit, values, ac_data, branch.name)


def _machine(unit: Generator, grid: Grid, circuits: Mapping[str, str]) -> CaseAsset:
    """A machine that can give no power, and takes none, is a synchronous condenser: other equipment."""
    values: Values = {"asset_type": Line.AssetType.OTHER.value, "dispatch_mw": None}
    if unit.capacity_mw or unit.output_mw or unit.node in grid.slack:
        values = {
            "asset_type": Line.AssetType.GENERATOR.value,
            "rating_mw": unit.capacity_mw,
            "dispatch_mw": unit.output_mw,
        }
    values |= _stated({"voltage_kv": grid.buses[unit.node].voltage_kv})
    ac_data = {}
    for name in ("voltage_setpoint_pu", "output_mvar", "min_mvar", "max_mvar"):
        ac_data[name] = getattr(unit, name)
    written = _MACHINE_ID.fullmatch(unit.id)
    if written:
        bus, circuit = written.groups()
    else:
        bus, circuit = unit.node, circuits[unit.id]
    return CaseAsset(f"G{bus}-{circuit}", "machine", unit.nodes, (bus,), circuit, values, _stated(ac_data))
