from datetime import timedelta

from celery import shared_task
from django.apps import apps
from django.conf import settings

from core import jobs
from core.clock import is_recent
from core.models import Beacon
from core.spreading import drop_orphans
from core.supervising import supervise


@shared_task
def perform(model_label: str, job_id: int) -> None:
    job = apps.get_model(model_label)._base_manager.filter(pk=job_id).first()
    if job and (attempt := jobs.claim(job)):
        supervise(attempt)


@shared_task
def sweep() -> None:
    # Whatever broke the sweep's own rhythm, a jump of the clock or a database that was away, makes living
    # jobs look silent too. They get one round to show that they are not.
    steady = timedelta(seconds=settings.JOB_LOST_AFTER_SECONDS - 2 * settings.JOB_HEARTBEAT_SECONDS)
    if not (last_at := Beacon.last_lit("sweep")) or is_recent(last_at, steady):
        jobs.sweep()
        drop_orphans()
    Beacon.light("sweep")
