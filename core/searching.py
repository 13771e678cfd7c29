"""What a search box takes for the same text. It is looser than `core.text.name_key`, which says what is the
same record: "Sud" finds "Süd", and yet the two may be different lines.
"""

import re
import unicodedata
from collections import defaultdict
from functools import cache, lru_cache
from typing import Any

from django.db.models import Func, IntegerField, Q
from django.db.models.functions import Length
from django.db.models.lookups import LessThan

from core.text import fold

# Accents, and the points and vowel signs of Hebrew and Arabic
_MARK = "[\u0300-\u036f\u0591-\u05bd\u05c1\u05c2\u064b-\u065f\u06d6-\u06ed]"
# Letters whose stroke or dot Unicode does not take for an accent
_BARE = str.maketrans("øłđðħŧıəٱٲٳےێۍېۆۇۈۉۋڕڵڪہ", "olddhtieاااییییووووورلکە")
_LIGATURES = {"ae": "æ", "oe": "œ"}
_LETTERS = [*range(0xC0, 0x700), *range(0x1E00, 0x2000)]


@lru_cache(maxsize=50_000)
def search_key(text: str) -> str:
    """Return text as `fold` does, but without accents and with one form of each Arabic letter."""
    if text.isascii():
        return fold(text)
    bare = re.sub(_MARK, "", unicodedata.normalize("NFD", fold(text)))
    for letters, ligature in _LIGATURES.items():
        bare = bare.replace(ligature, letters)
    return fold(bare).translate(_BARE)


def holding(column: str, text: str) -> Q:
    """Make a filter for rows whose column contains a text. The column is stored as `fold` gives it."""
    parts = []
    for letters in re.findall("|".join([*_LIGATURES, "."]), search_key(text)):
        apart = "".join(f"[{re.escape(each)}{_variants().get(each, '')}]{_MARK}*" for each in letters)
        parts.append(f"(?:{apart}|{_LIGATURES[letters]})" if letters in _LIGATURES else apart)
    # A pattern takes eight times as long as a plain search, which is enough for text in ASCII.
    beyond_ascii = Q(LessThan(Length(column), _Bytes(column)), (f"{column}__regex", "".join(parts)))
    return Q((f"{column}__contains", search_key(text))) | beyond_ascii


class _Bytes(Func):
    function, output_field = "OCTET_LENGTH", IntegerField()

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        return self.as_sql(compiler, connection, template="LENGTH(CAST(%(expressions)s AS blob))", **context)


@cache
def _variants() -> dict[str, str]:
    """Map each bare letter to the accented ones that a search takes for it."""
    variants: dict[str, str] = defaultdict(str)
    for letter in filter(str.isalpha, map(chr, _LETTERS)):
        if fold(letter) == letter != search_key(letter):
            variants[search_key(letter)] += letter
    return dict(variants)
