"""Scoring the ways to read a start and an end from a sample's dates and times. Each way is a `Timing`.

A way scores for ends that follow their starts, for each column that it explains, for headers that agree,
and for a duration that confirms it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from operator import attrgetter

import numpy as np

from core.sheets.values.recognising_column_types import Profile
from outages.importing.columns.recognising_dates_and_times import (
    DAY_S,
    END,
    START,
    Part,
    Seconds,
    durations_s,
    is_duration,
    units_for,
)

Moment = tuple[Part, ...]  # A day and a time in one part or two. An end may be only a time.

# The points that a reading scores. Ends that follow their starts outweigh everything else.
_FOR_ORDER = 10  # Times the share of rows in which they do.
_FOR_CONFIRMATION = 3  # For a duration that agrees with start and end, which hardly happens by chance.
_FOR_EACH_COLUMN = 1.5  # A reading that explains more columns leaves fewer unread.
_AGAINST_WRONG_HEADER = 2  # Times the header's clarity. A header that fits scores its clarity once.
_AGAINST_BLANK_STARTS = 0.5  # Times their share.
# These only break ties, by the way in which most tables are laid out.
_FOR_TIME_BESIDE_DATE, _FOR_START_LEFT_OF_END, _FOR_END_BESIDE_START = 0.6, 0.3, 0.05

# What stands in for the share of ends after their starts, where the rows can't show it.
_NEUTRAL = 0.55  # It speaks neither for a reading nor against it.
_ORDER_OF_DURATION = 0.9
_ORDER_OF_HEADED_END = 0.95
_AGAINST_LOPSIDED = 0.55  # Only one side has a time of day, and no header calls the other an end.
_ROWS_FOR_HALF_TRUST = 6  # With so few rows, times of day count half way from neutral.

_LEAST_AGREEMENT = 0.8  # A duration confirms a reading in more than this share of the rows.
# A duration may be off by a minute and a twentieth of itself, up to what rounding to 0.1 day can do.
_ROUNDING_S, MOST_ROUNDING_S = 60, 4400
_FAR_FETCHED_S = 3 * DAY_S  # Few logs have a median outage as long as this.
# The number of readings grows fast with the number of parts, and confirming each is slow.
_MOST_PARTS, _MOST_TIMINGS = 8, 12


def positions_of(moment: Moment) -> list[int]:
    return [position for part in moment for position in part.positions]


def has_time(moment: Moment) -> bool:
    return any(part.has_time for part in moment)


def _is_headed(moment: Moment, side: str) -> bool:
    """Tell whether a header of the moment calls it a start, or an end."""
    return any(part.side.name == side for part in moment)


@dataclass(eq=False)
class Timing:
    """One way to read the times: a start, with an end, a duration in `unit`, both or neither."""

    start: Moment
    end: Moment = ()
    duration: Profile | None = None
    unit: str = ""
    score: float = 0

    @cached_property
    def starts_s(self) -> Seconds:
        return np.asarray(np.sum([part.seconds for part in self.start], axis=0))

    @cached_property
    def lengths_s(self) -> Seconds:
        """Each row's time from start to end. It is negative where the end comes first."""
        if self.end:
            ends_s: Seconds = np.sum([part.seconds for part in self.end], axis=0)
            if self.end[0].has_day:
                return ends_s - self.starts_s
            return ends_s - self.starts_s % DAY_S
        if self.duration:
            return durations_s(self.duration, self.unit)
        return self.starts_s * np.nan

    @property
    def _known_lengths_s(self) -> Seconds:
        return self.lengths_s[np.isfinite(self.lengths_s)]

    @property
    def is_whole(self) -> bool:
        """Whether start and end are both complete, so that a duration could add nothing."""
        return bool(self.end) and self.end[0].has_day and has_time(self.start) == has_time(self.end)

    @property
    def is_far_fetched(self) -> bool:
        """Whether the ends come so late that they may be when the rows were written."""
        if not self.end or self.duration or _is_headed(self.end, END):
            return False
        lengths_s = self._known_lengths_s
        return bool(len(lengths_s) and np.median(lengths_s) > _FAR_FETCHED_S)

    def differs(self, other: "Timing") -> bool:
        """Tell whether the two give any row another start or length, by more than a minute."""
        pairs = ((self.starts_s, other.starts_s), (self.lengths_s, other.lengths_s))
        return not all(np.allclose(one, two, rtol=0, atol=60, equal_nan=True) for one, two in pairs)

    def _order(self) -> float:
        """Rate how well the ends follow the starts, from 0 to 1."""
        if not self.end:
            has_duration = self.duration and is_duration(self.duration)
            return _ORDER_OF_DURATION if has_duration else _NEUTRAL
        lengths_s = self._known_lengths_s
        is_headed = _is_headed(self.end, END)
        if is_headed and not (len(lengths_s) and self.end[0].has_day):
            return _ORDER_OF_HEADED_END
        if not len(lengths_s):
            return _NEUTRAL
        if not self.end[0].has_day:
            return self._order_of_times_alone()
        slack_s = 0 if has_time(self.end) else DAY_S - 1  # A bare date stands for any time on that day.
        is_lopsided = not (self.is_whole or is_headed)
        return float(np.mean(lengths_s >= -slack_s)) - _AGAINST_LOPSIDED * is_lopsided

    def _order_of_times_alone(self) -> float:
        """Rate ends that have no date. Any time could end an outage, on the next day.

        But most outages end on their own day, and within twelve hours.
        """
        lengths_s = self._known_lengths_s
        share = float(np.mean(lengths_s >= 0) + np.mean(lengths_s % DAY_S < DAY_S / 2)) / 2
        is_backwards = positions_of(self.end) < positions_of(self.start[-1:])
        starts_look_like_durations = np.nanmedian(self.starts_s % DAY_S) < 4 * 3600
        if is_backwards or starts_look_like_durations:
            share = min(share, _NEUTRAL)
        return _NEUTRAL + (share - _NEUTRAL) * len(lengths_s) / (len(lengths_s) + _ROWS_FOR_HALF_TRUST)

    def judge(self) -> None:
        """Set the score from the order of the times, the places of the columns, and their headers."""
        start_positions, end_positions = positions_of(self.start), positions_of(self.end)
        self.score = _FOR_ORDER * self._order() + _FOR_EACH_COLUMN * bool(self.duration)
        if start_positions < end_positions:
            self.score += _FOR_START_LEFT_OF_END
        if end_positions and end_positions[0] == max(start_positions) + 1:
            self.score += _FOR_END_BESIDE_START
        self.score -= _AGAINST_BLANK_STARTS * float(np.mean(np.isnan(self.start[-1].seconds)))

        for side, moment in ((START, self.start), (END, self.end)):
            for part in moment:
                if part.side.name == side:
                    self.score += _FOR_EACH_COLUMN + part.side.clarity
                else:
                    self.score += _FOR_EACH_COLUMN - _AGAINST_WRONG_HEADER * part.side.clarity
            if len(moment) == 2 and moment[1].positions[0] == max(moment[0].positions) + 1:
                self.score += _FOR_TIME_BESIDE_DATE

    def _agreement(self, column: Profile, unit: str) -> float:
        """Give the share of rows in which a column, read in this unit, is the time from start to end."""
        given_s = durations_s(column, unit)
        gaps_s = self.lengths_s - given_s
        if not self.end[0].has_day:  # The end may be on any later day.
            gaps_s = (gaps_s + DAY_S / 2) % DAY_S - DAY_S / 2
        is_telling = np.isfinite(gaps_s) & ((given_s > 0) | (self.lengths_s > 0))  # Zeros agree in any unit.
        least_rows = 1 if is_duration(column) else 2
        are_whole_days = not np.any(self._known_lengths_s % DAY_S)
        if is_telling.sum() < least_rows or are_whole_days:
            return 0
        tolerance_s = np.minimum(_ROUNDING_S + given_s[is_telling] / 20, MOST_ROUNDING_S)
        return float(np.mean(np.abs(gaps_s[is_telling]) <= tolerance_s))

    def confirm(self, columns: Sequence[Profile]) -> None:
        """Take the duration that agrees best with start and end, if one of these columns does."""
        if not self.end:
            return
        taken_positions, best_agreement = positions_of(self.start + self.end), _LEAST_AGREEMENT
        for column in columns:
            if column.position in taken_positions:
                continue
            for unit in units_for(column):
                agreement = self._agreement(column, unit)
                if agreement > best_agreement:
                    self.duration, self.unit, best_agreement = column, unit, agreement
        if self.duration:
            self.score += _FOR_CONFIRMATION
        elif self.end[0].has_day and not self.is_whole:
            self._complete(columns)

    def _complete(self, columns: Sequence[Profile]) -> None:
        """Where one side has no time of day, take a duration that leads from the other side to its date."""
        for column in filter(is_duration, columns):
            for unit in units_for(column):
                gaps_s = np.abs(self.lengths_s - durations_s(column, unit))
                if np.sum(gaps_s < DAY_S) > 0.9 * np.isfinite(gaps_s).sum():
                    self.duration, self.unit = column, _certain_unit(column)
                    is_lopsided = not _is_headed(self.end, END)  # It no longer is, so it gets that back.
                    self.score += _FOR_CONFIRMATION + _FOR_ORDER * _AGAINST_LOPSIDED * is_lopsided
                    return


def _certain_unit(column: Profile) -> str:
    """Give the unit of a column of durations, or nothing if it could be one of several."""
    units = units_for(column)
    return units[0] if len(units) == 1 else ""


def moments(parts: Sequence[Part], side: str) -> list[Moment]:
    """List the ways to make a start or an end: one part, or a date with a time. An end may be a bare time."""
    days, clocks = [], []
    for part in parts[:_MOST_PARTS]:
        if part.has_day:
            days.append(part)
        else:
            clocks.append(part)
    found: list[Moment] = [(day,) for day in days]
    if side == END:
        found += [(clock,) for clock in clocks]
    for day, clock in product(days, clocks):
        if not day.has_time:
            found.append((day, clock))
    return found


def _can_end(start: Moment, end: Moment) -> bool:
    """Tell whether a start and an end can go together. They may share a month and a year, but no more."""
    is_apart = {part.column for part in start}.isdisjoint(part.column for part in end)
    return is_apart and (end[0].has_day or has_time(start))


def _ways(start: Moment, ends: Sequence[Moment], durations: Sequence[Profile]) -> Iterator[Timing]:
    """Give every reading with this start: with each end, and then with none or with a duration."""
    for end in ends:
        if end and _can_end(start, end):
            yield Timing(start, end)
    if () not in ends:
        return
    yield Timing(start)
    for column in durations:
        if column.position not in positions_of(start) and (is_duration(column) or column.form == "clock"):
            yield Timing(start, (), column, _certain_unit(column))


def timings(starts: Sequence[Moment], ends: Sequence[Moment], durations: Sequence[Profile]) -> list[Timing]:
    """List the best readings, the best first. An empty moment among the `ends` allows those with no end."""
    found: list[Timing] = []
    for start in starts:
        if start[0].has_day:
            found += _ways(start, ends, durations)
    for timing in found:
        timing.judge()
    best = sorted(found, key=attrgetter("score"), reverse=True)[:_MOST_TIMINGS]
    for timing in best:
        timing.confirm(durations)
    return sorted(best, key=attrgetter("score"), reverse=True)
