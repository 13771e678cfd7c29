"""The web server: Waitress, on a socket that is claimed before anything else starts."""

import errno
import logging
import signal
import socket
from argparse import ArgumentParser
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management import CommandError
from waitress.server import create_server

from gridledger.runtime import connections
from gridledger.runtime.right_of_way import EntriesFirst

THREADS = 8
EVERY_ADDRESS = ("0.0.0.0", "::")

logger = logging.getLogger(__name__)


def add_address_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="0.0.0.0 serves other computers too")
    parser.add_argument("--port", type=int, default=8000, help="default: 8000")


def listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise CommandError(f"A port is a number up to 65535, not {port}.")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise CommandError(
                f"Port {port} is already in use. Stop what is using it, or choose another with --port."
            ) from error
        raise CommandError(f"Cannot listen on {host}, port {port}: {error.strerror}") from error


def address(listener: socket.socket) -> str:
    """What to type into a browser."""
    host, port = listener.getsockname()[:2]
    if host in EVERY_ADDRESS:
        host = socket.gethostname()
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def serve(listener: socket.socket) -> None:
    """Answer requests until Ctrl-C or SIGTERM. Those under way are then given a few seconds to finish."""
    from gridledger.wsgi import application

    threads = EntriesFirst()
    threads.set_thread_count(THREADS)
    limit = connections.connection_limit()
    options: dict[str, Any] = {"connection_limit": limit}
    if settings.PROXY:
        options["trusted_proxy"] = settings.PROXY
        options["trusted_proxy_headers"] = {"x-forwarded-for", "x-forwarded-proto"}
    open_sockets: connections.Sockets = {}
    logger.info("Started: GridLedger %s at %s", settings.VERSION, address(listener))
    with suppress(KeyboardInterrupt, SystemExit):
        create_server(application, map=open_sockets, sockets=[listener], _dispatcher=threads, **options)
        connections.serve_connections(open_sockets, limit)
    with suppress(KeyboardInterrupt):  # A second Ctrl-C does not wait.
        threads.shutdown()
    logger.info("Stopped: the web server.")


def stop_on_signals() -> None:
    """Treat a service manager's request to stop like Ctrl-C, which a shell's `&` would have us ignore."""
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):  # The last is Windows' Ctrl-Break.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
