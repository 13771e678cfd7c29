"""The layout of a table: its headers, and which column holds which field."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.cells import Cell, show
from core.sheets.layout.fields import header_key
from core.text import did_you_mean, fold

MAX_COLUMNS = 500
# What a sheet says around its rows, which --column can name too. Their positions count from a row's end.
CAPTIONS = ("(sheet)", "(title)", "(heading)", "(month)", "(across)", "(count)", "(hours)")


class Across(NamedTuple):
    """A column that is unfolded into rows, as a month is in a table with months across the top."""

    title: str
    outages: tuple[int, ...]  # The positions of the columns that add up to it, and of those with hours.
    hours: tuple[int, ...] = ()


class Column(NamedTuple):
    positions: tuple[int, ...]  # Several where a date and its time are apart.
    title: str
    unit: str = ""  # Or whatever else the header remarks.


@dataclass(eq=False)
class Layout:
    """How the rows under one header are to be read. Columns are known by position, from 0."""

    titles: list[str]
    first_row: int = 0  # The number of rows down to and including the header.
    columns: dict[str, Column] = field(default_factory=dict)
    chosen: set[str] = field(default_factory=set)  # The fields that --column settles for this table.
    errors: list[ValidationError] = field(default_factory=list)  # Of --column options that fit no header.
    rivals: dict[str, list[int]] = field(default_factory=dict)  # Columns that fit a field just as well.
    # Whether a cell alone in its row is a record, and no heading. None takes all rows as they are.
    is_record: Callable[[int, Cell], bool] | None = None
    wants_captions: bool = False
    # Columns whose blanks mean "as above", each with the column that must be blank too for that.
    filled_down: dict[int, int] = field(default_factory=dict)
    free_text: set[int] = field(default_factory=set)  # Where "same" is no ditto mark.
    coded_clocks: set[int] = field(default_factory=set)  # Where 55 is 00:55, as 1405 is 14:05.
    has_times_of_day: bool = True  # Without them, 00:00 beside a date says nothing.
    first_month: int = 0  # Of a year that is not the calendar's. Negative if a title names its end.
    across: list[Across] = field(default_factory=list)
    blank_count: Cell = ""  # What a blank among those stands for.

    @property
    def caption_positions(self) -> list[int]:
        """The positions of the captions that are read as fields."""
        return sorted({position for position in self.positions(*self.columns) if position < 0})

    @cached_property
    def has_captions(self) -> bool:
        """Whether the captions are added to the end of each row."""
        return self.wants_captions or bool(self.caption_positions)

    def positions(self, *fields: str) -> list[int]:
        """Return the positions of the columns of those fields that the table has."""
        positions: list[int] = []
        for name in fields:
            if name in self.columns:
                positions += self.columns[name].positions
        return positions

    def used_positions(self) -> set[int]:
        """Return the positions of all the columns that are read, as fields or as periods across the top."""
        used = set(self.positions(*self.columns))
        for period in self.across:
            used.update(period.outages, period.hours)
        return used

    def title(self, position: int) -> str:
        """Return a column's header, or its number, as #3, if it has none."""
        if position < 0:
            return CAPTIONS[position]
        return self.titles[position] or f"#{position + 1}"

    def name(self, position: int) -> str:
        """Name a column as --column takes it: by its header if that is unmistakable, or else by number."""
        title = self.title(position)
        if self.has_title(title) and self.find(title) == position and "+" not in title and "=" not in title:
            return title
        return f"#{position + 1}"

    def has_title(self, title: str) -> bool:
        """Say whether exactly one column answers to a name."""
        try:
            self.find(title)
        except ValidationError:
            return False
        return True

    def row_filter(self, where: Sequence[Sequence[str]]) -> Callable[[Sequence[Cell]], bool] | None:
        """Return a test of whether a row has the values that --where asks for, or None if it asks nothing."""
        wanted: dict[int, set[str]] = {}
        for title, value in where:
            wanted.setdefault(self.find(title), set()).add(fold(value))

        def is_wanted(cells: Sequence[Cell]) -> bool:
            return all(fold(show(cells[position])) in values for position, values in wanted.items())

        return is_wanted if wanted else None

    def find(self, title: str) -> int:
        """Return the position of a column that the user named: by its header, as #3, or as a caption."""
        if title in CAPTIONS and title not in self.titles:
            return CAPTIONS.index(title) - len(CAPTIONS)
        if re.fullmatch(r"#[1-9]\d{0,3}", title) and int(title[1:]) <= len(self.titles):
            return int(title[1:]) - 1
        for key in (fold, header_key):
            found = [n for n, each in enumerate(self.titles) if each and key(each) == key(title)]
            if len(found) == 1:
                return found[0]
            if found:
                message = _("Several columns are headed “%(title)s”. Name one by its number, as #%(number)d.")
                raise ValidationError(message % {"title": title, "number": found[0] + 1}, code="columns")
        message = _("No column is headed “%s”.") % title
        raise ValidationError(message + did_you_mean(title, self.titles), code="columns")
