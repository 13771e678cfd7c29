"""Start the demo with the given command in an empty folder, and fetch its pages and all that they load."""

import os
import re
import socket
import subprocess
import sys
import time
from contextlib import suppress
from tempfile import TemporaryDirectory

import requests

START_SECONDS = 600
PAGES = ["/", "/outages/new/", "/admin/", "/admin/health/", "/admin/analysis/run/1/change/", "/api/schema/"]


def wait_until_healthy(session: requests.Session, url: str, demo: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + START_SECONDS
    while demo.poll() is None and time.monotonic() < deadline:
        with suppress(requests.ConnectionError):
            if session.get(f"{url}/healthz", timeout=START_SECONDS).ok:
                return
        time.sleep(0.5)
    sys.exit("The demo did not start.")


def fetch_pages(session: requests.Session, url: str) -> None:
    session.get(f"{url}/sign-in/")
    form = {"username": "check", "password": "check", "csrfmiddlewaretoken": session.cookies["csrftoken"]}
    session.post(f"{url}/sign-in/", form)
    pages = {path: session.get(url + path, allow_redirects=False) for path in PAGES}
    static = {path for page in pages.values() for path in re.findall(r'"(/static/[^"]+\.\w+)"', page.text)}
    for path, answer in (pages | {path: session.get(url + path) for path in static}).items():
        assert answer.status_code == 200, f"{path}: {answer.status_code}"
    assert "invented" in pages["/"].text.lower(), "the demo is not labelled"
    assert any("plotly" in path for path in static), "no page has a chart"
    print(f"{len(pages)} pages and {len(static)} static files were served.")


def main(command: list[str]) -> None:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    # On Windows the demo's processes may still hold their files when the folder is removed.
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder, requests.Session() as session:
        session.trust_env = False
        environment = os.environ | {"GRIDLEDGER_HOME": folder, "DJANGO_SUPERUSER_PASSWORD": "check"}
        with subprocess.Popen([*command, "demo", f"--port={port}"], cwd=folder, env=environment) as demo:
            try:
                wait_until_healthy(session, f"http://127.0.0.1:{port}", demo)
                subprocess.check_call(
                    [*command, "createsuperuser", "--noinput", "--username=check", "--email="],
                    cwd=folder,
                    env=environment | {"GRIDLEDGER_HOME": f"{folder}/demo"},
                )
                fetch_pages(session, f"http://127.0.0.1:{port}")
            finally:
                demo.terminate()


if __name__ == "__main__":
    main(sys.argv[1:])
