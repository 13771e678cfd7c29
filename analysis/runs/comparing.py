"""Two runs of one plugin, figure by figure."""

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

# A change under this share of the largest figure in its unit can wait, however many percent it is.
_NOTICEABLE = 0.001


def compare_tables(first: ResultTable, second: ResultTable) -> ResultTable:
    """An unsaved table with a row for each figure of each row that either run has."""
    columns = [column for column in first.shown_columns if column["name"] in second.values]
    keys = _key_columns(columns, first, second)
    figures = [column for column in columns if column not in keys]
    names = [column["name"] for column in keys]
    in_first, in_second = _rows_by_key(names, first), _rows_by_key(names, second)
    named, largest = ComponentNames.of(first.run, second.run), _largest_by_unit(figures, first, second)

    def shown(table: ResultTable, name: str, row: int | None) -> Any:
        cell = None if row is None else table.values[name][row]
        return named(cell) if name in COMPONENT_COLUMNS else cell

    def rows() -> Iterator[tuple[int, dict[str, Any]]]:
        for key in in_first | in_second:
            table, row = (first, in_first[key]) if key in in_first else (second, in_second[key])
            subject = {f"key_{at}": shown(table, name, row) for at, name in enumerate(names)}
            for column in figures:
                before = shown(first, column["name"], in_first.get(key))
                after = shown(second, column["name"], in_second.get(key))
                if before is not None or after is not None:
                    both = {"first": before, "second": after, "change": _change_percent(before, after)}
                    alike = (_matched(column["name"], cell) for cell in (before, after))
                    yield (
                        _rank(largest[_unit(column)], *alike),
                        {**subject, "figure": heading(column), **both},
                    )

    layout = [
        *(Column(f"key_{at}", label(column), column["unit"]) for at, column in enumerate(keys)),
        Column("figure", _("Figure")),
        Column("first", f"#{first.run_id}"),
        Column("second", f"#{second.run_id}"),
        Column("change", _("Change"), "%"),
    ]
    changed_first = [row for _place, row in sorted(rows(), key=itemgetter(0))]
    return stored_table(first.run, Table(first.name, first.title, layout, changed_first))


def compare_runs(first: Run, second: Run) -> list[ResultTable]:
    others = {table.name: table for table in second.tables.all()}
    return [compare_tables(table, others[table.name]) for table in first.tables.all() if table.name in others]


def _key_columns(columns: list[dict[str, Any]], *tables: ResultTable) -> list[dict[str, Any]]:
    """The leading columns of text that tell the rows apart, and a number too where they don't suffice."""
    keys: list[dict[str, Any]] = []
    for column in sorted(columns, key=lambda column: is_numeric(tables[0].values[column["name"]])):
        names = [key["name"] for key in keys]
        distinct = all(key[-1] == 0 for table in tables for key in _rows_by_key(names, table))
        if distinct or (keys and is_numeric(tables[0].values[names[-1]])):
            break
        # One value in each run, such as its period, is what is being compared.
        seen = [set(map(str, table.values[column["name"]])) for table in tables]
        if seen[0] == seen[1] or any(len(values) > 1 for values in seen):
            keys.append(column)
    return keys


def _rows_by_key(names: list[str], table: ResultTable) -> dict[tuple[Any, ...], int]:
    """A key ends with the number of earlier rows that have the same values."""
    rows: dict[tuple[Any, ...], int] = {}
    seen: dict[tuple[Any, ...], int] = {}
    for row in range(table.row_count):
        cells = (_matched(name, table.values[name][row]) for name in names)
        key = tuple(rounded(cell) if isinstance(cell, list) else cell for cell in cells)
        seen[key] = seen.get(key, -1) + 1
        rows[*key, seen[key]] = row
    return rows


def _matched(name: str, cell: Any) -> Any:
    return in_any_order(cell) if name in COMPONENT_COLUMNS else cell


def _unit(column: dict[str, Any]) -> str:
    """Columns without one have nothing in common."""
    return str(column["unit"] or column["name"])


def _largest_by_unit(figures: list[dict[str, Any]], *tables: ResultTable) -> dict[str, float]:
    largest: dict[str, float] = {}
    for column in figures:
        cells = (cell for table in tables for cell in table.values[column["name"]])
        sizes = (abs(cell) for cell in cells if type(cell) in (int, float))
        largest[_unit(column)] = max([largest.get(_unit(column), 0), *sizes])
    return largest


def _rank(largest: float, before: Any, after: Any) -> int:
    """0 for a change, 1 for a slight one, and 2 for none."""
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
    return 100 * (after - before) / abs(before) if before else None
