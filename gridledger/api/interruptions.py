"""Interruptions and delivery points, as the API shows them and takes them."""

from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core.db import writing
from core.periods import now
from gridledger.api import outage_forms
from gridledger.api.capacity_data import Editable
from gridledger.api.errors import Conflict
from gridledger.api.fields import MAX_ID, Choice, Named, Number, Period, Strict, Time, Versioned
from gridledger.api.listing import NewestFirst, PageQuery
from gridledger.api.outage_forms import optional_text
from gridledger.api.outages import overlap_conflict, overlaps_seen
from gridledger.api.resource import Resource
from gridledger.api.schema import described
from networks.models import Substation
from outages.models import Cause, DeliveryPoint, Interruption, Kind, Reason
from outages.supply import interruptions, points
from outages.supply.filters import InterruptionFilter

_EXAMPLE = {"point": "North", "kind": "forced", "start": "2025-03-04T14:05:00+01:00", "load_mw": 12}


class PointName(serializers.CharField):
    def run_validation(self, data: Any = serializers.empty) -> DeliveryPoint:
        return points.point_named(super().run_validation(data))


class _Facts(Strict):
    point = PointName(max_length=200, help_text="The name of a delivery point or a substation.")
    kind = Choice(Kind.choices)
    start = Time()
    end = Time(required=False, allow_null=True, help_text="Null while supply is off.")
    load_mw = Number(required=False, allow_null=True, min_value=0, help_text="Null if unknown.")
    customers = serializers.IntegerField(required=False, allow_null=True, min_value=0)
    reason = Choice(Reason.choices, required=False, help_text="By default, what the cause implies.")
    cause = Named(Cause, required=False, allow_null=True, help_text="A name from `causes/`.")
    outage = serializers.IntegerField(
        source="outage_id",
        required=False,
        allow_null=True,
        min_value=1,
        max_value=MAX_ID,
        help_text="The id of an outage of the event that caused it.",
    )
    notes = optional_text(10_000)


class _Arrival(_Facts):
    source = optional_text(100, "The system whose id `external_id` is.")  # type: ignore[assignment]
    external_id = optional_text(200, "The sender's own id for the interruption.")


class InterruptionEntrySerializer(_Arrival):
    accept_overlaps = serializers.BooleanField(required=False)


class InterruptionCorrectionSerializer(_Facts, Versioned):
    why = optional_text(10_000, "Kept in the history.")
    accept_overlaps = serializers.BooleanField(required=False)


class InterruptionSerializer(_Arrival):
    id = serializers.IntegerField()
    voided = serializers.BooleanField()
    void_reason = serializers.CharField()
    version = serializers.IntegerField(help_text="Goes up with each change.")


class InterruptionQuery(PageQuery):
    q = serializers.CharField(required=False, max_length=200, help_text="Words in the point or the notes.")
    period = Period()
    point = serializers.ListField(child=Named(DeliveryPoint), required=False, max_length=100)
    substation = serializers.ListField(child=Named(Substation), required=False, max_length=100)
    kind = Choice(Kind.choices, required=False)
    reason = serializers.ListField(child=Choice(Reason.choices), required=False, max_length=10)
    cause = serializers.ListField(child=Named(Cause), required=False, max_length=100)
    length = Choice(["sustained", "momentary"], required=False)
    state = Choice(["open", "ended", "voided", "all"], required=False)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        for name in attrs.keys() & {"point", "substation", "cause"}:
            attrs[name] = [record.pk for record in attrs[name]]
        return attrs


@described(
    list="List interruptions, the last entered first. Voided ones show only if `state` asks for them.",
    retrieve="Read an interruption.",
)
class Interruptions(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    queryset = Interruption.objects.select_related("point", "cause")
    serializer_class = InterruptionSerializer
    list_query = InterruptionQuery
    filterset_class = InterruptionFilter
    pagination_class = NewestFirst

    @extend_schema(
        request=InterruptionEntrySerializer,
        responses={201: InterruptionSerializer, 200: InterruptionSerializer},
        examples=[OpenApiExample("Lost supply", _EXAMPLE, request_only=True)],
    )
    def create(self, request: Request) -> Response:
        """Log an interruption.

        The same `source`, point and `external_id` again give 200 and the stored interruption. Such a repeat
        ends it if it is open and the repeat has an `end`, and changes nothing else.
        """
        fields = self.body(InterruptionEntrySerializer)
        seen = overlaps_seen(fields)
        fields.setdefault("reason", interruptions.reason_for(fields.get("cause")))
        sent = Interruption(**fields)
        with writing():
            (stored, *_others), is_new = interruptions.record([sent], by=self.user, overlaps_seen=seen)
            if not is_new and not stored.history.filter(start=sent.start).exists():
                message = _("That id belongs to an interruption with another start.")
                raise Conflict("reused_id", message, current=self.get_serializer(stored).data)
            if sent.end and not (stored.end or stored.voided):
                stored = interruptions.end(stored, at=sent.end, by=self.user)
        return self.show_new(stored, 201 if is_new else 200)

    @extend_schema(request=InterruptionCorrectionSerializer)
    def partial_update(self, request: Request, id: str) -> Response:
        """Correct some fields of an interruption."""
        changes = self.body(InterruptionCorrectionSerializer)
        seen = overlaps_seen(changes)
        with writing():
            interruption = self.as_read(changes)
            return self.show(interruptions.correct(interruption, by=self.user, overlaps_seen=seen, **changes))

    @extend_schema(request=outage_forms.EndSerializer)
    @action(["post"], detail=True)
    def end(self, request: Request, id: str) -> Response:
        """Note that supply is back."""
        given = self.body(outage_forms.EndSerializer)
        with writing():
            return self.show(
                interruptions.end(self.as_read(given), at=given.get("end") or now(), by=self.user)
            )

    @extend_schema(request=outage_forms.VoidSerializer)
    @action(["post"], detail=True)
    def void(self, request: Request, id: str) -> Response:
        """Void an interruption. It stays in the log, and counts nowhere."""
        given = self.body(outage_forms.VoidSerializer)
        with writing():
            return self.show(interruptions.void(self.as_read(given), why=given["reason"], by=self.user))

    @extend_schema(request=outage_forms.UnvoidSerializer)
    @action(["post"], detail=True)
    def unvoid(self, request: Request, id: str) -> Response:
        """Let a voided interruption count again."""
        given = self.body(outage_forms.UnvoidSerializer)
        seen = overlaps_seen(given)
        with writing():
            return self.show(interruptions.unvoid(self.as_read(given), by=self.user, overlaps_seen=seen))

    @extend_schema(responses=outage_forms.HistorySerializer)
    @action(["get"], detail=True)
    def history(self, request: Request, id: str) -> Response:
        """List every change to an interruption, the first entry first."""
        versions = self.get_object().history.select_related("point", "cause", "history_user")
        changes = outage_forms.changes_between(versions.order_by("history_id"), InterruptionSerializer())
        return Response({"next": None, "results": list(changes)})

    def handle_exception(self, exc: Exception) -> Response:
        if isinstance(exc, interruptions.OverlapError):
            exc = overlap_conflict(exc)
        elif isinstance(exc, interruptions.StaleEditError):
            advice = _("Look at it as it is now, and send your change again with its version.")
            exc = Conflict("stale", *exc.messages, advice, current=self.get_serializer(exc.current).data)
        return super().handle_exception(exc)


class DeliveryPointSerializer(Strict):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField(max_length=200)
    substation = Named(Substation, required=False, allow_null=True)
    is_whole_substation = serializers.BooleanField(read_only=True)
    load_mw = Number(required=False, allow_null=True, min_value=0)
    customers = serializers.IntegerField(required=False, allow_null=True, min_value=0)
    in_service_on = serializers.DateField(required=False, allow_null=True)
    retired_on = serializers.DateField(required=False, allow_null=True)


@described(
    list="List the feeders, and the substations that have had an interruption.",
    retrieve="Read a delivery point.",
    create="Add a delivery point.",
    partial_update="Change some fields of a delivery point.",
)
class DeliveryPoints(Editable):
    queryset = DeliveryPoint.objects.select_related("substation")
    serializer_class = DeliveryPointSerializer

    def save(self, record: DeliveryPoint) -> None:
        points.save_point(record, by=self.user)
