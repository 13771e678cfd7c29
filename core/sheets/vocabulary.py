"""What the words of a spreadsheet mean, in every language that has a file in `vocabularies`.

A file's tables are categories, such as header or kind. Each key is a meaning, and its value lists words
and phrases. `word*` takes any ending. Case, accents and punctuation don't matter.
"""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import filterfalse
from pathlib import Path

from core.sheets.cells import Cell, show
from core.text import fold

Words = tuple[str, ...]
_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_PLAIN_LETTERS = str.maketrans({"ı": "i", "œ": "oe", "ł": "l"})
_STEM = 4  # The fewest letters before a *.
_MAX_TEXT_LENGTH = 300  # What a header or a keyword means is plain from its beginning.
_MAX_GLUED_LENGTH = 39  # A longer word is a code, and not two words written as one.
_ARABIC_ARTICLE = "ال"
_ARABIC_FEMININE_ENDING = "ە"  # As `fold` spells it.

Meanings = frozenset[str]
Phrase = tuple[Words, Meanings]


@lru_cache(maxsize=20_000)
def words_of(text: str) -> Words:
    """Split text into bare words: "unavailabilityStart" has two. Accents and Arabic affixes are dropped."""
    text = fold(_HUMP.sub(" ", text[:_MAX_TEXT_LENGTH]))
    if text.isascii():
        return tuple(_WORD.findall(text))
    letters = unicodedata.normalize("NFKD", text.translate(_PLAIN_LETTERS))
    unaccented = "".join(filterfalse(unicodedata.combining, letters))
    words = []
    for word in _WORD.findall(unaccented):
        if len(word) > 3:
            word = word.removeprefix(_ARABIC_ARTICLE)
        if len(word) > 4:
            word = word.removesuffix(_ARABIC_FEMININE_ENDING)
        words.append(word)
    return tuple(words)


@cache
def _files() -> dict[str, dict[str, dict[str, str]]]:
    """Load the vocabularies: phrases by language, category and meaning."""
    paths = sorted((Path(__file__).parent / "vocabularies").glob("*.toml"))
    return {path.stem: tomllib.loads(path.read_text("utf-8")) for path in paths}


def listed(category: str, language: str = "") -> Iterator[tuple[str, str]]:
    """Yield each meaning of a category with each of its phrases, as they are written."""
    for name, tables in _files().items():
        if language and name != language:
            continue
        for meaning, phrases in tables.get(category, {}).items():
            for phrase in phrases.split(","):
                if phrase.strip():
                    yield meaning, phrase.strip()


@cache
def _index(category: str, language: str) -> dict[str, list[tuple[Words, str]]]:
    """Index a category's phrases and their meanings by the beginning of the first word."""
    index: dict[str, list[tuple[Words, str]]] = {}
    for meaning, phrase in listed(category, language):
        pattern: list[str] = []
        for part in phrase.split():
            pattern += words_of(part)
            if pattern and part.endswith("*"):
                pattern[-1] += "*"
        if pattern:
            index.setdefault(pattern[0][:_STEM], []).append((tuple(pattern), meaning))
    return index


def _begin_with(words: Sequence[str], pattern: Words) -> bool:
    if len(pattern) > len(words):
        return False
    for part, word in zip(pattern, words, strict=False):
        if word != part and not (part[-1] == "*" and word.startswith(part[:-1])):
            return False
    return True


def _longest_phrase(category: str, words: Sequence[str], language: str = "") -> tuple[int, Meanings]:
    """Find the longest phrase with which the words begin. Return its number of words and its meanings."""
    best_size = (1, 0)  # Words, then letters.
    meanings: set[str] = set()
    for pattern, meaning in _index(category, language).get(words[0][:_STEM], ()):
        if not _begin_with(words, pattern):
            continue
        size = (len(pattern), len("".join(pattern).replace("*", "")))
        if size > best_size:
            best_size = size
            meanings.clear()
        if size == best_size:
            meanings.add(meaning)
    return best_size[0], frozenset(meanings)


@lru_cache(maxsize=20_000)
def phrases_in(category: str, text: str) -> tuple[Phrase, ...]:
    """Split text into phrases from left to right, each with its meanings. An unknown word has none."""
    words = words_of(text)
    phrases = []
    while words:
        length, meanings = _longest_phrase(category, words)
        phrases.append((words[:length], meanings))
        words = words[length:]
    return tuple(phrases)


def _all_meanings(phrases: Sequence[Phrase]) -> Meanings:
    found: Meanings = frozenset()
    for _words, meanings in phrases:
        found |= meanings
    return found


def meanings_in(category: str, cell: Cell) -> Meanings:
    """Return the meanings of all the phrases that a cell holds."""
    return _all_meanings(phrases_in(category, show(cell)))


def meanings_of(category: str, cell: Cell) -> Meanings:
    """Return the meanings of a cell that is one known phrase and nothing else."""
    text = show(cell)
    words = words_of(text)
    if not words or words[0][:_STEM] not in _index(category, ""):  # As with most ids and remarks.
        return frozenset()
    phrases = phrases_in(category, text)
    if len(phrases) > 1:
        return frozenset()
    return phrases[0][1]


def is_mark(mark: str, cell: Cell) -> bool:
    """Say whether a cell is a word for a mark such as "total" or "still_out"."""
    return isinstance(cell, str) and mark in meanings_of("mark", cell)


def _unglued(word: str) -> list[Meanings]:
    """Return the meanings of the two parts of a header such as STARTDATE, or else of its ending alone."""
    if len(word) > _MAX_GLUED_LENGTH:
        return [frozenset()]
    for cut in range(len(word) - 2, 1, -1):
        head, tail = word[:cut], word[cut:]
        # Two letters make a known word by chance too easily.
        is_long_enough = len(word) > 5 and (len(tail) > 2 or tail in ("id", "no", "nr"))
        if is_long_enough and meanings_of("header", head) and meanings_of("header", tail):
            return [meanings_of("header", head), meanings_of("header", tail)]
    shortest_ending = 5 if len(word) < 10 else 4
    for cut in range(3, len(word) - shortest_ending + 1):
        meanings = meanings_of("header", word[cut:])
        if meanings:
            return [meanings]
    return [frozenset()]


def is_label(title: str) -> bool:
    """Say whether a header only counts columns, as A and F3 do, though "a" is a word too."""
    return bool(re.fullmatch(r"[A-Za-z]\d*", title))


def units_in(title: str) -> Meanings:
    """Return the units that a header names."""
    if is_label(title):
        return frozenset()
    return meanings_in("unit", title)


@lru_cache(maxsize=5000)
def header_parts(title: str) -> tuple[Phrase, ...]:
    """Split a header into phrases, and take apart words that are written as one."""
    if is_label(title):
        return ()
    parts = []
    for words, meanings in phrases_in("header", title):
        if meanings:
            parts.append((words, meanings))
            continue
        for meanings_of_part in _unglued(words[0]):
            parts.append((words, meanings_of_part))
    return tuple(parts)


def concepts(title: str) -> Meanings:
    """Return all that a header speaks of, such as "start" and "date"."""
    return _all_meanings(header_parts(title))


def _is_known(word: str, language: str) -> bool:
    for category in ("header", "kind", "cause"):
        _length, meanings = _longest_phrase(category, [word], language)
        if meanings:
            return True
    return False


def count_known(language: str, text: str) -> int:
    """Count the different words of a text that are of a language, and not English too."""
    words: set[str] = set()
    for line in text.splitlines():
        words.update(words_of(line))
    return sum(len(word) > 2 and _is_known(word, language) and not _is_known(word, "en") for word in words)
