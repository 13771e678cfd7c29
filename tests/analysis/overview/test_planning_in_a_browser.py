import json

import pytest
from playwright.sync_api import expect

from analysis.models import Run
from analysis.overview.refreshing import refresh_here
from analysis.runs.running import run_here
from networks.model_store import store_definition
from tests.factories import work_off

pytestmark = pytest.mark.slow


def run_and_read(page):
    page.get_by_role("button", name="Run", exact=True).click()
    page.wait_for_url("**/change/")
    work_off(Run.objects.get(status=Run.Status.QUEUED))
    page.locator(".headline").wait_for()
    return page.locator(".headline")


def test_from_the_overview_to_a_new_line_and_its_payback(grid, page_as, live_server, screen):
    refresh_here()
    page = page_as("Analyst")
    page.goto(f"{live_server.url}/admin/")
    page.get_by_role("link", name="What if we build it?").first.click()
    expect(page.get_by_label("From", exact=True)).to_have_value("Town")
    expect(run_and_read(page)).to_contain_text("A line from Town to Mill would save")

    page.goto(f"{live_server.url}/admin/")
    page.get_by_role("link", name="Try a new line").click()
    expect(page.locator("#to_node_choices option")).to_have_count(3)
    for label, typed in {
        "From": "plant",
        "To": "Plant",
        "Length (km)": "30",
        "Voltage (kV)": "110",
        "Cost of building it": "600000",
        "Price of a lost MWh": "2000",
    }.items():
        page.get_by_label(label, exact=True).fill(typed)
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator(".errorlist")).to_contain_text("two different ends")
    expect(page.get_by_label("Repair time (h)")).to_be_hidden()
    screen("new line, refused")
    page.get_by_label("To", exact=True).fill("Mill")
    expect(run_and_read(page)).to_contain_text("most at Mill")
    expect(page.locator(".headline")).to_contain_text("It would pay back in about")
    screen("new line")


def test_the_nodes_on_offer_follow_the_model(grid, page_as, live_server):
    branch = {"id": "1", "from": "<b>", "to": "Bay", "availability": 0.9}
    store_definition("a & b", {"sources": ["<b>"], "loads": ["Bay"], "components": [branch]}, by=None)
    page = page_as("Analyst")
    page.goto(f"{live_server.url}/admin/analysis/run/add/new_line/")
    page.get_by_label("Model").select_option("a & b")
    expect(page.locator("#from_node_choices option").first).to_have_attribute("value", "<b>")


def test_an_option_that_was_chosen_is_never_folded_away(grid, page_as, live_server):
    page = page_as("Analyst")
    page.goto(f"{live_server.url}/admin/analysis/run/add/new_line/?repair_hours=0")
    expect(page.get_by_label("Repair time (h)")).to_be_visible()


def test_the_register_is_copied_edited_and_compared(grid, page_as, live_server, screen):
    as_it_is = run_here("load_points", {})
    page = page_as("Analyst")
    page.goto(f"{live_server.url}/admin/")
    page.get_by_role("link", name="Network models").click()
    screen("no models")
    page.get_by_role("button", name="Copy the register").click()
    expect(page.locator(".messagelist")).to_contain_text("This is a copy of the register")
    screen("copy of the register")
    model = json.loads(page.get_by_label("Definition").input_value())
    model["components"].append({"id": "Tie", "from": "Plant", "to": "Mill", "availability": 1})
    page.get_by_label("Definition").fill(json.dumps(model))
    page.get_by_role("button", name="Save and continue editing").click()
    page.get_by_role("link", name="Lost energy").click()
    run_and_read(page)
    page.get_by_text("Compare with another run").click()
    page.get_by_role("link", name=f"#{as_it_is.pk},").click()
    mill = page.get_by_role("row").filter(has_text="Mill").filter(has_text="Energy not supplied")
    expect(mill.first).to_contain_text("-100")
    screen("copy beside the register")
