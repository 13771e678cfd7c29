"""The log as a table that imports again unchanged."""

from collections.abc import Iterator

from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from django.utils import timezone

from core.sheets.writing import Sheet, download
from outages.models import Outage

_FIELDS = [
    *("line", "kind", "start", "end", "cause", "notes", "external_id"),
    *("source", "fault_type", "weather", "location", "mode", "load_lost_mw", "energy_not_supplied_mwh"),
    *("event", "voided", "void_reason"),
]


def _rows(outages: QuerySet[Outage]) -> Iterator[list[object]]:
    zone = timezone.get_current_timezone_name()
    columns = [f"{name}__name" if name in ("line", "cause") else name for name in _FIELDS]
    ordered = outages if outages.ordered else outages.order_by("start", "pk")
    for *values, pk in ordered.values_list(*columns, "pk").iterator(chunk_size=2000):
        start, end = values[2:4]
        yield [*values, (end - start).total_seconds() / 3600 if end else None, zone, pk]


def log_sheet(outages: QuerySet[Outage]) -> Sheet:
    return Sheet("Outages", [*_FIELDS, "duration_hours", "time_zone", "record"], _rows(outages))


def log_download(outages: QuerySet[Outage], filename: str) -> StreamingHttpResponse:
    """CSV or Excel, by the name's ending."""
    return download(filename, [log_sheet(outages)])
