"""What must come apart before a sheet is read: several tables on it, and two times in one cell."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice, pairwise, zip_longest

from core.sheets import vocabulary
from core.sheets.cells import Cell, plain, show
from core.sheets.files.grids import HEAD_ROWS, Grid, Rows
from core.sheets.layout.columns import MAX_COLUMNS
from core.sheets.values.recognising_column_types import form_of

_SEARCHED_ROWS = 3000
_CLOCK = r"\d\d?[:.h]\d\d(?::\d\d)?(?: ?[ap]m)?"
_SPAN = re.compile(
    rf"(?i)((?:.{{6,20}}[ T])?{_CLOCK}) ?(?:[-–—]| to | bis | a | à ) ?((?:.{{6,20}}[ T])?{_CLOCK}|)"
    r"(?: ?h(?:rs)?)?(?: ?(\(\w+\))| ?\(\w+/\w+\))?"
)
_MIN_COLUMNS = 3  # A row with fewer different cells is a title or a remark.
_ROWS_TO_FIRST_RECORD = 3  # Under a header there may be a row of units, or a gap.


def _distinct(row: list[Cell]) -> list[Cell]:
    """Return a row's filled cells, each once, since a merged cell repeats its value."""
    return list(dict.fromkeys(filter(plain, row)))


def _is_header(row: list[Cell]) -> bool:
    """Say whether a row is all text, with known words for headers in most of its cells."""
    titles = _distinct(row)
    if len(titles) < _MIN_COLUMNS or any(form_of(cell) != "text" for cell in reversed(titles)):
        return False
    known = list(filter(vocabulary.concepts, map(show, titles)))
    return len(known) * 2 > len(titles)


def _is_dated_record(row: list[Cell]) -> bool:
    return len(_distinct(row)) >= _MIN_COLUMNS and any(form_of(cell) in ("date", "instant") for cell in row)


def _some_columns(grid: Grid, first: int, end: int | None, header_row: int) -> Iterator[list[Cell]]:
    for number, row in enumerate(grid.rows()):
        is_common_title = number < header_row and len(_distinct(row)) == 1
        yield row if is_common_title else row[first:end]


def _repeats_of_header(header: list[Cell]) -> list[tuple[int, int | None]]:
    """Return the ranges of columns in which a header begins anew and repeats several of its titles."""
    titles = list(map(plain, header))
    first_title = next(filter(None, titles))
    starts = [position for position, title in enumerate(titles) if title == first_title]
    ranges = list(zip(starts, [*starts[1:], None], strict=True))
    for (start, end), (next_start, next_end) in pairwise(ranges):
        shared = set(titles[start:end]) & set(titles[next_start:next_end])
        if len(shared - {""}) < _MIN_COLUMNS:
            return []
    return ranges


def side_by_side(grid: Grid) -> list[Grid]:
    """Split a sheet into the tables that stand side by side under copies of one header."""
    for number, row in enumerate(islice(grid.rows(), HEAD_ROWS)):
        if _is_header(row):
            ranges = _repeats_of_header(row)
            if len(ranges) < 2:
                break
            return [replace(grid, rows=partial(_some_columns, grid, *each, number)) for each in ranges]
    return [grid]


def _some_rows(grid: Grid, titles: Rows, first: int, end: int | None) -> Iterator[list[Cell]]:
    return chain(map(list, titles), islice(grid.rows(), first, end))


def _starts_of_further_tables(
    rows: Rows, header_rows: int, goes_on: Callable[[list[Cell]], object]
) -> list[int]:
    """Return where each table after the first begins: just after the last record of the one before."""
    top = rows[:header_rows]
    starts = []
    last_record = None  # Of the present table.
    for number, row in enumerate(rows[header_rows:], header_rows):
        if not _is_header(row):
            if number > 0 and len(_distinct(row)) >= _MIN_COLUMNS:
                last_record = number
            continue
        if last_record is None or row in top or goes_on(row):
            continue
        if any(map(_is_dated_record, rows[number + 1 : number + 1 + _ROWS_TO_FIRST_RECORD])):
            starts.append(last_record + 1)
            last_record = None
    return starts


def one_below_another(grid: Grid, header_rows: int, goes_on: Callable[[list[Cell]], object]) -> list[Grid]:
    """Split a sheet into the tables that stand one below another. Each keeps the sheet's title.

    `goes_on` says whether a header only repeats the first, perhaps with a column more or less.
    """
    rows = list(islice(grid.rows(), _SEARCHED_ROWS))
    starts = _starts_of_further_tables(rows, header_rows, goes_on)
    if not starts:
        return [grid]
    titles = []
    if header_rows and len(_distinct(rows[0])) == 1:
        titles.append(rows[0])
    tables = [replace(grid, rows=partial(_some_rows, grid, [], 0, starts[0]))]
    for start, end in zip(starts, [*starts[1:], None], strict=True):
        table_rows = partial(_some_rows, grid, titles, start, end)
        height = (end or grid.height) - start
        tables.append(replace(grid, rows=table_rows, height=height, above=start - len(titles)))
    return tables


def _span_in(cell: Cell) -> re.Match[str] | None:
    return _SPAN.fullmatch(cell.strip()) if isinstance(cell, str) else None


def _halves(cell: Cell, header: Cell, remark: str) -> list[Cell]:
    """Split a cell of a column of spans into a start and an end. Its header becomes two headers."""
    span = _span_in(cell)
    if span:
        start, end, zone = span.groups("")
        return [f"{start} {zone}".strip(), end and f"{end} {zone}".strip()]
    if header and cell == header:
        return [f"{header} start{remark}", f"{header} end{remark}"]
    return [cell, ""]


def _rows_with_span_split(grid: Grid, position: int, header: Cell, remark: str) -> Iterator[list[Cell]]:
    for row in grid.rows():
        if len(row) > position:
            row = [*row[:position], *_halves(row[position], header, remark), *row[position + 1 :]]
        yield row


def _holds_spans(cells: list[Cell]) -> bool:
    """Say whether over a third of a column's cells are spans. The others may be titles and remarks."""
    spans = list(filter(_span_in, cells))
    return len(spans) * 3 > len(cells)


def spans_apart(grid: Grid) -> Grid:
    """Split a column of spans such as "08:00-09:30" in two, unless other columns have the start and end."""
    head = list(islice(grid.rows(), HEAD_ROWS))
    columns = []
    for column in islice(zip_longest(*head, fillvalue=""), MAX_COLUMNS):
        columns.append([cell for cell in column if cell != ""])
    positions = [position for position, cells in enumerate(columns) if _holds_spans(cells)]
    if len(positions) != 1:
        return grid
    cells = columns.pop(positions[0])
    other_times = sum(form_of(other[-1]) in ("instant", "clock") for other in columns if other)
    if other_times > 1:
        return grid
    first_span = next(filter(_span_in, cells))
    header = ["", *cells][cells.index(first_span)]  # The cell above it, if there is one.
    remark = ""
    for zone in re.findall(r" \(\w+/\w+\)", show(first_span)):  # "(CET/CEST)" moves up into the header.
        if zone not in show(header):
            remark += zone
    return replace(grid, rows=partial(_rows_with_span_split, grid, positions[0], header, remark))
