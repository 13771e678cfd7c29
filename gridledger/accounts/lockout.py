"""The count of wrong passwords, without those noted before the clock was set back."""

from datetime import datetime
from typing import Any

from axes.attempts import get_cool_off_threshold
from axes.handlers.database import AxesDatabaseHandler
from axes.models import AccessAttempt
from django.conf import settings
from django.http import HttpRequest


def _latest_possible(request: HttpRequest | None) -> datetime:
    """As far after the request as the wait reaches before it."""
    earliest: datetime = get_cool_off_threshold(request)
    return earliest + 2 * settings.AXES_COOLOFF_TIME


class Handler(AxesDatabaseHandler):
    def get_user_attempts(self, request: HttpRequest, credentials: Any = None) -> list[Any]:
        found = super().get_user_attempts(request, credentials)
        return [attempts.filter(attempt_time__lte=_latest_possible(request)) for attempts in found]

    def clean_expired_user_attempts(self, request: HttpRequest | None = None, credentials: Any = None) -> int:
        dropped, _by_model = AccessAttempt.objects.filter(attempt_time__gt=_latest_possible(request)).delete()
        return int(dropped + super().clean_expired_user_attempts(request, credentials))
