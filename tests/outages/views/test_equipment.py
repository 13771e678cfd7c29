"""Equipment and the fault record on the pages."""

import pytest

from outages.models import Cause, Outage
from outages.shifts import read_sheet, sign_day
from tests.factories import at, cover, make_outage


def test_a_generators_page_gives_its_availability_and_forced_outage_rate(operator, unit):
    cover("2024-04")
    Cause.objects.get_or_create(name="Standby", is_standby=True)
    make_outage(unit, "2024-04-02 00:00", "2024-04-03 00:00")
    make_outage(unit, "2024-04-10 00:00", "2024-04-13 00:00", kind="scheduled")
    make_outage(unit, "2024-04-20 00:00", "2024-04-26 00:00", kind="scheduled", cause="Standby")
    page = operator.get(f"/lines/{unit.pk}/?period=2024-04")
    expected = {"availability_percent": 100 * 26 / 30, "forced_outage_rate_percent": 100 * 1 / 21}
    assert page.context["record"].unit_figures == pytest.approx(expected)
    assert "100 km" not in page.text


def test_equipment_is_counted_apart_from_lines_and_can_be_filtered(operator, line, unit):
    trip, unit_trip = make_outage(line, "2024-05-15 10:00"), make_outage(unit, "2024-05-15 11:00")
    board = operator.get("/").context
    assert [board[name] for name in ("forced_count", "generator_count", "generation_out_mw")] == [1, 1, 60]
    assert operator.get("/log/?asset_type=generator&asset_type=busbar").context["rows"] == [unit_trip]
    assert operator.get("/log/?asset_type=overhead").context["rows"] == [trip]


def test_a_fault_record_shows_on_the_line_and_changes_a_signed_day(operator, line, user_as):
    outage = make_outage(line, "2024-05-14 10:00", "2024-05-14 11:00")
    day = at("2024-05-14 10:00").date()
    sign_day(day, by=user_as("Operator"))
    record = {"phases": "CA", "protection": "Zone 1", "fault_distance_km": 12.5, "auto_reclose": "failed"}
    operator.post(f"/outages/{outage.pk}/cause/", {"version": 1, **record})
    assert Outage.objects.values(*record).get() == record
    assert "left:25.00%" in operator.get(f"/lines/{line.pk}/").text
    assert "C and A" in operator.get(outage.get_absolute_url()).text
    assert read_sheet(day).state == "changed"


def test_the_admin_calls_a_generator_a_generator(client_as, unit):
    for address in (
        f"/admin/networks/line/{unit.pk}/change/",
        "/admin/networks/line/add/?asset_type=generator",
    ):
        assert client_as("Supervisor").get(address).context["title"] == "Generator"
