import pytest

from networks.models import Substation

LOST = {"point": "north", "kind": "forced", "start": "2025-03-04 14:05", "load_mw": 12, "external_id": "7"}


@pytest.fixture(autouse=True)
def north(db):
    return Substation.objects.create(name="North", load_mw=20)


def test_an_interruption_is_logged_repeated_ended_corrected_and_voided(api):
    first = api.post("interruptions/", LOST)
    assert (first.status_code, first.json()["point"], first.json()["reason"]) == (201, "North", "grid")
    repeat = api.post("interruptions/", LOST | {"end": "2025-03-04 15:35"})
    assert (repeat.status_code, repeat.json()["version"]) == (200, 2)
    assert api.post("interruptions/", LOST | {"start": "2025-04-04 14:05"}).json()["code"] == "reused_id"
    assert api.post("interruptions/", LOST | {"external_id": "8"}).json()["code"] == "overlap"

    address = f"interruptions/{first.json()['id']}/"
    assert api.patch(address, {"load_mw": 9, "version": 1}).json()["code"] == "stale"
    assert api.patch(address, {"load_mw": 9, "version": 2, "why": "Metered"}).json()["load_mw"] == 9
    assert api.rows(f"{address}history/")[-1]["changes"] == {"load_mw": {"before": 12, "after": 9}}
    assert len(api.rows("interruptions/?point=North&period=2025-03&reason=grid&length=sustained")) == 1
    assert api.rows("interruptions/?cause=Lightning") == []
    api.post(f"{address}void/", {"reason": "A test"})
    assert api.rows("interruptions/") == []


@pytest.mark.parametrize(
    ("field", "value"),
    [("point", "Nroth"), ("end", "2025-03-04 14:00"), ("load_mw", -1), ("customers", 10**12), ("outage", 99)],
)
def test_bad_input_names_its_field_and_stores_nothing(api, field, value):
    assert list(api.post("interruptions/", LOST | {field: value}).json()) == [field]
    assert api.rows("interruptions/") == api.rows("delivery-points/") == []


def test_an_operator_logs_interruptions_and_only_a_supervisor_adds_feeders(api_as):
    feeder = {"name": "North 1", "substation": "North", "customers": 300}
    assert api_as("Viewer").post("interruptions/", LOST).status_code == 403
    assert api_as("Operator").post("delivery-points/", feeder).status_code == 403
    assert api_as("Supervisor").post("delivery-points/", feeder).status_code == 201
    assert api_as("Operator").post("interruptions/", LOST | {"point": "North 1"}).status_code == 201
