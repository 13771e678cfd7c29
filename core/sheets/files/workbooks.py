"""The sheets of an Excel or OpenDocument workbook, as rows of cells.

calamine reads the values. It gives an error cell as an empty one and knows no merged cells in .ods,
either of which would pass for "no value", so those are looked up in the file itself.
"""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO
from xml.etree import ElementTree

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from core.sheets.cells import NO_VALUE, Cell
from core.sheets.files.large_sheets import LargeWorkbook, Place, SpooledSheet, UnusualMarkupError

MAX_UNPACKED_BYTES = 2_000_000_000
MAX_CELLS = 40_000_000  # In the rectangle around a sheet's values, which calamine holds whole.
LARGE_BYTES = 30_000_000  # Of XML. A larger .xlsx is read in pieces.

_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
# An error, or a formula whose value was never calculated.
_NO_VALUE = re.compile(
    rb'<c r="([A-Z]{1,3})(\d+)"(?:[^>]* t="e"[^>]*>'
    rb'|(?![^>]* t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>)'
)
# A program that can't calculate may write 0 for each formula, and ask that all be calculated on loading.
_ZERO_VALUE = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>]*><f[^<]*(?:</f>)?<v>0</v></c>')
_FROM_1904 = re.compile(rb'date1904="(1|true)"|\x22\x00\x02\x00\x01\x00\x0e\x00')
# The records of .xls: the start of a worksheet; an error as a constant; an error as a formula's value.
_XLS_SHEET = b"\x09\x08\x10\x00\x00\x06\x10\x00"
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\x00(..)(.)\x00..[\x00\x07\x0f\x17\x1d\x24\x2a]\x01"
    rb"|\x06\x00..(..)(.)\x00..\x02.[\x00\x07\x0f\x17\x1d\x24\x2a]...\xff\xff",
    re.DOTALL,
)
_ODS_DURATION = re.compile(r"PT(\d{1,6})H(\d\d)M(\d\d(?:\.\d+)?)S")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class _Extras:
    height: int = 0
    member: str = ""  # Its part of an .xlsx,
    size_bytes: int = 0  # and that unpacked.
    has_durations: bool = False  # Of a day or more, which calamine leaves as text in .ods.
    errors: list[Place] = field(default_factory=list)
    merged: list[tuple[Place, Place]] = field(default_factory=list)


def _place(match: re.Match[bytes]) -> Place:
    column = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(match[1])))
    return int(match[2]) - 1, column - 1


def _as_duration(cell: Cell) -> Cell:
    if isinstance(cell, str) and (match := _ODS_DURATION.fullmatch(cell)):
        return timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=float(match[3]))
    return cell


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    """The XML in pieces that end with a row."""
    rest = b""
    while block := file.read(1 << 22):
        whole, end, rest = (rest + block).rpartition(b"row>")
        yield whole + end
    yield rest


def _check_size(name: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        message = _(
            "Sheet “%(name)s” spans more than %(most)s cells. Delete any stray cell far from the table."
        )
        raise ValidationError(message % {"name": name, "most": f"{MAX_CELLS:,}"})


def _xlsx_extras(archive: zipfile.ZipFile) -> dict[str, _Extras]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    found, is_uncalculated = {}, b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        member = archive.getinfo(str("xl" / PurePosixPath(targets[link])).lstrip("/"))
        extras = found[sheet.attrib["name"]] = _Extras(member=member.filename, size_bytes=member.file_size)
        rows = columns = 0
        with archive.open(member) as file:
            for block in _blocks(file):
                if b' t="e"' in block or b"<f" in block:
                    extras.errors += map(_place, _NO_VALUE.finditer(block))
                    extras.errors += map(_place, _ZERO_VALUE.finditer(block)) if is_uncalculated else ()
                if cells := _CELL.findall(block):
                    widest = max({letters for letters, _row in cells}, key=lambda each: (len(each), each))
                    last = _CELL.match(b'<c r="%s%s">' % (widest, cells[-1][1]))
                    row, column = _place(last) if last else (0, 0)
                    rows, columns = max(rows, row + 1), max(columns, column + 1)
                    _check_size(sheet.attrib["name"], rows, columns)
        extras.height = rows
    return found


def _ods_extras(archive: zipfile.ZipFile) -> dict[str, _Extras]:
    found, extras, row, rows, columns = {}, _Extras(), 0, 0, 0
    for _event, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_ODS}table-row":
            column, height = 0, int(element.get(f"{_ODS}number-rows-repeated", 1))
            for cell in element:
                down, across = (
                    int(cell.get(f"{_ODS}number-{way}-spanned", 1)) for way in ("rows", "columns")
                )
                if down * across > 1:
                    extras.merged.append(((row, column), (row + down - 1, column + across - 1)))
                if any(key.endswith("}value-type") and value == "error" for key, value in cell.items()):
                    extras.errors.append((row, column))
                extras.has_durations |= any(key.endswith("}time-value") for key in cell.attrib)
                column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
                if len(cell):
                    rows, columns = row + height, max(columns, column)
            row += height
            element.clear()
        elif element.tag == f"{_ODS}table":
            _check_size(element.get(f"{_ODS}name", ""), rows, columns)
            found[element.get(f"{_ODS}name", "")], extras.height = extras, rows
            extras, row, rows, columns = _Extras(), 0, 0, 0
    return found


def _xls_extras(path: Path, names: list[str]) -> dict[str, _Extras]:
    """Worksheets follow each other in the file, so their records can be found without unpacking it."""
    found = {}
    for name, records in zip(names, path.read_bytes().split(_XLS_SHEET)[1:], strict=False):
        places = ((a + c, b + d) for a, b, c, d in _XLS_ERROR.findall(records))
        found[name] = _Extras(errors=[(int.from_bytes(row, "little"), ord(column)) for row, column in places])
    return found


def _extras(path: Path) -> dict[str, _Extras]:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return {}
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            message = _("The workbook unpacks to more than %d MB. Split it, or save it as CSV.")
            raise ValidationError(message % (MAX_UNPACKED_BYTES // 10**6))
        if "content.xml" in archive.namelist():
            return _ods_extras(archive)
        return _xlsx_extras(archive) if "xl/workbook.xml" in archive.namelist() else {}


def _counts_from_1904(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return bool(_FROM_1904.search(path.read_bytes().partition(_XLS_SHEET)[0]))
    with zipfile.ZipFile(path) as archive:
        is_xlsx = "xl/workbook.xml" in archive.namelist()
        return is_xlsx and bool(_FROM_1904.search(archive.read("xl/workbook.xml")))


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except PasswordError:
        raise ValidationError(_("The workbook has a password. Save a copy without one.")) from None
    except BaseException as error:
        damage = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, EOFError, OSError)
        unexpected = (LookupError, ValueError, OverflowError, RuntimeError, StopIteration)
        # A panic in calamine arrives as a class that can't be imported and is no Exception.
        if not isinstance(error, damage + unexpected) and type(error).__name__ != "PanicException":
            raise
        raise ValidationError(_("The file is damaged, or is not a workbook (%s).") % error) from None


class Workbook:
    def __init__(self, path: Path) -> None:
        with _refusing_damage():
            self._extras, self.counts_from_1904 = _extras(path), _counts_from_1904(path)
            self._path, self._large = path, None
            if sum(each.size_bytes for each in self._extras.values()) > LARGE_BYTES:
                self._large = LargeWorkbook(path, {name: each.member for name, each in self._extras.items()})
            book = self._large.book_of({}) if self._large else self._book
        self.names, sheets = book.sheet_names, book.sheets_metadata
        self.hidden = {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}
        worksheets = [sheet.name for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]
        self._extras = self._extras or _xls_extras(path, worksheets)
        self._loaded: CalamineSheet | None = None
        self._spooled: dict[str, SpooledSheet] = {}

    @cached_property
    def _book(self) -> CalamineWorkbook:
        with self._path.open("rb") as file:  # By its content, whatever the file is called.
            return CalamineWorkbook.from_filelike(file)

    def _sheet(self, name: str) -> CalamineSheet | SpooledSheet:
        if self._loaded is not None and self._loaded.name == name:
            return self._loaded
        if self._large and name not in self._spooled:
            with suppress(UnusualMarkupError):
                self._spooled[name] = self._large.sheet(name)
        if name in self._spooled:
            return self._spooled[name]
        self._loaded = None  # One sheet in memory at a time.
        self._loaded = self._book.get_sheet_by_name(name)
        return self._loaded

    def height(self, name: str) -> int:
        """Zero where it can't be told without loading the sheet."""
        return self._extras.get(name, _Extras()).height

    def rows(self, name: str) -> Iterator[list[Cell]]:
        """From the sheet's first row and column on. Each cell of a merged range has the range's value."""
        with _refusing_damage():
            sheet, extras = self._sheet(name), self._extras.get(name, _Extras())
            if sheet.end is None:
                return
            merged = sorted(sheet.merged_cell_ranges or extras.merged, reverse=True)
            errors = sorted(extras.errors, reverse=True)
            width = max([sheet.end[1], *(column for _row, column in errors)]) + 1
            spans: list[tuple[int, int, int, Cell]] = []
            for number, found in enumerate(sheet.iter_rows()):
                cells: list[Cell] = [""] * (sheet.end[1] + 1 - len(found))
                cells += map(_as_duration, found) if extras.has_durations else found
                cells = [cell.replace("\0", "") if isinstance(cell, str) else cell for cell in cells]
                cells += [""] * (width - len(cells))
                while errors and errors[-1][0] <= number:
                    cells[errors.pop()[1]] = NO_VALUE
                while merged and merged[-1][0][0] <= number:
                    (_top, left), (bottom, right) = merged.pop()
                    if left < width:
                        spans.append((bottom, left, min(right + 1, width), cells[left]))
                if spans := [span for span in spans if span[0] >= number]:
                    for _bottom, left, right, value in spans:
                        cells[left:right] = [value] * (right - left)
                yield cells
