from argparse import ArgumentParser

from outages.importing.commands import TimedImportCommand
from outages.importing.versions.difference import RULES
from outages.models.imports import Content


class Command(TimedImportCommand):
    help = "Add outages, all or none: line, kind, start, end, cause, notes, external_id."
    content = Content.OUTAGES
    rules = (
        *("swap-dates", "fill-down", "times-by-duration", "planned-times", "future-ends", "cancelled"),
        *("only-lines", "parts", "revisions", "same-outage", "join-days", "reclosed", "voltages"),
        *("new-lines", "near-names", "aliases", "ends", "standby", "load-shedding", "blackout", "again"),
        *("daily", "overnight", "year-long", "runner-up", "new-points"),
        *RULES,
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        add = parser.add_argument
        add("--covers-lines", choices=["all", "own"], help="it covers all lines, or only those it names")
        add("--group", metavar="NAME", help="the file covers only this group of lines")
        add("--create-lines", action="store_true", help="add lines that the register lacks")
