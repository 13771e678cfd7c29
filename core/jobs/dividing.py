"""Dividing work among the workers."""

import time
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.module_loading import import_string

from core.jobs import queueing
from core.jobs.attempts import Attempt, Progress, no_progress
from core.jobs.retrying import retry_lost_jobs
from core.models import Subtask


def map_on_workers(
    function: Callable[[Any], Any], arguments: Sequence[Any], progress: Progress = no_progress
) -> list[Any]:
    """`[function(each) for each in arguments]`, with idle workers helping.

    The function stands at the top of a module, takes and returns JSON data, and is safe to repeat. Another
    worker needs a second or two to start on a subtask, so make subtasks larger than that. The caller takes
    every subtask that nobody else has, so it never waits for a free worker.
    """
    if not settings.JOB_DIVIDING or len(arguments) < 2:
        values = []
        for argument in arguments:
            values.append(function(argument))
            progress(len(values) / len(arguments))
        return values
    subtasks = [
        Subtask(function=f"{function.__module__}.{function.__name__}", argument=each) for each in arguments
    ]
    # The workers start from the last subtask and the caller from the first.
    for subtask in reversed(subtasks):
        queueing.enqueue(subtask)
    rows = Subtask.objects.filter(pk__in=[subtask.pk for subtask in subtasks]).order_by("-pk")
    try:
        _work_until_done(rows, len(subtasks), progress)
        value_by_id = dict(rows.values_list("pk", "value"))
        for subtask in subtasks:
            if subtask.pk not in value_by_id:  # With the clock set ahead, it was dropped as an orphan.
                value_by_id[subtask.pk] = function(subtask.argument)
        return [value_by_id[subtask.pk] for subtask in subtasks]
    finally:
        rows.delete()


def _work_until_done(rows: QuerySet[Subtask], total: int, progress: Progress) -> None:
    """Do each subtask that no worker has taken, and wait for the others. Raise the first failure."""
    while unfinished := rows.exclude(status=Subtask.Status.DONE).count():
        progress(1 - unfinished / total)
        failed = rows.filter(status=Subtask.Status.FAILED).first()
        if failed:
            raise ValidationError(failed.error)
        waiting = rows.filter(status=Subtask.Status.QUEUED).first()
        attempt = waiting and queueing.claim(waiting)
        if attempt:
            queueing.perform_here(attempt)
        else:
            retry_lost_jobs(Subtask)  # The sweep's own worker may be the one that waits here.
            time.sleep(0.1)


def work_on_subtask(subtask: Subtask, attempt: Attempt) -> None:
    with attempt.finishing(value=import_string(subtask.function)(subtask.argument)):
        pass


def drop_orphans() -> None:
    """Delete the subtasks whose caller was killed."""
    Subtask.objects.filter(created_at__lt=timezone.now() - timedelta(days=1)).delete()
