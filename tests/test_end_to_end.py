"""The main job as users do it: in a browser, on a site with real workers."""

import pytest
from playwright.sync_api import expect

from tests.site import Site


@pytest.mark.slow
def test_an_outage_logged_in_the_browser_is_in_the_result_that_a_worker_computes(page, tmp_path):
    (tmp_path / "lines.csv").write_text("line,length_km\nHill - Lake,50\nLake - Town,20\n")
    with Site(tmp_path) as site:
        site.command("import_lines", tmp_path / "lines.csv")
        site.start()
        page.goto(site.url)
        page.get_by_label("Username").fill("supervisor")
        page.get_by_label("Password").fill("secret")
        page.keyboard.press("Enter")
        page.wait_for_url(f"{site.url}/")
        page.goto(f"{site.url}/outages/new/")
        page.get_by_role("combobox", name="Line, or several lines").fill("hill")
        page.get_by_role("option", name="Hill - Lake").click()
        page.get_by_label("Tripped and reclosed at once").check()
        page.get_by_label("Notes").fill("A stork at tower 12")
        page.get_by_role("button", name="Save").click()
        expect(page.get_by_text("Logged: Hill - Lake")).to_be_visible(timeout=30_000)

        page.goto(f"{site.url}/admin/")
        page.get_by_role("link", name="Run an analysis").click()
        page.get_by_role("link", name="Outage indices").click()
        page.get_by_role("button", name="Run").click()
        row = page.locator("#table-indices tr", has_text="Hill - Lake").filter(has_text="forced")
        row.get_by_role("link", name="1", exact=True).first.click(timeout=60_000)
        expect(page.get_by_text("A stork at tower 12")).to_be_visible(timeout=30_000)
        assert site.sql("SELECT status, attempt, in_foreground FROM analysis_run") == [("done", 1, False)]
