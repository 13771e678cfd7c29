"""The machine's clock set back or ahead, and put right again."""

import time
from datetime import UTC, date, timedelta
from pathlib import Path
from unittest.mock import patch

import pytest
from axes.models import AccessAttempt
from django.core.cache import cache
from django.db.models import F, Max
from django.utils import timezone
from kombu.utils.imports import symbol_by_name

from analysis.models import Report, Run
from analysis.reports import issuing
from core import tasks
from core.jobs import queueing
from core.jobs.dividing import drop_orphans, map_on_workers
from core.models import Subtask
from core.periods import period_label
from gridledger.backup import backup_folder
from gridledger.celery import app
from gridledger.tasks import tidy
from outages.models import Coverage, MonthlySummary
from outages.statistics.freshness import lines_behind
from outages.statistics.summaries import aggregate
from tests.factories import at, cover, make_line, make_outage

pytestmark = pytest.mark.django_db
TODAY = "2024-05-15 12:00"


@pytest.fixture(autouse=True)
def set_clock(monkeypatch):
    def set_to(text):
        instant = at(text).astimezone(UTC)
        monkeypatch.setattr(timezone, "now", lambda: instant)
        monkeypatch.setattr(time, "time", instant.timestamp)

    set_to(TODAY)
    return set_to


@pytest.fixture
def line():
    line = make_line()
    cover("2024-04")
    Coverage.objects.update(last_month=date(2030, 12, 1))
    return line


def issued():
    periods = []
    while reports := issuing.issue_missing():
        Run.objects.filter(status="queued").update(status="done", created_at=timezone.now())
        periods += [period_label(each.first_month, each.last_month) for each in reports]
    return periods


@pytest.mark.parametrize("wrong", ["2001-01-01 00:00", "2024-05-15 11:00", "2031-01-01 00:00"])
def test_the_scheduler_keeps_its_rhythm(settings, set_clock, monkeypatch, wrong):
    scheduler = symbol_by_name(settings.CELERY_BEAT_SCHEDULER)(app)
    prompted, started_s = [], float(int(time.monotonic()) + 1)
    monkeypatch.setattr(scheduler, "apply_entry", lambda entry, producer: prompted.append(entry.name))
    for second in range(61):
        monkeypatch.setattr(time, "monotonic", lambda second=second: started_s + second)
        assert scheduler.tick() <= 15
        set_clock(wrong)
    assert (prompted.count("core.tasks.sweep"), prompted.count("gridledger.tasks.tidy")) == (5, 1)


@pytest.mark.parametrize("wrong", ["2024-05-15 11:00", "2024-05-15 13:00"])
def test_the_sweep_spares_a_living_job_and_finds_a_lost_one(set_clock, wrong):
    subtasks = [Subtask(function="math.sqrt", argument=9) for _each in range(2)]
    living, _lost = (queueing.enqueue(subtask) or queueing.claim(subtask) for subtask in subtasks)
    tasks.sweep()
    set_clock(wrong)
    tasks.sweep()
    assert living.beat()
    tasks.sweep()
    assert list(Subtask.objects.order_by("pk").values_list("status", flat=True)) == ["running", "queued"]


def test_divided_work_comes_back_whole_though_its_pieces_were_taken_for_orphans(settings, set_clock):
    def leap(share):
        set_clock("2190-01-01 00:00")
        drop_orphans()

    settings.JOB_DIVIDING = True
    assert map_on_workers(sorted, [[2, 1], [4, 3]], leap) == [[1, 2], [3, 4]]


def test_the_api_counts_only_the_last_real_minute(settings, client_as, set_clock):
    cache.clear()
    settings.API_REQUESTS_PER_MINUTE = 2
    client = client_as("Viewer")
    assert [client.get("/api/v1/lines/").status_code for _ in range(3)] == [200, 200, 429]
    set_clock("2024-05-15 11:00")
    (key,) = (key.split(":", 2)[2] for key in cache._cache)
    assert cache.get(key)[0] == pytest.approx(time.monotonic(), abs=60)
    cache.set(key, [each - 61 for each in cache.get(key)])
    assert client.get("/api/v1/lines/").status_code == 200


def test_wrong_passwords_lock_nobody_out_for_as_long_as_the_clock_was_set_back(client, user_as, monkeypatch):
    def sign_in(password):
        return client.post("/sign-in/", {"username": "operator", "password": password}).status_code

    monkeypatch.undo()  # The library reads the real clock.
    user_as("Operator")
    assert [sign_in("guess") for _ in range(5)][-1] == 429
    AccessAttempt.objects.update(attempt_time=F("attempt_time") + timedelta(hours=1))
    assert [sign_in("guess"), sign_in("secret")] == [200, 302]


def test_summaries_of_months_to_come_are_dropped(line, set_clock):
    make_outage(line, "2024-04-10 10:00")
    set_clock("2026-03-01 12:00")
    aggregate()
    set_clock(TODAY)
    assert list(lines_behind()) == [line]
    aggregate()
    assert MonthlySummary.objects.aggregate(last=Max("period"))["last"] == date(2024, 4, 1)
    assert not lines_behind()


def test_a_leap_ahead_issues_no_report_and_is_shown(line, set_clock, client_as):
    assert issued() == ["2024-04"]
    set_clock("2027-02-01 12:00")
    tidy()
    assert issued() == []
    assert "It has leapt to 2027-02-01" in client_as("Supervisor").get("/admin/health/").text
    set_clock("2024-06-01 00:01")
    assert issued() == ["2024-05"]


def test_after_a_long_time_switched_off_the_first_entry_brings_the_reports(line, set_clock):
    issued()
    set_clock("2024-08-05 12:00")
    make_outage(line, "2024-08-05 11:00")
    assert issued() == ["2024-07", "2024-06", "2024-05"]


def test_a_running_site_with_a_quiet_log_gets_its_reports(line, set_clock):
    issued()
    for month in (6, 7, 8):
        set_clock(f"2024-0{month}-10 12:00")
        tidy()
        assert issued() == [f"2024-0{month - 1}"]


def test_a_premature_report_warns_and_is_issued_anew_when_the_month_really_ends(line, set_clock):
    issued()
    set_clock("2024-06-15 12:00")
    assert issued() == ["2024-05"]
    set_clock(TODAY)
    assert issued() == []
    assert "Do not rely on it" in issuing.outdated_by(Report.objects.first(), issuing.Calendar())
    set_clock("2024-06-01 00:01")
    assert (issued(), Report.objects.first().edition) == (["2024-05"], 2)


def test_a_failed_report_is_issued_anew_ever_more_slowly(line):
    start, minutes = timezone.now(), []
    for minute in (0, 1, 2, 15, 17, 120, 140, 1500, 1600, 12_000, 22_100):
        with patch.object(timezone, "now", lambda minute=minute: start + timedelta(minutes=minute)):
            minutes += [minute for _report in issuing.issue_missing()]
            Run.objects.filter(status="queued").update(status="failed", created_at=timezone.now())
    assert minutes == [0, 1, 17, 140, 1600, 12_000]


@pytest.mark.parametrize("wrong_year", [1970, 2031])
def test_backups_from_a_wrong_clock_take_no_places_once_it_is_right(
    settings, tmp_path, monkeypatch, set_clock, wrong_year
):
    settings.BACKUP_DIR, settings.BACKUPS_KEPT = tmp_path, 2
    monkeypatch.setattr(backup_folder, "write_backup", Path.touch)
    for day in (
        "2024-05-01",
        *(f"{wrong_year}-01-0{each}" for each in (1, 2, 3)),
        "2024-05-02",
        "2024-05-03",
    ):
        set_clock(f"{day} 12:00")
        backup_folder.back_up_nightly()
    assert sorted(path.name[8:18] for path in tmp_path.glob("nightly-2024*")) == ["2024-05-02", "2024-05-03"]


def test_the_list_leaves_out_a_premature_report_which_is_not_final(line, set_clock, client_as):
    set_clock("2024-06-15 12:00")
    assert "2024-05" in issued()
    set_clock(TODAY)
    issued()
    assert not Report.objects.first().is_final
    assert [str(report) for report in client_as("Viewer").get("/reports/").context["page"]] == ["April 2024"]
