"""Changing the site's time zone on purpose. Outages keep their instants, and the months' edges move."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time
from typing import NamedTuple
from zoneinfo import ZoneInfo

from django.conf import settings
from django.db.models import Min
from django.utils.translation import gettext as _

from core.db import writing
from core.history import save_as
from core.periods import add_months, day_start, month_of, month_range, now, this_month
from outages.models import Month, Outage
from outages.statistics.invalidation import mark_stale


class Move(NamedTuple):
    """The outages whose start passes from one month to its neighbour, and all the hours out that do."""

    from_month: date
    to_month: date
    outages: list[Outage]
    outage_hours: float


def moves(zone: ZoneInfo) -> Iterator[Move]:
    outages, present = Outage.objects.valid(), now()
    first = month_of(outages.aggregate(first=Min("start"))["first"] or present)
    for month in month_range(first, add_months(this_month(), 1)):
        old_edge, new_edge = day_start(month), datetime.combine(month, time(), zone).astimezone(UTC)
        begin, finish = sorted([old_edge, new_edge])
        between = list(outages.during(begin, finish).select_related("line").order_by("start", "pk"))
        starting = [each for each in between if each.start >= begin]
        spans = (min(each.end or present, finish) - max(each.start, begin) for each in between)
        hours = sum(max(span.total_seconds(), 0) for span in spans) / 3600
        if starting or hours:
            earlier = add_months(month, -1)
            from_month, to_month = (earlier, month) if new_edge < old_edge else (month, earlier)
            yield Move(from_month, to_month, starting, hours)


def change_zone(zone: ZoneInfo) -> None:
    """Closed months stay closed. The entry in their history has their reports issued anew."""
    reason = _("Time zone changed from %(old)s to %(new)s") % {"old": settings.TIME_ZONE, "new": zone.key}
    with writing():
        for month in Month.objects.filter(closed=True):
            month.time_zone = zone.key
            save_as(month, None, reason)
        mark_stale(None)
