"""An outage as the API shows it and takes it."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from gridledger.api.fields import MAX_ID, Choice, LineIdOrName, Named, Number, Period, Strict, Time, Versioned
from gridledger.api.listing import LinesQuery
from outages.models import Cause, Kind, Outage
from outages.selections import LONGEST_SHIFT_MINUTES, MOST_OUTAGES


def _optional(choices: Any) -> Choice:
    return Choice(choices, required=False, allow_blank=True)


def optional_text(max_length: int, help_text: str | None = None) -> serializers.CharField:
    return serializers.CharField(required=False, allow_blank=True, max_length=max_length, help_text=help_text)


class CauseSerializer(serializers.Serializer[Cause]):
    name = serializers.CharField()
    kind = Choice(Kind.choices, allow_blank=True, help_text="Empty for both kinds.")
    is_external = serializers.BooleanField(help_text="True if the trouble began elsewhere than on the line.")
    is_system_shutdown = serializers.BooleanField(help_text="True for a blackout.")
    is_load_shedding = serializers.BooleanField()
    is_offered = serializers.BooleanField(help_text="False if it is kept for old outages only.")


class _Facts(Strict):
    line = LineIdOrName(help_text="Any name of the asset or its teed circuit as text, or its id as a number.")
    kind = Choice(Kind.choices)
    start = Time()
    end = Time(required=False, allow_null=True, help_text="Null while the line is out.")
    cause = Named(Cause, required=False, allow_null=True, help_text="A name from `causes/`.")
    notes = optional_text(10_000)
    fault_type = _optional(Outage.FaultType.choices)
    weather = _optional(Outage.Weather.choices)
    location = _optional(Outage.Location.choices)
    mode = _optional(Outage.Mode.choices)
    phases = _optional(Outage.Phases.choices)
    protection = optional_text(200, "The protection that operated.")
    fault_distance_km = Number(
        required=False, allow_null=True, min_value=0, help_text="From the line's first end."
    )
    auto_reclose = _optional(Outage.AutoReclose.choices)
    load_lost_mw = Number(required=False, allow_null=True, min_value=0)
    energy_not_supplied_mwh = Number(required=False, allow_null=True, min_value=0)


class _Arrival(_Facts):
    source = optional_text(100, "The system whose id `external_id` is.")  # type: ignore[assignment]
    external_id = optional_text(200, "The sender's own id for the outage.")


class EntrySerializer(_Arrival):
    accept_overlaps = serializers.BooleanField(
        required=False, help_text="By default, true if there is an `external_id`."
    )


class CorrectionSerializer(_Facts, Versioned):
    reason = optional_text(10_000, "Kept in the history.")
    accept_overlaps = serializers.BooleanField(required=False)


class _End(Strict):
    end = Time(required=False, help_text="By default, now.")


class EndSerializer(_End, Versioned):
    pass


class VoidSerializer(Versioned):
    reason = serializers.CharField(max_length=10_000)


class UnvoidSerializer(Versioned):
    accept_overlaps = serializers.BooleanField(required=False)


class _Selection(Strict):
    outages = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=MAX_ID),
        required=False,
        max_length=MOST_OUTAGES,
        help_text="Their ids.",
    )
    event_of = serializers.IntegerField(
        required=False,
        min_value=1,
        max_value=MAX_ID,
        help_text="In place of `outages`: all of this one's event.",
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if ("outages" in attrs) == ("event_of" in attrs):
            raise serializers.ValidationError(_("Give either outages or event_of."))
        return attrs


class EndSeveralSerializer(_Selection, _End):
    pass


class CorrectSeveralSerializer(_Selection):
    cause = Named(Cause, required=False, allow_null=True, help_text="A name from `causes/`.")
    weather = _optional(Outage.Weather.choices)
    mode = _optional(Outage.Mode.choices)
    start = Time(required=False)
    end = Time(required=False)
    shift_minutes = serializers.IntegerField(
        required=False,
        min_value=-LONGEST_SHIFT_MINUTES,
        max_value=LONGEST_SHIFT_MINUTES,
        help_text="Moves each start and end, in place of `start` and `end`.",
    )
    versions = serializers.DictField(
        child=serializers.IntegerField(min_value=1),
        required=False,
        help_text="For each id, the version that you read. If one is not the latest: 409.",
    )
    reason = optional_text(10_000, "Kept in the history of each.")
    accept_overlaps = serializers.BooleanField(required=False)


class OutageSerializer(_Arrival):
    id = serializers.IntegerField()
    line = serializers.IntegerField(source="line_id")  # type: ignore[assignment]
    line_name = serializers.CharField(source="line.name", default=None)
    event = serializers.UUIDField(allow_null=True, help_text="Shared by the outages of one entry.")
    voided = serializers.BooleanField()
    void_reason = serializers.CharField()
    version = serializers.IntegerField(help_text="Goes up with each change.")

    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields()
        return {name: fields[name] for name in ("id", "line", "line_name", *fields)}


class ReceiptSerializer(OutageSerializer):
    overlaps = serializers.ListField(
        child=serializers.IntegerField(), help_text="The line's other outages that share time with this one."
    )
    differences = serializers.ListField(
        child=serializers.CharField(), help_text="The fields of a repeat that differ from what stays stored."
    )


class OutageQuery(LinesQuery):
    q = serializers.CharField(
        required=False, max_length=200, help_text="Words in the line's names, the cause or the notes."
    )
    period = Period()
    kind = Choice(Kind.choices, required=False)
    cause = Named(Cause, required=False, help_text="The name of a cause.")
    state = Choice(["open", "ended", "voided", "all"], required=False)
    sustained = serializers.BooleanField(required=False, help_text="Leave out forced outages under a minute.")
    source = optional_text(100)  # type: ignore[assignment]
    external_id = serializers.CharField(required=False, max_length=200)


@extend_schema_field(
    {"type": "object", "additionalProperties": {"type": "object", "properties": {"before": {}, "after": {}}}}
)
class _Changes(serializers.DictField):
    pass


class ChangeSerializer(serializers.Serializer[Any]):
    version = serializers.IntegerField()
    at = Time()
    by = serializers.CharField(allow_null=True, help_text="The user's name. Null for a command.")
    reason = serializers.CharField()
    changes = _Changes(help_text="For each field that changed, its value `before` and `after`.")


class HistorySerializer(serializers.Serializer[Any]):
    next = serializers.URLField(allow_null=True, help_text="Null: a history is one page.")
    results = ChangeSerializer(many=True)


def changes_between(
    versions: Iterable[Any], shown_by: serializers.Serializer[Any]
) -> Iterator[dict[str, Any]]:
    """For each version of a record, oldest first: who made it, when, why, and which fields it changed."""
    serializer = ChangeSerializer()
    before: dict[str, Any] = {}
    for version in versions:
        after = shown_by.to_representation(version)
        change = {
            "version": version.version,
            "at": version.history_date,
            "by": version.history_user,
            "reason": version.history_change_reason or "",
            "changes": _changed_fields(before, after),
        }
        yield serializer.to_representation(change)
        before = after


def _changed_fields(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    """Both values of each field that differs. A first entry lists only what was filled in."""
    changes = {}
    for name, value in after.items():
        if name in ("id", "version") or value == before.get(name):
            continue
        if before or value not in ("", None):
            changes[name] = {"before": before.get(name), "after": value}
    return changes
