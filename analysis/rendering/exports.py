"""A stored result as JSON, as sheets and as text."""

from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext as _

from analysis.models import ResultTable, Run
from analysis.rendering.component_names import shown_values
from analysis.rendering.number_formats import cell_texts, heading, rounded
from core.sheets.writing import Sheet


def as_json(run: Run) -> dict[str, Any]:
    tables = list(run.tables.all())
    return {
        "run": run.pk,
        "analysis": run.plugin,
        "parameters": run.parameters,
        "as_of": run.started_at and run.started_at.isoformat(),
        "headline": run.headline,
        "tables": {table.name: table.rows() for table in tables},
        "units": {
            table.name: {column["name"]: column["unit"] for column in table.shown_columns if column["unit"]}
            for table in tables
        },
        "notes": run.notes,
    }


def as_sheet(table: ResultTable, *, labelled: bool = False) -> Sheet:
    """Under the columns' names, for programs, or under their labels, with components named at the end."""
    columns = table.shown_columns
    header = [heading(column) if labelled else column["name"] for column in columns]
    cells = [table.values[column["name"]] for column in columns]
    named = shown_values(table) if labelled else table.values
    for column in columns:
        if named[column["name"]] != table.values[column["name"]]:
            header.append(_("%s, in full") % heading(column))
            cells.append(named[column["name"]])
    rows = zip(*cells, strict=True)
    return Sheet(
        table.name,
        header,
        ([rounded(cell) if isinstance(cell, list) else cell for cell in row] for row in rows),
    )


def as_workbook(run: Run) -> list[Sheet]:
    about: list[list[object]] = [
        [_("Analysis"), str(run)],
        [_("As of"), run.started_at],
        [_("Version"), run.code_version],
        *([name, rounded(value)] for name, value in run.parameters.items()),
        [_("Finding"), run.headline],
        *([_("Note"), note] for note in run.notes),
    ]
    sheets = [as_sheet(table, labelled=True) for table in run.tables.all()]
    return [*sheets, Sheet(_("About"), [_("Item"), _("Value")], about)]


def as_text(run: Run) -> Iterator[str]:
    yield run.headline
    for table in run.tables.all():
        columns, named = [], shown_values(table)
        for column in table.shown_columns:
            values = named[column["name"]]
            cells = [column["name"], *cell_texts(values, column)]
            align = str.rjust if any(isinstance(value, int | float) for value in values) else str.ljust
            width = max(map(len, cells))
            columns.append([align(cell, width) for cell in cells])
        yield f"\n{table.title}"
        yield from ("  ".join(row).rstrip() for row in zip(*columns, strict=True))
    yield from (f"\n{_('Note')}: {note}" for note in run.notes)
