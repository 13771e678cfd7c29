"""Entries go before pages, so that a trip is logged at once however many people are reading."""

import threading
import time
from collections.abc import Callable
from typing import Any

from django.db import connection
from django.http import HttpRequest, HttpResponse
from waitress.task import ThreadedTaskDispatcher

READING = ("GET", "HEAD", "OPTIONS")
# The most that one page loses by giving way.
_PATIENCE_SECONDS = 0.3


def _writes(channel: Any) -> bool:
    """Say whether a connection's next request is an entry. It may have none, or one that was not parsed."""
    return any(getattr(each, "command", "GET") not in READING for each in channel.requests[:1])


class EntriesFirst(ThreadedTaskDispatcher):
    """Waitress's queue for its threads, in which an entry passes all waiting pages."""

    def add_task(self, task: Any) -> None:
        with self.lock:
            entries = sum(map(_writes, self.queue))
            self.queue.insert(entries if _writes(task) else len(self.queue), task)
            self.queue_cv.notify()


class GivingWay:
    """Middleware that pauses pages at their next query while an entry is under way.

    Python runs one thread at a time, so beside seven pages an entry would take eight times as long.
    """

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response
        self._entries, self._changed = 0, threading.Condition()

    def _count(self, change: int) -> None:
        with self._changed:
            self._entries += change
            self._changed.notify_all()

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if request.method in READING:
            return self._read(request)
        self._count(1)
        try:
            return self.get_response(request)
        finally:
            self._count(-1)

    def _read(self, request: HttpRequest) -> HttpResponse:
        patience_s = _PATIENCE_SECONDS

        def give_way(execute: Callable[..., Any], *arguments: Any) -> Any:
            nonlocal patience_s
            if self._entries and not connection.in_atomic_block:  # Else it may hold the lock.
                began = time.monotonic()
                with self._changed:
                    self._changed.wait_for(lambda: not self._entries, max(patience_s, 0))
                patience_s -= time.monotonic() - began
            return execute(*arguments)

        with connection.execute_wrapper(give_way):
            return self.get_response(request)
