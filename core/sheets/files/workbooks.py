"""The sheets of an Excel or OpenDocument workbook, as rows of cells.

calamine reads the values. What it leaves out is found by a scan of the file: see `sheet_scan`.
"""

import re
import shutil
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import cached_property
from io import BytesIO
from pathlib import Path
from typing import IO, NamedTuple
from xml.etree import ElementTree
from xml.parsers.expat import ExpatError

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, PasswordError, SheetVisibleEnum

from core.sheets.cells import NO_VALUE, Cell
from core.sheets.files import ods_scan, xls_scan, xlsx_scan
from core.sheets.files.large_sheets import LargeWorkbook, SpooledSheet, UnusualMarkupError
from core.sheets.files.sheet_scan import BlankCell, SheetScan, WorkbookScan

MAX_UNPACKED_BYTES = 2_000_000_000
LARGE_BYTES = 30_000_000  # Of XML. A larger .xlsx is read in pieces.

_ODS_DURATION = re.compile(r"PT(\d{1,6})H(\d\d)M(\d\d(?:\.\d+)?)S")
_SIGNS_OF_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, ExpatError, struct.error),
    *(EOFError, OSError, LookupError, ValueError, OverflowError, RuntimeError, StopIteration),
)


class _MergedRange(NamedTuple):
    last_row: int
    first_column: int
    cells: list[Cell]  # The range's value, once for each of its columns.


def _as_duration(cell: Cell) -> Cell:
    if isinstance(cell, str) and (match := _ODS_DURATION.fullmatch(cell)):
        return timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=float(match[3]))
    return cell


def _scan(path: Path) -> WorkbookScan:
    with path.open("rb") as file:
        is_archive = file.read(2) == b"PK"
    if not is_archive:
        return xls_scan.scan_xls(path.read_bytes())
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            message = _("The workbook unpacks to more than %d MB. Split it, or save it as CSV.")
            raise ValidationError(message % (MAX_UNPACKED_BYTES // 10**6))
        if ods_scan.CONTENT in archive.namelist():
            return ods_scan.scan_ods(archive)
        if xlsx_scan.is_xlsx(archive):
            return xlsx_scan.scan_xlsx(archive)
    return WorkbookScan()


def _copy_without(blanks: list[BlankCell], source: IO[bytes], target: IO[bytes]) -> None:
    """Copy a sheet's XML, leaving out some cells."""
    for blank in blanks:
        while source.tell() < blank.opens_at:
            target.write(source.read(min(blank.opens_at - source.tell(), 1 << 20)))
        source.read(blank.closes_at - blank.opens_at)
        while source.read(1) not in (b">", b""):  # The rest of the closing tag.
            pass
    shutil.copyfileobj(source, target)


def _without_stray_blanks(path: Path, scan: WorkbookScan) -> Path | BytesIO:
    """Return the workbook, or a copy of it without the spaces that were typed far from its tables."""
    strays: dict[str, list[BlankCell]] = {}
    for sheet in scan.sheets:
        strays.setdefault(sheet.member, []).extend(sheet.stray_blanks())
    if not any(strays.values()):
        return path
    copy = BytesIO()
    with (
        zipfile.ZipFile(path) as original,
        zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as trimmed,
    ):
        for name in original.namelist():
            with original.open(name) as source, trimmed.open(name, "w") as target:
                _copy_without(strays.get(name, []), source, target)
    return copy


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except PasswordError:
        raise ValidationError(_("The workbook has a password. Save a copy without one.")) from None
    except BaseException as error:
        # A panic in calamine arrives as a class that can't be imported and is no Exception.
        if not isinstance(error, _SIGNS_OF_DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise ValidationError(_("The file is damaged, or is not a workbook (%s).") % error) from None


class Workbook:
    """An .xlsx, .xls or .ods file, which is told by its content and not by its name."""

    def __init__(self, path: Path) -> None:
        self._large: LargeWorkbook | None = None
        self._loaded: CalamineSheet | None = None
        self._spooled: dict[str, SpooledSheet] = {}
        with _refusing_damage():
            scan = _scan(path)
            if not scan.sheet_bytes:  # Of an .xls or .ods, calamine loads every sheet on opening.
                for sheet in scan.sheets:
                    sheet.check_size()
            self._source = _without_stray_blanks(path, scan)
            if scan.sheet_bytes > LARGE_BYTES:
                self._large = LargeWorkbook(self._source, {sheet.name: sheet.member for sheet in scan.sheets})
                book = self._large.book_of({})
            else:
                book = self._book
        self.names = book.sheet_names
        self.hidden = {each.name for each in book.sheets_metadata if each.visible != SheetVisibleEnum.Visible}
        self.counts_from_1904 = scan.counts_from_1904
        self._scans = dict(zip(self.names, scan.sheets, strict=False))

    @cached_property
    def _book(self) -> CalamineWorkbook:
        if isinstance(self._source, BytesIO):
            return CalamineWorkbook.from_filelike(BytesIO(self._source.getvalue()))
        with self._source.open("rb") as file:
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

    def _scan_of(self, name: str) -> SheetScan:
        return self._scans.get(name) or SheetScan(name)

    def height(self, name: str) -> int:
        """Return how many rows a sheet has, without loading it."""
        return self._scan_of(name).rows

    def rows(self, name: str) -> Iterator[list[Cell]]:
        """Yield a sheet's rows, from A1 on. Each cell of a merged range has the range's value."""
        scan = self._scan_of(name)
        scan.check_size()
        with _refusing_damage():
            sheet = self._sheet(name)
            if sheet.end is None:
                return
            # Both lists are used up from their ends, as the rows go by.
            merged = sorted(sheet.merged_cell_ranges or scan.merged, reverse=True)
            errors = sorted(scan.errors, reverse=True)
            value_columns = sheet.end[1] + 1
            width = value_columns
            for _row, column in errors:
                width = max(width, column + 1)
            open_ranges: list[_MergedRange] = []
            for number, values in enumerate(sheet.iter_rows()):
                cells: list[Cell] = [""] * (
                    value_columns - len(values)
                )  # calamine drops empty first columns.
                cells += [cell.replace("\0", "") if isinstance(cell, str) else cell for cell in values]
                cells += [""] * (width - value_columns)
                if scan.has_durations:
                    cells = list(map(_as_duration, cells))
                while errors and errors[-1][0] <= number:
                    _row, column = errors.pop()
                    cells[column] = NO_VALUE
                while merged and merged[-1][0][0] <= number:
                    (_top, left), (bottom, right) = merged.pop()
                    if left < width:
                        columns = min(right + 1, width) - left
                        open_ranges.append(_MergedRange(bottom, left, [cells[left]] * columns))
                if open_ranges:
                    open_ranges = _fill_merged(cells, number, open_ranges)
                yield cells


def _fill_merged(cells: list[Cell], row: int, ranges: list[_MergedRange]) -> list[_MergedRange]:
    """Write the values of merged ranges into a row, and return the ranges that reach it."""
    reaching = []
    for merged in ranges:
        if merged.last_row >= row:
            cells[merged.first_column : merged.first_column + len(merged.cells)] = merged.cells
            reaching.append(merged)
    return reaching
