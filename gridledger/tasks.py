from celery import shared_task
from django.core.management import call_command
from django.db import connection

from gridledger.backup import backup_folder
from outages import trusted_time


@shared_task
def back_up() -> None:
    # PostgreSQL has an administrator, who backs it up with the command or with its own tools.
    if connection.vendor == "sqlite":
        backup_folder.back_up_nightly()


@shared_task
def tidy() -> None:
    """Note the time, drop expired sign-ins, and inform SQLite's query planner as PostgreSQL does itself."""
    trusted_time.keep_up()
    call_command("clearsessions")
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("PRAGMA analysis_limit = 1000")
            cursor.execute("ANALYZE")
