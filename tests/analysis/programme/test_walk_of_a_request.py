"""A request through refusal, a suggested time, approval, start and overrun, as each role."""

import pytest
from playwright.sync_api import expect

from analysis.programme import verdicts
from core.models import SiteProfile
from networks.models import Substation
from outages import plans
from tests.factories import at, make_line, work_off
from tests.outages.browser.conftest import visit  # noqa: F401
from tests.outages.scene import clock  # noqa: F401


@pytest.mark.slow
def test_a_request_is_refused_moved_approved_started_and_overruns(visit, clock, screen):  # noqa: F811
    SiteProfile.objects.create(date_order="dmy")
    figures = {"failure_rate_per_year": 4, "repair_hours": 12, "rating_mw": 100}
    make_line("Town feed", ("Plant", "Town"), **figures)
    other = make_line("Second circuit", ("Plant", "Town"), **figures)
    Substation.objects.filter(name="Plant").update(is_source=True)
    Substation.objects.filter(name="Town").update(load_mw=55)
    page = visit("/programme/", "Viewer")
    screen("empty programme")
    plans.make_plans([other], by=None, start=at("2024-05-16 00:00"), end=at("2024-05-20 08:00"))

    visit("/plans/", "Supervisor")
    page.get_by_role("link", name="Approval is off").click()
    page.get_by_label("Plans need a supervisor's approval").check()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("link", name="Approval is on")).to_be_visible()

    visit("/plans/new/", "Operator")
    page.keyboard.type("town f")
    page.get_by_role("option", name="Town feed").click()
    page.get_by_label("Planned start").fill("17/05/2024 08:00")
    page.get_by_label("Planned end").fill("17/05/2024 14:00")
    page.get_by_role("button", name="Save the plan").click()
    expect(page.get_by_role("status")).to_contain_text("waiting for approval")
    expect(page.get_by_role("link", name="Approve")).to_have_count(0)

    for role in ("Viewer", "Analyst"):
        visit("/plans/requests/", role)
        expect(page.locator("#requests")).to_contain_text("Clashes with Second circuit")
        expect(page.get_by_role("link", name="Approve")).to_have_count(0)
    visit("/programme/?scale=week")
    expect(page.locator("#freshness")).to_contain_text("not been checked")
    work_off(verdicts.check_if_due())
    expect(page.locator(".programme .clash")).to_have_count(2)
    page.get_by_role("link", name="Requested").press("Enter")
    expect(page.locator("tr:target")).to_contain_text("Cuts off Town")
    screen("programme")

    visit("/plans/requests/", "Supervisor")
    expect(page.locator("#requests")).to_contain_text("Cut off")
    screen("requests")
    page.get_by_role("link", name="Refuse").click()
    page.get_by_role("button", name="Refuse it").click()
    expect(page.locator("form.action")).to_contain_text("Say why")
    page.get_by_label("Reason").fill("It cuts off the town")
    page.get_by_role("button", name="Refuse it").click()
    expect(page.locator("#requests")).to_contain_text("No request is waiting")

    visit("/plans/", "Operator")
    refused = page.locator("li", has_text="It cuts off the town")
    refused.get_by_role("link", name="Change").click()
    page.get_by_role("button", name="Suggest a time").click()
    expect(page.locator("#suggestions li").first).to_contain_text("20/05/2024 08:00")
    page.get_by_label("Hour of the start").fill("9")
    page.keyboard.press("Enter")
    expect(page.locator("#suggestions li").first).to_contain_text("20/05/2024 09:00")
    screen("suggestions")
    page.get_by_role("button", name="Take this time").first.click()
    expect(page.get_by_label("Planned end")).to_have_value("20/05/2024 15:00")
    expect(page.locator(".plan-risk")).not_to_contain_text("Cut off")
    page.get_by_role("button", name="Save the plan").click()
    expect(page.get_by_role("status")).to_contain_text("waiting for approval")

    visit("/plans/requests/", "Supervisor")
    page.get_by_role("link", name="Approve").click()
    expect(page.locator("dialog")).to_contain_text("Single line")
    page.get_by_role("button", name="Approve it").click()
    expect(page.get_by_role("status")).to_contain_text("Approved")

    address = plans.upcoming().last().get_absolute_url()
    visit(address + "start/", "Operator")
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("form.action")).to_contain_text("Say why it starts")
    clock("2024-05-20 09:10")
    visit(address + "start/", "Operator")
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("#under-way")).to_contain_text("Due back 15:00")

    clock("2024-05-20 15:40")
    visit("/programme/?scale=week", "Viewer")
    expect(page.locator("#jobs")).to_contain_text("Overdue")
    visit(address, "Viewer")
    expect(page.locator("main")).to_contain_text("Overran by 40 min")
    expect(page.locator("#history")).to_contain_text("It cuts off the town")
    screen("history of a request")
