from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd
from django import forms
from django.db.models import Q
from django.utils.dates import MONTHS
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.bases.single_outage_analysis import SingleOutageAnalysis
from analysis.headlines.seasons import cause_finding, season_finding, trend_finding
from analysis.inputs.season_names import four_seasons, parse_seasons, site_hemisphere
from analysis.inputs.seasonal_log import LEAST_OUTAGES_OF_A_CAUSE, SEASON_COLUMNS, SeasonRecord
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
_FIGURES = [_KIND, _OUTAGES, *_RATES, *_DURATIONS]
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
        cause = self.cleaned_data["cause"]
        self.counts_failures_only = not cause
        scope = super().scope
        return replace(scope, leave_out=(scope.leave_out or Q()) | ~Q(cause=cause)) if cause else scope

    def clean_seasons(self) -> dict[int, str] | None:
        return parse_seasons(self.cleaned_data["seasons"]) if self.cleaned_data["seasons"] else None

    @cached_property
    def season_of(self) -> dict[int, str]:
        """The season of each month, from 1 to 12."""
        return self.cleaned_data["seasons"] or four_seasons(self.cleaned_data["hemisphere"])

    def run(self, progress: Progress) -> Result:
        months, years, outages = self.system_figures("month"), self.figures("year"), self.events
        progress(0.7, _("Testing"))
        records = {}
        for kind in self.kinds:
            own = outages.loc[outages["side"] == KINDS.index(kind), SEASON_COLUMNS]
            records[kind] = SeasonRecord(
                months[months.kind == kind], years[years.kind == kind], own, self.season_of
            )
        by_season = self._rates_by("season", records)
        by_month = self._rates_by("month", records).sort_values("month", kind="stable")
        by_year = self._rates_by("year", records).sort_values("year", kind="stable").astype({"year": str})
        causes = _cause_rows(records)
        tables = [
            Table("seasons", _("By season"), [Column("season", _("Season")), *_FIGURES], by_season),
            _tests_table(records),
            self._causes(causes),
            _months_table(by_month),
            _weather_table(records),
            self._years_table(by_year),
        ]
        charts = [
            *_rate_chart(_("Outages by month"), "month", by_month),
            *_rate_chart(_("Outages by season"), "season", by_season),
            *_rate_chart(_("Outages by year"), "year", by_year),
        ]
        headline = self._headline(records[self.kinds[0]], months, by_season, causes)
        return Result(headline, tables, self._all_notes(records, months, years), charts)

    def _rates_by(self, key: str, records: Mapping[str, SeasonRecord]) -> pd.DataFrame:
        """Rates and durations of every kind by "month", "season" or "year"."""
        parts = []
        for kind, record in records.items():
            parts.append(record.by(key, self.dispersions[kind]).assign(kind=kind))
        return pd.concat(parts)

    def _headline(
        self, record: SeasonRecord, months: pd.DataFrame, seasons: pd.DataFrame, causes: list[dict[str, Any]]
    ) -> str:
        """The seasons, the seasonal causes and the trend of the first kind of outage."""
        kind, cause = self.kinds[0], self.cleaned_data["cause"]
        subject = _("%s outages") % kind_word(kind)
        if cause:
            subject += f" ({cause})"
        caveat = self.caveat(months[months.kind == kind])
        test = record.tests["rate_by_season"]
        # A cause that has all the outages would only repeat the first sentence.
        own_causes = [row for row in causes if row["kind"] == kind and row["outages"] < record.single_outages]
        findings = [
            season_finding(test, seasons[seasons.kind == kind], subject, self.period_name, caveat),
            cause_finding(own_causes),
            trend_finding(record.trend),
        ]
        return " ".join(filter(None, findings))

    def _all_notes(
        self, records: Mapping[str, SeasonRecord], months: pd.DataFrame, years: pd.DataFrame
    ) -> list[str]:
        notes = []
        if self.cleaned_data["cause"]:
            notes.append(_("Only outages with this cause: %s.") % self.cleaned_data["cause"])
        notes += self.scope_notes(years, "year")
        notes.append(_months_of_seasons(self.season_of))
        notes += _notes_on_tests(records)
        notes += self.dispersions.notes(self.kinds)
        yearly_totals = years.totals.sum() - months.totals.sum()
        if yearly_totals:
            note = _(
                "Yearly totals, which are in the table by year alone, as they can't tell months or "
                "seasons: %d."
            )
            notes.append(note % yearly_totals)
        return notes

    def _years_table(self, rows: pd.DataFrame) -> Table:
        query = "kind={kind}&period={months}"
        if self.cleaned_data["cause"]:
            query += f"&cause={self.cleaned_data['cause'].pk}"
        columns = [
            Column("year", _("Year")),
            _KIND,
            Column("outages", _("Outages"), link=self.log_link(query)),
            *_RATES,
            *_DURATIONS,
            Column("months", hidden=True),
        ]
        return Table("years", _("By year"), columns, rows.assign(months=rows.year.map(self.months_of)))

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


def _cause_rows(records: Mapping[str, SeasonRecord]) -> list[dict[str, Any]]:
    names = dict(Cause.objects.values_list("pk", "name"))
    rows = []
    for kind, record in records.items():
        for row in record.by_cause():
            rows.append(row | {"kind": kind, "cause": names[row["cause_id"]]})
    return rows


def _tests_table(records: Mapping[str, SeasonRecord]) -> Table:
    """A row for each question and kind. Its figures are blank where the record is too short to test."""
    rows = []
    for kind, record in records.items():
        for name, question in _QUESTIONS.items():
            figures = {column.name: getattr(record.tests[name], column.name, None) for column in _TESTS}
            rows.append(figures | {"test": name, "question": question, "kind": kind})
    return Table("tests", _("Tests"), _TESTS, rows)


def _months_table(rows: pd.DataFrame) -> Table:
    names = [str(MONTHS[month]) for month in rows.month]
    return Table("months", _("By month"), [Column("month", _("Month")), *_FIGURES], rows.assign(month=names))


def _weather_table(records: Mapping[str, SeasonRecord]) -> Table:
    rows = pd.concat(record.by_weather().assign(kind=kind) for kind, record in records.items())
    columns = [Column("weather", _("Weather")), _KIND, _OUTAGES, Column("share", _("Share")), *_DURATIONS]
    return Table("weather", _("By weather"), columns, rows)


def _rate_chart(title: StrOrPromise, key: str, rows: pd.DataFrame) -> Iterator[Chart]:
    """The rates by month, season or year, unless there is only one to show."""
    if rows[key].nunique() > 1:
        bars = Layer("bar", f"{key}s", key, "rate_per_year", "rate_low", "rate_high", split_by="kind")
        yield Chart(title, [bars])


def _months_of_seasons(season_of: Mapping[int, str]) -> str:
    """A note such as "Wet: January, February; Dry: March, ..."."""
    months_in: dict[str, list[str]] = {}
    for month, season in season_of.items():
        months_in.setdefault(season, []).append(str(MONTHS[month]))
    return "; ".join(f"{season}: {', '.join(months)}" for season, months in months_in.items()) + "."


def _notes_on_tests(records: Mapping[str, SeasonRecord]) -> list[str]:
    notes: list[StrOrPromise] = [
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
    if any(None in record.tests.values() for record in records.values()):
        notes.append(
            _(
                "A test is blank where the record is too short for it. Comparing months takes more than one "
                "year."
            )
        )
    partial_years: set[int] = set()
    for record in records.values():
        partial_years.update(record.years.year[~record.years.whole])
    if partial_years:
        note = _("Years that are not whole, and so not in the trend: %s.")
        notes.append(note % short_list(sorted(partial_years)))
    return list(map(str, notes))
