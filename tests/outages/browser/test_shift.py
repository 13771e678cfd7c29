"""A shift, in a real browser."""

from datetime import date

import pytest
from playwright.sync_api import expect

from outages.models import Month, Outage
from tests.factories import at, make_line, make_outage


def refresh(page):
    with page.expect_response("**/board/state/"):
        page.evaluate("htmx.trigger(document.body, 'refresh')")


@pytest.mark.slow
def test_a_shift_from_the_trip_to_the_close_of_the_month(visit, line, clock):
    make_line("North - East")
    page = visit("/")
    page.keyboard.type("north")
    expect(page.get_by_role("option")).to_have_count(2)
    for key in ("ArrowDown", "Enter", "Tab", "1", "1", "3", "0", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#out-now")).to_contain_text("North - South")
    expect(page.locator("#out-now")).to_contain_text("since 11:30")

    page.get_by_role("link", name="Restore").click()
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("#out-now")).to_contain_text("No line is out")

    page.get_by_role("link", name="Add cause").click()
    page.locator("dialog").get_by_label("Cause", exact=True).select_option(label="Lightning")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#events")).to_contain_text("Lightning")
    expect(page.locator("#needs-cause")).to_have_count(0)

    page.get_by_role("link", name="Leave a note").click()
    page.get_by_label("What the next shift").fill("هەورەبروسکە لە باکوور")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#board-handover")).to_contain_text("هەورەبروسکە لە باکوور")

    page.get_by_role("navigation").get_by_text("Daily sheet").click()
    page.get_by_role("button", name="Sign: the sheet is complete").click()
    expect(page.locator("#signature")).to_contain_text("Signed by operator")

    clock("2024-06-01 08:00")
    page = visit("/months/2024-05/", "Supervisor")
    expect(page.locator(".day-signed")).to_contain_text("1 forced")
    page.get_by_role("link", name="Close the month").click()
    expect(page.locator("dialog")).to_contain_text("30 things are still unfinished")
    page.get_by_role("button", name="Close it").click()
    page.get_by_role("link", name="Reopen the month").click()
    assert Month.objects.get(closed=True).first_day == date(2024, 5, 1)
    page.get_by_label("Reason").fill("A trip was missed")
    page.get_by_role("button", name="Reopen it").click()
    expect(page.locator("#history")).to_contain_text("A trip was missed")


def test_several_lines_trip_and_reclose_in_one_action_a_few_minutes_ago(visit, line):
    make_line("East - West"), make_line("Wrong one")
    page = visit("/")
    for text in ("هەولێر", "west", "wrong"):
        page.keyboard.type(text)
        page.keyboard.press("Enter")
        expect(page.get_by_role("combobox")).to_have_value("")
    page.keyboard.press("Backspace")
    page.fill("[name=start]", "2024-03-31 03:02")
    page.get_by_role("button", name="−5").click()
    expect(page.locator("[name=start]")).to_have_value("2024-03-31 01:57")  # Back over the skipped hour
    page.get_by_role("button", name="Tripped and reclosed").click()
    expect(page.get_by_role("status").first).to_contain_text(
        "North - South; East - West tripped and reclosed"
    )
    assert set(Outage.objects.values_list("start", "end")) == {(at("2024-03-31 01:57"),) * 2}


def test_the_board_refreshes_around_the_typing_and_says_when_it_cannot(visit, line, page):
    make_outage(make_line("Spare"), "2024-05-01 08:00", kind="scheduled", cause="Standby")
    page.clock.install()
    visit("/")
    page.get_by_text("1 line on standby").click()
    page.fill("[name=start]", "11:")
    make_outage(line, "2024-05-15 08:00")
    page.clock.fast_forward(10_000)
    expect(page.locator("#out-now")).to_contain_text("North - South")
    page.keyboard.type("45")
    expect(page.locator("[name=start]")).to_have_value("11:45")
    expect(page.locator("#standby .name")).to_be_visible()

    page.context.set_offline(True)
    page.clock.fast_forward(10_000)
    expect(page.get_by_text("No contact with the server")).to_be_visible()
    page.context.set_offline(False)
    page.route("**/board/state/", lambda route: route.fulfill(status=503), times=1)
    refresh(page)
    expect(page.get_by_text("The server reports an error")).to_be_visible()
    page.get_by_role("link", name="Restore North").focus()
    refresh(page)
    expect(page.locator("#trouble")).to_be_hidden()
    expect(page.get_by_role("link", name="Restore North")).to_be_focused()

    page.get_by_role("link", name="Full entry").click()
    expect(page.locator("form.action [name=start]")).to_have_value("11:45")


def test_a_search_goes_on_by_itself_until_it_has_read_the_whole_log(visit, line, monkeypatch):
    monkeypatch.setattr("outages.views.searching.STRETCH_ROWS", 1)
    for day in range(1, 7):
        make_outage(line, *[f"2024-05-0{day} 08:00"] * 2, notes="kite" if day == 1 else "")
    page = visit("/log/")
    page.get_by_role("searchbox").fill("Kite")
    page.keyboard.press("Enter")
    page.wait_for_url("**/log/?q=Kite")
    expect(page.get_by_text("That is all")).to_be_visible()
    expect(page.locator("tr.outage")).to_contain_text(["2024-05-01"])
