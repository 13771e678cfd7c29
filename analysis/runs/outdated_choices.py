"""Parameters that name a model, line, group, cause or load shape that has since been renamed or removed.

A browser shows the first option of a list in place of a value that the list lacks, and leaves such a value
out of a multiple choice. The form would then ask another question, and nobody would notice.
"""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from analysis.plugin import Analysis
from core.text import name_key
from networks.models import LoadShape, NetworkModel

# The fields that offer stored records by name without being a ModelChoiceField.
_RECORDS_BY_FIELD = {"model": NetworkModel, "load_shape": LoadShape}


def keep_choices(form: Analysis) -> list[str]:
    """Make each list on the form show what was chosen. Returns what the user should be told.

    A renamed record is chosen under its new name. A name that is gone is added to the list, where running
    the analysis refuses it.
    """
    warnings = []
    for name, field in form.fields.items():
        if not isinstance(field, forms.ChoiceField) or not form[name].value():
            continue
        choices: list[Any] = list(field.widget.choices)
        offered = [str(value) for value, _label in choices]
        chosen = []
        for value in _as_list(form[name].value()):
            current = value if value in offered else _current_name(name, field, value, offered)
            words = {"field": form[name].label, "old": value, "new": current}
            if current is None:
                choices.append((value, _("%s (no longer exists)") % value))
                field.widget.choices = choices
                warnings.append(_("%(field)s: “%(old)s” no longer exists. Choose another.") % words)
            elif name_key(current) != name_key(value):
                warnings.append(_("%(field)s: “%(old)s” is now called “%(new)s”.") % words)
            chosen.append(current or value)
        if not form.is_bound:
            form[name].initial = chosen if field.widget.allow_multiple_selected else chosen[0]
    return warnings


def _as_list(value: object) -> list[str]:
    values = value if isinstance(value, list) else [value]
    return list(map(str, values))


def _current_name(field_name: str, field: forms.ChoiceField, name: str, offered: list[str]) -> str | None:
    """The choice that `name` means: another spelling of it, an alias, or its name before a renaming."""
    for choice in offered:
        if name_key(choice) == name_key(name):
            return choice
    records: Any = _RECORDS_BY_FIELD.get(field_name)
    if isinstance(field, forms.ModelChoiceField) and field.queryset is not None:
        records = field.queryset.model
        record = _by_alias(field, name)
        if record is not None:
            return str(field.prepare_value(record))
    if not (hasattr(records, "history") and hasattr(records, "name")):
        return None
    earlier = records.history.filter(name=name).first()
    renamed = earlier and records.objects.filter(pk=earlier.id).first()
    return renamed.name if renamed else None


def _by_alias(field: "forms.ModelChoiceField[Any]", name: str) -> object:
    try:
        if field.widget.allow_multiple_selected:
            return field.clean([name])[0]
        return field.clean(name)
    except ValidationError:
        return None
