"""What a line's name tells: its ends, its voltage, its circuit, and which other name it may be."""

import re
from collections import Counter
from collections.abc import Container, Iterable
from functools import lru_cache
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from core.sheets import vocabulary
from core.sheets.values.units import MAX_VOLTAGE_KV
from core.text import name_key

USUAL_KV = frozenset(
    {11, 15, 20, 22, 30, 33, 34.5, 35, 45, 60, 63, 66, 69, 88, 90}
    | {110, 115, 120, 132, 138, 150, 154, 161, 220, 225, 230, 275, 287}
    | {330, 345, 380, 400, 500, 525, 735, 750, 765, 800, 1000}
)
# The types with one end. Of two in a name the first holds: a bus reactor is no busbar.
EQUIPMENT_TYPES = ("other", "breaker", "busbar", "generator")
# Longer text can't be stored as a name, and the time to take it apart grows with the square of its length.
_MAX_NAME_LENGTH = 300
_MIN_LETTERS_FOR_A_SLIP = 5  # In a shorter word, one letter's difference is more likely another code.
_LETTERS_PER_FURTHER_SLIP = 10
_VOLTAGE = re.compile(r"(?<![\d.,])(\d{1,4}(?:[.,]\d)?) ?(?:kv|кв|ك\.? ?ف)(?![^\W\d_])", re.IGNORECASE)
_BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]")
# The surest first: a bare hyphen can be part of a substation's name.
_BETWEEN_ENDS = [re.compile(each) for each in (r" [-–—/] | ?(?:[–—↔→]|<?->) ?", r"(?i) to ", r"-", r"/")]
_CIRCUIT = re.compile(r"(?i)[#№]?(?:[a-z]{0,3}\.?\d{1,4}[a-z]{0,2}(?:[&,+]\d)*|i{1,3}|iv|[ab])")
# Words for equipment that are as often parts of a place's name, as in Oak Bay or Bus Depot.
_PLACE = re.compile(
    r"(?i)\b(bay|switch)\b\D*$"
    r"|\b(bay|switch|bus|generator) (?!bar|coupler|section|unit|reactor|breaker)[a-z]{4}"
)
_ATTACHED_NUMBER = re.compile(r"(?<=\w{3})[-/ ]?(?:\d{3}|(?<=[-/])(?:\d|I{1,3}))$")  # Birch132, or Birch-II.
_TRANSFORMER_CODE = re.compile(r"[^\W\d_]{2}\d*[ _.-]+(?:T|TR|TX|AT|ATR)[ _-]?\d{1,2}[A-Z]?$")  # Alder T3.
_ATTACHED_CIRCUIT = re.compile(  # As in ALD-BIR-A1-CBL, ALD-BIR/B or "ALD - BIR - 1A".
    r"(?<=\w)(?: ?[-/.] ?(?:[A-Za-z]|[A-Z]{0,2}\d[A-Z]?|I{1,3}|(?i:c[ck]t\d|cbl|cable|ohl)|\d{3})| [A-H])$"
)
# As in "L-2202 Alder - Birch", "L7: Alder-Birch" or "2202-Alder-Birch".
_LEADING_CODE = re.compile(
    r"(?:[^\W\d_]{1,4}[-./]?\d{1,6}|\d{3,6}|\d{1,2}(?=[A-Z:.)]))(?:[-/]\w{1,3})?[A-Z]{0,2}[:.)]? (?:[-–:] )?"
    r"|[^\W\d_]{0,2}-?\d{3,6}[-:]"
)
_TWO_LETTERS = re.compile(r"[^\W\d_]{2}")
_NUMERAL = re.compile(r"\d+|i{1,3}|iv|vi{0,3}|\w")
_ORDINAL_ENDINGS = frozenset(["st", "nd", "rd", "th"])


def voltage_in(name: str) -> float | None:
    """Return the voltage in kV that a name states, if it states exactly one."""
    voltages = {float(number.replace(",", ".")) for number in _VOLTAGE.findall(name)}
    if len(voltages) != 1:
        return None
    voltage_kv = voltages.pop()
    return voltage_kv if 0 < voltage_kv <= MAX_VOLTAGE_KV else None


def _is_filler(word: str) -> bool:
    """Say whether a word, like "line" or "No", tells nothing about which line is meant."""
    is_line = not vocabulary.meanings_of("equipment", word).isdisjoint({"overhead", "cable"})
    return is_line or not vocabulary.meanings_of("header", word).isdisjoint({"number", "circuit"})


def _is_circuit_or_filler(word: str) -> bool:
    parts = re.split("[-#]", word)  # As in Ckt-II.
    return all(_CIRCUIT.fullmatch(part) or _is_filler(part) or part in ("C", "", "№", "&") for part in parts)


def _route_in(name: str) -> str:
    """Strip a name down to its places: "Line Alder-Birch 132 kV Ckt 2" gives "Alder-Birch"."""
    words = _VOLTAGE.sub(" ", _BRACKETS.sub(" ", name)).replace("_", " ").split()
    while len(words) > 1 and (_is_filler(words[0]) or words[0].upper() in ("L", "LT", "ВЛ", "T/L")):
        del words[0]
    while len(words) > 1 and words[-2] not in "-–/" and _is_circuit_or_filler(words[-1]):
        del words[-1]
    route = " ".join(words)
    route = _without_circuit(route)
    code = _LEADING_CODE.match(route)
    if code and _has_two_places(route[code.end() :]):
        route = route[code.end() :]
    return _ATTACHED_NUMBER.sub("", route).strip(" -,")


def _without_circuit(route: str) -> str:
    """Take circuits' letters and numbers off the end of a route, for as long as two places are left."""
    suffix = _ATTACHED_CIRCUIT.search(route)
    if suffix is None:
        return route
    rest = route[: suffix.start()]
    is_second_end = " - " in suffix[0] and " - " not in rest  # As in "Saint-Elm - B2".
    if is_second_end or not _has_two_places(rest):
        return route
    return _without_circuit(rest)


def _has_two_places(route: str) -> bool:
    return any(_splits(route, separator) for separator in _BETWEEN_ENDS)


def _splits(route: str, separator: re.Pattern[str]) -> list[tuple[str, str]]:
    """Split a route at each separator that has two letters or more on both sides."""
    pairs = []
    for gap in separator.finditer(route):
        one, other = route[: gap.start()].strip(), route[gap.end() :].strip()
        if _TWO_LETTERS.search(one) and _TWO_LETTERS.search(other):
            pairs.append((one, other))
    return pairs


@lru_cache(maxsize=20_000)
def possible_ends(name: str) -> tuple[tuple[str, str], ...]:
    """Return each way in which a line's name can be split into the names of two places."""
    if len(name) > _MAX_NAME_LENGTH:
        return ()
    before_voltage, _kv, after_voltage = [*_VOLTAGE.split(name), "", ""][:3]
    if after_voltage and not re.search("[-–/]", before_voltage):
        ends = possible_ends(after_voltage)
        if ends:
            return ends  # What stands before the voltage is only where the line is listed.
    route = _route_in(name)
    for separator in _BETWEEN_ENDS:
        pairs = _splits(route, separator)
        if pairs:
            return tuple((one, other) for one, other in pairs if name_key(one) != name_key(other))
    return ()


def station_keys(stations: Iterable[str], lines: Iterable[str]) -> set[str]:
    """Return the name keys of some substations, and of the ends of lines whose names split only one way."""
    keys = set(map(name_key, stations))
    for line in lines:
        pairs = possible_ends(line)
        if len(pairs) == 1:
            keys.update(map(name_key, pairs[0]))
    return keys


def ends_in(name: str, stations: Container[str]) -> tuple[str, str] | None:
    """Return the two ends in a name. Of several splits, the one with most known `stations` wins."""
    pairs = possible_ends(name)
    if not pairs:
        return None
    known_ends = [(name_key(one) in stations) + (name_key(other) in stations) for one, other in pairs]
    most = max(known_ends)
    if known_ends.count(most) > 1:
        return None
    one, other = pairs[known_ends.index(most)]
    first_word, _space, rest = one.partition(" ")
    if any(map(str.isdigit, first_word)) and name_key(rest) in stations:  # So the number is the line's.
        one = rest
    with_suffix = name[name.rfind(other) :].strip()
    if other in name and name_key(with_suffix) in stations:  # So "Paris-B" is a place, and B no circuit.
        other = with_suffix
    return one, other


def looks_like_line(name: str) -> bool:
    """Say whether text has a voltage or two ends, and is too short to be a sentence of notes."""
    is_short = len(name) < 90 and len(name.split()) < 14
    return is_short and bool(_VOLTAGE.search(name) or possible_ends(name))


def equipment_in(word: str) -> str:
    """Return the type of equipment that a word names, the most specific first, or "" if it names none."""
    meanings = vocabulary.meanings_in("equipment", word)
    for equipment in (*EQUIPMENT_TYPES, "transformer", "part", "cable", "overhead"):
        if equipment in meanings:
            return equipment
    return ""


def equipment_named(name: str) -> str:
    """Return the type of equipment that a name states, as "Alder CB 12" does. Two ends mean a line."""
    meanings = vocabulary.meanings_in("equipment", name)
    if "overhead" in meanings or possible_ends(name):
        return "cable" if "cable" in meanings else ""
    if _PLACE.search(name[:_MAX_NAME_LENGTH]):
        return ""
    equipment = equipment_in(name)
    if not equipment and _TRANSFORMER_CODE.search(name[:_MAX_NAME_LENGTH]):
        return "transformer"
    return equipment


@lru_cache(maxsize=20_000)
def whole_line_in(name: str) -> str:
    """Return the line of which "Elm tap to Alder-Birch" or "Alder-Birch (section 2)" is a part, or ""."""
    words = name.split()
    marks = [n for n, word in enumerate(words) if "part" in vocabulary.meanings_of("equipment", word)]
    if not marks:
        return ""
    after_mark = " ".join(words[marks[-1] + 2 :])  # Past the mark, and the "to" or number that follows it.
    if looks_like_line(after_mark):
        return after_mark
    return " ".join(words[: marks[0]]).strip(" ,-:")


def with_circuit(name: str, circuit: str) -> str:
    """Add a circuit's number to a name, unless the name ends in it already."""
    if not any(map(str.isalnum, circuit)):
        return name
    words = [word for word in vocabulary.words_of(_VOLTAGE.sub("", name)) if not _is_filler(word)]
    if tuple(words[-1:]) == vocabulary.words_of(circuit)[-1:]:
        return name
    return f"{name} {circuit}"


class _Spelling(NamedTuple):
    """A name taken apart, for comparing it with others."""

    name: str
    numerals: tuple[str, ...]
    words: tuple[str, ...]
    voltage_kv: float | None


@lru_cache(maxsize=20_000)
def _spelling(name: str, voltage_kv: float | None) -> _Spelling:
    numerals = []
    words = []
    for word in vocabulary.words_of(_VOLTAGE.sub(" ", name)):
        if _NUMERAL.fullmatch(word):
            numerals.append(word)
        elif not (word == "to" or word in _ORDINAL_ENDINGS or _is_filler(word)):
            words.append(word)
    if "cable" in vocabulary.meanings_in("equipment", name):  # A cable may run beside an overhead line.
        words.append("cable")
    return _Spelling(name, tuple(numerals), tuple(words), voltage_in(name) or voltage_kv)


def numerals_in(name: str) -> tuple[str, ...]:
    """Return the numbers and single letters in a name, which tell circuits apart."""
    return _spelling(name, None).numerals


def is_respelling(one: str, other: str) -> bool:
    """Say whether two names have the same words, apart from order, accents and words such as "line"."""
    first = _spelling(one, None).words
    second = _spelling(other, None).words
    return "".join(first) == "".join(second) or sorted(first) == sorted(second)


class NearNames:
    """Finds the known names that another is a typing slip or a respelling of.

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
        by_letters = self._by_numerals.setdefault(spelling.numerals, {})
        for words in {spelling.words, tuple(sorted(spelling.words))}:
            by_letters.setdefault("".join(words), []).append(spelling)

    def _is_slip(self, given: _Spelling, known: _Spelling) -> bool:
        """Say whether two names are respellings, or differ by a typing slip in one word."""
        if is_respelling(given.name, known.name):
            return True
        if len(given.words) != len(known.words):
            return False
        differing = [pair for pair in zip(given.words, known.words, strict=True) if pair[0] != pair[1]]
        if len(differing) != 1:
            return False
        typed, meant = differing[0]
        is_another_place = self._words[typed] > 0
        if is_another_place or len(meant) < _MIN_LETTERS_FOR_A_SLIP:
            return False
        return OSA.distance(typed, meant) <= 1 + len(meant) // _LETTERS_PER_FURTHER_SLIP

    def find(self, name: str, voltage_kv: float | None) -> list[str]:
        """Return the known names that are near one, in alphabetical order."""
        given = _spelling(name, voltage_kv)
        if not given.words:
            return []
        by_letters = self._by_numerals.get(given.numerals, {})
        candidates = list(by_letters.get("".join(sorted(given.words)), []))
        letters = "".join(given.words)
        close = process.extract_iter(letters, by_letters.keys(), scorer=OSA.distance, score_cutoff=2)
        for key, _distance, _index in close:
            candidates += by_letters[key]
        names = set()
        for known in candidates:
            voltages = {given.voltage_kv, known.voltage_kv} - {None}
            if len(voltages) < 2 and self._is_slip(given, known):
                names.add(known.name)
        return sorted(names)
