"""A cell, and reading it as text, a name, or a yes or no. A cell that can't be read raises CellError."""

import re
import unicodedata
from datetime import date, time, timedelta

from django.utils.translation import gettext as _

from core.sheets.writing import FORMULA
from core.text import fold

Cell = str | int | float | date | time | timedelta

BLANK_WORDS = frozenset(["", "-", "--", "---", "n/a", "n.a.", "na", "null", "none"])
NO_VALUE = "#VALUE!"  # For a workbook's error, and for a formula that was never calculated.
_ERROR = re.compile(r"#(N/A|NV|[A-ZÄÖÜ/0]+[!?]|##+)")
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ufeff\u200b]")
_YES = frozenset(["1", "y", "yes", "true", "t", "x", "✓", "ja", "wahr", "oui", "si", "sí", "да", "نعم"])
_NO = frozenset(["0", "n", "no", "false", "f", "nein", "falsch", "non", "нет", "لا"])


class CellError(ValueError):
    """Why a cell can't be read. The table adds its row, column and value."""


def show(cell: Cell) -> str:
    """Return a cell as a spreadsheet shows it: 101, not 101.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def one_line(*cells: Cell) -> str:
    """Join cells into one line of text with single spaces."""
    return " ".join(" ".join(map(show, cells)).split())


def plain(cell: Cell) -> str:
    """Return a cell in the form in which numbers, dates and keywords are matched."""
    text = fold(show(cell))
    return text if text.isascii() else text.replace("٫", ".").replace("٬", " ").replace("،", ",")


def read_text(cell: Cell) -> str:
    """Read text, without invisible characters or spaces at its ends."""
    text = cell if isinstance(cell, str) else show(cell)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).replace("\xa0", " ")
    text = text.strip()
    if text.startswith("#"):
        refuse_error(text)
    return text


def refuse_error(text: str) -> None:
    """Raise CellError if text is a spreadsheet's error, such as #N/A."""
    if _ERROR.fullmatch(text):
        message = _("This is a spreadsheet's error, or a formula that was never calculated.")
        raise CellError(message + " " + _("Open the file in a spreadsheet, fix any error, and save it."))


def read_verbatim(cell: Cell) -> str:
    return show(cell).replace("\0", "")


def read_name(cell: Cell) -> str:
    if isinstance(cell, date | time | timedelta):  # Excel turns a name such as 1-2 into a date.
        raise CellError(_("This is a date or time, not a name. Format its column as text and type it again."))
    return " ".join(read_text(cell).split())


def disarmed(text: str) -> str:
    """Remove the apostrophe that keeps a CSV cell from being run as a formula."""
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def read_flag(cell: Cell) -> bool | None:
    word = plain(cell)
    if word in _YES or word in _NO:
        return word in _YES
    if word in BLANK_WORDS:
        return None
    raise CellError(_("Write yes or no."))
