"""Finding a table's header, and which of its columns holds which field."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.cells import HOURS, KILOMETRES, KILOVOLTS, MEGAWATT_HOURS, MEGAWATTS, Cell, show
from core.text import did_you_mean, fold

FieldType = Literal["name", "text", "number", "integer", "hours", "flag", "date", "moment", "raw"]
_UNIT_WORDS = {*KILOMETRES, *KILOVOLTS, *MEGAWATTS, *MEGAWATT_HOURS, *HOURS, "utc", "gmt", "local"}
_REMARK = re.compile(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]\W*|(.+?)(?:[ _,/]+in)?[ _,/]+([^ _,/]+)")


@lru_cache(maxsize=10_000)
def header_key(title: str) -> str:
    return re.sub(r"[\W_]+", "", fold(title))


@dataclass(frozen=True, eq=False)
class Field:
    """Something that a table may hold.

    A name is one line of text. Hours are a duration in any spelling. The cells of a moment or a raw
    field are left for the caller to read. `synonyms` are further headers, separated by commas;
    those after a semicolon count only where there is no better one.
    `units` gives the factor of each unit that the header or a cell may name.
    """

    name: str
    type: FieldType = "name"
    synonyms: str = ""
    required: bool = False
    units: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def keys(self) -> dict[str, int]:
        """The rank of each header: the lower, the surer."""
        stem, _gap, unit = self.name.rpartition("_")
        usual, _semicolon, vague = self.synonyms.partition(";")
        ranked = [(4, vague), (2, usual), (1, stem if unit in self.units else ""), (0, self.name)]
        return {
            header_key(title): rank for rank, titles in ranked for title in titles.split(",") if title.strip()
        }

    def recognise(self, title: str) -> tuple[int, str] | None:
        """How well the title fits, and the unit or remark that it adds."""
        stem, remark, bracketed = split_title(title)
        if (key := header_key(title)) in self.keys:
            return self.keys[key], next((unit for unit in (remark, key) if unit in self.units), "")
        in_zone = self.type == "moment" and remark in ("utc", "gmt", "local")
        if (key := header_key(stem)) in self.keys and (bracketed or in_zone or remark in self.units):
            return self.keys[key] + 1, remark
        return None


@lru_cache(maxsize=10_000)
def split_title(title: str) -> tuple[str, str, bool]:
    """ "Length (km)" and "length_km" as a stem, a remark, and whether that was in brackets."""
    match = _REMARK.fullmatch(fold(title)[:200])
    if not match:
        return title, "", False
    return match[1] or match[3], (match[2] or match[4] or "").strip(" .").removeprefix("in "), bool(match[1])


class Column(NamedTuple):
    positions: tuple[int, ...]  # Several where a date and its time are apart.
    title: str
    unit: str = ""  # Or whatever else the header remarks.


@dataclass
class Layout:
    titles: list[str]
    first_row: int = 0  # The number of rows down to and including the header.
    columns: dict[str, Column] = field(default_factory=dict)
    doubts: list[ValidationError] = field(default_factory=list)

    def find(self, title: str) -> int:
        """The position of a column that the user named: by its header, or as #3."""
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
                _stem, remark, bracketed = split_title(layout.titles[positions[-1]])
                unit = unit or (remark if bracketed or remark in _UNIT_WORDS else "")
                layout.columns[name] = Column(positions, "+".join(layout.titles[n] for n in positions), unit)

    def match(self, titles: list[str], first_row: int) -> Layout:
        layout = Layout(titles, first_row)
        self._place_chosen(layout)
        taken = {position for column in layout.columns.values() for position in column.positions}
        fits = sorted(
            (fit[0], order, position, fit[1])
            for order, each in enumerate(self.fields)
            if each.name not in self.chosen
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
                message = _(
                    "Both “%(one)s” and “%(other)s” could hold %(field)s. Give --column %(field)s=HEADER."
                )
                names = {"one": layout.columns[name].title, "other": titles[position], "field": name}
                layout.doubts.append(ValidationError(message % names, code="columns"))
        return layout

    def _stacked(self, upper: list[str], lower: list[str]) -> list[str]:
        """The titles of a header in two rows: groups above their columns, or units below them."""
        titles, group = [], ""
        for position in range(max(len(upper), len(lower))):
            above, below = ("".join(row[position : position + 1]) for row in (upper, lower))
            group = above or (group if below else "")
            unit = fold(below).strip("()[]")
            both = (
                f"{above} ({unit})"
                if above and unit in _UNIT_WORDS - {"hour", "minute", "day"}
                else f"{group} {below}"
            )
            known = [title for title in (both, below) if any(each.recognise(title) for each in self.fields)]
            titles.append(above if below in ("", "-", above) else (known or [both])[0].strip())
        return titles

    def find(self, head: Sequence[Sequence[Cell]]) -> Layout:
        """The row, or pair of rows, that names most fields; failing that, the first of the widest rows."""
        rows = [
            [" ".join(show(cell).replace("\ufeff", "").split()) for cell in cells[:500]] for cells in head
        ]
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
                pair = self.match(self._stacked(upper, lower), last)
                only_units = all(
                    fold(each).strip("()[]") in {"", "-", *_UNIT_WORDS} for each in set(lower) - set(upper)
                )
                if len(pair.columns) + only_units > len(best.columns):
                    return pair
        return best
