"""Short ways to record lost supply."""

from datetime import timedelta

from core.periods import parse_period
from outages.log import ANY_OVERLAP
from outages.models import Cause, DeliveryPoint, Interruption, InterruptionCoverage
from outages.supply import coverage, interruptions, points
from tests.factories import at


def make_point(name, **fields):
    return points.save_point(DeliveryPoint(name=name, **fields), by=None)


def cover_supply(period):
    first, last = parse_period(period)
    return coverage.declare(InterruptionCoverage(first_month=first, last_month=last), by=None)


def interrupt(point, start, minutes, cause=None, **fields):
    start = at(start) if isinstance(start, str) else start
    end = None if minutes is None else start + timedelta(minutes=minutes)
    cause = cause and Cause.objects.get_or_create(name=cause)[0]
    interruptions.record(
        [Interruption(point=point, start=start, end=end, cause=cause, **fields)],
        by=None,
        overlaps_seen=ANY_OVERLAP,
    )
