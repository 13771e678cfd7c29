"""Real workers that are killed, kept busy, or cut off from their broker."""

import json
import zlib
from contextlib import contextmanager

import psutil
import pytest
import redis

from tests.gridledger import probe
from tests.gridledger.services import Redis
from tests.site import DATABASE_URL, Site, is_alive, wait_for

pytestmark = [pytest.mark.crashes, pytest.mark.xdist_group("worker crashes")]


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    if not DATABASE_URL:
        yield None
        return
    server = Redis(tmp_path_factory.mktemp("redis"))
    server.start()
    yield server
    server.stop()


@pytest.fixture(scope="module")
def shared_site(tmp_path_factory, broker):
    folder = tmp_path_factory.mktemp("workers")
    with Site(folder, redis_url=broker and broker.url, PYTHONPATH=probe.install(folder)) as site:
        site.python("from tests.factories import *; [make_line(f'Line {n}') for n in (1, 2)]; cover('2020')")
        yield site


@pytest.fixture
def site(shared_site):
    return shared_site.start()


class Run:
    def __init__(self, site, folder, act):
        self.site, self.folder = site, folder
        folder.mkdir(exist_ok=True)
        site.command("analyse", "probe", f"folder={folder}", f"act={act}", "--queue")
        self.id = site.value("SELECT max(id) FROM analysis_run")

    def __getitem__(self, column):
        return self.site.value(f"SELECT {column} FROM analysis_run WHERE id = {self.id}")

    def attempts(self):
        return [int(path.stem) for path in self.folder.glob("*.pid")]

    def process(self):
        return psutil.Process(wait_for(self.attempts)[0])

    def release(self):
        (self.folder / "go").touch()

    def ending(self):
        wait_for(lambda: self["status"] not in ("queued", "running"))
        return self["status"]

    def results(self):
        rows = self.site.sql(f"SELECT packed_values FROM analysis_resulttable WHERE run_id = {self.id}")
        return [json.loads(zlib.decompress(values))[0] for (values,) in rows]


def test_a_run_whose_worker_is_killed_finishes_once_on_another(site, tmp_path):
    run = Run(site, tmp_path, "wait")
    first = run.process()
    worker = first.parent()
    worker.kill()
    wait_for(lambda: not is_alive(first))
    run.release()
    if site.postgres:
        site.spawn("elsewhere", "worker", "--queue=jobs")
    assert (run.ending(), run["attempt"], len(run.attempts())) == ("done", 2, 2)
    ((finished_by,),) = run.results()
    assert finished_by != worker.pid
    if site.postgres:
        site.processes["elsewhere"].terminate()
        assert site.processes["elsewhere"].wait(30) == 0


def test_a_run_that_always_kills_its_worker_ends_as_failed(site, tmp_path):
    run = Run(site, tmp_path, "kill its worker")
    wait_for(lambda: site.revive() and run["status"] == "failed")
    assert (len(run.attempts()), run.results()) == (2, [])
    assert "died 2 times" in run["error"]


def test_long_analyses_hold_up_neither_the_monthly_job_nor_the_sweep_and_can_be_cancelled(site, tmp_path):
    kept, cancelled = runs = [Run(site, tmp_path / name, "wait") for name in ("one", "two")]
    processes = [run.process() for run in runs]  # Every thread of the worker is taken.
    swept = "SELECT lit_at FROM core_beacon WHERE name = 'sweep'"
    before = site.value(swept)
    assert site.session("operator").log(line=1, start="2020-02-03 10:00", end="2020-02-03 12:00").is_redirect
    wait_for(
        lambda: site.value("SELECT sum(outage_hours) FROM outages_monthlysummary WHERE line_id = 1") == 2
    )
    wait_for(lambda: site.value(swept) != before)

    site.session("analyst").post(f"/admin/analysis/run/{cancelled.id}/cancel/")
    wait_for(lambda: not is_alive(processes[1]))
    kept.release()
    assert [(run.ending(), run["attempt"]) for run in runs] == [("done", 1), ("cancelled", 1)]


@contextmanager
def broker_down(site, broker):
    file = site.home / "broker.sqlite3"
    if broker:
        broker.stop()
    else:
        (site.home / "unopenable").symlink_to(site.home / "nowhere" / "at all")
        (site.home / "unopenable").replace(file)
    try:
        yield
    finally:
        if broker:
            broker.start()
        else:
            file.unlink()


def test_operators_log_while_the_broker_is_down_and_queued_runs_go_ahead_when_it_returns(
    site, broker, tmp_path
):
    operator = site.session("operator")
    with broker_down(site, broker):
        wait_for(lambda: not site.health()["broker"])
        run = Run(site, tmp_path, "finish")
        assert operator.log(line=2, start="2020-02-03 10:00").is_redirect
        assert run["status"] == "queued"
    assert (run.ending(), run["attempt"]) == ("done", 1)
    wait_for(lambda: site.health()["healthy"])


def test_work_that_divides_spreads_over_the_workers(site, tmp_path):
    if not site.postgres:
        pytest.skip("the embedded set-up has one worker")
    site.interrupt("jobs")
    workers = [site.spawn(name, "worker", "--queue=jobs", "--concurrency=1") for name in ("jobs", "second")]
    run = Run(site, tmp_path, "spread")
    assert run.ending() == "done"
    assert sorted(run.results()[0]) == sorted(worker.pid for worker in workers)


def test_a_run_goes_ahead_though_the_broker_was_emptied_and_is_stopped_at_the_time_limit(
    shared_site, broker, tmp_path, monkeypatch
):
    site = shared_site
    site.stop()
    run = Run(site, tmp_path, "wait")
    if broker:
        redis.from_url(broker.url).flushall()
    else:
        (site.home / "broker.sqlite3").unlink()
    monkeypatch.setitem(site.environment, "GRIDLEDGER_TIME_LIMIT_SECONDS", "1")
    site.start()
    assert (run.ending(), run["attempt"]) == ("failed", 1)
    assert "time limit of 1 second" in run["error"]
    wait_for(lambda: not any(map(psutil.pid_exists, run.attempts())))
    site.stop()
