"""The pages that stop a stale form, and the tick that leaves scheduled work alone."""

import pytest
from django.contrib.auth.models import User
from playwright.sync_api import expect

from gridledger.api import tokens
from gridledger.models import Token
from networks.models import Line
from outages import log, plans
from outages.models import ImportBatch
from tests.factories import at, make_line, make_outage

pytestmark = pytest.mark.slow


def test_an_operator_meets_a_colleagues_changes(page_as, live_server, line, screen):
    page = page_as("Operator")
    trip = make_outage(line, "2024-05-15 08:00")
    batch = ImportBatch.objects.create(published=True)
    work = make_outage(make_line("Coast"), "2024-05-15 07:00", kind="scheduled", batch=batch)
    for day in range(10, 17):
        plans.make_plans([line], by=None, start=at(f"2024-05-{day} 14:00"), end=at(f"2024-05-{day} 16:00"))
    page.goto(live_server.url)
    screen("board with missed plans")

    page.get_by_role("link", name="Restore several").click()
    page.get_by_label("All forced outages").check()
    expect(page.locator("[name=outage]:checked")).to_have_value(str(trip.pk))
    screen("restore several")

    page.goto(f"{live_server.url}/outages/{trip.pk}/restore/")
    log.correct_outage(trip, by=None, line=make_line("East - West"))
    page.get_by_role("button", name="Confirm").click()
    expect(page.get_by_role("alert").filter(has_text="Not saved: someone")).to_contain_text("East - West")
    screen("stale restore")

    page.goto(f"{live_server.url}/outages/{work.pk}/edit/")
    screen("edit")
    ImportBatch.objects.update(published=False, undone_at=at("2024-05-15 12:00"))
    page.get_by_role("button", name="Save").click()
    expect(page.locator("main")).to_contain_text("Your change was not saved")
    screen("undone")


def test_an_administrator_sees_a_newer_save_and_a_persons_tokens(page_as, live_server, line, screen):
    page = page_as("Supervisor")
    User.objects.update(is_superuser=True)
    user = User.objects.get()
    tokens.issue(Token(user=user, name="SCADA gateway"))

    page.goto(f"{live_server.url}/admin/networks/line/{line.pk}/change/")
    Line.objects.update(length_km=51, voltage_kv=220)
    page.locator("#id_voltage_kv").fill("400")
    page.locator("[name=_save]").click()
    expect(page.locator("#id_length_km")).to_have_value("51.0")
    screen("stale line")

    for name, address in {"reset": f"/admin/auth/user/{user.pk}/password/", "password": "/password/"}.items():
        page.goto(live_server.url + address)
        expect(page.get_by_label("Keep the API tokens")).not_to_be_checked()
        expect(page.get_by_text("SCADA gateway")).to_be_visible()
        screen(name)
