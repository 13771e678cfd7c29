"""Which sheets of a file hold the table, and the layout of each."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.cells import Cell
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.files.grids import HEAD_ROWS, Grid, Rows
from core.sheets.layout import row_marks, table_splitting
from core.sheets.layout.columns import CAPTIONS, Layout
from core.sheets.layout.fields import Field
from core.sheets.layout.header_matching import Matcher, titles_of
from core.sheets.layout.header_position import find_header
from core.sheets.layout.record_rows import Body
from core.sheets.layout.table_options import columns_for, split_key, table_name
from core.sheets.tables.column_assignment import Sample
from core.sheets.tables.state import TableState
from core.text import did_you_mean, fold

SAMPLE_ROWS = 1000
_MIN_SAMPLE_ROWS = 20  # From each sheet, however many share a header.
_ENOUGH_FIELDS = 3  # A sheet whose header names so many is read, though another names far more.


class Part(NamedTuple):
    """One table in a file: a sheet, or a part of one."""

    grid: Grid
    layout: Layout


@dataclass(frozen=True)
class Schema:
    """What is looked for in a file."""

    fields: Sequence[Field]
    # Completes a layout by its contents, and says whether the sheet holds such records at all.
    assign: Callable[[Sample], bool] | None = None
    across: bool = False  # Whether periods may stand across the top.


class _Group(NamedTuple):
    """The parts that share a header, and whether their contents or their header say that they are wanted."""

    parts: list[Part]
    sample: Sample
    has_records: bool
    is_named: bool


def _no_lone_cell_is_record(_position: int, _cell: Cell) -> bool:
    return False


def _every_lone_cell_is_record(_position: int, _cell: Cell) -> bool:
    return True


def _with_most_fields(parts: list[Part], most: int) -> list[Part]:
    """Return the parts whose headers name enough fields, or over half as many as the best one does."""
    return [part for part in parts if len(part.layout.columns) >= min(_ENOUGH_FIELDS, most // 2 + 1, most)]


def grouped_by_header(parts: list[Part]) -> list[list[Part]]:
    """Put together the parts that have the same header, and so are read alike."""
    groups: dict[tuple[str, ...], list[Part]] = {}
    for part in parts:
        titles = list(part.layout.titles)
        while any(titles) and not titles[-1]:
            titles.pop()
        groups.setdefault(tuple(map(fold, titles)), []).append(part)
    return list(groups.values())


class Parts:
    """Finds the tables in a file that hold a schema's records, and checks their headers."""

    def __init__(self, table: TableState, schema: Schema) -> None:
        self._table = table
        self._matcher = table.matcher
        self._schema = schema

    def choose(self) -> list[Part]:
        """Return the parts to read: those on the sheets that the user named, or else those that fit."""
        sheets_are_named = bool(self._table.options.sheets)
        found = []
        for sheet in self._sheets():
            tables = list(self._tables_of(sheet))
            row_marks.check_headers([part.grid for part in tables])
            for part in map(self._with_marked_header, tables):
                if any(part.layout.titles) or len(part.layout.titles) > 1:
                    found.append(part)
        if not found:
            raise ValidationError(_("The file is empty."))
        found = self._with_own_columns(found)
        most_fields = max(len(part.layout.columns) for part in found)
        parts = found if sheets_are_named else _with_most_fields(found, most_fields)
        if self._schema.assign:
            headers_tell = sheets_are_named or most_fields > 1  # One known header may be chance.
            parts = self._judged(found, parts if headers_tell else [], self._schema.assign)
        if not sheets_are_named:
            self._note_unread_sheets(parts)
        skipped = row_marks.skipped_rows([part.grid for part in parts])
        if skipped:
            self._table.note(_("Rows left out, as you chose: %s.") % ", ".join(skipped))
        return parts

    def _sheets(self) -> list[Grid]:
        """Return the sheets that --sheet names, or else all that are not hidden."""
        grids, wanted = self._table.grids, self._table.options.sheets
        if not wanted:
            return [grid for grid in grids if not grid.hidden]
        names = [grid.name for grid in grids]
        for name in wanted:
            if fold(name) not in map(fold, names):
                message = _("The file has no sheet “%s”.") % name + did_you_mean(name, names)
                raise ValidationError(message, code="sheets")
        return [grid for grid in grids if fold(grid.name) in map(fold, wanted)]

    def _note_unread_sheets(self, parts: list[Part]) -> None:
        read = {part.grid.name for part in parts}
        unread = [grid.name for grid in self._table.grids if grid.name not in read]
        if unread:
            self._table.note(
                _("Sheets not read, being hidden or holding no such table: %s.") % ", ".join(unread)
            )

    def _headed(self, grid: Grid) -> Part:
        return Part(grid, self._first_header(list(islice(grid.rows(), HEAD_ROWS))))

    def _with_marked_header(self, part: Part) -> Part:
        if not part.grid.marks:
            return part
        head = list(islice(part.grid.rows(), HEAD_ROWS))
        return Part(part.grid, row_marks.marked_header(self._matcher, part.grid, head, part.layout))

    def _matcher_of(self, parts: list[Part]) -> Matcher:
        """Make the matcher for parts that share a header, with the --column options that name any of them."""
        columns = columns_for(self._table.options.columns, [part.grid for part in parts])
        return Matcher(self._table.fields, columns)

    def _with_own_columns(self, found: list[Part]) -> list[Part]:
        """Match the headers anew, if --column names the columns of single tables."""
        named = {split_key(key)[0] for key in self._table.options.columns} - {""}
        if not named:
            return found
        present = {fold(table_name(part.grid)) for part in found}
        for name in sorted(named):
            if fold(name) not in present:
                self._table.note(_("Columns were chosen for a table “%s”, which is not read.") % name)
        layouts = {}
        for parts in grouped_by_header(found):
            matcher = self._matcher_of(parts)
            for grid, layout in parts:
                layouts[grid] = matcher.match(layout.titles, layout.first_row)
        return [Part(part.grid, layouts[part.grid]) for part in found]

    def _tables_of(self, sheet: Grid) -> Iterator[Part]:
        """Yield each table on a sheet. A plain table is always the whole sheet."""
        if not self._schema.assign:
            yield self._headed(sheet)
            return
        for columns in table_splitting.side_by_side(sheet):
            part = self._headed(table_splitting.spans_apart(columns))
            repeats_header = partial(self._repeated_header, part.layout)
            grids = table_splitting.one_below_another(part.grid, part.layout.first_row, repeats_header)
            if len(grids) > 1:
                yield from map(self._headed, grids)
            else:
                yield part

    def _first_header(self, head: Rows) -> Layout:
        """Find the header. If the best one only repeats another above it, take that one."""
        if self._schema.assign:
            layout = find_header(self._matcher, head, across=self._schema.across)
        else:
            layout = self._matcher.find(head)
        above = head[: max(layout.first_row - 2, 0)]
        if self._is_alike(self._matcher.find(above), layout):
            return self._first_header(above)
        return layout

    def _is_alike(self, other: Layout, layout: Layout) -> bool:
        """Say whether `other` heads another part of the same table, which may have a column more or less."""
        fewest_fields = 1 if self._table.is_plain else 2
        if self._lacking(other) or len(other.columns) < fewest_fields:
            return False
        return len(other.columns) * 2 > len(layout.columns)

    def _lacking(self, layout: Layout) -> list[str]:
        """Return the required fields that have no column."""
        return [
            each.name for each in self._schema.fields if each.required and each.name not in layout.columns
        ]

    def _repeated_header(self, layout: Layout, row: list[Cell]) -> Layout | None:
        """Return a row's own layout, if it is a header like the one that gave `layout`."""
        other = self._matcher.find([row])
        return other if self._is_alike(other, layout) else None

    def _sample(self, parts: list[Part]) -> Sample:
        """Sample parts that share a header: the first rows of each that pass the filter."""
        table = self._table
        rows_from_each = max(SAMPLE_ROWS // len(parts), _MIN_SAMPLE_ROWS)
        filter_titles = [title for title, _value in table.options.where]
        rows: Rows = []
        remarks = []
        for grid, layout in parts:
            sampling = replace(layout, is_record=_no_lone_cell_is_record, wants_captions=True)
            body = Body(grid, sampling, table.fields, self._repeated_header)
            records: Iterator[list[Cell]] = (cells for own, _number, cells in body if own is sampling)
            if all(map(sampling.has_title, filter_titles)):
                records = filter(sampling.row_filter(table.options.where), records)
            rows += islice(records, rows_from_each)
            remarks += [grid.name, *body.remarks]
        return Sample(table, parts[0].layout, rows, remarks)

    def _judge(
        self, parts: list[Part], named: list[Part], assign: Callable[[Sample], bool], *, is_only_group: bool
    ) -> _Group:
        """Assign the columns of parts that share a header. If they are unwanted, undo its decisions."""
        table = self._table
        widest = max(len(part.layout.titles) for part in parts)
        for _grid, layout in parts:
            layout.titles += [""] * (widest - len(layout.titles))
        options_before, decisions_before = table.options, dict(table.decisions)
        sample = self._sample(parts)
        sample.chosen = self._matcher_of(parts).chosen
        sample.layout.chosen = set(sample.chosen)
        is_named = any(part in named for part in parts)
        has_records = assign(sample) or bool(table.options.sheets) or is_only_group
        if sample.layout.errors and named and not is_named:  # The user's --column is for another sheet.
            has_records = False
        if not has_records:
            table.options, table.decisions = options_before, decisions_before
        return _Group(parts, sample, has_records, is_named)

    def _judged(self, found: list[Part], named: list[Part], assign: Callable[[Sample], bool]) -> list[Part]:
        """Return the parts whose contents are such records. Failing those, one `named` by its header."""
        by_header = grouped_by_header(found)
        groups = [self._judge(parts, named, assign, is_only_group=len(by_header) == 1) for parts in by_header]
        kept = [group for group in groups if group.has_records]
        if not kept:
            kept = [max(groups, key=lambda group: (group.is_named, group.sample.size))]
        layouts: dict[Grid, Layout] = {}
        for group in kept:
            self._settle(group, is_one_of_several=len(kept) > 1)
            for grid, own_layout in group.parts:
                layouts[grid] = replace(group.sample.layout, first_row=own_layout.first_row)
        return [Part(grid, layouts[grid]) for grid, _layout in found if grid in layouts]

    def _settle(self, group: _Group, *, is_one_of_several: bool) -> None:
        """Complete the layout of a group that will be read, and record its sample's decisions."""
        sample = group.sample
        sample.settle_units()
        sample.layout.wants_captions = any(title in CAPTIONS for title, _value in self._table.options.where)
        for decision in sample.decisions:
            if is_one_of_several:
                decision = _for_one_of_several(decision, group.parts[0].grid)
            self._table.decide(decision)

    def layout_under(self, grid: Grid, layout: Layout, row: list[Cell]) -> Layout | None:
        """Return the layout under a header further down, or None if the row is no header.

        A column that keeps its title keeps its field.
        """
        if list(map(fold, titles_of(row))) == list(map(fold, layout.titles)):
            return layout
        new_layout = self._repeated_header(layout, row)
        if new_layout is None:
            return None
        for name, column in layout.columns.items():
            titles = list(map(layout.name, column.positions))
            if all(map(new_layout.has_title, titles)):
                new_layout.columns[name] = column._replace(positions=tuple(map(new_layout.find, titles)))
        new_layout.chosen |= layout.chosen
        if layout.is_record:  # That test goes by the old positions. Refusing a heading loses no row.
            new_layout.is_record = _every_lone_cell_is_record
        self.check_header(grid, new_layout)
        return new_layout

    def check_header(self, grid: Grid, layout: Layout) -> None:
        """Refuse a header that lacks a needed column, ask about rival columns, and note the unread ones."""
        table = self._table
        if layout.errors:
            raise self.header_error(grid, layout, layout.errors[0].messages[0])
        for name, rivals in layout.rivals.items():
            titles = map(layout.name, [*layout.positions(name), *rivals])
            choices = [Choice(f"“{title}”", {"columns": {name: title}}) for title in titles]
            question = _("Which column holds %s?") % name
            table.decide(Decision(f"column:{name}", "columns", State.OPEN, question, choices))
        lacking = self._lacking(layout)
        if lacking and table.is_plain:
            message = _("No column was recognised for %(field)s. Name it with --column %(field)s=HEADER.")
            raise self.header_error(grid, layout, message % {"field": lacking[0]})
        free_text = [field.name for field in table.fields if field.type == "text" or table.verbatim]
        layout.free_text = set(layout.positions(*free_text))
        unread = [layout.titles[position] for position in table.unread(layout) if layout.titles[position]]
        if unread:
            table.note(_("Columns not read: %s.") % ", ".join(unread))

    def header_error(self, grid: Grid, layout: Layout, message: str) -> ValidationError:
        """Make an error about a header, which also says which row was taken to be the header."""
        titles = ", ".join(title[:40] for title in layout.titles[:40] if title)
        message += " " + _("The header is taken to be: %s.") % titles
        if len(self._table.layouts) > 1:
            message = f"{grid.name}: {message} " + _("Or choose the sheets to read with --sheet.")
        return ValidationError(message, code="columns")


def _for_one_of_several(decision: Decision, grid: Grid) -> Decision:
    """Reword a decision about one of several layouts, which --column can't state: it holds for all sheets."""
    if decision.state == State.OPEN:
        only_this_sheet = {"sheets": [grid.name]} if grid.name else {}
        choices = [replace(each, options={**each.options, **only_this_sheet}) for each in decision.choices]
    else:
        choices = [Choice(each.label, {"accept": True}) for each in decision.choices[:1]]
    place = grid.name
    if grid.above:
        place += " " + _("below row %d") % grid.above
    place = place.strip() or _("The first table")
    return replace(decision, key=f"{decision.key}:{place}", text=f"{place}: {decision.text}", choices=choices)
