"""The web server with many connections open, on a loopback port of its own."""

import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from http.client import HTTPConnection

import pytest

from tests.site import ROOT

resource = pytest.importorskip("resource")

SERVER = """
import resource, select, sys, types
from django.conf import settings

def application(environ, start_response):
    start_response("200 OK", [("Content-Length", "2")])
    return [b"ok"]

def windows_select(readers, writers, failing, seconds, poll=select.poll):
    if max(map(len, (readers, writers, failing))) > 512:
        raise ValueError("too many file descriptors in select()")
    waiting = poll()
    for each in {*readers, *writers}:
        waiting.register(each, select.POLLIN * (each in readers) | select.POLLOUT * (each in writers))
    ready = dict(waiting.poll(seconds * 1000))
    return [n for n in readers if ready.get(n, 0) & ~select.POLLOUT], [n for n in writers if n in ready], []

settings.configure(PROXY="", VERSION="test")
sys.modules["gridledger.wsgi"] = types.SimpleNamespace(application=application)
from gridledger.runtime import web_server
resource.setrlimit(resource.RLIMIT_NOFILE, (int(sys.argv[1]), int(sys.argv[2])))
if sys.argv[3] == "windows":
    del select.poll
    select.select = windows_select
listener = web_server.listen("127.0.0.1", 0)
print(listener.getsockname()[1], flush=True)
web_server.serve(listener)
"""


@pytest.fixture
def open_connections():
    """Starts a server, and gives connections to it that have each been answered once."""
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= before[1] < 4096:
        pytest.skip("the system allows too few open files")
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(before[0], 4096), before[1]))
    with ExitStack() as stack:

        def connect(count, soft_limit, hard_limit, system):
            command = [sys.executable, "-c", SERVER, str(soft_limit), str(hard_limit), system]
            environment = os.environ | {"PYTHONPATH": str(ROOT)}
            server = stack.enter_context(subprocess.Popen(command, env=environment, stdout=subprocess.PIPE))
            stack.callback(server.kill)
            port = int(server.stdout.readline())
            connections = []
            for _ in range(count):
                connection = HTTPConnection("127.0.0.1", port, timeout=5)
                stack.callback(connection.close)
                connection.request("GET", "/")
                connections.append(connection)
                if len(connections) % 100 == 0:
                    assert answers(connections[-100:]) == {b"ok"}
            return connections

        yield connect
    resource.setrlimit(resource.RLIMIT_NOFILE, before)


def answers(connections):
    return {connection.getresponse().read() for connection in connections}


@pytest.mark.slow
@pytest.mark.parametrize("system", ["linux", "windows"])
def test_over_a_thousand_connections_stay_open_and_are_answered_again(open_connections, system):
    connections = open_connections(1100, 256, 4096, system)
    for connection in connections:
        connection.request("GET", "/")
    assert answers(connections) == {b"ok"}


@pytest.mark.slow
def test_where_few_files_may_be_open_idle_connections_make_room_for_new_ones(open_connections):
    connections = open_connections(400, 256, 256, "linux")
    assert connections[0].sock.recv(1, socket.MSG_DONTWAIT) == b""
