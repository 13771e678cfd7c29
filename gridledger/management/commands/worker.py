import os
import warnings
from argparse import ArgumentParser
from typing import Any

from celery.exceptions import SecurityWarning
from django.conf import settings
from django.core.management import CommandError

from core import commands
from gridledger.celery import QUEUES, app


class Command(commands.Command):
    help = "Run a Celery worker. A site needs at least one for each queue."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--queue",
            choices=QUEUES,
            required=True,
            help="jobs: analyses and imports; upkeep: summaries, reports, backups and the sweep",
        )
        parser.add_argument("--concurrency", type=int, help="how many tasks at once; for jobs, 2 by default")

    def handle(self, *, queue: str, concurrency: int | None, **options: Any) -> None:
        if concurrency is None:
            # A thread for each scheduled task, so that none waits for another.
            concurrency = 2 if queue == "jobs" else len(settings.SCHEDULE_SECONDS)
        if concurrency < 1:
            raise CommandError("--concurrency must be 1 or more.")
        # Celery's warning to root is about pickled messages, which this site never accepts.
        warnings.simplefilter("ignore", SecurityWarning)
        worker = app.Worker(
            hostname=f"{queue}-{os.getpid()}@gridledger",
            queues=[queue],
            concurrency=concurrency,
            quiet=True,
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        )
        worker.start()
        raise SystemExit(worker.exitcode)
