"""Figures inside sentences."""

from collections.abc import Iterable
from datetime import date

from django.utils.dateformat import format as format_date
from django.utils.timezone import get_default_timezone
from django.utils.translation import gettext as _

from core.numbers import significant
from core.periods import day_of, instant_at, parse_period
from outages.models import Kind


def three_digits(value: float) -> str:
    return significant(value, 3)


def duration_text(hours: float) -> str:
    if hours < 1:
        return _("%s min") % three_digits(hours * 60)
    if hours < 96:
        return _("%s h") % three_digits(hours)
    return _("%s days") % three_digits(hours / 24)


def period_text(period: str) -> str:
    """ "1999", "April 1999" or "April 1999 to March 2000", from a period as parameters give it."""
    first, last = parse_period(period)
    is_whole_years = (first.month, last.month) == (1, 12)
    style = "Y" if is_whole_years else "F Y"
    start, end = format_date(first, style), format_date(last, style)
    if start == end:
        return start
    return _("%(start)s to %(end)s") % {"start": start, "end": end}


def day_text(day: date) -> str:
    return format_date(day, "j F Y")


def clock_day(instant_s: float) -> str:
    return day_text(day_of(instant_at(instant_s)))


def kind_word(kind: object) -> str:
    return str(Kind(str(kind)).label).lower()


def clock_times(instants_s: Iterable[float]) -> list[str]:
    """Seconds since 1970 on the site's clock."""
    return [f"{instant_at(each).astimezone(get_default_timezone()):%Y-%m-%d %H:%M}" for each in instants_s]
