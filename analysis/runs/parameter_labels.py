"""A run's parameters in the words of its form."""

from typing import NamedTuple

from django import forms
from django.core.exceptions import ValidationError

from analysis.models import Run
from analysis.rendering.number_formats import rounded
from analysis.runs.finding_plugins import get_plugin


class Parameter(NamedTuple):
    label: str
    value: str


def labelled_parameters(run: Run) -> dict[str, Parameter]:
    """The parameters that were given, by name. One that the form no longer has goes by its name."""
    try:
        fields = get_plugin(run.plugin).base_fields
    except ValidationError:
        fields = {}
    labelled = {}
    for name, value in run.parameters.items():
        if value in ("", [], None):
            continue
        field = fields.get(name)
        label = field.label if field and field.label else name
        labelled[name] = Parameter(str(label), _value_text(field, value))
    return dict(sorted(labelled.items()))


def _value_text(field: forms.Field | None, value: object) -> str:
    # A field that chooses among records holds their names already, and listing them would take a query.
    if not isinstance(field, forms.ChoiceField) or isinstance(field, forms.ModelChoiceField):
        return rounded(value)
    labels = {str(key): str(label) for key, label in field.choices}  # type: ignore[union-attr,misc]
    chosen = value if isinstance(value, list) else [value]
    return rounded([labels.get(str(each), each) for each in chosen])
