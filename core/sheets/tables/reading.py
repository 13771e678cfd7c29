"""The one reader of users' tables: CSV, TSV, .xlsx, .xls and .ods.

    table = read_table(path, [Field("node", required=True), Field("load_mw", "number", units=MEGAWATTS)])
    for row in table:                      # The rows whose cells could all be read.
        if row["load_mw"] == 0:            # A blank is "" for a name or text, else None.
            row.refuse("load_mw", "Why.")  # Your own rules.
    table.check()                          # Raises one ValidationError for all bad rows.
    table.notes                            # What was assumed or passed over: show it to the user.

Such a plain table goes by its headers, and raises a ValidationError at the first doubt. A table with an
`assign` function is also judged by its shape and contents, and gathers its doubts in `decisions`.
Rows are streamed, and the file is read again whenever a question needs all of it.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets import cells
from core.sheets.cells import Cell, CellError
from core.sheets.decisions.choices import Choice, Decision, State, Topic, answered, described
from core.sheets.decisions.options import Options
from core.sheets.files.grids import Grid, check_rows, open_grids
from core.sheets.layout.columns import CAPTIONS, Column, Layout
from core.sheets.layout.fields import Field
from core.sheets.layout.header_matching import Matcher
from core.sheets.layout.record_rows import Body, is_space
from core.sheets.tables.column_assignment import flag_in
from core.sheets.tables.conventions import Conventions
from core.sheets.tables.rows import Problem, Row
from core.sheets.tables.sheet_selection import Parts, Schema

__all__ = ["Field", "Options", "Problem", "Row", "Schema", "Table", "read_table"]


class Table:
    def __init__(self, path: Path, schema: Schema, options: Options, known: Iterable[str]) -> None:
        self.schema, self.fields, self.is_plain = schema, schema.fields, schema.assign is None
        self.given = self.options = options  # The latter takes in what is proposed.
        self.problems: list[Problem] = []
        self.notes: list[str] = []
        self.decisions: dict[str, Decision] = {}
        self.counts: Counter[str] = Counter()  # Of the last pass: "read", and of those "filtered".
        self.verbatim = False  # Set it to have text left as it is, spaces and all.
        self.matcher = Matcher(schema.fields, options.columns)
        self.chosen = self.matcher.chosen
        self.grids = open_grids(
            path, options.encoding, known, lambda head: len(self.matcher.find(head).columns), self.decide
        )
        self.conventions = Conventions(self)
        self._parts = Parts(self)
        self.parts = self._parts.choose()
        self.layouts = [layout for _grid, layout in self.parts]

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def decide(self, decision: Decision) -> None:
        """Of several with one key the first holds, unless only a later one is open."""
        if self.is_plain and decision.state != State.CERTAIN:
            raise ValidationError("\n".join(described(decision)), code=decision.key)
        if self.is_plain:
            self.note(decision.text)
        held = self.decisions.setdefault(decision.key, decision)
        if decision.state == State.OPEN and held.state != State.OPEN:
            self.decisions[decision.key] = decision

    @property
    def open_keys(self) -> set[str]:
        return {key for key, each in self.decisions.items() if each.state == State.OPEN}

    def adopt(self, options: Mapping[str, Any]) -> None:
        if options:
            self.options = self.options.of(answered(asdict(self.options), options))

    @property
    def skips_faults(self) -> bool:
        """Whether the user wants faulty rows left out, and has not asked for proposals that mend them."""
        return self.options.skip_invalid and not self.options.accept

    def rule(
        self,
        name: str,
        topic: Topic,
        text: str,
        evidence: str = "",
        *,
        state: State = State.PROPOSED,
        samples: Sequence[str] = (),
        rows: int = 0,
        fixes_rows: bool = False,
    ) -> bool:
        """Decide a matter of yes or no, and give the answer."""
        answer = self.options.rules.get(name)
        if fixes_rows and not answer and self.skips_faults:
            return False
        choices = [Choice(_("Yes"), {"rules": {name: "yes"}}), Choice(_("No"), {"rules": {name: "no"}})]
        if answer == "no":
            text, choices = _("Declined: %s") % text, choices[::-1]
        state = State.CERTAIN if answer else state
        self.decisions.pop(f"rule:{name}", None)
        self.decide(Decision(f"rule:{name}", topic, state, text, choices, evidence, samples[:5], rows))
        if answer:
            return answer == "yes"
        return self.options.accept if state == State.SUGGESTED else state != State.OPEN

    def unread(self, layout: Layout) -> list[int]:
        """The positions of the columns that are neither a field nor a filter."""
        used = {position for column in layout.columns.values() for position in column.positions}
        used.update(layout.find(title) for title, _value in self.options.where)
        used.update(position for each in layout.across for position in each.outages + each.hours)
        return [position for position in range(len(layout.titles)) if position not in used]

    def header_error(self, grid: Grid, layout: Layout, message: str) -> ValidationError:
        return self._parts.header_error(grid, layout, message)

    def number(self, field: Field, column: Column, cell: Cell) -> float | None:
        return self.conventions.number(field, column, cell)

    @cached_property
    def size(self) -> int:
        """About how many rows there are, for showing progress."""
        return sum(grid.height for grid, _layout in self.parts)

    def has(self, name: str) -> bool:
        return any(name in layout.columns for layout in self.layouts)

    def check(self) -> None:
        if self.problems:
            raise ValidationError([str(problem) for problem in self.problems])

    def rows(self) -> Iterator[Row]:
        """Every row that passes the filter, with no cell read yet."""
        read = filtered = dittos = 0
        passed: list[str] = []
        for grid, first_layout in self.parts:
            current = None
            body = Body(grid, first_layout, self.fields, partial(self._parts.relaid, grid))
            for layout, number, found in body:
                if layout is not current:
                    current, is_kept = layout, layout.row_filter(self.options.where)
                read += 1
                if number % 1000 == 0:
                    check_rows(read)
                if is_kept and not is_kept(found):
                    filtered += 1
                else:
                    yield Row(self, layout, grid.name, number, found, {})
            passed, dittos = passed + body.passed, dittos + body.dittos
        self.counts = Counter(read=read, filtered=filtered)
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
        """With the refused rows, in which the caller may find more faults."""
        for part in self.parts:
            self._parts.check_header(*part)
        self.problems.clear()
        blanks = {each.name: "" if each.type in ("name", "text") else None for each in self.fields}
        layout = None
        for row in self.rows():
            if row.layout is not layout:
                layout = row.layout
                width, captions = len(layout.titles), len(CAPTIONS) * layout.has_captions
                readers = [
                    (each, column.positions, self._reader(each, column))
                    for each in self.fields
                    if (column := layout.columns.get(each.name)) and each.type not in ("moment", "raw")
                ]
            row.values = blanks.copy()
            if (last := len(row.cells) - captions) > width and not all(map(is_space, row.cells[width:last])):
                row.refuse("", _("It has more cells than the header. Put text with a separator in quotes."))
                continue
            for each, positions, read in readers:
                try:
                    if len(positions) > 1:
                        row.values[each.name] = _read_several(each, read, row.raw(each.name))
                    elif (cell := row.cells[positions[0]]) != "":
                        row.values[each.name] = read(cell)
                    if each.required and row.values[each.name] in ("", None):
                        raise CellError(_("This cell must be filled."))
                except CellError as error:
                    row.refuse(each.name, str(error))
            yield row

    def _reader(self, field: Field, column: Column) -> Callable[[Cell], Any]:
        if field.type == "text":
            return cells.read_verbatim if self.verbatim else cells.read_text
        read: Callable[[Cell], Any]
        if field.type in ("number", "integer", "hours"):
            read = partial(self.conventions.number, field, column)
        else:
            read = {"name": cells.read_name, "flag": _read_flag, "date": self.conventions.day}[field.type]
        return lru_cache(maxsize=10_000, typed=True)(read)


def _read_several(field: Field, read: Callable[[Cell], Any], found: list[Cell]) -> Any:
    """Numbers add up, and all else is joined."""
    if field.type not in ("number", "integer"):
        return read(" ".join(map(cells.show, found)))
    numbers = [number for cell in found if (number := read(cell)) is not None]
    return sum(numbers) if numbers else None


def _read_flag(cell: Cell) -> bool | None:
    return cells.read_flag(cell) if (flag := flag_in(cell)) is None else flag


def read_table(
    path: str | Path, fields: Sequence[Field], options: Options | None = None, known: Iterable[str] = ()
) -> Table:
    """A plain table. `known` are names that the file probably holds. They help to tell its code page."""
    return Table(Path(path), Schema(fields), options or Options(), known)
