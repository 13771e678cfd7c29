from datetime import date

import pytest
from django.conf import settings
from django.utils.timezone import get_default_timezone_name

from core.models import SiteProfile
from gridledger.runtime import data_folder
from networks.models import Line, Substation
from outages.closing import close_month
from outages.models import SummaryState
from outages.statistics.summaries import aggregate
from outages.tasks import aggregate as aggregate_task
from tests.factories import make_line, make_outage

SITE = {"name": "Coast Power", "time_zone": "Asia/Tokyo", "date_order": "dmy"}


def test_the_zone_of_a_log_in_use_changes_once_its_moves_were_seen(free_zone, client_as):
    client = client_as("Supervisor")
    make_outage(make_line(), "2024-03-31 22:00", "2024-03-31 23:00")
    aggregate()
    assert "move to another month: 1" in client.post("/setup/site/", SITE | {"accept_moves": "UTC"}).text
    assert (settings.TIME_ZONE, SiteProfile.objects.count()) == ("Europe/Berlin", 0)
    client.post("/setup/site/", SITE | {"accept_moves": "Asia/Tokyo"})
    assert (get_default_timezone_name(), data_folder.time_zone()) == ("Asia/Tokyo", "Asia/Tokyo")
    assert "01/04/2024 05:00" in client.get("/log/").text
    assert "Berlin to Asia/Tokyo" in SiteProfile.history.get().history_change_reason


def test_a_request_and_a_task_take_on_the_zone_that_another_process_chose(free_zone, client_as):
    make_line()
    data_folder.remember_zone("Asia/Tokyo")
    aggregate_task()
    assert SummaryState.objects.get().time_zone == "Asia/Tokyo"
    data_folder.remember_zone("America/Lima")
    assert 'data-zone="America/Lima"' in client_as("Viewer").get("/").text


@pytest.mark.parametrize("reason", ["Months have been closed", "GRIDLEDGER_TIME_ZONE fixes it"])
def test_a_fixed_zone_says_why_and_stays(free_zone, client_as, monkeypatch, reason):
    if "closed" in reason:
        close_month(date(2024, 3, 1), by=None)
    else:
        monkeypatch.setenv("GRIDLEDGER_TIME_ZONE", "Europe/Berlin")
    client = client_as("Supervisor")
    assert reason in client.get("/setup/site/").text
    client.post("/setup/site/", SITE)
    refused = client.post("/api/v1/site/change/", {"time_zone": "Asia/Tokyo"}, "application/json")
    assert reason in refused.json()["time_zone"][0]
    assert (SiteProfile.current().name, data_folder.remembered_zone()) == ("Coast Power", "Europe/Berlin")


def test_typed_lines_are_stored_whole_or_not_at_all(client_as):
    client, typed = client_as("Supervisor"), {"from_substation_0": "Süd", "to_substation_0": "Nord"}
    for row, cell in [
        ({"name_3": "süd-nord"}, "name_3"),
        ({"from_substation_3": "nord"}, "name_3"),
        ({"from_substation_3": "Ost", "to_substation_3": "OST"}, "to_substation_3"),
        ({"name_3": "L", "voltage_kv_3": "0"}, "voltage_kv_3"),
    ]:
        assert list(client.post("/setup/lines/", typed | row).context["form"].errors) == [cell]
    assert not Substation.objects.exists()
    client.post(
        "/setup/lines/", typed | {"from_substation_1": "NORD", "to_substation_1": "Sud", "differs": "Sud"}
    )
    assert [line.name for line in Line.objects.order_by("pk")] == ["Süd - Nord", "Nord - Sud"]


def test_names_that_differ_only_by_accents_or_letter_variants_are_queried(client_as):
    make_line("Côte", ends=("هەولێر", "Nord"))
    client = client_as("Supervisor")
    typed = {"from_substation_0": "Évry", "to_substation_0": "هەولیر", "name_0": "cote"}
    typed |= {"from_substation_1": "evry", "to_substation_1": "nord"}
    page = client.post("/setup/lines/", typed)
    assert set(page.context["form"].errors) == {"to_substation_0", "name_0", "from_substation_1"}
    assert "“<bdi>evry</bdi>” is not “<bdi>Évry</bdi>”" in page.text
    assert (Line.objects.count(), Substation.objects.count()) == (1, 2)
    client.post(
        "/setup/lines/", typed | {"to_substation_0": "هەولێر", "name_0": "", "from_substation_1": "ÉVRY"}
    )
    assert (Line.objects.count(), Substation.objects.count()) == (3, 3)
    added = client.post("/admin/networks/substation/add/", {"name": "Evry", "shed_order": 0}, follow=True)
    assert "There is also “Évry”" in added.text


def test_marking_substations_leaves_alone_what_was_not_touched(client_as):
    pk = Substation.objects.create(name="Plant", load_mw=7).pk  # The load came after the page was opened.
    typed = {"row": pk, f"is_source_{pk}": "on", f"initial-is_source_{pk}": "False"}
    client_as("Supervisor").post("/setup/substations/", typed)
    assert Substation.objects.values_list("is_source", "load_mw").get() == (True, 7)


def test_the_checklist_stays_until_it_is_dismissed_and_only_for_those_who_can_act(client_as):
    make_line()
    assert "Set-up" not in client_as("Operator").get("/").text
    client = client_as("Supervisor")
    assert "2 of 4 steps done" in client.get("/").text
    client.post("/setup/dismiss/")
    assert ["steps done" in client.get(page).text for page in ("/", "/setup/")] == [False, True]
