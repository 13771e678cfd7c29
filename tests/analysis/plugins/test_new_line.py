from datetime import timedelta
from pathlib import Path

import pytest
from django.core.exceptions import ValidationError

from analysis.runs.running import is_stale, run_here
from networks.load_shapes import store_shares
from networks.model_store import exported, store_definition
from networks.models import Line, NetworkModel, Substation
from networks.register import save_line
from tests.analysis.overview.conftest import grid  # noqa: F401
from tests.factories import at, make_line, make_outage

pytestmark = pytest.mark.django_db
EXAMPLES = Path(__file__).parents[3] / "examples"
YEAR = 8760
RATES = {"failure_rate_per_year": 2, "repair_hours": 10}
TIE = {"from_node": "Plant", "to_node": "Mill", "length_km": 30, "voltage_kv": 110}


def rows(run, table):
    return list(run.tables.get(name=table).rows())


def summary(run):
    return rows(run, "summary")[0]


def figures(run):
    return {row["key"]: row["value"] for row in rows(run, "line")}


def branch(name, ends, **fields):
    return {"id": name, "from": ends[0], "to": ends[1], "reactance_pu": 0.1} | fields


def store(*components, **load_mw):
    model = {"sources": ["S"], "loads": list(load_mw), "load_mw": load_mw, "components": list(components)}
    store_definition("m", model, by=None)


def new_line(ends, **parameters):
    given = {"model": "m", "from_node": ends[0], "to_node": ends[1]}
    return run_here("new_line", given | RATES | parameters)


def test_a_second_feed_saves_what_billintons_formulas_give_and_pays_back_accordingly():
    store(
        branch(
            "1", "SA", failure_rate_per_year=3, repair_hours=4, maintenance_per_year=1, maintenance_hours=8
        ),
        A=20,
    )
    run = new_line("SA", cost=1e6, forced_price=1000, planned_price=100)
    both_fail, during_work = 3 * 4 * 2 * 10 / YEAR, 1 * (2 * 8 / YEAR) * (8 * 10 / (8 + 10))
    saved = 20 * (12 - both_fail - during_work)
    assert summary(run) == pytest.approx(
        {"before_mwh": 240, "after_mwh": 240 - saved, "saved_mwh": saved, "planned_saved_mwh": 160}
        | {"payback_years": 1e6 / (1000 * saved + 100 * 160)}
    )
    assert run.headline == (
        "A line from S to A would save 239 of the 240 MWh of yearly ENS (forced outages), most at A. "
        "It would spare 160 MWh a year of planned interruptions. It would pay back in about 3.9 years. "
        "Ratings were not checked, so a bottleneck would go unseen."
    )


@pytest.mark.parametrize(
    ("file", "ends", "more"),
    [
        ("town.json", ("Dam", "Mill"), {}),
        ("town.json", ("Dam", "Mill"), {"out": "A", "load": "Mill"}),
        ("ring.m", ("1", "3"), {"availability": 0.99}),
    ],
)
def test_before_and_after_are_those_of_load_points(command, file, ends, more):
    command("import_model", EXAMPLES / file, "--name", "m")
    rates = dict.fromkeys(RATES, "") if "availability" in more else {}
    run = new_line(ends, **rates, **more)
    model = exported(NetworkModel.objects.get())
    model["components"].append(branch("new", ends, **RATES))
    store_definition("built", model, by=None)
    for name, column in (("m", "before_mwh"), ("built", "after_mwh")):
        loads = rows(run_here("load_points", {"model": name, **more}), "loads")
        lost = {row["load"]: row["energy_not_supplied_mwh"] for row in loads}
        assert {row["load"]: row[column] for row in rows(run, "loads") if row["load_mw"]} == pytest.approx(
            lost
        )
        assert summary(run)[column] == pytest.approx(sum(lost.values()), rel=1e-12)


def test_rates_come_from_the_logs_lines_of_that_voltage(grid):  # noqa: F811
    other = make_line("Far", ("Plant", "Far"), voltage_kv=220, length_km=5)
    transformer = make_line("T1", voltage_kv=110, asset_type="transformer", length_km=1)
    for line in (other, transformer):
        make_outage(line, "2024-03-01 00:00", "2024-03-20 00:00")
    run = run_here("new_line", TIE)
    # Three lines of 20 km were logged for 731 days. They were out for 12 × 5 h by force and 48 h by plan.
    years = (3 * 731 * 24 - 60) / YEAR
    assert figures(run) == pytest.approx(
        {"failure_rate_per_year": 30 * 12 / (20 * years), "repair_hours": 5}
        | {"maintenance_per_year": 1 / (3 * 731 / 365), "maintenance_hours": 48},
        rel=1e-3,
    )
    assert summary(run)["before_mwh"] == pytest.approx(
        sum(row["energy_not_supplied_mwh"] for row in rows(run_here("load_points", {}), "loads"))
    )
    assert any("moves with the failure rate of Spur" in note for note in run.notes)
    given = figures(run_here("new_line", TIE | {"repair_hours": 9}))
    assert given == figures(run) | {"repair_hours": 9}

    Line.objects.update(length_km=None)
    assert figures(run_here("new_line", TIE))["failure_rate_per_year"] == pytest.approx(12 / years, rel=1e-3)


def test_a_result_is_out_of_date_when_a_rating_or_the_log_behind_its_rates_changes(grid):  # noqa: F811
    store(branch("1", "SA", **RATES), A=20)
    stored = new_line("SA", voltage_kv=110, length_km=9, failure_rate_per_year="")
    own = run_here("new_line", TIE | RATES | {"voltage_kv": ""})
    assert not is_stale(own)
    assert not is_stale(stored)
    grid["Spur"].rating_mw = 50
    save_line(grid["Spur"], by=None)
    assert is_stale(own)
    make_outage(grid["Spur"], start := at("2024-11-02 00:00"), start + timedelta(hours=1))
    assert is_stale(stored)


def test_a_bottleneck_shows_only_in_the_figures_that_count_ratings():
    """Each circuit carries 60 of the 100 MW, so any one outage sheds 40 until there is a third."""
    store(*(branch(name, "SA", rating_mw=60, **RATES) for name in "12"), A=100)
    run = new_line("SA", rating_mw=60, load_shape="peak", cost=1e6, forced_price=100)
    down = 20 / (YEAR + 20)
    before = YEAR * (2 * down * (1 - down) * 40 + down**2 * 100)
    after = YEAR * (3 * down**2 * (1 - down) * 40 + down**3 * 100)
    found = summary(run)
    assert [found[f"capacity_{name}_mwh"] for name in ("before", "after", "saved")] == pytest.approx(
        [before, after, before - after], rel=1e-4
    )
    assert found["capacity_payback_years"] == pytest.approx(1e4 / (before - after), rel=1e-4)
    assert rows(run, "loads")[0]["capacity_saved_mwh"] == pytest.approx(before - after, rel=1e-4)
    assert found["saved_mwh"] < 5
    assert run.headline.startswith("Counting ratings, a line from S to A would save 1,592 of the 1,597 MWh")
    assert "pay back in about 6.3 years" in run.headline
    assert "stay at peak all year" in run.headline


def test_a_mean_that_stands_for_the_peak_is_not_taken_for_the_effect_of_ratings():
    """No rating binds, so the 100 MW are off for 20 hours a year, whatever their shape."""
    store(branch("1", "SA", rating_mw=500, **RATES), A=100)
    run = new_line("SA", rating_mw=500, load_shape="ieee-rts", cost=1e6, forced_price=100)
    assert summary(run)["capacity_saved_mwh"] < 1300
    assert run.headline.startswith("A line from S to A would save 1,995 of the 2,000 MWh")
    assert "pay back in about 5 years" in run.headline.replace("5.0", "5")
    assert "has its mean as its peak, which understates the loss" in run.headline


def test_a_model_with_only_peak_loads_gets_the_figures_that_count_ratings(command):
    command("import_model", EXAMPLES / "rbts.json", "--name", "m")
    run = new_line("46", load_shape="peak", time_limit_seconds=2)
    assert summary(run)["saved_mwh"] is None
    # Bus 6 has 20 MW, and hangs on a line that is out for 10 h a year.
    assert summary(run)["capacity_saved_mwh"] == pytest.approx(200, rel=0.1)
    assert "most at Bus 6" in run.headline


def test_a_line_that_would_be_overloaded_is_said_to_make_things_worse():
    store(branch("1", "SA", rating_mw=100, **RATES), A=80)
    run = new_line("SA", rating_mw=10, load_shape="peak", cost=1, forced_price=1)
    assert summary(run)["saved_mwh"] > 0 > summary(run)["capacity_saved_mwh"]
    assert summary(run)["capacity_payback_years"] is None
    assert "would make things worse" in run.headline
    assert "would not pay back" in run.headline


def test_each_loads_saving_with_ratings_is_the_difference_of_two_adequacy_studies():
    lines = [branch(ends, ends, rating_mw=50, **RATES) for ends in ("SA", "AB", "SB", "BC")]
    store(*lines, A=30, B=25, C=10)
    run = new_line("SC", rating_mw=40, reactance_pu=0.2)
    asked = {"model": "m", "load_shape": "ieee-rts", "rank_lines": False}
    before = {row["load"]: row["eens_mwh"] for row in rows(run_here("adequacy", asked), "loads")}
    store(*lines, branch("new", "SC", **RATES) | {"rating_mw": 40, "reactance_pu": 0.2}, A=30, B=25, C=10)
    after = {row["load"]: row["eens_mwh"] for row in rows(run_here("adequacy", asked), "loads")}
    saved = {row["load"]: row["capacity_saved_mwh"] for row in rows(run, "loads")}
    assert saved == pytest.approx({load: before[load] - after[load] for load in before}, rel=1e-3)


def test_a_load_that_only_the_line_reaches_counts_as_off_all_year_and_one_that_none_reaches_is_left_out():
    store(branch("New line", "SA", **RATES), A=1, B=2, C=4)
    run = new_line("AB")
    assert (summary(run)["before_mwh"], summary(run)["after_mwh"]) == pytest.approx(
        (20 + 2 * YEAR, 20 + 2 * 40)
    )
    assert "left out of the sums: 1. Only this line would supply these loads" in run.headline
    assert run.inputs["new_line"]["id"] == "New line 2"


def test_a_line_to_a_bus_that_is_out_saves_nothing():
    store(branch("1", "SA", **RATES), branch("2", "SB", **RATES), {"id": "bus", "node": "B"}, A=1)
    assert "would save none of the 20 MWh" in new_line("AB", out="bus").headline


@pytest.mark.parametrize(
    ("changes", "refusal"),
    [
        ({"to_node": "Mil"}, "no substation or node “Mil”. Did you mean “Mill”?"),
        ({"to_node": "plant"}, "two different ends"),
        ({"from_node": ""}, "required"),
        ({"voltage_kv": 400}, "no line of 400 kV to take rates from. It has lines of 110, 220 kV."),
        ({"voltage_kv": 220}, "no sustained forced outage of known duration at 220 kV"),
        ({"voltage_kv": "", "repair_hours": 3}, "Give the voltage"),
        ({"length_km": ""}, "Give the length"),
        ({"length_km": -3}, "greater than or equal"),
        ({"length_km": "nan"}, "Enter a number"),
        ({"maintenance_hours": 3}, "Give both"),
        ({"cost": 5}, "needs this price"),
        ({"forced_price": 5}, "needs the cost"),
        ({"load_shape": "day"}, "a shape of a year"),
        ({"model": "paths"}, "lists its paths"),
        ({"model": "bare"}, "need their MW"),
    ],
)
def test_bad_input_is_refused_with_its_cause(grid, changes, refusal):  # noqa: F811
    make_line("Far", ("Plant", "Far"), voltage_kv=220, length_km=5)
    store_shares("day", [1.0] * 24, by=None)
    store_definition("paths", {"paths": {"L": [["1"]]}, "components": [{"id": "1", **RATES}]}, by=None)
    bare = {"sources": ["S"], "loads": ["A"], "components": [branch("1", "SA", **RATES)]}
    store_definition("bare", bare, by=None)
    with pytest.raises(ValidationError) as raised:
        run_here("new_line", TIE | changes)
    assert refusal in " ".join(raised.value.messages)


def test_the_finding_names_its_period_and_a_length_that_cannot_reach(grid):  # noqa: F811
    # Paris and London are 344 km apart.
    Substation.objects.filter(name="Plant").update(latitude=48.8566, longitude=2.3522)
    Substation.objects.filter(name="Mill").update(latitude=51.5074, longitude=-0.1278)
    short = run_here("new_line", TIE).headline
    assert short.startswith(
        "Check the length and the cost: 30 km is too short, as the coordinates put the two ends 344 km apart."
    )
    assert short.endswith("The log's rates are those of 2023 to 2024.")
    enough = run_here("new_line", TIE | {"length_km": 344, "start": "2024-02"}).headline
    assert enough.startswith("A line from")
    assert enough.endswith("February 2024 to December 2024.")


def test_among_many_loads_only_those_that_the_line_can_change_are_searched_again_with_the_same_result():
    feeders = [[f"{feeder}{place}" for place in range(9)] for feeder in "ABC"]
    lines = []
    for nodes in feeders:
        lines += [
            branch(end, (start, end), **RATES) for start, end in zip(["S", *nodes], nodes, strict=False)
        ]
    load_mw = {node: 2 for nodes in feeders for node in nodes}
    store(*lines, **load_mw)
    after_mwh = summary(new_line(("A8", "B4")))["after_mwh"]
    store(*lines, branch("tie", ("A8", "B4"), **RATES), **load_mw)
    by_hand = rows(run_here("load_points", {"model": "m"}), "loads")
    assert after_mwh == pytest.approx(sum(row["energy_not_supplied_mwh"] for row in by_hand))
