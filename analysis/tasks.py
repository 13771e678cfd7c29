from celery import shared_task

from analysis.overview import refreshing
from analysis.reports import issuing


@shared_task
def issue_reports() -> None:
    issuing.issue_missing()


@shared_task
def refresh_overview() -> None:
    refreshing.refresh_if_due()
