import pytest
from playwright.sync_api import expect

from analysis.models import Overview
from tests.factories import work_off


@pytest.mark.slow
def test_from_the_overview_to_the_line_to_build(grid, page_as, live_server, screen):
    page = page_as("Supervisor")
    page.goto(f"{live_server.url}/admin/")
    expect(page.locator("#checklist")).to_be_visible()
    screen("overview, not yet made")
    page.get_by_role("button", name="Refresh now").click()
    expect(page.locator(".as-of")).to_contain_text("Refreshing")
    work_off(Overview.objects.get())

    first = page.get_by_role("region", name="Most worth doing").get_by_role("listitem").first
    expect(first).to_contain_text("Build a second circuit beside Spur", timeout=20_000)
    expect(page.get_by_role("region", name="2024 against 2023")).to_contain_text("Within chance")
    expect(page.get_by_role("region", name="Substations most at risk")).to_contain_text("Mill")
    screen("overview")
    first.get_by_role("link", name="The study").click()
    expect(page.locator(".headline")).to_contain_text("starting with: Second circuit beside Spur")
    page.go_back()
    page.get_by_role("link", name="Give their ratings").click()
    expect(page.locator("#result_list")).to_contain_text("Spur")
    page.go_back()
    page.get_by_role("link", name="All records").click()
    expect(page.locator("#records").get_by_role("link", name="Substations")).to_be_visible()
    page.get_by_role("link", name="Run an analysis").click()
    expect(page.get_by_role("heading", name="What should we build or fix next?")).to_be_visible()
    screen("analyses by question")
