"""Keeping a form that arrived without a valid sign-in, to show it again after one."""

from datetime import datetime
from uuid import uuid4

from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect, QueryDict

from core.periods import instant_at, now

_MOST_FORMS = 5
_MOST_CHARACTERS = 100_000


def keep(request: HttpRequest) -> HttpResponse:
    """Keep the posted form in the session, and go back to it by way of the sign-in. The log is untouched."""
    address = request.path
    typed = request.POST.copy()
    typed.pop("csrfmiddlewaretoken", None)
    content = typed.urlencode()
    if len(content) <= _MOST_CHARACTERS:
        kept = [form for form in request.session.get("kept", []) if form["content"] != content]
        address += f"?kept={uuid4().hex[:12]}"
        form = {"address": address, "content": content, "sent_s": now().timestamp(), "shown": False}
        request.session["kept"] = [*kept, form][-_MOST_FORMS:]
    if request.user.is_authenticated:
        return HttpResponseRedirect(address)
    return redirect_to_login(address)


def take_kept(request: HttpRequest) -> tuple[QueryDict, datetime] | None:
    """What was typed into the form at this address, and when it was sent."""
    for form in request.session.get("kept", []):
        if form["address"] == request.get_full_path():
            form["shown"] = True
            request.session.modified = True
            return QueryDict(form["content"]), instant_at(form["sent_s"])
    return None


def waiting(request: HttpRequest) -> list[str]:
    """The addresses of the kept forms that nobody has looked at yet."""
    return [form["address"] for form in request.session.get("kept", []) if not form["shown"]]
