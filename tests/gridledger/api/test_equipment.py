from networks.models import Substation
from outages.models import Outage, Plan
from tests.factories import cover, make_line

TRIP = {"kind": "forced", "start": "2024-05-15 10:00"}


def test_equipment_is_added_logged_and_filtered_and_stays_out_of_the_lines_summaries(api):
    Substation.objects.create(name="Ash")
    make_line()
    cover("2024-05")
    unit = {"name": "G1", "asset_type": "generator", "from_substation": "Ash", "failure_rate_per_year": 4}
    assert "G1 has a failure rate" in api.post("lines/", unit).json()["repair_hours"][0]
    assert api.post("lines/", unit | {"repair_hours": 20}).status_code == 201
    for name in ("G1", "North - South"):
        assert api.post("outages/", TRIP | {"line": name, "phases": "A"}).status_code == 201
    for route in ("outages/?", "summaries/?period=2024-05&kind=forced&"):
        assert [row["line_name"] for row in api.rows(f"{route}asset_type=generator&asset_type=other")] == [
            "G1"
        ]
    assert {row["line_name"] for row in api.rows("summaries/?period=2024-05")} == {"North - South"}


def test_a_circuits_name_takes_all_its_sections(api):
    for end in "ABC":
        make_line(end, ends=(end, "T"), part_of="Tee")
    work = {"kind": "scheduled", "start": "2024-05-01 10:00", "end": "2024-05-01 11:00"}
    assert api.post("outages/", work | {"line": "tee"}).status_code == 201
    assert [api.post("outages/", TRIP | {"line": name}).status_code for name in ("Tee", "B")] == [201, 200]
    assert len(api.rows("outages/?line_name=Tee")) == Outage.objects.count() == 6
    assert api.post("plans/", {"line": "Tee", "start": "2024-06-01 08:00"}).json()["repeats"] == []
    assert Plan.objects.count() == 3


def test_a_patch_with_an_old_tag_is_refused(api):
    address = f"lines/{make_line().pk}/"
    read = {"If-Match": api.get(address)["ETag"]}
    changed = api.patch(address, {"length_km": 5}, headers=read)
    stale = api.patch(address, {"length_km": 6}, headers=read)
    assert (changed.status_code, stale.status_code, stale.json()["current"]["length_km"]) == (200, 409, 5)
    assert api.patch(address, {"length_km": 7}, headers={"If-Match": changed["ETag"]}).status_code == 200


def test_a_user_who_is_switched_off_and_on_in_code_gets_no_token_or_session_back(api, user_as, client_as):
    browser, user = client_as("Supervisor"), user_as("Supervisor")
    for is_active in (False, True):
        user.is_active = is_active
        user.save()
    assert (api.get("lines/").status_code, browser.get("/").status_code) == (401, 302)
