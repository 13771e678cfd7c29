"""How alike a place in the register and a bus of a case are named. A case cuts and shortens its names."""

import re
from collections import defaultdict
from collections.abc import Iterable
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from rapidfuzz import fuzz, process
from rapidfuzz.distance import OSA

from core.searching import search_key
from networks.importing.name_parts import USUAL_KV

from .contents import CaseBus

_WORD = re.compile(r"[^\W\d_]+|\d+(?:\.\d+)?")
_FILLERS = frozenset(["kv", "кв", "ss", "sub", "substation", "station", "gis", "bus", "пс"])
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
# One voltage level goes by several figures, such as 380 and 400 kV. 110 and 132 kV are two levels.
_SAME_LEVEL_RATIO = 1.1
# In a shorter name, one letter's difference is more likely another place.
_LEAST_LETTERS_FOR_A_SLIP = 5
# A name that is cut after fewer letters fits too many places.
_LEAST_LETTERS_WHEN_CUT = 6
_LEAST_CONSONANTS = 3
# Of 100, by the share of letters in common: what is worth a closer look, and what is worth a question.
_LEAST_SCORE_TO_COMPARE, _LEAST_SCORE_TO_ASK = 45, 70
_MOST_COMPARED = 20


class Likeness(IntEnum):
    NONE = 0
    FAINT = 1
    NEAR = 2
    SAME = 3


class Place(NamedTuple):
    """A name taken apart."""

    words: tuple[str, ...]
    # Those other than its voltage, as in "Alder 2".
    numbers: tuple[str, ...]
    voltage_kv: float | None

    @property
    def letters(self) -> str:
        return "".join(self.words)


def are_one_level(one_kv: float | None, other_kv: float | None) -> bool:
    """Whether two voltages may be the same level. One that is not known may be any."""
    if not (one_kv and other_kv):
        return True
    return max(one_kv, other_kv) / min(one_kv, other_kv) <= _SAME_LEVEL_RATIO


@lru_cache(maxsize=20_000)
def place_of(name: str, voltage_kv: float | None = None) -> Place:
    """Take a name apart. `voltage_kv` is the place's voltage, if that is known."""
    words: list[str] = []
    numbers = []
    tokens = _WORD.findall(search_key(name).replace("s/s", " "))
    for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
        if token in _ROMAN and words:
            numbers.append(_ROMAN[token])
        elif token[0].isalpha():
            if token not in _FILLERS:
                words.append(token)
        elif not token.isascii():
            numbers.append(token)
        elif following == "kv" or (words and _is_voltage(float(token), voltage_kv)):
            voltage_kv = voltage_kv or float(token)
        else:
            numbers.append(token.lstrip("0"))
    return Place(tuple(words), tuple(numbers), voltage_kv)


def _is_voltage(number: float, voltage_kv: float | None) -> bool:
    if voltage_kv:
        return number > 0 and are_one_level(number, voltage_kv)
    return number in USUAL_KV


def likeness(place: Place, bus: Place) -> Likeness:
    """How alike two names are, whatever their voltages. Names with different numbers never are."""
    if place.numbers != bus.numbers and (place.numbers and bus.numbers):
        return Likeness.NONE
    if not (place.words and bus.words):
        is_same_number = place.words == bus.words and place.numbers and place.numbers == bus.numbers
        return Likeness.SAME if is_same_number else Likeness.NONE
    if place.letters == bus.letters or sorted(place.words) == sorted(bus.words):
        return Likeness.SAME if place.numbers == bus.numbers else Likeness.NEAR
    if _is_respelt(place, bus) or _is_shortened(place, bus):
        return Likeness.NEAR
    shorter, longer = sorted((place.letters, bus.letters), key=len)
    is_beginning = len(shorter) >= _LEAST_CONSONANTS and longer.startswith(shorter)
    if is_beginning or fuzz.ratio(shorter, longer) >= _LEAST_SCORE_TO_ASK:
        return Likeness.FAINT
    return Likeness.NONE


def _is_respelt(place: Place, bus: Place) -> bool:
    """Whether two names differ by one slip, or only in vowels and double letters, as Dokan and Dukkan do."""
    if any(len(word) <= 2 for word in set(place.words) ^ set(bus.words)):
        return False  # Alder N is not Alder S.
    if len(place.letters) < _LEAST_LETTERS_FOR_A_SLIP:
        return False
    if OSA.distance(place.letters, bus.letters) <= 1:
        return True
    consonants = _consonants(place.letters)
    return len(consonants) > _LEAST_CONSONANTS and consonants == _consonants(bus.letters)


def _consonants(letters: str) -> str:
    """The first letter and the later consonants, with double ones single."""
    return re.sub(r"(.)\1+", r"\1", letters[0] + re.sub("[aeiouy]", "", letters[1:]))


def _is_shortened(place: Place, bus: Place) -> bool:
    """Whether the bus has the place's name cut within a word, or with letters dropped, as in N BRCHWD."""
    if len(bus.letters) < _LEAST_LETTERS_WHEN_CUT:
        return False
    if place.letters.startswith(bus.letters):
        whole_words = ["".join(place.words[:count]) for count in range(len(place.words))]
        return bus.letters not in whole_words  # Birchwood is not Birchwood North.
    if len(place.words) != len(bus.words):
        return False
    return all(map(_is_short_for, bus.words, place.words))


def _is_short_for(short: str, word: str) -> bool:
    remaining = iter(word)
    return short[0] == word[0] and all(letter in remaining for letter in short)


class BusIndex:
    """Finds the buses of a case that are named like a place."""

    def __init__(self, buses: Iterable[CaseBus], known_places: Iterable[Place]) -> None:
        self._by_letters: defaultdict[str, list[tuple[str, Place]]] = defaultdict(list)
        for bus in buses:
            for name in (bus.name or bus.node, *bus.joined_names):
                place = place_of(name, bus.voltage_kv)
                self._by_letters[place.letters].append((bus.node, place))
        self._all_letters = list(self._by_letters)
        self._known_letters = {place.letters for place in known_places}
        self._found: dict[Place, dict[str, Likeness]] = {}

    def like(self, place: Place) -> dict[str, Likeness]:
        """The nodes that may be this place. If the place has a voltage, they are at that level."""
        if place not in self._found:
            self._found[place] = self._search(place)
        return self._found[place]

    def _search(self, place: Place) -> dict[str, Likeness]:
        candidates = [place.letters]
        if place.letters not in self._by_letters:  # Else a similar name is that of another place.
            close = process.extract(
                place.letters,
                self._all_letters,
                scorer=fuzz.ratio,
                score_cutoff=_LEAST_SCORE_TO_COMPARE,
                limit=_MOST_COMPARED,
            )
            candidates = [letters for letters, _score, _index in close]
        found: dict[str, Likeness] = {}
        for letters in candidates:
            for node, bus in self._by_letters[letters]:
                how_alike = likeness(place, bus)
                if letters != place.letters and letters in self._known_letters:
                    how_alike = min(how_alike, Likeness.FAINT)  # The register has a place of that very name.
                if how_alike and are_one_level(place.voltage_kv, bus.voltage_kv):
                    found[node] = max(how_alike, found.get(node, Likeness.NONE))
        return found


def plain_circuit(written: str) -> str:
    """A circuit's or a unit's mark as it is compared: 02, II and T2 all give 2."""
    written = written.casefold()
    digits = re.findall(r"\d+", written)
    if digits:
        return str(digits[0].lstrip("0"))
    return _ROMAN.get(written, written)
