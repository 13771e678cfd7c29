"""What the commands that import into the log share."""

from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any

from core.sheets.reports.commands import ImportCommand
from core.sheets.reports.report import Report
from outages.importing.batches import import_file
from outages.importing.fields import ImportOptions
from outages.importing.storing.register_import import read_register
from outages.importing.versions.of_register import RegisterVersion
from outages.models import Kind


def _meaning(text: str) -> tuple[str, str, str]:
    field, colon, rest = text.partition(":")
    word, equals, meaning = rest.rpartition("=")
    if not (colon and equals):
        raise ArgumentTypeError(f"“{text}” must have the form FIELD:WORD=VALUE, as in kind:Trip=forced")
    return field.strip().lower(), word.strip(), meaning.strip()


class LogImportCommand(ImportCommand):
    content: str

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        words = "what a word of the file means, for kind, line, cause, status, action or daily"
        parser.add_argument("--value", action="append", type=_meaning, metavar="FIELD:WORD=VALUE", help=words)
        parser.add_argument("--kind", choices=Kind.values, help="the kind of rows that name none")
        parser.add_argument("--line", metavar="NAME", help="the line, for a file that has no such column")
        parser.add_argument(
            "--update", action="store_true", help="apply the corrections and deletions of a new version"
        )

    def load(self, path: Path, options: dict[str, Any]) -> Report:
        values: dict[str, dict[str, str]] = {}
        for field, word, meaning in options["value"] or []:
            values.setdefault(field, {})[word] = meaning
        return import_file(self.content, path, values=values, **options)


class TimedImportCommand(LogImportCommand):
    """The import of records that have a start and an end."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        add = parser.add_argument
        add("--timezone", metavar="ZONE", help="the zone of the file's times, if it is not the site's")
        add("--repeated-hour", choices=["first", "second"], help="which one a time in that hour means")
        add(
            "--covers", action="append", metavar="PERIOD", help="complete for 1999, 1999-01..1999-06, or none"
        )
        add("--source", metavar="NAME", help="whose ids the file has")
        add("--create-points", action="store_true", help="add delivery points that the site lacks")


class RegisterImportCommand(ImportCommand):
    content: str

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--update", action="store_true", help="apply a new version's renamings and deletions"
        )

    def load(self, path: Path, options: dict[str, Any]) -> Report:
        """Store a file. A new version is recorded as an import, so that it can be undone."""
        given = ImportOptions.of(options)
        file = read_register(self.content, path, given)
        if RegisterVersion(self.content, path, file, given).earlier:
            return import_file(self.content, path, **options)
        return file.store(by=None, dry_run=options["dry_run"])
