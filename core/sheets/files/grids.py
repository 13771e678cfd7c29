"""A file as grids of cells: one for a text file, and one for each sheet of a workbook."""

import csv
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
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
_SEPARATORS = ",;\t|،#"
_FEWEST_COLUMNS_BY_HASH = 5  # Names hold that sign too, as in "Line #1".
_NOT_TABLE_MARKS = (b"%pdf", b"<html", b"<!doctype", b"<?xml", b"<table", b"\x89png")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Rows = list[list[Cell]]


@dataclass(frozen=True)
class Grid:
    """The cells of a text file, of a sheet, or of one table on a sheet. `rows()` reads them afresh."""

    rows: Callable[[], Iterator[list[Cell]]]
    height: int
    name: str = ""
    hidden: bool = False
    encoding: str = ""
    separator: str = ""
    counts_from_1904: bool = False  # Its serial numbers of days do, as old workbooks from a Mac.
    above: int = 0  # The rows of its sheet that it leaves out at the top.
    marks: Mapping[int, str] = field(default_factory=dict, compare=False)  # By row number: see `row_marks`.


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValidationError(_("The file is larger than %d MB. Split it.") % (MAX_BYTES // 10**6))


def check_rows(count: int) -> None:
    if count > MAX_ROWS + HEAD_ROWS:
        raise ValidationError(_("The file has more than %s rows. Split it.") % f"{MAX_ROWS:,}")


def _explain_csv_error(error: csv.Error, row: int, lines_in_row: int) -> str:
    if "field limit" not in str(error):
        message = _("Row %(row)d has a quotation mark that is not closed at its cell's end (%(error)s).")
        return message % {"row": row, "error": error}
    if lines_in_row > 1:
        message = _(
            "Row %(row)d has a cell of more than %(most)s characters, on many lines. "
            "Shorten it, or look for a quotation mark that is not closed."
        )
    else:
        message = _("Row %(row)d has a cell of more than %(most)s characters. Shorten it.")
    return message % {"row": row, "most": f"{csv.field_size_limit():,}"}


def _text_rows(path: Path, encoding: str, separator: str) -> Iterator[list[Cell]]:
    rows_read = 0
    lines_read = 0
    with path.open(encoding=encoding, newline="") as file:
        lines = (line.replace("\0", "") for line in file)
        # Strict, or a quote that is never closed would swallow the rows after it.
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                rows_read += 1
                lines_read = reader.line_num
                if "'" in "".join(cells):
                    cells = list(map(disarmed, cells))
                yield cells  # type: ignore[misc]
        except csv.Error as error:
            lines_in_row = reader.line_num - lines_read
            raise ValidationError(_explain_csv_error(error, rows_read + 1, lines_in_row)) from None
        except UnicodeError:
            message = _("The file is not all in %s. Name its encoding with --encoding.")
            raise ValidationError(message % encoding, code="encoding") from None


def _find_separator(path: Path, encoding: str, count_fields: Callable[[Rows], int]) -> str:
    """Return the separator that reveals most known headers, or else most rows of one width."""

    def merit(separator: str) -> tuple[int, int, int]:
        head: Rows = []
        with suppress(ValidationError):
            head.extend(islice(_text_rows(path, encoding, separator), HEAD_ROWS))
        widths = Counter(len(cells) for cells in head if len(cells) > 1)
        usual_width, rows_of_that_width = widths.most_common(1)[0] if widths else (0, 0)
        if separator == "#" and usual_width < _FEWEST_COLUMNS_BY_HASH:
            return 0, 0, 0
        return count_fields(head), rows_of_that_width, usual_width

    return max(_SEPARATORS, key=merit)


def _text_grid(path: Path, encoding: str, count_fields: Callable[[Rows], int]) -> Grid:
    separator = _find_separator(path, encoding, count_fields)
    rows = partial(_text_rows, path, encoding, separator)
    lines = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            lines += block.count(b"\n")
    if lines > MAX_ROWS:  # Cells may hold line breaks, so only now is it worth counting rows.
        for number, _row in enumerate(rows(), 1):
            check_rows(number)
    return Grid(rows, lines, encoding=encoding, separator=separator)


def _workbook_grids(path: Path) -> list[Grid]:
    book = Workbook(path)
    grids = []
    for name in book.names:
        rows = partial(book.rows, name)
        is_hidden = name in book.hidden
        grids.append(Grid(rows, book.height(name), name, is_hidden, counts_from_1904=book.counts_from_1904))
    return grids


def open_grids(
    path: Path,
    encoding: str,
    known: Iterable[str],
    count_fields: Callable[[Rows], int],
    decide: Callable[[Decision], None],
) -> list[Grid]:
    """Open a text file or a workbook, whichever its first bytes show it to be.

    `known` are names that the file probably holds, which tell its code page. `count_fields` says how many
    known headers some first rows hold, which tells the separator.
    """
    try:
        check_size(path.stat().st_size)
        with path.open("rb") as file:
            head = file.read(1024)
    except OSError as error:
        message = _("Can't read %(path)s: %(why)s.")
        raise ValidationError(message % {"path": path, "why": error.strerror}) from None
    if head.startswith(_WORKBOOK_MARKS):
        return _workbook_grids(path)
    if head.lstrip().lower().startswith(_NOT_TABLE_MARKS):
        raise ValidationError(_("The file is not a table. Save it as CSV, .xlsx, .xls or .ods."))
    return [_text_grid(path, detect_encoding(path, encoding, known, decide), count_fields)]
