"""What the import commands share."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.commands import Command
from core.sheets.decisions.choices import State
from core.sheets.decisions.options import add_arguments, as_arguments, pair, quote
from core.sheets.reports.report import Report, StoppedError

_FINDINGS_SHOWN = 20


class ImportCommand(Command):
    """A command that imports a file and prints its report. A subclass gives `load` and its `rules`."""

    rules: tuple[str, ...] = ("swap-dates",)

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("file", type=Path, help="CSV, TSV, .xlsx, .xls or .ods")
        add_arguments(parser)
        add("--accept", action="store_true", help="apply every proposal and suggestion")
        rules = f"take or decline one of them: {', '.join(self.rules)}"
        add("--rule", dest="rules", action="append", type=self._rule, metavar="NAME=yes|no", help=rules)
        add("--skip-invalid", action="store_true", help="take the good rows, list the rest")
        add("--dry-run", action="store_true", help="only report what would change")

    def _rule(self, text: str) -> tuple[str, str]:
        name, answer = pair(text.lower())
        if name not in self.rules or answer not in ("yes", "no"):
            raise ArgumentTypeError(f"“{text}” must be NAME=yes or NAME=no, of: {', '.join(self.rules)}")
        return name, answer

    def load(self, path: Path, options: dict[str, Any]) -> Report:
        raise NotImplementedError

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            report = self.load(options["file"], options)
        except StoppedError as stop:
            raise ValidationError([*stop.messages, *self._next_steps(stop.report, options["file"])]) from None
        warnings = [
            *report.notes,
            *report.told(State.CERTAIN, State.PROPOSED, State.SUGGESTED),
            *map(str, report.problems()),
        ]
        for heading, findings in report.findings.items():
            shown = findings if options["verbosity"] > 1 else findings[:_FINDINGS_SHOWN]
            warnings += [f"{heading}: {len(findings)}", *(f"  {finding}" for finding in shown)]
            if len(shown) < len(findings):
                warnings.append("  … (--verbosity 2 lists them all)")
        for warning in [*warnings, *report.meaning.get("warnings", ())]:
            self.stderr.write(warning, self.style.WARNING)
        self.stdout.write("\n".join(report.summary()))
        if options["dry_run"]:
            self.stdout.write("This was a dry run: nothing was stored.")

    def _next_steps(self, report: Report, path: Path) -> Iterator[str]:
        """Tell the user of a stopped import what the file would give, and which command would import it."""
        questions = report.in_state(State.OPEN)
        if not (questions or (report.in_state(State.PROPOSED) and not report.table.options.accept)):
            return
        if report.is_read:
            yield _("Read so, the file gives:")
            told = [*report.summary(), *report.table.notes, *report.meaning.get("warnings", ())]
            yield from (f"  {line}" for line in told)
        yield (
            _("The command with all that spelt out, to which to add your answers:")
            if questions
            else _("Add --accept to take all that, or run it spelt out:")
        )
        name = self.__module__.rpartition(".")[2]
        yield f"python3 run.py {name} {quote(str(path))} {as_arguments(report.options())}".strip()
