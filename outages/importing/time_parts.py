"""The columns of a sample that can be part of a start or an end, with what each row has there."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from core.periods import now
from core.sheets import vocabulary
from core.sheets.cells import Cell, CellError, plain, show
from core.sheets.layout.fields import unit_in
from core.sheets.tables.column_assignment import Sample
from core.sheets.values.dates import Stamp, day_in, read_stamp
from core.sheets.values.numbers import NoUnitError, read_hours
from core.sheets.values.recognising_column_types import Profile, stamp_in
from core.sheets.values.units import HOURS

DAY_S = 86_400
JUDGED_ROWS = 120
START, END = "start", "end"
Seconds = NDArray[np.float64]  # One for each row, and NaN for none.
_HHMM = re.compile(r"([01]?\d|2[0-4])[.,:]?[0-5]\d|[0-5]?\d")
_SERIAL_OF_1970 = 25_569


@dataclass(frozen=True, eq=False)
class Part:
    """A day, a time of day, or both."""

    positions: tuple[int, ...]
    column: Profile
    has_day: bool
    has_time: bool
    seconds: Seconds

    @cached_property
    def side(self) -> tuple[str, float]:
        return side_of(self.column.title) if self.column.position >= 0 else ("", 0)


def side_of(title: str) -> tuple[str, float]:
    """Whether a header speaks of the start or of the end, and how clearly."""
    parts = vocabulary.header_parts(title)
    for side in (END, START):  # The "end of the disconnection" is an end.
        if any(side in meanings and words not in (("in",), ("on",)) for words, meanings in parts):
            return side, 2
    outer = frozenset().union(*(meanings for _words, meanings in parts[:1] + parts[-1:]))
    sides = {
        side for side, *concepts in ((START, "from"), (END, "to", END)) if not outer.isdisjoint(concepts)
    }
    return (sides.pop(), 1) if len(sides) == 1 else ("", 0)


def _seconds(stamp: Stamp, *, with_day: bool) -> float:
    if not (stamp.day if with_day else stamp.time is not None):
        return np.nan
    days = stamp.day.toordinal() if stamp.day and with_day else 0
    return days * DAY_S + (stamp.time.total_seconds() if stamp.time else 0)


def _is_serial(column: Profile, *, is_only_hope: bool) -> bool:
    """Excel's counts of days look like any ids of five digits."""
    latest = _SERIAL_OF_1970 + now().timestamp() / DAY_S + 800
    if not column.numbers or np.mean([_SERIAL_OF_1970 < each < latest for each in column.numbers]) < 0.9:
        return False
    is_said = column.says("date", "time", START, END)
    is_likely = is_only_hope or not all(map(float.is_integer, column.numbers))
    return not column.says("id", "number", "duration", "length") and (is_said or is_likely)


def _is_clock(column: Profile) -> bool:
    """As 0830, 8.30, or Excel's fraction of a day."""
    is_other = column.says("duration", "date", "day", "id", "number", "count", "load", "voltage", "energy")
    if is_other or not column.numbers:
        return False
    if all(0 <= each <= 1 for each in column.numbers):
        return column.share(lambda cell: len(show(cell)) > 6) > 0.3
    texts = [plain(cell) for cell in column.counts if not vocabulary.is_mark("still_out", cell)]
    is_padded = all(len(text) > 3 for text in texts) and any(text.startswith("0") for text in texts)
    is_said = side_of(column.title)[0] or column.concepts == {"time"}
    fits = np.mean([bool(_HHMM.fullmatch(text)) for text in texts]) > 0.9 and max(map(len, texts)) > 2
    return bool(fits and (is_said or is_padded) and vocabulary.units_in(column.title) <= {"hours"})


def _is_dashed_clock(column: Profile) -> bool:
    """As 08-30, which without its header would be a line between two buses."""
    is_said = column.says("time", START, END) and not column.says("line", "asset", "name", "date")
    return is_said and column.share(lambda cell: re.fullmatch(r"[0-2]\d-[0-5]\d", plain(cell))) > 0.8


def is_duration(column: Profile) -> bool:
    """By its header, or by cells such as 1h 30m."""
    has_unit = vocabulary.units_in(column.title) & {"hours", "minutes", "days"}
    is_counted = column.form == "number" and has_unit and not column.says("date", "day", "length", "load")
    return bool(
        column.says("duration") or column.form == "duration" or (is_counted and not _is_clock(column))
    )


def _is_whole(column: Profile, least: int, most: int) -> bool:
    return bool(column.numbers) and all(
        each.is_integer() and least <= each <= most for each in column.numbers
    )


def _may_be_days(column: Profile) -> bool:
    """Without a header that says so."""
    if column.form == "text":
        return bool(side_of(column.title)[0]) or not column.concepts
    return not (column.concepts or column.is_serial or _is_whole(column, 0, 4))


class TimeParts:
    def __init__(self, sample: Sample, columns: Sequence[Profile]) -> None:
        """`columns` are those that no other field has."""
        self._sample, self._columns = sample, columns
        dated = [cell for each in columns if each.form in ("date", "instant") for cell in each.cells[:300]]
        is_mdy = any(stamp_in(cell, ("mdy",)).day and not stamp_in(cell, ("dmy",)).day for cell in set(dated))
        self._order = sample.table.options.date_order or ("mdy" if is_mdy else "dmy")

    def part(self, positions: Sequence[int], column: Profile | None = None) -> Part:
        profiles = self._sample.profiles
        month = self._sample.caption("(month)").position
        stamps = []
        for cells in zip(*(profiles[n].cells[:JUDGED_ROWS] for n in positions), strict=True):
            stamps.append(Stamp())
            with suppress(CellError):
                stamps[-1] = read_stamp(with_month(cells, positions, month), self._order.__str__)
        has_day = sum(bool(each.day) for each in stamps) * 2 > sum(each != Stamp() for each in stamps)
        seconds = np.array([_seconds(each, with_day=has_day) for each in stamps])
        has_time = not has_day or sum(bool(each.time) for each in stamps) * 4 >= np.isfinite(seconds).sum()
        return Part(tuple(positions), column or profiles[positions[0]], has_day, has_time, seconds)

    def _beside(self, day: Profile, concept: str) -> Profile | None:
        """The column of the day's month or year: of the same end of the outage, if each has its own."""
        columns = [each for each in self._columns if each.says(concept)]
        return min(columns, key=lambda each: side_of(each.title)[0] != side_of(day.title)[0], default=None)

    def _days_without_month(self) -> Iterator[Part]:
        """A day whose month and year stand in further columns, or over the table."""
        caption = self._sample.caption("(month)")
        for day in (each for each in self._columns if each.form in ("number", "text")):
            is_said = day.says("day", "date") and not day.says("duration")
            year, month = self._beside(day, "year"), self._beside(day, "month")
            if is_said and year and month and _is_whole(day, 1, 31):
                yield self.part([year.position, month.position, day.position], day)
            elif caption.counts and (is_said or _may_be_days(day)):
                part = self.part([day.position, caption.position])
                filled = sum(cell != "" for cell in day.cells[:JUDGED_ROWS])
                if part.has_day and np.isfinite(part.seconds).sum() >= 0.8 * filled:
                    yield part

    def all(self) -> list[Part]:
        columns = [each for each in self._columns if not each.says("duration")]
        has_dates = any(each.form in ("date", "instant") for each in columns)
        parts = []
        for each, after in zip(columns, [*columns[1:], None], strict=False):
            is_coded = each.form == "number" and (
                _is_serial(each, is_only_hope=not has_dates) or _is_clock(each)
            )
            if is_coded or each.form in ("instant", "date", "clock") or _is_dashed_clock(each):
                parts.append(self.part([each.position]))
            elif after and each.says("time") and after.says("minute") and _is_whole(each, 0, 24):
                parts += [self.part([each.position, after.position])] if _is_whole(after, 0, 59) else []
        # Times of day need a day, and an instant whose header says nothing may be when the row was written.
        days = [each for each in parts if each.has_day and not each.column.says("other_time")]
        if not any(each.side[0] or not each.has_time for each in days) and (
            not days or len(parts) > len(days)
        ):
            captions = map(self._sample.caption, ("(heading)", "(sheet)"))
            dated = [self.part([each.position]) for each in captions if each.form == "date"]
            parts += dated[:1] or self._days_without_month()
        return [each for each in parts if np.isfinite(each.seconds).any()]


def with_month(cells: Sequence[Cell], positions: Sequence[int], month: int) -> Sequence[Cell]:
    """Where one of the cells is the caption (month), the first takes its month and year from it."""
    if month not in positions:
        return cells
    day, *others = (cell for cell, position in zip(cells, positions, strict=True) if position != month)
    return [day_in(day, show(cells[positions.index(month)])), *others]


@lru_cache(maxsize=100)
def durations_s(column: Profile, unit: str) -> Seconds:
    found = np.full(len(column.cells[:JUDGED_ROWS]), np.nan)
    for row, cell in enumerate(column.cells[:JUDGED_ROWS]):
        with suppress(CellError, NoUnitError):
            hours = read_hours(cell, lambda text: "." if "." in text else ",", unit)
            found[row] = np.nan if hours is None else hours * 3600
    return found


def units_for(column: Profile) -> list[str]:
    """Those in which a column of durations may be."""
    if column.form != "number":
        return [""]
    return (
        [unit] if (unit := unit_in(column.title, HOURS)) else ["minutes", "hours", "h.mm", "days", "seconds"]
    )
