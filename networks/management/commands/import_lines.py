from pathlib import Path
from typing import Any

from core.sheets.decisions.options import Options
from core.sheets.reports.commands import ImportCommand
from core.sheets.reports.report import Report
from networks.importing.storing import read_lines


class Command(ImportCommand):
    help = (
        "Add or update lines and other equipment: type, ends, voltage, length, rating, dates, groups, names."
    )
    rules = ("swap-dates", "only-lines", "parallel", "near-names", "ends", "unknown-types", "runner-up")

    def load(self, path: Path, options: dict[str, Any]) -> Report:
        file = read_lines(path, Options.of(options))
        return file.store(by=None, dry_run=options["dry_run"])
