"""Invented shift work on top of the invented log: signatures, a handover note, plans and closed months."""

from datetime import date, timedelta

from django.contrib.auth.models import User
from django.db.models import Count
from simple_history.utils import bulk_create_with_history

from core.db import writing
from core.periods import add_months, day_of, day_start, now, this_month
from networks.models import Line
from outages.closing import close_month
from outages.coverage import keeping_log
from outages.models import Cause, HandoverNote, LogStart, Month, Outage, SignedDay
from outages.plans import cancel_plan, make_plans, upcoming
from outages.shifts import ONE_DAY, leave_note, read_sheets

# Last month stays open, so that there is one to close.
_CLOSED_MONTHS_AGO = (3, 2)
_UNSIGNED_DAYS_AGO = (4, 1)


def build() -> None:
    operator, supervisor = (User.objects.get(username=name) for name in ("operator", "supervisor"))
    today = day_of(now())
    with writing():
        _sign_days(today, operator)
        if not Month.objects.exists():
            for months_ago in _CLOSED_MONTHS_AGO:
                close_month(add_months(this_month(), -months_ago), by=supervisor)
        for missed in upcoming().filter(end__lt=day_start(today)):
            cancel_plan(missed, by=operator)
        if not upcoming().exists():
            _plan_work(today, operator)
        if not HandoverNote.objects.filter(written_at__gt=now() - ONE_DAY).exists():
            leave_note(_handover_text(), by=operator)


def _sign_days(today: date, operator: User) -> None:
    """All but two days since the log start, each on the next morning. In bulk, as there are 1,100."""
    first = LogStart.objects.get().month
    signatures = [
        SignedDay(
            day=sheet.day,
            marks=sheet.marks,
            signed_by=operator,
            signed_at=day_start(sheet.day + ONE_DAY) + timedelta(hours=6, minutes=sheet.day.day),
        )
        for sheet in read_sheets(first, today)
        if sheet.signature is None and (today - sheet.day).days not in _UNSIGNED_DAYS_AGO
    ]
    with keeping_log(first, this_month(), by=operator):
        bulk_create_with_history(signatures, SignedDay, default_user=operator)


def _plan_work(today: date, operator: User) -> None:
    out = Outage.objects.valid().filter(end=None).values("line")
    lines = Line.objects.filter(retired_on=None).exclude(pk__in=out)
    busiest = lines.annotate(count=Count("outages")).order_by("-count", "name")
    work = [(1, "Replace cracked insulators, towers 41 to 44."), (4, "Cut trees under the river span.")]
    cause = Cause.objects.filter(name="Maintenance").first()
    for line, (days_ahead, notes) in zip(busiest, work, strict=False):
        start = day_start(today + days_ahead * ONE_DAY) + timedelta(hours=8)
        make_plans([line], by=operator, start=start, end=start + timedelta(hours=8), cause=cause, notes=notes)


def _handover_text() -> str:
    tripped = Outage.objects.valid().filter(end=None, kind="forced").order_by("start").first()
    weather = "Strong wind is forecast from the evening."
    if tripped is None:
        return weather
    return f"A patrol is out on {tripped.line}. Do not reclose until the crew reports clear.\n{weather}"
