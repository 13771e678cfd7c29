from datetime import timedelta

import pytest
from django.db import OperationalError, connection
from django.test import Client
from django.utils import timezone

from core.models import Heartbeat


@pytest.fixture
def alive(db):
    for name in ("worker jobs", "worker upkeep", "scheduler", "aggregation"):
        Heartbeat.record(name)


def test_anyone_can_ask_whether_the_site_is_healthy(client, alive):
    answer = client.get("/healthz")
    assert (answer.status_code, answer.json()["healthy"], answer.json()["last_backup"]) == (200, True, None)
    assert answer.json()["last_aggregation"].startswith(f"{Heartbeat.last_at('aggregation'):%Y-%m-%dT%H:%M}")


@pytest.mark.parametrize(
    ("heartbeat", "part"),
    [("worker jobs", "workers"), ("worker upkeep", "workers"), ("scheduler", "scheduler")],
)
def test_a_silent_process_is_named(client, alive, heartbeat, part):
    Heartbeat.objects.filter(name=heartbeat).update(beat_at=timezone.now() - timedelta(minutes=1))
    answer = client.get("/healthz")
    assert answer.status_code == 503
    assert {name for name, value in answer.json().items() if value is False} == {"healthy", part}


def test_a_database_that_is_down_is_reported_without_details(client, client_as, alive):
    def refuse(*query):
        raise OperationalError("no route to db.internal")

    client_as("Operator")
    client.raise_request_exception = False
    with connection.execute_wrapper(refuse):
        health, page = Client().get("/healthz"), client.get("/admin/")
    assert (health.status_code, health.json()["database"], page.status_code) == (503, False, 503)
    assert "The database does not answer" in page.text
    assert "db.internal" not in health.text + page.text


def test_the_page_is_for_those_who_use_the_admin_and_warns_of_a_missing_backup(client_as, alive):
    assert client_as("Operator").get("/admin/health/").status_code == 302
    page = client_as("Supervisor").get("/admin/health/").text
    assert page.count("Needs attention") == 1
    assert "None in the last day" in page


def test_a_sign_of_life_from_before_the_clock_was_set_back_counts_for_nothing(client, alive):
    Heartbeat.objects.filter(name="scheduler").update(beat_at=timezone.now() + timedelta(hours=1))
    answer = client.get("/healthz")
    assert (answer.status_code, answer.json()["scheduler"]) == (503, False)


def test_living_processes_that_get_no_upkeep_done_are_not_healthy(client, alive):
    Heartbeat.objects.create(name="sweep", beat_at=timezone.now() - timedelta(minutes=2))
    answer = client.get("/healthz")
    assert {name for name, value in answer.json().items() if value is False} == {"healthy", "upkeep"}


def test_the_web_process_answers_for_itself_without_a_database(client):
    answer = client.get("/healthz?only=web")
    assert (answer.status_code, answer.json()) == (200, {"healthy": True})
