"""The processes that answer a script's calls: one for the site, and one for models that need none.

Each starts at the first call and stays for the next ones, as loading takes a second or two. Requests and
answers go through its standard input and output, and it ends when its input closes.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

_ROOT = str(Path(__file__).resolve().parents[2])
# With -P, the user's own folder is not searched for modules. GridLedger's packages come before any others.
_PROGRAM = (
    "import sys; sys.path.insert(0, sys.argv[1]);"
    "from gridledger.python_interface.serving import serve; serve(sys.argv[2] == 'site')"
)
_SETTINGS = ("GRIDLEDGER_", "DATABASE_URL")


class SiteNeededError(Exception):
    """The model or the parameters name something that only a site has."""


class _HelperProcess:
    def __init__(self, purpose: str) -> None:
        self._purpose = purpose
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._started_with: object = None
        atexit.register(self._stop)

    def ask(self, function: str, *arguments: Any) -> Any:
        """Call a function of `answers` in the process, and return its value or raise its error."""
        try:
            request = pickle.dumps((function, arguments))
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise ValueError(f"Give parameters and attributes as text, numbers or lists: {error}") from None
        with self._lock:
            try:
                answer = self._exchange(request)
            except (EOFError, OSError):
                self._stop()
                raise RuntimeError("GridLedger's process ended unexpectedly. Try again.") from None
            except BaseException:  # Such as Ctrl-C. Its late answer must not be taken for the next call's.
                self._stop()
                raise
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _exchange(self, request: bytes) -> Any:
        process = self._running_process()
        assert process.stdin
        assert process.stdout
        process.stdin.write(request)
        process.stdin.flush()
        return pickle.load(process.stdout)

    def _running_process(self) -> subprocess.Popen[bytes]:
        """The process, started anew if it has ended, or if the settings that choose the site have changed."""
        settings = {name: value for name, value in os.environ.items() if name.startswith(_SETTINGS)}
        circumstances = (settings, os.getpid(), Path.cwd())
        if self._process is None or circumstances != self._started_with or self._process.poll() is not None:
            self._stop()
            command = [sys.executable, "-P", "-c", _PROGRAM, _ROOT, self._purpose]
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            self._started_with, self._parent_id = circumstances, os.getpid()
        return self._process

    def _stop(self) -> None:
        """End the process. After a fork it is still the parent's, and is only forgotten."""
        process, self._process = self._process, None
        if process is not None and self._parent_id == os.getpid():
            process.kill()
            process.communicate()


ask_site = _HelperProcess("site").ask
ask_without_site = _HelperProcess("no site").ask
