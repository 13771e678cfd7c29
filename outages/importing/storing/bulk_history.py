"""History for bulk writes, copied by the database itself, and the trail that an import leaves in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.contrib.auth.models import User
from django.db import connection
from django.db.models import IntegerField, QuerySet, Value
from django.db.models.functions import Cast
from django.utils import timezone

from networks.models import Line, LineGroup, Substation
from outages.backing import last_entry
from outages.models import (
    Cause,
    Coverage,
    DeliveryPoint,
    ImportBatch,
    Interruption,
    Month,
    Outage,
    Plan,
    Total,
)

# All that an import can write.
MODELS: list[Any] = [
    Plan,
    Outage,
    Coverage,
    Total,
    Line,
    LineGroup,
    Substation,
    Cause,
    Interruption,
    DeliveryPoint,
]


def tracked_columns(model: Any) -> list[str]:
    return [field.attname for field in model.history.model.tracked_fields]


def record_history(records: QuerySet[Any], change: str, by: User | None, reason: str) -> None:
    """Add an entry for each record as it is now. `change` is + for created, ~ changed, or - deleted."""
    columns = tracked_columns(records.model)
    added = {
        "history_date": Value(timezone.now()),
        "history_type": Value(change),
        "history_change_reason": Value(reason),
        "history_user_id": Cast(Value(by.pk if by else None), IntegerField()),
    }
    select, parameters = records.order_by().values_list(*columns, *added.values()).query.sql_with_params()
    quote = connection.ops.quote_name
    table = quote(records.model.history.model._meta.db_table)
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {table} ({', '.join(map(quote, [*columns, *added]))}) {select}", parameters
        )


@contextmanager
def leaving_trail(batch: ImportBatch) -> Iterator[None]:
    """Note which history entries an import makes. Under the write lock, they are one run for each model."""
    before = [last_entry(model) for model in MODELS]
    batch.trail = {"backings": "recorded"}
    yield
    for model, last_before in zip(MODELS, before, strict=True):
        last = last_entry(model)
        if last > last_before:
            batch.trail[model._meta.label] = [last_before + 1, last]


def premises() -> object:
    """Give what a check relies on, apart from single outages. If that has changed, check again."""
    published = list(ImportBatch.objects.filter(published=True).values_list("pk", flat=True))
    return published, [last_entry(model) for model in (Line, Cause, Total, Month, Coverage)]
