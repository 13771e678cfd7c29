"""A writer that stalls holds up no reader, and costs no one what they typed."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from html import unescape

import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError
from django.db import Error, OperationalError, connection, connections, transaction
from django.http import HttpResponse

from core import db
from gridledger.api import tokens
from gridledger.models import Token
from gridledger.runtime import busy_database
from gridledger.runtime.web_server import THREADS
from networks.models import Line
from outages.models import Outage
from tests.factories import make_line
from tests.site import wait_for

pytestmark = pytest.mark.django_db(transaction=True)
BACKEND = "django.contrib.auth.backends.ModelBackend"


@contextmanager
def stalled(hold=db.writing):
    """Another connection takes a lock and falls silent."""
    held, released = threading.Event(), threading.Event()

    def stall():
        with suppress(Error), hold():
            held.set()
            released.wait(60)
        connections.close_all()

    with ThreadPoolExecutor(1) as thread:
        thread.submit(stall)
        assert held.wait(30)
        try:
            yield
        finally:
            released.set()


@contextmanager
def holding_rows():
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("UPDATE django_session SET session_data = session_data")
        Token.objects.update(name="held")
        yield


def test_an_entry_comes_back_with_its_input_and_is_then_stored_once(client_as):
    client = client_as("Operator")
    entry = {"line": make_line().pk, "start": "2024-05-01 10:00", "notes": "Tower 12", "token": "a"}
    with stalled(), db.waiting_at_most(0.1):
        page = client.post("/outages/new/", entry)
    assert page.status_code == 503
    assert "is busy" in page.text
    assert "Tower 12</textarea>" in page.text
    assert not Outage.objects.exists()
    assert client.post("/outages/new/", entry).status_code == 302
    assert Outage.objects.get().notes == "Tower 12"


def test_an_admin_form_can_be_sent_again_from_the_message(client):
    client.force_login(User.objects.create_superuser("admin"), BACKEND)
    typed = {"name": 'A "<b>" & B', "password1": "not to be shown"}
    with stalled(), db.waiting_at_most(0.1):
        page = client.post("/admin/networks/substation/add/", typed)
    assert (page.status_code, "is busy" in page.text, "not to be shown" in page.text) == (503, True, False)
    kept = re.findall(r'type="hidden" name="(.*?)" value="(.*?)"', page.text)
    assert {name: unescape(value) for name, value in kept} == {"name": typed["name"]}


def test_the_api_and_commands_say_that_the_database_is_busy(client_as, command):
    client, entry = (
        client_as("Operator"),
        {"line": make_line().pk, "kind": "forced", "start": "2024-05-01T10:00"},
    )
    with stalled(), db.waiting_at_most(0.1):
        answer = client.post("/api/v1/outages/", entry, content_type="application/json")
        with pytest.raises(CommandError, match="is busy"):
            command("aggregate", "--rebuild")
    assert (answer.status_code, answer.json()["code"], answer["Retry-After"]) == (503, "busy", "5")


def test_reading_waits_neither_to_renew_a_session_nor_to_note_a_token(client_as, user_as):
    client = client_as("Viewer")
    bearer = {"Authorization": f"Bearer {tokens.issue(Token(user=user_as('Viewer'), name='gateway'))}"}
    # A read that waited would outlast the holder, and then write.
    with stalled(holding_rows), db.waiting_at_most(120):
        assert client.get("/").status_code == 200
        assert client.get("/api/v1/lines/", headers=bearer).status_code == 200
    assert Token.objects.get().last_used_on is None
    assert "renewed_s" not in client.session


def test_every_connection_has_a_limit_to_its_waits(monkeypatch):
    monkeypatch.setattr(db, "WAIT_SECONDS", 0.1)
    with stalled():
        connection.close()
        with pytest.raises(OperationalError) as refusal:
            make_line()
        connection.close()
    assert db.is_busy(refusal.value)


def test_half_of_the_threads_stay_free_however_many_entries_wait(rf, monkeypatch):
    def enter(request):
        with suppress(OperationalError), db.writing():
            return HttpResponse()
        return HttpResponse(status=503)

    def send():
        with db.waiting_at_most(60):
            status = queue(rf.post("/")).status_code
        connections.close_all()
        return status

    monkeypatch.setattr(busy_database, "_QUEUE_SECONDS", 0.1)
    queue = busy_database.WritingQueue(enter)
    with ThreadPoolExecutor(THREADS) as server, stalled():
        entries = [server.submit(send) for _ in range(20)]
        wait_for(lambda: sum(entry.done() for entry in entries) == 20 - THREADS // 2)
    assert sorted(entry.result() for entry in entries) == [200] * 4 + [503] * 16


@contextmanager
def copying():
    with (
        db.writing(),
        connection.cursor() as cursor,
        connection.wrap_database_errors,
        cursor.copy("COPY core_beacon FROM STDIN"),
    ):
        yield


@pytest.mark.skipif(connection.vendor != "postgresql", reason="SQLite has no server that could end it")
@pytest.mark.parametrize("hold", [db.writing, copying])
def test_a_holder_that_never_lets_go_loses_the_lock(hold, monkeypatch):
    def enter():
        with suppress(OperationalError), db.waiting_at_most(0.1):
            return make_line()

    connection.ensure_connection()
    monkeypatch.setattr(db, "STALLED_SECONDS", 0.5)
    with stalled(hold):
        wait_for(enter, seconds=20)
    assert Line.objects.count() == 1


@pytest.mark.parametrize("write", [db.writing()(lambda: None), lambda: Token.objects.update(name="a")])
def test_a_long_wait_for_sqlite_asks_as_often_at_its_end_as_at_its_start(write, monkeypatch):
    if connection.vendor != "sqlite":
        pytest.skip("PostgreSQL queues its writers itself")
    pauses = []

    def pause(seconds):
        if len(pauses) == 50:
            raise TimeoutError
        pauses.append(seconds)

    with stalled(), monkeypatch.context() as patched:
        patched.setattr(db.time, "sleep", pause)
        with pytest.raises(TimeoutError):
            write()
    assert len(set(pauses)) == 1
    assert make_line().pk
