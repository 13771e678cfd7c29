from datetime import timedelta

from celery import shared_task
from django.apps import apps
from django.conf import settings

from core.clock import is_recent
from core.jobs import queueing
from core.jobs.child_process import supervise
from core.jobs.dividing import drop_orphans
from core.jobs.retrying import retry_lost_jobs
from core.models import Heartbeat


@shared_task
def perform(model_label: str, job_id: int) -> None:
    job = apps.get_model(model_label)._base_manager.filter(pk=job_id).first()
    if job and (attempt := queueing.claim(job)):
        supervise(attempt)


@shared_task
def sweep() -> None:
    # Whatever broke the sweep's own rhythm, a jump of the clock or a database that was away, makes living
    # jobs look silent too. They get one round to show that they are not.
    steady = timedelta(seconds=settings.JOB_LOST_AFTER_SECONDS - 2 * settings.JOB_HEARTBEAT_SECONDS)
    if not (last_at := Heartbeat.last_at("sweep")) or is_recent(last_at, steady):
        retry_lost_jobs()
        drop_orphans()
    Heartbeat.record("sweep")
