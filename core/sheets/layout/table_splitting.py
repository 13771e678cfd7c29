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


def _titles(row: list[Cell]) -> list[Cell]:
    return list(dict.fromkeys(cell for cell in row if plain(cell)))


def _is_header(row: list[Cell]) -> bool:
    titles = _titles(row)
    if len(titles) < 3 or any(form_of(cell) != "text" for cell in reversed(titles)):
        return False
    return sum(bool(vocabulary.concepts(show(cell))) for cell in titles) * 2 > len(titles)


def _is_dated(row: list[Cell]) -> bool:
    return len(_titles(row)) > 2 and any(form_of(cell) in ("date", "instant") for cell in row)


def _columns(grid: Grid, first: int, last: int | None, header: int) -> Iterator[list[Cell]]:
    for number, row in enumerate(grid.rows()):
        is_common_title = number < header and len(_titles(row)) == 1
        yield row if is_common_title else row[first:last]


def side_by_side(grid: Grid) -> list[Grid]:
    """Where a header begins anew, with its first title, and shares most of the others."""
    for number, row in enumerate(islice(grid.rows(), HEAD_ROWS)):
        if _is_header(row):
            titles = list(map(plain, row))
            opening = next(filter(None, titles))
            firsts = [n for n, title in enumerate(titles) if title == opening]
            spans = list(zip(firsts, [*firsts[1:], None], strict=True))
            parts = [set(titles[first:last]) - {""} for first, last in spans]
            if len(parts) > 1 and all(len(one & other) > 2 for one, other in pairwise(parts)):
                return [replace(grid, rows=partial(_columns, grid, *span, number)) for span in spans]
            break
    return [grid]


def _rows(grid: Grid, titles: Rows, first: int, last: int | None) -> Iterator[list[Cell]]:
    return chain(map(list, titles), islice(grid.rows(), first, last))


def one_below_another(grid: Grid, header_rows: int, goes_on: Callable[[list[Cell]], object]) -> list[Grid]:
    """`goes_on` tells a header that only repeats the first, perhaps with a column more or less."""
    rows = list(islice(grid.rows(), _SEARCHED_ROWS))
    top, firsts, last_record = rows[:header_rows], [0], 0
    for number, row in enumerate(rows[header_rows:], header_rows):
        if not _is_header(row):
            last_record = number if len(_titles(row)) > 2 else last_record
        elif last_record >= max(firsts[-1], 1) and row not in top and not goes_on(row):
            firsts += [last_record + 1] * any(map(_is_dated, rows[number + 1 : number + 4]))
    titles = [row for row in top[:1] if len(_titles(row)) == 1]
    blocks = [replace(grid, rows=partial(_rows, grid, [], 0, firsts[1]))] if firsts[1:] else [grid]
    for first, last in zip(firsts[1:], [*firsts[2:], None], strict=False):
        found = partial(_rows, grid, titles, first, last)
        blocks.append(
            replace(grid, rows=found, height=(last or grid.height) - first, above=first - len(titles))
        )
    return blocks


def _span_in(cell: Cell) -> re.Match[str] | None:
    return _SPAN.fullmatch(cell.strip()) if isinstance(cell, str) else None


def _parted(grid: Grid, position: int, header: Cell, remark: str) -> Iterator[list[Cell]]:
    for row in grid.rows():
        if len(row) > position:
            halves: list[Cell] = [row[position], ""]
            if span := _span_in(row[position]):
                halves = [half and f"{half} {span[3] or ''}".strip() for half in span.group(1, 2)]
            elif header and row[position] == header:
                halves = [f"{header} {side}{remark}" for side in ("start", "end")]
            row = [*row[:position], *halves, *row[position + 1 :]]
        yield row


def spans_apart(grid: Grid) -> Grid:
    """A column such as "08:00-09:30" as two, unless other columns have the times."""
    head = list(islice(grid.rows(), HEAD_ROWS))
    columns = [[cell for cell in each if cell != ""] for each in zip_longest(*head, fillvalue="")]
    columns = columns[:MAX_COLUMNS]
    spanned = [n for n, cells in enumerate(columns) if sum(map(bool, map(_span_in, cells))) * 3 > len(cells)]
    if len(spanned) != 1:
        return grid
    cells = columns.pop(spanned[0])
    if sum(form_of(each[-1]) in ("instant", "clock") for each in columns if each) > 1:
        return grid
    first = next(n for n, cell in enumerate(cells) if _span_in(cell))
    header, zones = cells[first - 1] if first else "", re.findall(r" \(\w+/\w+\)", show(cells[first]))
    remark = "".join(each for each in zones if each not in show(header))
    return replace(grid, rows=partial(_parted, grid, spanned[0], header, remark))
