"""Checks on the single values of a model. Faults are collected, so that one message can list them all."""

import math
import unicodedata
from collections.abc import Collection, Iterable
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.text import closest

MAX_NAME_LENGTH = 200
MAX_NUMBER = 1e12
_MAX_FAULTS = 20


def is_text(value: str) -> bool:
    """Whether every database and export can hold it."""
    return value.isprintable() or not any(
        unicodedata.category(letter) in ("Cc", "Cs") and letter not in "\t\r\n" for letter in value
    )


def shown(value: object) -> str:
    text = value if isinstance(value, str) and value.isprintable() else ascii(value)
    return f"“{text[:60]}…”" if len(text) > 60 else f"“{text}”"


def suggestion(name: str, known: Iterable[str]) -> str:
    meant = closest(name, known)
    return " " + _("Did you mean %s?") % shown(meant) if meant else ""


class Checker:
    """Each method returns the value in its standard form, or notes a fault and returns a stand-in."""

    def __init__(self) -> None:
        self.faults: list[str] = []

    def fault(self, where: str, what: str) -> None:
        self.faults.append(f"{where}: {what}")
        if len(self.faults) == _MAX_FAULTS:
            self.faults.append(_("The check stopped after %d faults.") % _MAX_FAULTS)
            self.refuse_if_faulty()

    def refuse_if_faulty(self) -> None:
        if self.faults:
            raise ValidationError(list(self.faults))

    def name(self, where: str, key: str, value: object) -> str:
        """A whole number is a name too: buses and branches are often numbered."""
        if isinstance(value, int) and not isinstance(value, bool) and abs(value) < 10**30:
            return str(value)
        if isinstance(value, str) and is_text(value) and 0 < len(value.strip()) <= MAX_NAME_LENGTH:
            return unicodedata.normalize("NFC", " ".join(value.split()))
        message = _("%(key)s must be a name of 1 to %(most)d characters, not %(value)s.")
        self.fault(where, message % {"key": key, "most": MAX_NAME_LENGTH, "value": shown(value)})
        return ""

    def names(self, where: str, key: str, value: object) -> list[str]:
        return list(dict.fromkeys(self.name(where, key, item) for item in self.items(where, key, value)))

    def number(self, where: str, key: str, value: object, most: float = MAX_NUMBER) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
            message = _("%(key)s must be a number, not %(value)s.")
        elif 0 <= value <= most:
            return value
        elif value < 0 and most == MAX_NUMBER:
            message = _("%(key)s can't be negative, but is %(value)s.")
        else:
            message = _("%(key)s must be from 0 to %(most)g, but is %(value)s.")
        self.fault(where, message % {"key": key, "value": shown(value), "most": most})
        return math.nan

    def items(self, where: str, key: str, value: object) -> list[Any]:
        if isinstance(value, list):
            return value
        self.fault(where, _("%s must be a list in square brackets.") % key)
        return []

    def mapping(self, where: str, value: object, keys: Collection[str] | None = None) -> dict[str, Any]:
        """Without its nulls. A key that is not among `keys` is refused: a misspelt rate would never fail."""
        if not isinstance(value, dict):
            self.fault(where, _("this must be an object in curly brackets."))
            return {}
        kept = {}
        for key, item in value.items():
            name = self.name(where, _("a key"), key)
            if keys is not None and name not in keys:
                self.fault(where, _("%s is not a known field.") % shown(name) + suggestion(name, keys))
            elif name in kept:
                self.fault(where, _("%s is given twice.") % shown(name))
            elif item is not None:
                kept[name] = item
        return kept

    def known(self, where: str, name: str, among: Collection[str], message: str) -> None:
        if name and name not in among:
            self.fault(where, message % shown(name) + suggestion(name, among))
