"""Who changed what, in the words of the pages."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db import models
from django.template.defaultfilters import yesno
from django.utils.text import capfirst

from core.date_order import in_order
from core.site_dates import site_date_order
from outages.forms.clock import Reading
from outages.forms.entries import DETAILS
from outages.models import Interruption, Outage, Plan

_TOLD = [
    "line",
    "kind",
    "start",
    "end",
    "extended_end",
    "cause",
    *DETAILS,
    *("point", "reason", "load_mw", "customers"),
    "notes",
    "voided",
    "void_reason",
    "cancelled",
    "approval",
]


@dataclass(frozen=True)
class Revision:
    record: Any
    # Label, value before, value after
    changes: list[tuple[str, object, object]]


def revisions(subject: Outage | Plan | Interruption, *, after_version: int = 0) -> list[Revision]:
    """The changes to an outage, a plan or an interruption after this version, the latest first."""
    fields = [field for field in subject._meta.fields if field.name in _TOLD]
    found = []
    earlier = None
    related = [field.name for field in fields if field.is_relation]
    for record in subject.history.select_related("history_user", *related).order_by("history_id"):
        if record.version > after_version:
            found.append(Revision(record, _differences(earlier, record, fields)))
        earlier = record
    return found[::-1]


def _differences(
    earlier: models.Model | None, later: models.Model, fields: "list[models.Field[Any, Any]]"
) -> list[tuple[str, object, object]]:
    """The label and both values of each field that differs. A first entry has none."""
    if earlier is None:
        return []
    differences: list[tuple[str, object, object]] = []
    for field in fields:
        if getattr(earlier, field.attname) != getattr(later, field.attname):
            label = str(capfirst(field.verbose_name))
            differences.append((label, _shown(earlier, field), _shown(later, field)))
    return differences


def _shown(record: models.Model, field: "models.Field[Any, Any]") -> object:
    value = getattr(record, field.name, None)
    if isinstance(value, datetime):
        reading = Reading.of(value)
        text = in_order(reading.text, site_date_order())
        if reading.fold:
            return f"{text} {reading.offsets[int(reading.fold)]}"
        return text
    if isinstance(value, bool):
        return yesno(value)
    return dict(field.flatchoices).get(value, value)
