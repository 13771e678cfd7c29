"""Restoring. The backup is checked and brought up to date apart, and the site changes in one step."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.db import connection
from django.utils import timezone

from analysis.models import Run
from gridledger import home, schema
from gridledger.backup import folder, tables
from gridledger.backup.archive import SCRATCH_PREFIX, Manifest, unpack
from networks.models import Line, NetworkModel, Substation

# Every other record hangs on one of these, or comes with a new database.
_ROOTS = (User, Substation, Line, NetworkModel, Run)


def restore(path: Path, *, replace: bool) -> tuple[Manifest, Path | None]:
    """Also returns where the data that were replaced are kept, if there were any."""
    with home.occupied(), TemporaryDirectory(dir=settings.HOME, prefix=SCRATCH_PREFIX) as name:
        scratch = Path(name)
        manifest = unpack(path, scratch)
        with tables.opened(scratch / home.DATABASE) as backup:
            outdated = schema.pending(backup)
        damaged = connection.vendor == "sqlite" and bool(tables.damage(connection.settings_dict["NAME"]))
        in_use = damaged or _holds_data()
        if in_use and not replace:
            raise ValidationError(
                "This site already holds data. Add --replace to put the backup in their place."
            )
        if outdated:
            tables.migrate(scratch)
        if (scratch / home.UPLOADS).exists():
            shutil.copytree(scratch / home.UPLOADS, settings.MEDIA_ROOT, dirs_exist_ok=True)
        set_aside = _move_aside() if damaged else folder.back_up("before-restore") if in_use else None
        if connection.vendor == "sqlite":
            tables.load_into_sqlite(scratch / home.DATABASE)
        else:
            call_command("migrate", verbosity=0)
            tables.load_into_postgresql(scratch / home.DATABASE)
        home.adopt(time_zone=manifest.time_zone, invented=manifest.invented)
    return manifest, set_aside


def _holds_data() -> bool:
    present = connection.introspection.table_names()
    return any(model._base_manager.exists() for model in _ROOTS if model._meta.db_table in present)


def _move_aside() -> Path:
    """No backup can be taken of a damaged database, but an expert may yet get rows out of it."""
    connection.close()
    database = Path(connection.settings_dict["NAME"])
    aside: Path = settings.HOME / f"damaged-{timezone.now():%Y-%m-%d-%H%M%SZ}"
    aside.mkdir()
    for part in database.parent.glob(f"{database.name}*"):
        shutil.move(part, aside)
    return aside
