"""The figures of the periodic report. They come from the other analyses, so the two never disagree."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.bases.period_comparison import PeriodComparison, before_column
from analysis.inputs.equipment_figures import availability_table
from analysis.inputs.lost_energy import apart_tables, outages_apart
from analysis.log_analysis import LogAnalysis
from analysis.plugin import Progress
from analysis.plugins.data_quality import DataQuality
from analysis.plugins.indices import Indices
from analysis.plugins.weak_lines import WeakLines
from analysis.rendering.findings import clock_times, kind_word, period_text
from analysis.reports import opening
from analysis.reports.interruptions import report_part
from analysis.reports.opening import SECTIONS, Period
from analysis.reports.staleness import first_quoted_month
from analysis.results import Chart, Column, Layer, Result, Table
from analysis.targets.setting import targets_state
from analysis.targets.standing import standings, standings_table
from core.jobs.attempts import no_progress
from core.periods import add_months, month_range, period_label
from networks.models import Line
from outages.models import Cause
from outages.statistics.invalidation import data_state

_LONGEST = 10
_WEAKEST = 10
# One month says too little about a line.
_LEAST_MONTHS_TO_RANK = 12
_COMPARED = [
    "outages",
    "outage_hours",
    "rate_per_year",
    "rate_per_km_year",
    "mean_duration_hours",
    "unavailability",
    "exposure_hours",
    "dispersion",
]
_INDICES: dict[str, StrOrPromise] = {
    "system": _("The whole system"),
    "group": _("Indices by group"),
    "line": _("Indices by line"),
    "cause": _("Causes"),
}


class Report(PeriodComparison):
    title = _("Period beside the one before")
    description = _("The figures of the monthly and yearly report, for any period or group.")
    counts_failures_only = True

    @cached_property
    def last(self) -> date:
        return add_months(self.scope.first, self.months - 1)

    @cached_property
    def now(self) -> Period:
        return Period(self)

    @cached_property
    def earlier(self) -> Period:
        return Period(self.alike(LogAnalysis, *self.before))

    def data_state(self) -> str:
        """A state that ends with the id of the last change to the log, for `reports.staleness`."""
        completeness = self.alike(DataQuality, self.before[0], self.scope.last).data_state()
        first_quoted = first_quoted_month(self.scope.first, self.months)
        targets = targets_state(self.last.year)
        if targets:
            completeness += f" targets {targets}"
        return f"{completeness} {data_state(first_quoted, self.scope.last)}"

    def run(self, progress: Progress) -> Result:
        indices, notes = self._indices(progress)
        progress(4 / 7, str(_("Weak lines")))
        window = max(self.months, _LEAST_MONTHS_TO_RANK)
        ranked_from = add_months(self.last, 1 - window)
        ranked, ranked_before = self._both(WeakLines, window, kind=self.kinds[0])
        title = _("The weakest lines, over %s") % period_text(period_label(ranked_from, self.last))
        weakest = _beside("weakest", title, ranked, ranked_before, ["line_id"], ["rank", "pooled_rate"])
        serving = _frame(weakest).dropna(subset="rank")
        weakest = replace(weakest, rows=serving[(serving["rank"] <= _WEAKEST) | serving.stands_out.eq(True)])
        progress(6 / 7, str(_("Data quality")))
        title = str(_("How complete the log was"))
        completeness = _beside(
            "completeness", title, *self._both(DataQuality), ["check"], ["count", "checked"]
        )
        year = self.now if window == self.months else Period(self.alike(LogAnalysis, ranked_from, self.last))
        findings = self._findings(year, _frame(indices[3]), _frame(weakest), _frame(completeness))
        periods = {
            "period": period_label(self.scope.first, self.scope.last),
            "before": period_label(*self.before),
        }
        supply, supply_words = self._supply()
        return Result(
            opening.headline(self.now, self.earlier),
            [
                *indices,
                self._longest(),
                weakest,
                completeness,
                self._twelve_months(self.last),
                findings,
                *apart_tables(self, outages_apart(self)),
                *self._equipment(),
                *supply,
            ],
            [*notes, _("“Before” is %s.") % self.before_name],
            [self._chart()] if len(_frame(indices[3])) else [],
            # The printed page shows no intervals, and does without the notes on them.
            inputs={
                **periods,
                **supply_words,
                "weakest": ranked.headline,
                "page_notes": self.scope_notes(self.figures("total")),
            },
        )

    def _supply(self) -> tuple[list[Table], dict[str, Any]]:
        """The tables on interruptions and on targets, where the site has those, and the words for them."""
        tables: list[Table] = []
        words: dict[str, Any] = {}
        if self.is_for_some_lines:
            return tables, words
        targets = targets_state(self.last.year)
        if targets:
            words["targets_state"] = targets
        year = standings(self.last)
        if year:
            tables.append(standings_table(year, self.last))
        interruptions = report_part(
            self.scope.first, self.last, self.before, self.cleaned_data["without_cause"]
        )
        if interruptions:
            tables += interruptions.tables
            words["interruptions"] = {"finding": interruptions.headline, "notes": interruptions.notes}
        return tables, words

    def _equipment(self) -> list[Table]:
        """The table of generators and other equipment, if the site has any."""
        types = self.cleaned_data["asset_type"] or Line.AssetType.values
        equipment = self.assets_of([each for each in types if each not in Line.BRANCH_TYPES])
        if equipment.empty:
            return []
        return [
            availability_table(self, equipment, "equipment", str(_("Equipment, the least available first")))
        ]

    def _indices(self, progress: Progress) -> tuple[list[Table], Sequence[StrOrPromise]]:
        """The tables of indices for the system, groups, lines and causes, and the notes on the first."""
        tables: list[Table] = []
        notes: list[StrOrPromise] = []
        for step, (by, title) in enumerate(_INDICES.items()):
            progress(step / 7, str(title))
            if by == "system":
                title = self.system_name
            now, before = self._both(Indices, by=by, per="total")
            if by == "system":
                notes += now.notes
            table = _beside(f"by_{by}", title, now, before, ["subject", "kind"], _COMPARED)
            rows = _frame(table).sort_values(
                ["kind", "outages", "outage_hours"], ascending=[True, False, False]
            )
            if by == "cause":
                # A cause that is listed for one period had no outage in the other, if the log covers that.
                for count in ("outages", "outage_hours", "outages_before", "outage_hours_before"):
                    covered = _frame(tables[0]).set_index("kind")[count].notna()
                    rows.loc[rows[count].isna() & rows.kind.map(covered).astype(bool), count] = 0
                rows = rows[rows.filter(regex="^outage").sum(axis=1) > 0]
            tables.append(replace(table, rows=rows))
        return [self._with_durations(tables[0]), *tables[1:]], notes

    def _with_durations(self, system: Table) -> Table:
        """Add the mean and median of both periods' sustained outages to the system's table."""
        rows, columns = _frame(system), list(system.columns)
        for statistic, label in (("mean", _("Sustained, mean")), ("median", _("Sustained, median"))):
            column = Column(f"{statistic}_sustained_hours", label, _("h"))
            for each, period in ((column, self.now), (before_column(column), self.earlier)):
                rows[each.name] = rows.kind.map({period.kind: period.sustained.duration_hours.agg(statistic)})
                columns.append(each)
        return replace(system, columns=columns, rows=rows)

    def _findings(
        self, year: Period, causes: pd.DataFrame, weakest: pd.DataFrame, completeness: pd.DataFrame
    ) -> Table:
        # Another time of year is a poor yardstick, so a shorter period is also set beside last year's.
        months_before = add_months(self.scope.first, -12), add_months(self.last, -12)
        year_before = Period(self.alike(LogAnalysis, *months_before)) if self.months < 12 else None
        sections = {
            "changed": opening.changes(self.now, self.earlier, year_before, causes),
            "unusual": opening.unusual(self.now),
            "look_at": opening.to_look_at(year, weakest, completeness),
        }
        rows: list[dict[str, Any]] = []
        if self.now.count.exposure:
            for section, findings in sections.items():
                for text, link in findings:
                    row: dict[str, Any] = {"section": section, "heading": SECTIONS[section], "finding": text}
                    rows.append(row | {"link": link or None})
        columns = [
            Column("heading", _("Section")),
            Column("finding", _("Finding"), link="{link}"),
            Column("section", hidden=True),
            Column("link", hidden=True),
        ]
        return Table("findings", _("In plain words"), columns, rows)

    def _chart(self) -> Chart:
        bars = [
            Layer("bar", "by_cause", "subject", column, where={"kind": self.kinds[0]}, limit=12, name=name)
            for column, name in (("outages", self.period_name), ("outages_before", self.before_name))
        ]
        return Chart(_("The leading causes of %s outages") % kind_word(self.kinds[0]), bars, horizontal=True)

    def _both(self, plugin: type[LogAnalysis], window: int = 0, **own: Any) -> tuple[Result, Result]:
        """Run another analysis for the `window` months that end with the period, and that end before it."""
        results = []
        for last in (self.last, self.before[1]):
            first = add_months(last, 1 - (window or self.months))
            results.append(self.alike(plugin, first, last, **own).run(no_progress))
        return results[0], results[1]

    def _twelve_months(self, last: date) -> Table:
        """The outages of each of the twelve months up to `last`, beside those of a year earlier."""
        counts = replace(self.scope, first=add_months(last, -23), last=last).monthly_counts()
        rows = [
            {
                "month": f"{month:%Y-%m}",
                "kind": kind,
                "outages": counts.get((kind, month)),
                "outages_before": counts.get((kind, add_months(month, -12))),
            }
            for kind in self.kinds
            for month in month_range(add_months(last, -11), last)
        ]
        columns = [
            Column("month", _("Month")),
            Column("kind", _("Kind")),
            Column("outages", _("Outages"), link=self.log_link("kind={kind}&period={month}")),
            Column("outages_before", _("A year earlier")),
        ]
        return Table("by_month", _("Outages by month"), columns, rows)

    def _longest(self) -> Table:
        """The outages of each kind with the most hours in the period, standby apart."""
        outages = self.now.outages
        standby = list(Cause.objects.filter(is_standby=True).values_list("pk", flat=True))
        outages = outages[(outages.counted | (outages.outage_hours > 0)) & ~outages.cause_id.isin(standby)]
        so_far_hours = (self.scope.as_of.timestamp() - outages.start_s) / 3600
        outages = outages.assign(
            duration_hours=outages.duration_hours.fillna(so_far_hours), open=outages.end_s.isna()
        )
        rows = (
            outages.sort_values(["kind", "outage_hours", "duration_hours"], ascending=[True, False, False])
            .groupby("kind")
            .head(_LONGEST)
        )
        rows = rows.assign(
            line=rows.line_id.map(self.lines.name),
            start=clock_times(rows.start_s),
            cause=rows.cause_id.map(dict(Cause.objects.values_list("pk", "name"))),
        )
        columns = [
            Column("start", _("Start"), link="/outages/{id}/"),
            Column("line", _("Line"), link="/lines/{line_id}/"),
            Column("kind", _("Kind")),
            Column("cause", _("Cause")),
            Column("duration_hours", _("Duration"), _("h")),
            Column("open", _("Still out")),
            Column("outage_hours", _("In this period"), _("h")),
            Column("id", hidden=True),
            Column("line_id", hidden=True),
        ]
        return Table("longest", _("The longest outages within the period, standby apart"), columns, rows)


def _frame(table: Table) -> pd.DataFrame:
    """A table's rows as a DataFrame that has all its columns, even if it is empty."""
    rows: Any = table.rows
    return pd.DataFrame(rows).reindex(columns=[column.name for column in table.columns])


def _beside(
    name: str, title: StrOrPromise, now: Result, before: Result, keys: list[str], compared: Sequence[str]
) -> Table:
    """The main table of a result, with each compared column followed by that of the earlier result."""
    later, earlier = _frame(now.tables[0]), _frame(before.tables[0])
    if "exposure_hours" in compared:
        # No record is not the same as no outage.
        counts = ["outages", "outage_hours"]
        for frame in (later, earlier):
            frame[counts] = frame[counts].where(frame.exposure_hours > 0)
    earlier = earlier[[*keys, *compared]].rename(columns={each: f"{each}_before" for each in compared})
    # A subject, such as a cause, keeps its row even if only the earlier period has it.
    rows = later.merge(earlier, "outer" if "subject" in keys else "left", keys)
    columns = []
    for column in now.tables[0].columns:
        columns.append(column)
        if column.name in compared:
            columns.append(before_column(column))
    return Table(name, title, columns, rows)
