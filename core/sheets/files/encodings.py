"""Which encoding a text file has.

Statistical detectors misread short files, so a code page is accepted only on evidence: it spells words
that are already known, or every code page that gives word-like text gives the same text.
"""

import codecs
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import IO

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.decisions.choices import Choice, Decision, State, described
from core.text import fold

CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1256", "cp1254", "cp1253", "cp1255", "cp1257", "cp874"),
    *("gbk", "cp932", "cp949", "cp950"),
)
_PAGE_OF_LANGUAGE = {
    **dict.fromkeys(["es", "pt", "fr", "de", "it", "nl"], "cp1252"),
    "pl": "cp1250",
    "ru": "cp1251",
    "ar": "cp1256",
    "ckb": "cp1256",
    "tr": "cp1254",
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WORD_BYTES = re.compile(rb"[\x40-\x7b\x7d-\xff]+")
_LETTERS = re.compile(r"[^\W\d_]+")
_PUNCTUATION = "\xa0\xad–—‘’‚“”„«»…°·×€•™®©"
_SIGNS_WITHIN_WORDS = "²³،؛؟，。、"
_LEAD_IN_KNOWN_WORDS = 2  # One word of a language may be spelt by chance.
# So much of a file's text is enough to judge a code page by.
_WORDS_JUDGED = 2000
_CHARACTERS_JUDGED = 100_000

Readings = dict[str, str]  # By code page: the file's words that are not ASCII, with spaces between.


def _is_accent(character: str) -> bool:
    return unicodedata.category(character) == "Mn"


def _can_follow(first: str, second: str) -> bool:
    """Say whether two characters can stand side by side in a real word."""
    if (first + second).isascii() or first in _PUNCTUATION or second in _PUNCTUATION:
        return True
    pair = (first, second)
    if not all(each.isalpha() or _is_accent(each) for each in pair):
        return any(_is_accent(each) or each in _SIGNS_WITHIN_WORDS for each in pair)
    scripts = {unicodedata.name(each, "?").split()[0] for each in pair}
    mixes_scripts = len(scripts) > 1 and "LATIN" in scripts
    return not mixes_scripts and not (first.islower() and second.isupper())


def _is_wordlike(word: str) -> bool:
    """Say whether text could be a word. A wrong code page gives control codes and runs of accents."""
    if re.search("[\x80-\x9f]|[À-ž]{4}", word):
        return False
    return all(_can_follow(first, second) for first, second in pairwise(word))


def _gives_words(reading: str) -> bool:
    return all(map(_is_wordlike, reading.split(" ", _WORDS_JUDGED)[:_WORDS_JUDGED]))


def _has_only_punctuation(readings: Readings) -> bool:
    """Say whether all that is not ASCII is single signs, on which the Windows code pages agree."""
    signs = re.findall("[^\x00-\x7f]+", readings.get("cp1252", ""))
    return bool(signs) and all(len(sign) == 1 and sign in _PUNCTUATION + "±§" for sign in signs)


def _count_known_words(readings: Readings, known_names: Iterable[str]) -> dict[str, int]:
    """Count, for each code page, how many words of the known names it spells."""
    known_words: set[str] = set()
    for name in known_names:
        known_words.update(word for word in _LETTERS.findall(fold(name)) if not word.isascii())
    counts = dict.fromkeys(readings, 0)
    if known_words:
        for page, text in readings.items():
            counts[page] = len(known_words.intersection(_LETTERS.findall(fold(text[:_CHARACTERS_JUDGED]))))
    return counts


def _page_of_language(head: bytes, pages: Iterable[str]) -> str:
    """Return the code page in which the first rows have clearly most words of its languages, or ""."""
    counts = dict.fromkeys(["", *pages], 0)
    for language, page in _PAGE_OF_LANGUAGE.items():
        if page in counts:
            counts[page] = max(counts[page], vocabulary.count_known(language, head.decode(page, "replace")))
    best, second = sorted(counts, key=counts.__getitem__, reverse=True)[:2]
    return best if counts[best] >= counts[second] + _LEAD_IN_KNOWN_WORDS else ""


def _choices(pages: list[str], readings: Readings) -> list[Choice]:
    """Offer the first few code pages, each with its spelling of a word on which they differ."""
    spellings_by_word = list(zip(*(readings[page].split(" ") for page in pages), strict=False))
    examples = next((each for each in spellings_by_word if len(set(each)) > 1), spellings_by_word[0])
    choices = []
    for page, word in zip(pages[:6], examples, strict=False):
        choices.append(Choice(f"{page}: “{word[:30]}”", {"encoding": page}))
    return choices


def _refuse(decision: Decision) -> None:
    raise ValidationError("\n".join(described(decision)), code="encoding")


def _code_page(
    words: set[bytes], known: Iterable[str], head: bytes, decide: Callable[[Decision], None]
) -> str:
    """Choose the code page of a file that is not UTF-8. Unless that is certain, propose it or ask."""
    readings = {}
    for page in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings[page] = b" ".join(sorted(words)).decode(page)
    if not readings:
        raise ValidationError(
            _("The file is in no known code page. Name it with --encoding."), code="encoding"
        )
    if _has_only_punctuation(readings):
        return "cp1252"

    known_words = _count_known_words(readings, known)
    most_known = max(known_words.values())
    best_pages = [page for page in readings if known_words[page] == most_known]
    wordlike_pages = [page for page in best_pages if _gives_words(readings[page])]
    pages = wordlike_pages or best_pages
    all_agree = len(set(map(readings.get, pages))) == 1
    if all_agree and (most_known or len(pages) > 1 or "cp1252" in wordlike_pages):
        return pages[0]

    proposed = _page_of_language(head, readings)
    evidence = _("It spells words of a language that uses it.")
    if not proposed and len(wordlike_pages) == 1:
        proposed, pages = wordlike_pages[0], best_pages
        evidence = _("No other gives words.")
    if not proposed:
        question = _("The file is not UTF-8. Which is its code page?")
        decide(Decision("encoding", "file", State.OPEN, question, _choices(pages, readings)))
        return pages[0]
    choices = _choices(list(dict.fromkeys([proposed, *pages])), readings)
    decide(
        Decision("encoding", "file", State.PROPOSED, _("The code page is %s.") % proposed, choices, evidence)
    )
    return proposed


def _checked_name(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        message = _("“%s” is not an encoding. Examples for --encoding: utf-8, cp1252, cp1256.")
        raise ValidationError(message % encoding, code="encoding") from None
    return encoding


def _unmarked_utf16(head: bytes) -> str:
    """Recognise UTF-16 by its zero bytes: digits and separators have one, always on the same side."""
    even_zeros, odd_zeros = head[::2].count(0), head[1::2].count(0)
    if abs(even_zeros - odd_zeros) <= max(len(head) / 10, 3):  # A few are only stray NULs.
        return ""
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


def _words_beyond_ascii(file: IO[bytes]) -> set[bytes]:
    words: set[bytes] = set()
    for line in file:
        if not line.isascii():
            words.update(word for word in _WORD_BYTES.findall(line) if not word.isascii())
    return words


def detect_encoding(
    path: Path, stated: str, known: Iterable[str], decide: Callable[[Decision], None] = _refuse
) -> str:
    """Return a text file's encoding. A byte-order mark outranks the one that the user `stated`.

    `known` are names that the file is likely to hold.
    """
    with path.open("rb") as file:
        head = file.read(4096)
        for mark, encoding in _BYTE_ORDER_MARKS.items():
            if head.startswith(mark):
                return encoding
        if stated:
            return _checked_name(stated)
        utf16 = _unmarked_utf16(head)
        if utf16:
            return utf16
        file.seek(0)
        words = _words_beyond_ascii(file)
    as_utf8 = b" ".join(words).decode("utf-8", "replace")
    broken = [word for word in as_utf8.split(" ") if "\ufffd" in word]
    if not broken:
        return "utf-8"
    if len(broken) * 2 <= len(words):
        message = _("The file mixes UTF-8 with another encoding, as in “%s”. Retype that, or use --encoding.")
        raise ValidationError(message % min(broken)[:30], code="encoding")
    return _code_page(words, known, head, decide)
