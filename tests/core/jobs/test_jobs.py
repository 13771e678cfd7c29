from datetime import timedelta
from unittest.mock import patch

import pytest
from django.core.exceptions import ValidationError
from django.db import OperationalError, connection
from django.utils import timezone

from core.jobs import queueing
from core.jobs.dividing import map_on_workers
from core.jobs.retrying import retry_lost_jobs
from core.models import Subtask
from tests.factories import work_off

pytestmark = pytest.mark.django_db


def queued(function="math.sqrt", argument=9):
    subtask = Subtask(function=function, argument=argument)
    queueing.enqueue(subtask)
    return subtask


def go_silent():
    Subtask.objects.update(heartbeat_at=timezone.now() - timedelta(hours=1))


def test_only_one_worker_can_claim_a_job():
    subtask = queued()
    same = Subtask.objects.get()
    assert queueing.claim(subtask).number == 1
    assert queueing.claim(same) is None


def test_a_lost_job_is_queued_again_and_its_old_attempt_stores_nothing():
    subtask = queued()
    lost = queueing.claim(subtask)
    retry_lost_jobs()
    assert Subtask.objects.get().status == "running"
    go_silent()
    retry_lost_jobs()
    current = queueing.claim(Subtask.objects.get())
    lost.perform()
    assert (Subtask.objects.get().value, lost.beat()) == (None, False)
    current.perform()
    assert Subtask.objects.values_list("status", "value", "attempt").get() == ("done", 3, 2)


def test_a_job_that_is_always_lost_ends_as_failed(settings):
    queued()
    for _attempt in range(settings.JOB_MAX_ATTEMPTS):
        queueing.claim(Subtask.objects.get())
        go_silent()
        retry_lost_jobs()
    assert "died 3 times" in Subtask.objects.get(status="failed").error


def test_the_sweep_prompts_again_for_a_job_that_the_broker_lost(django_capture_on_commit_callbacks):
    with patch("celery.Celery.send_task", side_effect=ConnectionError) as send:
        with django_capture_on_commit_callbacks(execute=True):
            queued()
        go_silent()
        retry_lost_jobs()
        retry_lost_jobs()
    assert (send.call_count, Subtask.objects.get().status) == (2, "queued")


def test_a_cancelled_job_stores_nothing():
    attempt = queueing.claim(subtask := queued())
    assert queueing.cancel(subtask)
    attempt.perform()
    assert Subtask.objects.values_list("status", "value").get() == ("cancelled", None)
    assert not queueing.cancel(subtask)


def test_a_failure_is_put_in_words():
    assert "ValueError" in work_off(queued(argument=-1)).error
    assert work_off(queued("core.periods.parse_period", "soon")).error.startswith("“soon” is not a year")


@pytest.mark.parametrize("among_workers", [False, True])
def test_spread_work_comes_back_in_order(settings, among_workers):
    settings.JOB_DIVIDING = among_workers
    assert map_on_workers(sorted, [[2, 1], [], [5, 4, 3]]) == [[1, 2], [], [3, 4, 5]]
    assert not Subtask.objects.exists()


def test_a_failed_piece_fails_the_whole(settings):
    settings.JOB_DIVIDING = True
    with pytest.raises(ValidationError, match="TypeError"):
        map_on_workers(sorted, [[1], 2])
    assert not Subtask.objects.exists()


def locked():
    return patch("math.sqrt", side_effect=OperationalError("database is locked"))


def test_a_job_outlasts_a_passing_database_error(settings):
    subtask = queued()
    with locked():
        assert {work_off(subtask).status for _attempt in range(settings.JOB_MAX_ATTEMPTS + 1)} == {"queued"}
    assert (work_off(subtask).status, subtask.value) == ("done", 3)


def test_a_database_error_that_never_passes_ends_the_job(settings):
    subtask = queued()
    with locked():
        for _attempt in range(settings.JOB_MAX_ATTEMPTS_ON_DATABASE_ERRORS):
            work_off(subtask)
    assert subtask.status == "failed"


def test_a_command_is_told_of_a_database_error_at_once():
    with locked(), pytest.raises(ValidationError):
        queueing.run_now(Subtask(function="math.sqrt", argument=9))
    assert Subtask.objects.get().status == "failed"


@pytest.mark.django_db(transaction=True)
def test_a_query_that_can_never_run_is_not_repeated():
    with patch("math.sqrt", lambda _number: connection.cursor().execute("SELECT * FROM nowhere")):
        assert work_off(queued()).status == "failed"


@pytest.mark.django_db(transaction=True)
def test_a_job_whose_connection_is_cut_runs_again():
    if connection.vendor != "postgresql":
        pytest.skip("SQLite has no connection to lose")
    cut = "SELECT pg_terminate_backend(pg_backend_pid())"
    with patch("math.sqrt", lambda _number: connection.cursor().execute(cut)):
        assert (subtask := work_off(queued())).status == "queued"
    assert work_off(subtask).value == 3
