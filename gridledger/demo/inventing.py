"""A day's invented outages. The same lines and day always get the same ones."""

import math
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from random import Random

from analysis.inputs.register_model import register_network
from analysis.methods.connectivity.routes import Routes
from core.periods import day_start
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


class Inventor:
    def __init__(self) -> None:
        in_service = Line.objects.filter(retired_on=None)
        self._lines = list(in_service.select_related("from_substation", "to_substation"))
        self._causes = {cause.name: cause for cause in Cause.objects.all()}
        self._network = register_network()[0]

    def entries_on(self, day: date) -> list[Entry]:
        """In the order of their starts, with one outage of a line at most."""
        entries = list(self._storm(day))
        struck = {outage.line for entry in entries for outage in entry}
        calm = (self._fault_or_work(line, day) for line in self._lines if line not in struck)
        entries += ([outage] for outage in calm if outage)
        entries.sort(key=lambda entry: entry[0].start)
        self._add_losses([outage for entry in entries for outage in entry])
        return entries

    def _storm(self, day: date) -> Iterator[Entry]:
        """It trips lines near its centre within hours, and the circuits of one route together."""
        random = Random(f"storm {day}")
        routes: dict[tuple[float, float], list[Line]] = {}
        if random.random() < _STORMS_PER_YEAR * _STORMINESS[day.month - 1] ** 2 / 365:
            for line in self._lines:
                if place := _middle(line):
                    routes.setdefault(place, []).append(line)
        if not routes:
            return
        centre, (cause, weather) = random.choice(list(routes)), random.choice(_STORMS)
        onset = day_start(day) + timedelta(hours=random.uniform(0, 20))
        for place, lines in routes.items():
            if random.random() < 0.75 * math.exp(-((math.dist(place, centre) / _STORM_RADIUS_DEGREES) ** 2)):
                start = onset.replace(second=0, microsecond=0) + timedelta(minutes=random.randrange(180))
                entry = [self._trip(line, start, cause, weather, random) for line in lines]
                for outage in entry:
                    outage.notes = "Invented. During a storm."
                    outage.mode = Outage.Mode.COMMON if len(entry) > 1 else ""
                yield entry

    def _fault_or_work(self, line: Line, day: date) -> Outage | None:
        random = Random(f"{line.name} {day}")
        faults_per_year = 0.6 + 0.055 * (line.length_km or 0)
        faults_per_year *= _WEAKNESS if line.name == WEAK_LINE else 1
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
        """The load that each one cuts off, until the first of the lines that are out is back."""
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
        load_mw = self._network.load_mw
        return sum(load_mw[load] for load in Routes(self._network.without(out)).supplied(tuple(load_mw)))


def _middle(line: Line) -> tuple[float, float] | None:
    ends = [(end.latitude, end.longitude) for end in (line.from_substation, line.to_substation) if end]
    match ends:
        case [(float(north), float(east)), (float(other_north), float(other_east))]:
            return (north + other_north) / 2, (east + other_east) / 2
    return None
