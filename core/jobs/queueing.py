"""Queueing, claiming and cancelling a job."""

import threading

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import connection, transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from core.jobs.attempts import Attempt, Status, prompt_worker, row_of
from core.models import Job


def enqueue(job: Job) -> None:
    """Save the job and have a worker do it."""
    job.status, job.error, job.progress, job.heartbeat_at = Status.QUEUED, "", 0, timezone.now()
    job.in_foreground = False
    job.save()
    transaction.on_commit(lambda: prompt_worker(job))


def claim(job: Job) -> Attempt | None:
    now, number = timezone.now(), job.attempt + 1
    queued = row_of(job).filter(status=Status.QUEUED, attempt=job.attempt)
    if queued.update(status=Status.RUNNING, attempt=number, started_at=now, heartbeat_at=now):
        job.refresh_from_db()
        return Attempt(job, number)
    return None


def perform_here(attempt: Attempt) -> None:
    """Perform an attempt in this process, with a heartbeat beside it, and reload the job."""
    finished = threading.Event()

    def keep_beating() -> None:
        while not finished.wait(settings.JOB_HEARTBEAT_SECONDS) and attempt.beat():
            pass
        connection.close()

    threading.Thread(target=keep_beating, daemon=True).start()
    try:
        attempt.perform()
    except KeyboardInterrupt:
        cancel(attempt.job)
        raise
    finally:
        finished.set()
    attempt.job.refresh_from_db()


def run_now(job: Job) -> None:
    """Save the job and do it in this process. Raises ValidationError with the reason if it fails."""
    job.status, job.in_foreground, job.attempt = Status.RUNNING, True, job.attempt + 1
    job.started_at = job.heartbeat_at = timezone.now()
    job.save()
    perform_here(Attempt(job, job.attempt))
    if job.status != Status.DONE:
        raise ValidationError(job.error or _("It was cancelled."))


def cancel(job: Job) -> bool:
    """False if the job had already ended."""
    active = row_of(job).filter(status__in=[Status.QUEUED, Status.RUNNING])
    cancelled = active.update(status=Status.CANCELLED, finished_at=timezone.now())
    job.refresh_from_db()
    return bool(cancelled)
