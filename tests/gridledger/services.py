"""Servers and disks of a test's own, which it may stop or fill."""

import shutil
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
import redis

from tests.site import free_port, wait_for


class Redis:
    def __init__(self, folder):
        if not shutil.which("redis-server"):
            pytest.skip("redis-server is not on the PATH")
        self.folder, self.port = folder, free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)
        wait_for(self._answers)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def _answers(self):
        with suppress(redis.ConnectionError), redis.from_url(self.url) as client:
            return client.ping()


@contextmanager
def small_disk():
    with TemporaryDirectory() as folder:
        mount = ["mount", "-t", "tmpfs", "-o", "size=96m", "tmpfs", folder]
        if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
            pytest.skip("only root on Linux can mount a small disk to fill")
        try:
            yield Path(folder)
        finally:
            subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk):
    """Returns the file whose deletion frees the space."""
    ballast = disk / "ballast"
    with pytest.raises(OSError, match="No space"), ballast.open("ab", buffering=0) as file:  # noqa: PT012
        while True:
            file.write(bytes(2**20))
    return ballast


@contextmanager
def postgresql_on(disk):
    """Yields its URL. Its write-ahead log is on another disk, as PostgreSQL stops without room for that."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)
    if not programs:
        pytest.skip("Debian's PostgreSQL server is not installed")

    def run(program, *arguments):
        subprocess.run(
            [programs / program, *arguments], user="postgres", cwd=disk, check=True, stdout=subprocess.DEVNULL
        )

    port, data = free_port(), disk / "postgresql"
    with TemporaryDirectory() as other:
        shutil.chown(other, "postgres")
        run(
            "initdb",
            "--auth=trust",
            "--no-sync",
            "--encoding=UTF8",
            "--locale=C",
            f"--waldir={other}/wal",
            data,
        )
        run("pg_ctl", "start", "-D", data, "-l", f"{other}/log", "-o", f"-h 127.0.0.1 -p {port} -k {other}")
        try:
            yield f"postgres://postgres@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "-D", data, "--mode=immediate")
