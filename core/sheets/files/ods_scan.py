"""Scanning an .ods for its errors, its merged cells and the size of its sheets."""

from xml.parsers import expat
from zipfile import ZipFile

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.files.sheet_scan import BlankCell, SheetScan, WorkbookScan

CONTENT = "content.xml"
_NAMESPACE = "urn:oasis:names:tc:opendocument:xmlns:%s:1.0"
# calamine looks for these very prefixes, and would find nothing under any other.
_PREFIXES = {_NAMESPACE % prefix: prefix for prefix in ("office", "table", "text")}
_TABLE = _NAMESPACE % "table" + " "
_OFFICE = _NAMESPACE % "office" + " "
_SHEET = _TABLE + "table"
_ROW = _TABLE + "table-row"
_CELLS = (_TABLE + "table-cell", _TABLE + "covered-table-cell")


def _check_prefix(prefix: str | None, namespace: str) -> None:
    if _PREFIXES.get(namespace, prefix) != prefix:
        raise ValidationError(_("This .ods is written in an unusual way. Open it and save it again."))


class _ContentParser:
    """Follows the sheets, rows and cells of content.xml. One row or cell may stand for many equal ones."""

    def __init__(self) -> None:
        self.sheets: list[SheetScan] = []
        self._row = 0
        self._row_repeats = 1
        self._column = 0
        self._cell: dict[str, str] = {}  # The attributes of the cell that is open.
        self._opens_at = 0
        self._has_children = False
        self._text: list[str] = []
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartNamespaceDeclHandler = _check_prefix
        self.parser.StartElementHandler = self._open
        self.parser.EndElementHandler = self._close
        self.parser.CharacterDataHandler = self._text.append

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        self._has_children = tag not in _CELLS
        if tag in _CELLS:
            self._cell = attributes
            self._opens_at = self.parser.CurrentByteIndex
            self._text.clear()
        elif tag == _ROW:
            self._row_repeats = int(attributes.get(_TABLE + "number-rows-repeated", 1))
            self._column = 0
        elif tag == _SHEET:
            self.sheets.append(SheetScan(attributes.get(_TABLE + "name", ""), CONTENT))
            self._row = 0

    def _close(self, tag: str) -> None:
        if tag in _CELLS:
            repeats = int(self._cell.get(_TABLE + "number-columns-repeated", 1))
            self._note_merging()
            self._note_content(repeats)
            self._column += repeats
        elif tag == _ROW:
            self._row += self._row_repeats

    def _note_merging(self) -> None:
        down = int(self._cell.get(_TABLE + "number-rows-spanned", 1))
        across = int(self._cell.get(_TABLE + "number-columns-spanned", 1))
        if down * across > 1:
            last = (self._row + down - 1, self._column + across - 1)
            self.sheets[-1].merged.append(((self._row, self._column), last))

    def _note_content(self, repeats: int) -> None:
        sheet = self.sheets[-1]
        value_type = self._cell.get(_OFFICE + "value-type")
        is_uncalculated = _TABLE + "formula" in self._cell and not (value_type or self._has_children)
        if not (value_type or self._has_children or is_uncalculated):
            return
        is_error = is_uncalculated or self._has_error_type()
        text = "".join(self._text) + self._cell.get(_OFFICE + "string-value", "")
        last_row = self._row + self._row_repeats - 1
        last_column = self._column + repeats - 1
        if self._has_children and value_type in (None, "string") and not (text.strip() or is_error):
            sheet.add_blank(BlankCell((last_row, last_column), self._opens_at, self.parser.CurrentByteIndex))
            return
        sheet.add_value(last_row, last_column)
        if value_type == "time":
            sheet.has_durations = True
        if is_error:
            if repeats * self._row_repeats > 1:
                sheet.check_size()  # Before each of the repeats is listed.
            for row in range(self._row, last_row + 1):
                for column in range(self._column, last_column + 1):
                    sheet.errors.append((row, column))

    def _has_error_type(self) -> bool:
        """LibreOffice marks an error in a value-type of its own namespace."""
        if "error" not in self._cell.values():
            return False
        return any(key.endswith(" value-type") and value == "error" for key, value in self._cell.items())


def scan_ods(archive: ZipFile) -> WorkbookScan:
    content = _ContentParser()
    with archive.open(CONTENT) as file:
        content.parser.ParseFile(file)
    return WorkbookScan(content.sheets)
