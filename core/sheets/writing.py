"""Writing tables as CSV or Excel, a row at a time, so that their size costs no memory.

A cell is None, text, a number, a bool, a date or a datetime; a list is joined with commas, and
anything else is written as its str(). An aware datetime is shown in the current time zone.
"""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, islice
from numbers import Real
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

from django.core.exceptions import ValidationError
from django.http import FileResponse, StreamingHttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _

EXCEL_ROWS = 1_048_576
_EXCEL_COLUMNS = 16_384
_EXCEL_CELL_LENGTH = 32_767  # In UTF-16, where an emoji counts twice.
_EXCEL_NAME_LENGTH = 31
_FIRST_EXCEL_YEAR = 1900
# A spreadsheet would run such text as a formula. An apostrophe disarms it, and the reader takes that off.
FORMULA = re.compile(r"'*[=+\-@\t\r]")


@dataclass(frozen=True)
class Sheet:
    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[object]]


def _plain(value: object) -> str | int | float | date | None:
    """Convert a value to one of the few types that both formats have."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, datetime) and value.tzinfo:
        return timezone.localtime(value)
    if isinstance(value, date):
        return value
    if isinstance(value, Real | Decimal):
        if math.isfinite(value):
            return int(float(value)) if hasattr(value, "__index__") else float(value)
        return None if math.isnan(value) else str(value)
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


class _Echo:
    def write(self, line: str) -> str:
        return line


def _csv_cell(value: object) -> object:
    value = _plain(value)
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Yield one string a row, each with its line ending. Numbers keep every digit, and times their offset."""
    writer = csv.writer(_Echo())
    for row in chain([header], rows):
        yield writer.writerow(map(_csv_cell, row))


def _csv_blocks(sheets: Sequence[Sheet]) -> Iterator[bytes]:
    yield "\ufeff".encode()  # Without the mark, Excel reads UTF-8 as the local code page.
    for position, sheet in enumerate(sheets):
        if len(sheets) > 1:
            yield (("\r\n" if position else "") + next(csv_lines([sheet.name], []))).encode()
        lines = csv_lines(sheet.header, sheet.rows)
        while block := "".join(islice(lines, 1000)):
            yield block.encode()


def _free_name(wanted: str, taken: set[str]) -> str:
    """Return a name for a sheet that Excel allows, numbered if the workbook has it already."""
    stem = re.sub(r"[\[\]:*?/\\']", " ", wanted).strip() or "Sheet"
    name = stem[:_EXCEL_NAME_LENGTH]
    number = 1
    while name.casefold() in taken:
        number += 1
        ending = f" ({number})"
        name = stem[: _EXCEL_NAME_LENGTH - len(ending)] + ending
    return name


def _fitted(text: str) -> str:
    """Cut text that is too long for a cell of Excel, and say so at both of its ends."""
    if len(text) * 2 <= _EXCEL_CELL_LENGTH:
        return text
    encoded = text.encode("utf-16-le", "surrogatepass")
    if len(encoded) // 2 <= _EXCEL_CELL_LENGTH:
        return text
    message = _("[Cut short: Excel cannot hold these %s characters. Download as CSV to get them all.]")
    notice = message % f"{len(text):,}"
    room = _EXCEL_CELL_LENGTH - 2 * len(f"{notice} ")
    kept = encoded[: room * 2].decode("utf-16-le", "ignore")
    return f"{notice} {kept} {notice}"


def _write_cell(page: Any, row: int, column: int, value: object, formats: dict[str, Any]) -> None:
    value = _plain(value)
    if isinstance(value, str):
        value = _fitted(value)
        if value.startswith("<r>") and value.endswith("</r>"):  # XlsxWriter would take it for markup.
            page.write_rich_string(row, column, value[0], value[1], value[2:])
        elif value:
            page.write_string(row, column, value)
    elif isinstance(value, date) and value.year < _FIRST_EXCEL_YEAR:
        page.write_string(row, column, str(value))
    elif isinstance(value, datetime):
        if value.replace(fold=0).utcoffset() == value.replace(fold=1).utcoffset():
            page.write_datetime(row, column, value.replace(tzinfo=None), formats["time"])
        else:  # An Excel date has no offset, so it can't say which of the repeated hours it means.
            page.write_string(row, column, str(value))
    elif isinstance(value, date):
        page.write_datetime(row, column, value, formats["date"])
    elif value is not None:
        page.write(row, column, value)


def _add_page(book: Any, sheet: Sheet, first_row: Sequence[object], header_format: Any) -> Any:
    """Add a worksheet with its header, and columns wide enough for the header and the first row."""
    if len(sheet.header) > _EXCEL_COLUMNS:
        raise ValidationError(_("The table has more columns than Excel can hold. Download it as CSV."))
    taken = {page.name.casefold() for page in book.worksheets()}
    page = book.add_worksheet(_free_name(str(sheet.name), taken))
    page.freeze_panes(1, 0)
    for column, title in enumerate(sheet.header):
        width = max(12, len(str(title)))
        if column < len(first_row):
            width = max(width, len(str(first_row[column])[:40]))
        page.set_column(column, column, width + 2)
        page.write_string(0, column, _fitted(str(title)), header_format)
    return page


def write_xlsx(target: str | Path | IO[bytes], sheets: Iterable[Sheet]) -> None:
    """Write a workbook. Rows beyond Excel's limit go on in "Name (2)", under the same header."""
    import xlsxwriter

    with xlsxwriter.Workbook(target, {"constant_memory": True, "use_zip64": True}) as book:
        formats = {
            "header": book.add_format({"bold": True, "bottom": 1}),
            "date": book.add_format({"num_format": "yyyy-mm-dd"}),
            "time": book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        }
        for sheet in sheets:
            rows = iter(sheet.rows)
            first_row: Sequence[object] | None = next(rows, ())
            while first_row is not None:
                page = _add_page(book, sheet, first_row, formats["header"])
                rows_of_page = chain([first_row], islice(rows, EXCEL_ROWS - 2))
                for number, row in enumerate(rows_of_page, 1):
                    for column, value in enumerate(row):
                        _write_cell(page, number, column, value, formats)
                first_row = next(rows, None)


def write_file(path: Path, sheets: Sequence[Sheet]) -> None:
    """Write Excel if the name ends in .xlsx, else CSV. The file appears whole or not at all."""
    partial = path.with_name(f"{path.name}.partial")
    try:
        with partial.open("wb") as file:
            if path.suffix.lower() == ".xlsx":
                write_xlsx(file, sheets)
            else:
                file.writelines(_csv_blocks(sheets))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def download(filename: str, sheets: Iterable[Sheet]) -> StreamingHttpResponse:
    """Send Excel if the name ends in .xlsx, else CSV, where sheets follow each other under their names."""
    if filename.lower().endswith(".xlsx"):
        file = TemporaryFile()  # noqa: SIM115 - the response closes it
        write_xlsx(file, sheets)
        file.seek(0)
        content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
        return FileResponse(file, as_attachment=True, filename=filename, content_type=content_type)
    return StreamingHttpResponse(
        _csv_blocks(list(sheets)),
        content_type="text/csv; charset=utf-8",
        headers={"Content-Disposition": content_disposition_header(True, filename) or ""},
    )
