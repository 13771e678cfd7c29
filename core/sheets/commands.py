"""What the import commands share."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from core.commands import Command
from core.sheets.options import add_arguments
from core.sheets.report import Report

_FINDINGS_SHOWN = 20


class ImportCommand(Command):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="CSV, TSV, .xlsx, .xls or .ods")
        add_arguments(parser)
        parser.add_argument("--skip-invalid", action="store_true", help="take the good rows, list the rest")
        parser.add_argument("--dry-run", action="store_true", help="only report what would change")

    def load(self, path: Path, options: dict[str, Any]) -> Report:
        raise NotImplementedError

    def handle(self, *args: Any, **options: Any) -> None:
        report = self.load(options["file"], options)
        warnings = [*report.table.notes, *map(str, report.problems())]
        for heading, findings in report.findings.items():
            shown = findings if options["verbosity"] > 1 else findings[:_FINDINGS_SHOWN]
            warnings += [f"{heading}: {len(findings)}", *(f"  {finding}" for finding in shown)]
            if len(shown) < len(findings):
                warnings.append("  … (--verbosity 2 lists them all)")
        for warning in warnings:
            self.stderr.write(warning, self.style.WARNING)
        self.stdout.write("\n".join(report.summary()))
        if options["dry_run"]:
            self.stdout.write("This was a dry run: nothing was stored.")
