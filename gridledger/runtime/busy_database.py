"""While a writer stalls, entries are handed back with their input, and threads stay free for reading."""

import threading
from collections.abc import Callable
from http import HTTPStatus

from django.db import OperationalError
from django.forms.utils import pretty_name
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string

from core.db import BRIEF_WAIT_SECONDS, WAIT_SECONDS, busy_message, is_busy, waiting_at_most, writing
from gridledger.runtime.right_of_way import READING
from gridledger.runtime.web_server import THREADS
from outages.statistics.invalidation import data_state

# How long an entry waits for a place, and then for a sign that the lock still changes hands.
_QUEUE_SECONDS = 1.0


class WritingQueue:
    """Middleware that lets only half of the server's threads wait for a stalled writer."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response
        self.places = threading.Semaphore(THREADS // 2)
        self.is_stuck = False

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if request.method in READING:
            return self.get_response(request)
        if not self._find_place():
            with waiting_at_most(BRIEF_WAIT_SECONDS if self.is_stuck else WAIT_SECONDS):
                return self.get_response(request)
        try:
            response = self.get_response(request)
            self.is_stuck = response.status_code == HTTPStatus.SERVICE_UNAVAILABLE
            return response
        finally:
            self.places.release()

    def _find_place(self) -> bool:
        """Try to take a place among the waiting writers, and return whether that worked.

        If not, find out whether the writer is stuck: the lock stays taken while nothing is stored.
        """
        if self.places.acquire(blocking=False):
            return True
        if self.is_stuck:
            return False
        before = data_state()
        if self.places.acquire(timeout=_QUEUE_SECONDS):
            return True
        try:
            with waiting_at_most(_QUEUE_SECONDS), writing():
                pass
        except OperationalError:
            self.is_stuck = data_state() == before
        return False

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return busy_response(request) if is_busy(error) else None


def busy_response(request: HttpRequest) -> HttpResponse:
    """Any form comes back ready to be sent again, but for its passwords and files."""
    status, headers = HTTPStatus.SERVICE_UNAVAILABLE, {"Retry-After": f"{WAIT_SECONDS:.0f}"}
    if request.path.startswith("/api/"):
        return JsonResponse({"code": "busy", "detail": busy_message()}, status=status, headers=headers)
    # The admin's `usable_password` is a choice, not a secret.
    passwords = [
        name
        for name in request.POST
        if "password" in name and name != "usable_password" and request.POST[name]
    ]
    context = {
        "reason": busy_message(),
        "typed": [
            (name, value)
            for name, values in request.POST.lists()
            if name not in passwords
            for value in values
        ],
        "passwords": [(name, pretty_name(name)) for name in passwords],
        "uploads": request.FILES,
    }
    return HttpResponse(render_to_string("gridledger/failure.html", context), status=status, headers=headers)
