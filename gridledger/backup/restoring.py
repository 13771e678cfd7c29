"""Restoring. The backup is checked and brought up to date apart, and the site changes in one step."""

import logging
import shutil
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.db import DatabaseError, connection
from django.utils import timezone

from analysis.models import Run
from gridledger.backup import backup_folder, id_counters, tables
from gridledger.backup.archive import SCRATCH_PREFIX, Manifest, unpack
from gridledger.backup.exclusive_access import database_alone
from gridledger.runtime import data_folder, schema_check
from networks.models import Line, NetworkModel, Substation

logger = logging.getLogger(__name__)
# Every other record hangs on one of these, or comes with a new database.
_ROOTS = (User, Substation, Line, NetworkModel, Run)


def restore(
    path: Path, *, replace: bool, tell: Callable[[str], object] = logger.warning
) -> tuple[Manifest, Path | None]:
    """Put a backup in place of the site's data.

    Returns its manifest, and where the data that were replaced are kept, if there were any.
    `tell` is given a sentence for each column in which a value had to be changed.
    """
    with data_folder.locked(), TemporaryDirectory(dir=settings.HOME, prefix=SCRATCH_PREFIX) as name:
        scratch = Path(name)
        manifest = unpack(path, scratch)
        with tables.open_sqlite(scratch / data_folder.DATABASE) as backup:
            outdated = schema_check.pending_migrations(backup)
        if outdated:
            tables.migrate(scratch, manifest.time_zone)
        set_aside = None
        if connection.vendor == "sqlite" and tables.find_damage(connection.settings_dict["NAME"]):
            _require(replace)
            set_aside = _move_aside()
        with database_alone():
            given_out: Counter[str] = Counter()
            if _holds_data():
                _require(replace)
                set_aside = backup_folder.back_up("before-restore")
                given_out = id_counters.counters(connection)
            with tables.open_sqlite(scratch / data_folder.DATABASE) as backup:
                id_counters.set_counters(backup, id_counters.highest_used(backup) | given_out)
            if (scratch / data_folder.UPLOADS).exists():
                shutil.copytree(scratch / data_folder.UPLOADS, settings.MEDIA_ROOT, dirs_exist_ok=True)
            _load(scratch / data_folder.DATABASE, tell)
            data_folder.adopt_restored(time_zone=manifest.time_zone, invented=manifest.invented)
    return manifest, set_aside


def _load(database: Path, tell: Callable[[str], object]) -> None:
    """Replace the site's database with the rows of a SQLite file."""
    if connection.vendor == "sqlite":
        tables.load_into_sqlite(database)
        return
    call_command("migrate", verbosity=0)
    for note in tables.load_into_postgresql(database):
        tell(note)


def _require(replace: bool) -> None:
    if not replace:
        raise ValidationError("This site already holds data. Add --replace to put the backup in their place.")


def _holds_data() -> bool:
    present = connection.introspection.table_names()
    return any(model._base_manager.exists() for model in _ROOTS if model._meta.db_table in present)


def _move_aside() -> Path:
    """Move a damaged database to a new folder. It can't be backed up, but an expert may yet read it."""
    with suppress(DatabaseError), database_alone():
        pass  # If it opens at all, a site may still be running on it.
    connection.close()
    database = Path(connection.settings_dict["NAME"])
    aside: Path = settings.HOME / f"damaged-{timezone.now():%Y-%m-%d-%H%M%SZ}"
    aside.mkdir()
    for part in database.parent.glob(f"{database.name}*"):
        shutil.move(part, aside)
    return aside
