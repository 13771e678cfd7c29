from pathlib import Path

import pytest
from django.core.exceptions import ValidationError

from analysis.methods.capacity import line_worth
from analysis.plugins.adequacy import AdequacyStudy
from analysis.rendering.tables import table_page
from analysis.runs.running import run_here
from core.jobs.attempts import SupersededError
from networks.formats.files import read_model
from networks.load_shapes import store_shares
from networks.model_store import store_definition

pytestmark = pytest.mark.django_db
EXAMPLES = Path(__file__).parents[3] / "examples"


def store(model):
    store_definition("m", read_model(EXAMPLES / model)[0] if isinstance(model, str) else model, by=None)


def study(model, **parameters):
    store(model)
    run = run_here("adequacy", {"model": "m", **parameters})
    return run, {table.name: list(table.rows()) for table in run.tables.all()}


def twins(**more):
    """60 MW over two circuits of 50 MW, each out a tenth of the time."""
    line = {"from": "S", "to": "T", "reactance_pu": 0.1, "rating_mw": 50, "availability": 0.9}
    parts = [line | {"id": name} for name in "AB"]
    return {"sources": ["S"], "loads": ["T"], "peak_mw": {"T": 60}, "components": parts} | more


def test_rbts_gives_its_known_indices_and_the_worth_of_each_second_circuit():
    run, tables = study("rbts.json", generators="firm", load_shape="ieee-rts")
    [system] = tables["system"]
    assert [system[name] for name in ("eens_mwh", "lole_hours", "lolf_per_year")] == pytest.approx(
        [122.7466, 9.979677, 1.001369], rel=1e-5
    )
    assert [row["load"] for row in tables["loads"]] == list("65342")
    assert [row["out"] for row in tables["contingencies"][:2]] == [["L9"], ["L5", "L8"]]
    saved_mwh = [0.05598, 0.06222, -0.23246, 0.00182, 0.27717, 0.05598, 0.06222, 0.28143, 122.26375]
    lines = sorted(tables["components"], key=lambda row: row["component"])
    assert [row["second_circuit_mwh"] for row in lines] == pytest.approx(saved_mwh, rel=0.01)
    assert lines[2]["saved_if_firm_mwh"] == pytest.approx(0.008298592, rel=0.01)
    assert "saves the most on L9" in run.headline
    assert "losses, voltage and stability are not modelled" in " ".join(run.notes)


def test_connectivity_alone_misses_what_one_circuit_cannot_carry():
    run, tables = study(twins())
    assert {row["method"]: row["eens_mwh"] for row in tables["comparison"]} == pytest.approx(
        {"connectivity": 0.01 * 60 * 8760, "generation": 0, "capacity": (0.01 * 60 + 0.18 * 10) * 8760}
    )
    assert "Connectivity alone would have said 5,256 MWh" in run.headline
    assert tables["system"][0]["lolf_per_year"] is None
    assert "there is no frequency" in " ".join(run.notes)


def test_a_short_shape_is_not_passed_off_as_a_year():
    store_shares("day", [0.5] * 23 + [1], by=None)
    run, tables = study(twins(), load_shape="day", out="B")
    assert tables["system"][0]["eens_mwh"] == pytest.approx(0.1 * 60 * 12.5 + 0.9 * 10)
    assert "in the shape's 24 hours" in run.headline
    assert "base case already sheds 10 MW" in run.headline
    store_shares("day", [1] * 24, by=None)
    assert study(twins(), load_shape="day", out="B")[0].data_state != run.data_state
    assert run.inputs["load_shape"][0] == 0.5


def test_a_time_limit_that_is_too_short_is_said_to_be():
    run, tables = study("rts79.json", load_shape="ieee-rts", precision=0.0002, time_limit_seconds=1)
    [system] = tables["system"]
    assert system["eens_mwh"] == pytest.approx(1299.3, abs=3 * system["eens_error_mwh"])
    assert "not the 0.02% asked for" in run.headline
    assert f"most promising lines to be ranked: {len(tables['components'])} of 38" in " ".join(run.notes)
    assert "L11" in [row["component"] for row in tables["components"]]


def test_dividing_among_workers_changes_no_figure(settings, monkeypatch):
    monkeypatch.setattr(line_worth, "_SECONDS_A_GROUP", 1e-9)
    alone = study(twins())[1]
    settings.JOB_DIVIDING = True
    assert study(twins())[1] == alone


def test_progress_only_rises_and_can_stop_the_study():
    store("rts79.json")
    form, shares = AdequacyStudy.bind({"model": "m", "load_shape": "ieee-rts"}), []

    def cancel_soon(share, step=""):
        shares.append(share)
        if len(shares) == 50:
            raise SupersededError

    assert form.is_valid()
    with pytest.raises(SupersededError):
        form.run(cancel_soon)
    assert shares == sorted(shares)
    assert 0 < shares[-1] < 1


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"load_shape": "iee-rts"}, "no load shape"), ({"precision": 5}, "0.5"), ({"seed": -1}, "0")],
)
def test_bad_parameters_are_refused(parameters, message):
    with pytest.raises(ValidationError, match=message):
        study(twins(), **parameters)


def test_the_page_leaves_out_errors_too_small_to_matter():
    line = {"id": "A", "from": "S", "to": "T", "reactance_pu": 0.1, "availability": 0.99}
    store_definition(
        "m", {"sources": ["S"], "loads": ["T"], "peak_mw": {"T": 10}, "components": [line]}, by=None
    )
    run = run_here("adequacy", {"model": "m"})
    assert run.headline.startswith("About 876 MWh are not supplied")
    system = run.tables.get(name="system")
    assert [heading["label"] for heading in table_page(system).headings] == [
        "EENS",
        "LOLE",
        "LOLP",
        "Frequency",
    ]
    assert "eens_error_mwh" in system.rows()[0]
