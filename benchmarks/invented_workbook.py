"""The invented log as Excel would save it: times as dated numbers, and every text in the shared strings.

A library writes the frame. It would take minutes over a million rows, so those are written here.
"""

import csv
from datetime import UTC, datetime, timedelta
from io import BytesIO
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import xlsxwriter

_SHEET, _STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
_NAMESPACE = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_DAY_ZERO = datetime(1899, 12, 30, tzinfo=UTC)


def write_workbook(log: Path) -> Path:
    """Beside the CSV file `log`. Its times are in UTC, and its ids are texts, which costs a reader most."""
    with xlsxwriter.Workbook(frame := BytesIO()) as book:
        book.add_worksheet().write_row(0, 0, ["text"], book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}))
    strings: dict[str, int] = {}

    def cell(column: str, row: int, text: str) -> str:
        if column in "CD" and row > 1:
            days = (datetime.fromisoformat(text) - _DAY_ZERO) / timedelta(days=1)
            return f'<c r="{column}{row}" s="1"><v>{days}</v></c>'
        text += " (UTC)" if column in "CD" else ""
        return f'<c r="{column}{row}" t="s"><v>{strings.setdefault(text, len(strings))}</v></c>'

    path = log.with_suffix(".xlsx")
    with ZipFile(frame) as parts, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name in (each for each in parts.namelist() if each not in (_SHEET, _STRINGS)):
            archive.writestr(name, parts.read(name))
        with archive.open(_SHEET, "w") as sheet, log.open(newline="", encoding="utf-8") as file:
            sheet.write(f"<worksheet {_NAMESPACE}><sheetData>".encode())
            for row, texts in enumerate(csv.reader(file), 1):
                cells = (cell(at, row, text) for at, text in zip("ABCDEFG", texts, strict=True) if text)
                sheet.write(f'<row r="{row}">{"".join(cells)}</row>'.encode())
            sheet.write(b"</sheetData></worksheet>")
        items = "".join(f"<si><t>{text}</t></si>" for text in strings)
        archive.writestr(_STRINGS, f"<sst {_NAMESPACE}>{items}</sst>")
    return path
