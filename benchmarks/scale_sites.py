"""Scratch sites, each run by the source of a checkout in processes of its own."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import psutil
import psycopg

_OPERATOR = (
    f"import runpy; runpy.run_path({str(Path(__file__).with_name('scale_pages.py'))!r}, None, '__main__')"
)


@contextmanager
def scratch_database(label: str = "", copy_of: str = "") -> Iterator[str]:
    """The URL of a new database beside that of DATABASE_URL; empty without one. `copy_of` is a label."""
    server, prefix = os.environ.get("DATABASE_URL"), f"gridledger_benchmark_{os.getpid()}"
    if not server:
        yield ""
        return
    with psycopg.connect(server, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {prefix}{label}" + f" TEMPLATE {prefix}{copy_of}" * bool(copy_of))
        try:
            yield urlsplit(server)._replace(path=prefix + label).geturl()
        finally:
            admin.execute(f"DROP DATABASE {prefix}{label} WITH (FORCE)")


class Cost(NamedTuple):
    seconds: float
    # These two are the command's own, without a database server's.
    cpu_s: float
    peak_mb: float
    slowest_entry_s: float


class Site:
    def __init__(self, checkout: Path, home: Path, database_url: str) -> None:
        self.checkout, self.home, self.database_url = checkout, home, database_url
        self._manage = [sys.executable, str(checkout / "manage.py")]
        self._environment = os.environ | {
            "DATABASE_URL": database_url,
            "REDIS_URL": "",
            "GRIDLEDGER_HOME": str(home),
            "GRIDLEDGER_TIME_ZONE": "Europe/Berlin",
            # Compiled once, as in an installation, but outside the checkouts.
            "PYTHONDONTWRITEBYTECODE": "",
            "PYTHONPYCACHEPREFIX": os.environ.get("PYTHONPYCACHEPREFIX") or str(home.with_name("bytecode")),
        }
        self._operator: subprocess.Popen[str] | None = None

    def _start(self, *command: object, **streams: Any) -> "subprocess.Popen[str]":
        arguments = [*self._manage, *map(str, command)]
        return subprocess.Popen(arguments, cwd=self.checkout, env=self._environment, text=True, **streams)

    def run(self, *command: object) -> None:
        if self._start(*command, stdout=subprocess.DEVNULL).wait():
            raise SystemExit(f"{command} failed in {self.checkout}.")

    def ask(self, action: str, *arguments: object) -> Any:
        """Call a method of `scale_pages.Operator`, in a process that stays until `leave`."""
        if self._operator is None:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            self._operator = self._start("shell", "-v0", "-c", _OPERATOR, **pipes)
        print(json.dumps([action, *arguments]), file=self._operator.stdin, flush=True)
        if not (answer := self._operator.stdout.readline()):
            raise SystemExit(f"{action} failed in {self.checkout}.")
        return json.loads(answer)

    def leave(self) -> None:
        if self._operator:
            self._operator.communicate()
            self._operator = None

    def cost_of(self, *command: object) -> Cost:
        """With its start, while the operator saves four entries a second."""
        self.ask("enter")
        ended, cpu_s, peak_mb, errors = Event(), 0.0, 0.0, self.home / "errors.txt"

        def keep_entering() -> float:
            waits_s = [0.0]
            while not ended.wait(0.25):
                waits_s.append(self.ask("enter"))
            return max(waits_s)

        with ThreadPoolExecutor(1) as thread, errors.open("w") as stderr:
            began = time.perf_counter()
            process = self._start(*command, stdout=subprocess.DEVNULL, stderr=stderr)
            watched, slowest = psutil.Process(process.pid), thread.submit(keep_entering)
            try:
                while process.poll() is None:
                    with suppress(psutil.Error):
                        peak_mb = max(peak_mb, watched.memory_info().rss / 1e6)
                        cpu_s = sum(watched.cpu_times()[:2])
                    time.sleep(0.01)
                seconds = time.perf_counter() - began
            finally:
                ended.set()
        if process.returncode:
            raise SystemExit(f"{command} failed in {self.checkout}:\n{errors.read_text('utf-8')[-2000:]}")
        return Cost(seconds, cpu_s, peak_mb, slowest.result())
