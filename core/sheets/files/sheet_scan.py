"""What is learnt of a workbook's sheet before calamine reads its values.

calamine gives an error cell as an empty one, and knows no merged cells in .ods. Either would pass for
"no value". It also holds the whole rectangle around a sheet's values in memory, however empty that is.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

MAX_CELLS = 40_000_000  # In the rectangle around a sheet's values, at over 30 bytes each.
MAX_SPARSE_CELLS = 5_000_000  # The same, for a rectangle that is nearly empty.
_CELLS_PER_VALUE_IF_SPARSE = 20  # A real table has a value in more than one cell of 20.
_HARMLESS_CELLS = 100_000  # So many empty cells cost too little to be worth removing.

Place = tuple[int, int]  # Row and column, from 0.


class BlankCell(NamedTuple):
    """A cell that holds only spaces, and the offsets of its opening and closing tags in the XML."""

    place: Place
    opens_at: int
    closes_at: int


@dataclass
class SheetScan:
    name: str
    member: str = ""  # The part of the archive that holds the sheet.
    rows: int = 0  # Down to the last value.
    columns: int = 0
    values: int = 0
    errors: list[Place] = field(default_factory=list)  # With formulas that were never calculated.
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    blanks: list[BlankCell] = field(default_factory=list)
    has_durations: bool = False  # calamine leaves those of a day or more as text in .ods.

    def add_value(self, row: int, column: int) -> None:
        self.values += 1
        if row >= self.rows:
            self.rows = row + 1
        if column >= self.columns:
            self.columns = column + 1

    def add_blank(self, blank: BlankCell) -> None:
        if self._is_outside(blank.place):
            self.blanks.append(blank)

    def _is_outside(self, place: Place) -> bool:
        row, column = place
        return row >= self.rows or column >= self.columns

    @property
    def may_have_strays(self) -> bool:
        """Whether the rectangle around the values is large, and at least three quarters empty."""
        return self.rows * self.columns > _HARMLESS_CELLS + 4 * self.values

    def stray_blanks(self) -> list[BlankCell]:
        """Return the blank cells outside the table, if they would make its rectangle much larger."""
        strays = [blank for blank in self.blanks if self._is_outside(blank.place)]
        rows, columns = self.rows, self.columns
        for blank in strays:
            rows = max(rows, blank.place[0] + 1)
            columns = max(columns, blank.place[1] + 1)
        if rows * columns <= self.rows * self.columns + _HARMLESS_CELLS:
            return []
        return strays

    def check_size(self) -> None:
        """Refuse a sheet that would take too much memory."""
        cells = self.rows * self.columns
        limit = MAX_CELLS
        if cells > _CELLS_PER_VALUE_IF_SPARSE * self.values:
            limit = min(limit, MAX_SPARSE_CELLS)
        if cells > limit:
            message = _(
                "Sheet “%(name)s” spans more than %(most)s cells, to column %(column)s and row %(row)d. "
                "Delete any stray cell far from the table."
            )
            last_column = _column_letters(self.columns)
            raise ValidationError(
                message % {"name": self.name, "most": f"{limit:,}", "column": last_column, "row": self.rows}
            )


@dataclass
class WorkbookScan:
    sheets: list[SheetScan] = field(default_factory=list)  # In the workbook's order.
    counts_from_1904: bool = False
    sheet_bytes: int = 0  # Of the XML of an .xlsx's sheets. Zero for other formats.


def _column_letters(number: int) -> str:
    """Name a column as a spreadsheet does: A for 1, and AA for 27."""
    letters = ""
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters
