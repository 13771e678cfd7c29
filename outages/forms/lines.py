"""Choosing lines by typing part of a name. It works without the script too, if the text fits one line."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from networks.models import Line
from networks.names import LineNames

MOST_LINES = 200
_NAMED_IN_A_REFUSAL = 5


def whole_numbers(texts: Iterable[str]) -> list[int]:
    """The numbers of those texts that can be ids, each once and in their order."""
    return list(dict.fromkeys(int(text) for text in texts if text.isdecimal() and len(text) < 19))


@dataclass(frozen=True)
class Choice:
    ids: list[int]
    text: str = ""

    @cached_property
    def lines(self) -> list[Line]:
        found = Line.objects.in_bulk(self.ids)
        return [found[pk] for pk in self.ids if pk in found]


class LinesInput(forms.TextInput):
    """Drawn by outages/parts/lines.html."""

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Choice:
        return Choice(whole_numbers(data.getlist(name)), data.get(f"{name}_text", "").strip())


class LinesField(forms.Field):
    widget = LinesInput

    def __init__(self, *, several: bool, **options: Any) -> None:
        """Cleans to a list of lines if `several`, and otherwise to one line."""
        self.several = several
        super().__init__(**options)

    def prepare_value(self, value: Choice | Line | None) -> Choice:
        return Choice([value.pk]) if isinstance(value, Line) else value or Choice([])

    def clean(self, value: Choice) -> Line | list[Line]:
        ids = list(value.ids)
        if value.text:
            typed_id = _only_match(value.text)
            if typed_id not in ids:
                ids.append(typed_id)
        if not ids:
            raise ValidationError(_("Choose a line: type any part of its name."))
        if len(ids) > MOST_LINES:
            raise ValidationError(_("One entry takes %d lines at most.") % MOST_LINES)
        lines = Choice(ids).lines
        if len(lines) < len(ids):
            raise ValidationError(_("A chosen line is no longer in the register. Choose again."))
        return lines if self.several else lines[-1]


def _only_match(text: str) -> int:
    """The id of the one line that the text fits. If it fits none or several, the error says which."""
    names = LineNames()
    found = names.search(text)
    if len(found) == 1:
        return found[0]
    if not found or names.find(text):
        return names.require(text)
    shown = [names.name_of(pk) for pk in found[:_NAMED_IN_A_REFUSAL]]
    raise ValidationError(
        _("“%(text)s” fits %(count)d lines, such as %(names)s. Choose one.")
        % {"text": text, "count": len(found), "names": "; ".join(shown)}
    )
