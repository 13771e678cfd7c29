"""The runner that imports and analyses share.

A job is claimed by a conditional UPDATE that numbers the attempt. Every later write names that number, so
an attempt that was cancelled or given up for lost can store nothing. A Celery message is only a prompt:
the sweep repeats it for as long as the row is queued.
"""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from datetime import timedelta
from typing import Any, Protocol

from celery import current_app
from django.apps import apps
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import Error as DatabaseError
from django.db import InterfaceError, InternalError, OperationalError, connection, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise

from core.db import waiting_at_most
from core.errors import explain, explain_fault, is_disk_fault
from core.models import Job

logger = logging.getLogger(__name__)
Status = Job.Status


class Progress(Protocol):
    def __call__(self, share: float, step: StrOrPromise = "") -> None:
        """Report the share done, from 0 to 1. It is cheap, and raises once the job is cancelled."""


def no_progress(share: float, step: StrOrPromise = "") -> None:
    """For work that nobody watches."""


class SupersededError(Exception):
    """The job was cancelled, or another attempt has taken it over."""


def _row(job: Job) -> QuerySet[Any]:
    return type(job)._base_manager.filter(pk=job.pk)


def _is_passing(error: BaseException | None) -> bool:
    """Whether a lock, a lost connection or the like caused the error, so that trying again may work."""
    while error and not isinstance(error, OperationalError | InterfaceError | InternalError):
        error = error.__cause__
    if error is None or is_disk_fault(error):
        return False
    # SQLite counts a query that it can never run as operational too.
    return getattr(error.__cause__, "sqlite_errorcode", None) != sqlite3.SQLITE_ERROR


class Attempt:
    """One claim on a job."""

    def __init__(self, job: Job, number: int) -> None:
        self.job, self.number = job, number
        self._reported_at = time.monotonic()

    def _update(self, **fields: object) -> bool:
        return bool(_row(self.job).filter(status=Status.RUNNING, attempt=self.number).update(**fields))

    def beat(self) -> bool:
        """Show that the attempt is alive. False once it is superseded."""
        try:
            return self._update(heartbeat_at=timezone.now())
        except DatabaseError:
            connection.close()
            return True

    def progress(self, share: float, step: StrOrPromise = "") -> None:
        if time.monotonic() - self._reported_at > 0.5:
            self._reported_at = time.monotonic()
            if not self._update(progress=min(max(share, 0), 1), step=str(step)):
                raise SupersededError

    @contextmanager
    def finishing(self, **fields: object) -> Iterator[None]:
        """The transaction that stores the outcome and marks the job done. All work ends in it."""
        with transaction.atomic():
            if not self._update(
                status=Status.DONE, progress=1, step="", finished_at=timezone.now(), **fields
            ):
                raise SupersededError
            yield

    def fail(self, reason: str) -> None:
        self._update(status=Status.FAILED, error=reason, finished_at=timezone.now())

    def give_up(self) -> None:
        """The attempt's process is gone: queue the job again, unless that keeps happening."""
        if self.job.in_foreground:
            self.fail(_("The command that ran it was stopped."))
        elif self.number >= settings.JOB_MAX_ATTEMPTS:
            self.fail(_("Its process died %d times. It may need more memory than there is.") % self.number)
        elif self._update(status=Status.QUEUED, progress=0, step=""):
            _prompt(self.job)

    def perform(self) -> None:
        """Do the work here. A failure ends up on the row, in plain words."""
        # Nobody waits for background work, so it sits out a stalled writer.
        patience = (
            nullcontext() if self.job.in_foreground else waiting_at_most(settings.JOB_TIME_LIMIT_SECONDS)
        )
        try:
            with patience:
                import_string(self.job.work)(self.job, self)
        except SupersededError:
            pass
        except Exception as error:
            if not connection.in_atomic_block:
                connection.close_if_unusable_or_obsolete()
            if _is_passing(error) and self._may_be_repeated():
                logger.warning("%s will be tried again. %s", self.job, error)
                self._repeat()
            elif isinstance(error, ValidationError):
                self.fail(explain(error))
            else:
                if not self.job.in_foreground:
                    logger.exception("%s failed", self.job)
                self.fail(explain_fault(error))

    def _may_be_repeated(self) -> bool:
        return not self.job.in_foreground and self.number < settings.JOB_MAX_ATTEMPTS_ON_DATABASE_ERRORS

    def _repeat(self) -> None:
        """At once the first time. After that the sweep prompts it, which gives the database a minute."""
        # While the database is still away the row stays as it is, and is found as a lost job.
        with suppress(DatabaseError):
            if self._update(status=Status.QUEUED, progress=0, step="") and self.number == 1:
                _prompt(self.job)


def _prompt(job: Job) -> None:
    try:
        current_app.send_task("core.tasks.perform", [job._meta.label, job.pk], retry=False)
    except Exception as error:
        logger.warning("The broker is down, so %s waits for the next sweep: %s", job, error)


def enqueue(job: Job) -> None:
    """Save the job and have a worker do it."""
    job.status, job.error, job.progress, job.heartbeat_at = Status.QUEUED, "", 0, timezone.now()
    job.in_foreground = False
    job.save()
    transaction.on_commit(lambda: _prompt(job))


def claim(job: Job) -> Attempt | None:
    now, number = timezone.now(), job.attempt + 1
    queued = _row(job).filter(status=Status.QUEUED, attempt=job.attempt)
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
    active = _row(job).filter(status__in=[Status.QUEUED, Status.RUNNING])
    cancelled = active.update(status=Status.CANCELLED, finished_at=timezone.now())
    job.refresh_from_db()
    return bool(cancelled)


def sweep(kind: type[Job] = Job) -> None:
    """Requeue jobs whose worker went silent, and repeat prompts that the broker may have lost."""
    now, limit = timezone.now(), timedelta(seconds=settings.JOB_LOST_AFTER_SECONDS)
    # A heartbeat in the future dates from before the clock was set back.
    silent = Q(heartbeat_at__lt=now - limit) | Q(heartbeat_at__gt=now + limit)
    for model in apps.get_models():
        if not issubclass(model, kind):
            continue
        for job in model._base_manager.filter(silent, status__in=[Status.QUEUED, Status.RUNNING]):
            if not _row(job).filter(silent).update(heartbeat_at=now):
                continue
            if job.status == Status.RUNNING:
                Attempt(job, job.attempt).give_up()
            else:
                _prompt(job)
