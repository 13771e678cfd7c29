"""Interruptions as a table that imports again unchanged."""

from collections.abc import Iterator

from django.db.models import QuerySet
from django.utils import timezone

from core.sheets.writing import Sheet
from outages.models import Interruption

_FIELDS = [
    *("point", "kind", "start", "end", "load_mw", "customers", "cause", "reason", "notes", "external_id"),
    *("source", "substation", "voided", "void_reason", "other_columns"),
]
_BY_NAME = {"point": "point__name", "cause": "cause__name", "substation": "point__substation__name"}
_DERIVED = ["duration_hours", "energy_not_supplied_mwh", "time_zone", "record", "outage_line"]


def _rows(interruptions: QuerySet[Interruption]) -> Iterator[list[object]]:
    zone = timezone.get_current_timezone_name()
    columns = [_BY_NAME.get(field, field) for field in _FIELDS]
    rows = interruptions.order_by("start", "pk").values_list(*columns, "pk", "outage__line__name")
    for *values, pk, line in rows.iterator(chunk_size=2000):
        _point, _kind, start, end, load_mw = values[:5]
        duration_hours = energy_mwh = None
        if end:
            duration_hours = (end - start).total_seconds() / 3600
        if duration_hours is not None and load_mw is not None:
            energy_mwh = load_mw * duration_hours
        yield [*values, duration_hours, energy_mwh, zone, pk, line]


def interruptions_sheet(interruptions: QuerySet[Interruption]) -> Sheet:
    return Sheet("Interruptions", [*_FIELDS, *_DERIVED], _rows(interruptions))
