"""The data folder: its settings file, and what a site remembers there from its first start.

This runs before Django is set up, so a refusal is a SystemExit with a message.
"""

import os
import sqlite3
from codecs import BOM_UTF16_LE
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from zoneinfo import ZoneInfo

from django.core.exceptions import ValidationError
from django.core.management.utils import get_random_secret_key
from tzlocal import get_localzone_name

from gridledger.runtime import stored_time_zone

DATABASE = "gridledger.sqlite3"
UPLOADS = "uploads"
_INVENTED = "invented-data"
_SETTINGS = "settings.env"
_NO_ZONE = "%r is no time zone. Set GRIDLEDGER_TIME_ZONE to one like Asia/Baghdad."
# The settings that lead to a site's data outside its folder.
_ELSEWHERE = ("DATABASE_URL", "REDIS_URL", "GRIDLEDGER_BACKUP_DIR")


def folder() -> Path:
    return Path(os.environ.get("GRIDLEDGER_HOME") or Path.home() / ".gridledger").expanduser().resolve()


def holds_a_site() -> bool:
    """Whether a site has ever started in the folder. Unlike `prepare`, this creates nothing."""
    return any((folder() / name).exists() for name in (DATABASE, _SETTINGS, "secret-key"))


def prepare() -> Path:
    """Create the folder if it is missing, and take what the environment lacks from its settings file."""
    path = folder()
    with _explained():
        path.mkdir(parents=True, exist_ok=True, mode=0o700)
        saved = (path / _SETTINGS).read_bytes() if (path / _SETTINGS).exists() else b""
        text = saved.decode("utf-16" if saved.startswith(BOM_UTF16_LE) else "utf-8-sig")  # PowerShell's way
    os.environ["GRIDLEDGER_HOME"] = str(path)  # A child process may start in another folder.
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        name, equals, value = map(str.strip, line.partition("="))
        if line and not line.startswith("#"):
            if not (equals and name.isidentifier()):
                raise SystemExit(f"{path / _SETTINGS}, line {number}: write NAME=VALUE.")
            os.environ.setdefault(name, value.strip("\"'"))
    return path


def without_site(environment: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in environment.items() if name not in _ELSEWHERE}


def move_to_demo() -> None:
    """Turn this process away from the real data, before the settings are read."""
    with _explained():
        folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        demo = folder() / "demo"
        if not (demo / DATABASE).exists():
            demo.mkdir(exist_ok=True)
            (demo / _INVENTED).touch()
    os.environ["GRIDLEDGER_HOME"] = str(demo)
    for name in _ELSEWHERE:
        os.environ.pop(name, None)


def is_invented() -> bool:
    return (folder() / _INVENTED).exists()


def secret_key() -> str:
    if not _recall("secret-key"):
        _remember("secret-key", get_random_secret_key())
    return _recall("secret-key")


def time_zone() -> str:
    """That of the closed months, which no setting overrules. Else the setting, or the one remembered."""
    asked, remembered = os.environ.get("GRIDLEDGER_TIME_ZONE", ""), _recall("time-zone")
    if asked and not is_zone(asked):
        raise SystemExit(_NO_ZONE % asked)
    try:
        fixed = stored_time_zone.of_closed_months(
            os.environ.get("DATABASE_URL"), folder() / DATABASE, remembered
        )
        reason = "months have been closed in"
    except stored_time_zone.UnreadableError:
        fixed, reason = remembered, "the database cannot be read to see whether months were closed in"
    if asked and fixed and asked != fixed:
        raise SystemExit(
            f"GRIDLEDGER_TIME_ZONE is {asked}, but {reason} {fixed}. Another zone would move their outages.\n"
            f"Remove the setting from the environment or from {folder() / _SETTINGS}.\n"
            f"To change the zone on purpose, then run `change_time_zone {asked}`: it shows what would move."
        )
    zone = fixed or asked or remembered or _machine_zone()
    if not is_zone(zone):
        raise SystemExit(_NO_ZONE % zone)
    if zone != remembered:
        remember_zone(zone)
    return zone


def is_zone(name: str) -> bool:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return False
    return True


def remembered_zone() -> str:
    """Read the time zone kept in the data folder. A running process calls this, so it never exits."""
    return (folder() / "time-zone").read_text().strip()


def remember_zone(name: str) -> None:
    _remember("time-zone", name)


def adopt_restored(*, time_zone: str, invented: bool) -> None:
    """Take over what belongs with restored data."""
    remember_zone(time_zone)
    if invented:
        (folder() / _INVENTED).touch()
    else:
        (folder() / _INVENTED).unlink(missing_ok=True)


@contextmanager
def locked() -> Iterator[None]:
    """Keep other servers and restores out. SQLite's lock works on any system and ends with the process."""
    with closing(sqlite3.connect(folder() / "in-use.lock", timeout=0)) as lock:
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise ValidationError(f"GridLedger is already running on {folder()}. Stop it first.") from None
        yield


def _machine_zone() -> str:
    try:
        return ZoneInfo(get_localzone_name() or "UTC").key
    except (KeyError, ValueError, OSError):
        raise SystemExit("This machine's time zone is unclear. Set GRIDLEDGER_TIME_ZONE.") from None


def _recall(name: str) -> str:
    path = folder() / name
    with _explained():
        return path.read_text().strip() if path.exists() else ""


def _remember(name: str, value: str) -> None:
    partial = folder() / f".{name}-{os.getpid()}"
    with _explained():
        partial.touch(0o600)
        partial.write_text(value)
        partial.replace(folder() / name)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:
        raise SystemExit(f"The data folder {folder()} cannot be used: {error}") from None
