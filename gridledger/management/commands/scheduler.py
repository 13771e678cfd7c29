from typing import Any

from core import commands
from gridledger.celery import app


class Command(commands.Command):
    help = "Run Celery beat, which prompts the regular tasks. A site needs one; a second does no harm."

    def handle(self, **options: Any) -> None:
        app.Beat(quiet=True).run()
