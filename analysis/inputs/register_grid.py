"""How the register becomes a grid. Every study of the utility's own lines, and the board, starts here."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from statistics import median
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from analysis.inputs.reactances import per_unit, typical_reactance_pu
from analysis.rendering.number_formats import short_list
from core.db import fetch_rows
from core.periods import day_of, now
from networks.formats.capacity import generator_at
from networks.grid import Branch, Bus, Busbar, Component, Generator, Grid, Load, TeedCircuit
from networks.models import Line, Substation

_GENERATOR, _BUSBAR = Line.AssetType.GENERATOR, Line.AssetType.BUSBAR
# Where no line has a reactance, only their being equal matters.
_EQUAL_PU = 0.1


class _Station(NamedTuple):
    """A substation's row. Thousands of these load far faster than model instances."""

    pk: int
    name: str
    is_source: bool
    is_junction: bool
    load_mw: float | None
    peak_mw: float | None
    capacity_mw: float | None
    latitude: float | None
    longitude: float | None
    voltage_kv: float | None
    is_slack: bool
    negative_load_mw: float | None
    case_id: str


class _Asset(NamedTuple):
    """The row of a line, or of other equipment."""

    pk: int
    name: str
    asset_type: str
    from_substation__name: str
    to_substation__name: str
    in_service_on: date | None
    retired_on: date | None
    voltage_kv: float | None
    length_km: float | None
    rating_mw: float | None
    reactance_ohm: float | None
    reactance_pu: float | None
    failure_rate_per_year: float | None
    repair_hours: float | None
    part_of: str
    towers: str
    tap: float | None
    shift_degrees: float | None
    dispatch_mw: float | None
    dc_min_mw: float | None
    dc_max_mw: float | None
    case_id: str

    @property
    def is_branch(self) -> bool:
        return self.asset_type in Line.BRANCH_TYPES

    @property
    def is_dc(self) -> bool:
        return self.dc_max_mw is not None

    @property
    def is_placed(self) -> bool:
        """Whether it is known where the asset stands: both ends of a branch, or the one of equipment."""
        if self.is_branch:
            return bool(self.from_substation__name and self.to_substation__name)
        return bool(self.from_substation__name)

    def is_in_service(self, day: date) -> bool:
        return (self.in_service_on or date.min) <= day < (self.retired_on or date.max)

    def entered_reactance_pu(self) -> float | None:
        if self.reactance_ohm and self.voltage_kv:
            return per_unit(self.reactance_ohm, self.voltage_kv)
        return self.reactance_pu or None

    def own_reactance_pu(self) -> float | None:
        """The reactance as it is entered, or else as is usual for its type, voltage and length."""
        entered_pu = self.entered_reactance_pu()
        return entered_pu or typical_reactance_pu(
            self.asset_type, self.voltage_kv, self.length_km, self.rating_mw
        )

    def as_component(self) -> dict[str, Any]:
        """The attributes that components of all kinds have. A section leaves its failures to its circuit."""
        attributes: dict[str, Any] = {"id": self.name, "line": self.name, "voltage_kv": self.voltage_kv}
        attributes["external_id"] = self.case_id
        if self.failure_rate_per_year is not None and not self.part_of:
            attributes["failure_rate_per_year"] = self.failure_rate_per_year
            attributes["repair_hours"] = self.repair_hours or 0.0
        return attributes


@dataclass(frozen=True)
class RegisterOnDay:
    """The register as a grid, and what was left out or assumed in making it. The lists hold names."""

    day: date
    # Its components are named as their assets are. `analysis.inputs.grid_rates` gives them the log's rates.
    grid: Grid
    # The name of each asset in service, by its key.
    names: Mapping[int, str]
    # The assets that are left out of the grid, by the reason.
    without_ends: list[str]
    not_in_service: list[str]
    without_effect: list[str]
    estimated_reactances: list[str]
    # Generators that stand in the grid with a capacity of 0, as theirs is not known.
    without_capacity: list[str]

    def notes(self) -> Iterator[str]:
        """What a result should say of how its grid was made."""
        if self.without_ends:
            yield _("Lines left out because an end is not known: %s.") % ", ".join(self.without_ends)
        if self.not_in_service:
            message = _("Lines left out because they are not in service today: %s.")
            yield message % ", ".join(self.not_in_service)
        if self.without_effect:
            message = _(
                "Breakers and other equipment are logged, but have no effect on the network here: %s."
            )
            yield message % short_list(self.without_effect)
        if self.grid.busbars:
            yield _("A substation with busbars is out only while all of them are.")
        yield _("A substation is one node, unless its voltages are separate ones joined by transformers.")


def register_grid(day: date | None = None) -> RegisterOnDay:
    """The grid of the assets that are in service on a day, by default today, and whose place is known."""
    day = day or day_of(now())
    stations = list(map(_Station._make, fetch_rows(Substation.objects.values_list(*_Station._fields))))
    assets = list(map(_Asset._make, fetch_rows(Line.objects.values_list(*_Asset._fields))))
    names, placed, without_ends, not_in_service, without_effect = {}, [], [], [], []
    for asset in assets:
        if not asset.is_in_service(day):
            not_in_service.append(asset.name)
            continue
        names[asset.pk] = asset.name
        if not (asset.is_branch or asset.asset_type in (_GENERATOR, _BUSBAR)):
            without_effect.append(asset.name)
        elif asset.is_placed:
            placed.append(asset)
        else:
            without_ends.append(asset.name)
    estimated, without_capacity = [], []
    for asset in placed:
        if asset.is_branch and not (asset.entered_reactance_pu() or asset.is_dc):
            estimated.append(asset.name)
        elif asset.asset_type == _GENERATOR and asset.rating_mw is None:
            without_capacity.append(asset.name)
    grid = _grid(_with_own_generation(stations, assets, day), placed)
    return RegisterOnDay(
        day, grid, names, without_ends, not_in_service, without_effect, estimated, without_capacity
    )


def _with_own_generation(stations: list[_Station], assets: list[_Asset], day: date) -> list[_Station]:
    """Once a substation has had a generator, its generators alone make it a source.

    One with a capacity of 0, such as a pump, makes none except at the slack.
    """
    slack = {station.name for station in stations if station.is_slack}
    has_one_in_service: dict[str, bool] = {}
    for asset in assets:
        can_supply = asset.rating_mw != 0 or asset.from_substation__name in slack
        if asset.asset_type == _GENERATOR and can_supply and (asset.in_service_on or date.min) <= day:
            station = asset.from_substation__name
            has_one_in_service[station] = has_one_in_service.get(station) or asset.is_in_service(day)
    changed = []
    for each in stations:
        if each.name in has_one_in_service:
            each = each._replace(is_source=has_one_in_service[each.name], capacity_mw=None)
        changed.append(each)
    return changed


def _grid(stations: list[_Station], assets: list[_Asset]) -> Grid:
    lines = [asset for asset in assets if asset.is_branch]
    buses, sources = {}, []
    for station in stations:
        buses[station.name] = _bus(station)
        if station.is_source:
            sources.append(station.name)
    components: list[Component] = [*_branches(lines), *_busbars(assets)]
    components += _teed_circuits(lines, taken={asset.name for asset in assets})
    generators = list(_generators(assets))
    return Grid(
        components=(*components, *generators, *_firm_generation(stations)),
        buses=buses,
        loads=tuple(_loads(stations)),
        sources=tuple(sources),
        power_stations=tuple(dict.fromkeys(unit.node for unit in generators if unit.node in sources)),
        slack=_slack(stations),
        shed_order=_shed_order(stations),
    )


def _bus(station: _Station) -> Bus:
    coordinates = None
    if station.latitude is not None and station.longitude is not None:
        coordinates = (station.latitude, station.longitude)
    return Bus(
        station.name,
        external_id=station.case_id,
        voltage_kv=station.voltage_kv,
        coordinates=coordinates,
        is_junction=station.is_junction,
    )


def _loads(stations: list[_Station]) -> Iterator[Load]:
    """A substation is a load if it has a mean or a peak above 0."""
    for station in stations:
        is_load_point = bool(station.load_mw or station.peak_mw)
        load = Load(station.name, station.load_mw or None, station.peak_mw, is_load_point=is_load_point)
        if station.negative_load_mw:
            yield replace(load, peak_mw=(load.peak_or_mean_mw or 0) - station.negative_load_mw)
        elif is_load_point:
            yield load


def _shed_order(stations: list[_Station]) -> tuple[str, ...]:
    """The register does not say which load is shed first, so they go in the order of their entry."""
    return tuple(load.node for load in _loads(sorted(stations)))


def _slack(stations: list[_Station]) -> tuple[str, ...]:
    """Of several in one island the first takes the imbalance, so they go by their numbers in the case."""
    slack = [station for station in stations if station.is_slack and station.is_source]
    slack.sort(key=lambda station: (len(station.case_id), station.case_id))
    return tuple(station.name for station in slack)


def _firm_generation(stations: list[_Station]) -> Iterator[Generator]:
    """A substation's own figure for its generation is one generator that never fails."""
    for station in stations:
        if station.capacity_mw is not None:
            yield Generator(generator_at(station.name), station.name, capacity_mw=station.capacity_mw)


def _generators(assets: list[_Asset]) -> Iterator[Generator]:
    for asset in assets:
        if asset.asset_type == _GENERATOR:
            capacity_mw = asset.rating_mw or 0.0
            yield Generator(
                node=asset.from_substation__name,
                capacity_mw=capacity_mw,
                output_mw=asset.dispatch_mw,
                **asset.as_component(),
            )


def _busbars(assets: list[_Asset]) -> Iterator[Busbar]:
    for asset in assets:
        if asset.asset_type == _BUSBAR:
            yield Busbar(node=asset.from_substation__name, parallel=True, **asset.as_component())


def _branches(lines: list[_Asset]) -> Iterator[Branch]:
    """A line of which too little is known to estimate its reactance gets the median of the others."""
    reactances_pu = [line.own_reactance_pu() for line in lines]
    positive_pu = [reactance_pu for reactance_pu in reactances_pu if reactance_pu and reactance_pu > 0]
    usual_pu = median(positive_pu or [_EQUAL_PU])
    for line, reactance_pu in zip(lines, reactances_pu, strict=True):
        electrical: dict[str, Any] = {
            "reactance_pu": reactance_pu or usual_pu,
            "tap": line.tap,
            "shift_degrees": line.shift_degrees,
        }
        if line.is_dc:
            electrical = {
                "dc_min_mw": line.dc_min_mw,
                "dc_max_mw": line.dc_max_mw,
                "dc_flow_mw": line.dispatch_mw,
            }
        yield Branch(
            ends=(line.from_substation__name, line.to_substation__name),
            asset_type=line.asset_type,
            length_km=line.length_km,
            towers=line.towers,
            rating_mw=line.rating_mw or None,
            **electrical,
            **line.as_component(),
        )


def _teed_circuits(lines: list[_Asset], taken: Collection[str]) -> Iterator[TeedCircuit]:
    sections_by_name = defaultdict(list)
    for line in lines:
        if line.part_of:
            sections_by_name[line.part_of].append(line)
    for name, sections in sections_by_name.items():
        circuit = TeedCircuit(circuit_id(name, taken), tuple(section.name for section in sections))
        yield _with_typed_figures(circuit, sections)


def circuit_id(name: str, taken: Collection[str]) -> str:
    """A teed circuit goes by its name, unless one of its sections is called the same."""
    if name in taken:
        return _("%s (whole circuit)") % name
    return name


def _with_typed_figures(circuit: TeedCircuit, sections: list[_Asset]) -> TeedCircuit:
    """A fault on any section trips the circuit, so the sections' typed rates add up."""
    typed = [section for section in sections if section.failure_rate_per_year is not None]
    if not typed:
        return circuit
    per_year = hours_per_year = 0.0
    for section in typed:
        per_year += section.failure_rate_per_year or 0
        hours_per_year += (section.failure_rate_per_year or 0) * (section.repair_hours or 0)
    repair_hours = hours_per_year / per_year if per_year else 0.0
    return replace(circuit, failure_rate_per_year=per_year, repair_hours=repair_hours)
