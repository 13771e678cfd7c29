import random
from dataclasses import replace
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pytest

from analysis.methods.connectivity.load_points import LoadPoint
from analysis.methods.connectivity.network import Network
from analysis.methods.connectivity.outage_events import Events
from analysis.methods.connectivity.reinforcement import savings
from networks.grid import Branch, CommonMode

H = 8760


def branch(name, ends, rate, repair, maintenance=None, duration=None):
    return Branch(
        name,
        tuple(ends),
        failure_rate_per_year=rate,
        repair_hours=repair,
        maintenance_per_year=maintenance,
        maintenance_hours=duration,
    )


def grid(*branches, modes=()):
    return Network(branches, ("L",), ("S",), common_modes=tuple(modes))


def solve(network, max_order=None):
    return LoadPoint.find(Events(network), "L", max_order)


PAIR = branch("1", "SL", 0.5, 10), branch("2", "SL", 0.8, 6)
MAINTAINED = branch("1", "SL", 0.5, 10, 1, 8), branch("2", "SL", 0.8, 6, 2, 12)
TOWER = CommonMode(("1", "2"), 0.05, 15)


def is_cut(network, events):
    """By NetworkX. Events are components, then common modes."""
    members = [(part.id,) for part in network.components] + [mode.components for mode in network.common_modes]
    down = {name for event in events for name in members[event]}
    graph = nx.Graph([part.ends for part in network.components if part.id not in down])
    graph.add_nodes_from("SL")
    return not nx.has_path(graph, "S", "L")


def markov(network):
    """Interruptions and hours a year. A state has 1 for a failure, 2 for maintenance begun with all well."""
    events = [*network.components, *network.common_modes]
    kinds = [(0, 1, 2) if getattr(event, "maintenance_per_year", None) else (0, 1) for event in events]
    states = [state for state in product(*kinds) if state.count(2) <= 1]
    index, rates = {state: at for at, state in enumerate(states)}, np.zeros((len(states),) * 2)
    for state, (at, event) in product(states, enumerate(events)):
        if state[at]:
            moves = {0: H / (event.repair_hours if state[at] == 1 else event.maintenance_hours)}
        else:
            moves = {1: event.failure_rate_per_year}
            if 2 in kinds[at] and not any(state):
                moves[2] = event.maintenance_per_year
        for kind, rate in moves.items():
            rates[index[state], index[(*state[:at], kind, *state[at + 1 :])]] = rate
    balance = (rates - np.diag(rates.sum(axis=1))).T
    balance[0] = 1
    chances = np.linalg.solve(balance, np.eye(len(states))[0])
    off = np.array([is_cut(network, np.flatnonzero(state)) for state in states])
    return chances[~off] @ rates[~off][:, off].sum(axis=1), chances[off].sum() * H


def random_network(seed):
    chance = random.Random(seed)
    ends = ["SA", "AL", *(chance.sample("SABL", 2) for _ in range(chance.randint(1, 5)))]
    parts = [
        branch(
            str(at),
            pair,
            chance.uniform(0.1, 3),
            chance.uniform(1, 50),
            chance.randint(0, 2),
            chance.uniform(1, 99),
        )
        for at, pair in enumerate(ends)
    ]
    names = [part.id for part in parts]
    modes = [CommonMode(tuple(chance.sample(names, chance.randint(2, 3))), 0.1, 20) for _ in range(seed % 3)]
    return grid(*parts, modes=modes)


@pytest.mark.parametrize(
    ("network", "failures", "hours"),
    [
        (grid(*PAIR), 0.000730594, 0.00273973),
        (grid(*MAINTAINED), 0.00283105, 0.0127166),
        (grid(*PAIR, modes=[TOWER]), 0.0507306, 0.75274),
    ],
)
def test_a_pair_gives_the_worked_values(network, failures, hours):
    point = solve(network)
    assert (point.failures_per_year, point.hours_per_year) == pytest.approx((failures, hours), rel=5e-6)
    assert point.mean_duration_hours == pytest.approx(hours / failures, rel=1e-5)


@pytest.mark.parametrize(
    "network",
    [
        grid(*PAIR),
        grid(*MAINTAINED),
        grid(*PAIR, modes=[TOWER]),
        grid(*MAINTAINED, modes=[TOWER]),
        grid(*MAINTAINED, branch("3", "SL", 0.3, 20, 0.5, 4)),
        grid(*MAINTAINED, branch("3", "SL", 0.3, 20, 0.5, 4), modes=[TOWER]),
        grid(branch("1", "SA", 0.5, 10, 1, 8), PAIR[1], branch("3", "AL", 0.4, 5), modes=[TOWER]),
    ],
)
def test_the_indices_agree_with_an_exact_markov_chain(network):
    point = solve(network)
    assert (point.failures_per_year, point.hours_per_year) == pytest.approx(markov(network), rel=0.007)


def test_a_cut_of_four_is_the_sum_over_the_orders_in_which_its_members_go_out():
    parts = (*MAINTAINED, branch("3", "SL", 0.3, 20, 0.5, 4), branch("4", "SL", 2, 3, 1, 100))
    failures = hours = 0
    for first, *rest in permutations(parts):
        starts = [
            (first.failure_rate_per_year, first.repair_hours),
            (first.maintenance_per_year, first.maintenance_hours),
        ]
        for rate, duration in starts:
            for part in rest:
                rate *= part.failure_rate_per_year * duration / H
                duration = 1 / (1 / duration + 1 / part.repair_hours)
            failures, hours = failures + rate, hours + rate * duration
    point = solve(grid(*parts))
    assert (point.failures_per_year, point.hours_per_year) == pytest.approx(
        (failures, hours), rel=1e-12, abs=0
    )


def test_maintenance_of_a_single_line_is_reported_apart():
    point = solve(grid(MAINTAINED[1]))
    assert (point.failures_per_year, point.hours_per_year) == pytest.approx((0.8, 4.8))
    assert (point.planned_per_year, point.planned_hours_per_year) == pytest.approx((2, 24))


def test_a_common_mode_is_a_cut_of_one_however_many_circuits_it_takes():
    parts = [branch(str(at), "SL", 1, 10) for at in range(4)]
    point = solve(grid(*parts, modes=[CommonMode(tuple("0123"), 0.05, 15)]), max_order=1)
    assert point.hours_per_year == point.common_mode_hours_per_year == pytest.approx(0.75)


def test_figures_are_blank_until_a_cut_is_found_and_zero_when_there_is_none():
    assert solve(grid(*PAIR), max_order=1).hours_per_year is None
    assert solve(grid(PAIR[0], Branch("bar", ends=("S", "L")))).hours_per_year == 0


def test_a_load_that_no_source_reaches_is_off_all_year():
    point = solve(grid(branch("1", "SA", 1, 1)))
    assert (point.failures_per_year, point.hours_per_year) == (None, 8760)


def test_availabilities_give_hours_but_no_frequency():
    point = solve(grid(*PAIR).with_availability(0.99))
    assert (point.failures_per_year, point.hours_per_year) == (None, pytest.approx(0.876))


def test_a_line_that_never_fails_still_matters_through_its_maintenance():
    point = solve(grid(branch("1", "SL", 0, 5, 1, 8), PAIR[1]))
    assert point.failures_per_year == pytest.approx(0.8 * 8 / H)


def test_a_repair_that_takes_no_time_keeps_its_frequency():
    point = solve(grid(branch("1", "SL", 2, 0)))
    assert (point.failures_per_year, point.hours_per_year) == pytest.approx((2, 0))


def test_lists_of_paths_give_what_their_graph_gives():
    parts = tuple(replace(part, id=f"x{part.id}", ends=None) for part in MAINTAINED)
    listed = Network(
        parts, ("L",), paths={"L": (("x1",), ("x2",))}, common_modes=(CommonMode(("x1", "x2"), 0.05, 15),)
    )
    assert solve(listed).hours_per_year == pytest.approx(0.0127166 + 0.75)


@pytest.mark.parametrize("seed", range(15))
def test_the_cuts_of_events_are_those_of_brute_force(seed):
    network, minimal = random_network(seed), []
    events = range(len(network.components) + len(network.common_modes))
    for cut in (cut for order in events for cut in combinations(events, order + 1)):
        if not any(set(smaller) <= set(cut) for smaller in minimal) and is_cut(network, cut):
            minimal.append(cut)
    assert sorted(solve(network).cuts) == sorted(minimal)


@pytest.mark.parametrize("seed", range(20))
def test_savings_are_what_solving_the_reinforced_network_gives(seed):
    network = random_network(seed)
    point = solve(network)
    saved = savings(point)
    for at, part in enumerate(network.components):
        halved = list(network.components)
        halved[at] = replace(part, failure_rate_per_year=part.failure_rate_per_year / 2)
        better = solve(replace(network, components=tuple(halved)))
        assert saved.halved_rate[at] == pytest.approx(point.hours_per_year - better.hours_per_year, abs=1e-12)
        twinned = solve(replace(network, components=(*network.components, replace(part, id="twin"))))
        assert saved.second_circuit[at] == pytest.approx(
            point.hours_per_year - twinned.hours_per_year, abs=1e-12
        )
        planned = point.planned_hours_per_year - twinned.planned_hours_per_year
        assert saved.second_circuit_planned[at] == pytest.approx(planned, abs=1e-12)
