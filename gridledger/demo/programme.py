"""An invented load shape, and an invented programme of work for the year ahead, with one clash in it."""

import math
import random
from datetime import date, datetime, time, timedelta

from django.contrib.auth.models import User
from django.utils import timezone

from analysis.programme import verdicts
from core.db import writing
from core.periods import day_of, now
from gridledger.demo import grid
from networks.load_shapes import store_shares
from networks.models import Line, LoadShape
from outages import plans
from outages.models import Cause

SHAPE = "Invented year"
# The load in each hour of a working day, as a share of the evening's.
_NIGHT_AND_MORNING = (0.62, 0.58, 0.56, 0.55, 0.56, 0.6, 0.7, 0.82, 0.88, 0.89, 0.89, 0.88)
_AFTERNOON_AND_EVENING = (0.87, 0.86, 0.85, 0.86, 0.9, 0.96, 1, 0.99, 0.94, 0.86, 0.77, 0.68)
# The week from now in which each job starts on a Tuesday at 08:00, its hours, its assets, and the work.
_JOBS = [
    (2, 8, ["Highfall-Northgate 1"], "Wash the insulators."),
    (4, 56, ["Midvale-Southcross"], "Replace the earth wire, towers 12 to 30."),
    (6, 6, ["Oakridge-Quarry"], "Replace two poles. The quarry has agreed."),
    # These two leave Fairhaven on one line.
    (9, 80, ["Eastport-Fairhaven"], "Paint the towers at the coast."),
    (9, 32, ["Kingsmead-Fairhaven"], "Raise the span over the new road."),
    (12, 248, ["Ashby unit 2"], "Overhaul the turbine."),
    (15, 104, ["Westlink-Southcross"], "Fit vibration dampers."),
    (18, 32, ["Reedham-Saltby"], "Cut trees."),
    (21, 416, ["Highfall-Northgate 2"], "Restring the conductors."),
    (25, 9, ["Eastport-Harbour"], "Test the protection."),
    (28, 56, ["Millbrook-Reedham", "Westlink-Millbrook"], "Replace the isolators at Millbrook."),
    (31, 176, ["Kingsmead-Midvale"], "Strengthen the foundations."),
    (35, 32, ["Northgate-Larkhill"], "Replace corroded fittings."),
    (39, 80, ["Highfall-Midvale"], "Inspect the joints."),
    (43, 8, ["Old Town-Harbour"], "Change the line trap."),
    (46, 56, ["Eastport-Southcross"], "Replace the spacers."),
]


def build() -> None:
    if not grid.is_there():
        return
    operator = User.objects.get(username="operator")
    today = day_of(now())
    with writing():
        if not LoadShape.objects.exists():
            store_shares(SHAPE, hourly_shares(), by=None)
        if not plans.upcoming().filter(start__gt=now() + timedelta(weeks=2)).exists():
            _plan_the_year(today, operator)
    verdicts.check_if_due()


def hourly_shares() -> list[float]:
    """A winter peak, a smaller one in summer, mild months between, and a little weather."""
    chance = random.Random(1)
    loads = []
    for day in range(365):
        angle = 2 * math.pi * (day - 20) / 365
        season = 0.78 + 0.1 * math.cos(angle) + 0.1 * math.cos(2 * angle) + chance.gauss(0, 0.01)
        loads += [season * share for share in (*_NIGHT_AND_MORNING, *_AFTERNOON_AND_EVENING)]
    peak = max(loads)
    return [round(load / peak, 3) for load in loads]


def _plan_the_year(today: date, operator: User) -> None:
    cause = Cause.objects.filter(name="Maintenance").first()
    tuesday = today + timedelta(days=(1 - today.weekday()) % 7)
    for weeks, hours, names, notes in _JOBS:
        day = tuesday + timedelta(weeks=weeks)
        lines = [line for line in Line.objects.filter(name__in=names) if line.in_service(day)]
        start = timezone.make_aware(datetime.combine(day, time(8)))
        end = start + timedelta(hours=hours)
        plans.make_plans(
            lines, by=operator, as_one_job=True, start=start, end=end, cause=cause, notes=f"Invented. {notes}"
        )
