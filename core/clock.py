"""The machine's clock can be set back or ahead at any moment."""

from datetime import datetime, timedelta

from django.utils import timezone


def is_recent(instant: datetime, within: timedelta) -> bool:
    """An instant far in the future is not: it was noted before the clock was set back."""
    return abs(timezone.now() - instant) < within
