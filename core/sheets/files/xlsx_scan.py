"""Scanning an .xlsx for its errors, its uncalculated formulas and the size of its sheets."""

import posixpath
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from core.sheets.files.sheet_scan import BlankCell, SheetScan, WorkbookScan

_BLOCK_BYTES = 1 << 22
_PLAIN_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
# A sheet with none of these has no error or uncalculated formula, and writes cells as _PLAIN_CELL expects.
_NOT_PLAIN = [
    re.compile(rb'<(?:c(?! r="[A-Z]{1,3}\d+")[\s>]|!)'),  # Another form of cell, or a comment.
    re.compile(rb"<f[\s>/](?![^<]*(?:</f>)?<v>[^<\s])"),  # A formula that is not plainly followed by a value.
    re.compile(rb":[cf][\s>/]"),  # A cell or formula with a namespace prefix.
    re.compile(rb'"(?:e"|&#)'),  # The type of an error, or an attribute that is spelt in codes.
    re.compile(rb"'(?:e'|&#)"),
    re.compile(rb"\x00"),  # UTF-16.
]
_FORMULA_OF_ZERO = re.compile(rb"<f[\s>/][^<]*(?:</f>)?<v>0(?:\.0)?\s*<")


@lru_cache(maxsize=20_000)
def _column_index(letters: str) -> int:
    """Return 0 for column A, and 26 for AA."""
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


class _SheetParser:
    """Follows the cells of a sheet through its XML, whatever its prefixes and order of attributes."""

    def __init__(self, scan: SheetScan, zeros_are_uncalculated: bool, blank_strings: set[str]) -> None:
        self._scan = scan
        self._zeros_are_uncalculated = zeros_are_uncalculated
        self._blank_strings = blank_strings
        self._row = -1
        self._column = -1
        self._type = ""
        self._opens_at = 0
        self._has_formula = False
        self._has_value = False
        self._text: list[str] = []
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._open
        self._parser.EndElementHandler = self._close
        self._parser.CharacterDataHandler = self._text.append

    def parse(self, file: IO[bytes]) -> None:
        self._parser.ParseFile(file)

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c":
            self._open_cell(attributes)
        elif tag in ("v", "is"):  # A value, or an inline string.
            self._has_value = True
            self._text.clear()
        elif tag == "f":
            self._has_formula = True
        elif tag == "row":  # A row or a cell that has no number follows the one before.
            self._row = int(attributes.get("r", self._row + 2)) - 1
            self._column = -1

    def _open_cell(self, attributes: dict[str, str]) -> None:
        reference = attributes.get("r")
        if reference:
            letters = reference.rstrip("0123456789")
            self._row = int(reference[len(letters) :]) - 1
            self._column = _column_index(letters)
        else:
            self._column += 1
        self._type = attributes.get("t", "")
        self._opens_at = self._parser.CurrentByteIndex
        self._has_formula = False
        self._has_value = False

    def _close(self, tag: str) -> None:
        if tag != "c" and not tag.endswith(":c"):
            return
        value = "".join(self._text).strip() if self._has_value else ""
        if self._type == "e" or (self._has_formula and self._is_uncalculated(value)):
            self._scan.errors.append((self._row, self._column))
            self._scan.add_value(self._row, self._column)
        elif value and not (self._type == "s" and value in self._blank_strings):
            self._scan.add_value(self._row, self._column)
        elif self._has_value:
            place = (self._row, self._column)
            self._scan.add_blank(BlankCell(place, self._opens_at, self._parser.CurrentByteIndex))

    def _is_uncalculated(self, value: str) -> bool:
        if not value:  # A formula whose result is text may really give nothing.
            return not (self._type in ("str", "inlineStr") and self._has_value)
        return self._zeros_are_uncalculated and value in ("0", "0.0")


def _runs_of_rows(file: IO[bytes]) -> Iterator[bytes]:
    """Yield a sheet's XML in blocks that end with a row."""
    rest = b""
    while block := file.read(_BLOCK_BYTES):
        rows, row_end, rest = (rest + block).rpartition(b"row>")
        yield rows + row_end
    yield rest


def _measure_plain_sheet(file: IO[bytes], scan: SheetScan, zeros_are_uncalculated: bool) -> bool:
    """Measure a sheet that has nothing unusual, faster than by parsing it. Return False for any other."""
    for block in _runs_of_rows(file):
        if any(pattern.search(block) for pattern in _NOT_PLAIN):
            return False
        if zeros_are_uncalculated and _FORMULA_OF_ZERO.search(block):
            return False
        cells = _PLAIN_CELL.findall(block)
        if not cells:
            continue
        row_by_letters = dict(cells)
        for letters in row_by_letters:
            scan.columns = max(scan.columns, _column_index(letters.decode()) + 1)
        scan.rows = max(scan.rows, *map(int, row_by_letters.values()))
        scan.values += len(cells)
    return True


def _member(archive: ZipFile, path: str) -> str:
    """Return the archive's own spelling of a path, in which case does not count, or "" if it has none."""
    for name in archive.namelist():
        if name.replace("\\", "/").lower() == path.lower():
            return name
    return ""


def _blank_strings(archive: ZipFile) -> set[str]:
    """Return the numbers of the shared strings that hold only spaces."""
    numbers: set[str] = set()
    member = _member(archive, "xl/sharedStrings.xml")
    if not member:
        return numbers
    number = 0
    with archive.open(member) as file:
        for _event, element in ElementTree.iterparse(file):
            if element.tag.rpartition("}")[2] == "si":
                if not "".join(element.itertext()).strip():
                    numbers.add(str(number))
                number += 1
                element.clear()
    return numbers


def _scan_sheet(archive: ZipFile, name: str, member: str, zeros_are_uncalculated: bool) -> SheetScan:
    def parsed(blank_strings: set[str]) -> SheetScan:
        found = SheetScan(name, member)
        with archive.open(member) as file:
            _SheetParser(found, zeros_are_uncalculated, blank_strings).parse(file)
        return found

    scan = SheetScan(name, member)
    with archive.open(member) as file:
        is_plain = _measure_plain_sheet(file, scan, zeros_are_uncalculated)
    if not is_plain:
        scan = parsed(set())
    if scan.may_have_strays:  # Only now is it worth reading the shared strings.
        scan = parsed(_blank_strings(archive))
    return scan


def _is_set(workbook: ElementTree.Element, tag: str, attribute: str) -> bool:
    element = workbook.find("{*}" + tag)
    return element is not None and element.get(attribute, "").strip().lower() in ("1", "true")


def is_xlsx(archive: ZipFile) -> bool:
    return bool(_member(archive, "xl/workbook.xml"))


def scan_xlsx(archive: ZipFile) -> WorkbookScan:
    workbook = ElementTree.fromstring(archive.read(_member(archive, "xl/workbook.xml")))
    links = ElementTree.fromstring(archive.read(_member(archive, "xl/_rels/workbook.xml.rels")))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    # A program that can't calculate may write 0 for each formula, and ask that all be calculated on loading.
    zeros_are_uncalculated = _is_set(workbook, "calcPr", "fullCalcOnLoad")
    scan = WorkbookScan(counts_from_1904=_is_set(workbook, "workbookPr", "date1904"))
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        path = posixpath.normpath(posixpath.join("xl", targets[link])).lstrip("/")
        member = archive.getinfo(_member(archive, path) or path)
        scan.sheet_bytes += member.file_size
        scan.sheets.append(
            _scan_sheet(archive, sheet.attrib["name"], member.filename, zeros_are_uncalculated)
        )
    return scan
