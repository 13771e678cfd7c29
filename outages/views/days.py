"""The daily sheet."""

from datetime import date
from typing import Any

from django.contrib.auth.decorators import permission_required
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from core.periods import day_of, day_start, instant_at, now
from outages import blackouts, tees
from outages.closing import is_closed
from outages.forms.shifts import SignForm
from outages.models import HandoverNote, Interruption, Kind, Outage, SignedDay
from outages.shifts import ONE_DAY, read_sheet, sign_day
from outages.views.base import ActionView
from outages.views.timeline import Axis


@permission_required("outages.view_outage", raise_exception=True)
def today(request: HttpRequest) -> HttpResponse:
    """Go to the sheet of the day that was picked, or else of today."""
    try:
        return redirect("day", date.fromisoformat(request.GET.get("day", "")))
    except ValueError:
        return redirect("day", day_of(now()))


@permission_required("outages.view_outage", raise_exception=True)
def day(request: HttpRequest, day: date) -> HttpResponse:
    return render(request, "outages/day.html", _sheet_context(day))


def _sheet_context(day: date) -> dict[str, Any]:
    """All that the daily sheet shows."""
    # Read before the rows: a change in between then stops the signature, and is never signed unseen.
    sheet = read_sheet(day)
    begin = day_start(day)
    finish = day_start(day + ONE_DAY)
    axis = Axis.over(day, day + ONE_DAY)
    listed_ids = sheet.outage_ids
    changed_ids = sheet.changed_ids

    started, carried_over = [], []
    outages = Outage.objects.filter(pk__in=listed_ids).select_related("line", "cause")
    for group in blackouts.gathered(list(outages.order_by("start", "pk")), "start", "end"):
        outage = group[0]
        bar = axis.place(outage.start.timestamp(), (outage.end or now()).timestamp())
        is_changed = bool(changed_ids) and any(
            row.pk in changed_ids for row in [*group, *tees.other_rows(outage)]
        )
        row = (outage, bar, is_changed, group)
        if outage.start >= begin:
            started.append(row)
        else:
            carried_over.append(row)
    gone = changed_ids - listed_ids
    notes = HandoverNote.objects.filter(written_at__gte=begin, written_at__lt=finish)
    interruptions = Interruption.stored.select_related("point", "cause").order_by("start", "pk")
    return {
        "sheet": sheet,
        "interruptions": interruptions.filter(pk__in=sheet.interruption_ids),
        "changed_interruptions": sheet.changed_interruption_ids,
        "gone_interruptions": interruptions.filter(
            pk__in=sheet.changed_interruption_ids - sheet.interruption_ids
        ),
        "day": day,
        "previous": day - ONE_DAY,
        "following": day + ONE_DAY,
        "sections": [
            (_("Started on this day"), started),
            (_("Carried over"), sorted(carried_over, key=_forced_first)),
        ],
        "hours": _hours(axis),
        "gone": tees.once_each(Outage.stored.filter(pk__in=gone).select_related("line")),
        "notes": notes.select_related("written_by").order_by("written_at"),
        "signatures": SignedDay.history.filter(day=day).select_related("signed_by").order_by("history_id"),
        "is_closed": is_closed(day.replace(day=1)),
        "now": now(),
    }


def _forced_first(row: tuple[Outage, str, bool, list[Outage]]) -> bool:
    return row[0].kind != Kind.FORCED


def _hours(axis: Axis) -> list[int]:
    """The hours that the clock shows on the day: 23 or 25 of them when it is changed."""
    zone = timezone.get_default_timezone()
    return [instant_at(at_s).astimezone(zone).hour for at_s in range(axis.begin_s, axis.finish_s, 3600)]


class Sign(ActionView[SignForm]):
    permission_required = "outages.add_signedday"
    form_class, template_name = SignForm, "outages/day.html"

    @property
    def home(self) -> str:
        return reverse("day", args=[self.kwargs["day"]])

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | _sheet_context(self.kwargs["day"])

    def act(self, form: SignForm, by: User) -> str:
        signature = sign_day(self.kwargs["day"], by=by, checksum_seen=form.cleaned_data["checksum"])
        return _("%(day)s is signed by %(user)s.") % {
            "day": date_format(signature.day),
            "user": signature.signed_by,
        }
