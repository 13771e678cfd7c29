"""The names of months and weekdays, in many languages."""

import gettext
from functools import cache
from pathlib import Path

from django import conf
from django.utils import dates, translation

from core.sheets import vocabulary
from core.text import fold

CLOCK_WORDS = "h|hr|hrs|hs|hours|horas|uhr|uur|godz|saat|ч|час|lt"
# Words that may stand beside a date or a time without changing it.
FILLERS = frozenset(
    ["of", "at", "de", "del", "um", "kl", "klo", "st", "nd", "rd", "th", "er", "г", *CLOCK_WORDS.split("|")]
)
_ENGLISH = ("en",)
_LANGUAGES = ("en", "de", "fr", "es", "pt", "it", "nl", "tr", "ru", "ar", "ckb", "fa")
# The fewest letters to which a name is shortened.
_MONTH_LETTERS = 3
_WEEKDAY_LETTERS = 2


@cache
def _month_names(languages: tuple[str, ...]) -> list[tuple[int, str]]:
    """List months' numbers and names, from Django's translations and the vocabularies."""
    names = []
    if languages != _ENGLISH:
        for number, name in vocabulary.listed("month"):
            names.append((int(number), name))
    for language in languages:
        with translation.override(language):
            for month, lazy_name in [*dates.MONTHS.items(), *dates.MONTHS_ALT.items()]:
                names.append((month, str(lazy_name)))
    return names


@cache
def _full_names() -> frozenset[str]:
    names = {fold(name) for _number, name in _month_names(_LANGUAGES) if len(name) > _MONTH_LETTERS}
    return frozenset(names | {"mai", "май"})


@cache
def _calendar_words(languages: tuple[str, ...]) -> dict[str, int]:
    """Map weekdays to 0 and months to their numbers, with each abbreviation that fits only one month."""
    words = {}
    for language in languages:
        with translation.override(language):
            for lazy_name in dates.WEEKDAYS.values():
                weekday = fold(str(lazy_name))
                for length in range(_WEEKDAY_LETTERS, len(weekday) + 1):
                    words[weekday[:length]] = 0
    months_by_word: dict[str, set[int]] = {}
    for number, name in _month_names(languages):
        for length in range(min(_MONTH_LETTERS, len(name)), len(name) + 1):
            months_by_word.setdefault(fold(name)[:length], set()).add(number)
    for word, months in months_by_word.items():
        if len(months) == 1:
            words[word] = months.pop()
    return words


@cache
def _rarer_months() -> dict[str, int]:
    """Map months' full names to their numbers in every language that Django has, unless two disagree."""
    months_by_name: dict[str, set[int]] = {}
    with translation.override(None):
        english = {number: str(name) for number, name in dates.MONTHS.items()}
    for path in Path(conf.__file__).parent.glob("locale/*/LC_MESSAGES/django.mo"):
        with path.open("rb") as file:
            catalogue = gettext.GNUTranslations(file)
        for number, name in english.items():
            for translated in (catalogue.gettext(name), catalogue.pgettext("alt. month", name)):
                months_by_name.setdefault(fold(translated), set()).add(number)
    return {
        name: min(months)
        for name, months in months_by_name.items()
        if len(months) == 1 and len(name) > _MONTH_LETTERS
    }


def month_number(word: str) -> int | None:
    """Return 1 to 12 for a month's name, 0 for a word that may stand beside a date, and else None."""
    if word in FILLERS:
        return 0
    for languages in (_ENGLISH, _LANGUAGES):  # English wins, and the others are loaded only if needed.
        if word in _calendar_words(languages):
            return _calendar_words(languages)[word]
    return _rarer_months().get(word)


def is_full_or_english(word: str) -> bool:
    """Say whether a month's name is safe to take from a sentence. "set" and "out" begin months too."""
    return word in _full_names() or word in _calendar_words(_ENGLISH)
