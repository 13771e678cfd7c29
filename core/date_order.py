"""Dates as a site types them. One that begins with a whole year reads the same at every site."""

import re
from datetime import date

from django.db import models
from django.utils.translation import gettext_lazy as _

from core.periods import now
from core.text import fold

_YEAR_LAST = re.compile(r"(\d\d?) ?[-/.] ?(\d\d?) ?[-/.] ?(\d{4}|\d\d)[.,]?( .*|)")
_YEAR_FIRST = re.compile(r"(\d{4})-(\d\d)-(\d\d)( .*|)")
# A year of two digits lies at most this far ahead.
_YEARS_AHEAD = 10


class DateOrder(models.TextChoices):
    DMY = "dmy", _("Day first: 25/03/2024")
    MDY = "mdy", _("Month first: 03/25/2024")
    YMD = "ymd", _("Year first: 2024-03-25")


def year_first(text: str, order: str) -> str:
    """Rewrite the date at the start of a text as 2024-03-25. Text with no date in `order` is unchanged."""
    match = _YEAR_LAST.fullmatch(fold(text))
    if match is None or order not in (DateOrder.DMY, DateOrder.MDY):
        return text
    day, month = match.group(1, 2) if order == DateOrder.DMY else match.group(2, 1)
    year = int(match[3])
    if len(match[3]) == 2:
        latest = now().year + _YEARS_AHEAD
        years_back = (latest - year) % 100
        year = latest - years_back
    try:
        return f"{date(year, int(month), int(day))}{match[4]}"
    except ValueError:
        return text


def in_order(text: str, order: str) -> str:
    """Rewrite a date such as 2024-03-25, at the start of a text, in the site's order."""
    match = _YEAR_FIRST.fullmatch(text)
    if match is None or order not in (DateOrder.DMY, DateOrder.MDY):
        return text
    return match.expand(r"\3/\2/\1\4" if order == DateOrder.DMY else r"\2/\3/\1\4")
