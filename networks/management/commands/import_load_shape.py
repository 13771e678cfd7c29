from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from core.sheets.decisions.options import Options
from core.sheets.reports.commands import ImportCommand
from core.sheets.reports.report import Report
from networks.formats.hourly_loads import read_shares
from networks.load_shapes import store_shares


class Command(ImportCommand):
    help = "Store a load shape from hourly loads, in MW or as shares of the peak. No hour can be skipped."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--name", help="default: the file's own")

    def load(self, path: Path, options: dict[str, Any]) -> Report:
        shares, table = read_shares(path, Options.of(options))
        report, is_new = Report(table), True
        if not options["dry_run"]:
            shape, is_new = store_shares(options["name"] or path.stem, shares, by=None)
            self.stdout.write(
                _("Stored the load shape “%(name)s”. Hours: %(hours)d.")
                % {"name": shape, "hours": len(shares)}
            )
        report.counts["added" if is_new else "updated"] = table.counts["read"]
        return report
