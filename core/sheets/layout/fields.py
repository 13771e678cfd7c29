"""The fields that a table may hold, and the headers and units by which each is recognised."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal

from django.utils.text import capfirst

from core.sheets import vocabulary
from core.sheets.values.units import HOURS, KILOMETRES, KILOVOLTS
from core.text import fold

FieldType = Literal["name", "text", "number", "integer", "hours", "flag", "date", "moment", "raw"]
_REMARK = re.compile(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]\W*|(.+?)(?:[ _,/]+in)?[ _,/]+([^ _,/]+)")
# The ranks of headers. Each is one worse with a unit or remark added.
_NAME_RANK = 0
_STEM_RANK = 1
_SYNONYM_RANK = 2
VAGUE_RANK = 4
_SYMBOLS = {
    symbol.lower(): symbol
    for symbol in ("km", "V", "kV", "A", "kA", "kW", "MW", "GW", "MVA", "kWh", "MWh", "GWh", "pu", "ohm")
}


@lru_cache(maxsize=10_000)
def header_key(title: str) -> str:
    """Reduce a header to its letters and digits, in which form headers are compared."""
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
        titles_by_rank = {VAGUE_RANK: vague, _SYNONYM_RANK: usual}
        if unit in self.units:
            titles_by_rank[_STEM_RANK] = stem
        titles_by_rank[_NAME_RANK] = self.name
        ranks = {}
        for rank, titles in titles_by_rank.items():
            for title in filter(str.strip, titles.split(",")):
                ranks[header_key(title)] = rank
        return ranks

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
        if self.units is KILOMETRES:
            return ["km", "miles", "m"]
        first_name_by_factor: dict[float, str] = {}
        for name, factor in self.units.items():
            first_name_by_factor.setdefault(factor, name)
        return list(first_name_by_factor.values())

    def with_unit(self, unit: str) -> str:
        """Return the field's name as --column takes it: duration_minutes for a duration in "min"."""
        if unit not in self.units or ":" in unit:
            return self.name
        if unit in self.unit_names:
            return f"{self.stem}_{unit}"
        if self.offered_units:
            return self.name
        same_unit = next(name for name in self.unit_names if self.units[name] == self.units[unit])
        return f"{self.stem}_{same_unit}"

    def labelled(self, name: str) -> str:
        """Return the label for one of the names that `with_unit` gives."""
        unit = name.removeprefix(self.stem).lstrip("_")
        return f"{self.label} ({_SYMBOLS.get(unit, unit)})" if unit else self.label

    def recognise(self, title: str) -> tuple[int, str] | None:
        """Return the rank of a header that names this field, and the unit or remark that it adds."""
        stem, remark, is_bracketed = split_title(title)
        key = header_key(title)
        if key in self.keys:
            for unit in (remark, key):  # A header may be only a unit, as "km" is.
                if unit in self.units:
                    return self.keys[key], unit
            return self.keys[key], ""
        is_zone = self.type == "moment" and remark in ("utc", "gmt", "local")
        if header_key(stem) in self.keys and (is_bracketed or is_zone or remark in self.units):
            return self.keys[header_key(stem)] + 1, remark
        return None


IGNORE = Field("ignore", "raw", by_header=False)  # The columns that no other field may take.


@lru_cache(maxsize=10_000)
def split_title(title: str) -> tuple[str, str, bool]:
    """Split "Length (km)" or "length_km" into a stem, a remark, and whether that was in brackets."""
    match = _REMARK.fullmatch(fold(title)[:200])
    if not match:
        return title, "", False
    before_brackets, in_brackets, first_words, last_word = match.groups("")
    remark = (in_brackets or last_word).strip(" .").removeprefix("in ")
    return before_brackets or first_words, remark, bool(before_brackets)


def unit_in(title: str, units: Mapping[str, float]) -> str:
    """Return the one of `units` that a header names anywhere, in any language, or "" for none or several."""
    named = set(vocabulary.units_in(title) & units.keys())
    if {"hours", "minutes"} <= named or re.search(r"\bh+[.,:]mm\b", fold(title)):
        if units is not HOURS:
            return ""
        return "h:mm" if ":" in title else "h.mm"
    if not named and not vocabulary.is_label(title):
        words = vocabulary.words_of(title)
        named = units.keys() & words[1:] or units.keys() & words[:1]  # In "Min length (km)", the last counts.
    if not named and units is KILOVOLTS and header_key(title).endswith("kv"):
        return "kv"
    factors = {units[name] for name in named}
    return min(named) if len(factors) == 1 else ""
