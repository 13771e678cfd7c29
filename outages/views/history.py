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
from outages.models import Outage, Plan

_TOLD = [
    "line",
    "kind",
    "start",
    "end",
    "extended_end",
    "cause",
    *DETAILS,
    "notes",
    "voided",
    "void_reason",
    "cancelled",
]


@dataclass(frozen=True)
class Revision:
    record: Any
    # Label, value before, value after
    changes: list[tuple[str, object, object]]


def revisions(subject: Outage | Plan, *, after_version: int = 0) -> list[Revision]:
    """The latest is first."""
    fields = [field for field in subject._meta.fields if field.name in _TOLD]
    records = list(subject.history.select_related("history_user", "line", "cause").order_by("-history_id"))
    return [
        Revision(
            record,
            [
                (str(capfirst(field.verbose_name)), _shown(earlier, field), _shown(record, field))
                for field in fields
                if earlier and getattr(earlier, field.attname) != getattr(record, field.attname)
            ],
        )
        for record, earlier in zip(records, [*records[1:], None], strict=False)
        if record.version > after_version
    ]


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
