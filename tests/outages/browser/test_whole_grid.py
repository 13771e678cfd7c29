"""Generators, teed circuits and blackouts, in a real browser."""

import pytest
from playwright.sync_api import expect

from networks.models import Substation
from outages.models import Cause, Outage
from tests.factories import make_outage


def trip(page, text):
    """Log a trip with the keys that a line's takes: some letters, and Enter twice."""
    page.locator("[role=combobox]").focus()
    page.keyboard.type(text)
    expect(page.get_by_role("option").first).to_contain_text(text, ignore_case=True)
    page.keyboard.press("Enter")
    expect(page.locator(".chip")).to_have_count(1)
    with page.expect_navigation():
        page.keyboard.press("Enter")


@pytest.mark.slow
def test_a_generator_and_a_tee_trip_with_the_keys_of_a_line(visit, line, tee, unit, screen):
    Substation.objects.filter(name="Ash").update(is_source=True)
    Substation.objects.filter(name__in=["Elm", "Oak"]).update(load_mw=20)
    page = visit("/")
    for text in ("nor", "uni", "hil"):
        trip(page, text)
    assert sorted(page.locator("#out-now .name").all_inner_texts()) == ["Hill tee", "North - South", "Unit 1"]
    expect(page.locator("#out-now")).to_contain_text("Generator · 60 MW")
    expect(page.locator("#board-figures dd").first).to_have_text("2")
    expect(page.get_by_role("region", name="Supply risk")).to_contain_text("Elm")
    assert Outage.objects.count() == 5
    screen("equipment-board")

    page.get_by_role("link", name="Restore Hill tee").click()
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("#out-now .name")).to_have_count(2)
    assert Outage.objects.filter(end=None).count() == 2


@pytest.mark.slow
def test_a_blackout_is_logged_and_restored_in_two_stages(visit, line, tee, unit, screen):
    Cause.objects.get_or_create(name="System shutdown", is_system_shutdown=True)
    make_outage(line, "2024-05-02 10:00", "2024-05-02 11:00", fault_distance_km=12, phases="A")
    page = visit("/")
    page.get_by_role("link", name="Log a blackout").click()
    page.get_by_role("button", name="Log the blackout").click()
    expect(page.locator("#out-now .name")).to_have_text(["Blackout: 2 lines, 1 generator"])
    page.get_by_role("link", name="Restore in stages").click()
    page.get_by_label("Unit 1").check()
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("#stages")).to_contain_text("1 generator")
    screen("blackout")
    page.get_by_label("What is back").select_option(label="All the rest")
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("#still-out")).to_contain_text("Everything is back")

    for name, address in [("line", f"/lines/{line.pk}/"), ("unit", f"/lines/{unit.pk}/"), ("log", "/log/")]:
        visit(address)
        screen(f"equipment-{name}")
    visit(f"/outages/{line.outages.earliest('start').pk}/edit/")
    expect(page.get_by_label("Distance to the fault")).to_be_visible()
    screen("fault-record")
