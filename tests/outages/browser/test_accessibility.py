from datetime import date

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from outages import log, plans
from outages.shifts import leave_note, sign_day
from tests.factories import at, make_line, make_outage

CHECK = """async () => {
    const light = await axe.run({ resultTypes: ["violations"] });
    document.documentElement.dataset.theme = "dark";
    const runOnly = ["color-contrast", "link-in-text-block"];
    const dark = await axe.run({ runOnly, resultTypes: ["violations"] });
    return [...light.violations, ...dark.violations]
        .filter(({ impact }) => ["serious", "critical"].includes(impact))
        .flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
}"""


@pytest.mark.slow
def test_axe_finds_nothing_serious_in_light_or_dark_and_every_page_fits_a_phone(visit, line, user_as):
    user, errors, script = user_as("Operator"), {}, Axe().axe_script
    sign_day(date(2024, 5, 13), by=user), sign_day(date(2024, 5, 14), by=user)
    outage = log.correct_outage(make_outage(line, "2024-05-14 08:00"), by=user, notes="Flashover")
    make_outage(line, "2024-05-15 09:00", "2024-05-15 09:00", cause="Fire")
    make_outage(make_line("Spare"), "2024-05-14 08:00", kind="scheduled", cause="Standby")
    plans.make_plans([line], by=user, start=at("2024-05-15 08:00"))
    leave_note("Quiet night", by=user)

    def check(name):
        page.evaluate(script)
        found = page.evaluate(CHECK)
        page.set_viewport_size({"width": 360, "height": 700})
        if page.evaluate("document.documentElement.scrollWidth") > 360:
            found.append("wider than a phone")
        page.set_viewport_size({"width": 1400, "height": 900})
        if found:
            errors[name] = found

    page = visit("/", "Supervisor")
    page.keyboard.type("north")
    expect(page.get_by_role("option")).to_have_count(1)
    check("board")
    page.get_by_role("link", name="Restore North").click()
    expect(page.locator("dialog")).to_be_visible()
    check("dialog")
    page = visit("/outages/new/")
    page.fill("[name=start]", "2023-10-29 02:30")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    check("refused entry")
    for address in [
        *[
            "/days/2024-05-14/",
            "/months/2024-05/",
            "/plans/",
            "/plans/new/",
            "/plans/overruns/",
            "/outages/times/",
            "/setup/lines/",
            "/lines/",
            "/password/",
            "/nowhere/",
        ],
        *[f"/log/?line={line.pk}", f"/lines/{line.pk}/", outage.get_absolute_url()],
    ]:
        page = visit(address, "Supervisor")
        check(address)
    page.context.clear_cookies()
    page.reload()
    check("sign-in")
    assert errors == {}
