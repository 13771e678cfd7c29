"""What all network analyses share."""

import json
from functools import partial

import pytest
from django.core.exceptions import ValidationError

from analysis.bases import network_studies
from analysis.methods.connectivity.supply import Solver
from analysis.plugins import sensitivity
from analysis.runs.running import is_stale, run_here
from networks.formats.definition import clean_definition
from networks.model_store import store_definition
from networks.models import Substation
from tests.factories import cover, make_line, make_outage

pytestmark = pytest.mark.django_db
PLUGINS = ["path_sets", "cut_sets", "fussell", "disjoint_events", "supply_reliability", "sensitivity"]


def ring(size=4, **data):
    """N0 is the source."""
    parts = [{"id": f"L{n}", "from": f"N{n}", "to": f"N{(n + 1) % size}", **data} for n in range(size)]
    return {"sources": ["N0"], "loads": [f"N{n}" for n in range(1, size)], "components": parts}


def analyse(plugin, model=None, **parameters):
    if model:
        store_definition("ring", model, by=None)
    return run_here(plugin, {"model": "ring", **parameters})


def tables(run):
    return {table.name: table.rows() for table in run.tables.all()}


@pytest.mark.parametrize("plugin", PLUGINS)
def test_every_analysis_reports_a_load_that_is_cut_off_and_states_its_assumptions(plugin):
    modes = [{"components": ["L2", "L3"], "failure_rate_per_year": 1, "repair_hours": 1}]
    model = ring(availability=0.9) | {"common_modes": modes}
    for loads in ([], ["N1"], ["N0"]):
        notes = " ".join(analyse(plugin, model, out=["L0", "L1"], load=loads).notes)
        assert ("reliability is 0: N1." in notes) == (loads != ["N0"])
        assert "Capacity and power flow are not modelled" in notes
        assert ("fail independently" in notes) == (plugin != "path_sets")


def test_the_parameters_change_loads_sources_outages_and_availability():
    def reliability(**parameters):
        [row] = tables(analyse("supply_reliability", ring(availability=0.9), **parameters))["loads"]
        return row["reliability"]

    assert reliability(load="n2") == pytest.approx(1 - 0.19**2)
    assert reliability(load="N2", out="L0") == pytest.approx(0.81)
    assert reliability(load="N2", out=["L0", "L3"]) == 0
    assert reliability(load="N2", source=["N1", "N3"]) == pytest.approx(0.99)
    assert reliability(load="N0", source="N2", availability=0.5) == pytest.approx(1 - 0.75**2)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"model": "rings"}, "There is no model “rings”. Did you mean “ring”"),
        ({"load": "X"}, "no load, node or region “X”"),
        ({"source": "X"}, "no node “X”"),
        ({"out": "X"}, "no component “X”"),
        ({"availability": 1.5}, "less than or equal to 1"),
        ({}, "no reliability data"),
    ],
)
def test_a_wrong_parameter_is_named(parameters, message):
    store_definition("ring", ring(), by=None)
    with pytest.raises(ValidationError, match=message):
        run_here("supply_reliability", {"model": "ring"} | parameters)


def test_cuts_need_no_probabilities():
    assert tables(analyse("cut_sets", ring(3), load="N1"))["cut_sets"] == [
        {"load": "N1", "order": 2, "components": ["L0", last], "probability": None} for last in ("L1", "L2")
    ]


def test_a_run_keeps_the_model_as_it_was():
    run = analyse("cut_sets", ring(availability=0.9))
    assert not is_stale(run)
    store_definition("ring", ring(5), by=None)
    run.refresh_from_db()
    assert run.inputs["model"] == {"format": 1, "name": "ring", **ring(availability=0.9)}
    assert is_stale(run)


def test_bounds_are_never_passed_off_as_exact(monkeypatch):
    for module in (network_studies, sensitivity):
        monkeypatch.setattr(module, "Solver", partial(Solver, pairs=0))
    for plugin in ("supply_reliability", "sensitivity"):
        run = analyse(plugin, ring(availability=0.9), load="N2")
        [row] = tables(run)["loads"]
        assert not row["exact"]
        assert row["unreliability_low"] <= row["unreliability"] <= row["unreliability_high"]
        assert row["unreliability_low"] < 0.19**2 < row["unreliability_high"]
        assert "guaranteed bounds" in run.notes[0]


@pytest.mark.parametrize("plugin", PLUGINS)
def test_work_divided_into_pieces_gives_the_same_result(plugin, settings, monkeypatch):
    model = ring(9, failure_rate_per_year=1, repair_hours=3) | {
        "regions": {"A": ["N1", "N4"], "B": ["N2", "N7"]}
    }
    whole = tables(analyse(plugin, model))
    settings.JOB_DIVIDING = True
    monkeypatch.setattr("analysis.bases.network_analysis._LOADS_IN_A_BATCH", 4)
    assert tables(analyse(plugin)) == whole


def test_the_register_takes_its_rates_from_the_log(command):
    line = make_line("Dam - Town", ends=("Dam", "Town"))
    Substation.objects.filter(name="Dam").update(is_source=True)
    Substation.objects.filter(name="Town").update(load_mw=10)
    assert tables(run_here("cut_sets", {}))["cut_sets"][0]["components"] == ["Dam - Town"]
    cover("2023")
    make_outage(line, "2023-03-01 00:00", "2023-03-01 12:00")
    printed = command(
        "analyse", "supply_reliability", "start=2023", "end=2023", "rates=observed", "--format", "json"
    )
    [town] = json.loads(printed)["tables"]["loads"]
    assert (town["unreliability"], town["mean_duration_hours"]) == pytest.approx((12 / 8760, 12))
    assert (
        clean_definition(run_here("path_sets", {}).inputs["model"])["components"][0]["line"] == "Dam - Town"
    )
