"""The log arranged by month, season, year and weather, with the tests between them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from analysis.methods.statistics.rates import ratio
from analysis.methods.statistics.regression import MIN_POINTS, Fit
from analysis.methods.statistics.seasons import (
    Finding,
    Trend,
    bunched_interval,
    compare_durations,
    compare_rates,
    find_trend,
)
from outages.models import Outage
from outages.statistics.figures import pool


class SeasonRecord:
    """One kind of outage: the system's sums by month and by year, and the single outages."""

    def __init__(
        self, months: pd.DataFrame, years: pd.DataFrame, events: pd.DataFrame, season_of: Mapping[int, str]
    ) -> None:
        self.season_of = season_of
        self.months = self._dated(pool(months[months.exposure_years > 0], ["first_day"]))
        self.years = self._dated(pool(years[years.exposure_years > 0], ["first_day"]))
        # Part of a year would bring its season into the trend.
        self.years["whole"] = self.years.first_day.isin(years.first_day[years.exposure_years > 0.999])
        self.events = self._dated(events[events.counted].rename(columns={"month": "first_day"}))
        self.sustained = self.events[self.events.end_s.notna() & ~self.events.momentary]
        whole = self.years[self.years.whole]
        self.trend: Trend | None = find_trend(whole.outages, whole.exposure_years, whole.year)
        self.tests = {
            "rate_trend": self.trend.finding if self.trend else None,
            "duration_trend": _duration_trend(whole),
        }
        months, sustained = self.months, self.sustained
        bunch = sustained.year * 12 + sustained.month
        for by in ("season", "month"):
            self.tests[f"rate_by_{by}"] = compare_rates(
                months.outages, months.exposure_years, months[by], months.year
            )
            self.tests[f"duration_by_{by}"] = compare_durations(
                sustained.duration_hours, sustained[by], bunch
            )
        told = sustained[sustained.weather != ""]
        self.tests["duration_by_weather"] = compare_durations(
            told.duration_hours, told.weather, bunch[told.index]
        )

    def _dated(self, frame: pd.DataFrame) -> pd.DataFrame:
        at, days = pd.factorize(frame.first_day)
        parts = [(day.year, day.month, self.season_of[day.month]) for day in days]
        dated = pd.DataFrame(parts, columns=["year", "month", "season"]).iloc[at].set_index(frame.index)
        return frame.join(dated)

    def by(self, key: str) -> pd.DataFrame:
        """Rates and durations by "month", "season" or "year"."""
        sums = pool(self.years if key == "year" else self.months, [key])
        tests = [
            self.tests.get(name)
            for name in ("rate_trend" if key == "year" else f"rate_by_{key}", "rate_by_season")
        ]
        dispersion = next((test.dispersion for test in tests if test), None) or 1
        low, high = bunched_interval(sums.outages, sums.exposure_years, dispersion)
        if key == "season":
            order = list(self.season_of.values())
            sums = sums.assign(order=sums.season.map(order.index))
        return sums.assign(
            rate_per_year=sums.outages / sums.exposure_years,
            rate_low=low,
            rate_high=high,
            mean_duration_hours=ratio(sums.duration_hours, sums.ended),
            median_sustained_hours=sums[key].map(self.sustained.groupby(key).duration_hours.median()),
        ).sort_values("order" if key == "season" else key)

    def by_weather(self) -> pd.DataFrame:
        sums = self.events.groupby("weather").agg(
            outages=("id", "size"),
            outage_hours=("outage_hours", "sum"),
            mean_duration_hours=("duration_hours", "mean"),
        )
        sums["median_sustained_hours"] = self.sustained.groupby("weather").duration_hours.median()
        sums["share"] = sums.outages / len(self.events)
        names = {"": _("Not recorded"), **dict(Outage.Weather.choices)}
        sums = sums.sort_values("outages", ascending=False).reset_index()
        return sums.assign(weather=[str(names.get(each, each)) for each in sums.weather])


def _duration_trend(years: pd.DataFrame) -> Finding | None:
    timed = years[years.duration_hours > 0]
    if len(timed) < MIN_POINTS:
        return None
    fit = Fit(timed.year, np.log(timed.duration_hours / timed.ended))
    return Finding(fit.slope, fit.p_value, fit.n)
