"""The ways to make a start and an end of a sample's dates and times, each with a score.

A way scores for ends that follow their starts, for each column that it explains, for headers that agree,
and for a duration that confirms it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.sheets.values.recognising_column_types import Profile
from outages.importing.time_parts import DAY_S, END, START, Part, Seconds, durations_s, is_duration, units_for

Moment = tuple[Part, ...]  # A day and a time in one part or two. An end may be only a time.
# The points for each.
_ORDER, _COLUMN, _CONFIRMED, _NEIGHBOURS, _LEFT_TO_RIGHT, _FOLLOWING = 10, 1.5, 3, 0.6, 0.3, 0.05
_NEUTRAL = 0.55  # The share of ends after their starts that speaks neither for a way nor against it.
_MOST_PARTS, _MOST_TIMINGS = 8, 12


def positions_of(moment: Moment) -> list[int]:
    return [position for part in moment for position in part.positions]


def has_time(moment: Moment) -> bool:
    return any(part.has_time for part in moment)


def _is_said(moment: Moment, side: str) -> bool:
    return any(part.side[0] == side for part in moment)


@dataclass(eq=False)
class Timing:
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
        if not self.end:
            return durations_s(self.duration, self.unit) if self.duration else self.starts_s * np.nan
        ends_s: Seconds = np.sum([part.seconds for part in self.end], axis=0)
        return ends_s - (self.starts_s if self.end[0].has_day else self.starts_s % DAY_S)

    @property
    def _known_lengths_s(self) -> Seconds:
        return self.lengths_s[np.isfinite(self.lengths_s)]

    @property
    def is_whole(self) -> bool:
        """Whether a duration could add nothing to it."""
        return bool(self.end) and self.end[0].has_day and has_time(self.start) == has_time(self.end)

    @property
    def is_far_fetched(self) -> bool:
        """Whether its ends come so late that they may be when the rows were written."""
        lengths_s = self._known_lengths_s if self.end and not self.duration else np.zeros(1)
        return not _is_said(self.end, END) and bool(len(lengths_s) and np.median(lengths_s) > 3 * DAY_S)

    def differs(self, other: "Timing") -> bool:
        pairs = ((self.starts_s, other.starts_s), (self.lengths_s, other.lengths_s))
        return not all(np.allclose(one, two, rtol=0, atol=60, equal_nan=True) for one, two in pairs)

    def _order(self) -> float:
        """How well the ends follow the starts, from 0 to 1."""
        lengths_s = self._known_lengths_s
        if not self.end:
            return 0.9 if self.duration and is_duration(self.duration) else _NEUTRAL
        if _is_said(self.end, END) and not (len(lengths_s) and self.end[0].has_day):
            return 0.95
        if not len(lengths_s):
            return _NEUTRAL
        if self.end[0].has_day:
            is_lopsided = not (self.is_whole or _is_said(self.end, END))
            slack_s = 0 if has_time(self.end) else DAY_S - 1
            return float(np.mean(lengths_s >= -slack_s)) - 0.55 * is_lopsided
        # Any time can end an outage, on the next day. But most outages are short, and end on their own.
        share = float(np.mean(lengths_s >= 0) + np.mean(lengths_s % DAY_S < DAY_S / 2)) / 2
        is_backwards = positions_of(self.end) < positions_of(self.start[-1:])
        if is_backwards or np.nanmedian(self.starts_s % DAY_S) < DAY_S / 6:  # So durations look.
            share = min(share, _NEUTRAL)
        return _NEUTRAL + (share - _NEUTRAL) * len(lengths_s) / (len(lengths_s) + 6)

    def judge(self) -> None:
        self.score = _ORDER * self._order() + _COLUMN * bool(self.duration)
        self.score += _LEFT_TO_RIGHT * (positions_of(self.start) < positions_of(self.end))
        self.score += _FOLLOWING * ([max(positions_of(self.start)) + 1] == positions_of(self.end)[:1])
        self.score -= 0.5 * float(np.mean(np.isnan(self.start[-1].seconds)))
        for side, moment in ((START, self.start), (END, self.end)):
            for said, clarity in (part.side for part in moment):
                self.score += _COLUMN + (clarity if said == side else -2 * clarity)
            if len(moment) == 2 and moment[1].positions[0] == max(moment[0].positions) + 1:
                self.score += _NEIGHBOURS

    def _agreement(self, column: Profile, unit: str) -> float:
        """The share of rows in which the column is the time from start to end."""
        given_s = durations_s(column, unit)
        gaps_s = self.lengths_s - given_s
        if not self.end[0].has_day:
            gaps_s = (gaps_s + DAY_S / 2) % DAY_S - DAY_S / 2
        telling = np.isfinite(gaps_s) & ((given_s > 0) | (self.lengths_s > 0))
        if telling.sum() < (1 if is_duration(column) else 2) or not np.any(self._known_lengths_s % DAY_S):
            return 0
        return float(np.mean(np.abs(gaps_s[telling]) <= np.minimum(60 + given_s[telling] / 20, 4400)))

    def confirm(self, columns: Sequence[Profile]) -> None:
        """Take the duration that agrees with its start and end, if one of these does."""
        taken, best = positions_of(self.start + self.end), 0.8
        for column in (each for each in columns if self.end and each.position not in taken):
            for unit in units_for(column):
                if (agreement := self._agreement(column, unit)) > best:
                    self.duration, self.unit, best = column, unit, agreement
        self.score += _CONFIRMED * bool(self.end and self.duration)
        if self.end and self.end[0].has_day and not self.is_whole and not self.duration:
            self._complete(columns)

    def _complete(self, columns: Sequence[Profile]) -> None:
        """Where one side has no time of day, a duration leads from the other to its date."""
        for column in filter(is_duration, columns):
            units = units_for(column)
            for unit in units:
                gaps_s = np.abs(self.lengths_s - durations_s(column, unit))
                if np.sum(gaps_s < DAY_S) > 0.9 * np.isfinite(gaps_s).sum():
                    self.duration, self.unit = column, unit if len(units) == 1 else ""
                    self.score += _CONFIRMED + _ORDER * _NEUTRAL * (not _is_said(self.end, END))
                    return


def moments(parts: Sequence[Part], side: str) -> list[Moment]:
    days = [each for each in parts[:_MOST_PARTS] if each.has_day]
    clocks = [each for each in parts[:_MOST_PARTS] if not each.has_day]
    pairs = [(day, clock) for day in days if not day.has_time for clock in clocks]
    return [*((each,) for each in (days + clocks if side == END else days)), *pairs]


def _can_end(start: Moment, end: Moment) -> bool:
    """Their own columns are those that the parts are judged by: they may share a month and a year."""
    is_apart = {part.column for part in start}.isdisjoint(part.column for part in end)
    return is_apart and (end[0].has_day or has_time(start))


def _ways(start: Moment, ends: Sequence[Moment], durations: Sequence[Profile]) -> Iterator[Timing]:
    yield from (Timing(start, end) for end in ends if end and _can_end(start, end))
    if () in ends:
        yield Timing(start)
        for column in (each for each in durations if each.position not in positions_of(start)):
            if is_duration(column) or column.form == "clock":
                units = units_for(column)
                yield Timing(start, (), column, units[0] if len(units) == 1 else "")


def timings(starts: Sequence[Moment], ends: Sequence[Moment], durations: Sequence[Profile]) -> list[Timing]:
    """The best first. An empty moment among the `ends` allows ways that have no end."""
    found = [each for start in starts if start[0].has_day for each in _ways(start, ends, durations)]
    for each in found:
        each.judge()
    found = sorted(found, key=lambda each: -each.score)[:_MOST_TIMINGS]
    for each in found:
        each.confirm(durations)
    return sorted(found, key=lambda each: -each.score)
