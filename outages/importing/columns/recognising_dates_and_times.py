"""Recognising the columns that hold dates and times of day, and reading a sample of each."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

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
JUDGED_ROWS = 120  # Enough to tell readings apart, and few enough to try many of them.
START, END = "start", "end"
Seconds = NDArray[np.float64]  # One for each row, and NaN for none.
_HHMM = re.compile(r"([01]?\d|2[0-4])[.,:]?[0-5]\d|[0-5]?\d")
_DASHED_CLOCK = re.compile(r"[0-2]\d-[0-5]\d")
_SERIAL_OF_1970 = 25_569  # Excel counts days from 1900.
_MOST_DAYS_AHEAD = 800  # Work is planned some two years ahead at most.
_ROWS_FOR_DATE_ORDER = 300
# How clearly a header names its side: by a word such as "restored", or only by one such as "to" or "in".
CLEARLY, WEAKLY = 2, 1


class Side(NamedTuple):
    """The end of an outage that a header speaks of."""

    name: str = ""  # START, END, or empty for neither.
    clarity: int = 0


@dataclass(frozen=True, eq=False)
class Part:
    """A day, a time of day or both, as one or more columns give it. `seconds` has each row's value."""

    positions: tuple[int, ...]
    column: Profile
    has_day: bool
    has_time: bool
    seconds: Seconds

    @cached_property
    def side(self) -> Side:
        if self.column.position < 0:  # A caption has no header.
            return Side()
        return side_of(self.column.title)

    @property
    def is_planned(self) -> bool:
        return self.column.says("planned")


def side_of(title: str) -> Side:
    """Tell whether a header speaks of the start or of the end, and how clearly."""
    header_parts = vocabulary.header_parts(title)
    for side in (END, START):  # The "end of the disconnection" is an end.
        for words, meanings in header_parts:
            if side in meanings and words not in (("in",), ("on",)):
                return Side(side, CLEARLY)

    # Small words count only first or last: "Time in" is an end, and "Time in UTC" is not.
    outer_meanings: set[str] = set()
    for _words, meanings in header_parts[:1] + header_parts[-1:]:
        outer_meanings |= meanings
    says_start = "from" in outer_meanings
    says_end = "to" in outer_meanings or END in outer_meanings
    if says_start == says_end:
        return Side()
    return Side(START if says_start else END, WEAKLY)


def has_digit(cell: Cell) -> bool:
    return any(map(str.isdigit, str(cell)))


def _seconds(stamp: Stamp, *, with_day: bool) -> float:
    """Turn a stamp into seconds since the year 1, or since midnight. NaN if it lacks what is asked for."""
    time_s = stamp.time.total_seconds() if stamp.time else 0
    if with_day and stamp.day:
        return stamp.day.toordinal() * DAY_S + time_s
    if not with_day and stamp.time is not None:
        return time_s
    return np.nan


def _holds_excel_dates(column: Profile, *, is_only_hope: bool) -> bool:
    """Tell whether numbers are Excel's counts of days. They look like any ids of five digits.

    So it takes a header, a fraction, or a file with no other dates (`is_only_hope`).
    """
    if not column.numbers or column.says("id", "number", "duration", "length"):
        return False
    numbers = np.array(column.numbers)
    latest = _SERIAL_OF_1970 + now().timestamp() / DAY_S + _MOST_DAYS_AHEAD
    if np.mean((numbers > _SERIAL_OF_1970) & (numbers < latest)) < 0.9:
        return False
    has_fractions = not all(map(float.is_integer, column.numbers))
    return column.says("date", "time", START, END) or is_only_hope or has_fractions


def _is_clock(column: Profile) -> bool:
    """Tell whether numbers are times of day: 0830, 8.30, or Excel's fraction of a day."""
    is_other = column.says("duration", "date", "day", "id", "number", "count", "load", "voltage", "energy")
    if is_other or not column.numbers:
        return False
    if min(column.numbers) >= 0 and max(column.numbers) <= 1:
        # Most times are endless fractions of a day, such as 0.354166, where a share or a rate is rounded.
        return column.share(lambda cell: len(show(cell)) > 6) > 0.3

    texts = [plain(cell) for cell in column.counts if not vocabulary.is_mark("still_out", cell)]
    looks_like_hhmm = np.mean([bool(_HHMM.fullmatch(text)) for text in texts]) > 0.9
    if not looks_like_hhmm or max(map(len, texts)) <= 2:
        return False
    is_padded = min(map(len, texts)) > 3 and any(text.startswith("0") for text in texts)
    is_headed = bool(side_of(column.title).name) or column.concepts == {"time"}
    return (is_headed or is_padded) and vocabulary.units_in(column.title) <= {"hours"}


def _is_dashed_clock(column: Profile) -> bool:
    """Tell whether a column holds times such as 08-30. Without a header, that is a line between two buses."""
    is_said = column.says("time", START, END) and not column.says("line", "asset", "name", "date")
    return is_said and column.share_matching(_DASHED_CLOCK) > 0.8


def is_duration(column: Profile) -> bool:
    """Tell whether a column holds durations, by its header or by cells such as 1h 30m."""
    has_unit = vocabulary.units_in(column.title) & {"hours", "minutes", "days"}
    is_counted = column.form == "number" and has_unit and not column.says("date", "day", "length", "load")
    return bool(
        column.says("duration") or column.form == "duration" or (is_counted and not _is_clock(column))
    )


def _is_whole(column: Profile, least: int, most: int) -> bool:
    """Tell whether a column holds only whole numbers from `least` to `most`."""
    return bool(column.numbers) and all(
        each.is_integer() and least <= each <= most for each in column.numbers
    )


def _may_be_days(column: Profile) -> bool:
    """Tell whether a column may hold days of the month, though no header says so."""
    if column.form == "text":
        return bool(side_of(column.title).name) or not column.concepts
    is_circuit_or_count = _is_whole(column, 0, 4)
    return not (column.concepts or column.is_serial or is_circuit_or_count)


def _are_hour_and_minute(column: Profile, following: Profile) -> bool:
    is_hour = column.says("time") and _is_whole(column, 0, 24)
    return is_hour and following.says("minute") and _is_whole(following, 0, 59)


def _likely_date_order(columns: Sequence[Profile]) -> str:
    """Guess the order of day and month, only to judge columns: day first, unless a cell rules that out."""
    for column in columns:
        if column.form in ("date", "instant"):
            for cell in set(column.cells[:_ROWS_FOR_DATE_ORDER]):
                if stamp_in(cell, ("mdy",)).day and not stamp_in(cell, ("dmy",)).day:
                    return "mdy"
    return "dmy"


class TimeParts:
    """Finds the days and times of day among `columns`, which no other field has."""

    def __init__(self, sample: Sample, columns: Sequence[Profile]) -> None:
        self._sample, self._columns = sample, columns
        self._order = sample.table.options.date_order or _likely_date_order(columns)

    def all(self) -> list[Part]:
        """List every part that can be read in at least one row."""
        parts = self._parts_in_columns()
        if _lack_their_day(parts):
            parts += self._day_in_caption() or self._days_without_month()
        return [part for part in parts if np.isfinite(part.seconds).any()]

    def part(self, positions: Sequence[int], column: Profile | None = None) -> Part:
        """Read some columns together. The part is judged by the header of `column`, or else of the first."""
        profiles = self._sample.profiles
        month_position = self._sample.caption("(month)").position
        stamps = []
        for cells in zip(*(profiles[position].cells[:JUDGED_ROWS] for position in positions), strict=True):
            try:
                stamps.append(read_stamp(with_month(cells, positions, month_position), self._order.__str__))
            except CellError:
                stamps.append(Stamp())

        readable = with_day = with_time = 0
        for stamp in stamps:
            readable += stamp != Stamp()
            with_day += bool(stamp.day)
            with_time += bool(stamp.time)
        has_day = with_day > readable / 2
        # Dates may be written with 00:00, so a quarter of them must have another time.
        has_time = not has_day or with_time >= with_day / 4
        seconds = np.array([_seconds(stamp, with_day=has_day) for stamp in stamps])
        return Part(tuple(positions), column or profiles[positions[0]], has_day, has_time, seconds)

    def _parts_in_columns(self) -> list[Part]:
        columns = [column for column in self._columns if not column.says("duration")]
        has_dates = any(column.form in ("date", "instant") for column in columns)
        parts = []
        for column, following in zip(columns, [*columns[1:], None], strict=False):
            is_coded = column.form == "number" and (
                _holds_excel_dates(column, is_only_hope=not has_dates) or _is_clock(column)
            )
            if is_coded or column.form in ("instant", "date", "clock") or _is_dashed_clock(column):
                parts.append(self.part([column.position]))
            elif following and _are_hour_and_minute(column, following):
                parts.append(self.part([column.position, following.position]))
        return parts

    def _day_in_caption(self) -> list[Part]:
        """Find a date in the heading over the rows, or else in the sheet's name."""
        for name in ("(heading)", "(sheet)"):
            caption = self._sample.caption(name)
            if caption.form == "date":
                return [self.part([caption.position])]
        return []

    def _days_without_month(self) -> Iterator[Part]:
        """Find the days whose month and year stand in further columns, or over the table."""
        caption = self._sample.caption("(month)")
        for day in self._columns:
            if day.form not in ("number", "text"):
                continue
            is_headed = day.says("day", "date") and not day.says("duration")
            year, month = self._beside(day, "year"), self._beside(day, "month")
            if is_headed and year and month and _is_whole(day, 1, 31):
                yield self.part([year.position, month.position, day.position], day)
            elif caption.counts and (is_headed or _may_be_days(day)):
                part = self.part([day.position, caption.position])
                filled = sum(cell != "" for cell in day.cells[:JUDGED_ROWS])
                if part.has_day and np.isfinite(part.seconds).sum() >= 0.8 * filled:
                    yield part

    def _beside(self, day: Profile, concept: str) -> Profile | None:
        """Find the column of a day's month or year. If start and end each have one, take the day's own."""
        columns = [column for column in self._columns if column.says(concept)]
        for column in columns:
            if side_of(column.title).name == side_of(day.title).name:
                return column
        return next(iter(columns), None)


def _lack_their_day(parts: Sequence[Part]) -> bool:
    """Tell whether the day must be looked for elsewhere than in these parts.

    Beside times of day, an instant whose header says nothing may only be when the row was written.
    """
    days = [part for part in parts if part.has_day and not part.column.says("other_time")]
    if any(day.side.name or not day.has_time for day in days):
        return False
    return not days or len(parts) > len(days)


def with_month(cells: Sequence[Cell], positions: Sequence[int], month: int) -> Sequence[Cell]:
    """Complete the day in the first cell from the caption (month), if that is among the `positions`."""
    if month not in positions:
        return cells
    others = list(cells)
    caption = others.pop(positions.index(month))
    return [day_in(others[0], show(caption)), *others[1:]]


@lru_cache(maxsize=100)
def durations_s(column: Profile, unit: str) -> Seconds:
    """Read the first rows of a column as durations in this unit."""
    cells = column.cells[:JUDGED_ROWS]
    seconds = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        with suppress(CellError, NoUnitError):
            hours = read_hours(cell, _decimal_mark_in, unit)
            if hours is not None:
                seconds[row] = hours * 3600
    return seconds


def _decimal_mark_in(text: str) -> str:
    return "." if "." in text else ","


def units_for(column: Profile) -> list[str]:
    """List the units in which a column of durations may be, the likeliest first. 1:30 needs none."""
    if column.form != "number":
        return [""]
    stated_unit = unit_in(column.title, HOURS)
    if stated_unit:
        return [stated_unit]
    return ["minutes", "hours", "h.mm", "days", "seconds"]
