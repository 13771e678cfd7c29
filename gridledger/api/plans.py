from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from typing import Any
from uuid import uuid4

from django.core.exceptions import ValidationError
from django.db.models import F, Q, QuerySet
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from analysis.programme.verdicts import Verdicts
from core.db import writing
from core.periods import add_months, day_of, day_start, now, parse_period
from gridledger.api import outage_forms
from gridledger.api import plan_forms as forms
from gridledger.api.errors import Conflict
from gridledger.api.fields import names_circuit
from gridledger.api.listing import NewestFirst
from gridledger.api.outages import overlap_conflict, overlaps_seen
from gridledger.api.resource import Resource
from gridledger.api.schema import described
from networks.filters import LineFilter
from networks.models import Line
from outages import log, plans
from outages.models import Plan
from outages.tees import sections_in_service

_WORK = {"line": "North - South", "start": "2025-03-04T08:00:00+01:00", "end": "2025-03-04T16:00:00+01:00"}
_RECEIPTS = {201: forms.PlanReceiptSerializer, 200: forms.PlanReceiptSerializer}


def _in_state(state: str) -> Q:
    under_way = plans.outage_counts() & Q(outage__end=None)
    finished = plans.outage_counts() & Q(outage__end__isnull=False)
    ended_late = Q(outage__end__gt=F("end")) & Q(outage__end__gt=F("outage__start"))
    return {
        "waiting": Q(cancelled=False, outage=None),
        "under_way": under_way,
        "finished": finished,
        "cancelled": Q(cancelled=True),
        "voided": Q(outage__isnull=False) & ~plans.outage_counts(),
        "overdue": under_way & Q(due__lt=now()),
        "overran": (under_way & Q(end__lt=now())) | (finished & ended_late),
    }[state]


@described(
    list="List plans, the last entered first. `period` goes by the real start, or else the planned one.",
    retrieve="Read a plan, with its planned and actual times.",
)
class Plans(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    queryset = Plan.objects.select_related("line", "cause", "outage")
    serializer_class = forms.PlanSerializer
    list_query = forms.PlanQuery
    pagination_class = NewestFirst

    def filter_queryset(self, queryset: QuerySet[Any, Any]) -> QuerySet[Any, Any]:
        if self.action != "list":
            return queryset
        found: QuerySet[Any] = queryset.alias(
            due=Coalesce("extended_end", "end"), began=Coalesce("outage__start", "start")
        )
        period = self.query.get("period")
        if period:
            months = parse_period(period)
            found = found.filter(
                began__gte=day_start(months[0]), began__lt=day_start(add_months(months[1], 1))
            )
        state = self.query.get("state")
        if state:
            found = found.filter(_in_state(state))
        if self.query.get("approval"):
            found = found.filter(approval=self.query["approval"])
        return found.filter(line__in=LineFilter(self.query, Line.objects.all()).qs)

    @extend_schema(
        request=forms.NewPlanSerializer,
        responses=_RECEIPTS,
        examples=[OpenApiExample("A day's work", _WORK, request_only=True)],
    )
    def create(self, request: Request) -> Response:
        """Plan work, once or repeated. The same plan again gives 200 and the stored one."""
        return self._make(self.body(forms.NewPlanSerializer))

    @extend_schema(request=forms.PlanCopySerializer, responses=_RECEIPTS)
    @action(["post"], detail=True)
    def copy(self, request: Request, id: str) -> Response:
        """Plan the same work for another time."""
        self.require("outages.add_plan")
        model, given = self.get_object(), self.body(forms.PlanCopySerializer)
        end = model.end and given["start"] + (model.end - model.start)
        fields = {"line": model.line, "end": end, "cause": model.cause, "notes": model.notes} | given
        if "line" in given:
            return self._make(fields)
        fields["as_one_job"] = model.is_joint
        return self._make(fields, [other.line for other in plans.planned_with(model)])

    @extend_schema(request=forms.PlanChangeSerializer)
    def partial_update(self, request: Request, id: str) -> Response:
        """Change some fields of a plan that has not started."""
        changes = self.body(forms.PlanChangeSerializer)
        seen = overlaps_seen(changes)
        with writing():
            plan = self.get_object()
            plan.version = changes.pop("version", plan.version)
            return self.show(plans.change_plan(plan, by=self.user, overlaps_seen=seen, **changes))

    @extend_schema(request=forms.PlanStartSerializer)
    @action(["post"], detail=True)
    def start(self, request: Request, id: str) -> Response:
        """Confirm that the line is out. This logs a scheduled outage, once."""
        self.require("outages.add_outage")
        given = self.body(forms.PlanStartSerializer)
        at = given.get("start") or now()
        with writing():
            plan, reason = self._as_read(given), given.get("reason", "")
            plans.start_plan(plan, at=at, by=self.user, overlaps_seen=overlaps_seen(given), reason=reason)
        return self.show(self.get_object())

    @extend_schema(request=forms.ApprovalSerializer)
    @action(["post"], detail=True)
    def approve(self, request: Request, id: str) -> Response:
        """Approve a job. Send the `version` that you judged, so that no change is approved unseen."""
        self.require("outages.approve_plan")
        given = self.body(forms.ApprovalSerializer)
        with writing():
            plan = self._as_read(given)
            return self.show(plans.approve_plan(plan, by=self.user, **given))

    @extend_schema(request=forms.RefusalSerializer)
    @action(["post"], detail=True)
    def refuse(self, request: Request, id: str) -> Response:
        """Refuse a job, and say why."""
        self.require("outages.approve_plan")
        given = self.body(forms.RefusalSerializer)
        with writing():
            plan = self._as_read(given)
            return self.show(plans.refuse_plan(plan, by=self.user, **given))

    @extend_schema(request=forms.PutBackSerializer)
    @action(["post"], detail=True, url_path="put-back")
    def put_back(self, request: Request, id: str) -> Response:
        """Take back a start that was a mistake. The outage is voided, and the plan waits again."""
        self.require("outages.change_outage")
        given = self.body(forms.PutBackSerializer)
        with writing():
            return self.show(plans.put_back(self._as_read(given), by=self.user))

    @extend_schema(request=forms.ExtensionSerializer)
    @action(["post"], detail=True)
    def extend(self, request: Request, id: str) -> Response:
        """Say when work that is under way will end, and why."""
        given = self.body(forms.ExtensionSerializer)
        with writing():
            outage = self._as_read(given).outage
            if outage is None:
                raise ValidationError(_("This work has not started. Change the plan instead."))
            return self.show(plans.extend_work(outage, by=self.user, **given))

    @extend_schema(request=forms.PlanCancelSerializer)
    @action(["post"], detail=True)
    def cancel(self, request: Request, id: str) -> Response:
        """Cancel a plan that has not started."""
        given = self.body(forms.PlanCancelSerializer)
        with writing():
            plan = self._as_read(given)
            return self.show(plans.cancel_plan(plan, by=self.user, **given))

    @extend_schema(responses=forms.PlanRiskSerializer)
    @action(["get"], detail=True)
    def risk(self, request: Request, id: str) -> Response:
        """Read the risk and the clashes of a waiting plan's job, as last checked in the background."""
        plan, verdicts = self.get_object(), Verdicts.latest()
        verdict = verdicts.of([plan, *plans.planned_with(plan)])
        freshness = {
            "checked_at": verdicts.check and verdicts.check.started_at,
            "is_stale": verdicts.is_stale,
        }
        return Response(forms.PlanRiskSerializer(asdict(verdict) | freshness).data)

    @extend_schema(responses=outage_forms.HistorySerializer)
    @action(["get"], detail=True)
    def history(self, request: Request, id: str) -> Response:
        """List every change to a plan, the first entry first."""
        versions = (
            self.get_object().history.select_related("line", "cause", "history_user").order_by("history_id")
        )
        changes = outage_forms.changes_between(versions, forms.PlanVersionSerializer())
        return Response({"next": None, "results": list(changes)})

    def _as_read(self, body: dict[str, Any]) -> Plan:
        """The plan, if it still has the body's `version`. That is taken out of the body."""
        plan: Plan = self.get_object()
        if body.pop("version", plan.version) != plan.version:
            raise plans.StalePlanError
        return plan

    def _make(self, fields: dict[str, Any], other_sections: Sequence[Line] = ()) -> Response:
        """Store the plan and its repeats. The answer is 201 if any is new, and 200 if all were stored."""
        line = fields.pop("line")
        seen = overlaps_seen(fields)
        entry = uuid4()
        lines = [line, *other_sections]
        if names_circuit(self.request.data):
            lines = sections_in_service(line.part_of, day_of(fields["start"])) or [line]
        further_lines = self._further_lines(fields.pop("with_lines", []), day_of(fields["start"]))
        if further_lines:
            lines = list(dict.fromkeys([*lines, *further_lines]))
            fields["as_one_job"] = True
        made = plans.make_plans(lines, by=self.user, entry=entry, overlaps_seen=seen, **fields)
        first, *repeats = [plan for plan in made if plan.line == lines[0]]
        is_new = any(plan.entry == entry for plan in made)
        status = 201 if is_new else 200
        response = self.show_new(first, status, repeats=[plan.pk for plan in repeats])
        response["Location"] = reverse("api:plans-detail", [first.pk], request=self.request)
        return response

    def _further_lines(self, found: Sequence[Line], day: date) -> list[Line]:
        """The assets of `with_lines`. A teed circuit's name stands for all its sections."""
        body: Any = self.request.data
        lines = []
        for line, given in zip(found, body.get("with_lines", []), strict=True):
            if names_circuit({"line": given}):
                lines += sections_in_service(line.part_of, day) or [line]
            else:
                lines.append(line)
        return lines

    def handle_exception(self, exc: Exception) -> Response:
        if isinstance(exc, log.OverlapError | plans.PlanOverlapError):
            exc = overlap_conflict(exc)
        elif isinstance(exc, plans.StalePlanError):
            exc = Conflict("stale", *exc.messages)
        return super().handle_exception(exc)
