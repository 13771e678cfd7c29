"""Lines that fail together, through the analyses: on small invented logs, and on a real one."""

from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError

from analysis.headlines.backtest import verdict
from analysis.inputs.register_copy import copy_register
from analysis.rendering.tables import table_page
from analysis.runs.running import run_here
from networks import register
from networks.model_store import store_definition
from networks.models import Line, Substation
from outages.models import Outage
from tests.analysis.plugins.test_equipment import by, tables
from tests.factories import at, cover, make_line, make_outage

pytestmark = pytest.mark.django_db
NEW = {"voltage_kv": 132, "length_km": 50}


@pytest.fixture
def lines():
    """A double circuit from Plant to Town, a spur on to Farm, and a second source at Dam."""
    ends = {"One": "Plant Town", "Two": "Plant Town", "Spur": "Town Farm", "Link": "Dam Plant"}
    made = {name: make_line(name, pair.split(), rating_mw=100, **NEW) for name, pair in ends.items()}
    Substation.objects.filter(name__in=["Plant", "Dam"]).update(is_source=True)
    Substation.objects.filter(name__in=["Town", "Farm"]).update(load_mw=20)
    cover("2016..2020")
    return made


def trips(lines, count, first_day, hours=6, **fields):
    for number in range(count):
        start = at("2016-01-01 12:00") + timedelta(days=first_day + number * 1800 // count)
        for line in lines:
            make_outage(line, start, start + timedelta(hours=hours), **fields)


@pytest.fixture
def log(lines):
    """Each line trips eight times alone, and the double circuit ten times together, with no mark."""
    for number, line in enumerate(lines.values()):
        trips([line], 8, first_day=number + 3)
    trips([lines["One"], lines["Two"]], 10, first_day=0)
    return lines


def hours(**parameters):
    return by("load", "hours_per_year", tables("load_points", **parameters)[1]["loads"])


def test_a_double_circuit_is_off_about_as_long_as_its_log_says(log, client_as):
    run, found = tables("load_points")
    assert by("load", "hours_per_year", found["loads"])["Town"] == pytest.approx(10 * 6 / 5, rel=0.25)
    assert hours(dependence="marked")["Town"] < 0.1
    assert "Lines that fail together cause 6" in run.headline
    assert "rests mostly on 10 such events in the log of 2016 to 2020" in run.headline
    corridor = table_page(run.tables.get(name="dependence")).rows[0]
    page = client_as("Viewer").get(corridor[1]["link"])
    assert (corridor[1]["text"], len(page.context["rows"])) == ("10", 20)


def test_a_marked_common_mode_counts_once(log):
    unmarked = hours()["Town"]
    together = Outage.objects.filter(line=log["Two"], start__in=log["One"].outages.values("start"))
    Outage.objects.filter(start__in=list(together.values_list("start", flat=True))).update(mode="common_mode")
    assert hours()["Town"] == pytest.approx(12, rel=0.05)
    assert hours()["Town"] == pytest.approx(unmarked, rel=0.25)


def test_a_lines_own_total_stays(log):
    Substation.objects.filter(name="Town").update(is_source=True)
    assert hours()["Farm"] == pytest.approx(hours(dependence="marked")["Farm"])


def test_a_stored_model_gets_its_relations_from_the_register_unless_it_names_no_line(log):
    copy_register("Copy", by=None)
    assert hours(model="Copy") == pytest.approx(hours())
    model = {"sources": ["a"], "loads": ["b"]}
    tied = [{"id": name, "from": "a", "to": "b", "line": name} for name in ("One", "Two")]
    store_definition("tied", model | {"components": tied}, by=None)
    assert hours(model="tied")["b"] == pytest.approx(hours()["Town"], rel=0.02)
    typed = [
        {"id": name, "from": "a", "to": "b", "failure_rate_per_year": 2, "repair_hours": 6} for name in "xy"
    ]
    store_definition("typed", model | {"components": typed}, by=None)
    assert hours(model="typed")["b"] == pytest.approx(12**2 / 8760)


def test_one_event_gives_no_confident_figure(lines):
    trips([lines["One"], lines["Two"]], 1, first_day=0)
    run, found = tables("load_points")
    assert "could be anywhere from" in run.headline
    corridor = found["dependence"][0]
    assert corridor["excess_high"] > 10 * corridor["excess_low"]


def test_with_typed_rates_and_no_failure_the_finding_says_that_lines_are_taken_as_independent(lines):
    Line.objects.update(failure_rate_per_year=2, repair_hours=6)
    assert "taken to fail one at a time" in run_here("load_points", {}).headline


def test_a_new_route_saves_more_than_a_circuit_in_the_corridor(log):
    def saved(**parameters):
        options = {"to_node": "Town", "time_limit_seconds": 2, "load_shape": "peak", **NEW}
        [summary] = tables("new_line", **options, **parameters)[1]["summary"]
        assert summary["capacity_saved_mwh"] == pytest.approx(
            summary["saved_mwh"], abs=0.1 * summary["before_mwh"]
        )
        return summary["saved_mwh"]

    in_corridor, own_route = saved(from_node="Plant"), saved(from_node="Plant", route="own")
    assert in_corridor < 0.1 * own_route
    assert saved(from_node="Dam") == pytest.approx(2 * 20 * hours()["Town"], rel=0.1)
    assert saved(from_node="Dam", route="towers", beside="Spur") > 0.5 * own_route
    with pytest.raises(ValidationError, match="Name the line that it runs beside"):
        saved(from_node="Dam", route="corridor")


@pytest.mark.slow
def test_a_new_line_can_run_beside_a_teed_circuit(log):
    with register.changing():
        for end in ("Dam", "Town", "Mine"):
            make_line(f"Tap-{end}", ("Tap", end), part_of="Tee", **NEW)
    given = {"from_node": "Dam", "to_node": "Farm", "route": "towers", "time_limit_seconds": 1, **NEW}
    by_circuit, by_section = (tables("new_line", **given, beside=name) for name in ("tee", "Tap-Town"))
    assert "on the towers of Tee," in by_circuit[0].headline
    assert by_circuit[1]["summary"][0]["saved_mwh"] == by_section[1]["summary"][0]["saved_mwh"]


def test_a_second_circuit_is_worth_the_same_in_each_study(log):
    ranked = by("component", "second_circuit_mwh", tables("reinforcement")[1]["ranking"])
    independent = by(
        "component", "second_circuit_mwh", tables("reinforcement", dependence="marked")[1]["ranking"]
    )
    assert 0 < ranked["Spur"] < 0.9 * independent["Spur"]
    [summary] = tables(
        "new_line", from_node="Town", to_node="Farm", failure_rate_per_year=2.6, repair_hours=6
    )[1]["summary"]
    assert summary["saved_mwh"] == pytest.approx(ranked["Spur"], rel=0.25)
    run, found = tables("adequacy")
    assert by("component", "second_circuit_mwh", found["components"])["Spur"] == pytest.approx(
        ranked["Spur"], rel=0.1
    )
    assert found["system"][0]["eens_mwh"] == pytest.approx(20 * sum(hours().values()), rel=0.1)
    assert "Lines that fail together cause" in run.headline


def test_the_backtest_counts_each_cut_off_that_a_trip_completed(log):
    make_outage(log["One"], "2020-12-20 08:00", "2020-12-22 08:00", "scheduled")
    completing = make_outage(log["Two"], "2020-12-21 10:00", "2020-12-21 19:00")
    make_outage(log["Spur"], "2020-12-25 08:00", "2020-12-25 18:00", "scheduled")
    make_outage(log["Spur"], "2020-12-27 08:00", "2020-12-27 18:00", cause="Load shedding")
    run, found = tables("backtest")
    assert by("load", "seen", found["loads"]) == {"Town": 11, "Farm": 19}
    assert by("load", "seen_hours", found["loads"]) == {"Town": 69, "Farm": 117}
    predicted = {load: 1827 / 365 * each for load, each in hours().items()}
    assert by("load", "predicted_hours", found["loads"]) == pytest.approx(predicted)
    assert (found["cut_offs"][0]["hours"], found["cut_offs"][0]["out"]) == (9, ["One", "Two"])
    assert str(completing.pk) in run.tables.get(name="cut_offs").values["link"][0]
    assert run.headline.startswith("The model matches the log of 2016 to 2020: loads were cut off 30 times")


def test_the_backtest_replays_the_grid_as_it_stood_and_warns_of_a_model_that_does_not_fit(log):
    make_line("Late", ("Dam", "Farm"), in_service_on=date(2019, 1, 1), **NEW)
    assert by("load", "seen", tables("backtest")[1]["loads"])["Town"] == 7
    cover("2021")
    for day in range(1, 25):
        for name in ("One", "Two"):
            make_outage(log[name], f"2021-03-{day:02} 10:00", f"2021-03-{day:02} 11:00")
    run = run_here("backtest", {"start": "2021", "end": "2021", "fit_start": "2016", "fit_end": "2020"})
    assert run.headline.startswith("The model does not match the log of 2021: lines in one corridor")
    assert run.inputs["outcome"] == "differs"


def test_the_backtest_says_when_a_line_without_a_record_may_explain_a_mismatch(lines):
    for number, line in enumerate(lines.values()):
        trips([line], 20, first_day=number)
    make_line("Unlogged", ("Plant", "Mine"), **NEW)
    Substation.objects.filter(name="Mine").update(load_mw=5)
    headline = run_here("backtest", {}).headline
    assert headline.startswith("The model does not match")
    assert "does not cover every line throughout" in headline


@pytest.mark.parametrize(("seen", "outcome"), [(1, "unknown"), (2, "differs")])
def test_one_coincidence_does_not_refute_the_model(seen, outcome):
    apart = {"relation": "apart", "seen": seen, "predicted": 0.037, "low": 0, "high": 0}
    assert verdict("2021", [apart], None, [])[0] == outcome


def test_a_count_just_outside_the_range_of_chance_is_not_called_a_match():
    loads = {"seen": 100, "predicted": 74, "low": 52, "high": 97}
    assert verdict("2021", [], loads, [])[1].startswith("The model is within a factor of 1.5 of the log")


@pytest.fixture
def bpa_grid(shared, command, settings):
    settings.TIME_ZONE = "America/Los_Angeles"
    command(
        "import_outages", shared / "bpa-1999/interruptions.csv", "--covers=1999", "--create-lines", "--accept"
    )


@pytest.mark.slow
def test_a_real_log_gives_its_known_overlaps_and_each_half_year_predicts_the_other(bpa_grid):
    columns = ("pairs", "seen", "seen_hours", "if_independent", "if_independent_hours")
    found = {row["relation"]: [row[name] for name in columns] for row in tables("backtest")[1]["overlaps"]}
    assert found["corridor"] == pytest.approx([135, 12, 74.2, 0.64, 2.2], abs=0.051)
    assert found["station"] == pytest.approx([1956, 44, 43.6, 1.60, 3.3], abs=0.051)
    assert found["apart"] == pytest.approx([109_537, 305, 1043, 115, 353], abs=0.51)
    halves = [("1999-01", "1999-06"), ("1999-07", "1999-12")]
    for (start, end), (fit_start, fit_end) in (halves, halves[::-1]):
        for row in tables("backtest", start=start, end=end, fit_start=fit_start, fit_end=fit_end)[1][
            "overlaps"
        ]:
            assert 1 / 3 < row["predicted"] / row["seen"] < 3
