"""Finding a table's header, and which of its columns holds which field."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

from django.core.exceptions import ValidationError
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.cells import HOURS, KILOMETRES, KILOVOLTS, MEGAWATT_HOURS, MEGAWATTS, Cell, show
from core.text import did_you_mean, fold

FieldType = Literal["name", "text", "number", "integer", "hours", "flag", "date", "moment", "raw"]
_UNIT_WORDS = {*KILOMETRES, *KILOVOLTS, *MEGAWATTS, *MEGAWATT_HOURS, *HOURS, "utc", "gmt", "local"}
_REMARK = re.compile(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]\W*|(.+?)(?:[ _,/]+in)?[ _,/]+([^ _,/]+)")
_SYMBOLS = {"km": "km", "kv": "kV", "mw": "MW", "mwh": "MWh", "pu": "pu", "ohm": "ohm"}
MAX_COLUMNS = 500
# What a sheet says around its rows, which --column can name too. Their positions count from a row's end.
CAPTIONS = ("(sheet)", "(title)", "(heading)", "(month)", "(across)", "(count)", "(hours)")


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
    offered_units: Sequence[str] = ()  # Where units of one factor still differ.
    by_header: bool = True  # Without it, a header alone never gives the field a column.

    @cached_property
    def keys(self) -> dict[str, int]:
        """The rank of each header: the lower, the surer."""
        stem, _gap, unit = self.name.rpartition("_")
        usual, _semicolon, vague = self.synonyms.partition(";")
        ranked = [(4, vague), (2, usual), (1, stem if unit in self.units else ""), (0, self.name)]
        return {
            header_key(title): rank for rank, titles in ranked for title in titles.split(",") if title.strip()
        }

    @property
    def stem(self) -> str:
        """The name without its unit."""
        stem, _gap, unit = self.name.rpartition("_")
        return stem if unit in self.units or unit in _SYMBOLS else self.name

    @property
    def label(self) -> str:
        return capfirst(self.stem.replace("_", " "))

    @property
    def unit_names(self) -> list[str]:
        """One name for each unit that it may be in."""
        if self.offered_units:
            return list(self.offered_units)
        if self.units is HOURS:
            return ["minutes", "hours", "h.mm", "seconds", "days"]
        by_factor = {factor: name for name, factor in reversed(list(self.units.items()))}
        return ["km", "miles", "m"] if self.units is KILOMETRES else list(reversed(by_factor.values()))

    def with_unit(self, unit: str) -> str:
        """As --column names it: duration_minutes for a duration in "min"."""
        if unit not in self.units or ":" in unit:
            return self.name
        alike = (name for name in self.unit_names if self.units[name] == self.units[unit])
        if self.offered_units and unit not in self.offered_units:
            return self.name
        return f"{self.stem}_{unit if unit in self.unit_names else next(alike)}"

    def labelled(self, name: str) -> str:
        """The label for one of the names that `with_unit` gives."""
        unit = name.removeprefix(self.stem).lstrip("_")
        return f"{self.label} ({_SYMBOLS.get(unit, unit)})" if unit else self.label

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


def unit_in(title: str, units: Mapping[str, float]) -> str:
    """The one of `units` that a header names anywhere, in any language."""
    named = vocabulary.units_in(title) & units.keys()
    if {"hours", "minutes"} <= named or re.search(r"\bh+[.,:]mm\b", fold(title)):
        return "" if units is not HOURS else "h:mm" if ":" in title else "h.mm"
    words = () if vocabulary.is_label(title) else vocabulary.words_of(title)
    named = named or frozenset(units.keys() & words[1:] or units.keys() & words[:1])
    if not named and units is KILOVOLTS and header_key(title).endswith("kv"):
        return "kv"
    return min(named) if len({units[name] for name in named}) == 1 else ""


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
