"""From a trip to a confirmed interruption to the month's report, in a real browser."""

import pytest
from playwright.sync_api import expect

from analysis.reports import issuing
from core.periods import parse_period
from networks.models import Substation
from outages.models import Interruption
from tests.factories import make_line, work_off
from tests.outages.browser.test_whole_grid import trip


@pytest.mark.slow
def test_a_trip_becomes_an_interruption_that_reaches_the_months_report(visit, clock, screen):
    make_line("Ash-Elm", ends=("Ash", "Elm"))
    make_line("Elm-Oak", ends=("Elm", "Oak"))
    Substation.objects.filter(name="Ash").update(is_source=True)
    Substation.objects.filter(name__in=["Elm", "Oak"]).update(load_mw=20, customers=8000)
    page = visit("/interruptions/")
    screen("supply-empty")
    page = visit("/")
    clock("2024-05-15 12:00")  # However long the pages have taken so far.
    trip(page, "ash")
    card = page.get_by_role("region", name="Without supply")
    expect(card).to_contain_text("Elm, Oak")
    screen("supply-offered")
    assert card.locator(".task > div").bounding_box()["width"] > 150

    card.get_by_role("link", name="Record the interruption").click()
    page.get_by_label("Oak: Load lost").fill("12")
    screen("supply-confirm")
    page.get_by_role("button", name="Confirm").click()
    expect(card).to_contain_text("32 MW")
    expect(card.locator(".name")).to_have_text(["Elm", "Oak"])

    clock("2024-05-15 13:30:30")
    page.get_by_role("link", name="Restore Ash-Elm").click()
    page.get_by_role("button", name="Confirm").click()
    expect(card).to_contain_text("Connected again")
    screen("supply-back")
    card.get_by_role("link", name="End the interruption").click()
    with page.expect_navigation():
        page.get_by_role("button", name="Confirm").click()
    energy_mwh = sum(each.energy_not_supplied_mwh for each in Interruption.objects.exclude(end=None))
    assert energy_mwh == pytest.approx(48, abs=0.6)

    page.get_by_role("link", name="Daily sheet").first.click()
    expect(page.locator("#interruptions tbody tr")).to_have_count(2)
    screen("supply-day")
    page.locator("#interruptions tbody a").first.click()
    screen("supply-record")
    visit("/interruptions/")
    screen("supply-list")
    visit("/interruptions/new/")
    screen("supply-entry")

    clock("2024-06-02 09:00")
    report = issuing.issue(parse_period("2024-05"), by=None)
    for run in [report.run, *report.analyses.all()]:
        work_off(run)
    visit(f"/reports/{report.pk}/")
    expect(page.locator("#interruptions")).to_contain_text("48")
    screen("supply-report")
