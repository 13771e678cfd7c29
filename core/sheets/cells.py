"""What one cell says: text, a number, a yes or no, a duration. A cell that doesn't raises CellError."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime, time, timedelta

from django.utils.translation import gettext as _

from core.sheets.writing import FORMULA
from core.text import fold

Cell = str | int | float | date | time | timedelta

# The factor of each unit to the first one.
KILOMETRES = {
    **dict.fromkeys(["km", "kms", "kilometres", "kilometers", "км", "کم"], 1.0),
    **dict.fromkeys(["mi", "mile", "miles"], 1.609344),
    **dict.fromkeys(["m", "metres", "meters"], 0.001),
}
KILOVOLTS = {"kv": 1.0, "кв": 1.0, "v": 0.001}
MEGAWATTS = {"mw": 1.0, "мвт": 1.0, "kw": 0.001, "gw": 1000.0}
MEGAWATT_HOURS = {"mwh": 1.0, "kwh": 0.001, "gwh": 1000.0}
HOURS = {
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours", "std", "h:mm", "hh:mm", "h:mm:ss", "hh:mm:ss"], 1.0),
    "h.mm": 1.0,  # 1.30 is an hour and a half.
    **dict.fromkeys(["min", "mins", "minute", "minutes", "m", "minuten"], 1 / 60),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1 / 3600),
    **dict.fromkeys(["d", "day", "days"], 24.0),
}

BLANK_WORDS = frozenset(["", "-", "--", "---", "n/a", "n.a.", "na", "null", "none"])
NO_VALUE = "#VALUE!"  # For a workbook's error, and for a formula that was never calculated.
_ERROR = re.compile(r"#(N/A|NV|[A-ZÄÖÜ/0]+[!?]|##+)")
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ufeff\u200b]")
_NUMBER = re.compile(r"([+-]?[\d.,]+(?:[ '’]\d{3}(?:[.,]\d+)?)*)(e[+-]?\d{1,3})? ?([^\d]*)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([., '’])\d{3})(?:\1\d{3})*")
_CLOCK = re.compile(
    r"(?:(\d{1,5}) ?(?:d|days?),? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?h(?:rs?)?)?"
)
_AMOUNT = re.compile(r"([\d.,]+) ?([a-z]+)\.?,? ?")
_YES = frozenset(["1", "y", "yes", "true", "t", "x", "✓", "ja", "wahr", "oui", "si", "sí", "да", "نعم"])
_NO = frozenset(["0", "n", "no", "false", "f", "nein", "falsch", "non", "нет", "لا"])


class CellError(ValueError):
    """Why a cell can't be read. The table adds its row, column and value."""


class NoUnitError(Exception):
    """A bare number where only the user can say what it counts."""


def show(cell: Cell) -> str:
    """As a spreadsheet shows it: 101, not 101.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def plain(cell: Cell) -> str:
    """The form in which numbers, dates and keywords are matched."""
    text = fold(show(cell))
    return text if text.isascii() else text.replace("٫", ".").replace("٬", " ").replace("،", ",")


def read_text(cell: Cell) -> str:
    text = cell if isinstance(cell, str) else show(cell)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).replace("\xa0", " ")
    text = text.strip()
    if text.startswith("#"):
        refuse_error(text)
    return text


def refuse_error(text: str) -> None:
    if _ERROR.fullmatch(text):
        message = _("This is a spreadsheet's error, or a formula that was never calculated.")
        raise CellError(message + " " + _("Open the file in a spreadsheet, mend any error, and save it."))


def read_verbatim(cell: Cell) -> str:
    return show(cell).replace("\0", "")


def read_name(cell: Cell) -> str:
    if isinstance(cell, date | time | timedelta):  # Excel turns a name such as 1-2 into a date.
        raise CellError(_("This is a date or time, not a name. Format its column as text and type it again."))
    return " ".join(read_text(cell).split())


def disarmed(text: str) -> str:
    """Without the apostrophe that keeps a CSV cell from being run as a formula."""
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def read_flag(cell: Cell) -> bool | None:
    word = plain(cell)
    if word in _YES or word in _NO:
        return word in _YES
    if word in BLANK_WORDS:
        return None
    raise CellError(_("Write yes or no."))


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
