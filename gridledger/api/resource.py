"""What all resources share: checked queries and bodies, and paging."""

from collections.abc import Iterable
from typing import Any, ClassVar

from django.contrib.auth.models import User
from django.db.models import Model, QuerySet
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param
from rest_framework.viewsets import ViewSet

from gridledger.api.access import RolePermission
from gridledger.api.fields import MAX_ID, LineId, LineName, Named, Number, Strict
from networks.models import LineGroup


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

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        attrs["line"] = attrs.get("line", []) + attrs.pop("line_name", [])
        return attrs


class Resource(ViewSet):
    # Whose permissions apply.
    model: ClassVar[type[Model]]
    # How one record is shown, and the parameters of the list.
    shown_by: ClassVar[type[serializers.Serializer[Any]]]
    list_query: ClassVar[type[Strict]] = PageQuery

    permission_classes = [RolePermission]
    lookup_url_kwarg = "id"
    lookup_value_regex = "[0-9]{1,18}"

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if self.action:
            self.query = _checked_query(request, self.list_query if self.action == "list" else Strict)

    @property
    def user(self) -> User:
        assert isinstance(self.request.user, User)
        return self.request.user

    def records(self) -> QuerySet[Any]:
        return self.model._default_manager.all()

    def record(self) -> Any:
        return get_object_or_404(self.records(), pk=self.kwargs["id"])

    def body(self, form: type[serializers.Serializer[Any]]) -> dict[str, Any]:
        given = form(data=self.request.data, partial=self.request.method == "PATCH")
        given.is_valid(raise_exception=True)
        return dict(given.validated_data)

    def show(self, record: object) -> Response:
        return Response(self.shown_by(record).data)

    def show_new(self, record: Model, status: int = 201, **more: object) -> Response:
        address = self.request.build_absolute_uri(f"{record.pk}/")
        return Response({**self.shown_by(record).data, **more}, status, headers={"Location": address})

    def show_page(self, records: QuerySet[Any], *, newest_first: bool = False) -> Response:
        page, cursor = self.cut(records, self.query["page_size"], newest_first=newest_first)
        return self.show_list(self.shown_by(page, many=True).data, cursor)

    def cut(
        self, records: QuerySet[Any], size: int, *, newest_first: bool = False
    ) -> tuple[list[Any], int | None]:
        """A page, and the next one's cursor. Ids never change, so no write makes a walk skip or repeat."""
        if "cursor" in self.query:
            records = records.filter(**{"pk__lt" if newest_first else "pk__gt": self.query["cursor"]})
        found = list(records.order_by("-pk" if newest_first else "pk")[: size + 1])
        return found[:size], found[size - 1].pk if len(found) > size else None

    def show_list(self, rows: Iterable[object], cursor: int | None = None, **more: object) -> Response:
        following = cursor and replace_query_param(self.request.build_absolute_uri(), "cursor", cursor)
        return Response({**more, "next": following, "results": list(rows)})


def _checked_query(request: Request, form: type[Strict]) -> dict[str, Any]:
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
