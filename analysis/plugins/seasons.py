from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd
from django import forms
from django.db.models import Q
from django.utils.dates import MONTHS
from django.utils.translation import gettext_lazy as _

from analysis.bases.single_outage_analysis import SingleOutageAnalysis
from analysis.headlines.seasons import cause_finding, season_finding, trend_finding
from analysis.inputs.season_names import four_seasons, parse_seasons, site_hemisphere
from analysis.inputs.seasonal_log import LEAST_OUTAGES_OF_A_CAUSE, SEASON_COLUMNS, SeasonRecord
from analysis.methods.statistics.seasons import Finding
from analysis.plugin import Progress
from analysis.rendering.findings import kind_word
from analysis.rendering.number_formats import short_list
from analysis.results import Chart, Column, Layer, Result, Table
from core.fields import NameField
from outages.models import Cause
from outages.statistics.exposure import KINDS
from outages.statistics.figures import LogScope

_KIND, _OUTAGES = Column("kind", _("Kind")), Column("outages", _("Outages"))
_RATES = [
    Column("exposure_years", _("Line-years")),
    Column("rate_per_year", _("Outages"), _("a line-year")),
    Column("rate_low", _("95% from")),
    Column("rate_high", _("95% to")),
]
_DURATIONS = [
    Column("outage_hours", _("Hours out")),
    Column("mean_duration_hours", _("Mean duration, with the momentary"), _("h")),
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
    Column("test", _("Test"), for_programs=True),
]


class Seasons(SingleOutageAnalysis):
    title = _("Seasons and trend")
    description = _("When outages happen: by month, season and weather, and whether it is getting better.")
    outage_fields = ("weather", "cause_id")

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
    cause = NameField(
        Cause.objects.all(), label=_("Only this cause"), required=False, empty_label=_("All causes")
    )

    @cached_property
    def scope(self) -> LogScope:
        scope, cause = super().scope, self.cleaned_data["cause"]
        return replace(scope, leave_out=(scope.leave_out or Q()) | ~Q(cause=cause)) if cause else scope

    def clean_seasons(self) -> dict[int, str] | None:
        return parse_seasons(self.cleaned_data["seasons"]) if self.cleaned_data["seasons"] else None

    def run(self, progress: Progress) -> Result:
        season_of = self.cleaned_data["seasons"] or four_seasons(self.cleaned_data["hemisphere"])
        months, years, events = self.system_figures("month"), self.figures("year"), self.events
        progress(0.7, _("Testing"))
        records = {
            kind: SeasonRecord(
                months[months.kind == kind],
                years[years.kind == kind],
                events.loc[events["side"] == KINDS.index(kind), SEASON_COLUMNS],
                season_of,
            )
            for kind in self.kinds
        }
        rows = {
            key: pd.concat(
                record.by(key, self.dispersions[kind]).assign(kind=kind) for kind, record in records.items()
            )
            for key in ("season", "month", "year")
        }
        weather = pd.concat(record.by_weather().assign(kind=kind) for kind, record in records.items())
        rows["month"] = rows["month"].sort_values("month", kind="stable")
        rows["month"]["month"] = [str(MONTHS[month]) for month in rows["month"].month]
        rows["year"] = rows["year"].sort_values("year", kind="stable").astype({"year": str})
        rows["year"]["months"] = [self.months_of(year) for year in rows["year"].year]
        cause = self.cleaned_data["cause"]
        query = "kind={kind}&period={months}" + (f"&cause={cause.pk}" if cause else "")
        linked = Column("outages", _("Outages"), link=self.log_link(query))
        names = dict(Cause.objects.values_list("pk", "name"))
        causes: list[dict[str, Any]] = [
            row | {"kind": kind, "cause": names[row["cause_id"]]}
            for kind, record in records.items()
            for row in record.by_cause()
        ]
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
            self._causes(causes),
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
                [
                    Column("year", _("Year")),
                    _KIND,
                    linked,
                    *_RATES,
                    *_DURATIONS,
                    Column("months", hidden=True),
                ],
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
        notes += self.dispersions.notes(self.kinds)
        if cause:
            notes.insert(0, _("Only outages with this cause: %s.") % cause)
        if yearly := years.totals.sum() - months.totals.sum():
            notes.append(
                _(
                    "Yearly totals, which are in the table by year alone, as they can't tell months or "
                    "seasons: %d."
                )
                % yearly
            )
        kind = self.kinds[0]
        subject = _("%s outages") % kind_word(kind) + (f" ({cause})" if cause else "")
        findings = [
            season_finding(
                records[kind].tests["rate_by_season"],
                rows["season"][rows["season"].kind == kind],
                subject,
                self.period_name,
                self.caveat(months[months.kind == kind]),
            ),
            cause_finding(
                [
                    row
                    for row in causes
                    if row["kind"] == kind and row["outages"] < records[kind].single_outages
                ]
            ),
            trend_finding(records[kind].trend),
        ]
        return Result(" ".join(filter(None, findings)), tables, notes, charts)

    def _causes(self, rows: list[dict[str, Any]]) -> Table:
        query = "kind={kind}&cause={cause_id}&period=" + self.label(self.scope.first, "total")
        columns = [
            Column("cause", _("Cause")),
            _KIND,
            Column("outages", _("Outages"), link=self.log_link(query)),
            Column("season", _("Busiest season")),
            Column("in_season", _("Outages in it")),
            Column("significant", _("Season shown")),
            Column("p_value", _("p of this cause alone")),
            Column("adjusted_p_value", _("p among all tested")),
            Column("cause_id", hidden=True),
        ]
        return Table(
            "causes",
            _("Seasons of the causes with %d outages or more") % LEAST_OUTAGES_OF_A_CAUSE,
            columns,
            rows,
        )


def _test_row(name: str, kind: str, finding: Finding | None) -> dict[str, Any]:
    figures = {column.name: getattr(finding, column.name, None) for column in _TESTS}
    return figures | {"test": name, "question": _QUESTIONS[name], "kind": kind}


def _notes(records: Mapping[str, SeasonRecord], season_of: Mapping[int, str]) -> list[str]:
    seasons = [
        f"{name}: {', '.join(str(MONTHS[month]) for month in season_of if season_of[month] == name)}"
        for name in dict.fromkeys(season_of.values())
    ]
    notes = [
        "; ".join(seasons) + ".",
        _(
            "The tests compare whole months or years, so that one storm makes no season. Each alone finds "
            "one by chance one time in twenty. Go by them, not by whether intervals overlap: all seasons "
            "share one dispersion, so the interval of a calm one is too wide."
        ),
        _(
            "The log does not know how many hours each weather lasted, so weather gets shares and durations, "
            "and no rate. Hours out include those of outages that began before the period."
        ),
    ]
    if not all(all(record.tests.values()) for record in records.values()):
        notes.append(
            _(
                "A test is blank where the record is too short for it. Comparing months takes more than one "
                "year."
            )
        )
    if partial := sorted(
        {year for record in records.values() for year in record.years.year[~record.years.whole]}
    ):
        notes.append(_("Years that are not whole, and so not in the trend: %s.") % short_list(partial))
    return [str(note) for note in notes]
