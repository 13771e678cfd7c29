"""The first day, in a real browser."""

import pytest
from playwright.sync_api import expect

from networks.models import Substation


@pytest.mark.slow
def test_from_an_empty_site_to_the_first_trip(free_zone, admin_user, page, live_server, screen):
    def sign_in(name, password):
        page.context.clear_cookies()
        page.goto(live_server.url)
        page.get_by_label("Username").fill(name)
        page.get_by_label("Password").fill(password)
        page.get_by_text("Forgotten your password?").click()
        expect(page.get_by_text("changepassword")).to_be_visible()
        screen("sign-in")
        page.get_by_role("button", name="Sign in").click()

    sign_in("admin", "password")
    expect(page.locator("#checklist")).to_contain_text("0 of 4 steps done")
    screen("empty board")
    page.get_by_role("link", name="Name, time zone and dates").click()
    page.get_by_label("Name of the utility").fill("Coast Power")
    page.get_by_label("Time zone").select_option("Asia/Baghdad")
    page.get_by_label("Day first").check()
    screen("site")
    page.get_by_role("button", name="Save and go on").click()
    expect(page.get_by_role("status")).to_contain_text("in Asia/Baghdad")

    for label, text in {"From, 1": "Plant", "To, 1": "Süd", "Voltage (kV), 1": "132"}.items():
        page.get_by_label(label, exact=True).fill(text)
    page.get_by_role("button", name="Add these lines").click()
    expect(page.locator("#register")).to_contain_text("Plant - Süd")
    screen("lines")
    page.get_by_role("link", name="Next step").click()
    page.get_by_label("Source, Plant").check()
    page.get_by_label("Load (MW), Süd").fill("12.5")
    screen("substations")
    page.get_by_role("button", name="Save and go on").click()

    page.get_by_label("Username").fill("night")
    page.get_by_label("Operator").check()
    for label in ("Password", "Password confirmation"):
        page.get_by_label(label, exact=True).fill("a long night shift")
    page.get_by_role("button", name="Add this person").click()
    expect(page.locator("#people")).to_contain_text("night")
    screen("people")
    page.get_by_role("link", name="Finish").click()
    expect(page.locator("#checklist")).to_contain_text("4 of 4 steps done")
    screen("done")
    page.get_by_role("link", name="Go to the board").click()
    expect(page.locator("#out-now")).to_be_visible()
    expect(page.locator("#checklist")).to_have_count(0)
    assert Substation.objects.get(name="Süd").load_mw == 12.5

    sign_in("night", "a long night shift")
    page.get_by_role("combobox").fill("sud")
    page.get_by_label("Start").fill("3/4/2024 14:05")
    page.get_by_role("button", name="Tripped", exact=True).click()
    expect(page.get_by_role("status")).to_contain_text(
        ["Plant - Süd tripped at 3 Apr 2024 14:05", "Not counted yet"]
    )
    expect(page.locator(".supply-risk").first).to_contain_text("Cut off")
