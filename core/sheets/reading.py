"""The one reader of users' tables: CSV, TSV, .xlsx, .xls and .ods.

    table = read_table(path, [Field("node", required=True), Field("load_mw", "number", units=MEGAWATTS)])
    for row in table:                      # The rows whose cells could all be read.
        if row["load_mw"] == 0:            # A blank is "" for a name or text, else None.
            row.refuse("load_mw", "Why.")  # Your own rules.
    table.check()                          # Raises one ValidationError for all bad rows.
    table.notes                            # What was assumed or passed over: show it to the user.

A file that can be read in two ways raises a ValidationError whose code is the option that settles it.
Rows are streamed, and the file is read again whenever a question needs all of it.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property, lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets import cells, dates
from core.sheets.cells import Cell, CellError, NoUnitError
from core.sheets.files import HEAD_ROWS, Grid, Rows, check_rows, open_grids
from core.sheets.headers import Column, Field, Layout, Matcher, header_key, split_title
from core.sheets.options import Options
from core.text import did_you_mean, fold

__all__ = ["Field", "Options", "Problem", "Row", "Table", "read_table"]

_MOST_KV = 1500
_TOTAL = re.compile(
    r"((grand|sub) ?-?)?(totals?|sum|average|summe|gesamt|totale|toplam|итого|всего|المجموع|مجموع|کۆ)"
    r"( (of|for|outages?|lines?|rows|hours|length|number|\d+ ?kv)\b.*|[\W\d]*(outages|lines|rows)?\W*)|```\w*"
)


class Problem(NamedTuple):
    sheet: str
    row: int
    column: str
    value: str
    cause: str

    def __str__(self) -> str:
        cell = f", {self.column} “{self.value}”" if self.column else ""
        return f"{place(self.sheet, self.row)}{cell}: {self.cause}".removesuffix(": ")


def place(sheet: str, row: int) -> str:
    return (_("Sheet “%(sheet)s”, row %(row)d") if sheet else _("Row %(row)d")) % {"sheet": sheet, "row": row}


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
        title = "+".join(self.layout.titles[n] or f"#{n + 1}" for n in positions)
        value = " ".join(" ".join(cells.show(self.cells[n]) for n in positions).split())
        return Problem(self.sheet, self.number, title, value[:80], cause)

    def refuse(self, at: str | Sequence[int], cause: str) -> None:
        self.table.problems.append(self.problem(at, cause))
        self.refused = True


class Table:
    def __init__(
        self,
        path: Path,
        fields: Sequence[Field],
        options: Options,
        known: Iterable[str],
        needed: Iterable[Sequence[str]] = (),
    ) -> None:
        """Each of `needed` names fields of which one must have a column."""
        self._needed = [*([each.name] for each in fields if each.required), *needed]
        self.fields, self.options = fields, options
        self.problems: list[Problem] = []
        self.notes: list[str] = []
        self.counts: Counter[str] = Counter()  # Of the last pass: "read", and of those "filtered".
        self.verbatim = False  # Set it to have text left as it is, spaces and all.
        self._matcher = Matcher(fields, options.columns)
        self._marks = cache(self._find_marks)
        self.grids = open_grids(
            path, options.encoding, known, lambda head: len(self._matcher.find(head).columns)
        )
        self.parts = self._choose_sheets()

    def _choose_sheets(self) -> list[tuple[Grid, Layout]]:
        names = [grid.name for grid in self.grids]
        wanted = set(map(fold, self.options.sheets))
        if missing := [name for name in self.options.sheets if fold(name) not in map(fold, names)]:
            message = _("The file has no sheet “%s”.") % missing[0] + did_you_mean(missing[0], names)
            raise ValidationError(message, code="sheets")
        grids = [grid for grid in self.grids if (fold(grid.name) in wanted if wanted else not grid.hidden)]
        found = [(grid, self._first_header(list(islice(grid.rows(), HEAD_ROWS)))) for grid in grids]
        found = [(grid, layout) for grid, layout in found if any(layout.titles)]
        if not found:
            raise ValidationError(_("The file is empty."))
        most = max(len(layout.columns) for _grid, layout in found)
        parts = [
            (grid, layout)
            for grid, layout in found
            if wanted or len(layout.columns) * 2 > most or len(layout.columns) >= min(3, most)
        ]
        if not wanted and (
            others := [name for name in names if name not in [part[0].name for part in parts]]
        ):
            self.note(_("Sheets not read, being hidden or holding no such table: %s.") % ", ".join(others))
        return parts

    def _lacking(self, layout: Layout) -> list[str]:
        return [names[0] for names in self._needed if layout.columns.keys().isdisjoint(names)]

    def _is_alike(self, other: Layout, layout: Layout) -> bool:
        """Whether it heads another part of the same table, which may have a column more or less."""
        return not self._lacking(other) and len(other.columns) * 2 > len(layout.columns)

    def _first_header(self, head: Rows) -> Layout:
        layout = self._matcher.find(head)
        above = head[: max(layout.first_row - 2, 0)]
        return self._first_header(above) if self._is_alike(self._matcher.find(above), layout) else layout

    def unread(self, layout: Layout) -> list[int]:
        """The positions of the columns that are neither a field nor a filter."""
        used = {position for column in layout.columns.values() for position in column.positions}
        used.update(layout.find(title) for title, _value in self.options.where)
        return [position for position in range(len(layout.titles)) if position not in used]

    def _check_header(self, grid: Grid, layout: Layout) -> None:
        for doubt in layout.doubts:
            raise self.header_error(grid, layout, doubt.messages[0])
        for name in self._lacking(layout):
            message = _("No column was recognised for %(field)s. Name it with --column %(field)s=HEADER.")
            if name == "kind":
                message += " " + _("If there is none, give --kind forced or --kind scheduled.")
            raise self.header_error(grid, layout, message % {"field": name})
        if titles := [layout.titles[n] for n in self.unread(layout) if layout.titles[n]]:
            self.note(_("Columns not read: %s.") % ", ".join(titles))

    def header_error(self, grid: Grid, layout: Layout, message: str) -> ValidationError:
        titles = ", ".join(title[:40] for title in layout.titles[:40] if title)
        message += " " + _("The header is taken to be: %s.") % titles
        if len(self.parts) > 1:
            message = f"{grid.name}: {message} " + _("Or choose the sheets to read with --sheet.")
        return ValidationError(message, code="columns")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    @cached_property
    def size(self) -> int:
        """About how many rows there are, for showing progress."""
        return sum(grid.height for grid, _layout in self.parts)

    def has(self, name: str) -> bool:
        return any(name in layout.columns for _grid, layout in self.parts)

    def check(self) -> None:
        if self.problems:
            raise ValidationError([str(problem) for problem in self.problems])

    def _is_total(self, row: list[Cell], word: str, layout: Layout) -> bool:
        """Whether nothing but counts stands beside the word, where names and dates would."""
        worded = [each.name for each in self.fields if each.type in ("name", "date", "moment", "flag")]
        others = [row[n] for name in worded if name in layout.columns for n in layout.columns[name].positions]
        return all(
            cell == word or re.fullmatch(r"[\d.,]{0,4}( \w+)?|-", cells.plain(cell)) for cell in others
        )

    def _records(
        self, grid: Grid, layout: Layout, passed: list[str]
    ) -> Iterator[tuple[Layout, int, list[Cell]]]:
        """The rows under the header that hold data. The others, unless empty, are listed in `passed`."""
        rows = grid.rows()
        above = [[cell for cell in row if cell != ""] for row in islice(rows, layout.first_row)]
        passed += (f"{grid.name} {number}".strip() for number, row in enumerate(above[:-1], 1) if row)
        keys = set(map(header_key, layout.titles)).union(*(each.keys for each in self.fields)) - {""}

        @lru_cache(maxsize=10_000)
        def role(text: str) -> str:
            if header_key(text) in keys or header_key(split_title(text)[0]) in keys:
                return "header"
            return "total" if len(text) < 40 and _TOTAL.fullmatch(fold(text)) else ""

        def titles_in(row: list[Cell]) -> int:
            return sum(
                isinstance(cell, str) and not cell[0].isdigit() and role(cell) == "header" for cell in row
            )

        for number, row in enumerate(rows, layout.first_row + 1):
            filled = [cell for cell in row if cell != ""]
            if not filled or (_is_space(filled[0]) and all(map(_is_space, filled))):
                continue
            row += [""] * (len(layout.titles) - len(row))
            first, is_data = filled[0], filled not in above
            if is_data and isinstance(first, str) and not first[0].isdigit():
                # A line may be called "Line 7", and matching a whole row as a header is slow.
                if role(first) == "header" and titles_in(filled) * 2 > len(layout.columns):
                    again = self._matcher.find([row])
                    if self._is_alike(again, layout):
                        self._check_header(grid, again)
                        layout, is_data = again, False
                elif role(first) == "total":
                    is_data = not self._is_total(row, first, layout)
                elif len(filled) > 2 and not grid.separator:  # A caption merged across the table.
                    is_data = filled.count(first) < len(filled)
            if is_data:
                yield layout, number, row
            else:
                passed.append(f"{grid.name} {number}".strip())

    def rows(self) -> Iterator[Row]:
        """Every row that passes the filter, with no cell read yet."""
        counts: Counter[str] = Counter()
        passed: list[str] = []
        for grid, first_layout in self.parts:
            current = None
            for layout, number, found in self._records(grid, first_layout, passed):
                if layout is not current:
                    current = layout
                    wanted: dict[int, set[str]] = {}
                    for title, value in self.options.where:
                        wanted.setdefault(layout.find(title), set()).add(fold(value))
                counts["read"] += 1
                if number % 1000 == 0:
                    check_rows(counts["read"])
                if wanted and any(fold(cells.show(found[n])) not in values for n, values in wanted.items()):
                    counts["filtered"] += 1
                else:
                    yield Row(self, layout, grid.name, number, found, {})
        self.counts = counts
        if not counts["read"]:
            self.note(_("There are no rows under the header."))
        if passed:
            listed = ", ".join(passed[:20]) + (" …" if len(passed) > 20 else "")
            self.note(_("Rows passed over as headers, titles or totals: %s.") % listed)

    def __iter__(self) -> Iterator[Row]:
        return (row for row in self.read() if not row.refused)

    def read(self) -> Iterator[Row]:
        """With the refused rows, in which the caller may find more faults."""
        for part in self.parts:
            self._check_header(*part)
        self.problems.clear()
        layout = None
        for row in self.rows():
            if row.layout is not layout:
                layout = row.layout
                blanks = {each.name: "" if each.type in ("name", "text") else None for each in self.fields}
                readers = [
                    (each, column.positions, self.reader(each, column))
                    for each in self.fields
                    if (column := layout.columns.get(each.name)) and each.type not in ("moment", "raw")
                ]
            row.values = blanks.copy()
            if len(row.cells) > len(layout.titles) and not all(
                map(_is_space, row.cells[len(layout.titles) :])
            ):
                row.refuse("", _("It has more cells than the header. Put text with a separator in quotes."))
                continue
            for each, positions, read in readers:
                cell = (
                    row.cells[positions[0]]
                    if len(positions) == 1
                    else " ".join(map(cells.show, row.raw(each.name)))
                )
                try:
                    if cell != "":
                        row.values[each.name] = read(cell)
                    if each.required and row.values[each.name] in ("", None):
                        raise CellError(_("This cell must be filled."))
                except CellError as error:
                    row.refuse(each.name, str(error))
            yield row

    def reader(self, field: Field, column: Column) -> Callable[[Cell], Any]:
        if field.type == "text":
            return cells.read_verbatim if self.verbatim else cells.read_text
        read: Callable[[Cell], Any]
        if field.type in ("number", "integer", "hours"):
            read = partial(self.number, field, column)
        else:
            read = {"name": cells.read_name, "flag": cells.read_flag, "date": self._date}[field.type]
        return lru_cache(maxsize=10_000, typed=True)(read)

    def number(self, field: Field, column: Column, cell: Cell) -> float | None:
        mark = partial(self._decimal_mark, field.name)
        stem = field.name.rpartition("_")[0] or field.name
        unit = column.unit if column.unit in field.units else ""
        try:
            if field.type == "hours" or field.units is cells.HOURS:
                return cells.read_hours(cell, mark, unit)
            if field.units and column.unit and not unit:
                raise NoUnitError
        except NoUnitError:
            message = _(
                "The unit of “%(title)s” is not clear. Give it, as in --column “%(example)s=%(title)s”."
            )
            example = f"{stem}_{'minutes' if field.units is cells.HOURS else next(iter(field.units))}"
            raise ValidationError(
                message % {"title": column.title, "example": example}, code="columns"
            ) from None
        if field.units is cells.KILOMETRES and not unit:
            self.note(_("Numbers under “%s” are taken as km.") % column.title)
        number = cells.read_number(cell, mark, field.units, unit)
        if field.units is cells.KILOVOLTS and (number or 0) > _MOST_KV:
            raise CellError(_("No line has so many kV. For volts, put (V) in the header."))
        if field.type != "integer" or number is None:
            return number
        if not number.is_integer():
            raise CellError(_("This must be a whole number."))
        return int(number)

    def _date(self, cell: Cell) -> date | None:
        if re.fullmatch(r"(19|20)\d\d", cells.plain(cell)):
            self.note(_("A year with no day is taken as 1 January."))
            return date(int(cells.plain(cell)), 1, 1)
        stamp = self.stamp([cell])
        if stamp.day is None and stamp.time is not None:
            raise CellError(_("This is not a date. Write it as 2024-01-31."))
        return stamp.day

    def stamp(self, found: Sequence[Cell]) -> dates.Stamp:
        return dates.read_stamp(found, self._order)

    def _order(self) -> str:
        return self.date_order

    @cached_property
    def date_order(self) -> str:
        if self.options.date_order:
            return self.options.date_order
        remarks = [column.unit for _grid, layout in self.parts for column in layout.columns.values()]
        if len(stated := {order for remark in remarks if (order := dates.order_of_pattern(remark))}) == 1:
            return stated.pop()
        names = [each.name for each in self.fields if each.type in ("date", "moment")]
        present = [name for name in names if self.has(name)]
        order = dates.find_order(row.raw(name) for row in self.rows() for name in present)
        self.note(_("Dates are read month first.") if order == "mdy" else _("Dates are read day first."))
        return order

    def _find_marks(self, name: str) -> set[str]:
        numeric = [each.name for each in self.fields if each.type in ("number", "hours") or each.units]
        return cells.decimal_marks(
            cell for row in self.rows() for each in ([name] if name else numeric) for cell in row.raw(each)
        )

    def _decimal_mark(self, name: str, text: str) -> str:
        """For a number such as 1,250: what its column, or else the rest of the file, uses."""
        marks = {self.options.decimal} if self.options.decimal else self._marks(name) or self._marks("")
        if len(marks) == 1:
            return min(marks)
        if not marks and "." in text and self.parts[0][0].separator == ",":
            return "."
        message = _(
            "%s can be a decimal fraction or over a thousand. Give --decimal point or --decimal comma."
        )
        raise ValidationError(message % text, code="decimal")


def _is_space(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip(" \t\r\n\xa0\x00\x1a\ufeff")


def read_table(
    path: str | Path, fields: Sequence[Field], options: Options | None = None, known: Iterable[str] = ()
) -> Table:
    """`known` are names that the file probably holds. They help to tell its code page."""
    return Table(Path(path), fields, options or Options(), known)
