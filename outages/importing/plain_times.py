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
    def __init__(self, stamp: Callable[[Sequence[Cell]], Stamp], zone: tzinfo) -> None:
        self._stamp, self._zone = stamp, zone
        self._day, self._clock = lru_cache(50_000)(self._read_day), lru_cache(50_000)(self._read_clock)

    def _read_day(self, cell: str | date) -> tuple[int, int] | None:
        """Its midnight on UTC's clock, and the zone's offset. None for a day on which the clocks change."""
        day = self._stamp([cell]).day if isinstance(cell, date) or NUMERIC_DATE.fullmatch(cell) else None
        if day is None:
            return None
        midnight = datetime.combine(day, time())
        offsets = {self._zone.utcoffset(midnight + timedelta(hours=hours)) for hours in (-3, 12, 27)}
        offset = offsets.pop()
        if offsets or offset is None:
            return None
        return int(midnight.replace(tzinfo=UTC).timestamp()), int(offset.total_seconds())

    def _read_clock(self, text: str) -> tuple[int, int | None] | None:
        """Seconds since midnight, and the offset that is written with them."""
        stamp = self._stamp([text]) if _CLOCK.fullmatch(text) else Stamp()
        if not stamp.time or stamp.time.days:  # Midnight has rules of its own.
            return None
        offset = stamp.zone.utcoffset(None) if isinstance(stamp.zone, tzinfo) else None
        return int(stamp.time.total_seconds()), None if offset is None else int(offset.total_seconds())

    def instant_s(self, cell: Cell) -> int | None:
        """None for a cell that needs a closer look."""
        try:
            if isinstance(cell, str):
                written, _space, text = cell.partition(" ")
                if second := _SECONDS.get(text[5:8], 0):
                    text = f"{text[:5]}:00{text[8:]}"
                day, clock = self._day(written), self._clock(text)
            elif isinstance(cell, datetime) and not cell.microsecond and cell.year > 1900:
                minute, second = cell.hour * 60 + cell.minute, cell.second
                day, clock = self._day(cell.date()), (minute * 60, None) if minute else None
            else:
                return None
        except CellError:
            return None
        if day is None or clock is None:
            return None
        return day[0] + clock[0] + second - (day[1] if clock[1] is None else clock[1])
