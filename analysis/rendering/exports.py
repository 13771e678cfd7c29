"""A stored result as JSON, as sheets and as text."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.utils.translation import gettext as _

from analysis.models import ResultTable, Run
from analysis.rendering.component_names import shown_values
from analysis.rendering.number_formats import cell_texts, heading, rounded
from core.sheets.writing import Sheet


def as_json(run: Run) -> dict[str, Any]:
    rows, units = {}, {}
    for table in run.tables.all():
        rows[table.name] = table.rows()
        with_unit = [column for column in table.shown_columns if column["unit"]]
        units[table.name] = {column["name"]: column["unit"] for column in with_unit}
    return {
        "run": run.pk,
        "analysis": run.plugin,
        "parameters": run.parameters,
        "as_of": run.started_at and run.started_at.isoformat(),
        "headline": run.headline,
        "tables": rows,
        "units": units,
        "notes": run.notes,
    }


def as_sheet(table: ResultTable, *, labelled: bool = False) -> Sheet:
    """One table, headed by its columns' names for programs, or `labelled` for people.

    A labelled sheet also gives the full names of components, in further columns at the end.
    """
    header, columns = [], []
    for column in table.shown_columns:
        header.append(heading(column) if labelled else column["name"])
        columns.append(table.values[column["name"]])
    if labelled:
        in_full = shown_values(table)
        for column in table.shown_columns:
            name = column["name"]
            if in_full[name] != table.values[name]:
                header.append(_("%s, in full") % heading(column))
                columns.append(in_full[name])
    return Sheet(table.name, header, map(_with_lists_as_text, zip(*columns, strict=True)))


def _with_lists_as_text(row: Sequence[Any]) -> list[Any]:
    return [rounded(cell) if isinstance(cell, list) else cell for cell in row]


def as_workbook(run: Run, *, is_stale: bool = False) -> list[Sheet]:
    """A sheet for each table, and one that says what was asked and found."""
    about: list[list[object]] = []
    if is_stale:
        about.append([_("Warning"), _("The data have changed since this result was computed.")])
    about += [[_("Analysis"), str(run)], [_("As of"), run.started_at], [_("Version"), run.code_version]]
    for name, value in run.parameters.items():
        about.append([name, rounded(value)])
    about.append([_("Finding"), run.headline])
    for note in run.notes:
        about.append([_("Note"), note])
    sheets = [as_sheet(table, labelled=True) for table in run.tables.all()]
    return [*sheets, Sheet(_("About"), [_("Item"), _("Value")], about)]


def as_text(run: Run) -> Iterator[str]:
    """The lines that the command prints: the finding, each table and the notes."""
    yield run.headline
    for table in run.tables.all():
        yield f"\n{table.title}"
        values = shown_values(table)
        columns = [_aligned(column, values[column["name"]]) for column in table.shown_columns]
        for row in zip(*columns, strict=True):
            yield "  ".join(row).rstrip()
    for note in run.notes:
        yield f"\n{_('Note')}: {note}"


def _aligned(column: dict[str, Any], values: list[Any]) -> list[str]:
    """The column's name and cells, padded to one width. Numbers go to the right."""
    texts = [column["name"], *cell_texts(values, column)]
    width = max(map(len, texts))
    if any(isinstance(value, int | float) for value in values):
        return [text.rjust(width) for text in texts]
    return [text.ljust(width) for text in texts]
