import json

import pytest

from analysis.models import Run
from analysis.runs.finding_plugins import plugin_names
from tests.factories import make_line, make_outage, work_off

FEEDER = {"id": "A", "from": "Plant", "to": "Town", "availability": 0.99}
DEFINITION = {"sources": ["Plant"], "loads": ["Town"], "components": [FEEDER]}


def test_a_model_is_checked_stored_listed_and_changed(api):
    path = api.post("models/", {"name": "Radial", "definition": DEFINITION})["Location"]
    assert api.patch(path, {"description": "One line"}).json()["definition"] == DEFINITION | {
        "format": 1,
        "name": "Radial",
        "description": "One line",
    }
    assert [(row["name"], row["description"]) for row in api.rows("models/")] == [("Radial", "One line")]
    for name in ("Radial", "register"):
        assert list(api.post("models/", {"name": name, "definition": DEFINITION}).json()) == ["name"]
    faulty = DEFINITION | {"components": [FEEDER | {"availability": 2}]}
    assert "availability" in api.patch(path, {"definition": faulty}).json()["definition"][0]


def test_every_analysis_is_listed_with_its_parameters(api):
    assert [row["name"] for row in api.rows("analyses/")] == plugin_names()
    given = {each["name"]: each for each in api.get("analyses/indices/").json()["parameters"]}
    assert (given["per"]["choices"], given["per"]["default"]) == (["month", "year", "total"], "year")
    assert (given["voltage"]["type"], given["voltage"]["minimum"]) == ("number", 0)
    assert (given["exclude"]["is_list"], given["sustained"]["type"]) == (True, "boolean")
    assert api.get("analyses/nothing/").status_code == 404


def test_a_run_is_started_polled_and_read_and_goes_stale(api, command):
    line = make_line()
    make_outage(line, "2025-03-04 14:00", "2025-03-04 15:00")
    path = api.post("runs/", {"analysis": "indices", "parameters": {"start": 2025, "end": 2025}})["Location"]
    early = api.get(f"{path}result/")
    assert (early.status_code, early.json()["status"]) == (409, "queued")
    work_off(Run.objects.get())
    assert (api.get(path).json()["status"], api.get(path).json()["started_by"]) == ("done", "supervisor")
    printed = json.loads(command("analyse", "indices", "start=2025", "end=2025", "--format", "json"))
    result = api.get(f"{path}result/").json()
    assert (result["tables"], result["stale"]) == (printed["tables"], False)
    make_outage(line, "2025-04-04 14:00")
    assert api.get(f"{path}result/").json()["stale"] is True
    assert api.post(f"{path}cancel/").json()["code"] == "finished"


def test_a_posted_model_can_be_analysed(api):
    twin = FEEDER | {"id": "B", "availability": 0.98}
    api.post("models/", {"name": "Twin", "definition": DEFINITION | {"components": [FEEDER, twin]}})
    body = {"analysis": "supply_reliability", "parameters": {"model": "Twin", "load": ["Town"]}}
    path = api.post("runs/", body)["Location"]
    work_off(Run.objects.get())
    (town,) = api.get(f"{path}result/").json()["tables"]["loads"]
    assert town["unreliability"] == pytest.approx(0.01 * 0.02)


def test_a_run_can_be_cancelled_twice(api):
    path = api.post("runs/", {"analysis": "indices"})["Location"]
    assert [api.post(f"{path}cancel/").json()["status"] for _ in range(2)] == ["cancelled"] * 2
    assert api.get(f"{path}result/").json()["code"] == "no_result"
    assert (len(api.rows("runs/?status=cancelled&analysis=indices")), api.rows("runs/?status=done")) == (
        1,
        [],
    )


def test_bad_parameters_are_named_and_start_nothing(api):
    assert list(api.post("runs/", {"analysis": "indexes"}).json()) == ["analysis"]
    for parameters, field in [
        ({"start": "May"}, "parameters.start"),
        ({"exclude": ["Nowhere"]}, "parameters.exclude"),
        ({"by": {"a": 1}}, "parameters.by"),
        ({"strat": "2025"}, "parameters"),
        ([], "parameters"),
    ]:
        assert list(api.post("runs/", {"analysis": "indices", "parameters": parameters}).json()) == [field]
    assert not Run.objects.exists()
