"""The fields that a table may hold."""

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
_SYMBOLS = {"km": "km", "kv": "kV", "mw": "MW", "mwh": "MWh", "pu": "pu", "ohm": "ohm"}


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
