from playwright.sync_api import expect

from tests.factories import make_line, make_outage


def test_the_log_says_still_out_once_at_any_width(clock, page_as, live_server, screen):
    make_outage(make_line(), "2024-05-15 08:00")
    page = page_as("Operator")
    page.goto(f"{live_server.url}/log/")
    expect(page.locator("tr.outage").get_by_text("still out").filter(visible=True)).to_have_count(1)
    screen("log")
