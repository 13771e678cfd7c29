from collections.abc import Mapping
from typing import Any

import pandas as pd
from django import forms
from django.utils.dates import MONTHS
from django.utils.translation import gettext_lazy as _

from analysis.bases.single_outage_analysis import SingleOutageAnalysis
from analysis.inputs.season_names import four_seasons, parse_seasons, site_hemisphere
from analysis.inputs.seasonal_log import SeasonRecord
from analysis.methods.statistics.seasons import (
    Finding,
)
from analysis.plugin import Progress
from analysis.rendering.findings import kind_word, three_digits
from analysis.rendering.number_formats import short_list
from analysis.results import Chart, Column, Layer, Result, Table

_KIND, _OUTAGES = Column("kind", _("Kind")), Column("outages", _("Outages"))
_RATES = [
    Column("exposure_years", _("Line-years")),
    Column("rate_per_year", _("Outages"), _("a line-year")),
    Column("rate_low", _("95% from")),
    Column("rate_high", _("95% to")),
]
_DURATIONS = [
    Column("outage_hours", _("Hours out")),
    Column("mean_duration_hours", _("Mean duration"), _("h")),
    Column("median_sustained_hours", _("Median of the sustained"), _("h")),
]
_QUESTIONS = {
    "rate_by_season": _("Does the rate differ by season?"),
    "rate_by_month": _("Does the rate differ by month?"),
    "rate_trend": _("Does the rate rise or fall over the years?"),
    "duration_by_season": _("Does the duration differ by season?"),
    "duration_by_month": _("Does the duration differ by month?"),
    "duration_by_weather": _("Does the duration differ by weather?"),
    "duration_trend": _("Does the duration rise or fall over the years?"),
}
_TESTS = [
    Column("question", _("Question")),
    _KIND,
    Column("significant", _("At the 5% level")),
    Column("p_value", _("p")),
    Column("statistic", _("Statistic")),
    Column("observations", _("Observations")),
    Column("dispersion", _("Dispersion")),
    Column("test", _("Test")),
]


class Seasons(SingleOutageAnalysis):
    title = _("Seasons and trend")
    description = _("When outages happen: by month, season and weather, and whether it is getting better.")
    outage_fields = ("weather",)

    hemisphere = forms.ChoiceField(
        label=_("Hemisphere"),
        choices=[("north", _("Northern")), ("south", _("Southern"))],
        initial=site_hemisphere,
    )
    seasons = forms.CharField(
        label=_("Your own seasons"),
        required=False,
        max_length=300,
        help_text=_("In place of the usual four, such as: Wet 11-4, Dry 5-10"),
    )

    def clean_seasons(self) -> dict[int, str] | None:
        return parse_seasons(self.cleaned_data["seasons"]) if self.cleaned_data["seasons"] else None

    def run(self, progress: Progress) -> Result:
        season_of = self.cleaned_data["seasons"] or four_seasons(self.cleaned_data["hemisphere"])
        months, years, events = self.figures("month"), self.figures("year"), self.events
        progress(0.7, _("Testing"))
        records = {
            kind: SeasonRecord(
                months[months.kind == kind], years[years.kind == kind], events[events.kind == kind], season_of
            )
            for kind in self.kinds
        }
        rows = {
            key: pd.concat(record.by(key).assign(kind=kind) for kind, record in records.items())
            for key in ("season", "month", "year")
        }
        weather = pd.concat(record.by_weather().assign(kind=kind) for kind, record in records.items())
        rows["month"] = rows["month"].sort_values("month", kind="stable")
        rows["month"]["month"] = [str(MONTHS[month]) for month in rows["month"].month]
        rows["year"] = rows["year"].sort_values("year", kind="stable").astype({"year": str})
        linked = Column("outages", _("Outages"), link=self.log_link("kind={kind}&period={year}"))
        tables = [
            Table(
                "seasons",
                _("By season"),
                [Column("season", _("Season")), _KIND, _OUTAGES, *_RATES, *_DURATIONS],
                rows["season"],
            ),
            Table(
                "tests",
                _("Tests"),
                _TESTS,
                [
                    _test_row(name, kind, record.tests[name])
                    for kind, record in records.items()
                    for name in _QUESTIONS
                ],
            ),
            Table(
                "months",
                _("By month"),
                [Column("month", _("Month")), _KIND, _OUTAGES, *_RATES, *_DURATIONS],
                rows["month"],
            ),
            Table(
                "weather",
                _("By weather"),
                [Column("weather", _("Weather")), _KIND, _OUTAGES, Column("share", _("Share")), *_DURATIONS],
                weather,
            ),
            Table(
                "years",
                _("By year"),
                [Column("year", _("Year")), _KIND, linked, *_RATES, *_DURATIONS],
                rows["year"],
            ),
        ]
        charts = [
            Chart(
                title,
                [Layer("bar", f"{key}s", key, "rate_per_year", "rate_low", "rate_high", split_by="kind")],
            )
            for key, title in (
                ("month", _("Outages by month")),
                ("season", _("Outages by season")),
                ("year", _("Outages by year")),
            )
            if rows[key][key].nunique() > 1
        ]
        notes = self.scope_notes(years, "year") + _notes(records, season_of)
        if yearly := years.totals.sum() - months.totals.sum():
            notes.append(
                _("Yearly totals, which enter the trend but can't tell months or seasons: %d.") % yearly
            )
        kind = self.kinds[0]
        return Result(
            f"{_season_finding(records[kind], kind)} {_trend_finding(records[kind])}", tables, notes, charts
        )


def _test_row(name: str, kind: str, finding: Finding | None) -> dict[str, Any]:
    figures = {column.name: getattr(finding, column.name, None) for column in _TESTS}
    return figures | {"test": name, "question": _QUESTIONS[name], "kind": kind}


def _chance(finding: Finding) -> str:
    return "p < 0.001" if finding.p_value < 0.001 else f"p = {finding.p_value:.2g}"


def _season_finding(record: SeasonRecord, kind: str) -> str:
    words = {"kind": kind_word(kind)}
    if not (finding := record.tests["rate_by_season"]):
        return (
            _("The log has too few months with %(kind)s outages to tell whether they follow the seasons.")
            % words
        )
    seasons = record.by("season").sort_values("rate_per_year")
    calm, worst = seasons.iloc[0], seasons.iloc[-1]
    words |= {
        "worst": worst.season,
        "most": three_digits(worst.rate_per_year),
        "calm": calm.season,
        "least": three_digits(calm.rate_per_year),
        "p": _chance(finding),
    }
    if finding.significant:
        return (
            _(
                "The rate of %(kind)s outages follows the seasons: %(most)s a line-year in %(worst)s, "
                "against %(least)s in %(calm)s (%(p)s)."
            )
            % words
        )
    return (
        _(
            "No seasonal effect on %(kind)s outages is shown: %(most)s a line-year in %(worst)s against "
            "%(least)s in %(calm)s could be chance (%(p)s)."
        )
        % words
    )


def _trend_finding(record: SeasonRecord) -> str:
    if not (trend := record.trend):
        return str(_("A trend needs three whole years with outages."))
    words = {
        "slope": three_digits(abs(trend.slope)),
        "low": three_digits(trend.low),
        "high": three_digits(trend.high),
        "p": _chance(trend.finding),
    }
    if not trend.finding.significant:
        return (
            _("No trend is shown: the rate changes by between %(low)s and %(high)s each year (%(p)s).")
            % words
        )
    if trend.slope > 0:
        return (
            _("The rate rises by %(slope)s each year (95%% interval of the change: %(low)s to %(high)s).")
            % words
        )
    return (
        _("The rate falls by %(slope)s each year (95%% interval of the change: %(low)s to %(high)s).") % words
    )


def _notes(records: Mapping[str, SeasonRecord], season_of: Mapping[int, str]) -> list[str]:
    seasons = [
        f"{name}: {', '.join(str(MONTHS[month]) for month in season_of if season_of[month] == name)}"
        for name in dict.fromkeys(season_of.values())
    ]
    notes = [
        "; ".join(seasons) + ".",
        _(
            "Outages come in bunches, so the tests compare whole months or years, and the intervals are "
            "widened by the dispersion: how much more those scatter than single outages would. Each test "
            "alone is wrong one time in twenty."
        ),
        _(
            "The log does not know how many hours each weather lasted, so weather gets shares and durations, "
            "and no rate."
        ),
    ]
    if not all(all(record.tests.values()) for record in records.values()):
        notes.append(
            _(
                "A test is blank where the record is too short for it. Comparing months takes more than one "
                "year."
            )
        )
    if not all(record.tests["rate_by_season"] for record in records.values() if record.months.outages.any()):
        notes.append(
            _("There are too few months to measure the bunching, so the intervals may be too narrow.")
        )
    if partial := sorted(
        {year for record in records.values() for year in record.years.year[~record.years.whole]}
    ):
        notes.append(_("Years that are not whole, and so not in the trend: %s.") % short_list(partial))
    return [str(note) for note in notes]
