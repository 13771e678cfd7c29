from typing import Any

from django.core.management.commands import migrate
from django.db import connection

from core import commands
from gridledger import schema
from gridledger.backup import folder


class Command(commands.Command, migrate.Command):
    help = "Set up the database, or bring it up to date. A SQLite database is backed up first."

    def handle(self, *args: Any, **options: Any) -> None:
        only_looking = options["plan"] or options["check_unapplied"]
        changes = schema.pending(connection) or options["migration_name"]
        if changes and not only_looking and connection.vendor == "sqlite" and schema.applied(connection):
            self.stderr.write(f"Backed up to {folder.back_up('before-migration')}", str)
        super().handle(*args, **options)
