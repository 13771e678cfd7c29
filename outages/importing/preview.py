"""How the first rows of an uploaded file would be read, before all of it is checked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from core.errors import explain
from core.sheets.cells import show
from core.sheets.headers import Column, Layout, Matcher, header_key
from core.sheets.reading import Field, Row, Table
from core.sheets.report import Report
from outages.importing.fields import ImportOptions, open_table
from outages.importing.matching import instant
from outages.importing.times import Times
from outages.importing.words import Words
from outages.models.imports import Content

_ROWS = 8
_UNITS = {"duration": ["minutes", "hours", "seconds", "days"], "length_km": ["km", "miles"]}


class FileColumn(NamedTuple):
    name: str
    samples: list[str]
    field: str  # As --column names it.


def _option_name(field: Field, unit: str) -> str:
    """duration_minutes for a duration in "min"."""
    for name in _UNITS.get(field.name, []):
        if field.units[name] == field.units.get(unit) and ":" not in unit:
            return f"{field.name.removesuffix('_km')}_{name}"
    return field.name


class Preview:
    def __init__(self, content: str, path: Path, given: Mapping[str, Any]) -> None:
        self.options = ImportOptions.of(given)
        self.sheets: list[str] = []
        self.columns: list[FileColumn] = []
        self.choices: list[tuple[str, str]] = []
        self.header: list[str] = []
        self.rows: list[tuple[int, list[str], str]] = []  # Number, values as read, and faults.
        self.notes: list[str] = []
        self.error = ""
        self._guessed: dict[str, str] = {}
        try:
            self._table = table = open_table(content, path, self.options)
            self.sheets = [grid.name for grid in table.grids if grid.name]
            self.notes = table.notes
            self._describe(table)
            self._read(table, content)
        except ValidationError as error:
            self.error = explain(error)

    def _fields_of(self, layout: Layout) -> list[str]:
        found = [""] * len(layout.titles)
        for field in self._table.fields:
            column = layout.columns.get(field.name, Column((), ""))
            for position in column.positions:
                found[position] = _option_name(field, column.unit)
        return found

    def _describe(self, table: Table) -> None:
        grid, layout = table.parts[0]
        if grid.encoding:
            separator = _("tabs") if grid.separator == "\t" else f"“{grid.separator}”"
            text = _("Text in %(encoding)s, separated by %(separator)s.")
            table.note(text % {"encoding": grid.encoding.removesuffix("-sig"), "separator": separator})
        table.note(_("The header is in row %d.") % layout.first_row)
        below = list(islice(grid.rows(), layout.first_row, layout.first_row + 50))
        keys = list(map(header_key, layout.titles))
        guessed = self._fields_of(Matcher(table.fields, {}).match(layout.titles, layout.first_row))
        for position, field in enumerate(self._fields_of(layout)):
            cells = (show(row[position]).strip()[:40] for row in below if position < len(row))
            samples = list(dict.fromkeys(filter(None, cells)))[:3]
            is_telling = keys[position] and keys.count(keys[position]) == 1
            name = layout.titles[position] if is_telling else f"#{position + 1}"
            if layout.titles[position] or samples:
                self.columns.append(FileColumn(name, samples, field))
                self._guessed[name] = guessed[position]
        names = [
            name
            for field in table.fields
            for name in dict.fromkeys(
                [field.name, *(_option_name(field, unit) for unit in _UNITS.get(field.name, []))]
            )
        ]
        self.choices = [(name, _label(name)) for name in names]

    def corrections(self, chosen: Sequence[str]) -> dict[str, str]:
        """The `columns` option for a field chosen over each column.

        It names only what differs from the guess, so that other sheets and files are still guessed.
        """
        if not self.columns:
            return dict(self.options.columns)
        layout = self._table.parts[0][1]
        in_doubt = Matcher(self._table.fields, {}).match(layout.titles, layout.first_row).doubts
        corrections = {}
        for field in self._table.fields:
            names = {field.name, *(_option_name(field, unit) for unit in _UNITS.get(field.name, []))}
            wanted = {
                each.name: name for each, name in zip(self.columns, chosen, strict=True) if name in names
            }
            guessed = {title: name for title, name in self._guessed.items() if name in names}
            if wanted != guessed or (wanted and in_doubt):
                corrections[next(iter(wanted.values()), field.name)] = "+".join(wanted)
        return corrections

    def _read(self, table: Table, content: str) -> None:
        report = Report(table)
        words, times = Words(report, replace(self.options, create_lines=False)), Times(report, self.options)
        apart = ("start", "end", "duration", "kind", "ignore") if content == Content.OUTAGES else ()
        shown = [each for each in table.fields if table.has(each.name) and not each.name.startswith(apart)][
            :6
        ]
        names = [each.name for each in shown]
        self.header = list(
            map(_label, [names[0], "kind", "start", "end", *names[1:]] if apart and names else names)
        )
        for row in islice(table.read(), _ROWS):
            values = [
                " ".join(map(show, row.raw(name))) if row[name] is None else show(row[name]) for name in names
            ]
            if apart:
                values[1:1] = [words.kind(row), *self._span(times, row)]
            faults = [problem.cause for problem in table.problems if problem[:2] == (row.sheet, row.number)]
            self.rows.append((row.number, [value[:60] for value in values], " ".join(faults)))

    def _span(self, times: Times, row: Row) -> list[str]:
        span = times.read(row)
        if span is None:
            return ["", ""]
        # With the month's name, so that a swap of day and month shows.
        return [
            _("still out") if each is None else date_format(timezone.localtime(instant(each)), "j M Y, H:i")
            for each in span
        ]


def _label(name: str) -> str:
    stem, _gap, unit = name.rpartition("_")
    units = {"km": "km", "kv": "kV", "mw": "MW", "mwh": "MWh"} | {
        each: each for each in (*_UNITS["duration"], "miles")
    }
    text = f"{stem} ({units[unit]})" if unit in units and stem != "outage" else name
    return capfirst(text.replace("_", " "))
