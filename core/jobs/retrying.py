"""Finding jobs that were lost with their worker or their message, and starting them again."""

from datetime import timedelta

from django.apps import apps
from django.conf import settings
from django.db.models import Q
from django.utils import timezone

from core.jobs.attempts import Attempt, Status, prompt_worker, row_of
from core.models import Job


def retry_lost_jobs(kind: type[Job] = Job) -> None:
    """Requeue jobs whose worker went silent, and repeat prompts that the broker may have lost."""
    now, limit = timezone.now(), timedelta(seconds=settings.JOB_LOST_AFTER_SECONDS)
    # A heartbeat in the future dates from before the clock was set back.
    silent = Q(heartbeat_at__lt=now - limit) | Q(heartbeat_at__gt=now + limit)
    for model in apps.get_models():
        if not issubclass(model, kind):
            continue
        for job in model._base_manager.filter(silent, status__in=[Status.QUEUED, Status.RUNNING]):
            if not row_of(job).filter(silent).update(heartbeat_at=now):
                continue
            if job.status == Status.RUNNING:
                Attempt(job, job.attempt).give_up()
            else:
                prompt_worker(job)
