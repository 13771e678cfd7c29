from argparse import ArgumentParser
from typing import Any

import orjson
from django.core.management import CommandError

from analysis.models import Run
from analysis.rendering import exports
from analysis.runs import running
from core import commands
from core.sheets.writing import csv_lines


class Command(commands.Command):
    help = "Run an analysis, store the run and print its result."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("plugin")
        parser.add_argument(
            "parameters", nargs="*", metavar="NAME=VALUE", help="a name given twice is a list"
        )
        parser.add_argument("--format", choices=["table", "json", "csv"], default="table")
        parser.add_argument("--table", help="the table to print as CSV (default: the first)")
        parser.add_argument(
            "--queue", action="store_true", help="leave it to a worker, and print the run's id"
        )
        # So that options may stand among the parameters.
        parser.parse_args = parser.parse_intermixed_args  # type: ignore[method-assign]

    def handle(self, **options: Any) -> None:
        parameters: dict[str, list[str]] = {}
        for pair in options["parameters"]:
            name, equals, value = pair.partition("=")
            if not equals:
                raise CommandError(f"“{pair}” is not of the form NAME=VALUE.")
            parameters.setdefault(name, []).append(value)
        if options["queue"]:
            run = running.start(options["plugin"], parameters)
            self.stdout.write(
                orjson.dumps({"run": run.pk} if options["format"] == "json" else run.pk).decode()
            )
            return
        run = running.run_here(options["plugin"], parameters)
        if options["format"] == "json":
            self.stdout.write(orjson.dumps(exports.as_json(run)).decode())
        elif options["format"] == "csv":
            self._print_csv(run, options["table"])
        else:
            self.stdout.write("\n".join(exports.as_text(run)))

    def _print_csv(self, run: Run, name: str | None) -> None:
        table = (run.tables.filter(name=name) if name else run.tables).first()
        if table is None:
            raise CommandError(
                f"Choose a --table from: {', '.join(run.tables.values_list('name', flat=True))}."
            )
        sheet = exports.as_sheet(table)
        for line in csv_lines(sheet.header, sheet.rows):
            self.stdout.write(line, ending="")
        for note in run.notes:
            self.stderr.write(note, style_func=str)
