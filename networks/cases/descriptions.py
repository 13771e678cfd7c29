"""What the register knows of an asset that helps to find it in a case: its places, voltage and circuit."""

import re
from dataclasses import dataclass

from core.sheets import vocabulary
from networks.importing.name_parts import USUAL_KV, equipment_named, numerals_in, possible_ends, voltage_in
from networks.models import Line, Substation

from .names import Place, place_of, plain_circuit

_VOLTAGES = re.compile(r"\d+(?:\.\d)?(?: ?/ ?\d+(?:\.\d)?)+(?: ?kv)?|\d+(?:\.\d)? ?kv", re.IGNORECASE)
_EQUIPMENT_MARKS = frozenset(["t", "tr", "tx", "at", "g", "u", "unit", "gen", "no"])
# A longer number is a line's code, and not its circuit.
_MOST_CIRCUIT_CHARACTERS = 2


@dataclass(frozen=True)
class End:
    place: Place
    # None if it is only read from the asset's name.
    station: Substation | None = None


@dataclass(frozen=True)
class Description:
    line: Line
    # The kinds of a case's assets that it may be.
    kinds: tuple[str, ...]
    # Each way to read where it stands: two ends, or one place.
    readings: list[tuple[End, ...]]
    voltage_kv: float | None
    # Empty if its name has none.
    circuit: str


def describe(line: Line) -> Description:
    kinds = _kinds(line)
    stations = [station for station in (line.from_substation, line.to_substation) if station]
    readings: list[tuple[End, ...]] = []
    is_line = "line" in kinds
    if len(stations) == 2 or (stations and not is_line):
        readings.append(tuple(End(place_of(each.name, each.voltage_kv), each) for each in stations))
    for name in line.names:
        for ends in possible_ends(name):
            if "machine" not in kinds:
                readings.append(tuple(End(place_of(end)) for end in ends))
        if not (is_line or stations):
            readings.append((End(_place_in(name)),))
    return Description(line, kinds, readings, _voltage_kv(line), _circuit(line, stations))


def _kinds(line: Line) -> tuple[str, ...]:
    """A log's transformer is often registered as a line, so its name counts too."""
    if line.asset_type in (Line.AssetType.GENERATOR, Line.AssetType.OTHER):
        return ("machine",)
    if line.is_equipment:
        return ()
    if not line.is_line or equipment_named(line.name) == "transformer":
        return ("transformer", "winding")
    if re.search(r"\b(?:T|TR|TX|AT) ?-?\d\b", line.name) and not possible_ends(line.name):
        return ("transformer", "winding")
    return ("line", "dc")


def _voltage_kv(line: Line) -> float | None:
    """The voltage of a line, or the higher one of a transformer such as "Alder 400/132 kV"."""
    if line.is_equipment:
        return None  # A log gives a unit the voltage of its station, and a case that of its terminals.
    ratio = re.search(r"(\d{2,4}) ?/ ?(\d{2,4})", line.name)
    if ratio and not USUAL_KV.isdisjoint(map(float, ratio.groups())):
        return max(map(float, ratio.groups()))
    return line.voltage_kv or voltage_in(line.name)


def _place_in(name: str) -> Place:
    """The place in the name of a transformer or a unit: "Alder 400/132 kV T1" gives Alder."""
    words = []
    for word in place_of(_VOLTAGES.sub(" ", name)).words:
        if word not in _EQUIPMENT_MARKS and not vocabulary.meanings_of("equipment", word):
            words.append(word)
    return Place(tuple(words), (), None)


def _circuit(line: Line, stations: list[Substation]) -> str:
    """The last number or letter in the name that is no part of its places' names."""
    numerals = list(numerals_in(_VOLTAGES.sub(" ", line.name)))
    places = [station.name for station in stations] or [*(possible_ends(line.name) or [()])[0]]
    for place in places:
        for numeral in numerals_in(place):
            if numeral in numerals:
                numerals.remove(numeral)
    for numeral in reversed(numerals):
        circuit = plain_circuit(numeral)
        is_voltage = circuit.isdecimal() and float(circuit) in USUAL_KV
        if len(circuit) <= _MOST_CIRCUIT_CHARACTERS and not is_voltage and circuit not in _EQUIPMENT_MARKS:
            return circuit
    return ""
