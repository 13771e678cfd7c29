"""Reading numbers and durations."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime, time, timedelta

from django.utils.translation import gettext as _

from core.sheets.cells import BLANK_WORDS, Cell, CellError, plain, refuse_error, show
from core.sheets.values.units import HOURS
from core.validators import LARGEST_FIGURE

_NUMBER = re.compile(r"([+-]?[\d.,]+(?:[ '’]\d{3}(?:[.,]\d+)?)*)(e[+-]?\d{1,3})? ?([^\d]*)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([., '’])\d{3})(?:\1\d{3})*")
_CLOCK = re.compile(
    r"(?:(\d{1,5}) ?(?:d|days?),? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?h(?:rs?)?)?"
)
_AMOUNT = re.compile(r"([\d.,]+) ?([a-z]+)\.?,? ?")


class NoUnitError(Exception):
    """A bare number where only the user can say what it counts."""


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that these cells can only be using as a decimal mark."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and (match := _NUMBER.fullmatch(plain(cell))):
            found = re.findall("[.,]", match[1])
            if found and not _GROUPED.fullmatch(match[1]):
                marks.add(found[-1])
    return marks


def _digits(text: str, decimal_mark: Callable[[str], str]) -> str:
    """`text` as float() takes it."""
    if grouped := _GROUPED.fullmatch(text):
        mark = grouped[1]
        is_decimal = mark in ".," and text.count(mark) == 1 and decimal_mark(text) == mark
        return text.replace(mark, "." if is_decimal else "")
    whole, fraction = re.fullmatch(r"(.*?)(?:[.,](\d*))?", text).groups("")  # type: ignore[union-attr]
    if (grouped := _GROUPED.fullmatch(whole)) and grouped[1] != text[len(whole)]:
        whole = whole.replace(grouped[1], "")
    return f"{whole}.{fraction}"


def read_number(
    cell: Cell, decimal_mark: Callable[[str], str], units: Mapping[str, float], unit: str = ""
) -> float | None:
    """`decimal_mark` is asked only about a number such as 1,250. A unit in the cell outranks `unit`."""
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        text = plain(cell)
        if text in BLANK_WORDS:
            return None
        refuse_error(show(cell))
        match = _NUMBER.fullmatch(text) if len(text) < 60 else None
        if not match or (match[3] and match[3].rstrip(".") not in units):
            raise CellError(_("This is not a number."))
        unit = match[3].rstrip(".") or unit
        try:
            cell = float(_digits(match[1], decimal_mark) + (match[2] or ""))
        except ValueError:
            raise CellError(_("This is not a number.")) from None
    number = cell * units.get(unit, 1.0)
    if not math.isfinite(number):
        raise CellError(_("This is not a number."))
    if abs(number) >= LARGEST_FIGURE:
        raise CellError(_("This number is too large to be true. Check it and its unit."))
    return number


def read_hours(cell: Cell, decimal_mark: Callable[[str], str], unit: str) -> float | None:
    """A duration: 1:30, 1h 30m, Excel's own, or a bare number, which needs a `unit`."""
    if isinstance(cell, date) and cell.year <= 1900:  # Over 24 h, in a cell formatted as a time of day.
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        cell = moment - datetime(1899, 12, 31 if moment < datetime(1900, 3, 1) else 30)
    if isinstance(cell, timedelta):
        return cell / timedelta(hours=1)
    text = plain(cell)
    if text in BLANK_WORDS:
        return None
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = map(float, clock.groups("0"))
        if HOURS.get(unit, 1) != 1:
            hint = " " + _("If it is, give --column duration_hours=HEADER.")
            raise CellError(_("The column is in “%s”, but this reads as hours and minutes.") % unit + hint)
        return days * 24 + hours + minutes / 60 + seconds / 3600
    text = re.sub(r"^(\d+) ?h ?([0-5]\d)$", r"\1h\2m", text)
    if len(text) < 60 and not _AMOUNT.sub("", text):
        amounts = _AMOUNT.findall(text)
        return sum(read_number(f"{number} {word}", decimal_mark, HOURS) or 0 for number, word in amounts)
    number = read_number(cell, decimal_mark, {})
    if number and not unit:
        raise NoUnitError
    if number and unit == "h.mm":
        hours, minutes = divmod(round(number * 100, 6), 100)
        if minutes >= 60 or not minutes.is_integer():
            raise CellError(_("The column is in hours and minutes, and these are no minutes."))
        return hours + minutes / 60
    if number and ":" in unit:  # 1.30 could be an hour and a half, 1.3 hours, or Excel's 1.3 days.
        raise CellError(_("The column is in hours and minutes: write it as 1:30."))
    return number and number * HOURS[unit]
