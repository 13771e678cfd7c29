"""The time zone in which a database's months were closed.

The settings depend on it, so it is read with the database's own driver, before Django is set up.
"""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

import dj_database_url

_WAIT_SECONDS = 5


class UnreadableError(Exception):
    """The database is down, locked or damaged."""


def of_closed_months(url: str | None, file: Path, remembered: str) -> str:
    """Empty while no month is closed. `remembered` is the data folder's zone, if it has one."""
    if url:
        return _from_postgresql(url, remembered)
    if not file.exists():
        return ""
    try:
        with closing(sqlite3.connect(file, timeout=_WAIT_SECONDS)) as database:
            is_set_up = database.execute("PRAGMA table_info(outages_month)").fetchall()
            return _read(database, remembered) if is_set_up else ""
    except sqlite3.Error as error:
        raise UnreadableError(error) from error


def _from_postgresql(url: str, remembered: str) -> str:
    import psycopg  # Imported late: the embedded set-up starts faster without it.

    parts: dict[str, Any] = {**dj_database_url.parse(url)}
    address = {name.lower(): parts[name] for name in ("USER", "PASSWORD", "HOST", "PORT") if parts.get(name)}
    address |= {"dbname": parts["NAME"], "connect_timeout": _WAIT_SECONDS, **parts.get("OPTIONS", {})}
    for only_for_django in ("assume_role", "isolation_level", "pool", "server_side_binding"):
        address.pop(only_for_django, None)
    try:
        with psycopg.connect(**address) as database:
            database.execute(f"SET LOCAL lock_timeout = '{_WAIT_SECONDS}s'")
            return _read(database, remembered)
    except psycopg.errors.UndefinedTable:
        return ""
    except psycopg.Error as error:
        raise UnreadableError(error) from error


def _read(database: Any, remembered: str) -> str:
    months = database.execute("SELECT * FROM outages_month WHERE closed LIMIT 1")
    if not (rows := months.fetchall()):
        return ""
    month = dict(zip((column[0] for column in months.description), rows[0], strict=True))
    if zone := month.get("time_zone") or remembered:
        return str(zone)
    # Until the first migration gives months a zone, only the folder and the summaries know it.
    counted = database.execute("SELECT max(time_zone) FROM outages_summarystate").fetchall()
    return str(counted[0][0] or "")
