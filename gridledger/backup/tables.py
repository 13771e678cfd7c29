"""Copying every row between a SQLite file and the site's database."""

import errno
import os
import sqlite3
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from django.apps import apps
from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management.color import no_style
from django.db import DatabaseError, OperationalError, connection, connections, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import Model, QuerySet
from django.db.utils import ConnectionHandler

from core.db import writing
from core.errors import is_disk_error
from gridledger.backup import id_counters
from gridledger.backup.unstorable_text import Replacements
from gridledger.runtime import data_folder, schema_check
from gridledger.runtime.processes import start_command


@contextmanager
def open_sqlite(path: Path) -> Iterator[BaseDatabaseWrapper]:
    database = ConnectionHandler({"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": path}})[
        "default"
    ]
    with closing(database):
        yield database


def migrate(folder: Path, time_zone: str) -> None:
    """Create or update the SQLite database in a folder, by treating that as a site's data folder."""
    (folder / "time-zone").write_text(time_zone)
    environment = {**data_folder.without_site(os.environ), "GRIDLEDGER_HOME": str(folder)}
    environment["DJANGO_SETTINGS_MODULE"] = "gridledger.settings"
    environment["GRIDLEDGER_TIME_ZONE"] = time_zone
    with start_command(
        "migrate", env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as child:
        complaint = child.communicate()[1].decode(errors="replace")
    if child.returncode and is_disk_error(RuntimeError(complaint)):
        raise OSError(errno.ENOSPC, complaint)
    if child.returncode:
        raise ValidationError(f"The backup's database could not be set up: {complaint.strip()}")


def find_damage(path: Path) -> str:
    """What is wrong with a SQLite file, if anything."""
    try:
        with open_sqlite(path) as database, database.cursor() as cursor:
            cursor.execute("PRAGMA quick_check(1)")
            verdict: str = cursor.fetchone()[0]
    except OperationalError:
        raise  # A full disk or a lock says nothing about the file.
    except DatabaseError as error:
        return str(error)
    return "" if verdict == "ok" else verdict


def snapshot(folder: Path) -> None:
    """Put the site's database, as it is at one instant, into a folder. No writer waits for it."""
    target = folder / data_folder.DATABASE
    if connection.vendor == "sqlite":
        if not schema_check.applied_migrations(connection):
            schema_check.require_current(connection)
        with closing(sqlite3.connect(target)) as file, connection.wrap_database_errors:
            connection.connection.backup(file)
        return
    schema_check.require_current(connection)
    migrate(folder, settings.TIME_ZONE)
    with (
        open_sqlite(target) as copy,
        copy.cursor() as cursor,
        transaction.atomic(),
        connection.cursor() as source,
    ):
        source.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        copy.disable_constraint_checking()
        cursor.execute("BEGIN")
        for model in _models():
            cursor.execute(f"DELETE FROM {copy.ops.quote_name(model._meta.db_table)}")
            places = ", ".join(["%s"] * len(model._meta.local_concrete_fields))
            rows: Any = _rows(model, connections["default"], copy)  # Streamed, though the stubs want a list.
            cursor.executemany(f"INSERT INTO {_columns(model)} VALUES ({places})", rows)
        id_counters.set_counters(copy, id_counters.counters(copy) | id_counters.counters(connection))
        cursor.execute("COMMIT")


def load_into_sqlite(path: Path) -> None:
    """Replace the database with a SQLite file, in one transaction."""
    connection.ensure_connection()
    with closing(sqlite3.connect(path)) as source, connection.wrap_database_errors:
        source.backup(connection.connection)


def load_into_postgresql(path: Path) -> list[str]:
    """Replace every row with those of a SQLite file, all or nothing. Returns what had to be changed."""
    replacements = Replacements()
    tables = [model._meta.db_table for model in _models()]
    with (
        open_sqlite(path) as source,
        writing(),
        connection.cursor() as cursor,
        connection.wrap_database_errors,
    ):
        # Reading the file may take long between two statements, and nobody waits.
        cursor.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
        for statement in connection.ops.sql_flush(no_style(), tables):
            cursor.execute(statement)
        for model in _models():
            with cursor.copy(f"COPY {_columns(model)} FROM STDIN") as copy:
                for row in _rows(model, source, connections["default"], replacements):
                    copy.write_row(row)
        id_counters.set_counters(connection, dict.fromkeys(tables, 0) | id_counters.counters(source))
        cursor.execute(f"ANALYZE {', '.join(map(connection.ops.quote_name, tables))}")
    return replacements.notes()


def _models() -> list[type[Model]]:
    return [model for model in apps.get_models(include_auto_created=True) if not model._meta.proxy]


def _columns(model: type[Model]) -> str:
    quote = connection.ops.quote_name
    columns = ", ".join(quote(str(field.column)) for field in model._meta.local_concrete_fields)
    return f"{quote(model._meta.db_table)} ({columns})"


def _rows(
    model: type[Model],
    source: BaseDatabaseWrapper,
    target: BaseDatabaseWrapper,
    replacements: Replacements | None = None,
) -> Iterator[list[Any]]:
    """A table's rows in the form that the target stores. No manager gets to hide any."""
    fields = model._meta.local_concrete_fields
    query = QuerySet(model).order_by("pk").values_list(*(field.attname for field in fields)).query
    key = fields.index(model._meta.pk)
    for row in query.get_compiler(connection=source).results_iter(chunked_fetch=True, chunk_size=100):
        stored = []
        for field, value in zip(fields, row, strict=True):
            if replacements:
                value = replacements.storable(value, field, row[key])
            stored.append(field.get_db_prep_save(value, target))
        yield stored
