"""Spells, the stretches of time for which lines were out, and the time for which the log speaks of
each line.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from networks.grid import HOURS_PER_YEAR

from .relations import Integers

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

HOUR_S = 3600
# Longer than any log. Each line or group gets a stretch of the time axis of its own, so one pass treats all.
STRETCH_S = 2**36
_PAIRS_AT_ONCE = 5000


@dataclass(frozen=True)
class Spells:
    """Each array has an entry for each spell. Instants are seconds since 1970."""

    line: Integers
    start_s: Integers
    end_s: Integers
    # The key of the outage that it began with.
    outage_id: Integers

    def __len__(self) -> int:
        return len(self.line)

    def take(self, which: Integers | Flags) -> Self:
        return type(self)(self.line[which], self.start_s[which], self.end_s[which], self.outage_id[which])

    @property
    def hours(self) -> Floats:
        return (self.end_s - self.start_s) / HOUR_S

    def merged(self) -> Self:
        """The same, by line and start, with those of one line that overlap as one."""
        if not len(self):
            return self
        spells = self.take(np.lexsort((self.start_s, self.line)))
        shift_s = spells.line * STRETCH_S
        latest_end_s = np.maximum.accumulate(spells.end_s + shift_s)
        begins_anew = np.append(True, (spells.start_s + shift_s)[1:] >= latest_end_s[:-1])
        firsts = spells.take(begins_anew)
        end_s = np.maximum.reduceat(spells.end_s, np.flatnonzero(begins_anew))
        return type(self)(firsts.line, firsts.start_s, end_s, firsts.outage_id)


class Rates(NamedTuple):
    """Of each line: its failures a year, and the share of the time for which they keep it out."""

    per_year: Floats
    unavailability: Floats


class Expected(NamedTuple):
    """How often, and for how many hours in all, lines would be out together if they failed independently."""

    times: Floats
    hours: Floats


class Coverage:
    """The hours for which the log speaks, with a row for each line and a column for each month."""

    def __init__(self, hours: Floats) -> None:
        self.hours = hours

    @cached_property
    def years(self) -> Floats:
        return np.asarray(self.hours.sum(axis=1) / HOURS_PER_YEAR)

    def years_together(self, pairs: Integers) -> Floats:
        """For each pair, the years for which the log speaks of both lines."""
        years = np.zeros(len(pairs))
        for first in range(0, len(pairs), _PAIRS_AT_ONCE):
            one, other = pairs[first : first + _PAIRS_AT_ONCE].T
            hours = np.minimum(self.hours[one], self.hours[other]).sum(axis=1)
            years[first : first + _PAIRS_AT_ONCE] = hours / HOURS_PER_YEAR
        return years

    def rates(self, spells: Spells) -> Rates:
        """Each line's own rates in these spells."""
        line_count, years = len(self.hours), np.where(self.years > 0, self.years, np.inf)
        failures = np.bincount(spells.line, minlength=line_count)
        hours_out = np.bincount(spells.line, spells.hours, line_count)
        return Rates(failures / years, hours_out / (years * HOURS_PER_YEAR))

    def by_chance(self, rates: Rates, pairs: Integers) -> Expected:
        """For each pair. An overlap begins whenever one of the two fails while the other is out."""
        one, other = pairs.T
        per_year, share = rates
        years = self.years_together(pairs)
        times = years * (per_year[one] * share[other] + per_year[other] * share[one])
        return Expected(times, years * HOURS_PER_YEAR * share[one] * share[other])

    def by_chance_among_all(self, rates: Rates, size: int) -> tuple[float, float]:
        """The times and the hours, summed over all sets of `size` lines.

        The sums over sets are built up a line at a time, as the coefficients of a polynomial are.
        """
        month_hours = self.hours.max(axis=0, initial=0)
        presence = self.hours / np.maximum(month_hours, 1e-9)
        # By size and month: the chance that a set is all out, and how often a year that begins.
        all_out, beginning = np.zeros((2, size + 1, len(month_hours)))
        all_out[0] = 1
        for line in np.flatnonzero(rates.per_year):
            share = rates.unavailability[line] * presence[line]
            per_year = rates.per_year[line] * presence[line]
            beginning[1:] += beginning[:-1] * share + all_out[:-1] * per_year
            all_out[1:] += all_out[:-1] * share
        return float(beginning[size] @ month_hours / HOURS_PER_YEAR), float(all_out[size] @ month_hours)
