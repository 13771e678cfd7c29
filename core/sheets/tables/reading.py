"""The one reader of users' tables: CSV, TSV, .xlsx, .xls and .ods.

    table = read_table(path, [Field("node", required=True), Field("load_mw", "number", units=MEGAWATTS)])
    for row in table:                      # The rows whose cells could all be read.
        if row["load_mw"] == 0:            # A blank is "" for a name or text, else None.
            row.refuse("load_mw", "Why.")  # Your own rules.
    table.check()                          # Raises one ValidationError for all bad rows.
    table.notes                            # What was assumed or passed over: show it to the user.

Such a plain table goes by its headers, and raises a ValidationError if anything is unclear. A table with an
`assign` function is also judged by its shape and contents, and gathers its questions in `decisions`.
Rows are streamed, and the file is read again whenever a question needs all of it.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property, lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets import cells
from core.sheets.cells import Cell, CellError
from core.sheets.decisions.options import Options
from core.sheets.files.grids import Grid, check_rows
from core.sheets.layout.columns import CAPTIONS, Column, Layout
from core.sheets.layout.fields import IGNORE, Field
from core.sheets.layout.record_rows import Body, is_space
from core.sheets.tables.column_assignment import flag_in
from core.sheets.tables.conventions import Conventions
from core.sheets.tables.rows import Row
from core.sheets.tables.sheet_selection import Parts, Schema
from core.sheets.tables.state import Problem, TableState

__all__ = ["Field", "Options", "Problem", "Row", "Schema", "Table", "read_table"]

_FieldReader = tuple[Field, tuple[int, ...], Callable[[Cell], Any]]  # With the positions of its cells.


class Table(TableState):
    """A file that is read as records with the fields of a schema."""

    def __init__(
        self,
        path: Path,
        schema: Schema,
        options: Options,
        known: Iterable[str],
        opened: TableState | None = None,
    ) -> None:
        fields = list(schema.fields)
        if schema.assign and all(field.name != IGNORE.name for field in fields):
            fields.append(IGNORE)
        super().__init__(path, fields, options, known, is_plain=schema.assign is None, opened=opened)
        self.schema = schema
        self.most_rows: int | None = None  # Set it to read only the first rows of each part.
        self.counts: Counter[str] = Counter()  # Of the last pass: "read", and of those "filtered".
        self.conventions = Conventions(self, self.fields, self.layouts, self.grids[0], self._cells_of)
        self._parts = Parts(self, schema)
        self.parts = self._parts.choose()
        self.layouts.extend(part.layout for part in self.parts)

    def copy(self) -> "Table":
        """Make a table with the same reading, whose rows can be tried without leaving a trace in this one."""
        other = copy(self)
        other.notes, other.decisions, other.problems = list(self.notes), dict(self.decisions), []
        other.conventions = Conventions(other, other.fields, other.layouts, other.grids[0], other._cells_of)
        other._parts = Parts(other, other.schema)
        return other

    def _cells_of(self, names: list[str]) -> Iterator[list[Cell]]:
        for row in self.rows():
            yield from map(row.raw, names)

    def header_error(self, grid: Grid, layout: Layout, message: str) -> ValidationError:
        return self._parts.header_error(grid, layout, message)

    def number(self, field: Field, column: Column, cell: Cell) -> float | None:
        return self.conventions.number(field, column, cell)

    @cached_property
    def size(self) -> int:
        """About how many rows there are, for showing progress."""
        return sum(grid.height for grid, _layout in self.parts)

    def check(self) -> None:
        """Raise one error that lists every invalid row, if there is any."""
        if self.problems:
            raise ValidationError([str(problem) for problem in self.problems])

    def rows(self) -> Iterator[Row]:
        """Yield every row that passes the filter, with no cell read yet."""
        read = filtered = dittos = 0
        passed: list[str] = []
        for grid, first_layout in self.parts:
            current = None
            body = Body(grid, first_layout, self.fields, partial(self._parts.layout_under, grid))
            for layout, number, found in islice(body, self.most_rows):
                if layout is not current:
                    current = layout
                    is_kept = layout.row_filter(self.options.where)
                read += 1
                if number % 1000 == 0:
                    check_rows(read)
                if is_kept and not is_kept(found):
                    filtered += 1
                else:
                    yield Row(self, layout, grid.name, number, found, {})
            passed += body.passed
            dittos += body.dittos
        self.counts = Counter(read=read, filtered=filtered)
        self._note_pass(read, dittos, passed)

    def _note_pass(self, read: int, dittos: int, passed: list[str]) -> None:
        """Tell the user what a pass over the file took as ditto marks, and which rows it passed over."""
        if not read:
            self.note(_("There are no rows under the header."))
        if dittos:
            self.note(_("Ditto marks read as the cell above: %d.") % dittos)
        if passed:
            listed = ", ".join(passed[:20]) + (" …" if len(passed) > 20 else "")
            self.note(_("Rows passed over as headers, titles or totals: %s.") % listed)

    def __iter__(self) -> Iterator[Row]:
        return (row for row in self.read() if not row.refused)

    def read(self) -> Iterator[Row]:
        """Yield every row with its values, also invalid ones, in which the caller may find more to fix."""
        for part in self.parts:
            self._parts.check_header(*part)
        self.problems.clear()
        blanks = {field.name: "" if field.type in ("name", "text") else None for field in self.fields}
        layout = None
        for row in self.rows():
            if row.layout is not layout:
                layout = row.layout
                readers = self._readers(layout)
                width = len(layout.titles)
                captions = len(CAPTIONS) if layout.has_captions else 0
            row.values = blanks.copy()
            own_cells = len(row.cells) - captions
            if own_cells > width and not all(map(is_space, row.cells[width:own_cells])):
                row.refuse("", _("It has more cells than the header. Put text with a separator in quotes."))
                continue
            _read_values(row, readers)
            yield row

    def _readers(self, layout: Layout) -> list[_FieldReader]:
        """List how to read each field that a layout has. Moments and raw fields are left to the caller."""
        readers = []
        for field in self.fields:
            column = layout.columns.get(field.name)
            if column and field.type not in ("moment", "raw"):
                readers.append((field, column.positions, self._reader(field, column)))
        return readers

    def _reader(self, field: Field, column: Column) -> Callable[[Cell], Any]:
        """Return the function that reads a field's cells. All but text repeats, and is worth caching."""
        if field.type == "text":
            return cells.read_verbatim if self.verbatim else cells.read_text
        read: Callable[[Cell], Any]
        if field.type in ("number", "integer", "hours"):
            read = partial(self.conventions.number, field, column)
        else:
            read = {"name": cells.read_name, "flag": _read_flag, "date": self.conventions.day}[field.type]
        return lru_cache(maxsize=10_000, typed=True)(read)


def _read_values(row: Row, readers: list[_FieldReader]) -> None:
    """Read a row's cells into its values, and refuse it for each that can't be read."""
    for field, positions, read in readers:
        try:
            if len(positions) > 1:
                row.values[field.name] = _read_several(field, read, row.raw(field.name))
            elif row.cells[positions[0]] != "":
                row.values[field.name] = read(row.cells[positions[0]])
            if field.required and row.values[field.name] in ("", None):
                raise CellError(_("This cell must be filled."))
        except CellError as error:
            row.refuse(field.name, str(error))


def _read_several(field: Field, read: Callable[[Cell], Any], found: list[Cell]) -> Any:
    """Read a field that has several columns. Numbers add up, and all else is joined."""
    if field.type not in ("number", "integer"):
        return read(" ".join(map(cells.show, found)))
    numbers = [number for number in map(read, found) if number is not None]
    return sum(numbers) if numbers else None


def _read_flag(cell: Cell) -> bool | None:
    flag = flag_in(cell)
    if flag is None:
        return cells.read_flag(cell)  # It tells a blank from a word that must be refused.
    return flag


def read_table(
    path: str | Path, fields: Sequence[Field], options: Options | None = None, known: Iterable[str] = ()
) -> Table:
    """Open a plain table. `known` are names that the file probably holds, which tell its code page."""
    return Table(Path(path), Schema(fields), options or Options(), known)
