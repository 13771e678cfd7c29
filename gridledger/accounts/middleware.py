from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.utils import timezone

View = Callable[[HttpRequest], HttpResponse]
_RENEW_AFTER_SECONDS = 3600


def renew_session(get_response: View) -> View:
    """A sign-in that is in use never expires. It is renewed once an hour, so that reading seldom writes."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        # A page that never asked who is there, such as the health check, must not need the database.
        if request.session.accessed and "_auth_user_id" in request.session:
            now_s = int(timezone.now().timestamp())
            if request.session.modified or now_s - request.session.get("renewed_s", 0) > _RENEW_AFTER_SECONDS:
                request.session["renewed_s"] = now_s
        return response

    return middleware
