"""Having the database alone, so that nothing is acknowledged that a restore would then wipe out."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.core.exceptions import ValidationError
from django.db import OperationalError, connection

from core.db import IN_USE_KEY, is_busy, waiting_at_most

# A process that has just ended may hold its connection for a moment longer.
_GRACE_SECONDS = 1.0
_IN_USE = (
    "GridLedger is already running on this database, or another program has it open, so nothing was "
    "restored. Stop the web servers, workers and scheduler first, on every machine."
)


@contextmanager
def database_alone() -> Iterator[None]:
    """Lock every other connection out of the database. This is refused while another one is open."""
    take = _take_postgresql if connection.vendor == "postgresql" else _take_sqlite
    connection.ensure_connection()
    try:
        if not take():
            raise ValidationError(_IN_USE)
        yield
    finally:
        connection.close()  # It takes the lock with it.


def _take_postgresql() -> bool:
    deadline = time.monotonic() + _GRACE_SECONDS
    with connection.cursor() as cursor:
        while time.monotonic() < deadline:
            # To queue for the lock would shut out a running site's new connections.
            cursor.execute("SELECT pg_try_advisory_lock(%s)", [IN_USE_KEY])
            if cursor.fetchone()[0]:
                return True
            time.sleep(0.1)
    return False


def _take_sqlite() -> bool:
    """Try to lock the file alone. With a write-ahead log, any other open connection prevents that."""
    try:
        with connection.cursor() as cursor, waiting_at_most(_GRACE_SECONDS):
            # Read first: a log that is opened in exclusive mode would not be shared with other processes.
            cursor.execute("SELECT count(*) FROM sqlite_master")
            cursor.fetchall()
            for statement in ("PRAGMA locking_mode = EXCLUSIVE", "BEGIN EXCLUSIVE", "COMMIT"):
                cursor.execute(statement)
    except OperationalError as error:
        if not is_busy(error):
            raise
        return False
    return True
