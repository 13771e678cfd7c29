import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from django.db import connections, transaction
from waitress.adjustments import Adjustments
from waitress.parser import HTTPRequestParser

from gridledger.runtime import right_of_way
from networks.models import Line

pytestmark = pytest.mark.django_db(transaction=True)


def test_entries_pass_waiting_pages_but_not_each_other():
    dispatcher = right_of_way.EntriesFirst()
    for name in ("GET /a", "POST /b", "nonsense", "PATCH /c", "HEAD /d"):
        request = HTTPRequestParser(Adjustments())
        request.received(f"{name} HTTP/1.1\r\n\r\n".encode())
        dispatcher.add_task(SimpleNamespace(requests=[request], name=name))
    assert [each.name for each in dispatcher.queue] == [
        "POST /b",
        "PATCH /c",
        "GET /a",
        "nonsense",
        "HEAD /d",
    ]


@contextmanager
def site_with_an_entry(rf):
    """The entry is under way until the block ends, and then fails."""
    begun, released = threading.Event(), threading.Event()

    def view(request):
        if request.method == "GET":
            return Line.objects.count()
        begun.set()
        released.wait(30)
        raise ValueError

    site = right_of_way.GivingWay(view)
    with ThreadPoolExecutor(1) as thread:
        entry = thread.submit(site, rf.post("/"))
        assert begun.wait(30)
        try:
            yield site
            assert not entry.done()
        finally:
            released.set()


def test_a_page_waits_until_the_entry_has_ended(rf, monkeypatch):
    monkeypatch.setattr(right_of_way, "_PATIENCE_SECONDS", 60)
    with ThreadPoolExecutor(1) as thread:
        with site_with_an_entry(rf) as site:
            page = thread.submit(site, rf.get("/"))
            thread.submit(connections.close_all)
            assert wait([page], 0.3).not_done
        assert page.result(30) == 0


def test_a_page_does_not_wait_for_ever(rf):
    with site_with_an_entry(rf) as site:
        assert site(rf.get("/")) == 0


def test_a_page_that_may_hold_the_lock_does_not_wait(rf, monkeypatch):
    monkeypatch.setattr(right_of_way, "_PATIENCE_SECONDS", 60)
    with transaction.atomic(), site_with_an_entry(rf) as site:
        assert site(rf.get("/")) == 0
