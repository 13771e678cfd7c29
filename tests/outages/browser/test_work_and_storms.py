"""Planned work and a storm night, wide and on a phone."""

import pytest
from playwright.sync_api import expect

from core.models import SiteProfile
from networks.models import Substation
from outages.models import Outage, Plan
from tests.factories import at, make_line, make_outage


@pytest.mark.slow
def test_work_from_its_plan_to_the_report_of_its_overrun(visit, clock, screen):
    SiteProfile.objects.create(date_order="dmy")
    make_line("Nord - Süd 1", ends=("Nord", "Süd"))
    twin = make_line("Twin", ends=("Nord", "Süd"))
    Substation.objects.filter(name="Nord").update(is_source=True)
    page = visit("/plans/new/")
    page.keyboard.type("sud")
    page.get_by_role("option", name="Süd").click()
    page.get_by_label("Planned start").fill("15.5.24 12:00")
    page.get_by_role("button", name="+1 h").last.click()
    expect(page.get_by_label("Planned end")).to_have_value("15/05/2024 13:00")
    page.get_by_label("Pick from a calendar").nth(1).fill("2024-05-15T14:00")
    page.get_by_label("Repeat", exact=True).select_option("weekly")
    page.get_by_label("Pick from a calendar").last.fill("2024-05-29")
    expect(page.get_by_label("Last day")).to_have_value("29/05/2024")
    expect(page.locator(".plan-risk")).to_contain_text("Single line")
    screen("plan")
    page.get_by_role("button", name="Save the plan").click()
    expect(page.locator(".work-risk")).to_contain_text(["Single line"] * 3)
    screen("plans")

    make_outage(twin, "2024-05-15 11:50")  # After the list was drawn
    page.get_by_role("link", name="Start").first.click()
    expect(page.locator("dialog")).to_contain_text("Cut off")
    screen("start")
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("#under-way")).to_contain_text("Due back 14:00")

    clock("2024-05-15 14:30")
    visit("/")
    expect(page.locator("#out-now")).to_contain_text("Overdue by 30 min")
    screen("overdue")
    page.get_by_role("link", name="Extend").click()
    page.get_by_label("Due back at").fill("1600")
    page.get_by_label("Reason").fill("The crane came late")
    screen("extend")
    page.get_by_role("button", name="Extend it").click()
    expect(page.locator("#out-now")).to_contain_text("Due back 16:00 (extended from 14:00)")
    page.get_by_role("link", name="Restore Nord").click()
    page.get_by_label("Back in service").fill("14:25")
    page.get_by_role("button", name="Confirm").click()
    expect(page.get_by_role("status")).to_contain_text("restored")

    visit("/plans/overruns/")
    expect(page.locator("tbody tr")).to_contain_text(["Overran by 25 min"])
    expect(page.locator("tbody")).to_contain_text("The crane came late")
    screen("overruns")
    page.get_by_role("link", name="Nord - Süd 1").click()
    expect(page.locator("#history")).to_contain_text("The crane came late")
    screen("plan record")
    page.get_by_role("link", name="Copy").click()
    page.get_by_role("button", name="Save the plan").click()
    expect(page.get_by_role("status")).to_contain_text("16/05/2024 12:00")
    assert Plan.objects.latest("pk").end == at("2024-05-16 14:00")


@pytest.mark.slow
def test_a_storm_is_restored_explained_and_put_right_in_three_steps(visit, screen):
    trips = [make_outage(make_line(f"Line {number}"), f"2024-05-15 03:{number}0") for number in range(4)]
    page = visit("/")
    page.get_by_role("link", name="Restore several").click()
    page.get_by_label("All 4").check()
    page.locator("dialog").get_by_label("Line 3").uncheck()
    page.get_by_label("Back in service").fill("05:00")
    screen("restore several")
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("#out-now li")).to_contain_text(["Line 3"])

    page.locator("#out-now .name").click()
    screen("outage")
    page.get_by_role("link", name="Set the event's cause").click()
    page.locator("dialog").get_by_label("Cause", exact=True).select_option(label="Lightning")
    screen("cause")
    page.get_by_role("button", name="Save for all").click()
    expect(page.locator("#history")).to_contain_text("Lightning")

    visit("/log/")
    for trip in trips[:2]:
        page.get_by_label(str(trip)).check()
    screen("log")
    page.get_by_role("button", name="Correct the times").click()
    page.get_by_label("Or move").fill("-60")
    screen("times")
    page.get_by_role("button", name="Save for all").click()
    expect(page.get_by_role("status")).to_contain_text("2 outages are changed")
    assert list(
        Outage.objects.filter(cause__name="Lightning").order_by("pk").values_list("end", flat=True)
    ) == [*[at("2024-05-15 04:00"), at("2024-05-15 04:00"), at("2024-05-15 05:00"), None]]
