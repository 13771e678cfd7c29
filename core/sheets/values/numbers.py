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
_MAX_LENGTH = 59  # Longer text is no number, and is not worth matching.


class NoUnitError(Exception):
    """A bare number where only the user can say what it counts."""


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """Return the marks that these cells can only be using as a decimal mark, as 41,5 does and 1,250 not."""
    marks = set()
    for cell in cells:
        if not isinstance(cell, str):
            continue
        text = plain(cell)
        match = len(text) <= _MAX_LENGTH and _NUMBER.fullmatch(text)
        if match and not _GROUPED.fullmatch(match[1]):
            marks.update(re.findall("[.,]", match[1])[-1:])
    return marks


def _digits(text: str, decimal_mark: Callable[[str], str]) -> str:
    """Rewrite a number as float() takes it: with a decimal point, and no marks between thousands."""
    if grouped := _GROUPED.fullmatch(text):
        mark = grouped[1]
        is_decimal = mark in ".," and text.count(mark) == 1 and decimal_mark(text) == mark
        return text.replace(mark, "." if is_decimal else "")
    with_fraction = re.fullmatch(r"(.*)([.,])(\d*)", text)
    if not with_fraction:
        return text
    whole, mark, fraction = with_fraction.groups()
    grouped = _GROUPED.fullmatch(whole)
    if grouped and grouped[1] != mark:
        whole = whole.replace(grouped[1], "")
    return f"{whole}.{fraction}"


def read_number(
    cell: Cell, decimal_mark: Callable[[str], str], units: Mapping[str, float], unit: str = ""
) -> float | None:
    """Read a number, times the factor of its unit. A unit in the cell outranks the column's `unit`.

    `decimal_mark` is asked only about an ambiguous number, such as 1,250.
    """
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        text = plain(cell)
        if text in BLANK_WORDS:
            return None
        refuse_error(show(cell))
        match = len(text) <= _MAX_LENGTH and _NUMBER.fullmatch(text)
        if not match:
            raise CellError(_("This is not a number."))
        digits, exponent, unit_in_cell = match.groups("")
        if unit_in_cell:
            unit = unit_in_cell.rstrip(".")
            if unit not in units:
                raise CellError(_("This is not a number."))
        try:
            cell = float(_digits(digits, decimal_mark) + exponent)
        except ValueError:
            raise CellError(_("This is not a number.")) from None
    number = cell * units.get(unit, 1.0)
    if not math.isfinite(number):
        raise CellError(_("This is not a number."))
    if abs(number) >= LARGEST_FIGURE:
        raise CellError(_("This number is too large to be true. Check it and its unit."))
    return number


def _since_excel_epoch(day: date) -> timedelta:
    """Recover a duration of over 24 hours from the date in 1900 that Excel shows for it."""
    moment = day if isinstance(day, datetime) else datetime.combine(day, time())
    if moment < datetime(1900, 3, 1):  # Excel counts a 29 February 1900, which never was.
        return moment - datetime(1899, 12, 31)
    return moment - datetime(1899, 12, 30)


def _in_hours(number: float, unit: str) -> float:
    """Convert a bare number from its column's unit."""
    if not unit:
        raise NoUnitError
    if unit == "h.mm":
        hours, minutes = divmod(round(number * 100, 6), 100)
        if minutes >= 60 or not minutes.is_integer():
            raise CellError(_("The column is in hours and minutes, and these are no minutes."))
        return hours + minutes / 60
    if ":" in unit:  # 1.30 could be an hour and a half, 1.3 hours, or Excel's 1.3 days.
        raise CellError(_("The column is in hours and minutes: write it as 1:30."))
    return number * HOURS[unit]


def read_hours(cell: Cell, decimal_mark: Callable[[str], str], unit: str) -> float | None:
    """Read a duration in hours: 1:30, 1h 30m, Excel's own, or a bare number, which needs a `unit`."""
    if isinstance(cell, date) and cell.year <= 1900:
        cell = _since_excel_epoch(cell)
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
    text = re.sub(r"^(\d+) ?h ?([0-5]\d)$", r"\1h\2m", text)  # 1h30 is 1h30m.
    is_amounts_with_units = len(text) <= _MAX_LENGTH and not _AMOUNT.sub("", text)
    if is_amounts_with_units:
        amounts = _AMOUNT.findall(text)
        return sum(read_number(f"{number} {word}", decimal_mark, HOURS) or 0 for number, word in amounts)
    number = read_number(cell, decimal_mark, {})
    if not number:  # Zero needs no unit.
        return number
    return _in_hours(number, unit)
