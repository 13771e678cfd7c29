"""Choosing lines from the register."""

import django_filters as filters
from django.db.models import QuerySet

from networks.models import Line, LineGroup
from networks.names import LineNames


class LineFilter(filters.FilterSet):  # type: ignore[misc]
    q = filters.CharFilter(method="by_name")
    line = filters.ModelMultipleChoiceFilter(
        "pk", queryset=Line.objects.all(), to_field_name="pk", distinct=False
    )
    group = filters.ModelChoiceFilter("groups", queryset=LineGroup.objects.all())
    voltage = filters.NumberFilter("voltage_kv")
    asset_type = filters.MultipleChoiceFilter(choices=Line.AssetType.choices, distinct=False)

    def by_name(self, lines: QuerySet[Line], _name: str, text: str) -> QuerySet[Line]:
        return lines.filter(pk__in=LineNames().search(text))
