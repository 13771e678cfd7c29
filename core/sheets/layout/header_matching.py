"""Finding a table's header, and which of its columns holds which field."""

import re
from collections.abc import Mapping, Sequence

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.cells import Cell, show
from core.sheets.layout.columns import MAX_COLUMNS, Column, Layout
from core.sheets.layout.fields import Field, split_title
from core.sheets.values.units import HOURS, KILOMETRES, KILOVOLTS, MEGAWATT_HOURS, MEGAWATTS
from core.text import fold

_UNIT_WORDS = {*KILOMETRES, *KILOVOLTS, *MEGAWATTS, *MEGAWATT_HOURS, *HOURS, "utc", "gmt", "local"}


def titles_of(cells: Sequence[Cell]) -> list[str]:
    return [" ".join(show(cell).replace("\ufeff", "").split()) for cell in cells[:MAX_COLUMNS]]


def stacked(upper: list[str], lower: list[str], fields: Sequence[Field]) -> list[str]:
    """The titles of a header in two rows: groups above their columns, or units below them."""
    titles, group = [], ""
    for position in range(max(len(upper), len(lower))):
        above, below = ("".join(row[position : position + 1]) for row in (upper, lower))
        group = above or (group if below else "")
        unit = fold(below).strip("()[]")
        is_unit = above and unit in _UNIT_WORDS - {"hour", "minute", "day"}
        both = f"{above} ({unit})" if is_unit else f"{group} {below}"
        options = (both, below) if lower.count(below) == 1 else ()
        known = [
            title for title in options if any(each.by_header and each.recognise(title) for each in fields)
        ]
        titles.append(above if below in ("", "-", above) else (known or [both])[0].strip())
    return titles


class Matcher:
    """Lays fields over headers. `chosen` is the user's word, by field: a header, "A+B", or "" for none."""

    def __init__(self, fields: Sequence[Field], chosen: Mapping[str, str]) -> None:
        self.fields = fields
        self.chosen: dict[str, tuple[str, str]] = {}
        for name, title in chosen.items():
            fits = [(fit, each.name) for each in fields if (fit := each.recognise(name))]
            if not fits:
                message = _("“%(name)s” is not a field. The fields are: %(fields)s.")
                names = ", ".join(each.name for each in fields)
                raise ValidationError(message % {"name": name, "fields": names}, code="columns")
            (_rank, unit), name = min(fits)
            if title or name not in self.chosen:  # duration= does not undo duration_minutes=X.
                self.chosen[name] = title, unit

    def _place_chosen(self, layout: Layout) -> None:
        for name, (title, unit) in self.chosen.items():
            whole = "+" not in title or fold(title) in map(fold, layout.titles)
            try:
                positions = tuple(
                    layout.find(part.strip()) for part in ([title] if whole else title.split("+")) if title
                )
            except ValidationError as doubt:
                layout.doubts.append(doubt)
                continue
            if positions:
                _stem, remark, bracketed = split_title(layout.title(positions[-1]))
                unit = unit or (remark if bracketed or remark in _UNIT_WORDS else "")
                layout.columns[name] = Column(positions, "+".join(map(layout.title, positions)), unit)

    def match(self, titles: list[str], first_row: int) -> Layout:
        layout = Layout(titles, first_row)
        self._place_chosen(layout)
        taken = {position for column in layout.columns.values() for position in column.positions}
        fits = sorted(
            (fit[0], order, position, fit[1])
            for order, each in enumerate(self.fields)
            if each.by_header and each.name not in self.chosen
            for position, title in enumerate(titles)
            if title and (fit := each.recognise(title))
        )
        ranks = {}
        for rank, order, position, unit in fits:
            name = self.fields[order].name
            if position in taken:
                continue
            if name not in layout.columns:
                layout.columns[name], ranks[name] = Column((position,), titles[position], unit), rank
                taken.add(position)
            elif ranks[name] == rank:
                layout.rivals.setdefault(name, []).append(position)
        return layout

    def find(self, head: Sequence[Sequence[Cell]]) -> Layout:
        """The row, or pair of rows, that names most fields; failing that, the first of the widest rows."""
        rows = list(map(titles_of, head))
        layouts = [self.match(titles, number) for number, titles in enumerate(rows, 1)]
        if not any(layout.columns for layout in layouts):
            return max(layouts, key=lambda each: len(set(each.titles) - {""}), default=Layout([]))
        best = max(layouts, key=lambda each: len(each.columns))
        for last in (best.first_row, best.first_row + 1):
            if (
                2 <= last <= len(rows)
                and any(rows[last - 1])
                and not re.search(r"\d", "".join(rows[last - 1]))
            ):
                upper, lower = rows[last - 2 : last]
                pair = self.match(stacked(upper, lower, self.fields), last)
                only_units = all(
                    fold(each).strip("()[]") in {"", "-", *_UNIT_WORDS} for each in set(lower) - set(upper)
                )
                if len(pair.columns) + only_units > len(best.columns):
                    return pair
        return best
