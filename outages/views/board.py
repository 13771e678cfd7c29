"""The home page: what is out, what happened today, and what is still to do."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.contrib.auth.decorators import permission_required
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django_stubs_ext import StrOrPromise

from core.periods import day_of, day_start, now
from networks.models import Line
from outages import plans
from outages.forms.entries import EntryForm
from outages.forms.shifts import HandoverForm
from outages.models import HandoverNote, Kind, Outage
from outages.shifts import leave_note
from outages.views import unfinished, unsent_forms
from outages.views.base import ActionView

_LISTED = 6
_EVENTS_LISTED = 15
_OUT_LISTED = 150
_MOST_COUNTED = 99


class Event(NamedTuple):
    at: datetime
    what: StrOrPromise
    tone: str
    outage: Outage


@permission_required("outages.view_outage", raise_exception=True)
def board(request: HttpRequest) -> HttpResponse:
    context = {"form": EntryForm(), "kept": unsent_forms.waiting(request), "has_lines": Line.objects.exists()}
    return render(request, "outages/board.html", context | _state())


@never_cache
@permission_required("outages.view_outage", raise_exception=True)
def board_state(request: HttpRequest) -> HttpResponse:
    """The parts of the board that refresh themselves."""
    return render(request, "outages/board_state.html", _state())


def _state() -> dict[str, Any]:
    instant, months = now(), unfinished.open_months()
    outages = Outage.objects.valid().select_related("line", "cause", "plan")
    out = sorted(
        outages.out_now(),
        key=lambda each: (each.kind != Kind.FORCED, not _is_overdue(each), -each.start.timestamp()),
    )
    standby = [each for each in out if _is_standby(each)]
    out = [each for each in out if not _is_standby(each)]
    events, causeless = _events(day_start(day_of(instant))), unfinished.without_cause(months)
    causeless_count = len(causeless.values_list("pk")[: _MOST_COUNTED + 1])
    notes = list(HandoverNote.objects.select_related("written_by").order_by("-written_at", "-pk")[:3])
    return {
        "now": instant,
        "out": out[:_OUT_LISTED],
        "forced_count": len({each.line_id for each in out if each.kind == Kind.FORCED}),
        "scheduled_count": len({each.line_id for each in out if each.kind != Kind.FORCED}),
        "overdue_count": sum(map(_is_overdue, out)),
        "never_ended_count": outages.never_ended().count(),
        "standby": standby[:_OUT_LISTED],
        "standby_count": len(standby),
        "more_out": max(len(out), len(standby)) > _OUT_LISTED,
        "events": events[:_EVENTS_LISTED],
        "event_count": len(events),
        "causeless": list(causeless[:_LISTED]),
        "causeless_count": causeless_count,
        "causeless_label": f"{_MOST_COUNTED}+" if causeless_count > _MOST_COUNTED else causeless_count,
        "unsigned": unfinished.unsigned_days(months),
        "plans": list(plans.upcoming()[:_LISTED]),
        "notes": notes[:1] + [note for note in notes[1:] if instant - note.written_at < timedelta(days=1)],
    }


def _is_overdue(outage: Outage) -> bool:
    return hasattr(outage, "plan") and outage.plan.overdue is not None


def _is_standby(outage: Outage) -> bool:
    """One that is overdue is not folded away."""
    is_kept_open = outage.kind == Kind.SCHEDULED and outage.cause is not None and outage.cause.is_standby
    return is_kept_open and not _is_overdue(outage)


def _events(since: datetime) -> list[Event]:
    """Each start and each restoration, the latest first."""
    # Asked for a range of ends with their lines, SQLite may read the whole log, a line at a time.
    outages = Outage.objects.valid().during(since - timedelta(seconds=1), since + timedelta(days=2))
    events = []
    for outage in outages.select_related("line", "cause"):
        if outage.start >= since and outage.is_momentary:
            events.append(Event(outage.start, _("Reclosed"), "warning", outage))
        elif outage.start >= since:
            what = _("Tripped") if outage.kind == Kind.FORCED else _("Taken out")
            events.append(Event(outage.start, what, outage.kind, outage))
        if outage.end and outage.end >= since and not outage.is_momentary:
            events.append(Event(outage.end, _("Restored"), "success", outage))
    return sorted(events, key=lambda event: event.at)[::-1]


class HandOver(ActionView[HandoverForm]):
    permission_required = "outages.add_handovernote"
    form_class = HandoverForm
    heading, button = _("Handover note"), _("Leave the note")

    def act(self, form: HandoverForm, by: User) -> str:
        leave_note(form.cleaned_data["text"], by=by, entry=form.entry_id)
        return str(_("The note is on the board."))
