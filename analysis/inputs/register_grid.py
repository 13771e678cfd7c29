"""How the register becomes a grid. Every study of the utility's own lines, and the board, starts here."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from statistics import median
from typing import NamedTuple

from django.utils.translation import gettext as _

from analysis.inputs.reactances import per_unit, typical_reactance_pu
from core.db import fetch_rows
from core.periods import day_of, now
from networks.formats.capacity import generator_at
from networks.grid import Branch, Bus, Component, Generator, Grid, Load
from networks.models import Line, Substation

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


class _Asset(NamedTuple):
    """A line's row."""

    pk: int
    name: str
    asset_type: str
    from_substation__name: str | None
    to_substation__name: str | None
    in_service_on: date | None
    retired_on: date | None
    voltage_kv: float | None
    length_km: float | None
    rating_mw: float | None
    reactance_ohm: float | None
    reactance_pu: float | None

    @property
    def ends(self) -> tuple[str, str] | None:
        if self.from_substation__name and self.to_substation__name:
            return self.from_substation__name, self.to_substation__name
        return None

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


@dataclass(frozen=True)
class RegisterOnDay:
    """The register as a grid, and what was left out or assumed in making it."""

    day: date
    # Its components are named as their lines are. `analysis.inputs.grid_rates` gives them the log's rates.
    grid: Grid
    # The name of each line in service, by its key.
    names: Mapping[int, str]
    # The names of the lines that are left out of the grid, and why.
    without_ends: list[str]
    not_in_service: list[str]
    # The names of the lines whose reactance is an estimate.
    estimated_reactances: list[str]

    def notes(self) -> Iterator[str]:
        """What a result should say of how its grid was made."""
        if self.without_ends:
            yield _("Lines left out because an end is not known: %s.") % ", ".join(self.without_ends)
        if self.not_in_service:
            message = _("Lines left out because they are not in service today: %s.")
            yield message % ", ".join(self.not_in_service)
        yield _("A substation is one node, unless its voltages are separate ones joined by transformers.")


def register_grid(day: date | None = None) -> RegisterOnDay:
    """The grid of the lines that are in service on a day, by default today, and whose two ends are known."""
    day = day or day_of(now())
    stations = list(map(_Station._make, fetch_rows(Substation.objects.values_list(*_Station._fields))))
    names, placed, without_ends, not_in_service = {}, [], [], []
    for asset in map(_Asset._make, fetch_rows(Line.objects.values_list(*_Asset._fields))):
        if not asset.is_in_service(day):
            not_in_service.append(asset.name)
            continue
        names[asset.pk] = asset.name
        if asset.ends:
            placed.append(asset)
        else:
            without_ends.append(asset.name)
    components: list[Component] = [*_branches(placed), *_firm_generation(stations)]
    grid = Grid(
        components=tuple(components),
        buses={station.name: _bus(station) for station in stations},
        loads=tuple(_loads(stations)),
        sources=tuple(station.name for station in stations if station.is_source),
        shed_order=_shed_order(stations),
    )
    estimated = [asset.name for asset in placed if not asset.entered_reactance_pu()]
    return RegisterOnDay(day, grid, names, without_ends, not_in_service, estimated)


def _bus(station: _Station) -> Bus:
    coordinates = None
    if station.latitude is not None and station.longitude is not None:
        coordinates = (station.latitude, station.longitude)
    return Bus(station.name, coordinates=coordinates, is_junction=station.is_junction)


def _loads(stations: list[_Station]) -> Iterator[Load]:
    """A substation is a load if it has a mean or a peak above 0."""
    for station in stations:
        if station.load_mw or station.peak_mw:
            yield Load(station.name, mean_mw=station.load_mw or None, peak_mw=station.peak_mw)


def _shed_order(stations: list[_Station]) -> tuple[str, ...]:
    """The register does not say which load is shed first, so they go in the order of their entry."""
    return tuple(load.node for load in _loads(sorted(stations)))


def _firm_generation(stations: list[_Station]) -> Iterator[Generator]:
    """A substation's own figure for its generation is one generator that never fails."""
    for station in stations:
        if station.capacity_mw is not None:
            yield Generator(generator_at(station.name), station.name, capacity_mw=station.capacity_mw)


def _branches(assets: list[_Asset]) -> Iterator[Branch]:
    """A line of which too little is known to estimate its reactance gets the median of the others."""
    reactances_pu = [asset.own_reactance_pu() for asset in assets]
    positive_pu = [reactance_pu for reactance_pu in reactances_pu if reactance_pu and reactance_pu > 0]
    usual_pu = median(positive_pu or [_EQUAL_PU])
    for asset, reactance_pu in zip(assets, reactances_pu, strict=True):
        assert asset.ends
        yield Branch(
            asset.name,
            asset.ends,
            line=asset.name,
            asset_type=asset.asset_type,
            voltage_kv=asset.voltage_kv,
            length_km=asset.length_km,
            rating_mw=asset.rating_mw or None,
            reactance_pu=reactance_pu or usual_pu,
        )
