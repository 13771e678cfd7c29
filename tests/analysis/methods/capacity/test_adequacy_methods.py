import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from analysis.methods.capacity import adequacy as adequacy_module
from analysis.methods.capacity import state_evaluation
from analysis.methods.capacity.adequacy import adequacy
from analysis.methods.capacity.grid_arrays import GridError
from analysis.methods.capacity.line_worth import line_worths, with_added_branch
from analysis.methods.capacity.load_shed_programme import Solution
from analysis.methods.capacity.shed_curves import ShedCurve
from analysis.methods.capacity.study import Effort, Study
from networks.grid.definitions import read_component, read_definition
from networks.load_shapes import hourly_shares
from tests.analysis.methods.capacity.plain_grids import plain_adequacy, random_grid

EXAMPLES = Path(__file__).parents[4] / "examples"
SHARES = [0.3, 1.0, 0.65, 0.3, 0.65, 1.0, 0]
CASES = [
    f"model={model} generators={generators} load_shape={shape}"
    for model in ("rbts", "rts79")
    for generators in ("failing", "firm")
    for shape in ("peak", "ieee-rts")
]


def study_of(case, **more):
    model, generators, shape = (part.split("=")[1] for part in case.split())
    definition = json.loads((EXAMPLES / f"{model}.json").read_text())
    shares = None if shape == "peak" else hourly_shares(shape)
    return Study(read_definition(definition), shares=shares, generators_fail=generators == "failing", **more)


def values(found, name):
    return [getattr(each, name).value for each in (found.system, *found.loads.values())]


@pytest.fixture
def expected(shared):
    return json.loads((shared / "capacity/expected-adequacy.json").read_text())


@pytest.mark.parametrize(("seed", "shares"), [(0, None), (1, SHARES), (3, None), (5, None)])
def test_every_index_agrees_with_solving_every_state_and_hour(seed, shares):
    model = random_grid(seed, 4, 4 if shares else 5, extras=seed == 5)
    if seed == 0:
        model["components"][0] = {"id": "bus", "node": "n0", "failure_rate_per_year": 1, "repair_hours": 9}
    plain, found = plain_adequacy(model, shares), adequacy(Study(read_definition(model), shares=shares))
    for name in ("eens_mwh", "lole_hours", "lolf_per_year"):
        assert values(found, name) == pytest.approx(plain[name], rel=1e-6, abs=1e-9)
    assert found.connectivity_eens_mwh.value == pytest.approx(plain["cut_off_mwh"])


def test_a_load_that_is_served_again_at_a_higher_level_has_its_hours_and_rises_right():
    shares = np.random.default_rng(0).uniform(0.1, 1, 200)
    figures = Study(read_definition(random_grid(0, 2, 2)), shares=shares.tolist()).figures
    levels, corners_mw = (
        np.array([0, 0.2, 0.4, 0.6, 0.8, 1]),
        np.array([[0, 0, 3, 0, 0, 2], [0, 0, 0, 9, 14, 20]]),
    )
    curve = ShedCurve(levels, corners_mw.T, Solution(corners_mw[:, -1], 0, 0, np.zeros(2)))
    [row] = figures.of_curves([curve], [False]).toarray()
    shed_mw = np.column_stack([np.interp(shares, levels, mw) for mw in (corners_mw.sum(axis=0), *corners_mw)])
    sheds = shed_mw > 1e-6
    assert row[figures.mwh] == pytest.approx(shed_mw.sum(axis=0))
    assert row[figures.hours].tolist() == sheds.sum(axis=0).tolist()
    assert row[figures.rises].tolist() == (sheds[1:] & ~sheds[:-1]).sum(axis=0).tolist()


def test_a_lines_worth_agrees_with_two_whole_studies_also_under_a_common_mode():
    model = random_grid(5, 3, 4)
    study = Study(read_definition(model), generators_fail=False)
    worths = line_worths(study, adequacy(study))

    def eens_mwh(*added, **options):
        changed = model | {"components": [*model["components"], *added]}
        return plain_adequacy(changed, generators_fail=False, **options)["eens_mwh"][0]

    before = eens_mwh()
    for line in model["components"][:1]:
        worth = worths[line["id"]]
        assert worth.saved_if_firm_mwh.value == pytest.approx(before - eens_mwh(firm=line["id"]))
        assert worth.second_circuit_mwh.value == pytest.approx(before - eens_mwh(line | {"id": "twin"}))
    new = model["components"][1] | {"id": "new", "from": "n0", "to": "n2", "rating_mw": 30}
    added, after = with_added_branch(study, read_component(new)), eens_mwh(new)
    figures = (added.before_mwh, added.after_mwh, added.saved_mwh)
    assert [mwh.value for mwh in figures] == pytest.approx([before, after, before - after])


def test_a_small_saving_does_not_drown_in_the_error_of_the_total():
    study = study_of("model=rts79 generators=failing load_shape=peak", precision=0.02)
    added = with_added_branch(study, replace(study.model.branches[9], id="new"), Effort(2))
    # Bus 6 and its 136 MW hang on L5 and L10. Nearly all that the two lose together is saved.
    both_out = (0.48 * 10 / (8760 + 0.48 * 10)) * (0.33 * 35 / (8760 + 0.33 * 35))
    assert added.saved_mwh.value == pytest.approx(both_out * 136 * 8760, rel=0.15)
    assert added.before_mwh.error > 20 * added.saved_mwh.value


@pytest.mark.parametrize("case", CASES)
def test_the_test_systems_agree_with_the_references(case, expected):
    found = adequacy(study_of(case))
    for name, value in expected[case]["system"].items():
        assert getattr(found.system, name).value == pytest.approx(value, rel=0.015)
    assert found.system.eens_mwh.error <= 0.01 * found.system.eens_mwh.value
    for load, figures in expected[case]["loads"].items():
        mwh, error = found.loads[load].eens_mwh
        assert mwh == pytest.approx(
            figures["eens_mwh"], abs=4 * (error + figures.get("eens_mwh_se", 0)) + 0.02
        )
    assert sum(values(found, "eens_mwh")[1:]) == pytest.approx(found.system.eens_mwh.value, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("case", [CASES[1], CASES[5], CASES[6]])
def test_the_true_eens_is_within_two_errors_for_90_of_100_seeds(case, expected):
    estimates = [adequacy(study_of(case, seed=seed)).system.eens_mwh for seed in range(100)]
    assert sum(abs(mwh - expected[case]["system"]["eens_mwh"]) <= 2 * error for mwh, error in estimates) >= 90


def test_sampling_agrees_with_listing_every_state_on_a_congested_grid(monkeypatch):
    study = Study(read_definition(random_grid(1, 6, 8)), shares=SHARES, precision=0.02)
    exact = adequacy(replace(study, precision=0.001), Effort(1000))
    monkeypatch.setattr(adequacy_module, "_FIRST_DRAWS", 60)
    sampled = adequacy(study)
    assert (exact.draws, sampled.draws > 0) == (0, True)
    for name in ("eens_mwh", "lole_hours", "lolf_per_year"):
        value, error = getattr(sampled.system, name)
        assert value == pytest.approx(getattr(exact.system, name).value, abs=3 * error)


def test_batches_give_one_result_in_whatever_order_they_are_solved(monkeypatch):
    monkeypatch.setattr(state_evaluation, "_SECONDS_A_BATCH", 0.002)
    study, divided = Study(read_definition(random_grid(1, 6, 6)), shares=SHARES), []

    def backwards_as_json(function, arguments, progress):
        divided.append(len(arguments))
        return [json.loads(json.dumps(function(json.loads(json.dumps(each))))) for each in arguments[::-1]][
            ::-1
        ]

    here, there = adequacy(study), adequacy(study, Effort(mapper=backwards_as_json))
    assert max(divided) > 1
    assert (here.system, here.loads) == (there.system, there.loads)


def test_where_no_state_met_sheds_the_error_is_a_bound():
    line = {"from": "S", "to": "T", "reactance_pu": 0.1, "availability": 0.999}
    lines = [line | {"id": str(at)} for at in range(40)]
    found = adequacy(
        Study(read_definition({"sources": ["S"], "loads": ["T"], "peak_mw": {"T": 1}, "components": lines}))
    )
    assert (found.system.eens_mwh.value, found.errors_are_bounds) == (0, True)
    assert found.system.eens_mwh.error == pytest.approx(8760 * (1 - found.listed_probability))
    assert found.system.lolf_per_year is None


def test_a_grid_in_which_nothing_fails_loses_what_its_base_case_sheds():
    line = {"id": "L", "from": "S", "to": "T", "reactance_pu": 0.1, "rating_mw": 4}
    study = Study(
        read_definition({"sources": ["S"], "loads": ["T"], "peak_mw": {"T": 5}, "components": [line]})
    )
    found = adequacy(study)
    assert (found.system.eens_mwh.value, found.system.lolp.value) == pytest.approx((8760, 1))
    assert [each.out for each in found.contingencies] == [()]
    assert line_worths(study, found)["L"].second_circuit_mwh.value == pytest.approx(8760)


def test_a_component_that_is_never_repaired_is_named():
    model = random_grid(0)
    del model["components"][3]["repair_hours"]
    with pytest.raises(GridError, match="no repair time: L3"):
        adequacy(Study(read_definition(model)))
