"""A wall clock skips an hour when it is put forward, and shows one twice when it is put back."""

from datetime import datetime, timedelta, timezone, tzinfo

_EPOCH, _NO_TIME, _SECOND = datetime(1970, 1, 1), timedelta(0), timedelta(seconds=1)


def possible_instants_s(wall: datetime, zone: tzinfo) -> list[int]:
    """In seconds since 1970: none for a skipped time, and two for a repeated one, the earlier first."""
    offset = zone.utcoffset(wall) or _NO_TIME
    first_s = (wall - _EPOCH - offset) // _SECOND
    later = offset if isinstance(zone, timezone) else zone.utcoffset(wall.replace(fold=1)) or _NO_TIME
    if offset == later:
        return [first_s]
    return [first_s, first_s + (offset - later) // _SECOND] if offset > later else []
