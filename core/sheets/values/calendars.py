"""Years of other calendars than the Gregorian. They are not converted, but named."""

import re
from collections.abc import Iterable

from django.utils.translation import gettext as _

from core.sheets.cells import Cell, plain

_YEAR_IN_DATE = re.compile(r"(?<!\d)(\d{4})[./-]\d\d?[./-]\d|\d[./-]\d\d?[./-](\d{4})(?!\d)")


def other_calendar(year: int) -> str:
    """Say which calendar a year seems to be of, or return "" if it may be a Gregorian one."""
    if 1340 <= year < 1500:
        calendar = _("the Solar Hijri (Persian) or the Hijri (Islamic) calendar")
    elif 2500 <= year < 2650:
        calendar = _("the Buddhist (Thai) calendar")
    else:
        return ""
    message = _("The year %(year)d seems to be of %(calendar)s. Convert the dates to the Gregorian calendar.")
    return message % {"year": year, "calendar": calendar}


def other_calendar_in(cells: Iterable[Cell]) -> str:
    """Say the same of the first date of another calendar among some cells."""
    for cell in cells:
        match = _YEAR_IN_DATE.search(plain(cell))
        message = other_calendar(int(match[1] or match[2])) if match else ""
        if message:
            return message
    return ""
