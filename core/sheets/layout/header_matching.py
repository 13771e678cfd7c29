"""Matching a table's headers to fields by their words alone."""

import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.cells import Cell, show
from core.sheets.layout.columns import MAX_COLUMNS, Column, Layout
from core.sheets.layout.fields import IGNORE, Field, split_title
from core.sheets.values.units import HOURS, KILOMETRES, KILOVOLTS, MEGAWATT_HOURS, MEGAWATTS
from core.text import fold

_UNIT_WORDS = {*KILOMETRES, *KILOVOLTS, *MEGAWATTS, *MEGAWATT_HOURS, *HOURS, "utc", "gmt", "local"}


def titles_of(cells: Sequence[Cell]) -> list[str]:
    """Read a row as headers."""
    return [" ".join(show(cell).replace("\ufeff", "").split()) for cell in cells[:MAX_COLUMNS]]


def _as_unit(title: str) -> str:
    return fold(title).strip("()[]")


def _names_a_field(title: str, fields: Sequence[Field]) -> bool:
    return any(field.by_header and field.recognise(title) for field in fields)


def stacked(upper: list[str], lower: list[str], fields: Sequence[Field]) -> list[str]:
    """Join a header of two rows, with groups above their columns or units below them, into one."""
    titles = []
    group = ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        if above or not below:  # A group goes on over the blanks to its right.
            group = above
        repeats_unit = _as_unit(below) in _UNIT_WORDS and _as_unit(below) == split_title(above)[1]
        if below in ("", "-", above) or repeats_unit:
            titles.append(above)
            continue
        title = f"{group} {below}"
        if above and _as_unit(below) in _UNIT_WORDS - {"hour", "minute", "day"}:  # Those are parts of a time.
            title = f"{above} ({_as_unit(below)})"
        if lower.count(below) == 1 and not _names_a_field(title, fields) and _names_a_field(below, fields):
            title = below
        titles.append(title.strip())
    return titles


def _count_fields(layout: Layout) -> int:
    return len(layout.columns)


def _count_titles(layout: Layout) -> int:
    return len(set(layout.titles) - {""})


class Matcher:
    """Finds the columns whose headers name fields.

    `chosen` is what the user said with --column, by field: a header, "A+B", or "" for no column.
    """

    def __init__(self, fields: Sequence[Field], chosen: Mapping[str, str]) -> None:
        self.fields = fields
        self.chosen: dict[str, tuple[str, str]] = {}  # By field: a header and a unit.
        for typed_name, title in chosen.items():
            name, unit = self._field_named(typed_name)
            if title or name not in self.chosen:  # duration= does not undo duration_minutes=X.
                self.chosen[name] = title, unit

    def _field_named(self, typed_name: str) -> tuple[str, str]:
        """Return the field and the unit that a name such as duration_minutes stands for."""
        fits = []
        for field in self.fields:
            if fit := field.recognise(typed_name):
                fits.append((fit, field.name))
        if not fits:
            message = _("“%(name)s” is not a field. The fields are: %(fields)s.")
            names = ", ".join(field.name for field in self.fields)
            raise ValidationError(message % {"name": typed_name, "fields": names}, code="columns")
        (_rank, unit), name = min(fits)
        return name, unit

    def _place_chosen(self, layout: Layout) -> None:
        """Give fields the columns that the user chose. Keep an error for each that the header lacks."""
        for name, (title, unit) in self.chosen.items():
            if not title:
                continue
            parts = [title]
            if "+" in title and fold(title) not in map(fold, layout.titles):
                parts = title.split("+")
            if name == IGNORE.name:  # Another sheet of the file may have the rest.
                parts = [part for part in parts if layout.has_title(part.strip())]
                if not parts:
                    continue
            try:
                positions = tuple(layout.find(part.strip()) for part in parts)
            except ValidationError as error:
                layout.errors.append(error)
                continue
            _stem, remark, is_bracketed = split_title(layout.title(positions[-1]))
            if not unit and (is_bracketed or remark in _UNIT_WORDS):
                unit = remark
            layout.columns[name] = Column(positions, "+".join(map(layout.title, positions)), unit)

    def _fits(self, titles: list[str]) -> list[tuple[int, int, int, str]]:
        """List the rank, field's index, position and unit of each header that names a field, surest first."""
        fits = []
        for index, field in enumerate(self.fields):
            if not field.by_header or field.name in self.chosen:
                continue
            for position, title in enumerate(titles):
                if title and (fit := field.recognise(title)):
                    rank, unit = fit
                    fits.append((rank, index, position, unit))
        return sorted(fits)

    def match(self, titles: list[str], first_row: int) -> Layout:
        """Return the layout that these headers give. The user's choices come first, then the surest fits."""
        layout = Layout(titles, first_row, chosen=set(self.chosen))
        self._place_chosen(layout)
        taken = layout.used_positions()
        ranks = {}
        for rank, index, position, unit in self._fits(titles):
            name = self.fields[index].name
            if position in taken:
                continue
            if name not in layout.columns:
                layout.columns[name] = Column((position,), titles[position], unit)
                ranks[name] = rank
                taken.add(position)
            elif ranks[name] == rank:
                layout.rivals.setdefault(name, []).append(position)
        return layout

    def find(self, head: Sequence[Sequence[Cell]]) -> Layout:
        """Take as the header the row, or pair of rows, that names most fields, or else the widest row."""
        rows = list(map(titles_of, head))
        layouts = [self.match(titles, number) for number, titles in enumerate(rows, 1)]
        if not any(map(_count_fields, layouts)):
            return max(layouts, key=_count_titles, default=Layout([]))
        best = max(layouts, key=_count_fields)
        for last_row in (best.first_row, best.first_row + 1):  # With the row above it, then the one below.
            if not 2 <= last_row <= len(rows):
                continue
            upper, lower = rows[last_row - 2 : last_row]
            if not any(lower) or re.search(r"\d", "".join(lower)):
                continue
            pair = self.match(stacked(upper, lower, self.fields), last_row)
            adds_only_units = set(map(_as_unit, set(lower) - set(upper))) <= {"", "-", *_UNIT_WORDS}
            gain = len(pair.columns) - len(best.columns)
            if gain > 0 or (gain == 0 and adds_only_units):
                return pair
        return best
