from typing import Any

from django import forms
from django.http import Http404
from django.utils.choices import flatten_choices
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.models import Run
from analysis.plugin import Analysis
from analysis.runs.finding_plugins import all_plugins
from gridledger.api.fields import Strict
from gridledger.api.resource import Resource

# In this order, since Django's number fields derive from its integer field.
_TYPES = {
    "boolean": forms.BooleanField,
    "number": forms.FloatField | forms.DecimalField,
    "integer": forms.IntegerField,
    "string": forms.Field,
}


class ParameterSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    title = serializers.CharField()
    description = serializers.CharField()
    type = serializers.ChoiceField(list(_TYPES))
    is_list = serializers.BooleanField(help_text="It takes several values.")
    is_required = serializers.BooleanField(help_text="A run must give it.")
    default = serializers.JSONField(help_text="Null if there is none.")
    choices = serializers.ListField(
        child=serializers.CharField(),
        allow_null=True,
        help_text="Null where there is no fixed list, as for the name of a line.",
    )
    minimum = serializers.FloatField(allow_null=True)
    maximum = serializers.FloatField(allow_null=True)


class AnalysisSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    title = serializers.CharField()
    description = serializers.CharField()
    topic = serializers.CharField()
    parameters = ParameterSerializer(many=True)
    presets = serializers.DictField(
        child=serializers.DictField(), help_text="The defaults that each value of `preset` brings."
    )


class Analyses(Resource):
    queryset = Run.objects.none()
    serializer_class = AnalysisSerializer
    list_query = Strict
    lookup_url_kwarg = "name"
    lookup_value_regex = "[^/]+"

    def list(self, request: Request) -> Response:
        """List the analyses with their parameters."""
        described = [_analysis(name, plugin) for name, plugin in all_plugins().items()]
        return Response({"next": None, "results": self.get_serializer(described, many=True).data})

    def retrieve(self, request: Request, name: str) -> Response:
        """Read an analysis with its parameters."""
        plugin = all_plugins().get(name)
        if plugin:
            return self.show(_analysis(name, plugin))
        raise Http404


def _analysis(name: str, plugin: type[Analysis]) -> dict[str, object]:
    form = plugin()
    defaults = form.defaults()
    return {
        "name": name,
        "title": plugin.title,
        "description": plugin.description,
        "topic": plugin.topic,
        "presets": plugin.presets,
        "parameters": [_parameter(bound, defaults.get(bound.name)) for bound in form],
    }


def _parameter(bound: forms.BoundField, default: object) -> dict[str, object]:
    field, choices = bound.field, None
    if isinstance(field, forms.ChoiceField) and not isinstance(field, forms.ModelChoiceField):
        listed: Any = flatten_choices(field.choices)  # type: ignore[arg-type]
        choices = [value for value, _label in listed if value != ""]
    return {
        "name": bound.name,
        "title": bound.label,
        "description": field.help_text,
        "type": next(name for name, kinds in _TYPES.items() if isinstance(field, kinds)),
        "is_list": getattr(field.widget, "allow_multiple_selected", False),
        "is_required": field.required and default is None,
        "default": default,
        "choices": choices,
        "minimum": getattr(field, "min_value", None),
        "maximum": getattr(field, "max_value", None),
    }
