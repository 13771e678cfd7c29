"""The kinds of value that several resources share."""

import re
from datetime import UTC, datetime
from typing import Any

from django.db.models import Model
from django.utils import timezone
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.exceptions import ValidationError

from core import fields
from core.periods import FIRST_MONTH, LAST_MONTH, instant_at, parse_period, period_label
from core.text import did_you_mean, name_key
from core.wall_clock import possible_instants_s
from networks.models import Line
from networks.names import LineNames
from networks.teed_circuits import teed_circuits

MAX_ID = 2**63 - 1


class Strict(serializers.Serializer[Any]):
    """A serializer that refuses an unknown field. Ignoring it would lose a value or a filter in silence."""

    def to_internal_value(self, data: Any) -> Any:
        known = [name for name, field in self.fields.items() if not field.read_only]
        unknown = [name for name in data if name not in known][:20]
        if unknown:
            message = _("This request takes no such field.")
            raise ValidationError({name: message + did_you_mean(name, known) for name in unknown})
        return super().to_internal_value(data)


class Choice(serializers.ChoiceField):
    def to_internal_value(self, data: Any) -> Any:
        try:
            return super().to_internal_value(data)
        except ValidationError:
            raise ValidationError(_("Choose from: %s.") % ", ".join(self.choices)) from None


class Number(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        if isinstance(data, bool):
            self.fail("invalid")
        return super().to_internal_value(data)


@extend_schema_field({"type": "string", "format": "date-time", "example": "2025-03-04T14:05:00+01:00"})
class Time(serializers.DateTimeField):
    """ISO 8601, to the second. Without an offset it is the site's wall clock, if that names one instant."""

    def to_internal_value(self, value: Any) -> datetime:
        try:
            if not re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d", value.upper()):
                raise ValueError(value)
            instant = datetime.fromisoformat(value.upper()).replace(microsecond=0)
        except (ValueError, AttributeError):
            raise ValidationError(_("Give a date and a time, such as 2025-03-04T14:05:00+01:00.")) from None
        if not FIRST_MONTH.year <= instant.year <= LAST_MONTH.year:
            message = _("The year must lie between %(first)d and %(last)d.")
            raise ValidationError(message % {"first": FIRST_MONTH.year, "last": LAST_MONTH.year})
        if instant.tzinfo:
            return instant.astimezone(UTC)
        zone = timezone.get_default_timezone()
        found = [instant_at(each) for each in possible_instants_s(instant, zone)]
        if not found:
            raise ValidationError(_("That time does not exist in %s: the clocks skipped it.") % zone)
        if len(found) > 1:
            first, second = (each.astimezone(zone).isoformat() for each in found)
            message = _("That time came twice in %(zone)s. Send %(first)s or %(second)s.")
            raise ValidationError(message % {"zone": zone, "first": first, "second": second})
        return found[0]


@extend_schema_field({"type": "string", "pattern": r"^\d{4}(-\d\d?)?(\.\.\d{4}(-\d\d?)?)?$"})
class Period(serializers.Field[str, str, str, Any]):
    def __init__(self) -> None:
        super().__init__(
            required=False, help_text="`1999`, `1999-04` or `1999-04..2001`, in the site's zone."
        )

    def to_internal_value(self, data: str) -> str:
        return period_label(*parse_period(data))


@extend_schema_field({"type": "string", "minLength": 1, "maxLength": 200})
class Named(serializers.Field[Any, Any, str, Any]):
    """A stored record, given by its name in any case or spacing."""

    def __init__(self, model: type[Model], **options: Any) -> None:
        self.model = model
        super().__init__(**options)

    def to_internal_value(self, data: Any) -> Any:
        name = serializers.CharField(max_length=200).run_validation(data)
        return fields.NameField(self.model._default_manager.all()).clean(name)

    def to_representation(self, value: Any) -> str:
        return str(value.name)


class LineId(serializers.IntegerField):
    def __init__(self) -> None:
        super().__init__(min_value=1, max_value=MAX_ID)

    def run_validation(self, data: Any = serializers.empty) -> Line:
        pk = super().run_validation(data)
        line = Line.objects.filter(pk=pk).first()
        if line:
            return line
        raise ValidationError(_("There is no line with the id %d.") % pk)


class LineName(serializers.CharField):
    def __init__(self) -> None:
        super().__init__(max_length=200)

    def run_validation(self, data: Any = serializers.empty) -> Line:
        """The line of that name, or the first section of the teed circuit of that name."""
        name = super().run_validation(data)
        sections = sections_named(name)
        if sections:
            return sections[0]
        return Line.objects.get(pk=LineNames().require(name))


def sections_named(name: object) -> tuple[Line, ...]:
    """The sections of the teed circuit that has this name. There are none for any other value."""
    if isinstance(name, str):
        for circuit in teed_circuits():
            if name_key(circuit.name) == name_key(name):
                return circuit.sections
    return ()


def names_circuit(body: object) -> bool:
    """Whether a request's `line` is the name of a whole teed circuit."""
    return isinstance(body, dict) and bool(sections_named(body.get("line")))


@extend_schema_field({"oneOf": [{"type": "string", "minLength": 1}, {"type": "integer", "minimum": 1}]})
class LineIdOrName(serializers.Field[Line, Any, int, Any]):
    """A line, by its id as a JSON number or its name as JSON text. Many lines have a number as a name."""

    def to_internal_value(self, data: Any) -> Line:
        if not isinstance(data, str | int):
            raise ValidationError(_("Give a line's id as a number, or one of its names as text."))
        if isinstance(data, str):
            return LineName().run_validation(data)
        return LineId().run_validation(data)


class Versioned(Strict):
    """The body of a change that is refused if someone else has changed the record since it was read."""

    version = serializers.IntegerField(
        required=False, min_value=1, help_text="The version that you read. If it is not the latest: 409."
    )
