"""What the user says of single rows with --row: this is the header, a record, or to be left out."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.files.grids import HEAD_ROWS, Grid, Rows
from core.sheets.layout.columns import MAX_COLUMNS, Layout
from core.sheets.layout.header_matching import Matcher, stacked, titles_of
from core.text import did_you_mean, fold

HEADER, RECORD, SKIP = "header", "record", "skip"
_PLACE = re.compile(r"(?:(.+)!)?([1-9][0-9]{0,8})")


def place_of(sheet: str, number: int) -> str:
    """Name a row as --row takes it: March!7, or 7 for that row of every sheet."""
    return f"{sheet}!{number}" if sheet else str(number)


def with_marks(grids: Sequence[Grid], marks: Mapping[str, str]) -> list[Grid]:
    """Give each sheet the marks of its rows. One that names the sheet outranks one for every sheet."""
    names = [grid.name for grid in grids]
    marks_by_sheet: dict[str, dict[int, str]] = {}
    for place, mark in marks.items():
        match = _PLACE.fullmatch(place)
        if match is None or mark not in (HEADER, RECORD, SKIP):
            message = _("“%s” must be a row, such as 7 or March!7, with =header, =record or =skip.")
            raise ValidationError(message % f"{place}={mark}", code="rows")
        sheet, number = match.groups("")
        if sheet and fold(sheet) not in map(fold, names):
            message = _("The file has no sheet “%s”.") % sheet + did_you_mean(sheet, names)
            raise ValidationError(message, code="rows")
        marks_by_sheet.setdefault(fold(sheet), {})[int(number)] = mark

    marked = []
    for grid in grids:
        own_marks = marks_by_sheet.get("", {}) | marks_by_sheet.get(fold(grid.name), {})
        marked.append(replace(grid, marks=own_marks))
    return marked


def marked_header(matcher: Matcher, grid: Grid, head: Rows, found: Layout) -> Layout:
    """Return a table's header as its marks have it. `found` is the one that its `head` alone suggests."""
    mark_by_index = {}
    for index in range(len(head)):
        mark_by_index[index] = grid.marks.get(grid.above + index + 1)
    header = [index for index, mark in mark_by_index.items() if mark == HEADER]
    width = min(max(map(len, head), default=0), MAX_COLUMNS)
    if header:
        return _header_of_rows(matcher, head, header)

    for index in range(found.first_row):
        is_header_dropped = index == found.first_row - 1 and mark_by_index[index] == SKIP
        is_borrowed_title = index == 0 and grid.above > 0  # A further table begins with its sheet's title.
        if is_header_dropped or (mark_by_index[index] == RECORD and not is_borrowed_title):
            return matcher.match([""] * width, index)
    return found


def _header_of_rows(matcher: Matcher, head: Rows, indexes: list[int]) -> Layout:
    """Return the layout under one row, or under two that follow each other."""
    first, last = indexes[0], indexes[-1]
    if last - first > 1:
        raise ValidationError(_("A header is one row, or two that follow each other."), code="rows")
    titles = titles_of(head[last])
    if first < last:
        titles = stacked(titles_of(head[first]), titles, matcher.fields)
    return matcher.match(titles, last + 1)


def check_headers(tables: Sequence[Grid]) -> None:
    """Refuse a header mark that is too far down in each of a sheet's tables to be followed."""
    for number, mark in tables[0].marks.items():
        is_in_reach = any(0 < number - table.above <= HEAD_ROWS for table in tables)
        if mark == HEADER and not is_in_reach:
            message = _("A header must be within the first %d rows of its table.")
            raise ValidationError(message % HEAD_ROWS, code="rows")


def skipped_rows(grids: Sequence[Grid]) -> list[str]:
    """List the rows that are marked to be left out, each after the name of its sheet."""
    skipped = []
    for grid in grids:
        for number, mark in sorted(grid.marks.items()):
            if mark == SKIP:
                skipped.append(f"{grid.name} {number}".strip())
    return list(dict.fromkeys(skipped))
