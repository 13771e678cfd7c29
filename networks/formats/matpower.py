"""A MATPOWER case as a model."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from .case_model import CaseModel
from .definition import Definition, clean_definition
from .fields import MAX_NAME_LENGTH, MAX_NUMBER, abridged
from .matpower_code import read_code
from .matpower_tables import (
    ISOLATED,
    SLACK,
    BranchRow,
    BusRow,
    DcLineRow,
    GeneratorRow,
    base_mva,
    read_tables,
)

Row = TypeVar("Row", GeneratorRow, BranchRow, DcLineRow)

# Stands for MATLAB's Inf, which JSON can't hold.
_UNLIMITED_MW = 1e6
_MODEL_BASE_MVA = 100


def read_matpower(text: str) -> Definition:
    return read_case(text)[0]


def read_case(text: str) -> tuple[Definition, list[str]]:
    """The model, and notes on what of the case is not in it as one might expect."""
    case = read_case_model(text)
    return case.definition, case.notes


def read_case_model(text: str, bus_names: Sequence[str] = ()) -> CaseModel:
    case = _Case(text, bus_names)
    if not case.sources:
        raise ValidationError(_("The case has no generator in service, so nothing supplies its loads."))
    return CaseModel(clean_definition(case.model()), list(case.notes()), circuits=case.circuits)


class _Case:
    """What a case has in service. Buses go by their numbers, and the rest by their rows' numbers from 1."""

    def __init__(self, text: str, bus_names: Sequence[str]) -> None:
        self.code = read_code(text)
        self.tables = read_tables(self.code)
        self.names: dict[float, str] = {}
        if len(bus_names) == len(self.tables.bus):
            for bus, name in zip(self.tables.bus, bus_names, strict=True):
                self.names[bus.number] = name[:MAX_NAME_LENGTH]
        self.buses = {int(bus.number): bus for bus in self.tables.bus if bus.type != ISOLATED}
        self.circuits: dict[str, str] = {}
        self.generators = self._in_service(self.tables.gen, "G")
        self.branches = self._in_service(self.tables.branch, "")
        self.dc_lines = self._in_service(self.tables.dcline, "dc")
        self.load_divisor = 1000**self.code.kilowatt_conversions
        self.demand_mw = {number: bus.demand_mw / self.load_divisor for number, bus in self.buses.items()}
        self.dispatchable_loads = []
        generating = set()
        for name, unit in self.generators.items():
            number = int(unit.bus)
            if unit.max_mw == 0 and unit.min_mw < 0:  # The format's way to write a dispatchable load.
                self.demand_mw[number] -= unit.min_mw
                self.dispatchable_loads.append(name)
            elif unit.max_mw > 0 or self.buses[number].type == SLACK:
                generating.add(number)
        self.sources = {number: bus for number, bus in self.buses.items() if number in generating}
        self.base_mva = base_mva(self.code)
        if self.code.is_in_ohms and self.tables.bus:
            # Dividing ohms by kV² gives per unit on 1 MVA, as if that were the base.
            self.base_mva = self.tables.bus[0].base_kv * self.tables.bus[0].base_kv
        self.has_flow_data = self._flow_data_are_plain()
        self.has_ac_data = self.has_flow_data and not self.code.changed_columns

    def _in_service(self, table: Sequence[Row], prefix: str) -> dict[str, Row]:
        rows = {}
        counts: Counter[frozenset[float]] = Counter()
        for place, row in enumerate(table, 1):
            counts[frozenset(row.buses)] += 1
            self.circuits[f"{prefix}{place}"] = f"{prefix.removeprefix('G')}{counts[frozenset(row.buses)]}"
            if row.status > 0 and all(bus in self.buses for bus in row.buses):
                rows[f"{prefix}{place}"] = row
        return rows

    def _flow_data_are_plain(self) -> bool:
        """Whether all that a DC power flow needs stands as numbers. An expression must not pass for a 0."""
        figures = [bus.shunt_mw for bus in self.buses.values()]
        figures += [unit.output_mw for unit in self.generators.values()]
        for branch in self.branches.values():
            figures += (branch.reactance_pu, branch.rating_mva, branch.tap, branch.shift_degrees)
        for line in self.dc_lines.values():
            figures += (line.flow_mw, line.min_mw, line.max_mw)
        has_base = 0 < self.base_mva < math.inf
        return has_base and not any(map(math.isnan, figures)) and not self.code.changes_dc_flow_data

    def model(self) -> Definition:
        load_mw = {}
        for number, demand_mw in self.demand_mw.items():
            if demand_mw > 0 and number not in self.sources:
                load_mw[str(number)] = demand_mw
        model: Definition = {
            "name": self.code.name,
            "sources": list(self.sources),
            "loads": list(load_mw),
            "components": [*map(self._branch, self.branches), *map(self._dc_line, self.dc_lines)],
            "load_mw": load_mw,
            "peak_mw": self._peak_mw(),
        }
        if self.has_flow_data:
            model["slack"] = [number for number, bus in self.sources.items() if bus.type == SLACK]
            model["generators"] = list(map(self._generator, self.generators))
        nodes: set[float] = set()
        links: list[BranchRow | DcLineRow] = [*self.branches.values(), *self.dc_lines.values()]
        for link in links:
            nodes.update(link.buses)
        in_use = {*map(int, model["peak_mw"]), *(unit.bus for unit in self.generators.values())}
        if in_use - nodes:
            model["nodes"] = list(self.buses)
            nodes = set(self.buses)
        model["buses"] = {}
        for number, bus in self.buses.items():
            details = self._bus_details(bus)
            if details and number in nodes:
                model["buses"][str(number)] = details
        return model

    def _peak_mw(self) -> dict[str, float]:
        """What each bus draws in the flows: its load and its shunt, but no dispatchable load."""
        peak_mw = {}
        for number, bus in self.buses.items():
            drawn_mw = self.demand_mw[number]
            if self.has_flow_data:
                drawn_mw = bus.demand_mw / self.load_divisor + bus.shunt_mw
            if drawn_mw or self.demand_mw[number]:
                peak_mw[str(number)] = drawn_mw
        return peak_mw

    def _bus_details(self, bus: BusRow) -> dict[str, Any]:
        details = {}
        if bus.base_kv > 0:
            details["voltage_kv"] = bus.base_kv
        if self.has_ac_data:
            details["reactive_mvar"] = bus.demand_mvar / self.load_divisor
            details["shunt_mw"] = bus.shunt_mw
            details["shunt_mvar"] = bus.shunt_mvar
        if self.names.get(bus.number):
            return {"name": self.names[bus.number], **_stated(details)}
        return _stated(details)

    def _branch(self, name: str) -> dict[str, Any]:
        """A model leaves out what a case writes as 0."""
        row = self.branches[name]
        entry: dict[str, Any] = {"id": name, "from": int(row.from_bus), "to": int(row.to_bus)}
        if not self.has_flow_data:
            return entry
        to_model_base = _MODEL_BASE_MVA / self.base_mva
        entry["reactance_pu"] = row.reactance_pu * to_model_base or None
        if row.rating_mva not in (0, math.inf):
            entry["rating_mw"] = row.rating_mva
        if row.tap not in (0, 1):
            entry["tap"] = row.tap
        entry["shift_degrees"] = row.shift_degrees or None
        if self.has_ac_data:
            # Only the impedances of a case in ohms are converted, so its charging is on the stated base.
            charging_pu = row.charging_pu * base_mva(self.code) / _MODEL_BASE_MVA
            entry |= _stated({"resistance_pu": row.resistance_pu * to_model_base, "charging_pu": charging_pu})
        return entry

    def _dc_line(self, name: str) -> dict[str, Any]:
        row = self.dc_lines[name]
        entry: dict[str, Any] = {"id": name, "from": int(row.from_bus), "to": int(row.to_bus)}
        if self.has_flow_data:
            entry["dc_min_mw"] = max(row.min_mw, -_UNLIMITED_MW)
            entry["dc_max_mw"] = min(row.max_mw, _UNLIMITED_MW)
            entry["dc_flow_mw"] = row.flow_mw
        return entry

    def _generator(self, name: str) -> dict[str, Any]:
        row = self.generators[name]
        capacity_mw = min(max(row.max_mw, 0), _UNLIMITED_MW)
        entry = {"id": name, "node": int(row.bus), "capacity_mw": capacity_mw, "output_mw": row.output_mw}
        if self.has_ac_data:
            entry |= _stated({"voltage_setpoint_pu": row.voltage_setpoint_pu, "output_mvar": row.output_mvar})
            # A limit of 0 is a limit, and an infinite one is none.
            for key, limit_mvar in (("min_mvar", row.min_mvar), ("max_mvar", row.max_mvar)):
                if abs(limit_mvar) <= MAX_NUMBER:
                    entry[key] = limit_mvar
        return entry

    def notes(self) -> Iterator[str]:
        for message, names in self._remarks():
            if names:
                yield message % abridged(list(map(str, names)))
        if not self.has_flow_data:
            yield _(
                "The case computes some of its power flow data, and code is never run, so they are left out. "
                "For capacity studies, write the case out with savecase."
            )

    def _remarks(self) -> Iterator[tuple[str, Sequence[object]]]:
        """Each sentence that may have to be said, with the buses or rows that it is true of."""
        isolated = [int(bus.number) for bus in self.tables.bus if bus.type == ISOLATED]
        yield (
            _("Isolated buses (type 4) are left out, with their loads, generators and branches: %s"),
            isolated,
        )
        idle_slacks, negative_loads, loads_at_sources = [], [], []
        for number, bus in self.buses.items():
            is_source = number in self.sources
            if bus.type == SLACK and not is_source:
                idle_slacks.append(number)
            if self.demand_mw[number] < 0 and not is_source:
                negative_loads.append(number)
            if self.demand_mw[number] > 0 and is_source:
                loads_at_sources.append(number)
        yield _("A slack bus with no generator in service is no source: %s"), idle_slacks
        yield _("A negative load does not make a bus a source: %s"), negative_loads
        yield _("Generator buses are sources, so their own load is never cut off: %s"), loads_at_sources
        yield (
            _("DC lines are taken to supply either way. Make those that can't directed: %s"),
            list(self.dc_lines),
        )
        message = _("Capacity studies take dispatchable loads as dispatched, and never as load shed: %s")
        yield message, self.dispatchable_loads
        without_reactance = [name for name, row in self.branches.items() if row.reactance_pu == 0]
        yield (
            _("Capacity studies refuse the model while these branches have zero reactance: %s"),
            without_reactance,
        )


def _stated(figures: Mapping[str, float]) -> dict[str, float]:
    """The figures that say something: not 0, not infinite and not an expression."""
    return {key: value for key, value in figures.items() if 0 < abs(value) <= MAX_NUMBER}
