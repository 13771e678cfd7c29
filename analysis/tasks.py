from celery import shared_task

from analysis.overview import refreshing
from analysis.programme import verdicts
from analysis.reports import issuing


@shared_task
def issue_reports() -> None:
    issuing.issue_missing()


@shared_task
def refresh_overview() -> None:
    refreshing.refresh_if_due()


@shared_task
def check_programme() -> None:
    verdicts.check_if_due()
