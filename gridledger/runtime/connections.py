"""Keeping many connections open at once: each board that is on a screen holds one.

Waitress's own loop stops accepting at its limit, and on Windows fails beyond 512 sockets. This loop
has neither fault.
"""

import logging
import select
import sys
import time
from typing import Any

from waitress import wasyncore
from waitress.channel import HTTPChannel

MAX_CONNECTIONS = 2000  # For 1,000 boards, and as many again for people who read and for programs.
_RESERVED_FILES = 200  # For the database, uploads, templates and the log.
_SELECT_BATCH = 500  # Windows' select() takes at most 512 sockets.
_WAIT_SECONDS = 1.0
_BATCH_WAIT_SECONDS = 0.02  # While one batch is waited on, the others go unheard.
_IDLE_SECONDS = 1.0  # A connection that is newer than this may be about to send its request.

Sockets = dict[int, Any]  # Waitress's listener, wake-up call and connections, by file descriptor.

logger = logging.getLogger(__name__)


def _allow_open_files(wanted: int) -> int:
    """Raise the process's limit on open files towards `wanted`, and return how many of them it may have."""
    if sys.platform == "win32":  # Sockets don't count as files there.
        return wanted
    import resource

    soft_limit, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft_limit == resource.RLIM_INFINITY or soft_limit >= wanted:
        return wanted
    if hard_limit != resource.RLIM_INFINITY:
        wanted = min(wanted, hard_limit)
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard_limit))
    except (OSError, ValueError):
        return soft_limit
    return wanted


def connection_limit() -> int:
    """Return how many connections can be open while files remain for the site's own work."""
    open_files = _allow_open_files(MAX_CONNECTIONS + _RESERVED_FILES)
    limit = open_files - min(_RESERVED_FILES, open_files // 2)
    if limit < MAX_CONNECTIONS:
        message = "The system allows %d open files (ulimit -n), so idle connections beyond %d are closed."
        logger.warning(message, open_files, limit)
    return limit


def _close_longest_idle(sockets: Sockets) -> None:
    """Make room for a new connection. A browser whose idle connection is closed just opens another."""
    longest_idle = None
    idle_since = time.time() - _IDLE_SECONDS
    for channel in sockets.values():
        if not isinstance(channel, HTTPChannel):
            continue
        is_in_use = channel.request is not None or channel.requests or channel.total_outbufs_len
        if not is_in_use and channel.last_activity < idle_since:
            longest_idle = channel
            idle_since = channel.last_activity
    if longest_idle is not None:
        longest_idle.will_close = True


def _serve_batch(sockets: Sockets, batch: list[int], wait_seconds: float) -> bool:
    """Read and write those of some sockets that are ready, and return whether any was."""
    readers = []
    writers = []
    for descriptor in batch:
        if descriptor not in sockets:
            continue
        if sockets[descriptor].readable():
            readers.append(descriptor)
        if sockets[descriptor].writable():
            writers.append(descriptor)
    if not readers and not writers:  # Windows refuses to wait on nothing.
        time.sleep(wait_seconds)
        return False
    readers, writers, _failed = select.select(readers, writers, [], wait_seconds)
    for ready, handle in ((readers, wasyncore.read), (writers, wasyncore.write)):
        for descriptor in ready:
            if descriptor in sockets:  # It may have been closed a moment ago.
                handle(sockets[descriptor])
    return bool(readers or writers)


def _serve_in_batches(sockets: Sockets) -> None:
    """Serve one round with select(). Only the first batch, which has the listener, is waited on."""
    descriptors = list(sockets)
    wait_seconds = _WAIT_SECONDS
    if len(descriptors) > _SELECT_BATCH:
        wait_seconds = _BATCH_WAIT_SECONDS
    for start in range(_SELECT_BATCH, len(descriptors), _SELECT_BATCH):
        if _serve_batch(sockets, descriptors[start : start + _SELECT_BATCH], 0):
            wait_seconds = 0
    _serve_batch(sockets, descriptors[:_SELECT_BATCH], wait_seconds)


def serve_connections(sockets: Sockets, limit: int) -> None:
    """Accept, read and write connections until the process is interrupted."""
    while sockets:
        if len(sockets) >= limit:
            _close_longest_idle(sockets)
        if hasattr(select, "poll"):
            wasyncore.poll2(_WAIT_SECONDS, sockets)
        else:
            _serve_in_batches(sockets)
