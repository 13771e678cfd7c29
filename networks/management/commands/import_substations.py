from pathlib import Path
from typing import Any

from core.sheets.decisions.options import Options
from core.sheets.reports.commands import ImportCommand
from core.sheets.reports.report import Report
from networks.importing.storing import read_substations


class Command(ImportCommand):
    help = (
        "Add or update substations: substation, source, load_mw, peak_mw, capacity_mw, latitude, longitude."
    )

    def load(self, path: Path, options: dict[str, Any]) -> Report:
        file = read_substations(path, Options.of(options))
        return file.store(by=None, dry_run=options["dry_run"])
