import pytest
from playwright.sync_api import expect

from networks.models import Substation
from tests.factories import make_line, make_outage

SLOW = {"timeout": 20_000}


@pytest.fixture
def circuits(db):
    lines = [make_line(f"Plant - Town {number}", ["Plant", "Town"]) for number in (1, 2)]
    Substation.objects.filter(name="Plant").update(is_source=True)
    Substation.objects.filter(name="Town").update(load_mw=40)
    return lines


def test_a_trip_on_one_circuit_shows_the_substation_hanging_on_the_other(circuits, page_as, live_server):
    page = page_as("Operator")
    page.goto(live_server.url)
    panel = page.get_by_role("region", name="Supply risk")
    expect(panel).to_contain_text("Normal", **SLOW)
    page.get_by_role("combobox").fill("Town 1")
    page.get_by_role("option", name="Plant - Town 1").click()
    page.get_by_role("button", name="Tripped", exact=True).click()
    expect(panel).to_contain_text("Town hangs on Plant - Town 2", **SLOW)
    expect(panel.locator("svg .branch.critical title")).to_have_text("Plant - Town 2")


def test_the_plan_form_warns_that_work_on_the_other_circuit_cuts_it_off(circuits, page_as, live_server):
    make_outage(circuits[0], "2024-05-01 08:00")
    page = page_as("Operator")
    page.goto(f"{live_server.url}/plans/new/")
    page.locator("[name=start]").fill("2035-05-01 08:00")
    page.locator("input[role=combobox]").fill("Town 2")
    page.get_by_role("option", name="Plant - Town 2").click()
    expect(page.locator(".plan-risk")).to_contain_text("Cut off Town (40 MW)", **SLOW)


def test_the_plan_form_warns_of_a_line_whose_name_was_only_pasted(circuits, page_as, live_server):
    page = page_as("Operator")
    page.goto(f"{live_server.url}/plans/new/")
    page.locator("[name=start]").fill("2035-05-01 08:00")
    page.locator("input[role=combobox]").fill("Plant - Town 2")
    page.locator("[name=end]").focus()
    expect(page.locator(".plan-risk")).to_contain_text("Town hangs on Plant - Town 1", **SLOW)
