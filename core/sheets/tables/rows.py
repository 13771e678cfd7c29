"""A row of a table, and what can be wrong with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from core.sheets import vocabulary
from core.sheets.cells import Cell, one_line
from core.sheets.layout.columns import Layout
from core.sheets.layout.row_marks import RECORD
from core.sheets.tables.state import Problem, TableState


@dataclass(slots=True, eq=False)
class Row:
    """One record of a table: its cells, and the values read from them by field."""

    table: TableState
    layout: Layout
    sheet: str
    number: int  # As a spreadsheet shows it.
    cells: list[Cell]
    values: dict[str, Any]
    refused: bool = False

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def positions(self, name: str) -> Sequence[int]:
        column = self.layout.columns.get(name)
        return column.positions if column else ()

    def raw(self, name: str) -> list[Cell]:
        """Return a field's cells as the file has them."""
        return [self.cells[position] for position in self.positions(name)]

    def problem(self, at: str | Sequence[int], cause: str) -> Problem:
        """Describe a problem. `at` is its field, its cells' positions, or "" for the whole row."""
        positions = self.positions(at) if isinstance(at, str) else at
        title = "+".join(map(self.layout.title, positions))
        value = one_line(*(self.cells[position] for position in positions))
        return Problem(self.sheet, self.number, title, value[:80], cause)

    def refuse(self, at: str | Sequence[int], cause: str) -> None:
        """Mark the row as invalid, and record why."""
        self.table.problems.append(self.problem(at, cause))
        self.refused = True

    def _marks(self) -> Mapping[int, str]:
        return next(grid.marks for grid in self.table.grids if grid.name == self.sheet)

    def is_marked_as_record(self) -> bool:
        """Say whether the user has said with --row that this is a record, whatever it looks like."""
        return self._marks().get(self.number) == RECORD

    def is_apart_from(self, above: "Row") -> bool:
        """Say whether other rows lie between an earlier one and this, besides those marked with --row."""
        return any(number not in self._marks() for number in range(above.number + 1, self.number))

    def is_footer(self) -> bool:
        """Say whether a cell begins with a word for a total, or with one such as "prepared by"."""
        for cell in self.cells[: len(self.layout.titles)]:
            phrases = vocabulary.phrases_in("mark", cell) if isinstance(cell, str) else ()
            if phrases and not phrases[0][1].isdisjoint({"total", "signature"}):
                return True
        return False

    def excuse(self) -> None:
        """Forget what is wrong with the row last read, as it is left out anyway."""
        problems = self.table.problems
        while problems and problems[-1][:2] == (self.sheet, self.number):
            problems.pop()
        self.refused = False
