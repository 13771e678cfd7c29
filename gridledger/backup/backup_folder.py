"""The backup folder: files named by their occasion and time, of which only the latest are kept."""

import shutil
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.core.exceptions import ValidationError
from django.utils import timezone

from gridledger.backup.archive import SCRATCH_PREFIX, write_backup

NIGHTLY_HOUR = 2
_STAMP = "%Y-%m-%d-%H%M%SZ"
_DAY_SECONDS = 86_400


def back_up(occasion: str) -> Path:
    """Write a backup named after the occasion. Only then are that occasion's oldest ones deleted."""
    folder: Path = settings.BACKUP_DIR
    # Making the parents too would quietly fill this disk when the other one is unplugged.
    if not folder.parent.is_dir():
        raise ValidationError(f"The backup folder {folder} cannot be reached. Is its disk connected?")
    folder.mkdir(exist_ok=True)
    for leftover in folder.glob(f"{SCRATCH_PREFIX}*"):
        if leftover.stat().st_mtime < time.time() - _DAY_SECONDS:
            shutil.rmtree(leftover, ignore_errors=True)
    path = folder / _name(occasion, timezone.now())
    write_backup(path)
    # Files dated later come from another setting of the clock. They must not take the places of these.
    others = [other for other in _taken(occasion) if other.name < path.name]
    for old in sorted(others, reverse=True)[settings.BACKUPS_KEPT - 1 :]:
        with suppress(PermissionError):  # Windows keeps a file that is being copied. It goes next time.
            old.unlink()
    return path


def back_up_nightly() -> None:
    """Take last night's backup unless it is there, so a machine that was off at night catches up."""
    now = timezone.localtime()
    night = now.replace(hour=NIGHTLY_HOUR, minute=0, second=0)
    if night > now:
        night -= timedelta(days=1)
    # A file from a day when the clock ran ahead must not stand for tonight's.
    first, last = _name("nightly", night), _name("nightly", now)
    if not any(first <= path.name <= last for path in _taken("nightly")):
        back_up("nightly")


def _name(occasion: str, instant: datetime) -> str:
    return f"{occasion}-{instant.astimezone(UTC):{_STAMP}}.zip"


def _taken(occasion: str) -> list[Path]:
    return list(settings.BACKUP_DIR.glob(f"{occasion}-????-??-??-??????Z.zip"))
