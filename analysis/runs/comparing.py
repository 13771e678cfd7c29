"""Two runs of one plugin, figure by figure."""

from collections import Counter
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

from django.utils.translation import gettext as _

from analysis.models import ResultTable, Run
from analysis.rendering.component_names import COMPONENT_COLUMNS, ComponentNames, in_any_order
from analysis.rendering.number_formats import heading, label, rounded
from analysis.rendering.tables import is_numeric
from analysis.results import Column, Table
from analysis.runs.running import stored_table

Row = dict[str, Any]

# A change under this share of the largest figure in its unit can wait, however many percent it is.
_NOTICEABLE = 0.001
# A figure that grows more than this many times was as good as 0, so its change has no percentage.
_MOST_GROWTH = 1000


def compare_tables(first: ResultTable, second: ResultTable) -> ResultTable:
    """An unsaved table with a row for each figure of each row that either run has, the changes first."""
    shared = [column for column in first.shown_columns if column["name"] in second.values]
    keys = _key_columns(shared, first, second)
    figures = [column for column in shared if column not in keys]
    largest = _largest_by_unit(figures, first, second)

    rows = []
    for before, after in _matching_rows(first, second, _names(keys)):
        subject = {}
        for position, column in enumerate(keys):
            subject[f"key_{position}"] = (before or after)[column["name"]]
        for column in figures:
            name = column["name"]
            old, new = before.get(name), after.get(name)
            if old is None and new is None:
                continue
            rank = _rank(largest[_unit(column)], _matched(name, old), _matched(name, new))
            cells = {"figure": heading(column), "first": old, "second": new}
            rows.append(subject | cells | {"change": _change_percent(old, new), "rank": rank})
    rows.sort(key=itemgetter("rank"))

    layout = []
    for position, column in enumerate(keys):
        layout.append(Column(f"key_{position}", label(column), column["unit"]))
    layout += [
        Column("figure", _("Figure")),
        Column("first", _("Base run")),
        Column("second", _("Other run")),
        Column("change", _("Change"), "%"),
    ]
    return stored_table(first.run, Table(first.name, first.title, layout, rows))


def _matching_rows(
    first: ResultTable, second: ResultTable, key_names: list[str]
) -> Iterator[tuple[Row, Row]]:
    """The two tables' rows in pairs, with components named. A row that one table lacks is empty there."""
    named = ComponentNames.of(first.run, second.run)
    in_first, in_second = _rows_by_key(key_names, first), _rows_by_key(key_names, second)
    for key in in_first | in_second:
        yield _named_row(first, in_first.get(key), named), _named_row(second, in_second.get(key), named)


def _named_row(table: ResultTable, number: int | None, named: ComponentNames) -> Row:
    if number is None:
        return {}
    row = {}
    for name, cells in table.values.items():
        row[name] = named(cells[number]) if name in COMPONENT_COLUMNS else cells[number]
    return row


def _names(columns: list[dict[str, Any]]) -> list[str]:
    return [column["name"] for column in columns]


def compare_runs(first: Run, second: Run) -> list[ResultTable]:
    others = {table.name: table for table in second.tables.all()}
    return [compare_tables(table, others[table.name]) for table in first.tables.all() if table.name in others]


def _key_columns(
    columns: list[dict[str, Any]], first: ResultTable, second: ResultTable
) -> list[dict[str, Any]]:
    """The leading columns of text that tell the rows apart, and a number too where they don't suffice."""
    numbers = [column for column in columns if is_numeric(first.values[column["name"]])]
    texts = [column for column in columns if column not in numbers]
    keys: list[dict[str, Any]] = []
    for column in texts + numbers:
        if _tell_rows_apart(keys, first) and _tell_rows_apart(keys, second):
            break
        in_first = set(map(str, first.values[column["name"]]))
        in_second = set(map(str, second.values[column["name"]]))
        # One value in each run, such as its period, is what is being compared.
        if in_first != in_second and len(in_first) <= 1 and len(in_second) <= 1:
            continue
        keys.append(column)
        if column in numbers:
            break
    return keys


def _tell_rows_apart(columns: list[dict[str, Any]], table: ResultTable) -> bool:
    return all(key[-1] == 0 for key in _rows_by_key(_names(columns), table))


def _rows_by_key(names: list[str], table: ResultTable) -> dict[tuple[Any, ...], int]:
    """Each row's number under its values in these columns, followed by how many earlier rows had them."""
    rows: dict[tuple[Any, ...], int] = {}
    seen: Counter[tuple[Any, ...]] = Counter()
    for row in range(table.row_count):
        key = tuple(_key_part(name, table.values[name][row]) for name in names)
        rows[*key, seen[key]] = row
        seen[key] += 1
    return rows


def _key_part(name: str, cell: Any) -> Any:
    """A cell as part of a key, which can't hold a list."""
    cell = _matched(name, cell)
    return rounded(cell) if isinstance(cell, list) else cell


def _matched(name: str, cell: Any) -> Any:
    """A cell in a form that is equal for the same components in any order."""
    return in_any_order(cell) if name in COMPONENT_COLUMNS else cell


def _unit(column: dict[str, Any]) -> str:
    """The unit by which figures are weighed against each other. A column with none stands alone."""
    return str(column["unit"] or column["name"])


def _largest_by_unit(figures: list[dict[str, Any]], *tables: ResultTable) -> dict[str, float]:
    largest: dict[str, float] = {}
    for column in figures:
        cells = (cell for table in tables for cell in table.values[column["name"]])
        sizes = (abs(cell) for cell in cells if type(cell) in (int, float))
        largest[_unit(column)] = max([largest.get(_unit(column), 0), *sizes])
    return largest


def _rank(largest: float, before: Any, after: Any) -> int:
    """Where a figure goes in the list: 0 if it changed, 1 if it changed slightly, and 2 if not at all."""
    if rounded(before) == rounded(after):
        return 2
    are_numbers = all(cell is None or type(cell) in (int, float) for cell in (before, after))
    return int(are_numbers and abs((after or 0) - (before or 0)) < _NOTICEABLE * largest)


def _change_percent(before: Any, after: Any) -> float | None:
    if not all(type(value) in (int, float) for value in (before, after)):
        return None
    # Rates from the log drift with every second of the running month, which is no change worth showing.
    if rounded(float(before)) == rounded(float(after)):
        return 0.0
    if abs(after) > _MOST_GROWTH * abs(before):
        return None
    return float(100 * (after - before) / abs(before))
