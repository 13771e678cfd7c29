import csv
import json

import pytest
from django.core.exceptions import ValidationError

from analysis.methods.connectivity.budget import Budget
from analysis.rendering.component_names import in_any_order
from analysis.runs.comparing import compare_runs
from analysis.runs.running import run_here
from networks.model_store import store_definition
from networks.models import Substation
from tests.factories import cover, make_line, make_outage

pytestmark = pytest.mark.django_db


def branch(name, ends, rate, repair, **more):
    return {
        "id": name,
        "from": ends[0],
        "to": ends[1],
        "failure_rate_per_year": rate,
        "repair_hours": repair,
        **more,
    }


def store(*components, loads="L", **more):
    store_definition(
        "m", {"components": list(components), "sources": ["S"], "loads": list(loads), **more}, by=None
    )


def analyse(plugin, model="m", **parameters):
    run = run_here(plugin, {"model": model, **parameters})
    return run, {table.name: list(table.rows()) for table in run.tables.all()}


def figures(row):
    return row["failures_per_year"], row["hours_per_year"], row["energy_not_supplied_mwh"]


PAIR = branch("1", "SL", 0.5, 10), branch("2", "SL", 0.8, 6)
MAINTAINED = (
    PAIR[0] | {"maintenance_per_year": 1, "maintenance_hours": 8},
    PAIR[1] | {"maintenance_per_year": 2, "maintenance_hours": 12},
)
TOWER = [{"components": ["1", "2"], "failure_rate_per_year": 0.05, "repair_hours": 15}]


@pytest.mark.parametrize(
    ("pair", "modes", "failures", "hours"),
    [
        (PAIR, [], 0.000730594, 0.00273973),
        (MAINTAINED, [], 0.00283105, 0.0127166),
        (PAIR, TOWER, 0.0507306, 0.75274),
    ],
)
def test_the_command_gives_the_worked_values(command, pair, modes, failures, hours):
    store(*pair, load_mw={"L": 40}, common_modes=modes)
    row = json.loads(command("analyse", "load_points", "model=m", "--format", "json"))["tables"]["loads"][0]
    assert figures(row) == pytest.approx((failures, hours, 40 * hours), rel=5e-6)


def test_the_cuts_and_components_that_cost_most_come_first():
    store(*PAIR, branch("3", "LM", 1, 2), loads="LM", load_mw={"L": 40, "M": 5}, common_modes=TOWER)
    run, tables = analyse("load_points")
    assert [(row["load"], row["components"]) for row in tables["cuts"][:2]] == [
        ("L", ["common mode of 1 + 2"]),
        ("M", ["3"]),
    ]
    blame = {row["component"]: row["energy_not_supplied_mwh"] for row in tables["components"]}
    pair = 45 * 24 / 8760
    assert blame == pytest.approx({"common mode of 1 + 2": 45 * 0.75, "3": 10, "1": pair, "2": pair})
    assert "43.87 MWh" in run.headline


def test_only_the_analyses_that_assume_independence_say_so():
    store(*PAIR, load_mw={"L": 1}, common_modes=TOWER)
    plugins = ["load_points", "reinforcement", "supply_reliability", "fussell", "sensitivity"]
    says = [any("fail independently" in note for note in analyse(plugin)[0].notes) for plugin in plugins]
    assert says == [False, False, True, True, True]


def test_a_circuit_taken_out_leaves_its_common_mode_to_the_other():
    store(*MAINTAINED, load_mw={"L": 10}, common_modes=TOWER)
    row = analyse("load_points", out="1")[1]["loads"][0]
    assert (*figures(row), row["planned_energy_mwh"]) == pytest.approx((0.85, 5.55, 55.5, 240))


@pytest.mark.parametrize(
    ("parameters", "expected", "words"),
    [
        ({"max_order": 1}, (None, None, None), "cut short at order 1"),
        ({"out": ["1", "2"]}, (None, 8760, 87600), "No source reaches"),
        ({"availability": 0.8}, (None, 350.4, 3504), "figures are too high"),
        ({"availability": 1}, (0, 0, 0), "No cut was found"),
        ({"load": "S"}, (0, 0, None), "With no MW"),
    ],
)
def test_odd_cases_give_a_blank_or_a_true_figure_and_say_why(parameters, expected, words):
    store(*PAIR, load_mw={"L": 10})
    run, tables = analyse("load_points", **parameters)
    assert figures(tables["loads"][0]) == pytest.approx(expected)
    assert words in " ".join(run.notes)


def test_a_region_is_off_while_all_its_loads_are_and_adds_no_energy():
    store(
        PAIR[0], branch("2", "SM", 0.8, 6), loads="LM", load_mw={"L": 1, "M": 1}, regions={"Both": ["L", "M"]}
    )
    run, tables = analyse("load_points")
    assert figures(tables["loads"][-1]) == (pytest.approx(6.4 / 8760), pytest.approx(24 / 8760), None)
    assert "9.8 MWh" in run.headline


def test_a_component_that_is_never_repaired_is_refused_by_name():
    store({"id": "fuse", "from": "S", "to": "L", "failure_rate_per_year": 1})
    with pytest.raises(ValidationError, match="missing for: fuse"):
        analyse("load_points")


def test_the_ranking_depends_on_the_measure():
    store(*PAIR, branch("3", "LM", 1, 2), loads="LM", load_mw={"L": 40, "M": 5}, common_modes=TOWER)
    run, tables = analyse("reinforcement")
    assert [row["component"] for row in tables["ranking"]] == ["2", "1", "3"]
    assert tables["ranking"][2]["second_circuit_mwh"] == pytest.approx(5 * (2 - 4 / 8760))
    assert run.headline.startswith("A second circuit saves the most on 2")
    best = analyse("reinforcement", rank_by="halved_rate")[1]["ranking"][0]
    assert (best["component"], best["halved_rate_mwh"]) == ("3", pytest.approx(5))


def test_the_ranking_needs_mw_and_is_blank_until_a_cut_is_found():
    store(*PAIR, branch("3", "LM", 1, 2), loads="LM", load_mw={"L": 1})
    with pytest.raises(ValidationError, match="need their MW"):
        analyse("reinforcement", load="M")
    assert {row["second_circuit_mwh"] for row in analyse("reinforcement", max_order=1)[1]["ranking"]} == {
        None
    }


def test_the_register_runs_on_the_log_with_no_drawing():
    lines = [make_line(name, ("Plant", "Town"), length_km=50) for name in ("One", "Two")]
    make_line("Loose")
    Substation.objects.filter(name="Plant").update(is_source=True)
    Substation.objects.filter(name="Town").update(load_mw=20)
    cover("2021")
    for month, line in enumerate(lines, 1):
        make_outage(line, f"2021-0{month}-01 00:00", f"2021-0{month}-01 10:00")
        make_outage(line, "2021-05-01 00:00", "2021-05-01 06:00", mode="common_mode")
    run, tables = analyse("load_points", "register", rates="observed", dependence="marked")
    down = 10 / 8750
    assert figures(tables["loads"][0]) == pytest.approx(
        (1 + down**2 * 1752, 6 + down**2 * 8760, 120 + down**2 * 175200)
    )
    assert [row["outages"] for row in tables["rates"]] == [1, 1]
    assert "Lines left out because an end is not known: Loose." in run.notes
    best = analyse("reinforcement", "register")[1]["ranking"][0]
    assert best["mwh_per_km"] == pytest.approx(best["second_circuit_mwh"] / 50)


def test_rts_gmlc_runs_from_its_tables_to_the_ranking(shared, command, tmp_path):
    def read(name):
        return list(csv.DictReader((shared / "rts-gmlc" / f"{name}.csv").read_text().splitlines()))

    def write(name, *rows):
        (tmp_path / name).write_text("\n".join(",".join(row) for row in rows))
        return tmp_path / name

    sources = {row["Bus ID"] for row in read("gen") if float(row["PMax MW"]) > 0}
    nodes = [
        (row["Bus ID"], "yes" if row["Bus ID"] in sources else "no", row["MW Load"]) for row in read("bus")
    ]
    branches = [
        [row[name] for name in ("UID", "From Bus", "To Bus", "Perm OutRate", "Duration")]
        for row in read("branch")
    ]
    branch_file = write(
        "branches.csv", ["id", "from", "to", "failure_rate_per_year", "repair_hours"], *branches
    )
    command(
        "import_model",
        branch_file,
        "--nodes",
        write("nodes.csv", ["node", "source", "load_mw"], *nodes),
        "--name",
        "m",
    )

    loads = analyse("load_points", max_order=4)[1]["loads"]
    exact = {row["load"]: row for row in analyse("supply_reliability")[1]["loads"]}
    assert sum(row["hours_per_year"] > 0 for row in loads if row["hours_per_year"]) >= 15
    for row in (row for row in loads if row["hours_per_year"] is not None):
        assert row["hours_per_year"] == pytest.approx(8760 * exact[row["load"]]["unreliability"], rel=0.02)
        assert row["failures_per_year"] == pytest.approx(exact[row["load"]]["failures_per_year"], rel=0.02)

    # Halving a rate saves half the line's criticality, which the exact engine finds in another way.
    lost = {row["load"]: row["energy_not_supplied_mwh"] or 0 for row in loads}
    blame = dict.fromkeys((row[0] for row in branches), 0)
    for row in analyse("sensitivity")[1]["importance"]:
        blame[row["component"]] += (row["criticality"] or 0) * lost[row["load"]]
    ranking = analyse("reinforcement", max_order=4)[1]["ranking"]
    assert len(ranking) == 120
    for row in ranking[:20]:
        assert row["halved_rate_mwh"] == pytest.approx(blame[row["component"]] / 2, rel=0.02)
        assert row["halved_rate_mwh"] < row["second_circuit_mwh"] < 2 * row["halved_rate_mwh"]


def test_the_finding_names_a_load_and_not_the_region_that_repeats_it():
    store(*PAIR, branch("3", "LM", 1, 4), loads="LM", regions={"R": ["M"]}, load_mw={"M": 2, "R": 9})
    assert "M loses the most" in analyse("load_points")[0].headline
    # Asked for alone, the region is all there is: 9 MW for 4.0027 hours.
    assert "36.02 MWh" in analyse("load_points", load="R")[0].headline
    assert "of the 36.02 MWh" in analyse("reinforcement", load="R")[0].headline


def test_a_register_with_nothing_marked_runs_on_the_source_and_load_given():
    make_line("Only", ["Plant", "Town"])
    asked = {"source": "Plant", "load": "Town", "availability": 0.99}
    assert analyse("load_points", "register", **asked)[1]["loads"][0]["hours_per_year"] == pytest.approx(87.6)


def test_a_comparison_puts_what_changed_first_and_passes_over_drift():
    runs = []
    for drift, rate in ((0, 1), (1e-9, 2)):
        store(branch("1", "SL", 5 + drift, 10), branch("2", "SM", rate, 4), loads="LM")
        runs.append(analyse("load_points")[0])
    changes = [(row["key_0"], row["change"]) for row in compare_runs(*runs)[0].rows()]
    assert changes[:2] == [("M", pytest.approx(100))] * 2
    assert {change for _load, change in changes[2:]} == {0}


@pytest.mark.parametrize("rates", ["pooled", "observed"])
@pytest.mark.parametrize(
    ("works", "days"),
    [
        ([("2021-01-20", "2021-11-16")], 300),
        ([("2021-01-20", "2021-11-16"), ("2021-02-01", "2021-10-01")], 300),
        ([("2021-12-22", "2023-01-01")], 10),
        ([("2021-12-22", None)], 10),
        ([("2020-06-01", "2021-01-21")], 20),
    ],
)
def test_planned_hours_are_those_of_the_calendar(works, days, rates):
    line = make_line("Only", ["Plant", "Town"])
    cover("2021")
    make_outage(line, "2021-12-05 00:00", "2021-12-05 04:00")
    for start, end in works:
        make_outage(line, start, end, "scheduled")
    asked = {"source": "Plant", "load": "Town", "start": "2021", "end": "2021", "rates": rates}
    row = analyse("load_points", "register", **asked)[1]["loads"][0]
    assert row["planned_hours_per_year"] == pytest.approx(24 * days)


def test_one_lines_rebuild_is_not_shared_out_among_the_others():
    lines = [make_line(town, ["Plant", town]) for town in ("Town", "Mill", "Farm")]
    cover("2021")
    for line in lines:
        make_outage(line, "2021-01-02 10:00", "2021-01-02 12:00")
    make_outage(lines[0], "2021-01-20", "2021-11-16", "scheduled")
    rows = analyse("load_points", "register", source="Plant", load=["Town", "Mill"])[1]["loads"]
    planned_hours = {row["load"]: row["planned_hours_per_year"] for row in rows}
    assert planned_hours == pytest.approx({"Town": 7200, "Mill": 0})


def test_a_line_that_was_broken_for_300_days_gives_7200_hours():
    line = make_line("Only", ["Plant", "Town"])
    cover("2021")
    make_outage(line, "2021-01-20", "2021-11-16")
    row = analyse("load_points", "register", source="Plant", load="Town")[1]["loads"][0]
    assert figures(row) == pytest.approx((1, 7200, None))


@pytest.mark.parametrize("ends", [("SA", "AL"), ("SL", "SL")])
def test_a_load_that_is_often_off_agrees_with_the_exact_engine(ends):
    store(branch("1", ends[0], 5, 3000), branch("2", ends[1], 20, 300))
    run, tables = analyse("load_points")
    exact = analyse("supply_reliability")[1]["loads"][0]
    expected = exact["failures_per_year"], 8760 * exact["unreliability"], None
    assert figures(tables["loads"][0]) == pytest.approx(expected)
    assert "joined as independent" in " ".join(run.notes)


def test_the_savings_on_a_line_that_is_out_half_the_time_are_exact():
    store(branch("1", "SL", 10, 876), load_mw={"L": 1})
    [row] = analyse("reinforcement")[1]["ranking"]
    assert (row["second_circuit_mwh"], row["halved_rate_mwh"]) == pytest.approx((8760 / 4, 8760 / 6))


def test_maintenance_that_overfills_the_year_is_held_and_noted():
    work = {"maintenance_per_year": 1, "maintenance_hours": 7200}
    store(branch("1", "SA", 1, 10, **work), branch("2", "AL", 1, 10, **work))
    run, tables = analyse("load_points")
    assert tables["loads"][0]["planned_hours_per_year"] == pytest.approx(8740)
    assert "fill the year" in " ".join(run.notes)


@pytest.mark.parametrize("plugin", ["load_points", "reinforcement", "fussell", "cut_sets"])
@pytest.mark.parametrize("limit", ["budget", "order"])
def test_a_search_that_stopped_early_does_not_say_that_there_is_no_cut(plugin, limit, monkeypatch):
    store(*PAIR, load_mw={"L": 1})
    if limit == "budget":
        monkeypatch.setattr("analysis.methods.connectivity.cuts.Budget", lambda _steps: Budget(0))
    run = analyse(plugin, **({"max_order": 1} if limit == "order" else {}))[0]
    assert "No cut was found" not in " ".join([run.headline, *run.notes])
    assert "risk is unknown" in run.headline


@pytest.mark.parametrize("plugin", ["load_points", "reinforcement"])
def test_a_sum_names_the_loads_that_it_lacks(plugin):
    store(*PAIR, branch("3", "SM", 1, 2), loads="LM", load_mw={"L": 40, "M": 5})
    assert "and left out: L." in analyse(plugin, max_order=1)[0].headline


def test_a_load_of_no_mw_is_not_said_to_have_no_cut():
    store(*PAIR, load_mw={"L": 0})
    assert "have no demand" in analyse("load_points")[0].headline


def test_a_comparison_matches_cuts_in_any_order_and_puts_slight_changes_later():
    runs, pair = [], [branch("1", "SA", 5, 10), branch("2", "SA", 3, 10), branch("5", "AL", 1, 1)]
    for order, rate in ((1, 1), (-1, 2)):
        store(branch("3", "SK", rate * 1e-11, 1), *pair[::order], branch("4", "SM", rate, 4), loads="KLM")
        runs.append(analyse("load_points")[0])
    tables = {table.name: list(table.rows()) for table in compare_runs(*runs)}
    assert {row["change"] for row in tables["cuts"] if row["key_0"] == "L"} == {0}
    assert list(dict.fromkeys(row["key_0"] for row in tables["loads"] if row["change"])) == ["M", "K"]
    assert in_any_order(["common mode of b + a", "c"]) == in_any_order(["c", "common mode of a + b"])
