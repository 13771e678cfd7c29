"""A plan as the API shows it and takes it."""

from typing import Any

from django.utils.translation import gettext as _
from rest_framework import serializers

from analysis.programme.verdicts import Level
from core.validators import plausible_date
from gridledger.api.fields import Choice, LineIdOrName, Named, Period, Strict, Time, Versioned
from gridledger.api.listing import LinesQuery
from outages.models import Cause, Plan
from outages.plans import MOST_REPEATED_PLANS, planned_with
from outages.repeats import Every, Repeat

STATES = ["waiting", "under_way", "finished", "cancelled", "voided"]


class _Work(Strict):
    line = LineIdOrName(help_text="Any of the line's names as text, or its id as a number.")
    start = Time(help_text="As planned.")
    end = Time(required=False, allow_null=True, help_text="As planned. An extension leaves it as it is.")
    cause = Named(Cause, required=False, allow_null=True, help_text="A name from `causes/`.")
    notes = serializers.CharField(required=False, allow_blank=True, max_length=10_000)


class NewPlanSerializer(_Work):
    with_lines = serializers.ListField(
        child=LineIdOrName(),
        required=False,
        max_length=MOST_REPEATED_PLANS,
        help_text="Further assets that the job takes out together with `line`.",
    )
    repeat = Choice(Every.choices, required=False)
    repeat_until = serializers.DateField(
        required=False, validators=[plausible_date], help_text="The last day on which a repeat may start."
    )
    accept_overlaps = serializers.BooleanField(required=False)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if ("repeat" in attrs) != ("repeat_until" in attrs):
            raise serializers.ValidationError({"repeat_until": _("Give repeat and repeat_until together.")})
        if "repeat" in attrs:
            attrs["repeat"] = Repeat(attrs["repeat"], attrs.pop("repeat_until"))
        return attrs


class PlanCopySerializer(NewPlanSerializer):
    line = LineIdOrName(required=False, help_text="By default, the same line.")
    end = Time(required=False, allow_null=True, help_text="By default, the work lasts as long.")


class PlanChangeSerializer(_Work, Versioned):
    accept_overlaps = serializers.BooleanField(required=False)


class PlanStartSerializer(Versioned):
    start = Time(required=False, help_text="When the line really went out. By default, now.")
    reason = serializers.CharField(
        required=False,
        allow_blank=True,
        max_length=10_000,
        help_text="Where plans need approval: why work starts unapproved, or over a day from its time.",
    )
    accept_overlaps = serializers.BooleanField(required=False)


class PlanCancelSerializer(Versioned):
    with_repeats = serializers.BooleanField(required=False, help_text="Also its later repeats on this line.")


class ApprovalSerializer(Versioned):
    reason = serializers.CharField(required=False, allow_blank=True, max_length=10_000)
    with_repeats = serializers.BooleanField(required=False, help_text="Also its later, undecided repeats.")


class RefusalSerializer(ApprovalSerializer):
    reason = serializers.CharField(max_length=10_000)


class PutBackSerializer(Versioned):
    pass


class ExtensionSerializer(Versioned):
    until = Time(help_text="When the line is due back.")
    reason = serializers.CharField(max_length=10_000)


class PlanVersionSerializer(_Work):
    """What a plan's history holds."""

    id = serializers.IntegerField()
    line = serializers.IntegerField(source="line_id")  # type: ignore[assignment]
    line_name = serializers.CharField(source="line.name", default=None)
    extended_end = Time(allow_null=True)
    cancelled = serializers.BooleanField()
    approval = Choice(Plan.Approval.choices, allow_blank=True, help_text="Empty if none was asked for.")
    approval_reason = serializers.CharField(allow_blank=True)
    external_id = serializers.CharField(allow_blank=True, help_text="Of an imported job.")
    start_reason = serializers.CharField(allow_blank=True)
    outage = serializers.IntegerField(source="outage_id", allow_null=True, help_text="Once it has started.")
    version = serializers.IntegerField(help_text="Goes up with each change.")


class PlanSerializer(PlanVersionSerializer):
    state = Choice(STATES)
    actual_start = Time(source="outage.start", allow_null=True)
    actual_end = Time(source="outage.end", allow_null=True)
    due_back = Time(allow_null=True, help_text="The extended end, or else the planned one.")
    is_overdue = serializers.SerializerMethodField(help_text="Still out, past `due_back`.")
    overrun_hours = serializers.FloatField(
        allow_null=True, help_text="Out past the planned end, so far. Null without that, or without a start."
    )

    planned_with = serializers.SerializerMethodField(help_text="The ids of the job's other plans.")

    def get_planned_with(self, plan: Plan) -> list[int]:
        return [other.pk for other in planned_with(plan)]

    def get_is_overdue(self, plan: Plan) -> bool:
        return plan.overdue is not None


class PlanReceiptSerializer(PlanSerializer):
    repeats = serializers.ListField(child=serializers.IntegerField(), help_text="The ids of its repeats.")


class PlanRiskSerializer(serializers.Serializer[Any]):
    level = Choice(Level.choices, help_text="`high` cuts off or overloads, and `raised` would after a trip.")
    findings = serializers.ListField(child=serializers.CharField())
    clashes = serializers.ListField(child=serializers.IntegerField(), help_text="A plan of each such job.")
    energy_at_risk_mwh = serializers.FloatField(allow_null=True)
    checked_at = Time(allow_null=True)
    is_stale = serializers.BooleanField(help_text="Something has changed since, and a new check is due.")


class PlanQuery(LinesQuery):
    period = Period()
    state = Choice([*STATES, "overdue", "overran"], required=False)
    approval = Choice(Plan.Approval.choices, required=False)
