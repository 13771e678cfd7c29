"""The machine's clock can be set back or ahead at any moment."""

from datetime import datetime, timedelta

from django.utils import timezone


def is_recent(instant: datetime, within: timedelta) -> bool:
    """Say whether an instant is near now. One far in the future was noted before the clock was set back."""
    return abs(timezone.now() - instant) < within
