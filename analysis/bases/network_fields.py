"""Parameters that network analyses share."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from analysis.methods.connectivity.cuts import MAX_ORDER
from analysis.rendering.number_formats import short_list
from core.text import did_you_mean, name_key, quoted


class _Lines(forms.Textarea):
    allow_multiple_selected = True

    def value_from_datadict(self, data: Mapping[str, Any], files: Any, name: str) -> list[str]:
        """The names, whether they come as lines of one text, as a list, or as a repeated parameter."""
        texts = data.getlist(name) if hasattr(data, "getlist") else data.get(name) or []
        if isinstance(texts, str):
            texts = [texts]
        lines = "\n".join(texts).splitlines()
        return [line.strip() for line in lines if line.strip()]

    def format_value(self, value: Any) -> str:
        return value if isinstance(value, str) else "\n".join(value or [])


class NameListField(forms.Field):
    """Names, one on each line. Which ones exist depends on the model, so the form checks them."""

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, widget=_Lines({"rows": 2, "cols": 30}), **options)


class NodeInput(forms.TextInput):
    """It suggests the model's nodes, which are looked up only when the form is shown."""

    def __init__(self, nodes: Callable[[], Iterable[str]]) -> None:
        super().__init__({"autocomplete": "off", "dir": "auto"})
        self.nodes = nodes

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        box = super().render(name, value, {**(attrs or {}), "list": f"{name}_choices"}, renderer)
        options = format_html_join("", '<option value="{}">', ((node,) for node in self.nodes()))
        return format_html('{}<datalist id="{}_choices">{}</datalist>', box, name, options)


def find_names(field: str, names: Iterable[str], known: Collection[str], refusal: object) -> tuple[str, ...]:
    """Each name as the model spells it. `refusal` is the message for one that it doesn't have."""
    found = []
    for name in names:
        matches = [name]
        if name not in known:
            matches = [each for each in known if name_key(each) == name_key(name)]
        if len(matches) != 1:
            raise ValidationError({field: str(refusal) % quoted(name) + did_you_mean(name, known)})
        found += matches
    return tuple(dict.fromkeys(found))


def choose_name(value: str, choices: Iterable[tuple[str, object]], refusal: object) -> str:
    """The one of a field's choices that is meant, however it is spelt."""
    names = [name for name, _label in choices]
    try:
        return find_names("", [value], names, refusal)[0]
    except ValidationError as error:
        raise ValidationError(
            f"{error.messages[0]} {_('Choose from: %s.') % short_list(names, 20)}"
        ) from None


def max_order_field() -> forms.IntegerField:
    return forms.IntegerField(
        label=_("Highest order"),
        required=False,
        min_value=1,
        max_value=MAX_ORDER,
        help_text=_("The most components in a cut. Empty: as high as the search gets in a few seconds."),
    )


def mission_hours_field() -> forms.FloatField:
    return forms.FloatField(
        label=_("Mission time (h)"),
        initial=8760,
        min_value=0,
        max_value=1e7,
        help_text=_("A component with a failure rate and no repair time stays down for the rest of it."),
    )
