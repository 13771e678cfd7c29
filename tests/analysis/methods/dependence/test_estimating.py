"""Dependence that is estimated from invented logs, against the truth of those logs."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from analysis.methods.connectivity.load_points import LoadPoint
from analysis.methods.connectivity.network import Network
from analysis.methods.connectivity.outage_events import Events
from analysis.methods.connectivity.reinforcement import savings
from analysis.methods.dependence.checking import chance_range, check_relations
from analysis.methods.dependence.estimating import estimate
from analysis.methods.dependence.joint_failures import PlacedLine, joint_failures
from analysis.methods.dependence.relations import Route
from analysis.methods.dependence.spells import Coverage, Rates, Spells
from analysis.methods.dependence.thin_records import excess
from networks.grid import Branch
from tests.analysis.methods.dependence.invented_logs import (
    COPIES,
    FEEDS,
    LINES,
    PER_YEAR,
    REPAIR_HOURS,
    hours_off,
    invent,
)

ROUTES = [Route(ends) for ends in LINES]
LOADS = tuple(dict.fromkeys(ends[1] for ends in LINES))
SOURCES = tuple(dict.fromkeys(ends[0] for ends in LINES))


def fitted(spells, years):
    """The lines with the fleet's mean rates, and their dependence."""
    coverage = Coverage(np.full((len(LINES), 12), years * 730.0))
    per_year, share = (np.full(len(LINES), each.mean()) for each in coverage.rates(spells.merged()))
    data = {"failure_rate_per_year": per_year[0], "repair_hours": share[0] * 8760 / per_year[0]}
    lines = [
        PlacedLine(Branch(str(at), route.stations, **data), route, at) for at, route in enumerate(ROUTES)
    ]
    return lines, estimate(ROUTES, spells, coverage, Rates(per_year, share))


def events_of(lines, dependence):
    network = Network(tuple(line.component for line in lines), LOADS, SOURCES)
    return Events(network, dependence and joint_failures(dependence, lines, ()))


def predicted_hours(events, kind):
    return sum(LoadPoint.find(events, f"{kind} {copy}").hours_per_year for copy in range(COPIES))


@cache
def true_hours(mechanism, kind):
    """By a very long log.

    Where the mechanism can't matter, that would hold too few events, so by the product.
    """
    is_independent = mechanism == "none" or (mechanism == "corridor" and kind != "double")
    if is_independent:
        return COPIES * 8760 * (PER_YEAR * REPAIR_HOURS / 8760) ** len(FEEDS[kind])
    return hours_off(invent(mechanism, 2000, seed=99), kind) / 2000


@pytest.mark.parametrize("mechanism", ["none", "corridor", "station pairs", "whole stations", "storms"])
def test_twenty_years_of_log_give_the_hours_off_within_a_factor_of_one_and_a_half(mechanism):
    """For the median of five logs.

    A load's hours rest on a few dozen events, so one log can be further out.
    """
    fits = [events_of(*fitted(invent(mechanism, 20, seed), 20)) for seed in range(5)]
    for kind in FEEDS:
        ratios = [predicted_hours(events, kind) / true_hours(mechanism, kind) for events in fits]
        assert 1 / 1.5 < np.median(ratios) < 1.5, kind


def test_on_independent_failures_dependence_fades_as_the_log_grows():
    ratios = []
    for years in (0.2, 2, 20, 200):
        lines, dependence = fitted(invent("none", years, seed=1), years)
        hours = [predicted_hours(events_of(lines, each), "double") for each in (dependence, None)]
        ratios.append(hours[0] / hours[1])
    assert ratios == sorted(ratios, reverse=True)
    assert ratios[0] > 5
    assert ratios[-1] < 1.05


def test_each_lines_totals_stay_when_the_joint_events_are_taken_out_of_them():
    lines, dependence = fitted(invent("whole stations", 20, seed=0), 20)
    joint = joint_failures(dependence, lines, ())
    for line, own in zip(lines, joint.own_part([line.component for line in lines]), strict=True):
        events = [own, *(event for event in joint.events if own.id in event.components)]
        assert sum(each.failure_rate_per_year for each in events) == pytest.approx(
            line.component.failure_rate_per_year
        )
        assert sum(each.failure_rate_per_year * each.repair_hours for each in events) == pytest.approx(
            line.component.failure_rate_per_year * line.component.repair_hours
        )


@pytest.mark.parametrize("mechanism", ["corridor", "station pairs", "whole stations"])
@pytest.mark.parametrize("load", ["double 0", "two 0"])
def test_a_second_circuits_saving_is_that_of_a_grid_that_has_it(mechanism, load):
    lines, dependence = fitted(invent(mechanism, 20, seed=0), 20)
    first = next(line for line in lines if line.route.stations[1] == load)
    before = LoadPoint.find(events_of(lines, dependence), load)
    second = PlacedLine(Branch(**vars(first.component) | {"id": "second"}), first.route)
    after = LoadPoint.find(events_of([*lines, second], dependence), load)
    saved = savings(before).second_circuit[first.logged_as]
    assert saved == pytest.approx(
        before.hours_per_year - after.hours_per_year, abs=0.1 * before.hours_per_year
    )


def test_one_event_gives_a_wide_interval_and_none_stays_near_what_is_assumed():
    one = excess(seen=1, by_chance=0.01, exposure=5, assumed_share=0.068)
    assert one.high > 15 * one.low
    assert excess(seen=0, by_chance=0, exposure=0, assumed_share=0.068).share == pytest.approx(0.068)
    many = excess(seen=400, by_chance=0, exposure=2000, assumed_share=0.068)
    assert (many.low, many.high) == pytest.approx(stats.gamma.interval(0.95, 401, scale=1 / 2005), rel=1e-3)


@pytest.mark.parametrize("expected", [0.02, 3, 80, 40_000])
def test_the_range_of_chance_is_poissons(expected):
    assert chance_range(expected) == stats.poisson.interval(0.95, expected)


outages = st.lists(st.tuples(st.integers(0, 5), st.integers(0, 40), st.integers(1, 12)), max_size=14)
ends = st.lists(st.sampled_from("ABCD"), min_size=2, max_size=3, unique=True).map(tuple)
routes = st.builds(Route, ends, st.sampled_from([(), (), ("T",)]))


@settings(max_examples=60)
@given(outages, st.lists(routes, min_size=6, max_size=6))
def test_overlaps_by_relation_agree_with_a_look_at_every_pair(outages, routes):
    line, start, length = np.array(outages, dtype=np.int64).reshape(-1, 3).T
    spells = Spells(line, start * 3600, (start + length) * 3600, np.arange(len(line))).merged()
    coverage = Coverage(np.full((6, 1), 60.0))
    rates = coverage.rates(spells)
    expected = {relation: np.zeros(4) for relation in ("corridor", "station", "apart")}
    for one, other in combinations(range(6), 2):
        shared = len(set(routes[one].stations) & set(routes[other].stations))
        on_one_tower = routes[one].towers and routes[other].towers
        relation = "corridor" if shared > 1 or on_one_tower else "station" if shared else "apart"
        first, second = spells.take(spells.line == one), spells.take(spells.line == other)
        both_s = np.minimum.outer(first.end_s, second.end_s) - np.maximum.outer(first.start_s, second.start_s)
        by_chance = (len(first) * second.hours.sum() + len(second) * first.hours.sum()) / 60
        expected[relation] += 1, (both_s > 0).sum(), both_s[both_s > 0].sum() / 3600, by_chance
    for check in check_relations(routes, spells, coverage, estimate(routes, spells, coverage, rates), rates):
        found = (check.pairs, check.seen, check.seen_hours, check.if_independent)
        assert found == pytest.approx(expected[check.relation], abs=1e-9)
