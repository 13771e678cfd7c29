from datetime import timedelta
from unittest.mock import patch

import pytest
from django.core.exceptions import ValidationError
from django.db import OperationalError, connection
from django.utils import timezone

from core import jobs
from core.models import Piece
from core.spreading import spread
from tests.factories import work_off

pytestmark = pytest.mark.django_db


def queued(function="math.sqrt", argument=9):
    piece = Piece(function=function, argument=argument)
    jobs.enqueue(piece)
    return piece


def go_silent():
    Piece.objects.update(heartbeat_at=timezone.now() - timedelta(hours=1))


def test_only_one_worker_can_claim_a_job():
    piece = queued()
    same = Piece.objects.get()
    assert jobs.claim(piece).number == 1
    assert jobs.claim(same) is None


def test_a_lost_job_is_queued_again_and_its_old_attempt_stores_nothing():
    piece = queued()
    lost = jobs.claim(piece)
    jobs.sweep()
    assert Piece.objects.get().status == "running"
    go_silent()
    jobs.sweep()
    current = jobs.claim(Piece.objects.get())
    lost.perform()
    assert (Piece.objects.get().value, lost.beat()) == (None, False)
    current.perform()
    assert Piece.objects.values_list("status", "value", "attempt").get() == ("done", 3, 2)


def test_a_job_that_is_always_lost_ends_as_failed(settings):
    queued()
    for _attempt in range(settings.JOB_MAX_ATTEMPTS):
        jobs.claim(Piece.objects.get())
        go_silent()
        jobs.sweep()
    assert "died 3 times" in Piece.objects.get(status="failed").error


def test_the_sweep_prompts_again_for_a_job_that_the_broker_lost(django_capture_on_commit_callbacks):
    with patch("celery.Celery.send_task", side_effect=ConnectionError) as send:
        with django_capture_on_commit_callbacks(execute=True):
            queued()
        go_silent()
        jobs.sweep()
        jobs.sweep()
    assert (send.call_count, Piece.objects.get().status) == (2, "queued")


def test_a_cancelled_job_stores_nothing():
    attempt = jobs.claim(piece := queued())
    assert jobs.cancel(piece)
    attempt.perform()
    assert Piece.objects.values_list("status", "value").get() == ("cancelled", None)
    assert not jobs.cancel(piece)


def test_a_failure_is_put_in_words():
    assert "ValueError" in work_off(queued(argument=-1)).error
    assert work_off(queued("core.periods.parse_period", "soon")).error.startswith("“soon” is not a year")


@pytest.mark.parametrize("among_workers", [False, True])
def test_spread_work_comes_back_in_order(settings, among_workers):
    settings.JOB_SPREAD = among_workers
    assert spread(sorted, [[2, 1], [], [5, 4, 3]]) == [[1, 2], [], [3, 4, 5]]
    assert not Piece.objects.exists()


def test_a_failed_piece_fails_the_whole(settings):
    settings.JOB_SPREAD = True
    with pytest.raises(ValidationError, match="TypeError"):
        spread(sorted, [[1], 2])
    assert not Piece.objects.exists()


def locked():
    return patch("math.sqrt", side_effect=OperationalError("database is locked"))


def test_a_job_outlasts_a_passing_database_error(settings):
    piece = queued()
    with locked():
        assert {work_off(piece).status for _attempt in range(settings.JOB_MAX_ATTEMPTS + 1)} == {"queued"}
    assert (work_off(piece).status, piece.value) == ("done", 3)


def test_a_database_error_that_never_passes_ends_the_job(settings):
    piece = queued()
    with locked():
        for _attempt in range(settings.JOB_MAX_ATTEMPTS_ON_DATABASE_ERRORS):
            work_off(piece)
    assert piece.status == "failed"


def test_a_command_is_told_of_a_database_error_at_once():
    with locked(), pytest.raises(ValidationError):
        jobs.run_now(Piece(function="math.sqrt", argument=9))
    assert Piece.objects.get().status == "failed"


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
        assert (piece := work_off(queued())).status == "queued"
    assert work_off(piece).value == 3
