"""The Redis broker as the real settings make it, on servers of the test's own."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.gridledger.services import Redis
from tests.site import ROOT, free_port, wait_for

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not on the PATH"),
]

CONNECT = """
from gridledger.celery import app
app.connection_for_write().default_channel.client.ping()
"""
DAMAGE_AND_RECEIVE = """
from gridledger.celery import app
with app.connection_for_write() as broker:
    queue, client = broker.SimpleQueue("jobs"), broker.default_channel.client
    queue.put("first")
    good = client.lindex("jobs", 0)
    damaged = [good[:30], b"", b"[]", b"{}", b"null", b"7", b"\\xff\\x00", b"[" * 100_000]
    damaged += [good.replace(b"properties", b"propert1es"), good.replace(b"base64", b"base65")]
    client.lpush("jobs", *damaged)
    queue.put("last")
    print(*(queue.get(timeout=20).payload for _ in range(2)))
"""


@pytest.fixture
def server(tmp_path):
    """It also listens on a Unix socket, and with TLS under a self-signed certificate for localhost."""
    server = Redis(tmp_path)
    server.tls_port = free_port()
    certify = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=localhost"
    subprocess.run(certify.split(), cwd=tmp_path, check=True, capture_output=True)
    command = (
        f"redis-server --bind 127.0.0.1 --port {server.port} --unixsocket redis.sock "
        f"--tls-port {server.tls_port} --tls-cert-file cert.pem --tls-key-file key.pem --tls-auth-clients no"
    )
    server.process = subprocess.Popen(command.split(), cwd=tmp_path, stdout=subprocess.DEVNULL)
    wait_for(server._answers)
    yield server
    server.stop()


def run(code, url, folder):
    environment = os.environ | {
        "REDIS_URL": url,
        "GRIDLEDGER_HOME": str(folder / "home"),
        "DJANGO_SETTINGS_MODULE": "gridledger.settings",
    }
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize("by_socket", [False, True])
def test_damaged_messages_are_dropped_and_the_others_go_through(server, tmp_path, by_socket):
    url = f"redis+socket://{tmp_path}/redis.sock" if by_socket else server.url
    done = run(DAMAGE_AND_RECEIVE, url, tmp_path)
    assert done.stdout == "first last\n", done.stderr
    assert done.stderr.count("damaged message") == 10


def test_a_certificate_must_be_trusted_and_of_the_host_that_was_named(server, tmp_path):
    def error(host, query):
        return run(CONNECT, f"rediss://{host}:{server.tls_port}/0{query}", tmp_path).stderr

    trusted = f"?ssl_ca_certs={tmp_path}/cert.pem"
    assert "certificate verify failed" in error("localhost", "")
    assert "mismatch" in error("127.0.0.1", trusted)
    assert error("localhost", trusted) == ""
