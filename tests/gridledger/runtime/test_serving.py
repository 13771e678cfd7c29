import re
import socket
import subprocess
import sys

import pytest

from tests.site import ROOT, Session, Site, free_port, is_alive, wait_for

pytestmark = [
    pytest.mark.xdist_group("serving"),
    pytest.mark.skipif(sys.platform == "win32", reason="it sends Unix signals"),
]


def serve(site):
    launcher = site.spawn("web", "serve", f"--port={site.port}")
    wait_for(lambda: site.health().get("healthy") and len(launcher.children()) == 3, every=0.2)
    return launcher


@pytest.fixture(scope="module")
def new_site(tmp_path_factory):
    """Started as a user would start it the first time: with nothing set up."""
    with Site(tmp_path_factory.mktemp("new"), set_up=False) as site:
        serve(site)
        site.password = re.search(r"Password: (\w+)", site.output())[1]
        yield site


@pytest.fixture
def site(new_site):
    serve(new_site)
    return new_site


def test_the_first_start_prints_the_address_and_a_password_that_signs_in(site):
    assert f"GridLedger is at {site.url}/" in site.output()
    session = site.session("admin", site.password)
    assert "Needs attention" not in session.get("/admin/health/").text.split("Regular work")[0]
    assert session.get("/static/admin/css/base.css").status_code == 200
    assert "Traceback" not in site.output()


def test_the_regular_work_is_done_at_once_after_a_start(site):
    wait_for(lambda: site.health()["last_aggregation"])
    if not site.postgres:
        wait_for(lambda: site.health()["last_backup"])
        assert len(list(site.home.glob("backups/nightly-*.zip"))) == 1


def test_signing_in_works_under_another_host_name(site):
    host = f"control-room.example:{site.port}"
    session = site.session("admin", site.password, Host=host, Origin=f"http://{host}")
    assert session.get("/admin/").status_code == 200


def test_a_busy_port_gets_one_line(site):
    done = site.run("serve", f"--port={site.port}")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert f"Port {site.port} is already in use" in done.stderr


def test_a_second_server_on_the_same_data_is_refused(site):
    assert "already running" in site.run("serve", f"--port={free_port()}").stderr


def test_ctrl_c_stops_everything_and_the_password_is_not_shown_again(site):
    children = site.processes["web"].children(recursive=True)
    assert site.interrupt() == 0
    assert not any(map(is_alive, children))
    serve(site)
    assert site.output().count("GridLedger is at") > 1
    assert site.output().count("Password:") == 1
    assert "Traceback" not in site.output()


def test_killing_the_launcher_leaves_no_process_behind(site):
    children = site.processes["web"].children(recursive=True)
    site.processes["web"].kill()  # And not waited for: a zombie is dead too.
    wait_for(lambda: not any(map(is_alive, children)), seconds=20)
    socket.create_server(("127.0.0.1", site.port)).close()


@pytest.mark.slow
def test_behind_a_tls_proxy_the_deployment_check_is_clean_and_http_is_turned_away(new_site, monkeypatch):
    site = new_site
    monkeypatch.setitem(site.environment, "GRIDLEDGER_PROXY", "127.0.0.1")
    monkeypatch.setitem(site.environment, "GRIDLEDGER_HOSTS", "grid.example, 127.0.0.1")
    assert "no issues" in site.command("check", "--deploy", "--fail-level=WARNING")
    monkeypatch.setattr(site, "url", f"http://127.0.0.1:{(port := free_port())}")
    site.spawn("proxied", "web", f"--port={port}")
    wait_for(site.health)

    def ask(**headers):
        return Session(site.url).get("/sign-in/", headers={"Host": "grid.example"} | headers)

    assert ask().headers["Location"] == "https://grid.example/sign-in/"
    secure = ask(**{"X-Forwarded-Proto": "https"})
    assert secure.status_code == 200
    assert "Secure" in secure.headers["Set-Cookie"]
    assert ask(Host="elsewhere.example").status_code == 400
    assert site.interrupt("proxied") == 0


def test_the_launcher_explains_itself_without_any_library():
    done = subprocess.run([sys.executable, "-I", "-S", ROOT / "run.py", "--help"], capture_output=True)
    assert b"python3 run.py demo" in done.stdout
