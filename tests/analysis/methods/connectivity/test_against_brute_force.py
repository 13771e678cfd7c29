import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.methods.connectivity.cuts import minimal_cuts
from analysis.methods.connectivity.disjoint_events import disjoint_events
from analysis.methods.connectivity.network import Network, WholeCircuit
from analysis.methods.connectivity.paths import minimal_paths
from analysis.methods.connectivity.routes import Routes
from analysis.methods.connectivity.supply import Solver
from tests.analysis.methods.connectivity.brute_force import Truth, as_grid, networks, rated_networks

quick = settings(max_examples=80, deadline=None, derandomize=True, database=None)


def close(expected, noise=0.0):
    return pytest.approx(expected, rel=1e-10, abs=noise)


@quick
@given(networks)
def test_reliability_and_importances_are_exact(network):
    truth, solver = Truth(network), Solver(network)
    importances = dict(solver.importances())
    for target, supply in solver.supply().items():
        lost, found = truth.unreliability(target), importances[target]
        assert supply.unreliability == close(lost)
        assert supply.reliability == close(1 - lost, 1e-14)
        for index, part in enumerate(network.components):
            if_up = truth.unreliability(target, up={part.id})
            if_down = truth.unreliability(target, down={part.id})
            assert found.birnbaum[index] == close(if_down - if_up, 1e-13 * if_down)
            if lost:
                assert found.achievement_worth[index] == close(if_down / lost)
                assert found.criticality[index] == close(1 - if_up / lost, 1e-12)
            assert (
                found.reduction_worth[index] == close(lost / if_up)
                if if_up
                else math.isnan(found.reduction_worth[index])
            )


@quick
@given(rated_networks)
def test_failure_frequency_is_the_flow_into_the_failed_states(network):
    truth = Truth(network)
    for target, supply in Solver(network).supply().items():
        if per_year := truth.failures_per_year(target):
            assert supply.failures_per_year == pytest.approx(per_year, rel=1e-7)
            assert supply.mean_duration_hours == pytest.approx(
                truth.unreliability(target) / per_year * 8760, rel=1e-7
            )
        else:
            assert not supply.failures_per_year
            assert supply.mean_duration_hours is None


@quick
@given(networks, st.integers(1, 3))
def test_paths_and_cuts_are_the_minimal_ones_each_once(network, limit):
    truth, routes = Truth(network), Routes(network)
    for target in network.targets:
        for found, expected in (
            (minimal_paths(routes, target, 1000).paths, truth.paths(target)),
            (minimal_cuts(routes, target).cuts, truth.cuts(target)),
            (
                minimal_cuts(routes, target, limit).cuts,
                {cut for cut in truth.cuts(target) if len(cut) <= limit},
            ),
            (
                minimal_cuts(routes, target, never_failing={"c0"}).cuts,
                {cut for cut in truth.cuts(target) if "c0" not in cut},
            ),
        ):
            assert sorted(map(sorted, found)) == sorted(map(sorted, expected))
        few = minimal_paths(routes, target, limit)
        assert len(few.paths) == min(limit, len(truth.paths(target)))
        if not any(isinstance(part, WholeCircuit) for part in network.components):
            assert list(map(len, few.paths)) == sorted(map(len, truth.paths(target)))[:limit]
        assert few.complete == (len(truth.paths(target)) <= limit)


@quick
@given(networks, st.integers(0, 1500))
def test_a_cut_search_that_runs_out_of_budget_says_how_far_it_got(network, steps):
    truth, routes = Truth(network), Routes(network)
    for target in network.targets:
        found = minimal_cuts(routes, target, steps=steps)
        expected = {cut for cut in truth.cuts(target) if found.complete or len(cut) <= found.order}
        assert set(map(frozenset, found.cuts)) == expected


def within(value, low, high, noise=0.0):
    """An upper bound that is blank is infinite."""
    return low - noise <= value * (1 + 1e-13) and not (
        high is not None and value * (1 - 1e-13) > high + noise
    )


@settings(quick, max_examples=150)
@given(networks, st.sampled_from([0, 20, 100, 400]), st.sampled_from([1, 30, 1000]))
def test_every_figure_and_its_true_value_lie_within_the_bounds_on_any_budget(network, pairs, effort):
    truth, solver = Truth(network), Solver(network, pairs=pairs, effort=effort)
    importances = dict(solver.importances())
    for target, supply in solver.supply().items():
        lost = truth.unreliability(target)
        assert not supply.exact or supply.unreliability == close(lost)
        for value in (lost, supply.unreliability):
            assert within(value, supply.unreliability_low, supply.unreliability_high)
        if supply.mean_duration_hours and not supply.exact:
            per_year = truth.failures_per_year(target)
            assert within(per_year, supply.failures_per_year_low, supply.failures_per_year_high)
            assert within(
                lost / per_year * 8760, supply.mean_duration_hours_low, supply.mean_duration_hours_high
            )
        bounds = importances[target].bounds()
        for index, part in enumerate(network.components if lost else ()):
            if_up, if_down = (truth.unreliability(target, **{state: {part.id}}) for state in ("up", "down"))
            for name, value in (
                ("birnbaum", if_down - if_up),
                ("criticality", 1 - if_up / lost),
                ("achievement_worth", if_down / lost),
                ("reduction_worth", lost / if_up if if_up else math.inf),
            ):
                low, high = (side[index] for side in bounds[name])
                assert within(value, low, high, 1e-12) or (supply.exact and math.isnan(low)), name


@quick
@given(networks)
def test_disjoint_events_close_in_on_the_true_value(network):
    truth, routes = Truth(network), Routes(network)
    for target in network.targets:
        reliability, gap = 1 - truth.unreliability(target), 1.0
        for max_events in (1, 3, 10_000):
            found = disjoint_events(routes, target, list(truth.chances.values()), max_events)
            low, high = found.probability(success=True), 1 - found.probability(success=False)
            assert low - 1e-14 <= reliability <= high + 1e-14
            assert high - low == close(found.undecided, 1e-14)
            assert found.undecided <= gap + 1e-14
            gap = found.undecided
        assert found.complete
        assert found.probability(success=False) == close(truth.unreliability(target))


@quick
@given(networks, st.data())
def test_a_component_out_of_service_counts_as_failed(network, data):
    out = {data.draw(st.sampled_from(network.components)).id}
    truth = Truth(network)
    for target, supply in Solver(Network.of(as_grid(network).without(out))).supply().items():
        assert supply.unreliability == close(truth.unreliability(target, down=out))
