"""The layout of a table."""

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
    titles: list[str]
    first_row: int = 0  # The number of rows down to and including the header.
    columns: dict[str, Column] = field(default_factory=dict)
    doubts: list[ValidationError] = field(default_factory=list)
    rivals: dict[str, list[int]] = field(default_factory=dict)  # Columns that fit a field just as well.
    # Whether a cell alone in its row is a record, and no heading. None takes all rows as they are.
    is_record: Callable[[int, Cell], bool] | None = None
    wants_captions: bool = False
    filled_down: dict[int, int] = field(default_factory=dict)  # And whose blank sets each off.
    free_text: set[int] = field(default_factory=set)  # Where "same" is no ditto mark.
    coded_clocks: set[int] = field(default_factory=set)  # Where 55 is 00:55, as 1405 is 14:05.
    first_month: int = 0  # Of a year that is not the calendar's. Negative if a title names its end.
    across: list[Across] = field(default_factory=list)
    blank_count: Cell = ""  # What a blank among those stands for.

    @property
    def caption_positions(self) -> list[int]:
        return sorted({n for column in self.columns.values() for n in column.positions if n < 0})

    @cached_property
    def has_captions(self) -> bool:
        return self.wants_captions or bool(self.caption_positions)

    def positions(self, *fields: str) -> list[int]:
        return [n for name in fields if name in self.columns for n in self.columns[name].positions]

    def title(self, position: int) -> str:
        return CAPTIONS[position] if position < 0 else self.titles[position] or f"#{position + 1}"

    def name(self, position: int) -> str:
        """As --column takes it."""
        title = self.title(position)
        is_telling = self.has_title(title) and self.find(title) == position and not {"+", "="} & set(title)
        return title if is_telling else f"#{position + 1}"

    def has_title(self, title: str) -> bool:
        try:
            return self.find(title) is not None
        except ValidationError:
            return False

    def row_filter(self, where: Sequence[Sequence[str]]) -> Callable[[Sequence[Cell]], bool] | None:
        wanted: dict[int, set[str]] = {}
        for title, value in where:
            wanted.setdefault(self.find(title), set()).add(fold(value))
        if not wanted:
            return None
        return lambda cells: all(fold(show(cells[n])) in values for n, values in wanted.items())

    def find(self, title: str) -> int:
        """The position of a column that the user named: by its header, as #3, or as a caption."""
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
