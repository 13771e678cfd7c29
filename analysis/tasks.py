from celery import shared_task

from analysis.reports import issuing


@shared_task
def issue_reports() -> None:
    issuing.issue_missing()
