"""The home page: what is out, what happened today, and what is still to do."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.contrib.auth.decorators import permission_required
from django.contrib.auth.models import User
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django_stubs_ext import StrOrPromise

from core.periods import day_of, day_start, now
from networks.models import Line
from outages import blackouts, plans, tees
from outages.forms.entries import EntryForm
from outages.forms.shifts import HandoverForm
from outages.models import HandoverNote, Kind, Outage
from outages.shifts import leave_note
from outages.views import unfinished, unsent_forms
from outages.views.base import ActionView

_LISTED = 6
_MISSED_LISTED = 3
_EVENTS_LISTED = 15
_OUT_LISTED = 150
_MOST_COUNTED = 99


class Event(NamedTuple):
    at: datetime
    what: StrOrPromise
    tone: str
    # One outage, or those that a blackout took out or got back at that time.
    group: list[Outage]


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
    """The context of the parts of the board that refresh themselves."""
    instant = now()
    events = _events(day_start(day_of(instant)))
    return {
        "now": instant,
        "events": events[:_EVENTS_LISTED],
        "event_count": len(events),
        "notes": _handover_notes(instant),
        **_lines_out(),
        **_gaps(),
        **_waiting_plans(instant),
    }


def _lines_out() -> dict[str, Any]:
    """What is out now, with standby lines set apart."""
    outages = Outage.objects.valid().select_related("line", "cause", "plan")
    out, standby = [], []
    forced_lines, scheduled_lines, equipment = set(), set(), set()
    for outage in sorted(outages.out_now(), key=_most_urgent_first):
        if _is_standby(outage):
            standby.append(outage)
            continue
        out.append(outage)
        circuit = outage.line.part_of or outage.line_id
        if outage.line.is_equipment:
            equipment.add(outage.line)
        elif outage.kind == Kind.FORCED:
            forced_lines.add(circuit)
        else:
            scheduled_lines.add(circuit)
    out_groups, standby_groups = blackouts.gathered(out), blackouts.gathered(standby)
    generators = [asset for asset in equipment if asset.asset_type == Line.AssetType.GENERATOR]
    return {
        "out": out_groups[:_OUT_LISTED],
        "generator_count": len(generators),
        "generation_out_mw": _capacity_mw(generators),
        "other_equipment_count": len(equipment) - len(generators),
        "forced_count": len(forced_lines),
        "scheduled_count": len(scheduled_lines),
        "overdue_count": sum(map(_is_overdue, tees.once_each(out))),
        "never_ended_count": outages.never_ended().count(),
        "standby": standby_groups[:_OUT_LISTED],
        "standby_count": len(standby_groups),
        "has_standby_equipment": any(outage.line.is_equipment for outage in standby),
        "more_out": max(len(out_groups), len(standby_groups)) > _OUT_LISTED,
    }


def _capacity_mw(generators: list[Line]) -> float | None:
    """The generators' capacity together, or None if that of one is not known."""
    total_mw = 0.0
    for generator in generators:
        if generator.rating_mw is None:
            return None
        total_mw += generator.rating_mw
    return total_mw


def _gaps() -> dict[str, Any]:
    """The outages that lack a cause, and the days that lack a signature."""
    months = unfinished.open_months()
    causeless = unfinished.without_cause(months)
    count = len(causeless.values_list("pk")[: _MOST_COUNTED + 1])
    return {
        "causeless": list(causeless[:_LISTED]),
        "causeless_count": count,
        "causeless_label": f"{_MOST_COUNTED}+" if count > _MOST_COUNTED else count,
        "unsigned": unfinished.unsigned_days(months),
    }


def _waiting_plans(instant: datetime) -> dict[str, Any]:
    """All of today's plans, then the next ones, then the latest of those that were never started."""
    today = day_of(instant)
    left_over = Q(end__lte=instant) | Q(end=None, start__lt=day_start(today))
    missed = plans.upcoming().filter(left_over).reverse()
    ahead = plans.upcoming().exclude(left_over)
    today_count = ahead.filter(start__lt=day_start(today + timedelta(days=1))).count()
    listed_count = min(max(today_count, _LISTED), _OUT_LISTED)
    return {
        "plans": plans.once_each([*ahead[:listed_count], *missed[:_MISSED_LISTED]]),
        "more_missed": missed[_MISSED_LISTED:].count(),
    }


def _handover_notes(instant: datetime) -> list[HandoverNote]:
    """The latest note, and up to two more of the last 24 hours."""
    notes = list(HandoverNote.objects.select_related("written_by").order_by("-written_at", "-pk")[:3])
    recent = [note for note in notes[1:] if instant - note.written_at < timedelta(days=1)]
    return notes[:1] + recent


def _most_urgent_first(outage: Outage) -> tuple[bool, bool, float]:
    """Forced outages, then overdue work, then the rest. Among each, the latest is first."""
    return outage.kind != Kind.FORCED, not _is_overdue(outage), -outage.start.timestamp()


def _is_overdue(outage: Outage) -> bool:
    return hasattr(outage, "plan") and outage.plan.overdue is not None


def _is_standby(outage: Outage) -> bool:
    """Whether the board folds the outage away as standby. It never does so with one that is overdue."""
    is_kept_open = outage.kind == Kind.SCHEDULED and outage.cause is not None and outage.cause.is_standby
    return is_kept_open and not _is_overdue(outage)


def _events(since: datetime) -> list[Event]:
    """Each start and each restoration, the latest first."""
    # Asked for a range of ends with their lines, SQLite may read the whole log, a line at a time.
    outages = Outage.objects.valid().during(since - timedelta(seconds=1), since + timedelta(days=2))
    rows = list(outages.select_related("line", "cause"))
    events = []
    for group in blackouts.gathered(rows, "start"):
        outage = group[0]
        if outage.start >= since and all(each.is_momentary for each in group):
            events.append(Event(outage.start, _("Reclosed"), "warning", group))
        elif outage.start >= since:
            what = _("Tripped") if outage.kind == Kind.FORCED else _("Taken out")
            events.append(Event(outage.start, what, outage.kind, group))
    for group in blackouts.gathered(rows, "end"):
        outage = group[0]
        if outage.end and outage.end >= since and not outage.is_momentary:
            events.append(Event(outage.end, _("Restored"), "success", group))
    return sorted(events, key=lambda event: event.at)[::-1]


class HandOver(ActionView[HandoverForm]):
    permission_required = "outages.add_handovernote"
    form_class = HandoverForm
    heading, button = _("Handover note"), _("Leave the note")

    def act(self, form: HandoverForm, by: User) -> str:
        leave_note(form.cleaned_data["text"], by=by, entry=form.entry_id)
        return str(_("The note is on the board."))
