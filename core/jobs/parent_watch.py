"""Ending a child process with its parent, even if that was killed outright.

The child polls. A thread that waited for its standard input to close could hang it on Windows, where
loading a library may wait for that same handle.
"""

import os
import threading
import time
from contextlib import suppress

import psutil

PARENT_VARIABLE = "GRIDLEDGER_PARENT_PID"
WATCH_SECONDS = 0.25


def kill_with_descendants(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        for member in [*process.children(recursive=True), process]:
            # Windows denies access to a process that is already ending.
            with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
                member.kill()


def exit_with_parent() -> None:
    """If the environment names a parent, end when it does."""
    if not (pid := os.environ.pop(PARENT_VARIABLE, "")):
        return

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(int(pid))
            # Windows has no zombies, and lists every process to give one's status.
            while parent.is_running() and (psutil.WINDOWS or parent.status() != psutil.STATUS_ZOMBIE):
                time.sleep(WATCH_SECONDS)
        kill_with_descendants(os.getpid())

    threading.Thread(target=watch, name="parent watch", daemon=True).start()
