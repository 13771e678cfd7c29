"""The six network analyses on the three published models."""

import math
import re
from collections import Counter

import pytest

from analysis.runs.running import run_here
from gridledger.demo import models
from networks.model_store import store_definition

approx = pytest.approx


@pytest.fixture(autouse=True)
def _published_models(db):
    for name in models.MODELS:
        models.store(name)


def rows(run, table, **where):
    return [row for row in run.tables.get(name=table).rows() if where.items() <= row.items()]


def one(run, table, **where):
    [row] = rows(run, table, **where)
    return row


def noted(run, words):
    return any(words in note for note in run.notes)


def store(*components, **more):
    parts = [{"id": str(number), "from": "S", "to": "L"} | part for number, part in enumerate(components, 1)]
    store_definition("own", {"sources": ["S"], "loads": ["L"], "components": parts} | more, by=None)


BASRAH, SOUTH = "basrah-nasiriyah", "south-400kv"


@pytest.mark.parametrize(
    ("model", "load", "orders", "estimate", "rate", "over_a_year", "exact", "per_year"),
    [
        (BASRAH, "Nasiriyah", {1: 2}, 0.43006, 1.6457e-4, 0, 0.300776922, 1.0080232),
        (BASRAH, "Basrah", {2: 1, 3: 5}, 6.347e-3, 1.72493e-5, 0.8489, 3.54101105e-3, 0.083594916),
        (BASRAH, "South", {3: 4, 4: 4}, 5.44509e-3, 1.47398e-5, 0.87088, 3.06664871e-3, 0.072703645),
        (SOUTH, "Baghdad", {3: 4, 4: 20}, 7.49023e-3, 1.76181e-5, 0.84567, 3.06948371e-3, 0.0606477506),
        (SOUTH, "Local", {3: 4, 4: 4}, 2.21299e-2, 3.62231e-5, 0.68269, 1.02525047e-2, 0.146995585),
        (
            SOUTH,
            "Any",
            {4: 2, 5: 2, 6: 28, 7: 12, 8: 4},
            4.18978e-3,
            9.88917e-6,
            0.91337,
            1.66338011e-3,
            0.0341535478,
        ),
    ],
)
def test_cuts_fussell_and_exact_values_match_the_reference(
    model, load, orders, estimate, rate, over_a_year, exact, per_year
):
    run = run_here("cut_sets", {"model": model})
    cuts = rows(run, "cut_sets", load=load)
    assert Counter(cut["order"] for cut in cuts) == orders
    assert cuts == sorted(cuts, key=lambda cut: -cut["probability"])
    assert not noted(run, "cut short")

    run = run_here("fussell", {"model": model, "load": load})
    summary = one(run, "summary")
    assert summary["unavailability"] == approx(estimate, rel=5e-6)
    assert summary["failure_rate_per_hour"] == approx(rate, rel=5e-6)
    assert summary["reliability"] == approx(over_a_year, abs=5e-6)
    assert (summary["mttf_hours"], summary["mean_down_time_hours"]) == approx(
        (1 / rate, estimate / rate), rel=1e-5
    )
    assert summary["exact_unavailability"] == approx(exact, rel=5e-9)
    assert one(run, "over_time", hours=8760)["reliability_exponential"] == approx(
        math.exp(-rate * 8760), rel=1e-5
    )
    assert noted(run, "from the exact value")

    supply = one(run_here("supply_reliability", {"model": model}), "loads", load=load)
    assert supply["exact"] is True
    assert supply["unreliability"] == approx(exact, rel=5e-9)
    assert supply["failures_per_year"] == approx(per_year, rel=5e-8)
    assert supply["mean_duration_hours"] == approx(exact / per_year * 8760, rel=1e-7)


def test_fussells_importances_are_near_the_published_ones():
    run = run_here("fussell", {"model": BASRAH, "load": "South"})
    found = {
        row["component"]: (row["unavailability_share"], row["failure_rate_share"])
        for row in rows(run, "importance")
    }
    for name, shares in {"9": (0.995, 0.988), "18": (2.1e-5, 6.18e-5), "47": (4.78e-3, 1.16e-2)}.items():
        assert found[name] == approx(shares, rel=0.04)


def test_fussell_takes_a_component_that_is_not_repaired_over_the_mission_time():
    store({"failure_rate_per_hour": 1e-5}, {"failure_rate_per_hour": 2e-5})
    run = run_here("fussell", {"model": "own", "mission_hours": 100})
    summary = one(run, "summary")
    assert (summary["unavailability"], summary["failure_rate_per_hour"]) == approx((2e-6, 4e-8))
    assert summary["exact_unavailability"] == approx(math.expm1(-1e-3) * math.expm1(-2e-3))
    assert summary["mean_down_time_hours"] is None
    assert not noted(run, "Warning")


def test_where_no_cut_was_found_the_figures_are_blank():
    run = run_here("fussell", {"model": SOUTH, "load": "Any", "max_order": 3})
    assert one(run, "summary")["unavailability"] is None
    assert noted(run, "cut short at order 3")


def test_the_sweep_gives_the_published_reliabilities_of_rizgari():
    run = run_here("sensitivity", {"model": "kurdistan", "load": "Rizgari"})
    found = {row["availability"]: row["reliability"] for row in rows(run, "sweep")}
    published = {0.99: 0.9994011789, 0.95: 0.9852336203, 0.9: 0.9426642138, 0.87: 0.9054119486}
    published |= {0.85: 0.8763850345, 0.8: 0.7919173632, 0.75: 0.6954860687, 0.7: 0.5933575522}
    assert {key: found[key] for key in published} == approx(published, abs=1e-10)
    assert one(run, "importance_sweep", component="2", availability=0.9)["birnbaum"] == approx(
        0.252794682, abs=1e-9
    )


def test_rizgari_has_the_published_importances_ranked_and_on_the_diagram():
    run = run_here("sensitivity", {"model": "kurdistan", "load": "Rizgari", "availability": 0.9})
    found = {row["component"]: row["birnbaum"] for row in rows(run, "importance")}
    published = {"2 4": 0.252794682, "1 3 5": 0.157943682, "13": 0.034531272, "9": 0.032140962}
    published |= {"8 15": 0.022065372, "12": 0.012997341, "14": 0.001778031, "6 7 10 11 16 17 20 21": 0}
    expected = {name: value for names, value in published.items() for name in names.split()}
    assert found == approx(expected, abs=1e-9)
    assert list(found) == list(expected)
    assert run.diagrams[0]["levels"] == found


def test_an_infinite_reduction_worth_is_blank_with_a_note():
    store({"availability": 0.9}, {"availability": 0.8})
    run = run_here("sensitivity", {"model": "own"})
    row = one(run, "importance", component="1")
    assert (row["birnbaum"], row["criticality"], row["achievement_worth"]) == approx((0.2, 1, 10))
    assert row["reduction_worth"] is None
    assert noted(run, "infinite")


def test_every_load_of_kurdistan_has_its_reference_reliability():
    expected = {"Rizgari": 0.9994011789, "Azmar": 0.9994011789, "Tasluja": 0.9994030713}
    expected |= {"North Erbil": 0.999206169, "Azadi": 0.999206169}
    exact = rows(run_here("supply_reliability", {"model": "kurdistan"}), "loads")
    assert {row["load"]: row["reliability"] for row in exact} == approx(expected, abs=1e-10)
    assert {row["failures_per_year"] for row in exact} == {None}
    for row in rows(run_here("disjoint_events", {"model": "kurdistan"}), "bounds"):
        assert row["reliability_low"] == row["reliability_high"] == approx(expected[row["load"]], abs=1e-10)


def test_the_reliability_function_can_be_evaluated():
    formula = one(run_here("disjoint_events", {"model": "kurdistan", "load": "Rizgari"}), "function")[
        "function"
    ]
    terms = (re.findall(r"([pq])\(", term) for term in formula.split(" + "))
    assert sum(0.9 ** term.count("p") * 0.1 ** term.count("q") for term in terms) == approx(
        0.9426642138, abs=1e-10
    )


def test_events_that_are_cut_short_give_bounds_that_tighten():
    run = run_here("disjoint_events", {"model": "kurdistan", "load": "Azadi", "max_events": 12})
    bounds, gaps = one(run, "bounds"), [row["gap"] for row in rows(run, "events")]
    assert bounds["success_events"] + bounds["failure_events"] == 12
    assert bounds["reliability_low"] < 0.999206169 < bounds["reliability_high"]
    assert gaps == sorted(set(gaps), reverse=True)
    assert noted(run, "cut short")


def test_paths_come_with_their_incidence_matrix_and_say_when_they_are_cut_short():
    run = run_here("path_sets", {"model": "kurdistan", "load": ["North Erbil", "Azadi"]})
    assert [row["paths"] for row in rows(run, "search")] == [10, 10]
    for path, marks in zip(rows(run, "path_sets"), rows(run, "incidence"), strict=True):
        marked = {name.removeprefix("component ") for name in marks if " " in name and marks[name]}
        assert marked == set(path["components"])
    assert not noted(run, "cut short")
    run = run_here("path_sets", {"model": "kurdistan", "load": "Azadi", "max_paths": 1})
    assert one(run, "path_sets")["components"] == ["1", "3", "7"]
    assert noted(run, "cut short")


def test_a_load_that_nothing_can_cut_off_is_not_said_to_depend_on_a_component():
    run = run_here("sensitivity", {"model": "kurdistan", "load": "Water reservoirs"})
    assert run.headline.startswith("No single component makes a difference")
