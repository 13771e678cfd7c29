import pytest
from django.core.exceptions import ValidationError

from analysis.models import CandidateProject, PlanningCosts
from analysis.rendering.investment_tables import _saved
from analysis.runs.finding_plugins import get_plugin
from analysis.runs.running import is_stale, run_here
from networks.grid.definitions import write_definition
from networks.model_store import store_definition
from networks.models import Line, Substation
from tests.analysis.overview.conftest import grid  # noqa: F401

pytestmark = pytest.mark.django_db
RATES = {"failure_rate_per_year": 2, "repair_hours": 10}


def rows(run, table):
    return list(run.tables.get(name=table).rows())


def branch(ends, **fields):
    return {"id": ends, "from": ends[0], "to": ends[1], "reactance_pu": 0.1} | RATES | fields


def plan(components, candidates, load_mw=None, **parameters):
    load_mw = load_mw or {"A": 10, "B": 20}
    model = {"sources": ["S"], "loads": list(load_mw), "load_mw": load_mw, "components": components}
    store_definition("m", model | {"candidates": candidates}, by=None)
    return run_here("investment_plan", {"model": "m", "candidates": "listed"} | parameters)


def projects(run):
    return [row["project"] for row in rows(run, "plan")]


def lost_mwh(definition):
    store_definition("by hand", definition, by=None)
    loads = rows(run_here("load_points", {"model": "by hand"}), "loads")
    return sum(row["energy_not_supplied_mwh"] for row in loads)


FEEDER = [branch("SA"), branch("AB")]


def test_two_lines_through_a_new_substation_are_chosen_though_neither_helps_alone():
    offered = [branch("SN", cost=4), branch("NB", cost=4), branch("SA2", cost=7)]
    for method in ("auto", "swaps"):
        run = plan(FEEDER, offered, budget=8, search_method=method)
        assert projects(run) == ["SN", "NB"]
        assert rows(run, "summary")[0]["before_mwh"] == pytest.approx(10 * 20 + 20 * 40)
        assert [row["project"] for row in rows(run, "runners_up")] == ["SA2"]


def test_what_cannot_be_done_gets_a_plain_sentence():
    run = plan(FEEDER, [branch("SB", cost=5), branch("AX", cost=1)], budget=2)
    assert projects(run) == []
    assert "The budget of 2 buys nothing: the cheapest candidate costs 5." in run.headline
    assert "AX is left out: the grid has no substation X" in run.headline
    assert "No project pays" in plan(FEEDER, [branch("SB", cost=1e9)], forced_price=1).headline
    with pytest.raises(ValidationError, match="both its ends are at"):
        plan(FEEDER, [branch("AA", cost=1)])
    with pytest.raises(ValidationError, match="A budget needs costs"):
        run_here("investment_plan", {"model": stored(), "budget": 5})


def stored():
    model = {"sources": ["S"], "loads": ["B"], "load_mw": {"B": 1}, "components": FEEDER}
    return store_definition("plain", model, by=None)[0].name


def test_ratings_show_a_bottleneck_and_a_line_that_makes_things_worse():
    lines = [branch("SB1", rating_mw=60), branch("SB2", rating_mw=60)]
    offered = [branch("SB3", rating_mw=60, cost=5), branch("SB4", rating_mw=5, cost=1)]
    run = plan(lines, offered, {"B": 100}, budget=5, load_shape="peak")
    assert projects(run) == ["SB3"]
    assert "By itself, SB4 makes things worse" in run.headline
    today = rows(run_here("adequacy", {"model": "m"}), "loads")[0]["eens_mwh"]
    assert rows(run, "summary")[0]["before_mwh"] == pytest.approx(today, rel=0.01)
    assert rows(run, "summary")[0]["after_mwh"] < 0.02 * today


def test_each_step_saves_what_load_points_finds_in_a_model_built_by_hand(grid):  # noqa: F811
    run = run_here("investment_plan", {"cost_per_km": 1, "budget": 150, "ratings": "ignored"})
    form = get_plugin("load_points").bind({})
    assert form.is_valid()
    assert form.joint
    model, steps = write_definition(form.chosen.grid), rows(run, "plan")
    assert steps
    for step, line in zip(steps, run.inputs["projects"], strict=True):
        before_mwh = lost_mwh(model)
        model["components"].append(line)
        assert step["saved_mwh"] == pytest.approx(before_mwh - lost_mwh(model), rel=1e-4)
        assert 0 <= step["chosen_share"] <= 1


def test_costs_and_own_projects_are_entered_in_forms(grid, client_as):  # noqa: F811
    client, line = client_as("Supervisor"), Line.objects.first()
    costs = {"forced_price": 3000, "years": 10, "discount_percent": 0, "growth_percent": 0}
    no_rows = {"by_voltage-TOTAL_FORMS": 0, "by_voltage-INITIAL_FORMS": 0}
    client.post("/admin/analysis/planningcosts/add/", costs | no_rows)
    trees = {"name": "Cut trees", "cost": 1, "is_considered": "on"}
    station = Substation.objects.first().pk
    page = client.post(
        "/admin/analysis/candidateproject/add/",
        trees | {"from_substation": station, "to_substation": station},
    )
    assert "A line needs two different ends." in page.text
    client.post(
        "/admin/analysis/candidateproject/add/", trees | {"line": line.pk, "fewer_failures_percent": 50}
    )
    run = run_here("investment_plan", {"candidates": "listed"})
    [step] = rows(run, "plan")
    assert step["net_present_value"] == pytest.approx(step["saved_mwh"] * 3000 * 10 - 1)
    assert PlanningCosts.objects.count() == 1
    assert not is_stale(run)
    CandidateProject.objects.get().delete()
    assert is_stale(run)


def test_the_search_reports_progress_and_stops_when_told():
    form = get_plugin("investment_plan").bind({"model": stored()})
    assert form.is_valid()

    def progress(share, step=""):
        if share > 0.2:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        form.run(progress)


def test_rounding_is_not_shown_as_a_saving():
    assert _saved(0.1 + 0.2, 0.3) == 0
    assert _saved(0.3, 0.301) == pytest.approx(-0.001)
