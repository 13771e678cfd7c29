from argparse import ArgumentParser

from outages.importing.commands import LogImportCommand
from outages.models.imports import Content


class Command(LogImportCommand):
    help = "Add planned work, all or none: line, start, end, cause, notes, daily, external_id."
    content = Content.PLANS
    rules = (
        *("swap-dates", "times-by-duration", "overnight", "runner-up", "near-names", "voltages"),
        *("whole-days", "cancelled", "daily"),
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        add = parser.add_argument
        add("--timezone", metavar="ZONE", help="the zone of the file's times, if it is not the site's")
        add("--repeated-hour", choices=["first", "second"], help="which one a time in that hour means")
