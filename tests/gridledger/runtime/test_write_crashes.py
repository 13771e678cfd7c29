"""Nothing that was acknowledged is lost, and nothing is half stored, whatever happens to a writer."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import datetime, timedelta
from itertools import count
from secrets import token_hex

import pytest
import requests

from tests.gridledger.services import fill, postgresql_on, small_disk
from tests.site import DATABASE_URL, Site, free_port, wait_for

pytestmark = [pytest.mark.crashes, pytest.mark.xdist_group("write crashes")]
WRITERS = 20
LINES = f"from tests.factories import *; [make_line(f'Line {{n}}') for n in range({WRITERS})]"


@pytest.fixture(scope="module")
def shared_site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("writers"), GRIDLEDGER_API_REQUESTS_PER_MINUTE="100000") as site:
        site.python(LINES)
        yield site


@pytest.fixture
def site(shared_site):
    return shared_site.start()


def hour(year, number):
    start = datetime(year, 5, 1) + timedelta(hours=number)
    return {"start": f"{start:%Y-%m-%d %H:00}", "end": f"{start:%Y-%m-%d %H:30}"}


def notes(site, word, table="outages_outage"):
    return sorted(text for (text,) in site.sql(f"SELECT notes FROM {table} WHERE notes LIKE '{word}%'"))


def test_every_acknowledged_entry_outlives_a_killed_web_server(site):
    acknowledged = []

    def keep_logging(line):
        operator = site.session("operator")
        with suppress(requests.ConnectionError, requests.exceptions.ChunkedEncodingError):
            for number in count():
                assert operator.log(
                    line=line, notes=f"kill {line} {number}", **hour(2020, number)
                ).is_redirect
                acknowledged.append(f"kill {line} {number}")

    with ThreadPoolExecutor(4) as pool:
        writers = pool.map(keep_logging, range(1, 5))
        try:
            wait_for(lambda: len({entry.split()[1] for entry in acknowledged[20:]}) == 4, every=0.01)
        finally:
            site.processes["web"].kill()
        list(writers)
    site.processes["web"].wait()
    site.start()
    stored = notes(site, "kill")
    assert set(acknowledged) <= set(stored)
    assert len(stored) == len(set(stored)) <= len(acknowledged) + 4
    assert notes(site, "kill", "outages_historicaloutage") == stored


def append_to_notes(operator, outage_id, text):
    """False if someone else got in between."""
    seen = operator.get(f"/api/v1/outages/{outage_id}/").json()
    change = {"version": seen["version"], "notes": seen["notes"] + text}
    answer = operator.patch(f"/api/v1/outages/{outage_id}/", json=change)
    assert answer.status_code in (200, 409), answer.text
    return answer.ok


def test_twenty_writers_at_once_lose_nothing_and_double_nothing(site, tmp_path):
    # A second server, so that processes compete as well as threads, while a backup is taken.
    urls = [site.url, f"http://127.0.0.1:{(port := free_port())}"]
    site.spawn("second web", "web", f"--port={port}")
    operators = [site.session("operator") for _ in range(WRITERS)]
    wait_for(lambda: f"{urls[1]}/" in site.output())
    assert operators[0].log(line=1, notes="tally", **hour(2019, 0)).is_redirect
    tally = site.value("SELECT id FROM outages_outage WHERE notes = 'tally'")

    def write(writer):
        operator = operators[writer]
        operator.url = urls[writer % 2]
        for number in range(3):
            assert operator.log(
                line=writer + 1, notes=f"own {writer} {number}", **hour(2021, number)
            ).is_redirect
        assert operator.log(line=1, notes="resent", token="one form", **hour(2018, 0)).is_redirect
        while not append_to_notes(operator, tally, f" {writer}"):
            pass

    backup = site.spawn("backup", "backup", tmp_path / "backup.zip")
    with ThreadPoolExecutor(WRITERS) as pool:
        list(pool.map(write, range(WRITERS)))
    assert notes(site, "own") == sorted(
        f"own {writer} {number}" for writer in range(WRITERS) for number in range(3)
    )
    assert notes(site, "resent") == ["resent"]
    assert sorted(map(int, notes(site, "tally")[0].split()[1:])) == list(range(WRITERS))
    assert len(notes(site, "tally", "outages_historicaloutage")) == WRITERS + 1
    assert backup.wait() == 0
    assert "locked" not in site.output()
    assert site.interrupt("second web") == 0


@pytest.fixture
def cramped_site(tmp_path):
    """A site whose database is on a small disk."""
    with small_disk() as disk, ExitStack() as stack:
        if DATABASE_URL:
            site = Site(tmp_path, postgres=stack.enter_context(postgresql_on(disk)))
        else:
            site = Site(tmp_path, GRIDLEDGER_HOME=str(disk / "home"))
        site.disk = disk
        yield stack.enter_context(site)


def test_a_full_disk_gives_a_clear_error_and_the_data_still_open(cramped_site, tmp_path):
    site = cramped_site
    site.python(LINES)
    site.revive()
    wait_for(lambda: site.health().get("last_aggregation"), every=0.2)
    operator = site.session("operator")
    assert operator.log(line=1, notes="full before", **hour(2020, 0)).is_redirect
    ballast = fill(site.disk)

    # A database fills the room that it has already claimed first.
    entries = ({"line": 1, "notes": f"full {n} {token_hex(4000)}", **hour(2020, n)} for n in range(1, 500))
    answers = ((entry, operator.log(**entry)) for entry in entries)
    entry, refusal = next(each for each in answers if not each[1].is_redirect)
    assert refusal.status_code == 507
    assert "The disk is full" in refusal.text
    assert "full before" in operator.get("/outages/1/").text
    stored = notes(site, "full")
    assert len(stored) == int(entry["notes"].split()[1])

    (tmp_path / "lines.csv").write_text("line\n" + "\n".join(token_hex(50) for _ in range(2000)))
    for command in (["import_lines", tmp_path / "lines.csv"], ["backup", site.disk / "backup.zip"]):
        failed = site.run(*command)
        assert failed.returncode == 1
        assert "The disk is full" in failed.stderr
        assert "Traceback" not in failed.stderr
    assert site.value("SELECT count(*) FROM networks_line") == WRITERS
    assert not (site.disk / "backup.zip").exists()

    ballast.unlink()
    assert operator.log(**entry).is_redirect
    assert notes(site, "full") == sorted([*stored, entry["notes"]])
    assert site.postgres or site.value("PRAGMA integrity_check") == "ok"
