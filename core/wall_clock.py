"""A wall clock skips an hour when it is put forward, and shows one twice when it is put back."""

from datetime import datetime, timedelta, timezone, tzinfo

_EPOCH, _NO_TIME, _SECOND = datetime(1970, 1, 1), timedelta(0), timedelta(seconds=1)


def possible_instants_s(wall: datetime, zone: tzinfo) -> list[int]:
    """Return the instants at which a zone's clocks show a time, in seconds since 1970.

    A skipped time has none. A repeated one has two, the earlier first.
    """
    offset = zone.utcoffset(wall) or _NO_TIME
    first_s = (wall - _EPOCH - offset) // _SECOND
    if isinstance(zone, timezone):  # A fixed offset never changes.
        return [first_s]
    later_offset = zone.utcoffset(wall.replace(fold=1)) or _NO_TIME
    if offset == later_offset:
        return [first_s]
    if offset < later_offset:  # The clocks were put forward.
        return []
    return [first_s, first_s + (offset - later_offset) // _SECOND]
