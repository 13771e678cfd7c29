"""One sorted page of a stored table, ready for the template."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from string import Formatter
from typing import Any
from urllib.parse import quote

from django.core.paginator import Page, Paginator

from analysis.models import ResultTable
from analysis.rendering.component_names import shown_values
from analysis.rendering.number_formats import LEAST_ERROR, cell_texts, is_error, is_loading, label, rounded
from core.date_order import in_order
from core.site_dates import site_date_order

ROWS_A_PAGE = 25
# These are stored year first, for programs and for sorting, and shown in the site's order.
_DATE_COLUMNS = ("start", "end", "day", "date")
# An error of a smaller share of its figure is not worth a column.
_LEAST_ERROR_SHARE = 0.001


@dataclass(frozen=True)
class TablePage:
    table: ResultTable
    sort: str
    page: Page[int]
    headings: list[dict[str, Any]]
    rows: list[list[dict[str, Any]]]


def table_page(table: ResultTable, sort: str = "", number: str | int = 1) -> TablePage:
    """One page of the table. `sort` is a column's name, after a minus for falling order."""
    columns = _columns_for_people(table)
    page = Paginator(_sorted_rows(table, sort), ROWS_A_PAGE).get_page(number)
    values, date_order = shown_values(table), site_date_order()
    headings = []
    rows: list[list[dict[str, Any]]] = [[] for _row in page]
    for column in columns:
        name = column["name"]
        numeric = is_numeric(table.values[name])
        headings.append(_heading(column, numeric, sort))
        for cells, row in zip(rows, page, strict=True):
            (text,) = cell_texts([values[name][row]], column)
            if name in _DATE_COLUMNS:
                text = date_in_order(text, date_order)
            link = cell_link(column["link"], table.values, row)
            cells.append({"text": text, "numeric": numeric, "link": link})
    return TablePage(table, sort, page, headings, rows)


def date_in_order(text: str, order: str) -> str:
    """A stored date, with or without a time, in this order of day, month and year. Other text stays."""
    match = re.fullmatch(r"(\d{4}-\d\d-\d\d)( \d\d:\d\d)?", text)
    if match is None:
        return text
    return in_order(match[1], order) + (match[2] or "")


def _sorted_rows(table: ResultTable, sort: str) -> list[int]:
    """The rows' numbers in the order asked for. Blanks come last either way."""
    cells = table.values.get(sort.removeprefix("-"))
    if cells is None:
        return list(range(table.row_count))
    keys, blanks = {}, []
    for row, cell in enumerate(cells):
        if cell is None:
            blanks.append(row)
        else:
            keys[row] = _sort_key(cell)
    return sorted(keys, key=keys.__getitem__, reverse=sort.startswith("-")) + blanks


def _heading(column: dict[str, Any], numeric: bool, sort: str) -> dict[str, Any]:
    """A column's heading, with how it is `sorted` now and the `sort` that a click on it asks for."""
    rising, falling = column["name"], f"-{column['name']}"
    # The first click on a figure asks for the largest.
    next_is_falling = sort == rising or (numeric and sort != falling)
    return {
        "label": label(column),
        "unit": "" if is_loading(column) else column["unit"],
        "numeric": numeric,
        "sorted": {rising: "ascending", falling: "descending"}.get(sort),
        "sort": falling if next_is_falling else rising,
    }


def _columns_for_people(table: ResultTable) -> list[dict[str, Any]]:
    """The shown columns, without an earlier period that has no record and errors too small to matter."""
    needless = set()
    for previous, column in pairwise(table.shown_columns):
        name = column["name"]
        cells = table.values[name]
        is_blank_before = name.endswith("_before") and cells.count(None) == len(cells)
        if is_blank_before or (is_error(column) and _are_negligible(cells, table.values[previous["name"]])):
            needless.add(name)
    columns = []
    for column in table.shown_columns:
        if column["name"] not in needless and not column.get("for_programs"):
            columns.append(column)
    return columns


def _are_negligible(errors: list[Any], figures: list[Any]) -> bool:
    if not (is_numeric(errors) and is_numeric(figures)):
        return False
    for error, figure in zip(errors, figures, strict=True):
        if (error or 0) >= max(LEAST_ERROR, _LEAST_ERROR_SHARE * abs(figure or 0)):
            return False
    return True


def is_numeric(cells: list[Any]) -> bool:
    """Whether a column holds numbers, judged by its first filled cell. An empty column does."""
    for cell in cells:
        if cell is not None:
            return type(cell) in (int, float)
    return True


def _sort_key(cell: Any) -> tuple[int, Any]:
    """A key that puts numbers before text, and sorts text without regard to case."""
    if isinstance(cell, int | float):
        return 0, cell
    return 1, re.sub(r"\d+", _padded, rounded(cell).casefold())


def _padded(digits: re.Match[str]) -> str:
    """Digits with leading zeros, so that bus 9 sorts before bus 10."""
    return digits[0].zfill(12)


def cell_link(pattern: str, values: Mapping[str, list[Any]], row: int) -> str:
    """A column's link, filled in from one row. It is empty if a value is blank or it would leave the site."""
    # A pattern such as "{link}" takes a whole address from a cell.
    unescaped = "/?=&#%" if pattern.startswith("{") else ""
    cells = {}
    for _text, name, _spec, _conversion in Formatter().parse(pattern):
        if not name:
            continue
        if values[name][row] is None:
            return ""
        cells[name] = quote(str(values[name][row]), safe=unescaped)
    link = pattern.format_map(cells)
    is_on_this_site = re.match(r"/(?![/\\])", link)
    return link if is_on_this_site else ""
