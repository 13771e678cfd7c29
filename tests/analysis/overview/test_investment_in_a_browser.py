import pytest
from playwright.sync_api import expect

from analysis.overview.refreshing import refresh_here
from networks.models import Substation
from tests.analysis.overview.test_planning_in_a_browser import run_and_read

pytestmark = pytest.mark.slow


def test_from_the_overview_to_a_plan_that_finds_a_new_route(grid, page_as, live_server, screen):
    for name, north, east in (("Plant", 50, 10), ("Town", 50.15, 10), ("Mill", 50.05, 10.15)):
        Substation.objects.filter(name=name).update(latitude=north, longitude=east)
    refresh_here()
    page = page_as("Supervisor")
    page.goto(f"{live_server.url}/admin/")
    expect(page.locator(".actions-list li").first).to_contain_text("Build a new line from Plant to Mill")
    screen("overview with a plan")
    page.get_by_role("link", name="Plan for a budget").click()
    page.get_by_label("Budget").fill("4000000")
    page.get_by_label("Cost of a km of line").fill("200000")
    expect(run_and_read(page)).to_contain_text("Build this: New line from Plant to Mill")
    screen("investment plan")
