"""Each mistake that an operator can make, in a real browser."""

from datetime import date

from django.contrib.sessions.models import Session
from playwright.sync_api import expect

from outages import log
from outages.models import Outage
from tests.factories import at, make_line, make_outage


def save(page, button="Save", **typed):
    for name, text in typed.items():
        page.fill(f"[name={name}]", text)
    with page.expect_navigation():
        page.get_by_role("button", name=button, exact=True).click()


def refusal(page, name):
    return page.locator(f".field:has([name={name}]) .errorlist")


def test_wrong_times_are_refused_beside_the_field_and_what_was_typed_stays(visit, line):
    make_line("New line", in_service_on=date(2023, 1, 1))
    page = visit("/outages/new/")
    page.keyboard.type("new")
    page.get_by_role("option", name="New line").click()
    page.fill("[name=notes]", "Typed once")
    for start, end, field, reason in [
        ("2024-05-15 09:00", "2024-05-15 08:00", "end", "before the start"),
        ("2024-05-15 14:00", "", "start", "in the future"),
        ("2022-05-15 09:00", "", "line_text", "not in service"),
        ("2024-03-31 02:30", "", "start", "skipped"),
        ("2023-10-29 02:30", "", "start", "Which is meant"),
    ]:
        save(page, start=start, end=end)
        expect(refusal(page, field)).to_contain_text(reason)
        expect(page.locator(f"[name={field}]")).to_be_focused()
        assert [page.input_value(f"[name={name}]") for name in ("start", "notes")] == [start, "Typed once"]
    assert not Outage.objects.exists()
    page.get_by_label("The second, after the change").check()
    save(page)
    assert Outage.objects.values_list("line__name", "start").get() == ("New line", at("2023-10-29 01:30Z"))


def test_an_overlap_with_what_another_operator_has_just_saved_is_shown_and_asked_about(visit, line):
    page = visit("/")
    make_outage(line, "2024-05-15 11:00", notes="Logged at the other desk")
    save(page, "Tripped and reclosed", line_text="ns1")
    expect(page.locator("form [role=alert]")).to_contain_text("Logged at the other desk")
    save(page)
    assert Outage.objects.count() == 1
    page.keyboard.press("Space")
    save(page)
    assert Outage.objects.latest("start").is_momentary


def test_a_double_click_or_a_resent_form_makes_one_record(visit, line, clock):
    page = visit("/")
    page.keyboard.type("ns1")
    page.get_by_role("option").filter(has_text="North - South").click()
    with page.expect_request("**/outages/new/") as sent:
        page.get_by_role("button", name="Tripped and reclosed").dblclick()
    expect(page.get_by_role("status").first).to_contain_text("Logged")
    clock("2024-05-15 12:05")
    assert "already saved" in page.request.fetch(sent.value).text()
    assert Outage.objects.count() == 1


def test_the_second_editor_sees_the_first_ones_change_and_overwrites_nothing_unseen(visit, line, user_as):
    outage = make_outage(line, "2024-05-15 08:00")
    page = visit(f"/outages/{outage.pk}/edit/")
    log.correct_outage(outage, by=user_as("Supervisor"), end=at("2024-05-15 09:00"), notes="Theirs")
    save(page, notes="Mine")
    for shown in ("supervisor", "End: 2024-05-15 09:00", "Notes: Theirs"):
        expect(page.locator("form [role=alert]")).to_contain_text(shown)
    assert Outage.objects.get().notes == "Theirs"
    save(page)
    assert Outage.objects.values_list("end", "notes").get() == (at("2024-05-15 09:00"), "Mine")
    expect(page.locator("#history")).to_contain_text("Notes: Theirs → Mine")


def test_an_entry_typed_after_the_sign_in_expired_is_not_lost(visit, line):
    page = visit("/")
    Session.objects.all().delete()
    page.evaluate("htmx.trigger(document.body, 'refresh')")
    expect(page.get_by_text("You are signed out")).to_be_visible()
    page.keyboard.type("ns1")
    page.keyboard.press("Enter")
    expect(page.get_by_text("What you typed is kept")).to_be_visible()
    save(page, "Sign in", username="operator", password="secret")
    expect(page.get_by_text("This is not saved yet")).to_be_visible()
    save(page)
    assert Outage.objects.get().line == line


def test_an_entry_is_not_lost_when_someone_signed_in_from_another_tab(visit, line, live_server):
    page = visit("/outages/new/")
    Session.objects.all().delete()
    other = page.context.new_page()
    other.goto(live_server.url)
    save(other, "Sign in", username="operator", password="secret")
    save(page, notes="Still here", line_text="ns1")
    save(page)
    assert Outage.objects.get().notes == "Still here"
