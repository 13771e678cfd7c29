"""A file as grids of cells: one for a text file, and one for each sheet of a workbook."""

import csv
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.cells import Cell, disarmed
from core.sheets.decisions.choices import Decision
from core.sheets.files.encodings import detect_encoding
from core.sheets.files.workbooks import Workbook

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000
HEAD_ROWS = 60  # How far down a header is looked for.
_SEPARATORS = ",;\t|،"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Rows = list[list[Cell]]


@dataclass(frozen=True)
class Grid:
    rows: Callable[[], Iterator[list[Cell]]]
    height: int
    name: str = ""
    hidden: bool = False
    encoding: str = ""
    separator: str = ""
    counts_from_1904: bool = False  # Its serial numbers of days do, as old workbooks from a Mac.
    above: int = 0  # The rows of its sheet that it leaves out at the top.


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValidationError(_("The file is larger than %d MB. Split it.") % (MAX_BYTES // 10**6))


def check_rows(count: int) -> None:
    if count > MAX_ROWS + HEAD_ROWS:
        raise ValidationError(_("The file has more than %s rows. Split it.") % f"{MAX_ROWS:,}")


def _text_rows(path: Path, encoding: str, separator: str) -> Iterator[list[Cell]]:
    number = 0
    with path.open(encoding=encoding, newline="") as file:
        lines = (line.replace("\0", "") for line in file)
        try:
            # Strict, or a quote that is never closed would swallow the rows after it.
            for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
                number += 1
                yield list(map(disarmed, cells)) if "'" in "".join(cells) else cells  # type: ignore[misc]
        except csv.Error as error:
            message = _("Row %(row)d has a quotation mark that is not closed at its cell's end (%(error)s).")
            raise ValidationError(message % {"row": number + 1, "error": error}) from None
        except UnicodeError:
            message = _("The file is not all in %s. Name its encoding with --encoding.")
            raise ValidationError(message % encoding, code="encoding") from None


def _text_grid(path: Path, encoding: str, score: Callable[[Rows], int]) -> Grid:
    def merit(separator: str) -> tuple[int, int, int]:
        head: Rows = []
        with suppress(ValidationError):
            head.extend(islice(_text_rows(path, encoding, separator), HEAD_ROWS))
        widths = Counter(len(cells) for cells in head if len(cells) > 1)
        width, rows = widths.most_common(1)[0] if widths else (0, 0)
        return score(head), rows, width

    separator = max(_SEPARATORS, key=merit)
    with path.open("rb") as file:
        lines = sum(block.count(b"\n") for block in iter(partial(file.read, 1 << 20), b""))
    if lines > MAX_ROWS:  # Cells may hold line breaks, so only now is it worth counting rows.
        check_rows(sum(1 for _row in islice(_text_rows(path, encoding, separator), MAX_ROWS + HEAD_ROWS + 1)))
    return Grid(partial(_text_rows, path, encoding, separator), lines, encoding=encoding, separator=separator)


def open_grids(
    path: Path,
    encoding: str,
    known: Iterable[str],
    score: Callable[[Rows], int],
    decide: Callable[[Decision], None],
) -> list[Grid]:
    """`score` says how much of a header some first rows hold, which tells the separator."""
    try:
        check_size(path.stat().st_size)
        with path.open("rb") as file:
            head = file.read(1024)
    except OSError as error:
        raise ValidationError(
            _("Can't read %(path)s: %(why)s.") % {"path": path, "why": error.strerror}
        ) from None
    if head.startswith(_WORKBOOK_MARKS):
        book = Workbook(path)
        return [
            Grid(
                partial(book.rows, name),
                book.height(name),
                name,
                name in book.hidden,
                counts_from_1904=book.counts_from_1904,
            )
            for name in book.names
        ]
    if head.lstrip().lower().startswith((b"%pdf", b"<html", b"<!doctype", b"<?xml", b"<table", b"\x89png")):
        raise ValidationError(_("The file is not a table. Save it as CSV, .xlsx, .xls or .ods."))
    return [_text_grid(path, detect_encoding(path, encoding, known, decide), score)]
