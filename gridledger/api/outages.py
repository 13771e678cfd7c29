from collections.abc import Container, Mapping, Sequence
from datetime import timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import EMPTY_VALUES
from django.db.models import F
from django.http import Http404
from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from core.db import writing
from core.periods import now
from gridledger.api import outage_forms as forms
from gridledger.api.errors import Conflict
from gridledger.api.fields import names_circuit
from gridledger.api.listing import NewestFirst
from gridledger.api.resource import Resource
from gridledger.api.schema import described, page_of
from networks.filters import LineFilter
from networks.models import Line
from outages import log, receiving, selections
from outages.filters import OutageFilter
from outages.models import Cause, Outage
from outages.models.log import OutageQuerySet
from outages.plans import PlanOverlapError
from outages.supply import interruptions

# Beyond this many lines, reading the log from its end fills a page sooner than their index does.
_FEW_LINES = 20
_TRIP = {
    "line": "North - South",
    "kind": "forced",
    "start": "2025-03-04T14:05:00+01:00",
    "external_id": "8841",
}


@described(list="List the causes that an outage can name.")
class Causes(mixins.ListModelMixin, Resource):
    queryset = Cause.objects.all()
    serializer_class = forms.CauseSerializer


class _FilterInIdOrder(OutageFilter):
    """Finds the lines first: a join would tempt the database to sort the whole log for one page."""

    line = group = voltage = asset_type = None  # type: ignore[assignment]

    def filter_queryset(self, queryset: OutageQuerySet) -> OutageQuerySet:
        exact = {name: self.data[name] for name in ("source", "external_id") if name in self.data}
        outages = super().filter_queryset(queryset).filter(**exact)
        lines = {name: self.data.get(name) for name in ("line", "group", "voltage", "asset_type")}
        if all(value in EMPTY_VALUES for value in lines.values()):
            return outages
        ids = list(LineFilter(lines, Line.objects.all()).qs.values_list("pk", flat=True))
        if len(ids) <= _FEW_LINES:
            return outages.filter(line__in=ids)
        # The sum hides the lines' index, by which SQLite would fetch and sort all their outages each page.
        return outages.alias(any_line=F("line") + 0).filter(any_line__in=ids)


def filtered_outages(filters: Mapping[str, Any]) -> OutageQuerySet:
    """The outages that the list gives for these filters, for the Python interface."""
    query = forms.OutageQuery(data=filters)
    if not query.is_valid():
        raise ValidationError({name: str(_first_message(errors)) for name, errors in query.errors.items()})
    outages: OutageQuerySet = _FilterInIdOrder(dict(query.validated_data), Outage.objects.all()).qs
    return outages


def _first_message(errors: Any) -> object:
    """The errors of a list's items are nested under their positions."""
    while not isinstance(errors, str):
        errors = next(iter(errors.values())) if isinstance(errors, Mapping) else errors[0]
    return errors


@described(
    list="List outages, the last entered first. Voided ones show only if `state` asks for them.",
    retrieve="Read an outage.",
)
class Outages(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    queryset = Outage.objects.prefetch_related("line", "cause")
    serializer_class = forms.OutageSerializer
    list_query = forms.OutageQuery
    filterset_class = _FilterInIdOrder
    pagination_class = NewestFirst

    @extend_schema(
        request=forms.EntrySerializer,
        responses={201: forms.ReceiptSerializer, 200: forms.ReceiptSerializer},
        examples=[OpenApiExample("A trip", _TRIP, request_only=True)],
    )
    def create(self, request: Request) -> Response:
        """Log an outage.

        The same `source`, line and `external_id` again give 200 and the stored outage. Such a repeat
        ends the outage if it is open and the repeat has an `end`, and changes nothing else.
        """
        fields = self.body(forms.EntrySerializer)
        accept_overlaps = fields.pop("accept_overlaps", None)
        whole_circuit = names_circuit(request.data)
        outage, is_new, differences = receiving.receive(
            fields, by=self.user, accept_overlaps=accept_overlaps, whole_circuit=whole_circuit
        )
        overlaps = [other.pk for other in log.overlapping(outage)]
        return self.show_new(outage, 201 if is_new else 200, overlaps=overlaps, differences=differences)

    @extend_schema(
        request=forms.CorrectionSerializer,
        examples=[OpenApiExample("A cause", {"cause": "Lightning", "version": 1}, request_only=True)],
    )
    def partial_update(self, request: Request, id: str) -> Response:
        """Correct some fields of an outage."""
        changes = self.body(forms.CorrectionSerializer)
        seen = overlaps_seen(changes)
        with writing():
            outage = self.as_read(changes)
            return self.show(log.correct_outage(outage, by=self.user, overlaps_seen=seen, **changes))

    @extend_schema(request=forms.EndSerializer)
    @action(["post"], detail=True)
    def end(self, request: Request, id: str) -> Response:
        """End an open outage."""
        given = self.body(forms.EndSerializer)
        end = given.get("end") or now()
        with writing():
            return self.show(log.restore_line(self.as_read(given), at=end, by=self.user))

    @extend_schema(request=forms.VoidSerializer)
    @action(["post"], detail=True)
    def void(self, request: Request, id: str) -> Response:
        """Void an outage. It stays in the log, and counts nowhere."""
        given = self.body(forms.VoidSerializer)
        with writing():
            return self.show(log.void_outage(self.as_read(given), reason=given["reason"], by=self.user))

    @extend_schema(request=forms.UnvoidSerializer)
    @action(["post"], detail=True)
    def unvoid(self, request: Request, id: str) -> Response:
        """Let a voided outage count again."""
        given = self.body(forms.UnvoidSerializer)
        seen = overlaps_seen(given)
        with writing():
            return self.show(log.unvoid_outage(self.as_read(given), by=self.user, overlaps_seen=seen))

    @extend_schema(responses=forms.HistorySerializer)
    @action(["get"], detail=True)
    def history(self, request: Request, id: str) -> Response:
        """List every change to an outage, the first entry first."""
        versions = self.get_object().history.select_related("line", "cause", "history_user")
        changes = forms.changes_between(versions.order_by("history_id"), forms.OutageSerializer())
        return Response({"next": None, "results": list(changes)})

    @extend_schema(request=forms.EndSeveralSerializer, responses=page_of(forms.OutageSerializer))
    @action(["post"], detail=False, url_path="end")
    def end_several(self, request: Request) -> Response:
        """End several open outages, all or none. Of an event, those that are still open."""
        given = self.body(forms.EndSeveralSerializer)
        is_event = "event_of" in given
        at = given.get("end") or now()
        ids = _selected_ids(given, only_open=True)
        with writing():
            outages = _outages_with(ids)
            if is_event:
                outages = [outage for outage in outages if outage.end is None]
                if not outages:
                    return self._show_all([])
            return self._show_all(selections.restore_lines(outages, at=at, by=self.user))

    @extend_schema(request=forms.CorrectSeveralSerializer, responses=page_of(forms.OutageSerializer))
    @action(["post"], detail=False, url_path="correct")
    def correct_several(self, request: Request) -> Response:
        """Correct several outages, all or none. Each keeps the change in its own history."""
        changes = self.body(forms.CorrectSeveralSerializer)
        seen, versions = overlaps_seen(changes), changes.pop("versions", {})
        shift = timedelta(minutes=changes.pop("shift_minutes", 0))
        ids = _selected_ids(changes)
        _check_versions_are_of(ids, versions)
        with writing():
            outages = _outages_with(ids)
            for outage in outages:
                outage.version = versions.get(str(outage.pk), outage.version)
            return self._show_all(
                selections.correct_outages(outages, by=self.user, overlaps_seen=seen, shift=shift, **changes)
            )

    def get_object(self) -> Any:
        try:
            return super().get_object()
        except Http404:
            if log.was_undone(int(self.kwargs["id"])):
                raise NotFound(log.UndoneError().message) from None
            raise

    def _show_all(self, outages: Sequence[Outage]) -> Response:
        return Response({"next": None, "results": self.get_serializer(outages, many=True).data})

    def handle_exception(self, exc: Exception) -> Response:
        if isinstance(exc, log.OverlapError):
            exc = overlap_conflict(exc)
        elif isinstance(exc, log.StaleEditError):
            advice = _("Look at it as it is now, and send your change again with its version.")
            exc = Conflict("stale", *exc.messages, advice, current=self.get_serializer(exc.current).data)
        elif isinstance(exc, receiving.ReusedIdError):
            advice = _("Correct that outage, or send this one under another id.")
            exc = Conflict("reused_id", *exc.messages, advice, current=self.get_serializer(exc.current).data)
        return super().handle_exception(exc)


def _selected_ids(body: dict[str, Any], *, only_open: bool = False) -> list[int]:
    """The ids that `outages` or `event_of` names, which is taken out of the body.

    With `only_open`, an event's outages that have ended are left out.
    """
    if "outages" in body:
        return list(body.pop("outages"))
    (member,) = _outages_with([body.pop("event_of")], "event_of")
    event = selections.event_outages(member)
    if only_open:
        event = event.filter(end=None)
    ids = list(event.values_list("pk", flat=True)[: selections.MOST_OUTAGES + 1])
    selections.refuse_if_too_many(len(ids))
    return ids


def _outages_with(ids: Sequence[int], field: str = "outages") -> list[Outage]:
    """The outages with these ids, in their order. An id that is not in the log is an error of `field`."""
    found = Outage.objects.in_bulk(ids)
    for pk in ids:
        if pk in found:
            continue
        if log.was_undone(pk):
            message = _("Outage %d is no longer in the log: the import that brought it was undone.")
        else:
            message = _("There is no outage with the id %d.")
        raise ValidationError({field: message % pk})
    return [found[pk] for pk in ids]


def _check_versions_are_of(ids: Sequence[int], versions: dict[str, int]) -> None:
    """A mistyped key in `versions` would leave the outage that was meant unguarded."""
    selected = set(map(str, ids))
    for key in versions:
        if key not in selected:
            raise ValidationError({"versions": _("“%s” is not the id of one of these outages.") % key[:40]})


def overlap_conflict(error: log.OverlapError | PlanOverlapError | interruptions.OverlapError) -> Conflict:
    advice = _("If both are right, send it again with accept_overlaps set to true.")
    return Conflict("overlap", *error.messages, advice, overlaps=[other.pk for other in error.others])


def overlaps_seen(body: dict[str, Any]) -> Container[int]:
    return log.ANY_OVERLAP if body.pop("accept_overlaps", False) else ()
