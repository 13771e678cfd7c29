"""While a writer stalls, entries are handed back with their input, and threads stay free for reading."""

import threading
from collections.abc import Callable
from http import HTTPStatus

from django.forms.utils import pretty_name
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string

from core.db import BRIEF_WAIT_SECONDS, WAIT_SECONDS, busy_message, is_busy, waiting_at_most
from gridledger.server import THREADS

# If no entry finishes for this long while others queue, the queue is not moving.
_QUEUE_SECONDS = 1.5


class WritingQueue:
    """Middleware that lets only half of the server's threads wait for a lock."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response
        self.places = threading.Semaphore(THREADS // 2)
        self.is_stuck = False

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if request.method in ("GET", "HEAD", "OPTIONS"):
            return self.get_response(request)
        if not self.places.acquire(timeout=0 if self.is_stuck else _QUEUE_SECONDS):
            self.is_stuck = True
            with waiting_at_most(BRIEF_WAIT_SECONDS):
                return self.get_response(request)
        try:
            response = self.get_response(request)
            self.is_stuck = response.status_code == HTTPStatus.SERVICE_UNAVAILABLE
            return response
        finally:
            self.places.release()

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
    return HttpResponse(render_to_string("gridledger/fault.html", context), status=status, headers=headers)
