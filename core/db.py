"""The write lock, and bulk reads and writes that are too large for model instances."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from django.core.exceptions import EmptyResultSet
from django.db import Error as DatabaseError
from django.db import OperationalError, connection, models, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.signals import connection_created
from django.dispatch import receiver
from django.utils.translation import gettext as _

WAIT_SECONDS = 5.0
# For a write that can be left out, or that must not hold a thread.
BRIEF_WAIT_SECONDS = 0.05
# PostgreSQL ends a transaction whose process has been silent for this long.
STALLED_SECONDS = 60.0

_RETRY_SECONDS = 0.003
_TAKING_THE_LOCK = ("BEGIN IMMEDIATE", "INSERT", "UPDATE", "DELETE")
_LOCK_KEY = 0x6C6564676572
# Every connection shares this lock for as long as it is open. A restore needs it alone.
IN_USE_KEY = _LOCK_KEY + 1
_LOCK_NOT_AVAILABLE = "55P03"
_wait_seconds: ContextVar[float] = ContextVar("wait_seconds")


@contextmanager
def writing() -> Iterator[None]:
    """A transaction beside which no other service writes, so what it checks stays true. Keep it short.

    SQLite has one writer anyway. PostgreSQL is made to behave the same way.
    """
    with transaction.atomic():
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [_LOCK_KEY])
                if not cursor.fetchone()[0]:
                    cursor.execute(_END_STALLED_COPY, [*divmod(_LOCK_KEY, 2**32), STALLED_SECONDS])
                    cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_LOCK_KEY])
        yield


@contextmanager
def writing_a_turn() -> Iterator[None]:
    """One of many writes in a row. Whoever waits for the lock has it before the next."""
    with writing():
        yield
    if connection.vendor == "sqlite":  # It keeps no queue.
        time.sleep(2 * _RETRY_SECONDS)


# A holder that falls silent in the middle of a COPY counts as active, so PostgreSQL's own timeout misses it.
_END_STALLED_COPY = """SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND (classid::bigint, objid::bigint) = (%s, %s)
    AND datname = current_database() AND usename = current_user AND wait_event_type = 'Client'
    AND state_change < clock_timestamp() - %s * INTERVAL '1 second'"""


def is_busy(error: BaseException | None) -> bool:
    """Whether a wait for a lock ran out. The statement did nothing, and may be tried again."""
    return isinstance(error, OperationalError) and (
        "database is locked" in str(error) or getattr(error.__cause__, "sqlstate", "") == _LOCK_NOT_AVAILABLE
    )


def busy_message() -> str:
    return _("The database is busy with another write, so this was not saved. Try again in a moment.")


@contextmanager
def waiting_at_most(seconds: float) -> Iterator[None]:
    """Within this block and thread, wait so long for any lock, in place of WAIT_SECONDS."""
    before = _wait_seconds.set(seconds)
    try:
        _limit_wait(connection)
        yield
    finally:
        _wait_seconds.reset(before)
        _limit_wait(connection)


def _limit_wait(database: BaseDatabaseWrapper) -> None:
    wait_ms = round(min(_wait_seconds.get(WAIT_SECONDS), 86_400) * 1000)
    setting = "SET lock_timeout" if database.vendor == "postgresql" else "PRAGMA busy_timeout"
    if database.connection is not None:
        # A broken connection is replaced, and a failed transaction takes the setting back.
        with suppress(DatabaseError), database.wrap_database_errors:
            database.connection.execute(f"{setting} = {wait_ms}")


def _begin_fairly(execute: Callable[..., Any], sql: str, *arguments: Any) -> Any:
    """SQLite asks for its lock less often the longer it has waited, so newcomers could starve an entry."""
    _parameters, is_many, context = arguments
    database = context["connection"]
    if is_many or database.connection.in_transaction or not sql.startswith(_TAKING_THE_LOCK):
        return execute(sql, *arguments)
    deadline = time.monotonic() + _wait_seconds.get(WAIT_SECONDS)
    database.connection.execute("PRAGMA busy_timeout = 0")
    try:
        while True:
            try:
                return execute(sql, *arguments)
            except OperationalError as error:
                if not is_busy(error) or time.monotonic() > deadline:
                    raise
            time.sleep(_RETRY_SECONDS)
    finally:
        _limit_wait(database)


@receiver(connection_created)
def _set_up(connection: BaseDatabaseWrapper, **_signal: object) -> None:
    _limit_wait(connection)
    if connection.vendor != "postgresql":
        if _begin_fairly not in connection.execute_wrappers:
            connection.execute_wrappers.insert(0, _begin_fairly)
        return
    with connection.wrap_database_errors:
        session = connection.connection
        session.execute(f"SET idle_in_transaction_session_timeout = {round(STALLED_SECONDS * 1000)}")
        (admitted,) = session.execute("SELECT pg_try_advisory_lock_shared(%s)", [IN_USE_KEY]).fetchone()
    if not admitted:
        connection.close()
        raise OperationalError("database is locked while a backup is restored")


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


def _quick_to_bind(
    columns: Sequence[str], rows: Iterable[Sequence[Any]]
) -> tuple[list[str], Iterable[Sequence[Any]]]:
    """Drop the columns that hold only None, and turn flags into numbers. sqlite3 binds both slowly."""
    kept: dict[str, Sequence[Any]] = {}
    for name, values in zip(columns, zip(*rows, strict=True), strict=False):
        if isinstance(values[0], bool) and None not in values:
            kept[name] = list(map(int, values))
        elif values[0] is not None or values.count(None) < len(values):
            kept[name] = values
    return list(kept), zip(*kept.values(), strict=True)


def insert_rows(model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert values that the database takes as they are: numbers, text, None, and dates as text."""
    if connection.vendor != "postgresql":
        columns, rows = _quick_to_bind(columns, rows)
    if not columns:
        return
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
