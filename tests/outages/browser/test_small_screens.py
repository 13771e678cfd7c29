from playwright.sync_api import expect

from tests.factories import make_line, make_outage


def test_the_log_says_still_out_once_at_any_width(clock, page_as, live_server, screen):
    make_outage(make_line(), "2024-05-15 08:00")
    page = page_as("Operator")
    page.goto(f"{live_server.url}/log/")
    expect(page.locator("tr.outage").get_by_text("still out").filter(visible=True)).to_have_count(1)
    screen("log")


def test_the_plan_form_fits_at_any_width(clock, page_as, live_server, screen):
    make_line()
    page = page_as("Operator")
    page.goto(f"{live_server.url}/plans/new/")
    expect(page.get_by_text("they are one job")).to_be_visible()
    screen("plan-form")
