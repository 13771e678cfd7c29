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
from itertools import chain, count, islice
from numbers import Real
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

from django.http import FileResponse, StreamingHttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header

EXCEL_ROWS = 1_048_576
_EXCEL_NAME_LENGTH = 31
# A spreadsheet would run such text as a formula. An apostrophe disarms it, and the reader takes that off.
FORMULA = re.compile(r"'*[=+\-@\t\r]")


@dataclass(frozen=True)
class Sheet:
    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[object]]


def _plain(value: object) -> str | int | float | date | None:
    """The value as one of the few types that both formats have."""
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
    """One string a row, each with its line ending. Numbers keep every digit, and times their offset."""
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
    stem = re.sub(r"[\[\]:*?/\\']", " ", wanted).strip() or "Sheet"
    endings = chain([""], (f" ({number})" for number in count(2)))
    names = (stem[: _EXCEL_NAME_LENGTH - len(ending)] + ending for ending in endings)
    return next(name for name in names if name.casefold() not in taken)


def _write_cell(page: Any, row: int, column: int, value: object, formats: dict[str, Any]) -> None:
    value = _plain(value)
    if isinstance(value, str):
        if value.startswith("<r>") and value.endswith("</r>"):  # XlsxWriter would take it for markup.
            page.write_rich_string(row, column, value[0], value[1], value[2:])
        elif value:
            page.write_string(row, column, value)
    elif isinstance(value, datetime):
        if value.replace(fold=0).utcoffset() == value.replace(fold=1).utcoffset():
            page.write_datetime(row, column, value.replace(tzinfo=None), formats["time"])
        else:  # An Excel date has no offset, so it can't say which of the repeated hours it means.
            page.write_string(row, column, str(value))
    elif isinstance(value, date):
        page.write_datetime(row, column, value, formats["date"])
    elif value is not None:
        page.write(row, column, value)


def write_xlsx(target: str | Path | IO[bytes], sheets: Iterable[Sheet]) -> None:
    """A sheet with more rows than Excel allows goes on in "Name (2)", under the same header."""
    import xlsxwriter

    with xlsxwriter.Workbook(target, {"constant_memory": True, "use_zip64": True}) as book:
        formats = {
            "header": book.add_format({"bold": True, "bottom": 1}),
            "date": book.add_format({"num_format": "yyyy-mm-dd"}),
            "time": book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        }
        for sheet in sheets:
            rows = iter(sheet.rows)
            first = list(islice(rows, 1))
            while True:
                taken = {page.name.casefold() for page in book.worksheets()}
                page = book.add_worksheet(_free_name(str(sheet.name), taken))
                page.freeze_panes(1, 0)
                for column, title in enumerate(sheet.header):
                    shown = [str(title), *(str(row[column])[:40] for row in first if column < len(row))]
                    page.set_column(column, column, max(12, *map(len, shown)) + 2)
                    page.write_string(0, column, str(title), formats["header"])
                for number, row in enumerate(islice(chain(first, rows), EXCEL_ROWS - 1), 1):
                    for column, value in enumerate(row):
                        _write_cell(page, number, column, value, formats)
                if not (first := list(islice(rows, 1))):
                    break


def write_file(path: Path, sheets: Sequence[Sheet]) -> None:
    """Excel if the name ends in .xlsx, else CSV. The file appears whole or not at all."""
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
    """Excel if the name ends in .xlsx, else CSV, where several sheets follow each other under their names."""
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
