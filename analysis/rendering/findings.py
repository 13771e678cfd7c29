"""Figures inside sentences."""

from collections.abc import Iterable

from django.utils.timezone import get_default_timezone
from django.utils.translation import gettext as _

from core.periods import instant_at
from outages.models import Kind


def three_digits(value: float) -> str:
    """Three significant digits, and never an exponent for a large number."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value + 0.0:.3g}"


def duration_text(hours: float) -> str:
    if hours < 1:
        return _("%s min") % three_digits(hours * 60)
    return _("%s h") % three_digits(hours) if hours < 96 else _("%s days") % three_digits(hours / 24)


def kind_word(kind: object) -> str:
    return str(Kind(str(kind)).label).lower()


def clock_times(instants_s: Iterable[float]) -> list[str]:
    """Seconds since 1970 on the site's clock."""
    return [f"{instant_at(each).astimezone(get_default_timezone()):%Y-%m-%d %H:%M}" for each in instants_s]
