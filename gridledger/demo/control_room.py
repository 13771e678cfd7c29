"""Invented shift work on top of the invented log: signatures, a handover note, plans and closed months."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from math import ceil

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import Count
from simple_history.utils import bulk_create_with_history

from core.db import writing
from core.periods import add_months, day_of, day_start, now, this_month
from gridledger.demo import grid
from networks.models import Line
from outages.closing import close_month
from outages.coverage import keeping_log
from outages.log import ANY_OVERLAP
from outages.models import Cause, HandoverNote, Kind, LogStart, Month, Outage, Plan, SignedDay
from outages.plans import cancel_plan, make_plans, start_plan, upcoming
from outages.shifts import ONE_DAY, leave_note, read_sheets

# Last month stays open, so that there is one to close.
_CLOSED_MONTHS_AGO = (3, 2)
_UNSIGNED_DAYS_AGO = (4, 1)
_HOUR = timedelta(hours=1)


def build() -> None:
    operator = User.objects.get(username="operator")
    supervisor = User.objects.get(username="supervisor")
    today = day_of(now())
    with writing():
        _sign_days(today, operator)
        if not Month.objects.exists():
            for months_ago in _CLOSED_MONTHS_AGO:
                close_month(add_months(this_month(), -months_ago), by=supervisor)
        if not Plan.objects.exists():
            _add_past_plans(operator)
        _start_work(operator)
        for missed in upcoming().filter(end__lt=day_start(today)):
            cancel_plan(missed, by=operator)
        if not upcoming().exists():
            _plan_work(today, operator)
        if not HandoverNote.objects.filter(written_at__gt=now() - ONE_DAY).exists():
            leave_note(_handover_text(), by=operator)


def _sign_days(today: date, operator: User) -> None:
    """Sign all but two days since the log start, each on the next morning. In bulk, as there are 1,500."""
    first = LogStart.objects.get().month
    signatures = []
    for sheet in read_sheets(first, today):
        days_ago = (today - sheet.day).days
        if sheet.signature or days_ago in _UNSIGNED_DAYS_AGO:
            continue
        next_morning = day_start(sheet.day + ONE_DAY) + timedelta(hours=6, minutes=sheet.day.day)
        signatures.append(
            SignedDay(day=sheet.day, marks=sheet.marks, signed_by=operator, signed_at=next_morning)
        )
    with keeping_log(first, this_month(), by=operator):
        bulk_create_with_history(signatures, SignedDay, default_user=operator)


def _add_past_plans(operator: User) -> None:
    """Give last year's scheduled outages plans of up to eight whole hours, so that some of them overran."""
    plans = []
    for work in Outage.objects.valid().filter(
        kind=Kind.SCHEDULED,
        start__gt=now() - 365 * ONE_DAY,
        end__isnull=False,
        line__length_km__gt=0,
        line__part_of="",
    ):
        start = work.start.replace(minute=0)
        hours = min(ceil((work.start + work.duration - start) / _HOUR), 8)
        plans.append(
            Plan(
                line_id=work.line_id,
                start=start,
                end=start + hours * _HOUR,
                cause_id=work.cause_id,
                outage=work,
            )
        )
    bulk_create_with_history(plans, Plan, default_user=operator)


def _start_work(operator: User) -> None:
    """Start work that is now overdue, and leaves the city on a line that cannot carry its peak."""
    start = now().replace(second=0, microsecond=0) - timedelta(minutes=205)
    for line in Line.objects.filter(name=grid.CITY_FEED).exclude(pk__in=_lines_out()):
        with suppress(ValidationError), writing():  # A visitor may have retired the line.
            plan = _plan(line, start, 3, "Invented. Insulators are being changed.", operator)
            start_plan(plan, at=start, by=operator, overlaps_seen=ANY_OVERLAP)


def _plan_work(today: date, operator: User) -> None:
    lines = Line.objects.filter(retired_on=None, asset_type=Line.AssetType.OVERHEAD, part_of="")
    lines = lines.exclude(pk__in=_lines_out())
    busiest = lines.annotate(count=Count("outages")).order_by("-count", "name")
    work = [(1, "Cut trees under the river span."), (4, "Replace cracked insulators, towers 41 to 44.")]
    for line, (days_ahead, notes) in zip(busiest, work, strict=False):
        _plan(line, day_start(today + days_ahead * ONE_DAY) + 8 * _HOUR, 8, notes, operator)


def _plan(line: Line, start: datetime, hours: int, notes: str, operator: User) -> Plan:
    cause = Cause.objects.filter(name="Maintenance").first()
    end = start + hours * _HOUR
    return make_plans([line], by=operator, start=start, end=end, cause=cause, notes=notes)[0]


def _lines_out() -> list[int]:
    return list(Outage.objects.valid().filter(end=None).values_list("line", flat=True))


def _handover_text() -> str:
    tripped = Outage.objects.valid().filter(end=None, kind="forced").order_by("start").first()
    weather = "Strong wind is forecast from the evening."
    if tripped is None:
        return weather
    return f"A patrol is out on {tripped.line}. Do not reclose until the crew reports clear.\n{weather}"
