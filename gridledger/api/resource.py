"""What all resources share. The model of a resource's `queryset` says whose permissions apply."""

from typing import Any, ClassVar

from django.contrib.auth.models import User
from django.db.models import Model
from django.utils.translation import gettext as _
from django_filters import FilterSet
from rest_framework import serializers
from rest_framework.exceptions import PermissionDenied
from rest_framework.metadata import SimpleMetadata
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from core.snapshots import fingerprint
from gridledger.api.access import RolePermission
from gridledger.api.errors import Conflict
from gridledger.api.fields import Strict
from gridledger.api.listing import OldestFirst, PageQuery, QueryFilter, checked_query


class _WithoutFields(SimpleMetadata):
    def determine_actions(self, request: Request, view: Any) -> dict[str, Any]:
        """OPTIONS would offer the fields of the answer as those of the request."""
        return {}


class Resource(GenericViewSet[Any]):
    list_query: ClassVar[type[Strict]] = PageQuery
    filterset_class: ClassVar[type[FilterSet] | None] = None

    filter_backends = [QueryFilter]
    pagination_class = OldestFirst
    permission_classes = [RolePermission]
    metadata_class = _WithoutFields
    lookup_url_kwarg = "id"
    lookup_value_regex = "[0-9]{1,18}"

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if self.action:
            self.query = checked_query(request, self.list_query if self.action == "list" else Strict)

    @property
    def user(self) -> User:
        assert isinstance(self.request.user, User)
        return self.request.user

    def require(self, permission: str) -> None:
        if not self.user.has_perm(permission):
            raise PermissionDenied(_("This user's roles lack the permission %s.") % permission)

    def body(self, form: type[serializers.Serializer[Any]]) -> dict[str, Any]:
        given = form(data=self.request.data, partial=self.request.method == "PATCH")
        given.is_valid(raise_exception=True)
        return dict(given.validated_data)

    def as_read(self, body: dict[str, Any]) -> Any:
        """The record with the body's `version`, for the service to check. That is taken out of the body."""
        record = self.get_object()
        record.version = body.pop("version", record.version)
        return record

    def show(self, record: object) -> Response:
        return Response(self.get_serializer(record).data)

    def show_new(self, record: Model, status: int = 201, **more: object) -> Response:
        address = self.request.build_absolute_uri(f"{record.pk}/")
        return Response({**self.get_serializer(record).data, **more}, status, headers={"Location": address})


class TaggedResource(Resource):
    """A resource without versions. A PATCH that sends its `ETag` back as `If-Match` is refused if stale."""

    def get_object(self) -> Any:
        """The record. Call this under the write lock, for the check to hold."""
        record = super().get_object()
        tags_read = self.request.headers.get("If-Match", "*")
        if self.request.method == "PATCH" and tags_read != "*":
            current = self.get_serializer(record).data
            if fingerprint(current) not in tags_read:
                raise Conflict("stale", _("Someone else has changed this in the meantime."), current=current)
        return record

    def finalize_response(self, request: Request, response: Response, *args: Any, **kwargs: Any) -> Response:
        if self.action in ("retrieve", "create", "partial_update") and response.status_code < 300:
            response["ETag"] = f'"{fingerprint(response.data)}"'
        return super().finalize_response(request, response, *args, **kwargs)
