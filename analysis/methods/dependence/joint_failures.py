"""The measured dependence, as events that take out several components of one grid."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import combinations
from statistics import fmean
from typing import Any, NamedTuple, Self

from networks.grid import CommonMode, Component, Grid
from networks.grid.grid import AnyComponent

from .estimating import WHOLE_STATION, Dependence, Weather
from .relations import CORRIDOR, STATION, Relations, Route

# A line keeps at least the rest of its failures, and of its hours out, for itself.
_MOST_JOINT_SHARE = 0.9
# What is left of an event after larger ones are taken off lasts at least this share of its time.
_LEAST_LENGTH_SHARE = 0.1
# Two lines stay out together after the first of the others is back, so a pair keeps an event of its own.
_MOST_WHOLE_SHARE = 0.98


@dataclass(frozen=True)
class JointEvent(CommonMode):
    """An event that is part of its components' own failure rates, unlike a common mode that is stated."""

    # CORRIDOR takes all its circuits, STATION two lines that meet, and WHOLE_STATION all that meet.
    kind: str
    # The members that are not in the grid at hand, such as a line that is only planned.
    absent: tuple[str, ...] = ()

    @property
    def hours_per_year(self) -> float:
        return self.failure_rate_per_year * self.repair_hours


@dataclass(frozen=True)
class JointFailures:
    """How a grid's lines fail together."""

    events: tuple[JointEvent, ...]
    weather: Weather
    # For each line, the event that would take it out along with a second circuit beside it.
    with_second_circuit: tuple[JointEvent, ...]

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"weather": list(self.weather)}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        def read(entries: Sequence[Mapping[str, Any]]) -> tuple[JointEvent, ...]:
            events = []
            for each in entries:
                members = tuple(each["components"])
                events.append(
                    JointEvent(members, each["failure_rate_per_year"], each["repair_hours"], each["kind"])
                )
            return tuple(events)

        return cls(read(data["events"]), Weather(*data["weather"]), read(data["with_second_circuit"]))

    def own_part(self, components: Sequence[AnyComponent]) -> list[AnyComponent]:
        """Each component with these events taken out of its rate, so that with them its totals stay."""
        per_year, hours_per_year = _totals(self.events)
        own = []
        for component in components:
            if component.id in per_year:
                rate = (component.failure_rate_per_year or 0) - per_year[component.id]
                hours = _hours_per_year(component) - hours_per_year[component.id]
                component = replace(component, failure_rate_per_year=rate, repair_hours=hours / rate)
            own.append(component)
        return own

    def as_common_modes(self, grid: Grid) -> Grid:
        """The grid in which these events are common modes, and so independent of its components' own
        failures.
        """
        modes = list(grid.common_modes)
        for event in self.events:
            present = tuple(name for name in event.components if name in grid.by_id)
            absent = tuple(name for name in event.components if name not in grid.by_id)
            if present:
                modes.append(replace(event, components=present, absent=absent))
        return replace(grid, components=tuple(self.own_part(grid.components)), common_modes=tuple(modes))


class PlacedLine(NamedTuple):
    """A component that can trip, and where it runs."""

    component: Component
    route: Route
    # Its position among the lines that the dependence was measured on. None if the log does not know it.
    logged_as: int | None = None


def joint_failures(
    dependence: Dependence, lines: Sequence[PlacedLine], stated: Sequence[CommonMode]
) -> JointFailures:
    """The events among these lines. What the `stated` common modes already cover is not added again."""
    failing = [line for line in lines if line.component.failure_rate_per_year and line.component.repair_hours]
    builder = _EventBuilder(dependence, failing, stated)
    events = [*builder.whole_stations(), *builder.corridors(), *builder.station_pairs()]
    components = {line.component.id: line.component for line in failing}
    beside = [_within_own_rates([event], components)[0] for event in builder.with_second_circuits()]
    return JointFailures(tuple(_within_own_rates(events, components)), dependence.weather, tuple(beside))


class _EventBuilder:
    """The shares give how often two lines trip together in all.

    Larger events come first, and are taken off that.
    """

    def __init__(
        self, dependence: Dependence, lines: Sequence[PlacedLine], stated: Sequence[CommonMode]
    ) -> None:
        self._dependence, self._lines = dependence, lines
        self._relations = Relations([line.route for line in lines])
        self._ids = [line.component.id for line in lines]
        self._modes_of: dict[str, list[CommonMode]] = defaultdict(list)
        for mode in stated:
            self._note(mode)
        # A line's rate in all: its own, and that of the common modes that are stated for it.
        self._per_year = []
        for line in lines:
            stated_per_year = sum(mode.failure_rate_per_year for mode in self._modes_of[line.component.id])
            self._per_year.append((line.component.failure_rate_per_year or 0) + stated_per_year)

    def whole_stations(self) -> Iterator[JointEvent]:
        """A station with two lines has such events too, and they would also take a third."""
        for station, lines in self._relations.stations.items():
            logged = self._logged_among(lines)
            per_year = self._dependence.whole_station_share(station) * self._pair_rate(logged)
            # It is part of what any two of the lines have in common, so it can't be more than that.
            in_common = max(self._in_common(station, pair) for pair in combinations(logged, 2))
            per_year = min(per_year, _MOST_WHOLE_SHARE * in_common)
            hours = self._dependence.whole_station_hours.get(station)
            yield from self._event(WHOLE_STATION, lines, per_year, hours)

    def corridors(self) -> Iterator[JointEvent]:
        for key, lines in self._relations.corridors.items():
            per_year = self._dependence.corridor_share(key) * self._pair_rate(self._logged_among(lines))
            yield from self._event(CORRIDOR, lines, per_year)

    def station_pairs(self) -> Iterator[JointEvent]:
        stations = list(self._relations.stations)
        pairs, places = self._relations.pairs[STATION].tolist(), self._relations.places[STATION].tolist()
        for pair, place in zip(pairs, places, strict=True):
            yield from self._event(STATION, pair, self._at_station(stations[place], pair))

    def with_second_circuits(self) -> Iterator[JointEvent]:
        hours = self._dependence.findings[CORRIDOR].hours
        for line, placed in enumerate(self._lines):
            key = tuple(sorted(placed.route.stations))
            per_year = self._dependence.corridor_share(key) * self._pair_rate([line])
            yield JointEvent((self._ids[line],), per_year, hours, CORRIDOR)

    def _logged_among(self, lines: list[int]) -> list[int]:
        """A new line leaves the rate of a place's events as it was, so the logged lines set it if
        they can.
        """
        logged = [line for line in lines if self._lines[line].logged_as is not None]
        return logged if len(logged) >= 2 else lines

    def _pair_rate(self, lines: Sequence[int]) -> float:
        """The failures a year of two of these lines, on average."""
        return 2 * fmean(self._per_year[line] for line in lines)

    def _at_station(self, station: str, pair: Sequence[int]) -> float:
        one, other = (self._lines[line].logged_as for line in pair)
        share = self._dependence.station_share(station, one, other)
        return share * self._pair_rate(pair)

    def _in_common(self, station: str, pair: Sequence[int]) -> float:
        one, other = (self._lines[line].route for line in pair)
        if len(set(one.stations) & set(other.stations)) > 1:
            key = tuple(sorted(one.stations))
            return self._dependence.corridor_share(key) * self._pair_rate(pair)
        return self._at_station(station, pair)

    def _event(
        self, kind: str, lines: Sequence[int], per_year: float, hours: float | None = None
    ) -> Iterator[JointEvent]:
        """The event that, with those that take all these lines already, makes up this rate.

        None if they do.
        """
        members = tuple(self._ids[line] for line in lines)
        hours = hours or self._dependence.findings[kind].hours
        hours_per_year = per_year * hours
        for mode in self._modes_of[members[0]]:
            if set(members) <= set(mode.components):
                per_year -= mode.failure_rate_per_year
                hours_per_year -= mode.failure_rate_per_year * mode.repair_hours
        if per_year > 0:
            event = JointEvent(
                members, per_year, max(hours_per_year / per_year, _LEAST_LENGTH_SHARE * hours), kind
            )
            if kind == WHOLE_STATION:
                self._note(event)
            yield event

    def _note(self, mode: CommonMode) -> None:
        for name in mode.components:
            self._modes_of[name].append(mode)


def _within_own_rates(events: Sequence[JointEvent], components: Mapping[str, Component]) -> list[JointEvent]:
    """The events, made rarer or shorter wherever they would be more than a line has in all."""
    if not any(event.failure_rate_per_year for event in events):
        return list(events)
    per_year, _hours = _totals(events)
    rarer = []
    for event in events:
        room = min(
            (components[name].failure_rate_per_year or 0) / per_year[name] for name in event.components
        )
        scale = min(_MOST_JOINT_SHARE * room, 1)
        rarer.append(replace(event, failure_rate_per_year=scale * event.failure_rate_per_year))
    _per_year, hours_per_year = _totals(rarer)
    shorter = []
    for event in rarer:
        room = min(_hours_per_year(components[name]) / hours_per_year[name] for name in event.components)
        shorter.append(replace(event, repair_hours=min(_MOST_JOINT_SHARE * room, 1) * event.repair_hours))
    return shorter


def _totals(events: Sequence[JointEvent]) -> tuple[dict[str, float], dict[str, float]]:
    """For each component in these events, their times and their hours a year."""
    per_year: dict[str, float] = defaultdict(float)
    hours_per_year: dict[str, float] = defaultdict(float)
    for event in events:
        for name in event.components:
            per_year[name] += event.failure_rate_per_year
            hours_per_year[name] += event.hours_per_year
    return per_year, hours_per_year


def _hours_per_year(component: Component) -> float:
    return (component.failure_rate_per_year or 0) * (component.repair_hours or 0)
