from celery import shared_task


@shared_task
def aggregate() -> None:
    from outages.statistics import summaries

    summaries.aggregate()
