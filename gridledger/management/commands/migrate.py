from typing import Any

from django.core.management.commands import migrate
from django.db import connection

from core import commands
from core.db import writing
from gridledger.backup import backup_folder, id_counters
from gridledger.runtime import schema_check


class Command(commands.Command, migrate.Command):
    help = "Set up the database, or bring it up to date. A SQLite database is backed up first."

    def handle(self, *args: Any, **options: Any) -> None:
        only_looking = options["plan"] or options["check_unapplied"]
        changes = schema_check.pending_migrations(connection) or options["migration_name"]
        if (
            changes
            and not only_looking
            and connection.vendor == "sqlite"
            and schema_check.applied_migrations(connection)
        ):
            self.stderr.write(f"Backed up to {backup_folder.back_up('before-migration')}", str)
        # SQLite alters a table by copying it, which forgets its counter.
        given_out = id_counters.counters(connection)
        super().handle(*args, **options)
        if not (only_looking or options["fake"] or schema_check.pending_migrations(connection)):
            with writing():
                # Only those that are behind, since a running site may be drawing on the others.
                highest = id_counters.highest_used(connection) | given_out
                current = id_counters.counters(connection)
                id_counters.set_counters(connection, {table: highest[table] for table in highest - current})
