"""Which sheets of a file hold the table, and the layout of each."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.cells import Cell
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.files.grids import HEAD_ROWS, Grid, Rows
from core.sheets.layout import table_splitting as blocks
from core.sheets.layout.columns import CAPTIONS, Layout
from core.sheets.layout.fields import Field
from core.sheets.layout.header_matching import titles_of
from core.sheets.layout.header_position import find_header
from core.sheets.layout.record_rows import Body
from core.sheets.tables.column_assignment import Sample
from core.text import did_you_mean, fold

if TYPE_CHECKING:
    from core.sheets.tables.reading import Table

SAMPLE_ROWS = 1000
Part = tuple[Grid, Layout]


@dataclass(frozen=True)
class Schema:
    """What is looked for in a file."""

    fields: Sequence[Field]
    # Completes a layout by its contents, and says whether the sheet holds such records at all.
    assign: Callable[[Sample], bool] | None = None
    across: bool = False  # Whether periods may stand across the top.


class Parts:
    def __init__(self, table: "Table") -> None:
        self._table, self._matcher, self._schema = table, table.matcher, table.schema

    def choose(self) -> list[Part]:
        table = self._table
        names, wanted = [grid.name for grid in table.grids], set(map(fold, table.options.sheets))
        if missing := [name for name in table.options.sheets if fold(name) not in map(fold, names)]:
            message = _("The file has no sheet “%s”.") % missing[0] + did_you_mean(missing[0], names)
            raise ValidationError(message, code="sheets")
        grids = [grid for grid in table.grids if (fold(grid.name) in wanted if wanted else not grid.hidden)]
        found = [part for grid in grids for part in self._tables_of(grid)]
        found = [(grid, layout) for grid, layout in found if any(layout.titles) or len(layout.titles) > 1]
        if not found:
            raise ValidationError(_("The file is empty."))
        most = max(len(layout.columns) for _grid, layout in found)
        parts = [
            (grid, layout)
            for grid, layout in found
            if wanted or len(layout.columns) * 2 > most or len(layout.columns) >= min(3, most)
        ]
        if self._schema.assign:
            parts = self._judged(found, parts if wanted or most > 1 else [], self._schema.assign)
        if not wanted and (others := [name for name in names if name not in [p[0].name for p in parts]]):
            table.note(_("Sheets not read, being hidden or holding no such table: %s.") % ", ".join(others))
        return parts

    def _tables_of(self, sheet: Grid) -> Iterator[Part]:
        def headed(grid: Grid) -> Part:
            return grid, self._first_header(list(islice(grid.rows(), HEAD_ROWS)))

        if not self._schema.assign:
            yield headed(sheet)
            return
        for grid, layout in map(headed, map(blocks.spans_apart, blocks.side_by_side(sheet))):
            found = blocks.one_below_another(grid, layout.first_row, partial(self._other_header, layout))
            yield from map(headed, found) if len(found) > 1 else [(grid, layout)]

    def _first_header(self, head: Rows) -> Layout:
        if self._schema.assign:
            layout = find_header(self._matcher, head, across=self._schema.across)
        else:
            layout = self._matcher.find(head)
        above = head[: max(layout.first_row - 2, 0)]
        return self._first_header(above) if self._is_alike(self._matcher.find(above), layout) else layout

    def _is_alike(self, other: Layout, layout: Layout) -> bool:
        """Whether it heads another part of the same table, which may have a column more or less."""
        is_whole = not self._lacking(other) and len(other.columns) > (not self._table.is_plain)
        return is_whole and len(other.columns) * 2 > len(layout.columns)

    def _lacking(self, layout: Layout) -> list[str]:
        return [
            each.name for each in self._schema.fields if each.required and each.name not in layout.columns
        ]

    def _sample(self, alike: list[Part]) -> Sample:
        """Of sheets with one header: their first rows that pass the filter."""
        table, remarks = self._table, []
        rows: Rows = []
        for grid, layout in alike:
            bare = replace(layout, is_record=lambda _position, _cell: False, wants_captions=True)
            body = Body(grid, bare, table.fields, self._other_header)
            found: Iterator[list[Cell]] = (cells for each, _number, cells in body if each is bare)
            if all(map(bare.has_title, (title for title, _value in table.options.where))):
                found = filter(bare.row_filter(table.options.where), found)
            rows += islice(found, max(SAMPLE_ROWS // len(alike), 20))
            remarks += [grid.name, *body.remarks]
        return Sample(table, alike[0][1], rows, remarks)

    def _other_header(self, layout: Layout, row: list[Cell]) -> Layout | None:
        again = self._matcher.find([row])
        return again if self._is_alike(again, layout) else None

    def _judged(self, found: list[Part], named: list[Part], assign: Callable[[Sample], bool]) -> list[Part]:
        """The sheets whose contents are such records. Failing those, one that is `named` by its headers."""
        table = self._table
        groups: dict[tuple[str, ...], list[Part]] = {}
        for part in found:
            titles = part[1].titles
            last = max((n for n, title in enumerate(titles) if title), default=len(titles))
            groups.setdefault(tuple(map(fold, titles[: last + 1])), []).append(part)
        judged = []
        for alike in groups.values():
            alike[0][1].titles += [""] * (max(len(p[1].titles) for p in alike) - len(alike[0][1].titles))
            before = table.options, dict(table.decisions)
            sample = self._sample(alike)
            is_named = any(part in named for part in alike)
            is_wanted = assign(sample) or bool(table.options.sheets) or len(groups) == 1
            if sample.layout.doubts and named and not is_named:
                is_wanted = False
            if not is_wanted:
                table.options, table.decisions = before
            judged.append((alike, sample, is_wanted, is_named))
        kept = [each for each in judged if each[2]]
        kept = kept or [max(judged, key=lambda each: (each[3], each[1].size))]
        layouts: dict[Grid, Layout] = {}
        for alike, sample, _is_wanted, _is_named in kept:
            sample.settle_units()
            sample.layout.wants_captions = any(title in CAPTIONS for title, _value in table.options.where)
            for decision in sample.decisions:
                table.decide(decision if len(kept) == 1 else _for_several(decision, alike[0][0]))
            layouts |= {grid: replace(sample.layout, first_row=own.first_row) for grid, own in alike}
        return [(grid, layouts[grid]) for grid, _layout in found if grid in layouts]

    def relaid(self, grid: Grid, layout: Layout, row: list[Cell]) -> Layout | None:
        """Under a header further down, a column that keeps its title keeps its field."""
        if list(map(fold, titles_of(row))) == list(map(fold, layout.titles)):
            return layout
        again = self._other_header(layout, row)
        if again is None:
            return None
        for name, column in layout.columns.items():
            titles = [layout.name(position) for position in column.positions]
            if all(map(again.has_title, titles)):
                again.columns[name] = column._replace(positions=tuple(map(again.find, titles)))
        again.is_record = layout.is_record and (lambda _position, _cell: True)
        self.check_header(grid, again)
        return again

    def check_header(self, grid: Grid, layout: Layout) -> None:
        table = self._table
        for doubt in layout.doubts:
            raise self.header_error(grid, layout, doubt.messages[0])
        for name, positions in layout.rivals.items():
            titles = [layout.name(n) for n in (*layout.columns[name].positions, *positions)]
            choices = [Choice(f"“{title}”", {"columns": {name: title}}) for title in titles]
            question = _("Which column holds %s?") % name
            table.decide(Decision(f"column:{name}", "columns", State.OPEN, question, choices))
        for name in self._lacking(layout) if table.is_plain else ():
            message = _("No column was recognised for %(field)s. Name it with --column %(field)s=HEADER.")
            raise self.header_error(grid, layout, message % {"field": name})
        layout.free_text = {
            position
            for each in table.fields
            if each.name in layout.columns and (each.type == "text" or table.verbatim)
            for position in layout.columns[each.name].positions
        }
        if titles := [layout.titles[n] for n in table.unread(layout) if layout.titles[n]]:
            table.note(_("Columns not read: %s.") % ", ".join(titles))

    def header_error(self, grid: Grid, layout: Layout, message: str) -> ValidationError:
        titles = ", ".join(title[:40] for title in layout.titles[:40] if title)
        message += " " + _("The header is taken to be: %s.") % titles
        if len(self._table.parts) > 1:
            message = f"{grid.name}: {message} " + _("Or choose the sheets to read with --sheet.")
        return ValidationError(message, code="columns")


def _for_several(decision: Decision, grid: Grid) -> Decision:
    """--column holds for every sheet, so it can't spell out what holds for one of several layouts."""
    choices = [Choice(each.label, {"accept": True}) for each in decision.choices[:1]]
    if decision.state == State.OPEN:
        only = {"sheets": [grid.name]} if grid.name else {}
        choices = [replace(each, options={**each.options, **only}) for each in decision.choices]
    below = _("below row %d") % grid.above if grid.above else ""
    sheet = f"{grid.name} {below}".strip() or _("The first table")
    return replace(decision, key=f"{decision.key}:{sheet}", text=f"{sheet}: {decision.text}", choices=choices)
