"""Which stored summaries can be shown as current."""

from datetime import date

from django.conf import settings
from django.db.models import QuerySet

from core.periods import this_month
from networks.models import Line
from outages.models import SummaryState


def fresh_states(before: date) -> QuerySet[SummaryState]:
    """The lines whose stored summaries hold for every month before this one.

    Those that reach into a month that has not ended were counted while the clock ran ahead.
    """
    return SummaryState.objects.filter(
        fresh_before__range=(before, this_month()), time_zone=settings.TIME_ZONE
    )


def lines_behind() -> QuerySet[Line]:
    return Line.objects.exclude(pk__in=fresh_states(this_month())).order_by("pk")
