"""Work that divides, spread over the workers."""

import time
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.module_loading import import_string

from core import jobs
from core.models import Piece


def spread(
    function: Callable[[Any], Any], arguments: Sequence[Any], progress: jobs.Progress = jobs.no_progress
) -> list[Any]:
    """`[function(each) for each in arguments]`, with idle workers helping.

    The function stands at the top of a module, takes and returns JSON data, and is safe to repeat. Another
    worker needs a second or two to start on a piece, so make pieces larger than that. The caller takes
    every piece that nobody else has, so it never waits for a free worker.
    """
    if not settings.JOB_SPREAD or len(arguments) < 2:
        values = []
        for argument in arguments:
            values.append(function(argument))
            progress(len(values) / len(arguments))
        return values
    pieces = [
        Piece(function=f"{function.__module__}.{function.__name__}", argument=each) for each in arguments
    ]
    # The workers start from the last piece and the caller from the first.
    for piece in reversed(pieces):
        jobs.enqueue(piece)
    rows = Piece.objects.filter(pk__in=[piece.pk for piece in pieces]).order_by("-pk")
    try:
        while unfinished := rows.exclude(status=Piece.Status.DONE).count():
            progress(1 - unfinished / len(pieces))
            if failed := rows.filter(status=Piece.Status.FAILED).first():
                raise ValidationError(failed.error)
            waiting = rows.filter(status=Piece.Status.QUEUED).first()
            if waiting and (attempt := jobs.claim(waiting)):
                jobs.perform_here(attempt)
            else:
                jobs.sweep(Piece)  # The sweep's own worker may be the one that waits here.
                time.sleep(0.1)
        done = dict(rows.values_list("pk", "value"))
        # With the clock set ahead, some may have been dropped as orphans.
        return [done[piece.pk] if piece.pk in done else function(piece.argument) for piece in pieces]
    finally:
        rows.delete()


def work_on_piece(piece: Piece, attempt: jobs.Attempt) -> None:
    with attempt.finishing(value=import_string(piece.function)(piece.argument)):
        pass


def drop_orphans() -> None:
    """Pieces whose caller was killed."""
    Piece.objects.filter(created_at__lt=timezone.now() - timedelta(days=1)).delete()
