import json

import pytest
from django.core.exceptions import ValidationError

from analysis.runs.running import run_here
from tests.factories import cover, make_line, make_outage

pytestmark = pytest.mark.django_db
LINE = {"length_km": 80, "rate_per_100km": 1.5, "repair_hours": 11}
BOTH = {"both_rate_per_100km": 0.2, "both_repair_hours": 30}


def design(**parameters):
    run = run_here("line_design", parameters)
    tables = {table.name: list(table.rows()) for table in run.tables.all()}
    variants = {row["variant"]: row for row in tables["variants"]}
    return run, variants, {row["parameter"]: row for row in tables["inputs"]}, tables["curves"]


@pytest.mark.parametrize(
    ("preset", "double", "single"),
    [(220, 0.064, 1.2 * (0.75 * 0.25 + 0.41) + 0.003), (110, 0.028, 1.2 * (0.8 * 0.25 + 0.28) + 0.0015)],
)
def test_the_command_gives_the_papers_equations_for_a_preset(command, preset, double, single):
    values = LINE | BOTH | {"preset": preset, "multiphase_share": 0.25}
    printed = command(
        "analyse", "line_design", *(f"{name}={value}" for name, value in values.items()), "--format", "json"
    )
    rows = json.loads(printed)["tables"]["variants"]
    assert [row["variant"] for row in rows] == [
        "double_circuit",
        "single_circuit",
        "three_conductors",
        "two_conductors_earth",
    ]
    assert [row["failure_rate_per_year"] for row in rows[:2]] == pytest.approx([0.16 + double * 1.2, single])
    assert {row["total_cost"] for row in rows} == {None}


def test_each_input_says_where_it_comes_from_and_can_be_changed():
    _run, variants, inputs, _curves = design(**LINE, preset=35, transients_per_fault=0)
    assert variants["three_conductors"]["failure_rate_per_year"] == pytest.approx(1.2)
    names = "transients_per_fault", "balancer_availability", "maintenance_share", "single_phase_share"
    assert [inputs[name]["origin"] for name in names] == [
        "given",
        "published",
        "assumed, as for 110 kV",
        "assumed",
    ]
    assert inputs["neutral"]["value"] == "isolated"


def test_the_double_circuit_is_blank_without_its_own_figures():
    run, variants, _inputs, _curves = design(**LINE)
    assert variants["double_circuit"]["forced_unavailability"] is None
    assert "double circuit is blank" in run.notes[0]
    assert "only the other three are compared" in run.headline


def test_designs_that_tie_are_named_together():
    headline = design(**LINE | BOTH | {"length_km": 0})[0].headline
    assert "Fewest interruptions: double circuit or three conductors, 0 a year." in headline


def test_damage_plus_cost_names_the_cheapest_design_only_once_all_are_priced():
    money = {"load_mw": 5, "forced_price": 1000, "planned_price": 200, "load_share_lost": 0.5}
    money |= {"cost_three_conductors": 1e5, "cost_two_conductors_earth": 1e6, "cost_single_circuit": 1e6}
    for lacking in (BOTH, {"cost_double_circuit": 1e6}):
        headline = design(**LINE, **money, **lacking)[0].headline
        assert headline.startswith(
            "No design can be chosen on cost while these are unpriced: double circuit."
        )
    run, variants, _inputs, _curves = design(**LINE, **BOTH, **money, cost_double_circuit=1e6)
    assert variants["three_conductors"]["total_cost"] == pytest.approx(1e5 + 2.5 * (4290 + 2475 + 17520))
    assert run.headline.startswith("Least damage plus cost: three conductors")


def test_the_curves_pass_through_the_result_and_have_several_shares():
    _run, variants, _inputs, curves = design(**LINE, **BOTH, multiphase_share=0.1)
    here = {row["variant"]: row for row in curves if (row["length_km"], row["multiphase_share"]) == (80, 0.1)}
    for variant, row in variants.items():
        assert here[variant]["forced_unavailability"] == row["forced_unavailability"]
    assert {row["multiphase_share"] for row in curves} == {0.05, 0.1, 0.15, 0.25}


def test_the_rate_and_repair_time_can_come_from_the_log():
    one, two = (make_line(name, length_km=50) for name in ("One", "Two"))
    cover("2021")
    make_outage(one, "2021-02-01 00:00", "2021-02-01 04:00")
    for line in (one, two):
        make_outage(line, "2021-05-01 00:00", "2021-05-01 20:00", mode="common_mode")
    inputs = design(line="One", rates="observed", length_km=200)[2]
    values = [inputs[name]["value"] for name in (*LINE, *BOTH)]
    assert values == pytest.approx([200, 2 * 8760 / 8756, 4, 2, 20])
    assert inputs["repair_hours"]["origin"] == "the log for 2021 (own record); outages of its own: 1"


@pytest.mark.parametrize(
    "change",
    [
        {"length_km": ""},
        {"repair_hours": -1},
        {"multiphase_share": 1.5},
        {"rate_per_100km": "nan"},
        {"preset": 66},
    ],
)
def test_a_missing_or_impossible_value_is_refused_by_name(change):
    with pytest.raises(ValidationError) as refusal:
        design(**LINE | change)
    assert set(refusal.value.message_dict) == set(change)
