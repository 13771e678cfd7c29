"""For a page: how a file's columns are read, and its first rows beside what would be stored of them."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from core.sheets.cells import one_line, show
from core.sheets.files.grids import Rows
from core.sheets.tables.reading import Problem, Row, Table
from core.sheets.values.units import HOURS, KILOMETRES

ROWS_SHOWN = 20
_ROWS_FOR_EXAMPLES = 50
_UNITS_TO_CHOOSE = (HOURS, KILOMETRES)  # A field of these is offered once in each unit.


def fields_of(table: Table) -> list[tuple[str, str]]:
    """List what a column can be set to: each name as --column takes it, with its label."""
    labels = {}
    for field in table.fields:
        units = [""]
        if field.units in _UNITS_TO_CHOOSE:
            units += field.unit_names
        for name in map(field.with_unit, units):
            labels[name] = field.labelled(name)
    return list(labels.items())


def _examples(rows: Rows, position: int) -> list[str]:
    """Return the first three different cells of a column."""
    texts = [show(row[position]).strip()[:40] for row in rows if 0 <= position < len(row)]
    return list(dict.fromkeys(filter(None, texts)))[:3]


def columns_of(table: Table) -> list[dict[str, Any]]:
    """Describe each column of a file's first table: its name, the field that it is read as, and examples."""
    grid, layout = table.parts[0]
    read_as = {}
    for field in table.fields:
        for position in layout.positions(field.name):
            read_as[position] = field.name
            if field.units in _UNITS_TO_CHOOSE:
                read_as[position] = field.with_unit(layout.columns[field.name].unit)
    labels = dict(fields_of(table))
    first_rows = list(islice(grid.rows(), layout.first_row, layout.first_row + _ROWS_FOR_EXAMPLES))
    columns = []
    for position in [*range(len(layout.titles)), *layout.caption_positions]:
        name = read_as.get(position, "")
        samples = _examples(first_rows, position)
        if name or samples or layout.titles[position]:
            label = labels.get(name, "")
            columns.append({"name": layout.name(position), "field": name, "label": label, "samples": samples})
    return columns


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return str(value or "")[:80]


class Preview:
    """The first rows of a file, each beside the values that would be stored, which `labels` name."""

    def __init__(self, labels: Sequence[str] = ()) -> None:
        self._labels = list(labels)
        self._titles: list[str] = []
        self.rows: dict[tuple[str, int], dict[str, Any]] = {}  # By sheet and row number.

    def add(self, row: Row, stored: Sequence[object] = ()) -> None:
        """Show a row, unless enough are shown."""
        if len(self.rows) >= ROWS_SHOWN:
            return
        positions = [*range(len(row.layout.titles)), *row.layout.caption_positions]
        self._titles = self._titles or list(map(row.layout.title, positions))
        source = [one_line(row.cells[position])[:80] for position in positions]
        self.rows.setdefault((row.sheet, row.number), {"source": source, "stored": [], "outcome": ""})
        self.store(row.sheet, row.number, stored)

    def store(self, sheet: str, number: int, stored: Sequence[object], outcome: str = "") -> None:
        """Say what becomes of a row, if it is shown and that has not been said already."""
        shown = self.rows.get((sheet, number))
        if shown and not (shown["stored"] or shown["outcome"]):
            shown.update(stored=list(map(_as_text, stored)), outcome=outcome)

    def as_json(self, problems: Sequence[Problem]) -> dict[str, Any]:
        causes: dict[tuple[str, int], list[str]] = {place: [] for place in self.rows}
        for problem in problems:
            if (problem.sheet, problem.row) in causes:
                causes[problem.sheet, problem.row].append(problem.cause)
        rows = []
        for (sheet, number), shown in self.rows.items():
            rows.append(
                {"sheet": sheet, "row": number, **shown, "problem": " ".join(causes[sheet, number]).strip()}
            )
        return {"source": self._titles, "stored": self._labels, "rows": rows}
