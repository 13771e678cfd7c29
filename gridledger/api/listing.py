"""The parameters of a list, and how they filter and page it."""

from typing import Any

from django.utils.translation import gettext as _
from django_filters.rest_framework import DjangoFilterBackend
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.pagination import Cursor, CursorPagination
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from gridledger.api.fields import MAX_ID, Choice, LineId, LineName, Named, Number, Strict, sections_named
from networks.models import Line, LineGroup


class PageQuery(Strict):
    cursor = serializers.IntegerField(
        required=False, min_value=0, max_value=MAX_ID, help_text="Comes with the `next` of the page before."
    )
    page_size = serializers.IntegerField(default=100, min_value=1, max_value=1000)


class LinesQuery(PageQuery):
    """The ways to choose lines. `line` comes out as a list of them, whether given by id or by name."""

    line = serializers.ListField(child=LineId(), required=False, max_length=100, help_text="A line's id.")
    line_name = serializers.ListField(
        child=LineName(), required=False, max_length=100, help_text="Any name of a line."
    )
    group = Named(LineGroup, required=False, help_text="The name of a group of lines.")
    voltage = Number(required=False, min_value=0, max_value=10_000, help_text="In kV.")
    asset_type = serializers.ListField(child=Choice(Line.AssetType.choices), required=False, max_length=100)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        attrs["line"] = attrs.get("line", []) + attrs.pop("line_name", [])
        names = self.initial_data.get("line_name", [])
        for name in names:
            attrs["line"] += sections_named(name)
        return attrs


def checked_query(request: Request, form: type[Strict]) -> dict[str, Any]:
    fields, given = form().fields, {}
    for name, values in request.query_params.lists():
        takes_several = isinstance(fields.get(name), serializers.ListField)
        if len(values) > 1 and not takes_several:
            raise ValidationError({name: _("Give only one value.")})
        given[name] = values if takes_several else values[0]
    given.pop("format", None)  # The framework's own.
    query = form(data=given)
    query.is_valid(raise_exception=True)
    return dict(query.validated_data)


class QueryFilter(DjangoFilterBackend):  # type: ignore[misc]
    """Gives a list's filter set the checked query, in which names have become records."""

    def get_filterset(self, request: Request, queryset: Any, view: Any) -> Any:
        applies = view.action == "list" and view.filterset_class
        return view.filterset_class(view.query, queryset) if applies else None


class OldestFirst(CursorPagination):
    """The cursor is the last id of the page before. Ids never change, so a walk never skips or repeats."""

    ordering = "pk"

    def paginate_queryset(self, queryset: Any, request: Request, view: Any = None) -> Any:
        self.page_size, self.last_id = view.query["page_size"], view.query.get("cursor")
        return super().paginate_queryset(queryset, request, view)

    def decode_cursor(self, request: Request) -> Cursor:
        return Cursor(offset=0, reverse=False, position=self.last_id)

    def encode_cursor(self, cursor: Cursor) -> str:
        return replace_query_param(str(self.base_url), "cursor", str(cursor.position))

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"next": self.get_next_link(), "results": data})


class NewestFirst(OldestFirst):
    ordering = "-pk"
