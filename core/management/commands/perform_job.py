from argparse import ArgumentParser
from typing import Any

from django.apps import apps

from core import commands
from core.jobs.attempts import Attempt
from core.jobs.parent_watch import exit_with_parent


class Command(commands.Command):
    help = "Internal: the child process in which a worker does one job."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("model")
        parser.add_argument("id", type=int)
        parser.add_argument("attempt", type=int)

    def handle(self, **options: Any) -> None:
        exit_with_parent()
        if job := apps.get_model(options["model"])._base_manager.filter(pk=options["id"]).first():
            Attempt(job, options["attempt"]).perform()
