from collections.abc import Callable

from django.contrib.auth import SESSION_KEY
from django.contrib.sessions.backends.base import SessionBase, UpdateError
from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

View = Callable[[HttpRequest], HttpResponse]
_RENEW_AFTER_SECONDS = 3600


def renew_session(get_response: View) -> View:
    """A sign-in that is in use never expires. It is renewed once an hour, so that reading seldom writes."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        # A page that never asked who is there, such as the health check, must not need the database.
        if response.status_code < 500 and request.session.accessed and SESSION_KEY in request.session:
            _renew(request.session)
        return response

    return middleware


def _renew(session: SessionBase) -> None:
    now_s = int(timezone.now().timestamp())
    if session.modified:
        session["renewed_s"] = now_s
    elif now_s - session.get("renewed_s", 0) > _RENEW_AFTER_SECONDS:
        session["renewed_s"] = now_s
        try:
            session.save()
        except (DatabaseError, UpdateError):
            session.modified = False  # On a full disk the log can still be read.
