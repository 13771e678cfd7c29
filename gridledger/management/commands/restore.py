from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from core import commands
from gridledger.backup.restoring import restore


class Command(commands.Command):
    help = "Load a backup into this site, on SQLite or PostgreSQL. Stop the site first."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--replace", action="store_true", help="replace the data that are here now")

    def handle(self, *, file: Path, replace: bool, **options: Any) -> None:
        manifest, set_aside = restore(file, replace=replace, tell=self.stdout.write)
        self.stdout.write(f"Restored the backup taken at {manifest.taken_at}.")
        if set_aside:
            self.stdout.write(f"What was here before is kept in {set_aside}")
