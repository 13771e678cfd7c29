"""Substations and load shapes."""

from typing import Any

from django.db.models import Model
from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from core.db import writing
from gridledger.api.fields import Number, Strict
from gridledger.api.resource import TaggedResource
from gridledger.api.schema import described
from networks import load_shapes, register
from networks.models import LoadShape, Substation


class Editable(mixins.ListModelMixin, mixins.RetrieveModelMixin, TaggedResource):
    serializer_class: type[Strict]

    def save(self, record: Any) -> None:
        raise NotImplementedError

    def create(self, request: Request) -> Response:
        return self.show_new(self._changed(self.get_queryset().model()))

    def partial_update(self, request: Request, id: str) -> Response:
        with writing():
            return self.show(self._changed(self.get_object()))

    def _changed(self, record: Model) -> Model:
        for name, value in self.body(self.serializer_class).items():
            setattr(record, name, value)
        self.save(record)
        return record


class SubstationSerializer(Strict):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField(max_length=200)
    is_source = serializers.BooleanField(required=False)
    is_junction = serializers.BooleanField(required=False)
    load_mw = Number(required=False, allow_null=True, min_value=0, help_text="The mean load.")
    peak_mw = Number(required=False, allow_null=True, min_value=0)
    capacity_mw = Number(required=False, allow_null=True, min_value=0, help_text="Its generation.")
    customers = serializers.IntegerField(required=False, allow_null=True, min_value=0)
    latitude = Number(required=False, allow_null=True, min_value=-90, max_value=90)
    longitude = Number(required=False, allow_null=True, min_value=-180, max_value=180)
    voltage_kv = Number(required=False, allow_null=True, min_value=0)
    is_slack = serializers.BooleanField(required=False)
    negative_load_mw = Number(required=False, allow_null=True, min_value=0)
    case_id = serializers.CharField(read_only=True, help_text="Its bus in the imported case.")


@described(
    list="List the substations.",
    retrieve="Read a substation.",
    create="Add a substation.",
    partial_update="Change some fields of a substation.",
)
class Substations(Editable):
    queryset = Substation.objects.all()
    serializer_class = SubstationSerializer

    def save(self, record: Substation) -> None:
        register.save_named(record, by=self.user)


class LoadShapeHeadSerializer(Strict):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField(max_length=200)
    description = serializers.CharField(required=False, allow_blank=True, max_length=10_000)


class LoadShapeSerializer(LoadShapeHeadSerializer):
    shares = serializers.ListField(
        child=Number(min_value=0, max_value=1),
        min_length=1,
        max_length=load_shapes.MAX_HOURS,
        help_text="The load in each hour, as a share of the peak.",
    )


@described(
    list="List the stored load shapes, without their hours.",
    retrieve="Read a load shape.",
    create="Add a load shape.",
    partial_update="Change a load shape.",
)
class LoadShapes(Editable):
    queryset = LoadShape.objects.all()
    serializer_class = LoadShapeSerializer

    def get_serializer_class(self) -> type[LoadShapeHeadSerializer]:
        return LoadShapeHeadSerializer if self.action == "list" else LoadShapeSerializer

    def save(self, record: LoadShape) -> None:
        load_shapes.save_shape(record, by=self.user)
