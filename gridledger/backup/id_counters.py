"""The counters behind ids. They must never go back: coverage, history and other systems remember ids."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

from django.apps import apps
from django.contrib.admin.models import LogEntry
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import AutoField, ForeignKey, Model, QuerySet

from networks.models import Line
from outages.models import Coverage, Outage


def counters(database: BaseDatabaseWrapper) -> Counter[str]:
    """The last id that each table gave out. It needs no migration to be current."""
    numbered = _numbered()
    with database.cursor() as cursor:
        if database.vendor == "postgresql":
            cursor.execute(
                """SELECT relname, pg_sequence_last_value(objid)
                FROM pg_depend JOIN pg_sequence ON seqrelid = objid JOIN pg_class ON oid = refobjid
                WHERE classid = 'pg_class'::regclass AND refclassid = classid AND relname = ANY(%s)
                AND pg_table_is_visible(oid)""",
                [list(numbered)],
            )
        elif database.introspection.table_names():
            cursor.execute("SELECT name, seq FROM sqlite_sequence")
        else:
            return Counter()
        return Counter({table: last for table, last in cursor.fetchall() if last and table in numbered})


def highest_used(database: BaseDatabaseWrapper) -> Counter[str]:
    """The counters of a current database, raised to whatever its rows remember.

    The first release left the counters out of its backups from PostgreSQL, and set them back in a restore.
    """
    highest = counters(database)
    for model, pk in _remembered(database):
        highest[model._meta.db_table] = max(highest[model._meta.db_table], pk or 0)
    return highest


def set_counters(database: BaseDatabaseWrapper, last_ids: Mapping[str, int]) -> None:
    """Make each table go on from its last id. Nothing else may write to the database meanwhile."""
    with database.cursor() as cursor:
        for table, model in _numbered().items():
            last = last_ids.get(table)
            if last is None:
                continue
            if database.vendor == "postgresql":
                cursor.execute(
                    "SELECT setval(pg_get_serial_sequence(%s, %s), %s, %s)",
                    [table, model._meta.pk.column, max(last, 1), last > 0],
                )
            else:
                cursor.execute("UPDATE sqlite_sequence SET seq = %s WHERE name = %s", [last, table])
                if not cursor.rowcount:
                    cursor.execute("INSERT INTO sqlite_sequence VALUES (%s, %s)", [table, last])


def _numbered() -> dict[str, type[Model]]:
    """The models whose ids come from a counter, by the name of their table."""
    models = apps.get_models(include_auto_created=True)
    return {model._meta.db_table: model for model in models if isinstance(model._meta.pk, AutoField)}


def _remembered(database: BaseDatabaseWrapper) -> Iterator[tuple[type[Model], int | None]]:
    """Ids in rows, and in the references that outlive a row: history, coverage and the admin's log."""

    def read(values: QuerySet[Any, Any]) -> Iterator[Any]:
        yield from values.query.get_compiler(connection=database).results_iter()

    def highest(model: type[Model], column: str) -> int | None:
        given: QuerySet[Any] = QuerySet(model).filter(**{f"{column}__gt": 0})
        return next(chain(*read(given.order_by(f"-{column}").values_list(column)[:1])), None)

    numbered = _numbered().values()
    for model in numbered:
        yield model, highest(model, "pk")
        original = getattr(model, "instance_type", None)  # Only a history table has one.
        if original:
            if original in numbered:
                yield original, highest(model, original._meta.pk.attname)
            for field in model._meta.fields:
                if isinstance(field, ForeignKey) and field.related_model in numbered:
                    yield field.related_model, highest(model, field.attname)
    yield Line, highest(Outage, "first_line_id")
    for model in (Coverage, Coverage.history.model):
        for (line_ids,) in read(QuerySet(model).values_list("line_ids")):
            yield Line, max(line_ids, default=None)
    by_label = {model._meta.label_lower: model for model in numbered}
    logged = LogEntry.objects.values_list("content_type__app_label", "content_type__model", "object_id")
    for app, name, pk in read(logged.order_by().distinct()):
        if f"{app}.{name}" in by_label and pk and pk.isdecimal():
            yield by_label[f"{app}.{name}"], int(pk)
