"""How a database's tables stand to this version's migrations."""

from django.core.exceptions import ValidationError
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from gridledger import __version__

Migrations = set[tuple[str, str]]


def applied_migrations(database: BaseDatabaseWrapper) -> Migrations:
    # By hand, since Django's recorder reads only the databases that the settings name.
    if not MigrationRecorder(database).has_table():
        return set()
    with database.cursor() as cursor:
        cursor.execute("SELECT app, name FROM django_migrations")
        return set(cursor.fetchall())


def pending_migrations(database: BaseDatabaseWrapper) -> Migrations:
    """The migrations that the database lacks. One that a later version has migrated is refused."""
    loader = MigrationLoader(None)
    done = applied_migrations(database)
    replaced = {old for squashed in loader.replacements.values() for old in squashed.replaces}
    unknown = done - set(loader.disk_migrations) - replaced
    if any(app in loader.migrated_apps for app, _name in unknown):
        raise ValidationError(f"These data come from a later GridLedger than {__version__}. Upgrade first.")
    return set(loader.disk_migrations) - done


def require_current(database: BaseDatabaseWrapper) -> None:
    if pending_migrations(database):
        raise ValidationError(
            "The database is not set up or not up to date. Run the command `migrate` first."
        )
