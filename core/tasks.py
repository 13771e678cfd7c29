from celery import shared_task
from django.apps import apps

from core import jobs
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
    jobs.sweep()
    drop_orphans()
    Beacon.light("sweep")
