"""A row of a table, and what can be wrong with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from django.utils.translation import gettext as _

from core.sheets.cells import Cell, show
from core.sheets.layout.columns import Layout

if TYPE_CHECKING:
    from core.sheets.tables.reading import Table


class Problem(NamedTuple):
    sheet: str
    row: int
    column: str
    value: str
    cause: str

    def __str__(self) -> str:
        place = _("Sheet “%(sheet)s”, row %(row)d") if self.sheet else _("Row %(row)d")
        cell = f", {self.column} “{self.value}”" if self.column else ""
        return f"{place % self._asdict()}{cell}: {self.cause}".removesuffix(": ")


@dataclass(slots=True, eq=False)
class Row:
    table: "Table"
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
        return [self.cells[position] for position in self.positions(name)]

    def problem(self, at: str | Sequence[int], cause: str) -> Problem:
        """`at` is the field at fault, the positions of its cells, or "" for the whole row."""
        positions = self.positions(at) if isinstance(at, str) else at
        title = "+".join(map(self.layout.title, positions))
        value = " ".join(" ".join(show(self.cells[n]) for n in positions).split())
        return Problem(self.sheet, self.number, title, value[:80], cause)

    def refuse(self, at: str | Sequence[int], cause: str) -> None:
        self.table.problems.append(self.problem(at, cause))
        self.refused = True

    def excuse(self) -> None:
        """Forget what is wrong with the row last read, as it is left out anyway."""
        problems = self.table.problems
        while problems and problems[-1][:2] == (self.sheet, self.number):
            problems.pop()
        self.refused = False
