"""One try at a job: its heartbeat, its progress, and how it ends."""

import logging
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, Protocol

from celery import current_app
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import Error as DatabaseError
from django.db import InterfaceError, InternalError, OperationalError, connection, transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise

from core.db import waiting_at_most
from core.errors import explain, explain_failure, is_disk_error
from core.models import Job

logger = logging.getLogger(__name__)
Status = Job.Status


class Progress(Protocol):
    def __call__(self, share: float, step: StrOrPromise = "") -> None:
        """Report the share done, from 0 to 1. It is cheap, and raises once the job is cancelled."""


def no_progress(share: float, step: StrOrPromise = "") -> None:
    """Ignore a report of progress, for work that nobody watches."""


class SupersededError(Exception):
    """The job was cancelled, or another attempt has taken it over."""


def row_of(job: Job) -> QuerySet[Any]:
    return type(job)._base_manager.filter(pk=job.pk)


def _is_passing(error: BaseException | None) -> bool:
    """Whether a lock, a lost connection or the like caused the error, so that trying again may work."""
    while error and not isinstance(error, OperationalError | InterfaceError | InternalError):
        error = error.__cause__
    if error is None or is_disk_error(error):
        return False
    # SQLite counts a query that it can never run as operational too.
    return getattr(error.__cause__, "sqlite_errorcode", None) != sqlite3.SQLITE_ERROR


class Attempt:
    """One claim on a job."""

    def __init__(self, job: Job, number: int) -> None:
        self.job, self.number = job, number
        self._reported_at = time.monotonic()

    def _update(self, **fields: object) -> bool:
        return bool(row_of(self.job).filter(status=Status.RUNNING, attempt=self.number).update(**fields))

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
        """Queue the job again after this attempt's process has died, unless that keeps happening."""
        if self.job.in_foreground:
            self.fail(_("The command that ran it was stopped."))
        elif self.number >= settings.JOB_MAX_ATTEMPTS:
            self.fail(_("Its process died %d times. It may need more memory than there is.") % self.number)
        elif self._update(status=Status.QUEUED, progress=0, step=""):
            prompt_worker(self.job)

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
                self.fail(explain_failure(error))

    def _may_be_repeated(self) -> bool:
        return not self.job.in_foreground and self.number < settings.JOB_MAX_ATTEMPTS_ON_DATABASE_ERRORS

    def _repeat(self) -> None:
        """Queue the job again. It is prompted at once the first time, and later by the sweep."""
        # While the database is still away the row stays as it is, and is found as a lost job.
        with suppress(DatabaseError):
            if self._update(status=Status.QUEUED, progress=0, step="") and self.number == 1:
                prompt_worker(self.job)


def prompt_worker(job: Job) -> None:
    try:
        current_app.send_task("core.tasks.perform", [job._meta.label, job.pk], retry=False)
    except Exception as error:
        logger.warning("The broker is down, so %s waits for the next sweep: %s", job, error)
