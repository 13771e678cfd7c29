"""A site with all its processes, on a free port of 127.0.0.1, and people who use it."""

import os
import socket
import subprocess
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from http.cookies import SimpleCookie
from itertools import islice
from pathlib import Path
from urllib.parse import urlencode

from benchmarks import invented_log
from benchmarks.scale import MANAGE
from core.jobs.parent_watch import PARENT_VARIABLE, kill_with_descendants

ROWS_A_FILE = 100_000
PATIENCE_SECONDS = 300


def manage(*command: object) -> None:
    done = subprocess.run([*MANAGE, *map(str, command)], capture_output=True, timeout=PATIENCE_SECONDS)
    assert done.returncode == 0, (command, done.stderr.decode()[-500:])


def fill(home: Path, lines: int) -> list[Path]:
    """Store the register and the log's latest file. Returns the files of earlier years, the latest first."""
    invented_log.write_register(home, lines)
    invented_log.write_outages(home / "outages.csv", lines)
    files = []
    with (home / "outages.csv").open("rb") as log:
        header = next(log)
        while rows := b"".join(islice(log, ROWS_A_FILE)):
            files.append(home / f"outages-{len(files)}.csv")
            files[-1].write_bytes(header + rows)
    manage("migrate")
    manage("import_substations", home / "substations.csv")
    manage("import_lines", home / "lines.csv")
    manage("import_outages", files.pop())
    manage("aggregate")
    return files[::-1]


@contextmanager
def running(*commands: str) -> Iterator[None]:
    env = os.environ | {PARENT_VARIABLE: str(os.getpid())}
    processes = [
        subprocess.Popen([*MANAGE, *each.split()], env=env, stdout=subprocess.DEVNULL) for each in commands
    ]
    try:
        yield
    finally:
        for process in processes:
            kill_with_descendants(process.pid)
            process.wait()


@contextmanager
def serving() -> Iterator[int]:
    """The scaled set-up where REDIS_URL is set, and else the embedded one. Gives the port."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    scaled = [f"web --port {port}", "worker --queue jobs", "worker --queue upkeep", "scheduler"]
    with running(*(scaled if os.environ.get("REDIS_URL") else [f"serve --port {port}"])):
        for _try in range(PATIENCE_SECONDS):
            time.sleep(1)
            with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
                break
        yield port


class Person:
    """Signed in, with a connection and cookies as a browser keeps them."""

    def __init__(self, port: int, name: str, role: str) -> None:
        from django.contrib.auth.models import Group, User
        from django.test import Client

        user, client = User.objects.create_user(name), Client()
        user.groups.add(Group.objects.get(name=role))
        client.force_login(user, "django.contrib.auth.backends.ModelBackend")
        self.name, self._cookies = name, SimpleCookie(client.cookies)
        self._cookies["csrftoken"] = "x" * 32
        self._connection = HTTPConnection("127.0.0.1", port, timeout=60)

    def send(self, path: str, form: Mapping[str, object] | None = None) -> tuple[int, str]:
        headers = {
            "Cookie": "; ".join(f"{name}={each.coded_value}" for name, each in self._cookies.items()),
            "X-CSRFToken": self._cookies["csrftoken"].value,
            "Content-Type": "application/x-www-form-urlencoded",
        }
        self._connection.request("POST" if form else "GET", path, form and urlencode(form, True), headers)
        response = self._connection.getresponse()
        for cookie in response.headers.get_all("Set-Cookie", []):
            self._cookies.load(cookie)
        return response.status, response.read().decode()
