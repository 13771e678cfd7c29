"""The sheets of a large .xlsx, read a piece at a time.

calamine holds a whole sheet in memory, at over 100 bytes a cell. So it is handed one small workbook after
another, each with a run of the sheet's rows and the shared strings that those use. It still reads every
cell itself, and so reads it as in a small file. The values wait in a temporary file.
"""

import pickle
import re
import zipfile
from array import array
from collections.abc import Iterator, Mapping
from io import BytesIO
from itertools import repeat
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

from python_calamine import CalamineWorkbook

from core.sheets.files.sheet_scan import Place

PIECE_BYTES = 1 << 21

_FRAME = re.compile(r"(\.rels|/workbook\.xml|/styles\.xml|\[content_types]\.xml)$", re.IGNORECASE)
_SHEET_DATA = re.compile(rb"<(\w+:|)sheetData\s*/?>")
_NUMBERED_ROW = re.compile(rb'\s*(<(\w+:)?row\s[^>]*?\br="|</)')
_STRING = re.compile(rb"<(?:\w+:)?si[\s/>]")
_STRING_NUMBER = re.compile(rb'(t="s"[^<>]*>\s*<(?:\w+:)?v>)(\d+)(?=<)')
_STRING_CELL = re.compile(rb"""t\s*=\s*["']s["'](?![^<>]*/>)""")


class UnusualMarkupError(Exception):
    """The sheet is written in a way that can't safely be cut, and has to be read whole."""


class _SharedStrings:
    def __init__(self, xml: bytes) -> None:
        self._xml = xml
        self._starts = array("q", (match.start() for match in _STRING.finditer(xml)))
        self._starts.append(xml.rfind(b"</"))
        if b"<!" in xml:  # A comment or CDATA may hold what looks like a tag.
            raise UnusualMarkupError

    def split_off(self, rows: bytes) -> tuple[bytes, bytes]:
        """Return the rows with their strings numbered anew, and the table of just those strings."""
        parts = _STRING_NUMBER.split(rows)  # Every third part is the number of a string.
        old_numbers = parts[2::3]
        if len(old_numbers) != len(_STRING_CELL.findall(rows)):
            raise UnusualMarkupError
        new_numbers = {}
        table = [self._xml[: self._starts[0]]]
        for new_number, old_number in enumerate(dict.fromkeys(old_numbers)):
            index = int(old_number)
            if index >= len(self._starts) - 1:
                raise UnusualMarkupError
            new_numbers[old_number] = b"%d" % new_number
            table.append(self._xml[self._starts[index] : self._starts[index + 1]])
        table.append(self._xml[self._starts[-1] :])
        parts[2::3] = map(new_numbers.__getitem__, old_numbers)
        return b"".join(parts), b"".join(table)


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    """Cut a sheet's XML into small sheets, each with a run of its rows. The last has the merged cells."""
    rest = file.read(max(PIECE_BYTES, 1 << 12))
    if not (found := _SHEET_DATA.search(rest)):
        raise UnusualMarkupError
    if found[0].endswith(b"/>"):
        yield rest + file.read()
        return
    head, rest, prefix = rest[: found.end()], rest[found.end() :], found[1]
    while True:
        block = file.read(PIECE_BYTES)
        if b"<!" in rest or not _NUMBERED_ROW.match(rest or block):
            raise UnusualMarkupError
        if not block:
            yield head + rest
            return
        rows, end, rest = rest.rpartition(b"</%srow>" % prefix)
        rest += block
        if end:
            yield b"%s%s%s</%ssheetData></%sworksheet>" % (head, rows, end, prefix, prefix)


class SpooledSheet:
    """A sheet whose values wait in a temporary file. It stands in for calamine's own sheet."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.end: Place | None = None
        self.merged_cell_ranges: list[tuple[Place, Place]] | None = None
        self._file = TemporaryFile()  # noqa: SIM115 - it lives as long as this object
        self._pieces: list[tuple[int, Place]] = []  # Where each is in the file, and in the sheet.

    def add(self, book: CalamineWorkbook) -> None:
        piece = book.get_sheet_by_name(self.name)
        self.merged_cell_ranges = piece.merged_cell_ranges
        if piece.start is None or piece.end is None:
            return
        bottom, right = self.end or (-1, 0)
        if piece.start[0] <= bottom:
            raise UnusualMarkupError
        self.end = piece.end[0], max(right, piece.end[1])
        self._pieces.append((self._file.tell(), piece.start))
        pickle.dump(piece.to_python(skip_empty_area=True), self._file)

    def iter_rows(self) -> Iterator[list[Any]]:
        done, width = 0, self.end[1] + 1 if self.end else 0
        for offset, (top, left) in self._pieces:
            self._file.seek(offset)
            rows = pickle.load(self._file)
            yield from repeat([""] * width, top - done)
            before, after = [""] * left, [""] * (width - left - len(rows[0]))
            for row in rows:
                yield before + row + after
            done = top + len(rows)


class LargeWorkbook:
    """An .xlsx that is read in pieces. `members` names the part of the archive that holds each sheet."""

    def __init__(self, path: Path | IO[bytes], members: Mapping[str, str]) -> None:
        self._path, self._members = path, members
        with zipfile.ZipFile(path) as archive:
            self._frame = {name: archive.read(name) for name in archive.namelist() if _FRAME.search(name)}

    def book_of(self, parts: Mapping[str, bytes]) -> CalamineWorkbook:
        """A workbook with the names and formats of this one, and no other contents than `parts`."""
        with zipfile.ZipFile(file := BytesIO(), "w") as archive:
            for name, xml in {**self._frame, **parts}.items():
                archive.writestr(name, xml)
        file.seek(0)
        return CalamineWorkbook.from_filelike(file)

    def sheet(self, name: str) -> SpooledSheet:
        sheet, member = SpooledSheet(name), self._members[name]
        with zipfile.ZipFile(self._path) as archive, archive.open(member) as file:
            table = next((each for each in archive.namelist() if each.lower() == "xl/sharedstrings.xml"), "")
            strings = _SharedStrings(archive.read(table) if table else b"<sst></sst>")
            for piece in _pieces(file):
                rows, used = strings.split_off(piece)
                sheet.add(self.book_of({member: rows, table or "xl/sharedStrings.xml": used}))
        return sheet
