"""The log as a table that imports again unchanged."""

from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from django.utils import timezone

from core import commands
from core.sheets.writing import Sheet, download, write_file
from outages.models import Outage
from outages.models.log import FAULT_RECORD

_FIELDS = [
    *("line", "kind", "start", "end", "cause", "notes", "external_id"),
    *("source", "fault_type", "weather", "location", "mode", "load_lost_mw", "energy_not_supplied_mwh"),
    *("event", "voided", "void_reason"),
]
_LATER_FIELDS = [*FAULT_RECORD, "other_columns"]
_BY_NAME = {"line": "line__name", "cause": "cause__name"}


def _rows(outages: QuerySet[Outage]) -> Iterator[list[object]]:
    """For each outage its fields, its duration in hours, the time zone, its id and the later fields."""
    zone = timezone.get_current_timezone_name()
    columns = [_BY_NAME.get(field, field) for field in _FIELDS]
    if not outages.ordered:
        outages = outages.order_by("start", "pk")
    for row in outages.values_list(*columns, "pk", *_LATER_FIELDS).iterator(chunk_size=2000):
        values, later_values = row[: len(columns)], row[len(columns) :]
        _line, _kind, start, end = values[:4]
        duration_hours = None
        if end:
            duration_hours = (end - start).total_seconds() / 3600
        yield [*values, duration_hours, zone, *later_values]


def log_sheet(outages: QuerySet[Outage]) -> Sheet:
    header = [*_FIELDS, "duration_hours", "time_zone", "record", *_LATER_FIELDS]
    return Sheet("Outages", header, _rows(outages))


def log_download(outages: QuerySet[Outage], filename: str) -> StreamingHttpResponse:
    """The outages as a CSV or Excel file, by the ending of the file's name."""
    return download(filename, [log_sheet(outages)])


class ExportCommand(commands.Command):
    """A command that writes all records of a model to a file."""

    model: Any

    def sheet(self) -> Sheet:
        raise NotImplementedError

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a name that ends in .csv or .xlsx")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        if file.suffix.lower() not in (".csv", ".xlsx"):
            raise ValidationError("The file's name must end in .csv or .xlsx.")
        if not file.parent.is_dir():
            raise ValidationError(f"There is no folder {file.parent}.")
        write_file(file, [self.sheet()])
        self.stdout.write(
            f"Wrote {self.model.objects.count()} {self.model._meta.verbose_name_plural} to {file}"
        )
