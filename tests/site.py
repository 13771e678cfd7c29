"""A real site for a test: its own processes, data folder and port.

    with Site(tmp_path) as site:
        site.command("import_lines", "lines.csv")
        site.start()
        assert site.session("operator").log(line=1, start="2024-05-01 10:00").is_redirect

It is embedded, or scaled if DATABASE_URL is set: then it has a database and Redis keys of its own. It starts
with a user for each role ("operator", ...) and "admin", all with the password "secret".
"""

import os
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit
from uuid import uuid4

import psutil
import psycopg
import redis
import requests

ROOT = Path(__file__).parents[1]
DATABASE_URL, REDIS_URL = os.environ.get("DATABASE_URL", ""), os.environ.get("REDIS_URL", "")
SET_UP = """
from django.contrib.auth.models import Group, User
from django.core.management import call_command
call_command("migrate", verbosity=0)
User.objects.create_superuser("admin", password="secret")
for role in Group.objects.all():
    User.objects.create_user(role.name.lower(), password="secret").groups.add(role)
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, seconds=60, every=0.05):
    """The condition's first true value. The limit is generous, since a busy machine is no failure."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(every)
    return value


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Site:
    _new_database = b""  # Kept from the first embedded site, since migrating takes seconds.

    def __init__(self, folder, *, postgres=DATABASE_URL, redis_url=REDIS_URL, set_up=True, **environment):
        self.name = f"site_{uuid4().hex}"
        self.home = Path(environment.get("GRIDLEDGER_HOME") or folder / "home")
        self.log = folder / f"{self.name}.log"
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.postgres, self.redis_url = postgres, postgres and redis_url
        self.database_url = postgres and urlsplit(postgres)._replace(path=f"/{self.name}").geturl()
        self.processes = {}
        self.environment = os.environ | {
            "DJANGO_SETTINGS_MODULE": "tests.site_settings",
            "GRIDLEDGER_HOME": str(self.home),
            "GRIDLEDGER_TIME_ZONE": "Europe/Berlin",
            "DATABASE_URL": self.database_url,
            "REDIS_URL": self.redis_url,
            "SITE_NAME": self.name,
            "DJANGO_ALLOW_ASYNC_UNSAFE": "",  # An earlier browser test may have set it for this process.
            "PYTHONDONTWRITEBYTECODE": "",  # Else each of some hundred processes compiles the source again.
            **environment,
        }
        if postgres:
            with psycopg.connect(postgres, autocommit=True) as server:
                server.execute(f"CREATE DATABASE {self.name}")
        if set_up:
            self._set_up()

    def _set_up(self):
        database = self.home / "gridledger.sqlite3"
        if self.postgres or not Site._new_database:
            self.python(SET_UP)
            Site._new_database = Site._new_database if self.postgres else database.read_bytes()
        else:
            self.home.mkdir()
            database.write_bytes(Site._new_database)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.stop()
        print(self.output())
        if self.postgres:
            with psycopg.connect(self.postgres, autocommit=True) as server:
                server.execute(f"DROP DATABASE {self.name} WITH (FORCE)")
        if self.redis_url:
            with redis.from_url(self.redis_url) as broker:
                for key in broker.scan_iter(f"{self.name}*"):
                    broker.delete(key)

    def run(self, *arguments):
        """Run a command to its end, whatever that is."""
        return subprocess.run(
            self._line(arguments), env=self.environment, capture_output=True, encoding="utf-8", timeout=120
        )

    def command(self, *arguments):
        """Run a command that must succeed, and return what it printed."""
        done = self.run(*arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def python(self, code):
        return self.command("shell", "--no-imports", "--verbosity=0", "--command", code)

    def spawn(self, name, *arguments):
        """Start a command in the background, unless the process of that name is running."""
        if name not in self.processes or self.processes[name].poll() is not None:
            with self.log.open("ab") as log:
                self.processes[name] = psutil.Popen(
                    self._line(arguments),
                    # So that nothing outlives a test run that is killed.
                    env=self.environment | {"GRIDLEDGER_PARENT_PID": str(os.getpid())},
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                )
        return self.processes[name]

    def revive(self):
        """Start whichever processes are not running, as a service manager would."""
        if self.postgres:
            self.spawn("web", "web", f"--port={self.port}")
            self.spawn("jobs", "worker", "--queue=jobs")
            self.spawn("upkeep", "worker", "--queue=upkeep")
            self.spawn("scheduler", "scheduler")
        else:
            self.spawn("web", "serve", f"--port={self.port}")
        return self

    def start(self):
        self.revive()
        wait_for(lambda: self.health().get("healthy"), every=0.2)
        return self

    def stop(self):
        for process in self.processes.values():
            if process.poll() is None:
                family = [process, *process.children(recursive=True)]
                for member in family:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
                process.wait()

    def interrupt(self, name="web"):
        """Press Ctrl-C, and return the exit code."""
        self.processes[name].send_signal(signal.SIGINT)
        return self.processes[name].wait(30)

    def output(self):
        return self.log.read_text("utf-8", "replace") if self.log.exists() else ""

    def health(self):
        with suppress(requests.ConnectionError):
            return Session(self.url).get("/healthz").json()
        return {}

    def session(self, username, password="secret", **headers):
        """A signed-in `requests` session, which sends the CSRF token by itself."""
        session = Session(self.url)
        session.headers.update(headers)
        session.get("/sign-in/")
        answer = session.post("/sign-in/", {"username": username, "password": password})
        assert answer.status_code == 302, answer.text
        return session

    def sql(self, query):
        """The rows of a query on the site's database."""
        if self.postgres:
            database = psycopg.connect(self.database_url, autocommit=True)
        else:
            database = sqlite3.connect(self.home / "gridledger.sqlite3", timeout=30, isolation_level=None)
        with closing(database):
            return database.execute(query).fetchall()

    def value(self, query):
        return self.sql(query)[0][0]

    @staticmethod
    def _line(arguments):
        return [sys.executable, str(ROOT / "manage.py"), *map(str, arguments)]


class Session(requests.Session):
    """Takes paths for URLs. It follows no redirect, so a test sees whether a form was accepted."""

    def __init__(self, url):
        super().__init__()
        self.url, self.trust_env = url, False

    def log(self, **fields):
        """Send the operator's form for a new outage."""
        return self.post("/outages/new/", {"token": uuid4().hex} | fields)

    def request(self, method, url, **options):
        self.headers["X-CSRFToken"] = self.cookies.get("csrftoken", "")
        return super().request(method, self.url + url, **options | {"allow_redirects": False, "timeout": 60})
