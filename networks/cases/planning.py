"""What a case would add to the register, and change in it. Nothing is stored here.

A record keeps what the last case said of it, and takes only the values that the case has since changed. So
the same case changes nothing, and a correction by hand stands until a case says something new.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.text import name_key
from networks.models import Line, Substation
from networks.names import LineNames

from .contents import CaseAsset, CaseBus, Contents, Values
from .matching import Matching
from .placing import place_buses
from .remembering import asset_memory, bus_memory

# The register knows these better than a case does. A case only fills them in, and keeps its own up to date.
_KEPT_IF_TYPED = ("voltage_kv", "length_km", "load_mw", "latitude", "longitude")
_WITHOUT_BUS = {
    "load_mw": None,
    "peak_mw": None,
    "negative_load_mw": None,
    "is_slack": False,
    "is_source": False,
}
# This leaves room for what makes a name unique.
_LONGEST_NAME = 180

Record = Line | Substation


@dataclass(frozen=True, kw_only=True)
class Answers:
    """What the user says of a case."""

    # By a line's name: its id in the case, or "" if it is not there.
    matches: Mapping[str, str] = field(default_factory=dict)
    # The names of the lines to retire, of those that the case lacks.
    retire: Collection[str] = ()
    # Whether to retire all that an earlier case had and this one lacks.
    retire_removed: bool = False
    length_unit: str = ""


class Change(NamedTuple):
    record: Record
    field: str
    before: Any
    after: Any


class _FreeNames:
    """Gives new records names that no other has."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(map(name_key, taken))

    def take(self, *wanted: str) -> str:
        """The first of these names that is free, or else the last with a number."""
        names = [name[:_LONGEST_NAME].strip() for name in wanted]
        name = next((name for name in names if name_key(name) not in self._taken), names[-1])
        number = 1
        while name_key(name) in self._taken:
            number += 1
            name = f"{names[-1]} ({number})"
        self._taken.add(name_key(name))
        return name


class Plan:
    """The register's records as the case leaves them, unsaved, and lists of what happens to them."""

    def __init__(self, contents: Contents, answers: Answers, today: date) -> None:
        self.contents, self._today = contents, today
        self.old_stations = list(Substation.objects.all())
        self.old_lines = _lines_with_ends(self.old_stations)
        self.is_later_case = any(station.case_id for station in self.old_stations)
        self.matching = Matching(contents, self.old_stations, self.old_lines, answers.matches)
        # By node, and by the case's id. A new one has no key.
        self.stations = place_buses(self.matching, self.old_stations)
        self.lines = {asset_id: match.line for asset_id, match in self.matching.matches.items()}
        self.changes: list[Change] = []
        # What was corrected by hand, and stays as it is. `after` is what the case says.
        self.kept: list[Change] = []
        # The stored records that must be saved, if only for what they remember.
        self.touched: set[Record] = set()
        self.retired: list[Line] = []

        self._plan_stations()
        self._plan_assets()
        matched_ids = {line.pk for line in self.lines.values()}
        # What is in service and could be in a case, but is not in this one.
        self.missing = [
            line for line in self.old_lines if line.pk not in matched_ids and self._is_expected(line)
        ]
        self._plan_missing(answers)

    def _is_expected(self, line: Line) -> bool:
        is_in_cases = line.case_id or not line.is_equipment or line.asset_type == Line.AssetType.GENERATOR
        return bool(is_in_cases) and line.in_service(self._today)

    def _plan_stations(self) -> None:
        names = _FreeNames(station.name for station in self.old_stations)
        name_counts = Counter(name_key(bus.name) for bus in self.contents.buses.values())
        spellings = self._spellings()
        for node, bus in self.contents.buses.items():
            if node not in self.stations:
                has_namesake = name_counts[name_key(bus.name)] > 1
                respelt = replace(bus, name=spellings.get(bus.name, bus.name))
                self.stations[node] = Substation(name=names.take(*_station_names(respelt, has_namesake)))
            self._update(self.stations[node], node, bus.values, bus_memory(bus))

    def _spellings(self) -> dict[str, str]:
        """How the register spells the buses' names that it knows, for their further voltages to follow."""
        spellings = {}
        for node, station in self.stations.items():
            bus_name = self.contents.buses[node].name
            if bus_name and not any(map(str.isdigit, station.name)):
                spellings[bus_name] = station.name
        return spellings

    def _plan_assets(self) -> None:
        taken = [line.part_of for line in self.old_lines]
        for line in self.old_lines:
            taken += line.names
        self._names = _FreeNames(taken)
        self._parallel_counts = Counter(frozenset(asset.nodes) for asset in self.contents.assets.values())
        whole_names = self._whole_names()
        for asset in self.contents.assets.values():
            if asset.id not in self.lines:
                name = self._names.take(self._asset_name(asset, whole_names))
                self.lines[asset.id] = Line(
                    name=name, in_service_on=self._today if self.is_later_case else None
                )
            line = self.lines[asset.id]
            values = asset.values
            if self._connect(line, asset):
                values = asset.values_from_other_end()
            if asset.whole:
                values = values | {"part_of": whole_names[asset.whole]}
            self._update(line, asset.id, values, asset_memory(asset))

    def _whole_names(self) -> dict[str, str]:
        """The name of each three-winding transformer, by its id. One that the register has keeps its name."""
        windings = defaultdict(list)
        for asset in self.contents.assets.values():
            if asset.whole:
                windings[asset.whole].append(asset)
        names = {}
        for whole, group in windings.items():
            known = [self.lines[winding.id] for winding in group if winding.id in self.lines]
            if known:
                names[whole] = known[0].part_of or known[0].name
            else:
                names[whole] = self._names.take(self._transformer_name(group[0]))
        return names

    def _asset_name(self, asset: CaseAsset, whole_names: Mapping[str, str]) -> str:
        places = [self.stations[node].name for node in asset.nodes]
        words = {"station": places[0], "number": asset.circuit}
        if asset.whole:
            return _("%(transformer)s, winding at %(station)s") % (
                words | {"transformer": whole_names[asset.whole]}
            )
        if asset.kind == "transformer":
            return self._transformer_name(asset)
        if asset.values.get("asset_type") == Line.AssetType.OTHER:
            return _("%(station)s condenser %(number)s") % words
        if asset.kind == "machine":
            return _("%(station)s unit %(number)s") % words
        if asset.circuit == "1" and self._parallel_counts[frozenset(asset.nodes)] == 1:
            return " - ".join(places)
        return f"{' - '.join(places)} {asset.circuit}"

    def _transformer_name(self, asset: CaseAsset) -> str:
        nodes = asset.nodes[:1] if asset.whole else asset.nodes
        route = " - ".join(self.stations[node].name for node in nodes)
        return f"{route} T{asset.circuit.removeprefix('T')}"

    def _connect(self, line: Line, asset: CaseAsset) -> bool:
        """Give a line its buses' substations, and tell whether it runs the other way than in the case."""
        ends = [self.stations[node] for node in asset.nodes]
        is_reversed = len(ends) == 2 and (line.from_substation is ends[1] or line.to_substation is ends[0])
        if is_reversed:
            ends.reverse()
        is_as_before = line.case_id == asset.id and (line.from_case or {}).get("nodes") == list(asset.nodes)
        for name, station in zip(("from_substation", "to_substation"), ends, strict=False):
            if getattr(line, name) is station:
                continue
            if is_as_before:
                self.kept.append(Change(line, name, getattr(line, name), station))
            else:
                self._set(line, name, station)
        return is_reversed

    def _update(self, record: Record, case_id: str, values: Values, memory: dict[str, Any]) -> None:
        """Give a record the values that are new in this case, and have it remember them."""
        earlier = {}
        if record.case_id and record.from_case:
            earlier = record.from_case["values"]
        for name, value in values.items():
            present = getattr(record, name)
            if present == value:
                continue
            is_typed = present is not None and present != earlier.get(name)
            if name in _KEPT_IF_TYPED and is_typed and value is not None:
                continue
            if name in earlier and earlier[name] == value:
                self.kept.append(Change(record, name, present, value))
            else:
                self._set(record, name, value)
        if isinstance(record, Line) and record.reactance_pu is not None and record.reactance_ohm is not None:
            self._set(record, "reactance_ohm", None)
        self._remember(record, case_id, memory | {"values": values})

    def _set(self, record: Record, name: str, value: Any) -> None:
        if record.pk:
            self.changes.append(Change(record, name, getattr(record, name), value))
            self.touched.add(record)
        setattr(record, name, value)

    def _remember(self, record: Record, case_id: str, memory: dict[str, Any] | None) -> None:
        if record.pk and (record.case_id, record.from_case) != (case_id, memory):
            self.touched.add(record)
        record.case_id, record.from_case = case_id, memory

    def _withdraw(self, record: Record, values: Values) -> None:
        """Set values because the case lacks the record, so that a case that has it again restores them."""
        for name, value in values.items():
            if getattr(record, name) != value:
                self._set(record, name, value)
        if record.from_case:
            earlier = record.from_case["values"]
            self._remember(record, record.case_id, record.from_case | {"values": earlier | values})

    def _plan_missing(self, answers: Answers) -> None:
        """Retire what the user says. A unit that stays gets no dispatch, and a bus that is gone no load."""
        to_retire = self._ids_to_retire(answers)
        placed_ids = {station.pk for station in self.stations.values()}
        for line in self.missing:
            if line.pk in to_retire or (answers.retire_removed and line.case_id):
                self._retire(line)
            elif line.asset_type == Line.AssetType.GENERATOR and line.from_substation_id in placed_ids:
                self._withdraw(line, {"dispatch_mw": 0})
            if line.pk in self.matching.chosen_ids or line.case_id in self.lines:
                self._remember(line, "", None)  # Its id now means another asset.
        in_use: set[int | None] = set()
        for line in self.old_lines:
            if line.in_service(self._today):
                in_use.update((line.from_substation_id, line.to_substation_id))
        for station in self.old_stations:
            if station.case_id and station.pk not in placed_ids and station.pk not in in_use:
                self._withdraw(station, _WITHOUT_BUS)

    def _ids_to_retire(self, answers: Answers) -> set[int]:
        names = LineNames()
        ids = set(map(names.require, answers.retire))
        for line in self.lines.values():
            if line.pk in ids:
                raise ValidationError(_("%s is in the case, so this import can't retire it.") % line)
        return ids

    def _retire(self, line: Line) -> None:
        if line.in_service_on == self._today:  # It must have been in service for a day.
            line.in_service_on = self._today - timedelta(days=1)
        line.retired_on = self._today
        self.retired.append(line)
        self.touched.add(line)


def _lines_with_ends(stations: Iterable[Substation]) -> list[Line]:
    """Every line, with these very objects as its ends."""
    by_pk: dict[int | None, Substation] = {station.pk: station for station in stations}
    lines = list(Line.objects.all())
    for line in lines:
        line.from_substation = by_pk.get(line.from_substation_id)
        line.to_substation = by_pk.get(line.to_substation_id)
    return lines


def _station_names(bus: CaseBus, has_namesake: bool) -> list[str]:
    """The names that a new substation may get, the plainest first."""
    numbered = f"{bus.label} #{bus.node}"
    if not bus.name:
        return [_("Bus %s") % bus.node, bus.label, numbered]
    if has_namesake:
        return [bus.label, numbered]
    return [bus.name, bus.label, numbered]
