"""What a line's name tells: its ends, its voltage, its circuit, and which other name it may be."""

import re
from collections import Counter
from collections.abc import Container, Iterable
from functools import lru_cache
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from core.sheets import vocabulary
from core.text import name_key

USUAL_KV = frozenset(
    [
        11,
        15,
        20,
        22,
        30,
        33,
        34.5,
        35,
        45,
        60,
        63,
        66,
        69,
        88,
        90,
        110,
        115,
        120,
        132,
        138,
        150,
        154,
        161,
        220,
    ]
) | {225, 230, 275, 287, 330, 345, 380, 400, 500, 525, 735, 750, 765, 800, 1000}
_VOLTAGE = re.compile(r"(?<![\d.,])(\d{1,4}(?:[.,]\d)?) ?(?:kv|кв|ك\.? ?ف)(?![^\W\d_])", re.IGNORECASE)
_BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]")
# The surest first: a bare hyphen can be part of a substation's name.
_BETWEEN_ENDS = [re.compile(each) for each in (r" [-–—/] | ?(?:[–—↔→]|<?->) ?", r"(?i) to ", r"-", r"/")]
_CIRCUIT = re.compile(r"(?i)[#№]?(?:[a-z]{0,3}\.?\d{1,4}[a-z]{0,2}(?:[&,+]\d)*|i{1,3}|iv|[ab])")
# Words for equipment that are as often parts of a place's name, as in Oak Bay or Bus Depot.
_PLACE = re.compile(
    r"(?i)\b(bay|switch)\b\D*$|\b(bay|switch|bus|generator) (?!bar|coupler|section|unit)[a-z]{4}"
)
_NUMERAL = re.compile(r"\d+|i{1,3}|iv|vi{0,3}|\w")
_ORDINAL_ENDINGS = frozenset(["st", "nd", "rd", "th"])


def voltage_in(name: str) -> float | None:
    found = {float(number.replace(",", ".")) for number in _VOLTAGE.findall(name)}
    return min(found) if len(found) == 1 and 0 < min(found) <= 1500 else None


def _is_filler(word: str) -> bool:
    """Such as "line" or "No", which say nothing about which line it is."""
    is_line = not vocabulary.meanings_of("equipment", word).isdisjoint({"overhead", "cable"})
    return is_line or not vocabulary.meanings_of("header", word).isdisjoint({"number", "circuit"})


def _without_trimmings(name: str) -> str:
    words = _VOLTAGE.sub(" ", _BRACKETS.sub(" ", name)).replace("_", " ").split()
    while len(words) > 1 and (_is_filler(words[0]) or words[0].upper() in ("L", "LT", "ВЛ", "T/L")):
        del words[0]
    while len(words) > 1 and words[-2] not in "-–/" and _is_trimming(words[-1]):
        del words[-1]
    return re.sub(r"(?<=\w{3})[-/ ]?(?:\d{3}|(?<=[-/])(?:\d|I{1,3}))$", "", " ".join(words)).strip(" -,")


def _is_trimming(word: str) -> bool:
    parts = re.split("[-#]", word)  # As in Ckt-II.
    return all(_CIRCUIT.fullmatch(part) or _is_filler(part) or part in ("C", "", "№", "&") for part in parts)


@lru_cache(maxsize=20_000)
def possible_ends(name: str) -> tuple[tuple[str, str], ...]:
    """Each way in which the name parts into two names of places."""
    before, _kv, after = [*_VOLTAGE.split(name), "", ""][:3]
    if after and not re.search("[-–/]", before) and (own := possible_ends(after)):
        return own  # What stands before the voltage is only where the line is listed.
    route = _without_trimmings(name)
    for pattern in _BETWEEN_ENDS:
        pairs = [
            (route[: gap.start()].strip(), route[gap.end() :].strip()) for gap in pattern.finditer(route)
        ]
        if pairs := [pair for pair in pairs if all(re.search(r"[^\W\d_]{2}", end) for end in pair)]:
            return tuple(pair for pair in pairs if name_key(pair[0]) != name_key(pair[1]))
    return ()


def station_keys(stations: Iterable[str], lines: Iterable[str]) -> set[str]:
    """Of these substations, and of the ends of those lines whose names part in one way only."""
    plain_ends = (end for pairs in map(possible_ends, lines) if len(pairs) == 1 for end in pairs[0])
    return {*map(name_key, stations), *map(name_key, plain_ends)}


def ends_in(name: str, stations: Container[str]) -> tuple[str, str] | None:
    """`stations` are the keys of known substations, which tell where a name of several hyphens parts."""
    pairs = possible_ends(name)
    known = [sum(name_key(end) in stations for end in pair) for pair in pairs]
    return pairs[known.index(max(known))] if pairs and known.count(max(known)) == 1 else None


def looks_like_line(name: str) -> bool:
    is_short = len(name) < 90 and len(name.split()) < 14
    return is_short and bool(_VOLTAGE.search(name) or possible_ends(name))


def equipment_in(word: str) -> str:
    """overhead, cable, transformer, part or other, and nothing for a word that is unknown."""
    meanings = vocabulary.meanings_in("equipment", word)
    return next(
        (each for each in ("other", "transformer", "part", "cable", "overhead") if each in meanings), ""
    )


def equipment_named(name: str) -> str:
    """What a name says that it is, as "Alder CB 12" does. Any name with two ends is a line's."""
    meanings = vocabulary.meanings_in("equipment", name)
    if "overhead" in meanings or possible_ends(name):
        return "cable" if "cable" in meanings else ""
    return "" if _PLACE.search(name) else equipment_in(name)


@lru_cache(maxsize=20_000)
def whole_line_in(name: str) -> str:
    """The line of which a name such as "Elm tap to Alder-Birch" or "Alder-Birch (section 2)" is a part."""
    words = name.split()
    marks = [n for n, word in enumerate(words) if "part" in vocabulary.meanings_of("equipment", word)]
    if not marks:
        return ""
    after, before = " ".join(words[marks[-1] + 2 :]), " ".join(words[: marks[0]]).strip(" ,-:")
    return after if looks_like_line(after) else before


def with_circuit(name: str, circuit: str) -> str:
    """Unless the name ends in it already."""
    last = [word for word in vocabulary.words_of(_VOLTAGE.sub("", name)) if not _is_filler(word)][-1:]
    has_it = last == list(vocabulary.words_of(circuit)[-1:]) or not any(map(str.isalnum, circuit))
    return name if has_it else f"{name} {circuit}"


class _Spelling(NamedTuple):
    name: str
    numerals: tuple[str, ...]
    words: tuple[str, ...]
    voltage_kv: float | None


@lru_cache(maxsize=20_000)
def _spelling(name: str, voltage_kv: float | None) -> _Spelling:
    words = vocabulary.words_of(_VOLTAGE.sub(" ", name))
    numerals = tuple(word for word in words if _NUMERAL.fullmatch(word))
    kept = [w for w in words if not (w in numerals or w == "to" or w in _ORDINAL_ENDINGS or _is_filler(w))]
    kept += vocabulary.meanings_in("equipment", name) & {"cable"}
    return _Spelling(name, numerals, tuple(kept), voltage_in(name) or voltage_kv)


def numerals_in(name: str) -> tuple[str, ...]:
    """Those that tell circuits apart."""
    return _spelling(name, None).numerals


def is_respelling(one: str, other: str) -> bool:
    """Whether two names have the same words, apart from their order, accents and words such as "line"."""
    first, second = (_spelling(name, None).words for name in (one, other))
    return "".join(first) == "".join(second) or sorted(first) == sorted(second)


class NearNames:
    """Finds the one known name that another is a slip or a respelling of.

    Names that differ in a number or a voltage are never near, nor are short codes that differ in a letter.
    """

    def __init__(self, names: Iterable[tuple[str, float | None]] = ()) -> None:
        self._by_numerals: dict[tuple[str, ...], dict[str, list[_Spelling]]] = {}
        self._words: Counter[str] = Counter()
        for name, voltage_kv in names:
            self.add(name, voltage_kv)

    def add(self, name: str, voltage_kv: float | None) -> None:
        spelling = _spelling(name, voltage_kv)
        self._words.update(spelling.words)
        alike = self._by_numerals.setdefault(spelling.numerals, {})
        for words in {spelling.words, tuple(sorted(spelling.words))}:
            alike.setdefault("".join(words), []).append(spelling)

    def _is_slip(self, given: _Spelling, known: _Spelling) -> bool:
        if is_respelling(given.name, known.name):
            return True
        differing = [pair for pair in zip(given.words, known.words, strict=False) if pair[0] != pair[1]]
        if len(given.words) != len(known.words) or len(differing) != 1:
            return False
        typed, meant = differing[0]
        # A word that other names have is a place of its own.
        return (
            len(meant) >= 5 and OSA.distance(typed, meant) <= 1 + len(meant) // 10 and not self._words[typed]
        )

    def find(self, name: str, voltage_kv: float | None) -> list[str]:
        given = _spelling(name, voltage_kv)
        alike = self._by_numerals.get(given.numerals, {}) if given.words else {}
        keys = {"".join(sorted(given.words))} & alike.keys()
        close = process.extract_iter("".join(given.words), alike.keys(), scorer=OSA.distance, score_cutoff=2)
        found = {
            known.name
            for key in keys.union(key for key, _distance, _index in close)
            for known in alike[key]
            if self._is_slip(given, known)
            and (None in (given.voltage_kv, known.voltage_kv) or given.voltage_kv == known.voltage_kv)
        }
        return sorted(found)
