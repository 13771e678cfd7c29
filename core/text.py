"""Comparing text as people read it, whatever keyboard it was typed on."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache

from django.utils.translation import gettext as _

# Arabic, Persian and Kurdish keyboards give different code points for letters that look the same.
_SAME_LETTER = str.maketrans("يىكهةھأإآ−", "ییکەەەااا-")
_ARABIC_MARKS = re.compile("[\u0640\u064b-\u065f\u0670]")
_GAP = re.compile(r"(?<=\d)(?P<between_digits>[ -]+)(?=\d)|[ -]+")
_MAX_NAME_LENGTH = 200  # No stored name is longer, and comparing long text is slow.


def _plain(character: str) -> str:
    category = unicodedata.category(character)
    if category == "Nd":
        return str(int(character))
    return {"Pd": "-", "Cf": ""}.get(category, character)


def fold(text: str) -> str:
    """Return text in the form in which it is compared: one case, one kind of space, dash and digit."""
    if not text.isascii():
        text = _ARABIC_MARKS.sub("", unicodedata.normalize("NFKC", text).translate(_SAME_LETTER))
        text = "".join(map(_plain, text))
    return " ".join(text.casefold().split())


@lru_cache(maxsize=50_000)
def name_key(name: str) -> str:
    """Return a key shared by names that differ only in case, spacing or dashes. 1-12 and 11-2 stay apart."""
    return _GAP.sub(lambda gap: "-" if gap["between_digits"] else "", fold(name))


def closest(name: str, names: Iterable[str]) -> str | None:
    """Return the name that was probably meant: for a suggestion, never for a match."""
    by_key = {name_key(known): known for known in names}
    matches = get_close_matches(name_key(name[:_MAX_NAME_LENGTH]), by_key, n=1, cutoff=0.75)
    return by_key[matches[0]] if matches else None


def quoted(value: object) -> str:
    """Quote anything that a user gave, short and printable enough for a message."""
    text = value if isinstance(value, str) and value.isprintable() else ascii(value)
    return f"“{text[:60]}…”" if len(text) > 60 else f"“{text}”"


def did_you_mean(name: str, names: Iterable[str]) -> str:
    """Return a sentence that suggests the nearest name, with a leading space, or "" if none is near."""
    meant = closest(name, names)
    return " " + _("Did you mean “%s”?") % meant if meant else ""
