"""The embedded set-up's broker: a Kombu transport that keeps Celery's messages in one SQLite file.

A message is only a prompt, which the sweep repeats if it is lost. So the file is never flushed, may be
deleted while the site runs, and is made anew if a power cut has damaged it. A message that fails
its checksum is dropped.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from queue import Empty
from typing import Any

from django.conf import settings
from kombu.transport import virtual

from gridledger.runtime import checksums

SCHEMA = """
    PRAGMA synchronous = OFF;
    CREATE TABLE IF NOT EXISTS message (id INTEGER PRIMARY KEY, queue TEXT NOT NULL, body TEXT NOT NULL);
"""
BUSY_SECONDS = 1
# The queries are fixed, so a plain error means that the table is not as it was made.
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def _intact(body: bytes) -> dict[str, Any] | None:
    """Decode a stored message. Return None if it is not as it was sent."""
    try:
        return checksums.verified(json.loads(body))
    except (ValueError, RecursionError):
        return None


class Channel(virtual.Channel):
    @contextmanager
    def _file(self) -> Iterator[sqlite3.Connection]:
        # A connection for each operation is safe in any thread, and notices that the file was deleted.
        path = settings.HOME / "broker.sqlite3"
        try:
            with closing(sqlite3.connect(path, timeout=BUSY_SECONDS)) as file, file:
                file.executescript(SCHEMA)
                yield file
        except sqlite3.DatabaseError as error:
            if getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGED:
                with suppress(OSError):  # Windows refuses while another process has it open.
                    path.unlink()
            raise

    def _put(self, queue: str, message: dict[str, Any], **kwargs: Any) -> None:
        body = json.dumps(checksums.with_checksum(message))
        with self._file() as file:
            file.execute("INSERT INTO message (queue, body) VALUES (?, ?)", (queue, body))

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        while True:
            message = _intact(self._take(queue))
            if message is not None:
                return message
            checksums.log_dropped()

    def _take(self, queue: str) -> bytes:
        """Remove and return the oldest message, as bytes: damaged text could not be read or deleted."""
        with self._file() as file:
            oldest = "SELECT id, CAST(body AS BLOB) FROM message WHERE queue = ? ORDER BY id LIMIT 1"
            row = file.execute(oldest, (queue,)).fetchone()
            # Of two workers that saw the same message, only one deletes it.
            if (
                row
                and file.execute("DELETE FROM message WHERE id = ? AND CAST(body AS BLOB) IS ?", row).rowcount
            ):
                return row[1] or b""
        raise Empty

    def _size(self, queue: str) -> int:
        with self._file() as file:
            return int(file.execute("SELECT count(*) FROM message WHERE queue = ?", (queue,)).fetchone()[0])

    def _purge(self, queue: str) -> int:
        with self._file() as file:
            return file.execute("DELETE FROM message WHERE queue = ?", (queue,)).rowcount


class Transport(virtual.Transport):
    Channel = Channel
    driver_type = driver_name = "sqlite"
    polling_interval = 0.2
    # Celery answers these by connecting again, and a publisher sees Kombu's OperationalError.
    connection_errors = (*virtual.Transport.connection_errors, sqlite3.DatabaseError)
