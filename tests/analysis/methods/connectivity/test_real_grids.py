import json
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise

import pytest

from analysis.methods.connectivity.cuts import minimal_cuts
from analysis.methods.connectivity.network import Network
from analysis.methods.connectivity.routes import Routes
from analysis.methods.connectivity.supply import Solver
from benchmarks.invented_grids import lattice, planar
from networks.formats.files import read_model
from networks.grid import Branch, Busbar
from networks.grid.definitions import read_definition

IEEE = ["case14", "case57", "case118", "case300"]


@cache
def grid(shared, case):
    expected = json.loads((shared / "grids" / f"{case}.expected.json").read_text())
    network = Network.of(read_definition(read_model(shared / "grids" / f"{case}.m")[0]))
    network, about = network.with_availability(expected["availability"]), expected["pair"]
    return network, replace(network, sources=(about["source"],), loads=(about["load"],)), expected


def from_ends(ends, availability, source, load):
    parts = (
        Branch(str(n), ends=(str(a), str(b)), availability=availability) for n, (a, b) in enumerate(ends)
    )
    return Network(tuple(parts), loads=(str(load),), sources=(str(source),))


@pytest.mark.parametrize("case", [*IEEE, "case1354pegase"])
def test_every_load_has_its_reference_unreliability(shared, case):
    network, _, expected = grid(shared, case)
    found = {load: supply.unreliability for load, supply in Solver(network).supply().items()}
    assert found == pytest.approx(expected["unreliability"], rel=1e-9, abs=0)


@pytest.mark.parametrize("case", IEEE)
def test_a_pair_has_its_reference_importances(shared, case):
    _, pair, expected = grid(shared, case)
    [(_, importance)] = Solver(pair).importances()
    assert importance.unreliability == pytest.approx(expected["pair"]["unreliability"], rel=1e-9, abs=0)
    found = {part.id: value for part, value in zip(pair.components, importance.birnbaum, strict=True)}
    assert found == pytest.approx(expected["pair"]["birnbaum"], abs=1e-14)


@pytest.mark.parametrize("case", [*IEEE, "case1354pegase"])
def test_a_pair_has_its_reference_number_of_cuts(shared, case):
    _, pair, expected = grid(shared, case)
    orders = Counter(map(len, minimal_cuts(Routes(pair), pair.loads[0], 4).cuts))
    assert [orders[order] for order in (1, 2, 3, 4)] == expected["pair"]["cut_sets_by_order"]


def test_on_a_small_budget_every_load_of_a_real_grid_is_exact_or_enclosed(shared):
    network, _, expected = grid(shared, "case300")
    found = Solver(network, pairs=100_000).supply()
    assert {supply.exact for supply in found.values()} == {True, False}
    for load, value in expected["unreliability"].items():
        assert (
            found[load].unreliability_low * (1 - 1e-13)
            <= value
            <= found[load].unreliability_high * (1 + 1e-13)
        )


def test_bounds_enclose_the_exact_values_of_a_grid_with_one_way_branches_and_failing_buses(shared):
    network, _, _ = grid(shared, "case57")
    branches = (replace(part, directed=int(part.id) % 5 == 0) for part in network.components)
    buses = (Busbar(f"bus {node}", node=node, availability=0.999) for node in network.nodes)
    network = replace(network, components=(*branches, *buses))
    exact, bounded = Solver(network).supply(), Solver(network, pairs=20_000).supply()
    hard = [load for load, supply in bounded.items() if not supply.exact]
    assert len(hard) > 20
    for load in hard:
        assert (
            bounded[load].unreliability_low <= exact[load].unreliability <= bounded[load].unreliability_high
        )


def test_a_network_too_dense_for_any_border_still_gets_bounds():
    [supply] = Solver(from_ends(combinations(range(45), 2), 0.9, 0, 1), pairs=50_000).supply().values()
    assert not supply.exact
    # All but surely the load is lost only with all 44 branches at one end.
    assert 0 < supply.unreliability_low <= 2e-44 <= supply.unreliability_high < 0.01


@pytest.mark.parametrize(
    ("network", "gap"),
    [(lattice(6, 1), 1e-6), (lattice(9, 10), 1e-6), (planar(160, 1), 1e-4), (planar(200, 20), 1e-6)],
)
@pytest.mark.parametrize("whole_first", [True, False])
def test_close_bounds_hold_the_exact_figures_of_a_mesh(network, gap, whole_first, monkeypatch):
    if not whole_first:
        monkeypatch.setattr("analysis.methods.connectivity.bounds._Search.solve_whole", lambda self: None)
    parts = (
        replace(part, availability=None, failure_rate_per_year=1 + index % 5, repair_hours=10 + index % 30)
        for index, part in enumerate(network.components)
    )
    network = replace(network, components=tuple(parts), loads=network.loads[:12])
    exact, bounded = Solver(network), Solver(network, pairs=1, effort=1e6)
    truth, importances = exact.supply(), dict(exact.importances())
    for load, supply in bounded.supply().items():
        assert truth[load].exact
        assert supply.relative_gap < gap
        for name in ("unreliability", "failures_per_year", "mean_duration_hours"):
            low, value, high = (
                vars(supply)[f"{name}_low"],
                vars(truth[load])[name],
                vars(supply)[f"{name}_high"],
            )
            assert value is None or low <= value <= high
    for load, importance in bounded.importances():
        (low, high), birnbaum = importance.bounds()["birnbaum"], importances[load].birnbaum
        noise = 1e-13 * importances[load].unreliability_if_down
        assert all(low - noise <= birnbaum)
        assert all(birnbaum <= high + noise)
        top = birnbaum.argsort()[-3:]
        assert importance.birnbaum[top] == pytest.approx(birnbaum[top], rel=0.01, abs=0)


def test_importances_in_a_dense_core_agree_with_a_run_that_has_the_branch_out(shared):
    grid = read_definition(read_model(shared / "grids/case89pegase.m")[0]).with_availability(0.99)
    network = Network.of(grid)
    solver = Solver(network)
    supply = solver.supply()
    assert all(not each.exact and each.relative_gap < 1e-6 for each in supply.values())
    load = min(supply, key=lambda load: supply[load].unreliability)
    birnbaum = dict(solver.importances())[load].birnbaum
    out = Solver(Network.of(grid.without({network.components[birnbaum.argmax()].id})), [load]).supply()[load]
    expected = (out.unreliability - supply[load].unreliability) / 0.99
    assert birnbaum.max() == pytest.approx(expected, rel=0.01, abs=0)


def test_a_long_chain_needs_no_recursion():
    network = from_ends(pairwise(range(1501)), 0.999, 0, 1500)
    assert Solver(network).supply()["1500"].reliability == pytest.approx(0.999**1500, rel=1e-11)
    cuts = minimal_cuts(Routes(network), "1500")
    assert (len(cuts.cuts), cuts.complete) == (1500, True)
