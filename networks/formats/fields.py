"""Checks on the single values of a model. Errors are collected, so that one message can list them all."""

import math
import unicodedata
from collections.abc import Collection
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.text import did_you_mean, quoted

MAX_NAME_LENGTH = 200
MAX_NUMBER = 1e12
MOST_NAMED = 10
_MAX_ERRORS = 20


def is_text(value: str) -> bool:
    """Whether every database and export can hold this text."""
    return value.isprintable() or not any(
        unicodedata.category(letter) in ("Cc", "Cs") and letter not in "\t\r\n" for letter in value
    )


def abridged(names: list[str]) -> str:
    """The first few names, to end a sentence with."""
    if len(names) > MOST_NAMED:
        return ", ".join(names[:MOST_NAMED]) + "…"
    return ", ".join(names) + "."


class Checker:
    """Each method returns the value in its standard form, or notes an error and returns a stand-in."""

    def __init__(self) -> None:
        self.errors: list[str] = []

    def error(self, where: str, what: str) -> None:
        self.errors.append(f"{where}: {what}")
        if len(self.errors) == _MAX_ERRORS:
            self.errors.append(_("The check stopped after %d errors.") % _MAX_ERRORS)
            self.refuse_if_invalid()

    def refuse_if_invalid(self) -> None:
        if self.errors:
            raise ValidationError(list(self.errors))

    def name(self, where: str, key: str, value: object) -> str:
        """A whole number is a name too: buses and branches are often numbered."""
        if isinstance(value, int) and not isinstance(value, bool) and abs(value) < 10**30:
            return str(value)
        if isinstance(value, str) and is_text(value) and 0 < len(value.strip()) <= MAX_NAME_LENGTH:
            return unicodedata.normalize("NFC", " ".join(value.split()))
        message = _("%(key)s must be a name of 1 to %(most)d characters, not %(value)s.")
        self.error(where, message % {"key": key, "most": MAX_NAME_LENGTH, "value": quoted(value)})
        return ""

    def names(self, where: str, key: str, value: object) -> list[str]:
        return list(dict.fromkeys(self.name(where, key, item) for item in self.items(where, key, value)))

    def number(
        self, where: str, key: str, value: object, most: float = MAX_NUMBER, least: float = 0
    ) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
            message = _("%(key)s must be a number, not %(value)s.")
        elif least <= value <= most:
            return value
        elif value < least == 0 and most == MAX_NUMBER:
            message = _("%(key)s can't be negative, but is %(value)s.")
        else:
            message = _("%(key)s must be from %(least)g to %(most)g, but is %(value)s.")
        self.error(where, message % {"key": key, "value": quoted(value), "least": least, "most": most})
        return math.nan

    def flag(self, where: str, key: str, value: object) -> bool:
        if isinstance(value, bool):
            return value
        self.error(where, _("%s must be true or false.") % key)
        return False

    def items(self, where: str, key: str, value: object) -> list[Any]:
        if isinstance(value, list):
            return value
        self.error(where, _("%s must be a list in square brackets.") % key)
        return []

    def mapping(self, where: str, value: object, keys: Collection[str] | None = None) -> dict[str, Any]:
        """Without its nulls. A key that is not among `keys` is refused: a misspelt rate would never fail."""
        if not isinstance(value, dict):
            self.error(where, _("this must be an object in curly brackets."))
            return {}
        kept = {}
        for key, item in value.items():
            name = self.name(where, _("a key"), key)
            if keys is not None and name not in keys:
                self.error(where, _("%s is not a known field.") % quoted(name) + did_you_mean(name, keys))
            elif name in kept:
                self.error(where, _("%s is given twice.") % quoted(name))
            elif item is not None:
                kept[name] = item
        return kept

    def known(self, where: str, name: str, among: Collection[str], message: str) -> None:
        if name and name not in among:
            self.error(where, message % quoted(name) + did_you_mean(name, among))
