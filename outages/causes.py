"""The list of causes: how it starts, and the one door for changing it."""

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import connection
from django.db.models import Q
from django.utils.translation import gettext as _

from core.db import writing
from core.history import save_as
from core.text import name_key
from outages.closing import ClosedMonths
from outages.models import Cause, Kind
from outages.statistics.invalidation import mark_stale

_FORCED = [
    "Lightning",
    "Wind, ice or snow",
    "Pollution flashover",
    "Vegetation",
    "Fire",
    "Birds or animals",
    "Line equipment failure",
    "Substation equipment failure",
    "Protection misoperation",
    "Overload or system condition",
    "Human error",
    "Damage by others",
    "Unknown",
]
_SCHEDULED = ["Maintenance", "Construction", "Switching", "Voltage control"]


def start_list(**_signal: object) -> None:
    """Give a new site its first causes."""
    if Cause._meta.db_table in connection.introspection.table_names() and not Cause.objects.exists():
        Cause.objects.bulk_create(
            [
                *(Cause(name=name, kind=Kind.FORCED) for name in _FORCED),
                Cause(name="Trouble in another system", kind=Kind.FORCED, is_external=True),
                *(Cause(name=name, kind=Kind.SCHEDULED) for name in _SCHEDULED),
                Cause(name="Standby", kind=Kind.SCHEDULED, is_standby=True),
                Cause(name="System shutdown", is_system_shutdown=True),
                Cause(name="Load shedding", is_load_shedding=True),
            ]
        )


def causes_of_no_failure() -> list[int]:
    """The keys of the causes that take a line out though nothing is wrong with it."""
    flagged = Q(is_standby=True) | Q(is_system_shutdown=True) | Q(is_load_shedding=True)
    return list(Cause.objects.filter(flagged).values_list("pk", flat=True))


def save_cause(cause: Cause, *, by: User | None) -> Cause:
    with writing():
        for other in Cause.objects.exclude(pk=cause.pk):
            if name_key(other.name) == name_key(cause.name):
                raise ValidationError({"name": _("“%s” already exists.") % other})
        ClosedMonths().check_cause(cause)
        save_as(cause, by)
        mark_stale([])
    return cause
