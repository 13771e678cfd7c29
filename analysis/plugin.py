"""The plugin contract: an analysis is a form of parameters that can run."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django_stubs_ext import StrOrPromise

from analysis.results import Result
from core.jobs.attempts import Progress
from core.text import did_you_mean

__all__ = ["TOPICS", "Analysis", "Progress"]

TOPICS = [gettext_lazy("What the log says"), gettext_lazy("Network reliability"), gettext_lazy("Decisions")]
_YES, _NO = ("true", "yes", "on", "1"), ("false", "no", "off", "0", "")


class Analysis(forms.Form):
    """A field's `initial` is its default. Refuse with ValidationError, in `clean` or in `run`."""

    title: ClassVar[StrOrPromise]
    # The question that it answers, in one sentence.
    description: ClassVar[StrOrPromise] = ""
    # The heading under which it is listed.
    topic: ClassVar[StrOrPromise] = gettext_lazy("Other")
    # Choosing a value of the field named "preset" fills in these values, which can then be changed.
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    # This field and those after it are folded away on the page while they hold their defaults.
    folded_from: ClassVar[str] = ""

    def run(self, progress: Progress) -> Result:
        """Compute from `self.cleaned_data`, and change nothing."""
        raise NotImplementedError

    def data_state(self) -> str:
        """A short text that changes whenever the data that `run` reads do. Empty if it reads none."""
        return ""

    def page_defaults(self) -> dict[str, Any]:
        """Values that a blank form on the page starts with, in place of the defaults of command and API."""
        return {}

    def scope_sentence(self) -> str:
        """What the stored finding opens with if the result is for only a part of the system."""
        return ""

    @classmethod
    def bind(cls, parameters: Mapping[str, Any]) -> Self:
        """The form with these values, and the defaults for the rest."""
        blank = cls()
        values = blank.defaults(parameters.get("preset"))
        for name, value in parameters.items():
            if name not in blank.fields:
                message = _("There is no parameter “%s”.") % name
                choices = " " + _("Choose from: %s.") % ", ".join(blank.fields)
                raise ValidationError(message + (did_you_mean(name, blank.fields) or choices))
            values[name] = _shaped(name, blank.fields[name], value)
        return cls(values)

    def defaults(self, preset: object = None) -> dict[str, Any]:
        """The fields' initial values, overlaid with those of this preset or of the default one."""
        values = {name: self[name].initial for name in self.fields if self[name].initial is not None}
        if isinstance(preset, list) and preset:
            preset = preset[0]
        return values | dict(self.presets.get(str(preset or values.get("preset")), {}))

    def parameters(self) -> dict[str, Any]:
        """The values of a bound form, complete enough for `bind` to make the same form again."""
        defaults = self.defaults(self.data.get("preset"))
        values = {name: self[name].data for name in self.fields}
        return {name: value for name, value in values.items() if value or name in defaults}


def _shaped(name: str, field: forms.Field, value: Any) -> Any:
    """A parameter's value as a browser would send it to this field: a list, a text, or a tick."""
    if value is None:
        value = []
    values = value if isinstance(value, list) else [value]
    for each in values:
        if isinstance(each, dict | list):
            raise ValidationError({name: _("Give text or a number.")})
    if _takes_several(field):
        return [str(each) for each in values if each != ""]
    if len(values) > 1:
        raise ValidationError({name: _("Give only one value.")})
    text = str(values[0]) if values else ""
    if not isinstance(field, forms.BooleanField):
        return text
    if text.lower() not in _YES + _NO:
        raise ValidationError({name: _("Give true or false.")})
    return text.lower() in _YES


def _takes_several(field: forms.Field) -> bool:
    if isinstance(field, forms.MultipleChoiceField | forms.ModelMultipleChoiceField):
        return True
    return bool(getattr(field.widget, "allow_multiple_selected", False))
