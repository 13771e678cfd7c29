"""The data folder, and what a site remembers there from its first start."""

import os
from collections.abc import Callable
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from django.core.management.utils import get_random_secret_key
from tzlocal import get_localzone_name

HOME = Path(os.environ.get("GRIDLEDGER_HOME") or Path.home() / ".gridledger").expanduser().resolve()


def _remembered(name: str, make: Callable[[], str]) -> str:
    path = HOME / name
    if not path.exists():
        HOME.mkdir(parents=True, exist_ok=True, mode=0o700)
        path.write_text(make())
    return path.read_text().strip()


def secret_key() -> str:
    return _remembered("secret-key", get_random_secret_key)


def time_zone() -> str:
    asked = os.environ.get("GRIDLEDGER_TIME_ZONE")
    if not asked:
        return _remembered("time-zone", lambda: get_localzone_name() or "UTC")
    try:
        ZoneInfo(asked)
    except (ZoneInfoNotFoundError, ValueError):
        raise SystemExit(f"GRIDLEDGER_TIME_ZONE: {asked!r} is not a zone such as Asia/Baghdad.") from None
    if _remembered("time-zone", lambda: asked) != asked:
        (HOME / "time-zone").write_text(asked)
    return asked
