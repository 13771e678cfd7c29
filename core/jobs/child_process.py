"""A worker does each job in a child process: only a process can be stopped, on any pool and any system."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.utils.translation import gettext as _

from core.jobs.attempts import Attempt
from core.jobs.parent_watch import PARENT_VARIABLE


def supervise(attempt: Attempt) -> None:
    """Keep the heartbeat while the child works, and end it on a cancel or at the time limit."""
    job = attempt.job
    command = [
        sys.executable,
        "-m",
        "django",
        "perform_job",
        job._meta.label,
        str(job.pk),
        str(attempt.number),
    ]
    deadline = time.monotonic() + settings.JOB_TIME_LIMIT_SECONDS
    env = os.environ | {PARENT_VARIABLE: str(os.getpid())}
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, env=env, cwd=Path(__file__).parents[2]) as child:
        try:
            while child.poll() is None and attempt.beat():
                if time.monotonic() > deadline:
                    reason = _("It was stopped at the time limit of %g seconds. Ask for less at once.")
                    attempt.fail(reason % settings.JOB_TIME_LIMIT_SECONDS)
                    break
                with suppress(subprocess.TimeoutExpired):
                    child.wait(settings.JOB_HEARTBEAT_SECONDS)
        finally:
            child.kill()
    attempt.give_up()  # It changes nothing unless the child died with the job still running.
