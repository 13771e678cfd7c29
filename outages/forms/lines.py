"""Choosing lines by typing part of a name. It works without the script too, if the text fits one line."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.periods import day_of, now
from networks.models import Line
from networks.names import LineNames
from outages.tees import name_of_sections, sections_in_service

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

    @property
    def chips(self) -> list[tuple[str, list[Line]]]:
        """Each chosen name with its lines. All sections of a teed circuit make one chip."""
        chips: dict[str, list[Line]] = {}
        for line in self.lines:
            name = line.name
            if line.part_of:
                sections = [each for each in self.lines if each.part_of == line.part_of]
                if name_of_sections(sections, day_of(now())) == line.part_of:
                    name = line.part_of
            chips.setdefault(name, []).append(line)
        return list(chips.items())


class LinesInput(forms.TextInput):
    """Drawn by outages/parts/lines.html."""

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Choice:
        return Choice(whole_numbers(data.getlist(name)), data.get(f"{name}_text", "").strip())


class LinesField(forms.Field):
    widget = LinesInput
    # Whether `clean` found several sections of a teed circuit chosen.
    has_circuit = False

    def __init__(self, *, several: bool, **options: Any) -> None:
        """Cleans to a list of lines if `several`, and otherwise to one line."""
        self.several = several
        super().__init__(**options)

    def prepare_value(self, value: Choice | Line | None) -> Choice:
        return Choice([value.pk]) if isinstance(value, Line) else value or Choice([])

    def clean(self, value: Choice) -> Line | list[Line]:
        ids = list(value.ids)
        if value.text:
            ids = list(dict.fromkeys([*ids, *_typed_ids(value.text)]))
        if not ids:
            raise ValidationError(_("Choose a line: type any part of its name."))
        if len(ids) > MOST_LINES:
            raise ValidationError(_("One entry takes %d lines at most.") % MOST_LINES)
        lines = Choice(ids).lines
        if len(lines) < len(ids):
            raise ValidationError(_("A chosen line is no longer in the register. Choose again."))
        circuit_name = lines[-1].part_of
        self.has_circuit = bool(circuit_name) and sum(line.part_of == circuit_name for line in lines) > 1
        return lines if self.several else lines[-1]

    def require_one_section(self, line: Line) -> None:
        """Refuse a whole teed circuit where a record of scheduled work moves to another line."""
        if self.has_circuit and not self.several:
            message = _("Choose one section of %s. Work on all of it is entered anew.")
            raise ValidationError({"line": message % line.part_of})


def _typed_ids(text: str) -> list[int]:
    """The id of the one line that the text fits, or those of the one teed circuit's sections."""
    names = LineNames()
    found = names.search(text)
    circuit_name = names.find_circuit(text)
    circuit_names = names.search_circuits(text)
    if circuit_name is None and len(circuit_names) == 1 and not names.find(text):
        other_lines = Line.objects.filter(pk__in=found).exclude(part_of=circuit_names[0])
        if not other_lines.exists():
            circuit_name = circuit_names[0]
    if circuit_name:
        sections = sections_in_service(circuit_name, day_of(now()))
        if sections:
            return [section.pk for section in sections]
    return [_only_match(text, names, found)]


def _only_match(text: str, names: LineNames, found: list[int]) -> int:
    """The id of the one line that was found. If the text fits none or several, the error says which."""
    if len(found) == 1:
        return found[0]
    if not found or names.find(text):
        return names.require(text)
    shown = [names.name_of(pk) for pk in found[:_NAMED_IN_A_REFUSAL]]
    raise ValidationError(
        _("“%(text)s” fits %(count)d lines, such as %(names)s. Choose one.")
        % {"text": text, "count": len(found), "names": "; ".join(shown)}
    )


def lines_field(form: forms.Form) -> LinesField:
    field = form.fields["line"]
    assert isinstance(field, LinesField)
    return field


def offer_equipment(form: forms.Form) -> None:
    """Let the label of the form's box for lines speak of equipment too, if the register holds any."""
    if Line.objects.exclude(asset_type__in=Line.BRANCH_TYPES).exists():
        field = lines_field(form)
        field.label = _("Lines or equipment") if field.several else _("Line or equipment")
