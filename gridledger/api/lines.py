from typing import Any

from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_field
from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from gridledger.api.fields import Choice, Named, Number, Strict
from gridledger.api.listing import LinesQuery
from gridledger.api.resource import TaggedResource
from gridledger.api.schema import described
from networks import register
from networks.filters import LineFilter
from networks.models import Line, LineGroup, Substation
from networks.models.register import split_names


class Aliases(serializers.ListField):
    child = serializers.CharField(max_length=200)

    def run_validation(self, data: Any = serializers.empty) -> str:
        return "\n".join(super().run_validation(data))

    def to_representation(self, data: Any) -> list[str]:
        return split_names("", data)[1:]


@extend_schema_field({"type": "array", "items": {"type": "string", "minLength": 1}, "maxItems": 100})
class Groups(serializers.ListField):
    child = Named(LineGroup)

    def to_representation(self, data: Any) -> list[str]:
        return super().to_representation(data.all())


class LineSerializer(Strict):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField(max_length=200)
    aliases = Aliases(required=False, max_length=100, help_text="Other names, such as a SCADA tag.")
    asset_type = Choice(Line.AssetType.choices, required=False)
    from_substation = Named(Substation, required=False, allow_null=True)
    to_substation = Named(Substation, required=False, allow_null=True)
    voltage_kv = Number(required=False, allow_null=True, min_value=0)
    length_km = Number(required=False, allow_null=True, min_value=0)
    rating_mw = Number(required=False, allow_null=True, min_value=0)
    reactance_ohm = Number(required=False, allow_null=True, help_text="Of the whole line, at its voltage.")
    reactance_pu = Number(required=False, allow_null=True, help_text="On 100 MVA, in place of the ohms.")
    failure_rate_per_year = Number(
        required=False,
        allow_null=True,
        min_value=0,
        help_text="Network studies take it in place of the log's.",
    )
    repair_hours = Number(required=False, allow_null=True, min_value=0)
    part_of = serializers.CharField(
        required=False, allow_blank=True, max_length=200, help_text="The teed circuit of this section."
    )
    towers = serializers.CharField(
        required=False,
        allow_blank=True,
        max_length=200,
        help_text="A name that lines on the same towers share.",
    )
    tap = Number(required=False, allow_null=True, min_value=0, help_text="The ratio at the from end.")
    shift_degrees = Number(required=False, allow_null=True)
    dispatch_mw = Number(required=False, allow_null=True, help_text="Of a generator or a DC line.")
    dc_min_mw = Number(required=False, allow_null=True)
    dc_max_mw = Number(required=False, allow_null=True)
    case_id = serializers.CharField(read_only=True, help_text="Its id in the imported case.")
    in_service_on = serializers.DateField(required=False, allow_null=True)
    retired_on = serializers.DateField(
        required=False, allow_null=True, help_text="The first day out of service."
    )
    groups = Groups(required=False, max_length=100)


class LineQuery(LinesQuery):
    q = serializers.CharField(required=False, max_length=200, help_text="Words in any of the line's names.")


@described(list="List the lines and equipment, retired ones too.", retrieve="Read a line.")
class Lines(mixins.ListModelMixin, mixins.RetrieveModelMixin, TaggedResource):
    queryset = Line.objects.select_related("from_substation", "to_substation").prefetch_related("groups")
    serializer_class = LineSerializer
    list_query = LineQuery
    filterset_class = LineFilter

    @extend_schema(
        request=LineSerializer,
        responses={201: LineSerializer},
        examples=[OpenApiExample("A line", {"name": "North - South", "voltage_kv": 132}, request_only=True)],
    )
    def create(self, request: Request) -> Response:
        """Add a line. Its substations and groups must exist."""
        return self.show_new(self._save(Line(), self.body(LineSerializer)))

    @extend_schema(request=LineSerializer)
    def partial_update(self, request: Request, id: str) -> Response:
        """Change some fields of a line. To retire it, set `retired_on`."""
        changes = self.body(LineSerializer)
        with register.changing():
            return self.show(self._save(self.get_object(), changes))

    def _save(self, line: Line, changes: dict[str, Any]) -> Line:
        groups = changes.pop("groups", None)
        for name, value in changes.items():
            setattr(line, name, value)
        with register.changing():
            register.save_line(line, by=self.user)
            if groups is not None:
                line.groups.set(groups)
        return line
