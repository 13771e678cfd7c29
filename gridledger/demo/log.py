"""The Sulaimani-Erbil lines, their published totals, and three years of invented outages."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from io import StringIO
from pathlib import Path
from random import Random

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.management import call_command

from core.db import writing
from core.models import Heartbeat
from core.periods import add_months, day_of, day_start, now, this_month
from networks import register
from networks.models import Line, LineGroup
from outages import log
from outages.coverage import move_log_start
from outages.models import Cause, Kind, Outage

DATA = Path(__file__).parent / "data"
_MONTHS = 36
# Line, minutes since the trip, minutes that it lasted, cause and notes
_THIS_SHIFT = [
    ("Derbandikhan-Kalar", 262, 41, "Birds or animals", "Invented."),
    ("Dokan-North Erbil", 134, 0, "Lightning", "Invented."),
    ("Dokan-Erbil", 97, None, None, "Invented. A patrol is on its way."),
]
# One line is worse than its length explains, so that the analyses have something to find.
_WEAK = "Derbandikhan-Kalar"
# For each month from January: storms in winter and spring, work in the mild months.
_STORMINESS = [1.5, 1.6, 1.7, 1.3, 0.8, 0.5, 0.6, 0.6, 0.4, 0.7, 1.0, 1.3]
_WORK = [0.4, 0.5, 1.2, 1.7, 1.6, 0.7, 0.4, 0.4, 1.4, 1.8, 1.3, 0.6]
_FAULTS = {
    "Lightning": (8, Outage.Weather.THUNDERSTORM),
    "Wind, ice or snow": (4, Outage.Weather.WIND),
    "Pollution flashover": (3, Outage.Weather.FOG),
    "Birds or animals": (2, Outage.Weather.FAIR),
    "Line equipment failure": (3, Outage.Weather.FAIR),
    "Protection misoperation": (1, Outage.Weather.FAIR),
    "Unknown": (2, Outage.Weather.RAIN),
}


def build() -> None:
    operator = User.objects.get(username="operator")
    with writing():
        since = Heartbeat.last_at("demo") or _start_site()
        lines = list(Line.objects.filter(retired_on=None))
        for old in Outage.objects.valid().filter(end=None, start__lt=now() - timedelta(days=1)):
            with suppress(ValidationError):  # A visitor may have closed its month.
                log.restore_line(old, at=old.start + timedelta(hours=5), by=operator)
        for days in range((day_of(now()) - day_of(since)).days + 1):
            for line in lines:
                for outage in _invent(line, day_of(since) + timedelta(days)):
                    if outage.start > since:
                        _enter(outage, operator)
        if not Outage.objects.valid().filter(end=None).exists():
            _invent_shift(operator)
        Heartbeat.record("demo")


def _start_site() -> datetime:
    call_command("import_lines", DATA / "lines.csv", stdout=StringIO(), stderr=StringIO())
    call_command("import_totals", DATA / "yearly-totals.csv", stdout=StringIO(), stderr=StringIO())
    lines = Line.objects.all()
    register.save_group(LineGroup(name="Erbil"), lines.filter(name__contains="Erbil"), by=None)
    register.save_group(LineGroup(name="Sulaimani"), lines.exclude(name__contains="Erbil"), by=None)
    return day_start(move_log_start(add_months(this_month(), -_MONTHS), by=None).month)


def _invent_shift(operator: User) -> None:
    """Whenever the demo is started, its board has something to show."""
    for name, minutes_ago, minutes, cause, notes in _THIS_SHIFT:
        start = now().replace(second=0) - timedelta(minutes=minutes_ago)
        for line in Line.objects.filter(name=name):
            outage = Outage(line=line, kind=Kind.FORCED, start=start, notes=notes)
            outage.end = None if minutes is None else start + timedelta(minutes=minutes)
            outage.cause = Cause.objects.filter(name=cause).first()
            with suppress(ValidationError):  # A visitor may have retired the line.
                log.record_event([outage], by=operator, overlaps_seen=() if outage.end else log.ANY_OVERLAP)


def _enter(outage: Outage, by: User) -> None:
    # What overlaps another outage or has not ended yet is simply not invented.
    with suppress(ValidationError):
        log.record_event([outage], by=by)


def _invent(line: Line, day: date) -> list[Outage]:
    """The same line and day always get the same outages."""
    random, outages = Random(f"{line.name} {day}"), []
    faults_per_year = (2 + 0.11 * (line.length_km or 0)) * (2.2 if line.name == _WEAK else 1)
    if random.random() < faults_per_year * _STORMINESS[day.month - 1] / 365:
        cause = random.choices(list(_FAULTS), [weight for weight, _weather in _FAULTS.values()])[0]
        start = day_start(day) + timedelta(minutes=random.randrange(24 * 60))
        minutes = 0 if random.random() < 0.3 else round(random.lognormvariate(4.3, 1.3)) + 1
        outages.append(
            Outage(
                kind=Kind.FORCED,
                start=start,
                end=start + timedelta(minutes=minutes),
                cause=Cause.objects.filter(name=cause).first() if random.random() < 0.97 else None,
                weather=_FAULTS[cause][1],
                fault_type=random.choices(Outage.FaultType.values[:4], [75, 12, 9, 4])[0],
                location=Outage.Location.TERMINAL if "Protection" in cause else Outage.Location.LINE,
            )
        )
    if random.random() < 7 * _WORK[day.month - 1] / 365:
        start = day_start(day) + timedelta(minutes=random.randrange(7 * 60, 10 * 60, 5))
        cause = random.choices(["Maintenance", "Construction", "Switching"], [6, 1, 2])[0]
        end = start + timedelta(minutes=random.randrange(60, 9 * 60, 5))
        outages.append(
            Outage(kind=Kind.SCHEDULED, start=start, end=end, cause=Cause.objects.filter(name=cause).first())
        )
    for outage in outages:
        outage.line, outage.notes = line, "Invented."
    return outages
