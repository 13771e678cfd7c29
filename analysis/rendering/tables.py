"""One sorted page of a stored table, ready for the template."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from string import Formatter
from typing import Any
from urllib.parse import quote

from django.core.paginator import Page, Paginator

from analysis.models import ResultTable
from analysis.rendering.component_names import shown_values
from analysis.rendering.number_formats import LEAST_ERROR, cell_texts, is_error, is_loading, label, rounded

ROWS_A_PAGE = 25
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
    """`sort` is a column's name, after a minus for falling order. Blanks come last either way."""
    values = table.values
    idle = set(_idle_columns(table))
    columns = [
        each for each in table.shown_columns if each["name"] not in idle and not each.get("for_programs")
    ]
    order = list(range(table.row_count))
    if (cells := values.get(sort.removeprefix("-"))) is not None:
        filled = [row for row in order if cells[row] is not None]
        filled.sort(key=lambda row: _sort_key(cells[row]), reverse=sort.startswith("-"))
        order = filled + [row for row in order if cells[row] is None]
    page = Paginator(order, ROWS_A_PAGE).get_page(number)
    numeric = {column["name"]: is_numeric(values[column["name"]]) for column in columns}
    headings = [
        {
            "label": label(column),
            "unit": "" if is_loading(column) else column["unit"],
            "numeric": numeric[name],
            "sorted": {name: "ascending", f"-{name}": "descending"}.get(sort),
            # The first click on a figure asks for the largest.
            "sort": f"-{name}" if sort == name or (numeric[name] and sort != f"-{name}") else name,
        }
        for name, column in zip(numeric, columns, strict=True)
    ]
    named = shown_values(table)
    rows = [
        [
            {
                "text": cell_texts([named[column["name"]][row]], column)[0],
                "numeric": numeric[column["name"]],
                "link": cell_link(column["link"], values, row),
            }
            for column in columns
        ]
        for row in page
    ]
    return TablePage(table, sort, page, headings, rows)


def _idle_columns(table: ResultTable) -> Iterator[str]:
    """They would only be in the way: an earlier period with no record, and errors too small to matter."""
    for previous, column in pairwise(table.shown_columns):
        cells = table.values[column["name"]]
        if column["name"].endswith("_before") and all(cell is None for cell in cells):
            yield column["name"]
        elif is_error(column) and is_numeric(cells) and is_numeric(figures := table.values[previous["name"]]):
            pairs = zip(cells, figures, strict=True)
            if all(
                (error or 0) < max(LEAST_ERROR, _LEAST_ERROR_SHARE * abs(figure or 0))
                for error, figure in pairs
            ):
                yield column["name"]


def is_numeric(cells: list[Any]) -> bool:
    return type(next((cell for cell in cells if cell is not None), 0)) in (int, float)


def _sort_key(cell: Any) -> tuple[int, Any]:
    if isinstance(cell, int | float):
        return 0, cell
    # So that bus 9 comes before bus 10.
    return 1, re.sub(r"\d+", lambda digits: digits[0].zfill(12), rounded(cell).casefold())


def cell_link(pattern: str, values: Mapping[str, list[Any]], row: int) -> str:
    names = [name for _text, name, _spec, _conversion in Formatter().parse(pattern) if name]
    cells = {name: values[name][row] for name in names}
    if None in cells.values():
        return ""
    whole_address = pattern.startswith("{")
    link = pattern.format_map(
        {name: quote(str(cell), safe="/?=&#%" * whole_address) for name, cell in cells.items()}
    )
    return link if re.match(r"/(?![/\\])", link) else ""
