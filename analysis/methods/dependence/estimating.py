"""How much more often than by chance a log's lines are out together, and why.

Four things are measured. Two neighbours trip together at a rate that is a share of their two failure rates,
with one share for corridors and one for stations. A station can lose three lines or all at once. And weather
makes the remaining overlaps of any lines more frequent by a factor.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import special

from networks.grid import HOURS_PER_YEAR

from .overlaps import (
    TOGETHER_WITHIN_S,
    Overlaps,
    StationEvents,
    first_of_each_event,
    others_out_with,
    overlaps_among_all,
    overlaps_of_neighbours,
    station_events,
)
from .relations import CORRIDOR, STATION, CorridorKey, Integers, Relations, Route, is_of_towers
from .spells import HOUR_S, Coverage, Flags, Floats, Rates, Spells
from .thin_records import Excess, assumed_weight, excess, mean_hours, own_record_factors

Name = TypeVar("Name")

WHOLE_STATION, WEATHER = "whole_station", "weather"

# What a thin log starts from: the Bonneville Power Administration's log of 1999. The first three are events
# for each trip and each neighbour that it has, and the last is the excess of overlaps between any two lines.
ASSUMED = {CORRIDOR: 0.068, STATION: 0.014, WHOLE_STATION: 0.007, WEATHER: 1.65}
# Of the excess overlaps of neighbours there, about this share began at the same time.
_ASSUMED_TOGETHER = 0.8
# If pairs of lines show no weather, triples are assumed to show at most a trace.
_LEAST_ASSUMED_FOR_TRIPLES = 0.05
# One long outage can dominate the hours of many overlaps, so their mean length needs this many to count half.
_OVERLAPS_FOR_A_LENGTH = 10
# Stations with more lines than this are few, and are taken as one class.
_LARGEST_CLASS = 6


class Weather(NamedTuple):
    """How many times as often, and as long in all, lines are out together as if they failed independently."""

    pair_times: float = 1.0
    pair_hours: float = 1.0
    triple_times: float = 1.0
    triple_hours: float = 1.0

    def factors(self, lines_out: Integers) -> tuple[Floats, Floats]:
        """Of times and of hours, for so many lines out by force.

        Past three, each multiplies as the third did.
        """
        times = _factor(lines_out, self.pair_times, self.triple_times)
        return times, _factor(lines_out, self.pair_hours, self.triple_hours)


def _factor(lines_out: Integers, of_pairs: float, of_triples: float) -> Floats:
    each_further = max(of_triples / of_pairs, 1.0)
    return np.where(lines_out < 2, 1.0, of_pairs * each_further ** (lines_out - 2.0))


class Finding(NamedTuple):
    """What the log shows of one kind of dependence."""

    seen: int
    by_chance: float
    # Its `share` is that of the two lines' failure rates, or for weather the factor less 1.
    excess: Excess
    # For which all lines of one event are out, on average.
    hours: float
    # The keys of the outages that were seen.
    outage_ids: Integers
    # From 0 to 1: how much the estimate owes to the assumed figure.
    assumed_weight: float


@dataclass(frozen=True)
class Dependence:
    """The rates at which a log's lines fail together.

    A factor is how many times the usual share a place has.
    """

    findings: dict[str, Finding]
    weather: Weather
    # By whether it is one of shared towers, for a corridor with no record of its own.
    corridor_kind_factors: dict[bool, float]
    corridor_factors: dict[CorridorKey, float]
    station_factors: dict[str, float]
    # By the positions of the two lines. It comes on top of their station's factor.
    pair_factors: dict[tuple[int, int], float]
    whole_station_factors: dict[str, float]
    # For which all lines are out. The more lines a station has, the sooner one of them is back.
    whole_station_hours: dict[str, float]

    def corridor_share(self, key: CorridorKey) -> float:
        factor = self.corridor_factors.get(key, self.corridor_kind_factors[is_of_towers(key)])
        return self.findings[CORRIDOR].excess.share * factor

    def station_share(self, station: str, one: int | None, other: int | None) -> float:
        """For two lines that meet there, by their positions. A line that the log does not know is None."""
        factor = self.station_factors.get(station, 1.0)
        if one is not None and other is not None:
            factor *= self.pair_factors.get((min(one, other), max(one, other)), 1.0)
        return self.findings[STATION].excess.share * factor

    def whole_station_share(self, station: str) -> float:
        return self.findings[WHOLE_STATION].excess.share * self.whole_station_factors.get(station, 1.0)


def estimate(routes: Sequence[Route], spells: Spells, coverage: Coverage, rates: Rates) -> Dependence:
    """Measure dependence in a log.

    `rates` are the lines' pooled ones, which the shares will be applied to.
    """
    return _Estimator(Relations(routes), spells.merged(), coverage, rates).dependence()


class _Estimator:
    def __init__(self, relations: Relations, spells: Spells, coverage: Coverage, rates: Rates) -> None:
        self.relations, self.spells, self.coverage, self.rates = relations, spells, coverage, rates
        self.overlaps = overlaps_of_neighbours(spells, relations)
        # Two lines that trip together are both out until the quicker repair ends.
        self.assumed_hours = float(spells.hours.mean()) / 2 if len(spells) else 1.0
        self.weather, self.weather_finding = self._weather()

    def dependence(self) -> Dependence:
        corridors, kind_factors, corridor_factors = self._corridors()
        stations, station_factors, pair_factors = self._stations()
        whole_stations, whole_station_factors, whole_station_hours = self._whole_stations(stations.excess)
        findings = {
            CORRIDOR: corridors,
            STATION: stations,
            WHOLE_STATION: whole_stations,
            WEATHER: self.weather_finding,
        }
        return Dependence(
            findings,
            self.weather,
            kind_factors,
            corridor_factors,
            station_factors,
            pair_factors,
            whole_station_factors,
            whole_station_hours,
        )

    def _weather(self) -> tuple[Weather, Finding]:
        """Neighbours that tripped together count as one outage here, so that nothing is counted twice."""
        events = self.spells.take(first_of_each_event(self.spells, self.overlaps.values()))
        rates = self.coverage.rates(events)
        seen, seen_hours = overlaps_among_all(events, 2)
        by_chance, chance_hours = self.coverage.by_chance_among_all(rates, 2)
        pairs = excess(seen, by_chance, by_chance, ASSUMED[WEATHER])
        pair_length = _length_ratio(pairs.events, seen, seen_hours, by_chance, chance_hours)
        outage_ids = events.outage_id[others_out_with(events) > 0]
        weight = assumed_weight(by_chance, ASSUMED[WEATHER])
        finding = Finding(round(seen), by_chance, pairs, seen_hours / max(seen, 1), outage_ids, weight)

        seen, seen_hours = overlaps_among_all(events, 3)
        by_chance, chance_hours = self.coverage.by_chance_among_all(rates, 3)
        assumed = max((1 + pairs.share) ** 2 - 1, _LEAST_ASSUMED_FOR_TRIPLES)
        triples = excess(seen, by_chance, by_chance, assumed, follows=pairs.chance)
        triple_length = _length_ratio(triples.events, seen, seen_hours, by_chance, chance_hours, pair_length)
        weather = Weather(
            1 + pairs.share,
            (1 + pairs.share) * pair_length,
            1 + triples.share,
            (1 + triples.share) * triple_length,
        )
        return weather, finding

    def _neighbours(self, relation: str, weight: Floats) -> tuple[Finding, Floats, Floats]:
        """One relation's finding, and for each pair its dependent events and those that the share expects.

        `weight` is the share of an event that each pair's overlap stands for.
        """
        pairs, overlaps = self.relations.pairs[relation], self.overlaps[relation]
        years = self.coverage.years_together(pairs)
        exposure = weight * years * self.rates.per_year[pairs].sum(axis=1)
        by_chance = self.coverage.by_chance(self.rates, pairs).times
        # Chance has two lines trip within minutes far more seldom than it has their outages overlap.
        window_years = 2 * TOGETHER_WITHIN_S / HOUR_S / HOURS_PER_YEAR
        together_by_chance = np.minimum(
            window_years * years * self.rates.per_year[pairs].prod(axis=1), by_chance
        )
        parts: list[Excess] = []
        hours, dependent = 0.0, np.zeros(len(pairs))
        for is_kept, chance, assumed in (
            (overlaps.began_together, together_by_chance, _ASSUMED_TOGETHER),
            (~overlaps.began_together, by_chance - together_by_chance, 1 - _ASSUMED_TOGETHER),
        ):
            seen = weight * np.bincount(overlaps.pair[is_kept], minlength=len(pairs))
            with_weather = self.weather.pair_times * float(weight @ chance)
            # Where neighbours never trip together, one is unlikely to bring the other down later.
            follows = parts[0].chance if parts else 1
            found = excess(seen.sum(), with_weather, exposure.sum(), assumed * ASSUMED[relation], follows)
            parts.append(found)
            hours += found.share * self._mean_hours(overlaps, is_kept, weight)
            dependent += seen * found.events / max(seen.sum(), 1e-9)
        together, later = parts
        both = Excess(*np.add(together, later).tolist())._replace(chance=together.chance)
        outage_ids = self.spells.outage_id[overlaps.spells]
        finding = Finding(
            len(overlaps),
            float(self.coverage.by_chance(self.coverage.rates(self.spells), pairs).times.sum()),
            both,
            hours / both.share if both.share else self.assumed_hours,
            outage_ids,
            assumed_weight(float(exposure.sum()), ASSUMED[relation]),
        )
        return finding, dependent, both.share * exposure

    def _mean_hours(self, overlaps: Overlaps, is_kept: Flags, weight: Floats) -> float:
        return mean_hours(overlaps.hours[is_kept], weight[overlaps.pair[is_kept]], self.assumed_hours)

    def _corridors(self) -> tuple[Finding, dict[bool, float], dict[CorridorKey, float]]:
        """A corridor's event takes all its circuits, so one with three gives three overlaps."""
        keys, corridor = list(self.relations.corridors), self.relations.places[CORRIDOR]
        weight = 1 / np.bincount(corridor)[corridor]
        finding, seen, expected = self._neighbours(CORRIDOR, weight)
        has_towers = np.array(list(map(is_of_towers, keys)), dtype=np.int64)[corridor]
        of_kind = own_record_factors(has_towers, seen, expected)
        factors = of_kind * own_record_factors(corridor, seen, expected * of_kind)
        kind_factors = _by_name([False, True], has_towers, of_kind)
        # Where the log has only one kind of corridor, the other is taken to be like it.
        for kind in (False, True):
            kind_factors.setdefault(kind, kind_factors.get(not kind, 1.0))
        return finding, kind_factors, _by_name(keys, corridor, factors)

    def _stations(self) -> tuple[Finding, dict[str, float], dict[tuple[int, int], float]]:
        """The share moves toward the record of stations of one size, then of the station, then of
        the pair.
        """
        station, pairs = self.relations.places[STATION], self.relations.pairs[STATION]
        finding, seen, expected = self._neighbours(STATION, np.ones(len(pairs)))
        of_size = own_record_factors(self._size_classes()[station], seen, expected)
        of_station = of_size * own_record_factors(station, seen, expected * of_size)
        of_pair = own_record_factors(np.arange(len(pairs)), seen, expected * of_station)
        pair_factors = {
            (one, other): factor
            for (one, other), factor in zip(pairs.tolist(), of_pair.tolist(), strict=True)
        }
        return finding, _by_name(list(self.relations.stations), station, of_station), pair_factors

    def _size_classes(self) -> Integers:
        sizes = np.array(list(map(len, self.relations.stations.values())), dtype=np.int64)
        return np.minimum(sizes, _LARGEST_CLASS)

    def _whole_stations(self, of_pairs: Excess) -> tuple[Finding, dict[str, float], dict[str, float]]:
        """`of_pairs` is what two lines at one station have in common, of which these events are part."""
        events = station_events(self.spells, self.relations)
        exposure, sizes = np.zeros((2, len(self.relations.stations)))
        for station, lines in enumerate(self.relations.stations.values()):
            # The lines in service at once, month by month, as some may have replaced others.
            hours = self.coverage.hours[lines]
            in_service = np.count_nonzero(hours, axis=0)
            sizes[station] = in_service.max(initial=0)
            trips = self.rates.per_year[lines] @ hours / HOURS_PER_YEAR
            exposure[station] = 2 * np.sum(trips[in_service >= 3] / in_service[in_service >= 3])
        weight = _share_of_whole(events, sizes)
        seen = np.bincount(events.station, weight, len(sizes)).astype(float)
        assumed = ASSUMED[WHOLE_STATION] * max(of_pairs.share / ASSUMED[STATION], 1)
        found = excess(float(seen.sum()), 0.0, float(exposure.sum()), assumed, follows=of_pairs.chance)
        expected = found.share * exposure
        each_station = np.arange(len(sizes), dtype=np.int64)
        size_class = np.maximum(self._size_classes(), 3)
        of_size = own_record_factors(size_class, seen, expected)
        factors = of_size * own_record_factors(each_station, seen, expected * of_size)
        hours_all_out = mean_hours(events.hours, weight, self.assumed_hours * 2 / 3)
        finding = Finding(
            len(events.station),
            0.0,
            found,
            hours_all_out,
            self.spells.outage_id[events.spells],
            assumed_weight(float(exposure.sum()), assumed),
        )
        hours = np.zeros(len(sizes))
        for size in np.unique(size_class):
            of_class = weight * (size_class[events.station] == size)
            hours[size_class == size] = mean_hours(
                events.hours, of_class, hours_all_out, _OVERLAPS_FOR_A_LENGTH
            )
        names = list(self.relations.stations)
        return finding, _by_name(names, each_station, factors), _by_name(names, each_station, hours)


def _share_of_whole(events: StationEvents, sizes: Floats) -> Floats:
    """An event that took some of a station's lines counts as the share of its sets of three that it took."""
    lines_at_station = np.maximum(sizes[events.station], events.line_count)
    return np.asarray(special.comb(events.line_count, 3) / special.comb(lines_at_station, 3))


def _length_ratio(
    beyond_chance: float,
    seen: float,
    seen_hours: float,
    by_chance: float,
    chance_hours: float,
    assumed: float = 1,
) -> float:
    """How much longer overlaps last than chance would have them, as when repairs take longer in a storm."""
    if not (seen and chance_hours):
        return assumed
    ratio = (seen_hours / seen) / (chance_hours / by_chance)
    trust = beyond_chance / (beyond_chance + _OVERLAPS_FOR_A_LENGTH) * beyond_chance / seen
    return trust * ratio + (1 - trust) * assumed


def _by_name(names: list[Name], place: Integers, factors: Floats) -> dict[Name, float]:
    return {names[number]: factor for number, factor in zip(place.tolist(), factors.tolist(), strict=True)}
