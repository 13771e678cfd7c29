import pytest
from playwright.sync_api import expect

from outages import log
from outages.models import ImportBatch, Outage
from tests.factories import at, work_off
from tests.outages.importing.browser.wizard import IMPORTS
from tests.outages.importing.versions.test_of_outages import days, trip


@pytest.mark.slow
def test_one_button_applies_the_difference_that_the_page_shows(
    page_as, live_server, line, load, tmp_path, screen
):
    load(trip(3), trip(4), trip(5), trip(6), trip(7))
    log.correct_outage(Outage.objects.latest("start"), by=None, end=at("2024-01-07 09:30"))
    rows = [trip(3), trip(4, end="11:00"), trip(6, kind="scheduled"), trip(7), trip(20, start="07:15")]
    (tmp_path / "next.csv").write_text("\n".join(["line,kind,start,end", *rows]))
    page = page_as("Supervisor")

    def press(name):
        page.get_by_role("button", name=name, exact=True).click()
        expect(page.get_by_role("status")).to_contain_text("Waiting for a worker")
        work_off(ImportBatch.objects.latest("pk"))
        expect(page.get_by_role("progressbar")).to_have_count(0)

    page.goto(f"{live_server.url}{IMPORTS}add/")
    page.get_by_label("File", exact=True).set_input_files(tmp_path / "next.csv")
    press("Upload")
    expect(page.locator(".corrected del")).to_have_text(["2024-01-04 09:00", "forced"])
    expect(page.locator(".corrected ins")).to_have_text(["2024-01-04 11:00", "scheduled"])
    expect(page.locator("#difference .gone li")).to_contain_text("2024-01-05 08:00")
    expect(page.locator("#difference .conflicts li")).to_contain_text("A person has entered or edited it.")
    expect(page.locator("#afterwards tbody tr").first.locator("td")).to_have_text(["5", "4", "6"])
    screen("version")
    press("Apply the new version")
    assert days() == [3, 4, 6, 7, 20]
    expect(page.locator("#afterwards tbody tr").first.locator("td")).to_have_text(["5", "4"])
