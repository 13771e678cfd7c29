from celery import shared_task


@shared_task
def aggregate() -> None:
    from outages import summaries  # Imported late: pandas would slow every start.

    summaries.aggregate()
