from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.inputs import register_copy
from core.db import writing
from gridledger.api.fields import Strict
from gridledger.api.resource import TaggedResource
from gridledger.api.schema import described
from networks import model_store
from networks.formats.definition import Definition, clean_definition
from networks.models import NetworkModel

_EXAMPLE = {
    "name": "One feeder",
    "definition": {
        "sources": ["Plant"],
        "loads": ["Town"],
        "components": [{"id": "A", "from": "Plant", "to": "Town", "availability": 0.99}],
    },
}


class ModelHeadSerializer(Strict):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField(max_length=200, validators=[model_store.check_name])
    description = serializers.CharField(required=False, allow_blank=True, max_length=10_000)


class ModelSerializer(ModelHeadSerializer):
    definition = serializers.DictField(help_text="The network, in the format of a JSON model file.")

    def validate_definition(self, definition: object) -> Definition:
        return clean_definition(definition)

    def to_representation(self, instance: NetworkModel) -> dict[str, Any]:
        return super().to_representation(instance) | {"definition": model_store.exported(instance)}


class RegisterCopySerializer(Strict):
    name = serializers.CharField(
        max_length=200,
        required=False,
        validators=[model_store.check_name],
        help_text="By default, today's date.",
    )


@described(list="List the stored network models, without their definitions.", retrieve="Read a model.")
class NetworkModels(mixins.ListModelMixin, mixins.RetrieveModelMixin, TaggedResource):
    queryset = NetworkModel.objects.all()

    def get_queryset(self) -> QuerySet[NetworkModel]:
        models = super().get_queryset()
        return models.defer("definition") if self.action == "list" else models

    def get_serializer_class(self) -> type[ModelHeadSerializer]:
        return ModelHeadSerializer if self.action == "list" else ModelSerializer

    @extend_schema(
        request=ModelSerializer,
        responses={201: ModelSerializer},
        examples=[OpenApiExample("A model", _EXAMPLE, request_only=True)],
    )
    def create(self, request: Request) -> Response:
        """Add a model."""
        return self.show_new(self._save(NetworkModel(), self.body(ModelSerializer)))

    @extend_schema(request=RegisterCopySerializer, responses={201: ModelSerializer})
    @action(["post"], detail=False, url_path="copy-register")
    def copy_register(self, request: Request) -> Response:
        """Copy the lines in service into a new model, with their ratings, loads and rates from the log."""
        for permission in register_copy.PERMISSIONS:
            self.require(permission)
        model = register_copy.copy_register(**self.body(RegisterCopySerializer), by=self.user)
        answer = self.show_new(model)
        answer["Location"] = request.build_absolute_uri(f"../{model.pk}/")
        return answer

    @extend_schema(request=ModelSerializer)
    def partial_update(self, request: Request, id: str) -> Response:
        """Change a model. A new `definition` replaces the whole of the old one."""
        changes = self.body(ModelSerializer)
        with writing():
            return self.show(self._save(self.get_object(), changes))

    def _save(self, model: NetworkModel, changes: dict[str, Any]) -> NetworkModel:
        for name, value in changes.items():
            setattr(model, name, value)
        return model_store.save_model(model, by=self.user)
