from collections.abc import Callable

from django.contrib.auth import SESSION_KEY
from django.contrib.sessions.backends.base import UpdateError
from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from core.db import BRIEF_WAIT_SECONDS, waiting_at_most

View = Callable[[HttpRequest], HttpResponse]
_RENEW_AFTER_SECONDS = 3600


def renew_session(get_response: View) -> View:
    """A sign-in that is in use never expires. It is renewed once an hour, so that reading seldom writes."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        # A page that never asked who is there, such as the health check, must not need the database.
        if response.status_code < 500 and request.session.accessed and SESSION_KEY in request.session:
            _renew(request)
        return response

    return middleware


def _renew(request: HttpRequest) -> None:
    session = request.session
    now_s = int(timezone.now().timestamp())
    if session.modified and request.method == "POST":
        session["renewed_s"] = now_s
    elif session.modified or abs(now_s - session.get("renewed_s", 0)) > _RENEW_AFTER_SECONDS:
        session["renewed_s"] = now_s
        try:
            with waiting_at_most(BRIEF_WAIT_SECONDS):
                session.save()
        except (DatabaseError, UpdateError):
            session.modified = False  # With a full disk or a stalled writer, the log can still be read.
