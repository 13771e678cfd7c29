from typing import Any

import django_filters as filters
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import exceptions, mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.models import Run
from analysis.rendering import exports
from analysis.runs import running
from analysis.runs.finding_plugins import get_plugin
from core.jobs import queueing
from gridledger.api.errors import Conflict, by_field
from gridledger.api.fields import Choice, Strict, Time
from gridledger.api.listing import NewestFirst, PageQuery
from gridledger.api.resource import Resource
from gridledger.api.schema import described

STATUSES = [status.value for status in Run.Status if status != Run.Status.DRAFT]
_EXAMPLE = {"analysis": "indices", "parameters": {"by": "system", "per": "year"}}


class StartSerializer(Strict):
    analysis = serializers.CharField(max_length=100, help_text="A name from `analyses/`.")
    parameters = serializers.DictField(required=False, help_text="Those left out take their defaults.")

    def validate_analysis(self, name: str) -> str:
        get_plugin(name)
        return name


class RunSerializer(serializers.Serializer[Run]):
    id = serializers.IntegerField()
    analysis = serializers.CharField(source="plugin")
    parameters = serializers.DictField(help_text="As the run uses them, with the defaults.")
    status = Choice(STATUSES)
    progress = serializers.FloatField(help_text="From 0 to 1.")
    step = serializers.CharField(help_text="What it is doing now.")
    error = serializers.CharField(help_text="Why it failed.")
    started_by = serializers.CharField(allow_null=True)
    created_at = Time()
    started_at = Time(allow_null=True)
    finished_at = Time(allow_null=True)
    code_version = serializers.CharField()


class ResultSerializer(serializers.Serializer[Any]):
    run = serializers.IntegerField()
    analysis = serializers.CharField()
    parameters = serializers.DictField()
    as_of = Time()
    stale = serializers.BooleanField(help_text="The data have changed since the run read them.")
    headline = serializers.CharField(help_text="The finding, in a sentence or two.")
    tables = serializers.DictField(
        child=serializers.ListField(child=serializers.DictField()), help_text="The rows of each table."
    )
    units = serializers.DictField(
        child=serializers.DictField(child=serializers.CharField()), help_text="By table and column."
    )
    notes = serializers.ListField(child=serializers.CharField())


class RunQuery(PageQuery):
    analysis = serializers.CharField(required=False, max_length=100)
    status = Choice(STATUSES, required=False)


class RunFilter(filters.FilterSet):  # type: ignore[misc]
    analysis = filters.CharFilter("plugin")
    status = filters.CharFilter()


@described(
    list="List the runs, the newest first.",
    retrieve="Poll a run, until its status is `done`, `failed` or `cancelled`.",
)
class Runs(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    queryset = Run.objects.select_related("started_by").defer("charts", "diagrams", "inputs")
    serializer_class = RunSerializer
    list_query = RunQuery
    filterset_class = RunFilter
    pagination_class = NewestFirst

    def get_queryset(self) -> QuerySet[Run]:
        """The overview's own studies can be read, but are not listed."""
        runs = super().get_queryset()
        return runs.filter(overviews=None) if self.action == "list" else runs

    @extend_schema(
        request=StartSerializer,
        responses={201: RunSerializer},
        examples=[OpenApiExample("Yearly indices", _EXAMPLE, request_only=True)],
    )
    def create(self, request: Request) -> Response:
        """Start an analysis in the background."""
        body = self.body(StartSerializer)
        try:
            return self.show_new(running.start(body["analysis"], body.get("parameters", {}), by=self.user))
        except ValidationError as error:
            raise exceptions.ValidationError({"parameters": by_field(error)}) from error

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def cancel(self, request: Request, id: str) -> Response:
        """Cancel a run that is queued or running."""
        run = self.get_object()
        if not queueing.cancel(run) and run.status != Run.Status.CANCELLED:
            raise Conflict("finished", _("The run has already finished."), status=run.status)
        return self.show(run)

    @extend_schema(responses={200: ResultSerializer, 409: None})
    @action(["get"], detail=True)
    def result(self, request: Request, id: str) -> Response:
        """Read the result of a run that is done."""
        run = self.get_object()
        if run.status != Run.Status.DONE:
            reason = _("The run is not done yet.") if run.is_active else run.error or _("It was cancelled.")
            raise Conflict("no_result", reason, status=run.status)
        as_of = Time().to_representation(run.started_at)
        return Response(exports.as_json(run) | {"as_of": as_of, "stale": running.is_stale(run)})
