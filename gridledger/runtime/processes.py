"""The workers and the scheduler as child processes: kept running, and never left behind."""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from core.jobs.parent_watch import PARENT_VARIABLE, kill_with_descendants

RESTART_SECONDS = 2

logger = logging.getLogger(__name__)


def start_command(*arguments: str, env: Mapping[str, str], **options: Any) -> subprocess.Popen[bytes]:
    """Start a command of this very installation, whatever the working folder holds. It ends with us."""
    search_path = [str(Path(__file__).resolve().parents[2]), *filter(None, [env.get("PYTHONPATH")])]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "gridledger", *arguments],
        env={**env, "PYTHONPATH": os.pathsep.join(search_path), PARENT_VARIABLE: str(os.getpid())},
        stdin=subprocess.DEVNULL,
        # In a group of its own it doesn't hear the terminal's Ctrl-C, so only its parent acts on that.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        **options,
    )


@contextmanager
def supervising(commands: Mapping[str, Sequence[str]]) -> Iterator[None]:
    """Keep a process running for each command, by its name, until the block ends."""
    children = {name: start_command(*arguments, env=os.environ) for name, arguments in commands.items()}
    stopping = threading.Event()

    def restart_the_dead() -> None:
        while not stopping.wait(RESTART_SECONDS):
            for name, child in children.items():
                if child.poll() is not None:
                    logger.warning("The %s ended with code %s. Starting it again.", name, child.returncode)
                    with suppress(OSError):  # Out of memory, say: the next round tries again.
                        children[name] = start_command(*commands[name], env=os.environ)

    keeper = threading.Thread(target=restart_the_dead, name="supervisor", daemon=True)
    keeper.start()
    try:
        yield
    finally:
        stopping.set()
        keeper.join()
        # No waiting for a long analysis: a job that is cut short is run again after the next start.
        for child in children.values():
            if child.poll() is None:
                kill_with_descendants(child.pid)
                child.wait()
