"""Which encoding a text file has.

Statistical detectors misread short files, so a code page is accepted only on evidence: it spells words
that are already known, or every code page that gives word-like text gives the same text.
"""

import codecs
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path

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
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WORD_BYTES = re.compile(rb"[\x40-\x7b\x7d-\xff]+")
_LETTERS = re.compile(r"[^\W\d_]+")
_PUNCTUATION = "\xa0\xad–—‘’‚“”„«»…°·×€"


def _is_wordlike(text: str) -> bool:
    for pair in pairwise(text):
        if "".join(pair).isascii() or any(mark in _PUNCTUATION for mark in pair):
            continue
        if all(letter.isalpha() or unicodedata.category(letter) == "Mn" for letter in pair):
            scripts = {unicodedata.name(letter, "?").split()[0] for letter in pair}
            if (len(scripts) > 1 and "LATIN" in scripts) or (pair[0].islower() and pair[1].isupper()):
                return False
        elif not any(unicodedata.category(mark) == "Mn" or mark in "²³،؛؟，。、" for mark in pair):
            return False
    return not re.search("[\x80-\x9f]|[À-ž]{4}", text)


def _page_of_language(head: bytes, pages: Iterable[str]) -> str:
    """The page in which the first rows hold most words of a language that is written in it."""
    hits = dict.fromkeys(["", *pages], 0)
    for language, page in _PAGE_OF_LANGUAGE.items():
        if page in hits:
            hits[page] = max(hits[page], vocabulary.count_known(language, head.decode(page, "replace")))
    best, second = [*sorted(hits, key=hits.__getitem__, reverse=True), ""][:2]
    return best if hits[best] >= hits[second] + 2 else ""


def _refuse(decision: Decision) -> None:
    raise ValidationError("\n".join(described(decision)), code="encoding")


def _code_page(
    words: set[bytes], known: Iterable[str], head: bytes, decide: Callable[[Decision], None]
) -> str:
    readings = {}
    for page in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings[page] = b" ".join(sorted(words)).decode(page)
    signs = re.findall("[^\x00-\x7f]+", readings.get("cp1252", ""))
    if signs and all(len(sign) == 1 and sign in _PUNCTUATION + "±§" for sign in signs):
        return "cp1252"  # The Windows code pages agree on these.
    known_words = {word for name in known for word in _LETTERS.findall(fold(name)) if not word.isascii()}
    hits = {
        page: len(known_words.intersection(_LETTERS.findall(fold(text[:100_000])))) if known_words else 0
        for page, text in readings.items()
    }
    best = [page for page in readings if hits[page] == max(hits.values())]
    likely = [page for page in best if all(map(_is_wordlike, readings[page].split(" ", 2000)[:2000]))]
    pages = likely or best
    if len({readings[page] for page in pages}) == 1 and (hits[pages[0]] or "cp1252" in likely):
        return pages[0]
    if not pages:
        raise ValidationError(
            _("The file is in no known code page. Name it with --encoding."), code="encoding"
        )
    if spoken := _page_of_language(head, readings):
        pages = [spoken, *(page for page in pages if page != spoken)]
    elif len(likely) == 1:
        pages = [*likely, *(page for page in best if page not in likely)]
    spellings = [readings[page].split(" ") for page in pages]
    telling = next((each for each in zip(*spellings, strict=False) if len(set(each)) > 1), None)
    examples = zip(pages, telling or [each[0] for each in spellings], strict=True)
    choices = [Choice(f"{page}: “{word[:30]}”", {"encoding": page}) for page, word in islice(examples, 6)]
    if spoken or len(likely) == 1:
        text = _("The code page is %s.") % pages[0]
        evidence = _("It spells words of a language that uses it.") if spoken else _("No other gives words.")
        decide(Decision("encoding", "file", State.PROPOSED, text, choices, evidence))
    else:
        decide(
            Decision(
                "encoding", "file", State.OPEN, _("The file is not UTF-8. Which is its code page?"), choices
            )
        )
    return pages[0]


def detect_encoding(
    path: Path, stated: str, known: Iterable[str], decide: Callable[[Decision], None] = _refuse
) -> str:
    """A byte-order mark outranks `stated`. `known` are names that the file is likely to hold."""
    with path.open("rb") as file:
        head = file.read(4096)
        if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
            return marked
        if stated:
            try:
                "a".encode(stated)
            except (LookupError, ValueError):
                message = _("“%s” is not an encoding. Examples for --encoding: utf-8, cp1252, cp1256.")
                raise ValidationError(message % stated, code="encoding") from None
            return stated
        even, odd = head[::2].count(0), head[1::2].count(0)
        if abs(even - odd) > max(len(head) / 10, 3):
            return "utf-16-be" if even > odd else "utf-16-le"
        file.seek(0)
        words: set[bytes] = set()
        for line in file:
            if not line.isascii():
                words.update(word for word in _WORD_BYTES.findall(line) if not word.isascii())
    text = b" ".join(words).decode("utf-8", "replace")
    broken = [word for word in text.split(" ") if "\ufffd" in word]
    if not broken:
        return "utf-8"
    if len(broken) * 2 <= len(words):
        message = _("The file mixes UTF-8 with another encoding, as in “%s”. Retype that, or use --encoding.")
        raise ValidationError(message % min(broken)[:30], code="encoding")
    return _code_page(words, known, head, decide)
