"""The backup file: a manifest, the database and the uploaded files, in a ZIP that checksums each."""

import errno
import json
import lzma
import os
import zlib
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import Error as DatabaseError
from django.utils import timezone

from core.models import Heartbeat
from gridledger import __version__
from gridledger.backup import tables
from gridledger.runtime import data_folder

MANIFEST = "gridledger-backup.json"
SCRATCH_PREFIX = ".gridledger-partial-"
# Damage to a ZIP's own bookkeeping can pass for another compression, a password or a name in any script.
_UNREADABLE = (
    BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    KeyError,
    RuntimeError,
    TypeError,
    ValueError,
)


@dataclass(frozen=True)
class Manifest:
    version: str
    taken_at: str
    time_zone: str
    invented: bool
    files: list[str]


def write_backup(path: Path) -> None:
    """Back the site up to a file, which appears whole or not at all. Only an older backup is replaced."""
    if not path.parent.is_dir():
        raise ValidationError(f"There is no folder {path.parent}.")
    if path.exists() and path.stat().st_size and not _is_backup(path):
        raise ValidationError(f"{path} exists and is not a backup. Name another file.")
    with TemporaryDirectory(dir=path.parent, prefix=SCRATCH_PREFIX) as name:
        scratch = Path(name)
        taken_at = timezone.localtime().isoformat(" ", "seconds")
        tables.snapshot(scratch)
        damage = tables.find_damage(scratch / data_folder.DATABASE)
        if damage:
            raise ValidationError(f"The database is damaged, so no backup was taken: {damage}")
        partial = scratch / "backup.zip"
        partial.touch(0o600)  # It holds the hashes of passwords.
        with partial.open("wb") as file:
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
                archive.write(scratch / data_folder.DATABASE, data_folder.DATABASE)
                for upload in Path(settings.MEDIA_ROOT).rglob("*"):
                    with suppress(FileNotFoundError):  # The site is running, and may have removed it since.
                        archive.write(upload, upload.relative_to(settings.HOME))
                manifest = Manifest(
                    __version__, taken_at, settings.TIME_ZONE, settings.DEMO, archive.namelist()
                )
                # A bare name would take the clock's date, and ZIP refuses one before 1980.
                archive.writestr(ZipInfo(MANIFEST), json.dumps(asdict(manifest), indent=1))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    # The backup counts even if this fails: before a migration, say, or with the site's own disk full.
    with suppress(DatabaseError):
        Heartbeat.record("backup")


def unpack(path: Path, folder: Path) -> Manifest:
    """Unpack a backup into an empty folder, or refuse it if any part is damaged."""
    with path.open("rb") as file:
        try:
            with ZipFile(file) as archive:
                manifest = Manifest(**json.loads(archive.read(MANIFEST)))
                archive.extractall(folder, manifest.files)
        except (*_UNREADABLE, OSError) as error:
            if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
                raise
            raise ValidationError(f"{path} is damaged, or is not a GridLedger backup: {error}") from error
    database = folder / data_folder.DATABASE
    if not database.exists():
        raise ValidationError(f"{path} is damaged: it has no database")
    damage = tables.find_damage(database)
    if damage:
        raise ValidationError(f"{path} is damaged: {damage}")
    return manifest


def _is_backup(path: Path) -> bool:
    try:
        with ZipFile(path) as archive:
            return MANIFEST in archive.namelist()
    except (*_UNREADABLE, OSError):
        return False
