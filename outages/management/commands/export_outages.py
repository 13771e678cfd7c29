from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError

from core import commands
from core.sheets.writing import write_file
from outages.exporting import log_sheet
from outages.models import Outage


class Command(commands.Command):
    help = "Write the whole log, voided outages too, to a file that import_outages reads back."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a name that ends in .csv or .xlsx")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        if file.suffix.lower() not in (".csv", ".xlsx"):
            raise ValidationError("The file's name must end in .csv or .xlsx.")
        if not file.parent.is_dir():
            raise ValidationError(f"There is no folder {file.parent}.")
        write_file(file, [log_sheet(Outage.objects.all())])
        self.stdout.write(f"Wrote {Outage.objects.count()} outages to {file}")
