"""The overlaps in a period, beside what independence and a fitted model would have expected."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from .estimating import Dependence
from .overlaps import others_out_with, overlaps_among_all, overlaps_begun, overlaps_of_neighbours
from .relations import APART, CORRIDOR, STATION, Integers, Relations, Route
from .spells import Coverage, Floats, Rates, Spells

_DAY_S = 86_400
_TAIL = 0.025


class RelationCheck(NamedTuple):
    relation: str
    pairs: int
    seen: int
    seen_hours: float
    # By each line's own record in the same period.
    if_independent: float
    if_independent_hours: float
    predicted: float
    predicted_hours: float
    # How many times a Poisson count's variance the overlaps have, as they come in bunches.
    dispersion: float
    # The keys of the outages that were seen.
    outage_ids: Integers


def check_relations(
    routes: Sequence[Route], spells: Spells, coverage: Coverage, dependence: Dependence, rates: Rates
) -> list[RelationCheck]:
    """For lines in one corridor, at one station, and apart. `dependence` and `rates` are the model's."""
    relations, own_rates, weather = Relations(routes), coverage.rates(spells), dependence.weather
    overlaps = overlaps_of_neighbours(spells, relations)
    days = max(coverage.hours.max(axis=0, initial=0).sum() / 24, 1)
    # Lines apart have what is left of the sums over all pairs: times and hours seen, by chance and by the
    # model.
    apart = np.array(
        [
            overlaps_among_all(spells, 2),
            coverage.by_chance_among_all(own_rates, 2),
            coverage.by_chance_among_all(rates, 2),
        ]
    )
    logged_lines = np.count_nonzero(coverage.years)
    pairs_apart = logged_lines * (logged_lines - 1) // 2
    others_apart = others_out_with(spells)
    checks = []
    for relation in (CORRIDOR, STATION):
        pairs, found = relations.pairs[relation], overlaps[relation]
        years = coverage.years_together(pairs)
        seen = (len(found), found.hours.sum())
        sums = np.array(
            [
                seen,
                np.sum(coverage.by_chance(own_rates, pairs), axis=1),
                np.sum(coverage.by_chance(rates, pairs), axis=1),
            ]
        )
        apart -= sums
        pairs_apart -= np.count_nonzero((coverage.years[pairs] > 0).all(axis=1))
        np.subtract.at(others_apart, np.append(found.earlier, found.later), 1)
        joint = float(years @ _joint_per_year(relation, relations, dependence, rates))
        predicted = sums[2] * (weather.pair_times, weather.pair_hours) + (
            joint,
            joint * dependence.findings[relation].hours,
        )
        checks.append(
            RelationCheck(
                relation,
                pairs=int(np.count_nonzero(years)),
                seen=len(found),
                seen_hours=sums[0, 1],
                if_independent=sums[1, 0],
                if_independent_hours=sums[1, 1],
                predicted=predicted[0],
                predicted_hours=predicted[1],
                dispersion=_dispersion(spells.start_s[found.later], np.ones(len(found)), days),
                outage_ids=spells.outage_id[found.spells],
            )
        )
    apart = np.maximum(apart, 0)
    check_apart = RelationCheck(
        APART,
        pairs=int(pairs_apart),
        seen=round(apart[0, 0]),
        seen_hours=apart[0, 1],
        if_independent=apart[1, 0],
        if_independent_hours=apart[1, 1],
        predicted=apart[2, 0] * weather.pair_times,
        predicted_hours=apart[2, 1] * weather.pair_hours,
        dispersion=_dispersion(*overlaps_begun(spells), days),
        outage_ids=spells.outage_id[others_apart > 0],
    )
    return [*checks, check_apart]


def _joint_per_year(relation: str, relations: Relations, dependence: Dependence, rates: Rates) -> Floats:
    """For each pair of this relation, how often a year the model has the two trip together."""
    pairs, places = relations.pairs[relation], relations.places[relation]
    if relation == CORRIDOR:
        shares = np.array(list(map(dependence.corridor_share, relations.corridors)))[places]
    else:
        stations = list(relations.stations)
        shares = np.zeros(len(pairs))
        for row, (one, other) in enumerate(pairs.tolist()):
            shares[row] = dependence.station_share(stations[places[row]], one, other)
    return np.asarray(shares * rates.per_year[pairs].sum(axis=1))


def _dispersion(instants_s: Integers, counts: Floats, days: float) -> float:
    """The variance of the daily counts over their mean, and at least 1."""
    if not counts.sum():
        return 1.0
    by_day = np.bincount(np.unique(instants_s // _DAY_S, return_inverse=True)[1], counts)
    return max(float(by_day @ by_day / by_day.sum() - by_day.sum() / days), 1.0)


def chance_range(expected: float, dispersion: float = 1.0, tail: float = _TAIL) -> tuple[int, int]:
    """The least and the most of a count that chance allows, by default 19 times in 20.

    The count is negative binomial, with `dispersion` times the variance of a Poisson one.
    """
    if expected <= 0:
        return 0, 0
    chance = 1 / max(dispersion, 1 + 1e-6)
    size = expected * chance / (1 - chance)
    spread = 12 * np.sqrt(expected * dispersion) + 12 * dispersion
    counts = np.arange(max(int(expected - spread), 0), int(expected + spread) + 1)
    at_most = special.betainc(size, counts + 1, chance)
    low, high = counts[np.minimum(np.searchsorted(at_most, [tail, 1 - tail]), len(counts) - 1)]
    return int(low), int(high)
