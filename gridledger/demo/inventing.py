"""A day's invented outages. The same lines and day always get the same ones."""

import math
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import chain
from random import Random

from analysis.inputs.register_grid import register_grid
from analysis.methods.connectivity.network import Network
from analysis.methods.connectivity.routes import Routes
from core.periods import day_start
from gridledger.demo import equipment
from gridledger.demo.grid import WEAK_LINE
from networks.models import Line
from outages.models import Cause, Kind, Outage

# The outages of one entry.
Entry = list[Outage]

# For each month from January: storms in winter and spring, work in the mild months.
_STORMINESS = [1.5, 1.6, 1.7, 1.3, 0.8, 0.5, 0.6, 0.6, 0.4, 0.7, 1.0, 1.3]
_WORK = [0.4, 0.5, 1.2, 1.7, 1.6, 0.7, 0.4, 0.4, 1.4, 1.8, 1.3, 0.6]
_FAULTS = {
    "Lightning": (7, Outage.Weather.THUNDERSTORM),
    "Vegetation": (3, Outage.Weather.WIND),
    "Pollution flashover": (3, Outage.Weather.FOG),
    "Birds or animals": (2, Outage.Weather.FAIR),
    "Line equipment failure": (3, Outage.Weather.FAIR),
    "Protection misoperation": (1, Outage.Weather.FAIR),
    "Unknown": (2, Outage.Weather.RAIN),
}
_STORMS = [("Wind, ice or snow", Outage.Weather.WIND), ("Lightning", Outage.Weather.THUNDERSTORM)]
_STORMS_PER_YEAR, _WORKS_PER_YEAR, _WEAKNESS = 3, 2, 3.5
_STORM_RADIUS_DEGREES = 0.5
_TRIP_CHANCE_AT_CENTRE = 0.75
_SHED_LINE, _SHED_MONTHS, _SHED_CHANCE_A_DAY = "Oakridge-Quarry", (1, 2), 0.03
_PHASES = {
    Outage.FaultType.PHASE_EARTH.value: ["A", "B", "C"],
    Outage.FaultType.THREE_PHASE.value: ["ABC"],
}
# The trees that trip the weak line stand between these shares of its length.
_WOOD = (0.62, 0.74)


class Inventor:
    def __init__(self) -> None:
        in_service = Line.objects.filter(retired_on=None)
        self._lines: list[Line] = []
        # Each piece of equipment by itself, and the sections of a teed circuit together.
        self._other_assets: dict[str, list[Line]] = {}
        for asset in in_service.select_related("from_substation", "to_substation"):
            if asset.is_line and not asset.part_of:
                self._lines.append(asset)
            else:
                self._other_assets.setdefault(asset.part_of or asset.name, []).append(asset)
        self._causes = {cause.name: cause for cause in Cause.objects.all()}
        self._grid = register_grid().grid

    def entries_on(self, day: date) -> list[Entry]:
        """The day's entries in the order of their starts, with one outage of a line at most."""
        entries = list(self._storm(day))
        struck = {outage.line for outage in chain.from_iterable(entries)}
        for line in self._lines:
            if line in struck:
                continue
            outage = self._fault_or_work(line, day) or self._shedding(line, day)
            if outage:
                entries.append([outage])
        entries.sort(key=lambda entry: entry[0].start)
        on_lines = list(chain.from_iterable(entries))
        self._add_losses(on_lines)
        for outage in on_lines:
            _add_fault_record(outage)
        for assets in self._other_assets.values():
            entry = equipment.entry_on(assets, day, self._causes)
            if entry:
                entries.append(entry)
        return sorted(entries, key=lambda entry: entry[0].start)

    def _shedding(self, line: Line, day: date) -> Outage | None:
        """On a few winter evenings, the quarry's feed is opened for two hours."""
        if line.name != _SHED_LINE or day.month not in _SHED_MONTHS or "Load shedding" not in self._causes:
            return None
        if Random(f"shedding {day}").random() >= _SHED_CHANCE_A_DAY:
            return None
        start = day_start(day) + timedelta(hours=18)
        end = start + timedelta(hours=2)
        cause = self._causes["Load shedding"]
        return Outage(line=line, kind=Kind.FORCED, start=start, end=end, cause=cause, notes="Invented.")

    def _storm(self, day: date) -> Iterator[Entry]:
        """The trips of the day's storm, if it has one: near its centre, and a route's circuits together."""
        random = Random(f"storm {day}")
        storm_chance = _STORMS_PER_YEAR * _STORMINESS[day.month - 1] ** 2 / 365
        if random.random() >= storm_chance:
            return
        routes = self._lines_by_middle()
        if not routes:
            return
        centre = random.choice(list(routes))
        cause, weather = random.choice(_STORMS)
        onset = day_start(day) + timedelta(hours=random.uniform(0, 20))
        for place, lines in routes.items():
            radii_away = math.dist(place, centre) / _STORM_RADIUS_DEGREES
            trip_chance = _TRIP_CHANCE_AT_CENTRE * math.exp(-(radii_away**2))
            if random.random() >= trip_chance:
                continue
            start = onset.replace(second=0, microsecond=0) + timedelta(minutes=random.randrange(180))
            entry = [self._trip(line, start, cause, weather, random) for line in lines]
            for outage in entry:
                outage.notes = "Invented. During a storm."
                if len(entry) > 1:
                    outage.mode = Outage.Mode.COMMON
            yield entry

    def _lines_by_middle(self) -> dict[tuple[float, float], list[Line]]:
        """The lines whose ends have coordinates, by their midpoint. The circuits of one route share it."""
        routes: dict[tuple[float, float], list[Line]] = {}
        for line in self._lines:
            place = _middle(line)
            if place:
                routes.setdefault(place, []).append(line)
        return routes

    def _fault_or_work(self, line: Line, day: date) -> Outage | None:
        """The line's own outage on this day, if it has one. Longer lines fail more often."""
        random = Random(f"{line.name} {day}")
        faults_per_year = 0.6 + 0.055 * (line.length_km or 0)
        if line.name == WEAK_LINE:
            faults_per_year *= _WEAKNESS
        if random.random() < faults_per_year * _STORMINESS[day.month - 1] / 365:
            cause = random.choices(list(_FAULTS), [weight for weight, _weather in _FAULTS.values()])[0]
            if line.name == WEAK_LINE and random.random() < 0.5:
                cause = "Vegetation"
            start = day_start(day) + timedelta(minutes=random.randrange(24 * 60))
            return self._trip(line, start, cause, _FAULTS[cause][1], random)
        if random.random() < _WORKS_PER_YEAR * _WORK[day.month - 1] / 365:
            start = day_start(day) + timedelta(minutes=random.randrange(7 * 60, 10 * 60, 5))
            return Outage(
                line=line,
                kind=Kind.SCHEDULED,
                start=start,
                end=start + timedelta(minutes=random.randrange(60, 9 * 60, 5)),
                cause=self._causes.get(random.choices(["Maintenance", "Construction"], [6, 1])[0]),
                notes="Invented.",
            )
        return None

    def _trip(self, line: Line, start: datetime, cause: str, weather: str, random: Random) -> Outage:
        """A forced outage. A quarter reclose at once, and the others last about two hours at the median."""
        minutes = 0 if random.random() < 0.25 else round(random.lognormvariate(4.9, 1.0)) + 1
        return Outage(
            line=line,
            kind=Kind.FORCED,
            start=start,
            end=start + timedelta(minutes=minutes),
            cause=self._causes.get(cause) if random.random() < 0.98 else None,
            weather=weather,
            fault_type=random.choices(Outage.FaultType.values[:4], [75, 12, 9, 4])[0],
            location=Outage.Location.TERMINAL if "Protection" in cause else Outage.Location.LINE,
            notes="Invented.",
        )

    def _add_losses(self, outages: list[Outage]) -> None:
        """Give each outage the load that it cuts off, and the energy not supplied until a line is back."""
        for index, outage in enumerate(outages):
            ends = {each.line.name: each.end for each in outages[:index] if each.end}
            others = {name: end for name, end in ends.items() if end > outage.start}
            lost_mw = self._supplied_mw(set(others)) - self._supplied_mw({*others, outage.line.name})
            back = outage.end or outage.start
            if lost_mw and others and self._supplied_mw({outage.line.name}) == self._supplied_mw(set()):
                back = min(back, *others.values())
            outage.load_lost_mw = lost_mw
            outage.energy_not_supplied_mwh = round(lost_mw * ((back - outage.start) / timedelta(hours=1)), 1)

    def _supplied_mw(self, out: set[str]) -> float:
        load_mw = self._grid.mean_mw
        routes = Routes(Network.by_sections(self._grid.without(out)))
        return sum(load_mw[load] for load in routes.supplied(load_mw))


def _add_fault_record(outage: Outage) -> None:
    """Give half of the faults on a line what its relays would have recorded."""
    random = Random(f"relay {outage.line.name} {outage.start.timestamp()}")
    if outage.location != Outage.Location.LINE or not outage.line.length_km or random.random() < 0.5:
        return
    share = random.random()
    if outage.line.name == WEAK_LINE and outage.cause and outage.cause.name == "Vegetation":
        share = random.uniform(*_WOOD)
    outage.fault_distance_km = round(share * outage.line.length_km, 1)
    outage.phases = random.choice(_PHASES.get(outage.fault_type, ["AB", "BC", "CA"]))
    outage.protection = "Distance, zone 1" if share < 0.8 else "Distance, zone 2"
    outage.auto_reclose = Outage.AutoReclose.SUCCESSFUL if outage.is_momentary else Outage.AutoReclose.FAILED


def _middle(line: Line) -> tuple[float, float] | None:
    ends = [(end.latitude, end.longitude) for end in (line.from_substation, line.to_substation) if end]
    match ends:
        case [(float(north), float(east)), (float(other_north), float(other_east))]:
            return (north + other_north) / 2, (east + other_east) / 2
    return None
