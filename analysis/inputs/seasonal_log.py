"""The log arranged by month, season, year and weather, with the tests between them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from analysis.inputs.outage_dispersion import Dispersion
from analysis.methods.statistics.rates import ratio
from analysis.methods.statistics.regression import MIN_POINTS, Fit
from analysis.methods.statistics.seasons import (
    Finding,
    Trend,
    compare_durations,
    compare_rates,
    find_trend,
)
from outages.models import Outage
from outages.statistics.figures import pool

# A cause with fewer outages is not tested: each test more makes the others less able to find anything.
LEAST_OUTAGES_OF_A_CAUSE = 20
# What a record needs of the single outages.
SEASON_COLUMNS = ["month", "weather", "cause_id", "duration_hours", "momentary", "counted", "outage_hours"]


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
        # An outage that began before the period is not counted in it, but has hours in it.
        self._hours_by_weather = events.groupby("weather").outage_hours.sum()
        events = events.rename(columns={"month": "first_day"})
        self._sum_up(events.loc[events.counted, ["first_day", "weather", "cause_id", "duration_hours"]])
        lasted = events.counted & events.duration_hours.notna() & ~events.momentary
        self.sustained = self._dated(events.loc[lasted, ["first_day", "weather", "duration_hours"]])
        self.sustained = self.sustained.drop(columns="first_day").reset_index(drop=True)
        whole = self.years[self.years.whole]
        self.trend: Trend | None = find_trend(whole.outages, whole.exposure_years, whole.year)
        self.tests = {
            "rate_trend": self.trend.finding if self.trend else None,
            "duration_trend": _duration_trend(whole),
        }
        months, sustained = self.months, self.sustained
        cluster = sustained.year * 12 + sustained.month
        for by in ("season", "month"):
            self.tests[f"rate_by_{by}"] = compare_rates(
                months.outages, months.exposure_years, months[by], months.year
            )
            self.tests[f"duration_by_{by}"] = compare_durations(
                sustained.duration_hours, sustained[by], cluster
            )
        told = sustained[sustained.weather != ""]
        self.tests["duration_by_weather"] = compare_durations(
            told.duration_hours, told.weather, cluster[told.index]
        )

    def _sum_up(self, counted: pd.DataFrame) -> None:
        """So that the outages themselves need not be kept."""
        self.single_outages = len(counted)
        self._by_cause = counted.groupby(["first_day", "cause_id"]).size().unstack(fill_value=0)
        self._by_weather = counted.groupby("weather").agg(
            outages=("duration_hours", "size"), mean_duration_hours=("duration_hours", "mean")
        )

    def _dated(self, frame: pd.DataFrame) -> pd.DataFrame:
        at, days = pd.factorize(frame.first_day)
        parts = [(day.year, day.month, self.season_of[day.month]) for day in days]
        dated = pd.DataFrame(parts, columns=["year", "month", "season"]).astype(
            {"year": "int32", "month": "int32"}
        )
        return frame.assign(**{name: dated[name].array.take(at) for name in dated.columns})

    def by(self, key: str, clustering: Dispersion) -> pd.DataFrame:
        """Rates and durations by "month", "season" or "year"."""
        sums = pool(self.years if key == "year" else self.months, [key])
        limits = clustering.intervals(sums, clustering.of(years=0))
        if key == "season":
            order = list(self.season_of.values())
            sums = sums.assign(order=sums.season.map(order.index))
        return sums.assign(
            rate_per_year=sums.outages / sums.exposure_years,
            rate_low=limits.rate_low_clustered,
            rate_high=limits.rate_high_clustered,
            mean_duration_hours=ratio(sums.duration_hours, sums.ended),
            median_sustained_hours=sums[key].map(self.sustained.groupby(key).duration_hours.median()),
        ).sort_values("order" if key == "season" else key)

    def by_weather(self) -> pd.DataFrame:
        """Its outages and hours add up to those of the months."""
        sums, hours = self._by_weather, self._hours_by_weather
        sums = sums.reindex(sums.index.union(hours.index[hours > 0])).fillna({"outages": 0})
        sums["outage_hours"] = hours
        sums["median_sustained_hours"] = self.sustained.groupby("weather").duration_hours.median()
        names = {"": _("Not recorded"), **dict(Outage.Weather.choices)}
        sums = sums.sort_values("outages", ascending=False).rename(lambda each: str(names.get(each, each)))
        if self.months.totals.any():
            rest = (
                self.months[["outages", "outage_hours"]].sum(skipna=False)
                - sums[["outages", "outage_hours"]].sum()
            )
            sums.loc[_("Known only from totals")] = rest.clip(lower=0)
        sums = sums.astype({"outages": int}).rename_axis("weather").reset_index()
        return sums.assign(share=sums.outages / (sums.outages.sum() or np.nan))

    def by_cause(self) -> Iterator[dict[str, Any]]:
        """The test of seasons for each frequent cause, with Bonferroni's adjustment for their number."""
        # A total tells no causes, so a month that has one would look calm.
        months = self.months[self.months.totals == 0]
        counts = self._by_cause.reindex(months.first_day, fill_value=0).set_index(months.index)
        sizes = counts.sum().sort_values(ascending=False, kind="stable")
        frequent = sizes.index[sizes >= LEAST_OUTAGES_OF_A_CAUSE]
        years = months.groupby("season").exposure_years.sum()
        for cause_id in frequent:
            own = counts[cause_id]
            finding = compare_rates(own, months.exposure_years, months.season, months.year)
            if finding:
                by_season = own.groupby(months.season).sum()
                busiest = (by_season / years).idxmax()
                adjusted = replace(finding, p_value=min(finding.p_value * len(frequent), 1))
                yield {
                    "cause_id": int(cause_id),
                    "outages": int(own.sum()),
                    "season": busiest,
                    "in_season": int(by_season[busiest]),
                    "significant": adjusted.significant,
                    "p_value": finding.p_value,
                    "adjusted_p_value": adjusted.p_value,
                }


def _duration_trend(years: pd.DataFrame) -> Finding | None:
    timed = years[years.duration_hours > 0]
    if len(timed) < MIN_POINTS:
        return None
    fit = Fit(timed.year, np.log(timed.duration_hours / timed.ended))
    return Finding(fit.slope, fit.p_value, fit.n)
