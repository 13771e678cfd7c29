"""The write lock, and bulk reads and writes that are too large for model instances."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from django.core.exceptions import EmptyResultSet
from django.db import connection, models, transaction

_LOCK_KEY = 0x6C6564676572


@contextmanager
def writing() -> Iterator[None]:
    """A transaction beside which no other service writes, so what it checks stays true. Keep it short.

    SQLite has one writer anyway. PostgreSQL is made to behave the same way.
    """
    with transaction.atomic():
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_LOCK_KEY])
        yield


class Epoch(models.Func):
    """An instant as whole seconds since 1970, which loads ten times faster than a datetime."""

    output_field = models.BigIntegerField()
    template = "CAST(DATE_PART('epoch', %(expressions)s) AS bigint)"

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        template = "CAST(ROUND((JULIANDAY(%(expressions)s) - 2440587.5) * 86400) AS integer)"
        return self.as_sql(compiler, connection, template=template, **context)


class Listed(models.Subquery):
    """Ids to find first and then look up. PostgreSQL might else walk the whole table and test each row."""

    def as_postgresql(self, compiler: Any, connection: Any, **context: Any) -> Any:
        return self.as_sql(compiler, connection, template="(SELECT UNNEST(ARRAY(%(subquery)s)))", **context)


def fetch_rows(values: models.QuerySet[Any, Any]) -> list[tuple[Any, ...]]:
    """The rows of a `values_list` as the driver gives them, without Django's conversions."""
    with connection.cursor() as cursor, suppress(EmptyResultSet):
        cursor.execute(*values.query.sql_with_params())
        return list(cursor.fetchall())
    return []


def insert_rows(model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert values that the database takes as they are: numbers, text, None, and dates as text."""
    quote = connection.ops.quote_name
    target = f"{quote(model._meta.db_table)} ({', '.join(map(quote, columns))})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            cursor.executemany(
                f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", list(rows)
            )
