"""Telling whether anything that a job's risk rests on has changed."""

from django.conf import settings
from django.db.models import Max

from core.periods import day_of, now
from networks.models import LoadShape
from outages.models import Plan
from outages.statistics.invalidation import data_state


def programme_state() -> str:
    """A text that changes with the plans, the load shapes, the register, the log and the day."""
    plans = Plan.history.aggregate(last=Max("history_id"))["last"]
    shapes = LoadShape.history.aggregate(last=Max("history_id"))["last"]
    return f"{settings.VERSION} {day_of(now())} plans {plans} shapes {shapes} log {data_state()}"
