"""For a page: how a file's columns are read, and its first rows beside what would be stored of them."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from core.sheets.cells import show
from core.sheets.tables.reading import Problem, Row, Table
from core.sheets.values.units import HOURS, KILOMETRES

ROWS_SHOWN = 20


def fields_of(table: Table) -> list[tuple[str, str]]:
    """What a column can be set to, as --column names it, with labels."""
    names = (
        (each, each.with_unit(unit))
        for each in table.fields
        for unit in ["", *(each.unit_names if each.units in (HOURS, KILOMETRES) else ())]
    )
    return list({name: each.labelled(name) for each, name in names}.items())


def columns_of(table: Table) -> list[dict[str, Any]]:
    grid, layout = table.parts[0]
    read_as = {
        position: each.with_unit(column.unit) if each.units in (HOURS, KILOMETRES) else each.name
        for each in table.fields
        if (column := layout.columns.get(each.name))
        for position in column.positions
    }
    below, labels = list(islice(grid.rows(), layout.first_row, layout.first_row + 50)), dict(fields_of(table))
    columns = []
    for position in [*range(len(layout.titles)), *layout.caption_positions]:
        cells = (show(row[position]).strip()[:40] for row in below if 0 <= position < len(row))
        samples, name = list(dict.fromkeys(filter(None, cells)))[:3], read_as.get(position, "")
        if name or samples or layout.titles[position]:
            columns.append(
                {
                    "name": layout.name(position),
                    "field": name,
                    "label": labels.get(name, ""),
                    "samples": samples,
                }
            )
    return columns


class Preview:
    def __init__(self, labels: Sequence[str] = ()) -> None:
        self._labels = list(labels)
        self._titles: list[str] = []
        self.rows: dict[tuple[str, int], dict[str, Any]] = {}

    def add(self, row: Row, stored: Sequence[object] = ()) -> None:
        if len(self.rows) >= ROWS_SHOWN:
            return
        positions = [*range(len(row.layout.titles)), *row.layout.caption_positions]
        self._titles = self._titles or list(map(row.layout.title, positions))
        source = [" ".join(show(row.cells[n]).split())[:80] for n in positions]
        self.rows.setdefault((row.sheet, row.number), {"source": source, "stored": [], "outcome": ""})
        self.store(row.sheet, row.number, stored)

    def store(self, sheet: str, number: int, stored: Sequence[object], outcome: str = "") -> None:
        """Say what becomes of a row, if it is one of those shown. The first word on it holds."""
        if (shown := self.rows.get((sheet, number))) and not (shown["stored"] or shown["outcome"]):
            texts = [f"{each:g}" if isinstance(each, float) else str(each or "") for each in stored]
            shown.update(stored=[text[:80] for text in texts], outcome=outcome)

    def as_json(self, problems: Sequence[Problem]) -> dict[str, Any]:
        causes: dict[tuple[str, int], str] = {}
        for problem in (each for each in problems if each[:2] in self.rows):
            causes[problem[:2]] = f"{causes.get(problem[:2], '')} {problem.cause}".strip()
        rows = [
            {"sheet": sheet, "row": number, **shown, "problem": causes.get((sheet, number), "")}
            for (sheet, number), shown in self.rows.items()
        ]
        return {"source": self._titles, "stored": self._labels, "rows": rows}
