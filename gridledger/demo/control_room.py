"""Invented shift work on top of the invented log: signatures, a handover note, plans and closed months."""

from datetime import date, timedelta

from django.contrib.auth.models import User
from django.db.models import Count

from core.db import writing
from core.periods import add_months, day_of, day_start, now, this_month
from networks.models import Line
from outages.closing import close_month
from outages.models import Cause, HandoverNote, Outage, SignedDay
from outages.plans import make_plans
from outages.shifts import ONE_DAY, days_from, leave_note, sign_day

_CLOSED_MONTHS = 2


def build() -> None:
    if HandoverNote.objects.exists():
        return
    operator, supervisor = (User.objects.get(username=name) for name in ("operator", "supervisor"))
    today = day_of(now())
    # Last month stays open, so that there is one to close.
    first = add_months(this_month(), -_CLOSED_MONTHS - 1)
    with writing():
        for day in days_from(first, today - ONE_DAY):
            if (today - day).days != 4:
                _sign_next_morning(day, operator)
        for step in range(_CLOSED_MONTHS):
            close_month(add_months(first, step), by=supervisor)
        _plan_work(today, operator)
        leave_note(_handover_text(), by=operator)


def _sign_next_morning(day: date, operator: User) -> None:
    sign_day(day, by=operator)
    morning = day_start(day + ONE_DAY) + timedelta(hours=6, minutes=day.day)
    for records in (SignedDay.objects, SignedDay.history):
        records.filter(day=day).update(signed_at=morning)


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
