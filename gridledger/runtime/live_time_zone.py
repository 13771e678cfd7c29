"""Taking on, without a restart, the time zone that was chosen in the set-up.

All processes of a site share the data folder. Each looks there before a request or a task, and a job's
process reads it as it starts.
"""

import os
import time
from contextlib import suppress

from django.conf import settings
from django.utils import timezone

from gridledger.runtime import data_folder


def is_fixed_by_setting() -> bool:
    return bool(os.environ.get("GRIDLEDGER_TIME_ZONE"))


def follow(**_signal: object) -> None:
    with suppress(OSError, UnicodeError):
        zone = "" if is_fixed_by_setting() else data_folder.remembered_zone()
        if zone != settings.TIME_ZONE and zone and data_folder.is_zone(zone):
            # What Django itself does with the setting at a start, and when a test changes it.
            settings.TIME_ZONE = zone
            timezone.get_default_timezone.cache_clear()  # type: ignore[attr-defined]
            if hasattr(time, "tzset"):
                os.environ["TZ"] = zone
                time.tzset()
