from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from core import commands
from gridledger.backup import backup_folder
from gridledger.backup.archive import write_backup


class Command(commands.Command):
    help = "Write all data to one file. The site can go on running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", nargs="?", type=Path, help="default: a new file in the backup folder")

    def handle(self, *, file: Path | None, **options: Any) -> None:
        if file:
            write_backup(file)
        self.stdout.write(f"Backed up to {file or backup_folder.back_up('manual')}")
