"""What the words of a spreadsheet mean, in every language that has a file in `vocabularies`.

A file's tables are categories, such as header or kind. Each key is a meaning, and its value lists words
and phrases. `word*` takes any ending. Case, accents and punctuation don't matter.
"""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path

from core.sheets.cells import Cell, show
from core.text import fold

Words = tuple[str, ...]
_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_PLAIN_LETTERS = str.maketrans({"ı": "i", "œ": "oe", "ł": "l"})
_STEM = 4  # The fewest letters before a *.


@lru_cache(maxsize=20_000)
def words_of(text: str) -> Words:
    """Bare words: "unavailabilityStart" has two, and an Arabic one loses its article and its gender."""
    text = fold(_HUMP.sub(" ", text[:300]))
    if text.isascii():
        return tuple(_WORD.findall(text))
    letters = unicodedata.normalize("NFKD", text.translate(_PLAIN_LETTERS))
    found = _WORD.findall("".join(letter for letter in letters if not unicodedata.combining(letter)))
    found = [word.removeprefix("ال") if len(word) > 3 else word for word in found]
    return tuple(word.removesuffix("ە") if len(word) > 4 else word for word in found)


@cache
def _files() -> dict[str, dict[str, dict[str, str]]]:
    paths = sorted((Path(__file__).parent / "vocabularies").glob("*.toml"))
    return {path.stem: tomllib.loads(path.read_text("utf-8")) for path in paths}


def listed(category: str, language: str = "") -> Iterator[tuple[str, str]]:
    """Each meaning with each of its phrases, as they are written."""
    for name, tables in _files().items():
        for meaning, phrases in tables.get(category, {}).items() if language in ("", name) else ():
            yield from ((meaning, phrase.strip()) for phrase in phrases.split(",") if phrase.strip())


@cache
def _index(category: str, language: str) -> dict[str, list[tuple[Words, str]]]:
    """Phrases and their meanings, by the beginning of the first word."""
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


def _longest(category: str, words: Sequence[str], language: str = "") -> tuple[int, frozenset[str]]:
    """The length and the meanings of the longest phrase with which the words begin."""
    fits = [
        ((len(pattern), len("".join(pattern).replace("*", ""))), meaning)
        for pattern, meaning in _index(category, language).get(words[0][:_STEM], ())
        if len(pattern) <= len(words)
        and all(
            word.startswith(part[:-1]) if part[-1] == "*" else word == part
            for part, word in zip(pattern, words, strict=False)
        )
    ]
    best = max((size for size, _meaning in fits), default=(1, 0))
    return best[0], frozenset(meaning for size, meaning in fits if size == best)


@lru_cache(maxsize=20_000)
def phrases_in(category: str, text: str) -> tuple[tuple[Words, frozenset[str]], ...]:
    """The text from left to right, with what each phrase means. An unknown word means nothing."""
    words, found = words_of(text), []
    while words:
        length, meanings = _longest(category, words)
        found.append((words[:length], meanings))
        words = words[length:]
    return tuple(found)


def meanings_in(category: str, cell: Cell) -> frozenset[str]:
    """Those of all the phrases that the cell holds."""
    return frozenset().union(*(meanings for _words, meanings in phrases_in(category, show(cell))))


def meanings_of(category: str, cell: Cell) -> frozenset[str]:
    """Those of the cell as a whole."""
    text = show(cell)
    words = words_of(text)
    if not words or words[0][:_STEM] not in _index(category, ""):  # As with most ids and remarks.
        return frozenset()
    phrases = phrases_in(category, text)
    return phrases[0][1] if len(phrases) == 1 else frozenset()


def is_mark(mark: str, cell: Cell) -> bool:
    return isinstance(cell, str) and mark in meanings_of("mark", cell)


def _unglued(word: str) -> list[frozenset[str]]:
    """The parts of a header such as STARTDATE or Ausfallbeginn."""
    for cut in range(len(word) - 2, 1, -1):
        head, tail = meanings_of("header", word[:cut]), meanings_of("header", word[cut:])
        if head and tail and len(word) > 5 and (len(word) - cut > 2 or word[cut:] in ("id", "no", "nr")):
            return [head, tail]
    endings = (meanings_of("header", word[cut:]) for cut in range(3, len(word) - 3 - (len(word) < 10)))
    return [next(filter(None, endings), frozenset())]


def is_label(title: str) -> bool:
    """Such as A or F3, which only counts columns, though "a" is a word too."""
    return bool(re.fullmatch(r"[A-Za-z]\d*", title))


def units_in(title: str) -> frozenset[str]:
    return frozenset() if is_label(title) else meanings_in("unit", title)


@lru_cache(maxsize=5000)
def header_parts(title: str) -> tuple[tuple[Words, frozenset[str]], ...]:
    """As `phrases_in`, with words that are written as one taken apart."""
    parts = []
    for words, meanings in () if is_label(title) else phrases_in("header", title):
        glued = _unglued(words[0]) if len(words) == 1 and len(words[0]) < 40 and not meanings else []
        parts += [(words, each) for each in (glued if len(glued) > 1 else [meanings or next(iter(glued))])]
    return tuple(parts)


def concepts(title: str) -> frozenset[str]:
    return frozenset().union(*(meanings for _words, meanings in header_parts(title)))


def count_known(language: str, text: str) -> int:
    """How many of the text's words are of that language, and not English too."""
    words = {word for row in text.splitlines() for word in words_of(row) if len(word) > 2}
    return sum(
        any(_longest(category, [word], language)[1] for category in ("header", "kind", "cause"))
        and not any(_longest(category, [word], "en")[1] for category in ("header", "kind", "cause"))
        for word in words
    )
