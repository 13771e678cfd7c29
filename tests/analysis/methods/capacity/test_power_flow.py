import json
from itertools import combinations

import highspy
import networkx as nx
import numpy as np
import pytest

from analysis.methods.capacity import screens
from analysis.methods.capacity.flows import PowerFlow
from analysis.methods.capacity.grid_arrays import GridArrays, GridError
from analysis.methods.capacity.least_shed import least_sheds
from analysis.methods.capacity.load_shed_programme import SolverError
from networks.formats.files import read_model
from networks.grid.definitions import read_definition
from tests.analysis.methods.capacity.plain_grids import graph_of, plain_flows, plain_shed, random_grid


def line(name, reactance_pu=0.1, ends="ST", **more):
    return {"id": name, "from": ends[0], "to": ends[1], "reactance_pu": reactance_pu, **more}


def grid_of(*components, out=(), **more):
    model = {"sources": ["S"], "loads": ["T"], "peak_mw": {"T": 60}, "components": components}
    return GridArrays.of(read_definition(model | more).without(out))


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5])
def test_the_screens_find_what_a_new_power_flow_for_each_outage_finds(seed, monkeypatch):
    monkeypatch.setattr(screens, "_CLOSE_PARTNERS", 2)  # So that a small grid needs both searches.
    model = random_grid(seed, 9, 14)
    model["components"][1] |= {"tap": 1.05, "shift_degrees": 3}
    model["components"][2]["reactance_pu"] = -0.013
    grid = GridArrays.of(read_definition(model))
    power_flow, rating_mw = PowerFlow(grid), dict(zip(grid.branches, grid.max_mw, strict=True))
    assert power_flow.flow_mw == pytest.approx(list(plain_flows(model).values()))

    splits, overloads = set(), {}
    for out in (out for order in range(3) for out in combinations(grid.branches, order)):
        fewer = [each for order in range(len(out)) for each in combinations(out, order)]
        if nx.is_connected(graph_of(model, out)):
            for branch, mw in plain_flows(model, out).items():
                if abs(mw) > rating_mw[branch] and not any((each, branch) in overloads for each in fewer):
                    overloads[out, branch] = mw
        elif splits.isdisjoint(fewer):
            splits.add(out)

    names = np.array(grid.branches)
    found = [screens.single_outages(power_flow), screens.double_outages(power_flow)]
    assert {tuple(out) for screen in found for out in names[screen.splits]} == splits
    assert {
        (tuple(out), branch): mw
        for screen in found
        for out, branch, mw in zip(names[screen.out], names[screen.overloaded], screen.flow_mw, strict=True)
    } == pytest.approx({key: mw for key, mw in overloads.items() if key[0]})


@pytest.mark.parametrize("seed", range(8))
def test_least_shed_agrees_with_a_programme_for_each_state(seed):
    model = random_grid(seed, 6, 9, extras=seed % 3 != 0)
    model["components"].append({"id": "bus", "node": "n1"})
    grid, chance = GridArrays.of(read_definition(model)), np.random.default_rng(seed)
    outages = [chance.choice(grid.parts, size, replace=False).tolist() for size in (0, *[1, 2, 3, 5] * 4)]
    for out, shed in zip(outages, least_sheds(grid, outages), strict=True):
        expected = plain_shed(model, out)
        assert [shed.by_load_mw.get(load, 0) for load in grid.loads] == pytest.approx(expected, abs=1e-5)
    assert least_sheds(GridArrays.of(read_definition(model).without(out)), [()])[0].total_mw == pytest.approx(
        expected.sum()
    )


def test_flows_agree_with_pandapower_on_a_case_with_a_negative_reactance(shared):
    expected = json.loads((shared / "capacity/case300.flows.json").read_text())
    power_flow = PowerFlow(GridArrays.of(read_definition(read_model(shared / "grids/case300.m")[0])))
    assert power_flow.flow_mw == pytest.approx(expected["base_flow_mw"], abs=1e-3)
    assert (np.flatnonzero(power_flow.is_bridge) + 1).tolist() == expected["splitting_rows"]
    for out, watched, flow_mw in expected["n1_spot_flows"]:
        assert power_flow.flows_after(np.array([out - 1]))[0, watched - 1] == pytest.approx(flow_mw, abs=1e-3)


def test_the_pairs_of_pegase_agree_with_the_reference(shared):
    expected = json.loads((shared / "capacity/case1354pegase.flows.json").read_text())
    grid = GridArrays.of(read_definition(read_model(shared / "grids/case1354pegase.m")[0]))
    found = screens.double_outages(PowerFlow(grid))
    assert (np.column_stack((found.out, found.overloaded)) + 1).tolist() == sorted(
        expected["n2_new_overloads"]
    )


def test_each_island_serves_its_own_load_and_one_with_no_source_carries_nothing():
    lines = line("1"), line("2", ends="AB"), line("3", ends="XY")
    units = [{"id": "G", "node": "A", "capacity_mw": 8, "output_mw": 1}]
    grid = grid_of(*lines, peak_mw={"T": 60, "B": 10, "Y": 5}, generators=units, slack=["S"])
    assert PowerFlow(grid).flow_mw == pytest.approx([60, 10, 0])
    assert PowerFlow(grid).unsupplied == ["Y"]
    assert least_sheds(grid, [()])[0].by_load_mw == pytest.approx({"B": 2, "Y": 5})


@pytest.mark.parametrize("sources", ["SU", "US"])
def test_infeeds_share_a_load_by_their_reactances_to_it(sources):
    grid = grid_of(line("1", 0.1), line("2", 0.3, "UT"), sources=list(sources))
    assert PowerFlow(grid).flow_mw == pytest.approx([45, 15])


def test_a_source_whose_only_generator_is_out_is_not_unlimited():
    grid = grid_of(line("1"), generators=[{"id": "G", "node": "S", "capacity_mw": 99}], out=["G"])
    assert least_sheds(grid, [()])[0].total_mw == 60


def test_a_dc_line_keeps_its_set_point_unless_it_alone_feeds_an_island():
    link = {"id": "DC", "from": "S", "to": "T", "dc_min_mw": 0, "dc_max_mw": 50, "dc_flow_mw": 20}
    beside = PowerFlow(grid_of(line("AC"), link))
    assert beside.flow_mw == pytest.approx([40, 20])
    assert beside.flows_after(np.array([1]))[0] == pytest.approx([60, 0])
    assert PowerFlow(grid_of(link)).flow_mw == pytest.approx([60])
    assert least_sheds(grid_of(link), [()])[0].total_mw == pytest.approx(10)


def test_a_phase_shift_that_no_dispatch_can_bear_is_set_to_neutral_and_said_to_be():
    grid = grid_of(line("1", rating_mw=25, shift_degrees=20), line("2", rating_mw=25))
    both, alone = least_sheds(grid, [(), ["2"]])
    assert (both.total_mw, both.is_neutral) == (pytest.approx(10), True)
    assert (alone.total_mw, alone.is_neutral) == (pytest.approx(35), False)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (line("bad", 0), "reactance of 0.*: bad"),
        (line("bad", None), "no reactance: bad"),
        (line("bad", rating_mw=-1), "negative rating: bad"),
        (line("bad", -0.1), "cancel.*: bad"),
        ({"id": "bad", "from": "S", "to": "T", "dc_min_mw": 2, "dc_max_mw": 1}, "DC lines.*: bad"),
    ],
)
def test_bad_input_names_the_component(bad, message):
    with pytest.raises(GridError, match=message):
        PowerFlow(grid_of(line("good"), bad))


def test_a_solver_failure_is_never_read_as_no_shed(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda self: highspy.HighsModelStatus.kUnknown)
    with pytest.raises(SolverError, match="with 2 out"):
        least_sheds(grid_of(line("1", rating_mw=50), line("2", rating_mw=50)), [["2"]])


def test_a_least_shed_is_found_after_the_process_used_highs_with_other_threads():
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.setOptionValue("output_flag", False)
    other.setOptionValue("threads", 3)
    other.addVar(0, 1)
    other.run()
    try:
        line = {"id": "1", "from": "S", "to": "T", "reactance_pu": 0.1, "rating_mw": 30}
        grid = read_definition({"sources": ["S"], "loads": ["T"], "peak_mw": {"T": 50}, "components": [line]})
        assert least_sheds(GridArrays.of(grid), [()])[0].total_mw == pytest.approx(20)
    finally:
        highspy.Highs.resetGlobalScheduler(True)
