"""A short cut for the usual cell, a date followed by its time. Each date and minute is read once."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

from core.sheets.cells import Cell, CellError
from core.sheets.values.dates import NUMERIC_DATE, Stamp

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([+-]\d\d:\d\d)?)?")
_SECONDS = {f":{second:02}": second for second in range(60)}


class PlainTimes:
    """Reads such cells quickly. Whatever is unusual it leaves to the full reader."""

    def __init__(self, stamp: Callable[[Sequence[Cell]], Stamp], zone: tzinfo) -> None:
        self._stamp, self._zone = stamp, zone
        self._day, self._clock = lru_cache(50_000)(self._read_day), lru_cache(50_000)(self._read_clock)

    def _read_day(self, cell: str | date) -> tuple[int, int] | None:
        """Give a day's midnight on UTC's clock, and the zone's offset. None if the clocks change near it."""
        if not (isinstance(cell, date) or NUMERIC_DATE.fullmatch(cell)):
            return None
        day = self._stamp([cell]).day
        if day is None:
            return None
        midnight = datetime.combine(day, time())
        # From three hours before the day until three hours after it.
        offset, *later = (self._zone.utcoffset(midnight + timedelta(hours=hours)) for hours in (-3, 12, 27))
        if offset is None or set(later) != {offset}:
            return None
        return int(midnight.replace(tzinfo=UTC).timestamp()), int(offset.total_seconds())

    def _read_clock(self, text: str) -> tuple[int, int | None] | None:
        """Give a time's seconds since midnight, and the offset that is written with it, if any."""
        if not _CLOCK.fullmatch(text):
            return None
        stamp = self._stamp([text])
        if not stamp.time or stamp.time.days:  # Midnight has rules of its own.
            return None
        clock_s = int(stamp.time.total_seconds())
        offset = stamp.zone.utcoffset(None) if isinstance(stamp.zone, tzinfo) else None
        if offset is None:
            return clock_s, None
        return clock_s, int(offset.total_seconds())

    def instant_s(self, cell: Cell) -> int | None:
        """Give a cell's instant in seconds since 1970, or None if it needs a closer look."""
        try:
            if isinstance(cell, str):
                date_text, _space, clock_text = cell.partition(" ")
                second = _SECONDS.get(clock_text[5:8], 0)
                if second:  # Without its seconds, the time is one of few, and so is in the cache.
                    clock_text = f"{clock_text[:5]}:00{clock_text[8:]}"
                day, clock = self._day(date_text), self._clock(clock_text)
            elif isinstance(cell, datetime) and not cell.microsecond and cell.year > 1900:
                minutes, second = cell.hour * 60 + cell.minute, cell.second
                day = self._day(cell.date())
                clock = (minutes * 60, None) if minutes else None
            else:
                return None
        except CellError:
            return None
        if day is None or clock is None:
            return None
        midnight_s, offset_s = day
        clock_s, written_offset_s = clock
        if written_offset_s is not None:
            offset_s = written_offset_s
        return midnight_s + clock_s + second - offset_s
