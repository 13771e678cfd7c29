"""A file's tables as a page shows them: their cells, and what each column and row is taken to be."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from core.sheets.cells import Cell, one_line
from core.sheets.files.grids import HEAD_ROWS
from core.sheets.layout.columns import CAPTIONS
from core.sheets.layout.fields import Field
from core.sheets.layout.header_matching import Matcher, titles_of
from core.sheets.layout.record_rows import Body, is_space
from core.sheets.layout.row_marks import HEADER, RECORD, SKIP, place_of
from core.sheets.layout.table_options import split_key, table_name
from core.sheets.reports.preview import ROWS_SHOWN
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Problem, Table
from core.sheets.tables.sheet_selection import Part, Parts, grouped_by_header
from core.sheets.values.recognising_column_types import form_of

_MOST_TABLES = 12
_FURTHER_ROWS = 10  # Below the first rows, so many invalid ones are shown, and as many that are left out.
_SEARCHED_ROWS = 20_000  # For those, in all sheets of a table. The search must not hold up a large file.
_FILTERED_ROWS = 3  # More would crowd out the rows that are read.
_CELL_LENGTH = 120
_MOST_FILTER_VALUES = 12  # A column with more different values does not sort rows into kinds.
_TOLD_CAPTIONS = CAPTIONS[:4]  # The others come of unfolding, and are not for a user to choose.
Json = dict[str, Any]


def _is_blank(cells: Sequence[Cell]) -> bool:
    return all(map(is_space, cells))


def _shown(cell: Cell) -> str:
    text = one_line(cell).replace("\0", "")
    if not isinstance(cell, str):
        text = text.removesuffix(" 00:00:00")
    return text if len(text) <= _CELL_LENGTH else text[:_CELL_LENGTH] + "…"


def _has_units_to_choose(field: Field) -> bool:
    return len(field.unit_names) > 1


def _meanings(table: Table) -> list[Json]:
    """List the fields that a column can be read as, each with its names for --column and their labels."""
    meanings = []
    for field in table.fields:
        if field.name == "ignore":
            continue
        labels = {field.name: field.labelled(field.name)}
        if _has_units_to_choose(field):
            for name in map(field.with_unit, field.unit_names):
                is_of_this_field = field.name in Matcher(table.fields, {name: ""}).chosen
                if is_of_this_field:  # Two fields may share a name, as the two reactances do.
                    labels[name] = field.labelled(name)
        meaning = {"field": field.name, "label": field.label, "names": list(labels.items())}
        meanings.append(meaning | {"is_moment": field.type == "moment"})
    return meanings


class _TableView:
    """The parts of a file that share a header: the first rows of the first, and notable rows of all."""

    def __init__(self, report: Report, parts: list[Part]) -> None:
        self._table, self._parts = report.table, parts
        self._layout = parts[0].layout
        self._has_sheets = len(self._table.grids) > 1
        self._problems: dict[tuple[str, int], list[Problem]] = {}
        for problem in self._table.problems:
            self._problems.setdefault(problem[:2], []).append(problem)
        self._left_out = report.preview.left_out
        self._rows_to_search = _SEARCHED_ROWS
        self._further: Counter[str] = Counter()
        self._captions: dict[tuple[str, int], Sequence[Cell]] = {}  # Of the records that are shown.
        self._record_cells: list[list[Cell]] = []
        self._values: dict[int, list[str]] = {}  # By position: what the rows could be filtered by.

    def as_json(self) -> Json:
        rows: list[Json] = []
        for part in self._parts:
            rows += self._rows_of(part)
        positions = [*range(len(self._layout.titles)), *self._caption_positions()]
        shown_positions = [each for each in positions if self._is_worth_showing(each, rows)]
        for row in rows:
            self._place_cells(row, shown_positions)
        first_grid = self._parts[0].grid
        alike = [grid.name for grid, layout in self._parts if layout.first_row == self._layout.first_row]
        return {
            "name": self._name(),
            "sheets": list(dict.fromkeys(grid.name for grid, _layout in self._parts if grid.name)),
            # A change of the header holds for all sheets that have theirs in the same row.
            "header_sheets": list(dict.fromkeys(alike)) if self._has_sheets else [""],
            "last_header_row": first_grid.above + HEAD_ROWS,
            "columns": list(map(self._column, shown_positions)),
            "unfolded": self._unfolded(),
            "rows": rows,
        }

    def _unfolded(self) -> dict[str, list[str]]:
        """Give by field the captions that come of unfolding. They are read, but are no column of the grid."""
        unfolded = {}
        for field, column in self._layout.columns.items():
            captions = [CAPTIONS[position] for position in column.positions if position < 0]
            unfolded[field] = [name for name in captions if name not in _TOLD_CAPTIONS]
        return unfolded

    def _name(self) -> str:
        """Name the table for --column. The only table of a file needs no name, unless an option has one."""
        names = [table_name(part.grid) for part in self._parts]
        for key in self._table.options.columns:
            if split_key(key)[0] in names:
                return split_key(key)[0]
        return names[0] if len(self._parts) < len(self._table.parts) else ""

    def _records_of(self, part: Part) -> tuple[dict[int, list[Cell]], int]:
        """Read a part's records by number, with their captions. Also give the last row that was searched."""
        layout = replace(part.layout, wants_captions=True, blank_count=0)
        layout_under = partial(Parts(self._table, self._table.schema).layout_under, part.grid)
        first_row = part.grid.above + layout.first_row
        last_row = first_row + self._rows_to_search
        records: dict[int, list[Cell]] = {}
        for own_layout, number, cells in Body(part.grid, layout, self._table.fields, layout_under):
            if own_layout is not layout or number > last_row:  # Other columns would not fit the menus.
                return records, number - 1
            records[number] = cells
        return records, last_row

    def _rows_of(self, part: Part) -> Iterator[Json]:
        """Yield the rows of a part that are shown, each with all its cells."""
        if self._rows_to_search <= 0:
            return
        grid, layout = part
        records, last_row = self._records_of(part)
        is_first = part is self._parts[0]
        if is_first:
            self._values = _filter_values(list(records.values()), len(layout.titles))
        header_rows = _header_rows(part)
        is_kept = layout.row_filter(self._table.options.where)
        room = ROWS_SHOWN if is_first else 0
        for number, cells in enumerate(islice(grid.rows(), last_row - grid.above), grid.above + 1):
            self._rows_to_search -= 1
            is_at_top = number <= grid.above + layout.first_row
            if (is_at_top and not is_first) or (number not in records and _is_blank(cells)):
                continue
            is_record = number in records and (grid.name, number) not in self._table.footers
            role = RECORD if is_record else SKIP
            if number in header_rows:
                role = HEADER
            is_filtered = bool(role == RECORD and is_kept and not is_kept(records[number]))
            if is_filtered:
                self._further["filtered"] += 1
                if self._further["filtered"] > _FILTERED_ROWS:
                    continue
            elif not is_at_top:
                room -= 1
                if room < 0 and not self._is_notable(part, number, role):
                    continue
            if role == RECORD:
                self._record_cells.append(records[number])
                self._captions[grid.name, number] = records[number]
            yield {
                "sheet": grid.name,
                "number": number,
                "place": place_of(grid.name if self._has_sheets else "", number),
                "role": role,
                "is_filtered": is_filtered,
                "left_out": self._left_out.get((grid.name, number), ""),
                "cells": cells,
            }

    def _is_notable(self, part: Part, number: int, role: str) -> bool:
        """Say whether a row further down is shown: one that the user marked, or an early one of its sort."""
        if number in part.grid.marks:
            return True
        if role == SKIP:
            sort = "left out"
        elif (part.grid.name, number) in self._problems:
            sort = "invalid"
        else:
            return False
        self._further[sort] += 1
        return self._further[sort] <= _FURTHER_ROWS

    def _caption_positions(self) -> list[int]:
        """Return the captions that are read, and those that say something which a user may want read."""
        positions = []
        for name in _TOLD_CAPTIONS:
            position = CAPTIONS.index(name) - len(CAPTIONS)
            texts = {cells[position] for cells in self._record_cells} - {""}
            if name == "(sheet)":
                is_telling = self._has_sheets
            elif name == "(heading)":  # Under a title alone, the heading is that title.
                is_telling = any(cells[position] != cells[position - 1] for cells in self._record_cells)
            else:
                is_telling = bool(texts)
            if is_telling or position in self._layout.caption_positions:
                positions.append(position)
        return positions

    def _is_worth_showing(self, position: int, rows: list[Json]) -> bool:
        if position < 0 or self._layout.titles[position] or position in self._layout.used_positions():
            return True
        return any(not _is_blank(row["cells"][position : position + 1]) for row in rows)

    def _place_cells(self, row: Json, positions: list[int]) -> None:
        """Keep a row's cells of the shown columns as text, and put each of its problems at its cells."""
        place = row["sheet"], row["number"]
        own_cells, captions = row["cells"], self._captions.get(place)
        cells: dict[int, Json] = {}
        for position in positions:
            cell: Cell = ""
            if position < 0 and captions:
                cell = captions[position]
            elif 0 <= position < len(own_cells):
                cell = own_cells[position]
            cells[position] = {"text": _shown(cell), "is_invalid": False, "causes": []}

        row["causes"] = []  # Of the row as a whole.
        for problem in dict.fromkeys(self._problems.get(place, ())):
            blamed = [cells[each] for each in self._positions_of(problem) if each in cells]
            for each in blamed:
                each["is_invalid"] = True
            causes = blamed[-1]["causes"] if blamed else row["causes"]
            if problem.cause not in causes:
                causes.append(problem.cause)
        row["cells"] = list(cells.values())
        row["is_invalid"] = place in self._problems

    def _positions_of(self, problem: Problem) -> list[int]:
        """Find the cells that a problem is about. For an unfolded count, those that hold its value."""
        layout = self._layout
        if problem.column in ("(count)", "(hours)"):
            return self._unfolded_positions(problem)
        named = []
        for position in range(-len(CAPTIONS), len(layout.titles)):
            if f"+{layout.title(position)}+" in f"+{problem.column}+":
                named.append(position)
        read = [position for position in named if position in layout.used_positions()]
        return read or named  # Of two columns with one header, the one that is read.

    def _unfolded_positions(self, problem: Problem) -> list[int]:
        cells = self._captions.get(problem[:2], ())
        positions: list[int] = []
        for period in self._layout.across:
            positions += period.outages if problem.column == "(count)" else period.hours
        return [each for each in positions if cells and one_line(cells[each]) == problem.value]

    def _column(self, position: int) -> Json:
        """Describe a column: its names, the fields that it is read as, and what its cells look like."""
        layout, where = self._layout, self._table.options.where
        read_as = {}  # By field: the name that --column takes, with the unit.
        label = ""
        for field in self._table.fields:
            if position in layout.positions(field.name) and field.name != "ignore":
                unit = layout.columns[field.name].unit if _has_units_to_choose(field) else ""
                read_as[field.name] = field.with_unit(unit)
                label = label or field.labelled(field.with_unit(unit))
        across = ""
        for period in layout.across:
            if position in period.outages:
                across = "outages"
            elif position in period.hours:
                across = "hours"
        forms = Counter(form_of(cells[position]) for cells in self._record_cells)
        del forms["empty"]
        return {
            "position": position,
            "name": layout.name(position),
            "title": layout.title(position),
            "read_as": list(read_as.items()),
            "label": label,
            "values": self._values.get(position, []),
            "filters": [[title, value] for title, value in where if layout.find(title) == position],
            "across": across,
            "is_ignored": position in layout.positions("ignore"),
            "form": forms.most_common(1)[0][0] if forms else "empty",
        }


def _filter_values(records: list[list[Cell]], width: int) -> dict[int, list[str]]:
    """Find the columns that sort the records into a few kinds, each with its values."""
    values_by_position = {}
    for position in range(width):
        cells = {record[position] for record in records}
        if 1 < len(cells) <= min(_MOST_FILTER_VALUES, len(records) - 1):
            values = set(map(one_line, cells)) - {""}
            values_by_position[position] = sorted(each for each in values if len(each) <= _CELL_LENGTH)
    return values_by_position


def _header_rows(part: Part) -> list[int]:
    """Return the numbers of the rows that make a part's header: none, one or two."""
    grid, layout = part
    if not any(layout.titles):
        return []
    last = grid.above + layout.first_row
    own_titles = titles_of(next(islice(grid.rows(), layout.first_row - 1, None)))
    is_one_row = list(filter(None, own_titles)) == list(filter(None, layout.titles))
    return [last] if is_one_row and grid.marks.get(last - 1) != HEADER else [last - 1, last]


def sheet_view(report: Report) -> Json:
    """Describe a file's tables for a page, with the meanings that their columns can be given."""
    groups = grouped_by_header(report.table.parts)[:_MOST_TABLES]
    tables = [_TableView(report, parts).as_json() for parts in groups]
    return {"meanings": _meanings(report.table), "tables": tables}
