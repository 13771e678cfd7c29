"""The load on a date: a shape that spans a year starts on 1 January at 00:00, site time."""

import calendar
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from core.periods import day_of, day_start, instant_at
from networks.load_shapes import HOURS_IN_52_WEEKS, IEEE_RTS, MAX_HOURS, PEAK, hourly_shares, usual_shape

HOUR_S = 3600
_DAY_HOURS = 24
_HOURS_TO_29_FEBRUARY = (31 + 28) * _DAY_HOURS
_YEAR = timedelta(days=366)


class HighestLoad(NamedTuple):
    # As a share of the peak.
    level: float = 1.0
    # The start of its hour. None where there is no shape, and the peak stands for every hour.
    at: datetime | None = None


def site_shape() -> str:
    """The name of the site's newest shape that spans a year, or else of the peak. Never the built-in one."""
    name = usual_shape()
    return PEAK if name == IEEE_RTS else name


class DatedLoad:
    """A load shape laid on the calendar. Every year has the same load on the same date."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._shares = np.array(hourly_shares(name), dtype=float)
        if name != PEAK and len(self._shares) < HOURS_IN_52_WEEKS:
            message = _("The load shape %(name)s has %(hours)d hours. Only one that spans a year has dates.")
            raise ValidationError(message % {"name": name, "hours": len(self._shares)})

    def levels(self, instants_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """The load as a share of the peak at each of these instants, which are in rising order."""
        levels = np.ones(len(instants_s))
        if self.name == PEAK:
            return levels
        first_year = day_of(instant_at(instants_s[0])).year
        last_year = day_of(instant_at(instants_s[-1])).year
        for year in range(first_year, last_year + 1):
            hours = (instants_s - day_start(date(year, 1, 1)).timestamp()) // HOUR_S
            shares = self._shares_of(year)
            is_in_year = (hours >= 0) & (hours < len(shares))
            levels[is_in_year] = shares[hours[is_in_year].astype(int)]
        return levels

    def highest(self, start: datetime, end: datetime | None) -> HighestLoad:
        """The highest load in the hours that this time touches. With no end, that of a whole year."""
        if self.name == PEAK:
            return HighestLoad()
        end = min(end or start + _YEAR, start + _YEAR)
        midnight_s = day_start(day_of(start)).timestamp()
        first_hour_s = start.timestamp() - (start.timestamp() - midnight_s) % HOUR_S
        hours_s = np.arange(first_hour_s, max(end.timestamp(), first_hour_s + 1), HOUR_S, dtype=float)
        levels = self.levels(hours_s)
        return HighestLoad(float(levels.max()), instant_at(hours_s[levels.argmax()]))

    def _shares_of(self, year: int) -> NDArray[np.float64]:
        """The shape for each hour of a year. A day that it lacks is like the day before."""
        shares, leap_day = self._shares, _HOURS_TO_29_FEBRUARY
        has_leap_day = len(shares) == MAX_HOURS
        if calendar.isleap(year) and not has_leap_day:
            shares = np.concatenate((shares[:leap_day], shares[leap_day - _DAY_HOURS :]))
        elif has_leap_day and not calendar.isleap(year):
            shares = np.concatenate((shares[:leap_day], shares[leap_day + _DAY_HOURS :]))
        year_hours = (365 + calendar.isleap(year)) * _DAY_HOURS
        return np.concatenate((shares, shares[-_DAY_HOURS:]))[:year_hours]
