"""Dates and times as text for people, in the site's time zone and order of dates."""

from datetime import date, datetime

from asgiref.local import Local
from django.core.signals import request_finished, request_started
from django.dispatch import receiver
from django.utils import timezone

from core.date_order import in_order
from core.models import SiteProfile

# A page may show hundreds of dates, so each request reads the order once.
_request = Local()


@receiver(request_started)
def _start_remembering(**_signal: object) -> None:
    _request.remembered = {}


@receiver(request_finished)
def _stop_remembering(**_signal: object) -> None:
    _request.remembered = None


def site_date_order() -> str:
    remembered: dict[str, str] | None = getattr(_request, "remembered", None)
    if remembered is None:
        return SiteProfile.current().date_order
    if "order" not in remembered:
        remembered["order"] = SiteProfile.current().date_order
    return remembered["order"]


def day_text(day: date) -> str:
    """Such as 25/03/2024 at a site that writes the day first."""
    return in_order(day.isoformat(), site_date_order())


def time_text(instant: datetime) -> str:
    """Such as 25/03/2024 14:05 at a site that writes the day first."""
    wall = instant.astimezone(timezone.get_default_timezone())
    return f"{day_text(wall.date())} {wall:%H:%M}"
