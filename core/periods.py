"""Calendar periods in the site's zone. A month is named by the date of its first day."""

import re
from datetime import UTC, date, datetime, time, timedelta

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

FIRST_MONTH = date(1900, 1, 1)
LAST_MONTH = date(2199, 12, 1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def now() -> datetime:
    """Return the present instant in whole seconds, which is all that the log keeps."""
    return timezone.now().replace(microsecond=0)


def instant_at(seconds: float) -> datetime:
    """Convert seconds since 1970 to an instant. Windows refuses `fromtimestamp` for those before 1970."""
    return _EPOCH + timedelta(seconds=seconds)


def day_of(instant: datetime) -> date:
    return instant.astimezone(timezone.get_default_timezone()).date()


def month_of(instant: datetime) -> date:
    return day_of(instant).replace(day=1)


def this_month() -> date:
    return month_of(now())


def day_start(day: date) -> datetime:
    """Return the first instant of a day, in UTC. That holds where midnight is skipped or repeated too."""
    return datetime.combine(day, time(), timezone.get_default_timezone()).astimezone(UTC)


def add_months(month: date, count: int) -> date:
    year, index = divmod(month.year * 12 + month.month - 1 + count, 12)
    return date(year, index + 1, 1)


def months_between(first: date, last: date) -> int:
    return (last.year - first.year) * 12 + last.month - first.month


def month_range(first: date, last: date) -> list[date]:
    """List the months from `first` to `last`, both included."""
    return [add_months(first, step) for step in range(months_between(first, last) + 1)]


def parse_period(text: str) -> tuple[date, date]:
    """Return the first and last month of `1999`, `1999-04` or `1999-01..2001`."""
    opening, dots, closing = text.partition("..")
    first, last = _months_of(opening)[0], _months_of(closing if dots else opening)[1]
    if last < first:
        raise ValidationError(_("The period “%s” ends before it starts.") % text)
    return first, last


def _months_of(text: str) -> tuple[date, date]:
    match = re.fullmatch(r"(\d{4})(?:-(0?[1-9]|1[0-2]))?", text.strip())
    if not match or not FIRST_MONTH.year <= int(match[1]) <= LAST_MONTH.year:
        raise ValidationError(_("“%s” is not a year such as 1999 or a month such as 1999-04.") % text)
    return date(int(match[1]), int(match[2] or 1), 1), date(int(match[1]), int(match[2] or 12), 1)


def period_label(first: date, last: date) -> str:
    """Write a period as text that `parse_period` reads back."""
    pattern = "%Y" if (first.month, last.month) == (1, 12) else "%Y-%m"
    return "..".join(dict.fromkeys([first.strftime(pattern), last.strftime(pattern)]))
