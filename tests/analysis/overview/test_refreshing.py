from datetime import timedelta

import pytest
from django.db.models import F
from django.utils import timezone

from analysis.models import Overview, Run
from analysis.overview import refreshing
from analysis.overview.refreshing import refresh_here, refresh_if_due
from tests.factories import cover, make_line, make_outage, work_off

pytestmark = pytest.mark.django_db


def let_pass(**time):
    Overview.objects.update(**{name: F(name) - timedelta(**time) for name in ("started_at", "finished_at")})


def test_the_schedule_waits_longer_after_entries_than_after_a_change_to_history():
    assert refresh_if_due() is None
    line = make_line()
    cover("2024")
    first = refresh_if_due()
    assert refresh_if_due() is None
    work_off(first)
    let_pass(days=2)
    assert refresh_if_due() is None

    make_outage(line, "2024-05-01 08:00", "2024-05-01 09:00")
    work_off(refresh_if_due())
    make_outage(line, timezone.now().replace(microsecond=0))
    let_pass(hours=5)
    assert refresh_if_due() is None
    let_pass(hours=1)
    work_off(refresh_if_due())

    make_line("Another")
    assert refresh_if_due() is None
    let_pass(minutes=10)
    assert refresh_if_due()


def test_studies_are_reused_unlisted_and_dropped_with_their_editions(monkeypatch, client_as):
    monkeypatch.setattr(refreshing, "EDITIONS_KEPT", 1)
    line = make_line()
    cover("2024")
    make_outage(line, "2024-05-01 08:00", "2024-05-01 09:00")
    own = Run.objects.create(plugin="indices", title="Mine")
    before = refresh_here()
    assert refresh_here() == before
    make_outage(line, timezone.now().replace(microsecond=0))
    after = refresh_here()
    assert after.content["studies"]["year_on_year"] == before.content["studies"]["year_on_year"]
    assert after.content["studies"]["weak_lines"] != before.content["studies"]["weak_lines"]
    assert list(Overview.objects.all()) == [after]
    assert set(Run.objects.all()) == {own, *after.studies.all()}
    client = client_as("Analyst")
    assert list(client.get("/admin/analysis/run/").context["cl"].result_list) == [own]
    assert [run["id"] for run in client.get("/api/v1/runs/").json()["results"]] == [own.pk]
    assert client.get(after.content["studies"]["weak_lines"]).status_code == 200


def test_a_failed_refresh_leaves_the_last_edition_and_says_so(client_as):
    make_line()
    refresh_here()
    Overview.objects.create(status="failed", error="The disk is full.", finished_at=timezone.now())
    page = client_as("Analyst").get("/admin/").text
    assert "As of" in page
    assert "The disk is full." in page
    assert refresh_if_due() is None
    let_pass(hours=6)
    assert refresh_if_due()


def test_only_those_who_may_run_analyses_refresh(client_as):
    client_as("Operator").post("/admin/overview/refresh/")
    assert not Overview.objects.exists()
    for _twice in range(2):
        client_as("Analyst").post("/admin/overview/refresh/")
    assert Overview.objects.get().started_by.username == "analyst"
