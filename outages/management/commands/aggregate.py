from argparse import ArgumentParser
from typing import Any

from core import commands
from outages.statistics.summaries import aggregate


class Command(commands.Command):
    help = "Bring the monthly and yearly summaries up to date."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--rebuild", action="store_true", help="count everything again from the log")

    def handle(self, **options: Any) -> None:
        lines = aggregate(rebuild=options["rebuild"])
        self.stdout.write(f"The summaries are up to date. Lines counted again: {lines}.")
