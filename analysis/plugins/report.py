"""The figures of the periodic report. They come from the other analyses, so the two never disagree."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.log_analysis import LogAnalysis
from analysis.plugin import Progress
from analysis.plugins.data_quality import DataQuality
from analysis.plugins.indices import Indices
from analysis.plugins.weak_lines import WeakLines
from analysis.rendering.findings import clock_times, kind_word, three_digits
from analysis.results import Chart, Column, Layer, Result, Table
from core.jobs.attempts import no_progress
from core.periods import add_months, month_range, months_between, period_label, this_month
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
]


class Report(LogAnalysis):
    title = _("Period beside the one before")
    description = _("The figures of the monthly and yearly report, for any period or group.")

    @cached_property
    def months(self) -> int:
        return months_between(self.scope.first, max(min(self.scope.last, this_month()), self.scope.first)) + 1

    def data_state(self) -> str:
        own = self._form(DataQuality, self.scope.first, self.scope.last).data_state()
        return f"{own} {data_state(add_months(self.scope.first, -max(self.months, 24)), self.scope.last)}"

    def run(self, progress: Progress) -> Result:
        tables: list[Table] = []
        notes: list[StrOrPromise] = []
        titles = {
            "system": _("The whole system"),
            "group": _("Indices by group"),
            "line": _("Indices by line"),
            "cause": _("Causes"),
        }
        for step, (by, title) in enumerate(titles.items()):
            progress(step / 7, str(title))
            now, before = self._both(Indices, by=by, per="total")
            notes += now.notes if by == "system" else []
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
        progress(4 / 7, str(_("Weak lines")))
        window = max(self.months, _LEAST_MONTHS_TO_RANK)
        last = add_months(self.scope.first, self.months - 1)
        ranked_over = period_label(add_months(last, 1 - window), last)
        now, before = self._both(WeakLines, window, kind=self.kinds[0])
        weakest = _beside(
            "weakest",
            _("The weakest lines, over %s") % ranked_over,
            now,
            before,
            ["line_id"],
            ["rank", "pooled_rate"],
        )
        progress(6 / 7, str(_("Data quality")))
        tables += [
            self._longest(),
            replace(weakest, rows=_frame(weakest).dropna(subset="rank").head(_WEAKEST)),
            _beside(
                "completeness",
                _("How complete the log was"),
                *self._both(DataQuality),
                ["check"],
                ["count", "checked"],
            ),
            self._twelve_months(last),
        ]
        periods = {
            "period": period_label(self.scope.first, self.scope.last),
            "before": period_label(
                add_months(self.scope.first, -self.months), add_months(self.scope.first, -1)
            ),
        }
        notes.append(_("“Before” is %(before)s.") % periods)
        bars = [
            Layer(
                "bar",
                "by_cause",
                "subject",
                column,
                where={"kind": self.kinds[0]},
                limit=12,
                name=periods[name],
            )
            for column, name in (("outages", "period"), ("outages_before", "before"))
        ]
        chart = Chart(_("The leading causes of %s outages") % kind_word(self.kinds[0]), bars, horizontal=True)
        charts = [chart] if len(_frame(tables[3])) else []
        return Result(
            _headline(_frame(tables[0]).iloc[0], periods),
            tables,
            notes,
            charts,
            inputs=periods | {"weakest": now.headline},
        )

    def _form(self, plugin: type[LogAnalysis], start: date, end: date, **own: Any) -> LogAnalysis:
        """Another analysis, with the filters of this one."""
        form = plugin.bind({})
        form.full_clean()
        form.cleaned_data |= self.cleaned_data | {"start": start, "end": end, **own}
        return form

    def _both(self, plugin: type[LogAnalysis], window: int = 0, **own: Any) -> tuple[Result, Result]:
        """Its results for the months that end with the period, and for those that end before it."""
        now, before = (
            self._form(plugin, add_months(last, 1 - (window or self.months)), last, **own).run(no_progress)
            for last in (add_months(self.scope.first, self.months - 1), add_months(self.scope.first, -1))
        )
        return now, before

    def _twelve_months(self, last: date) -> Table:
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
        outages = self.outages("cause_id")
        standby = list(Cause.objects.filter(is_standby=True).values_list("pk", flat=True))
        outages = outages[(outages.counted | (outages.outage_hours > 0)) & ~outages.cause_id.isin(standby)]
        so_far_hours = (self.scope.as_of.timestamp() - outages.start_s) / 3600
        outages = outages.assign(
            duration_hours=outages.duration_hours.fillna(so_far_hours), open=outages.end_s.isna()
        )
        rows = (
            outages.sort_values(["kind", "duration_hours"], ascending=[True, False])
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
        return Table("longest", _("The longest outages, standby apart"), columns, rows)


def _frame(table: Table) -> pd.DataFrame:
    rows: Any = table.rows
    return pd.DataFrame(rows).reindex(columns=[column.name for column in table.columns])


def _beside(
    name: str, title: StrOrPromise, now: Result, before: Result, keys: list[str], compared: Sequence[str]
) -> Table:
    """The main table of a result, with each compared column followed by that of the earlier result."""
    frames = [_frame(result.tables[0]) for result in (now, before)]
    if "exposure_hours" in compared:
        # No record is not the same as no outage.
        for frame in frames:
            frame[["outages", "outage_hours"]] = frame[["outages", "outage_hours"]].where(
                frame.exposure_hours > 0
            )
    earlier = frames[1][[*keys, *compared]].rename(columns={each: f"{each}_before" for each in compared})
    rows = frames[0].merge(earlier, "outer" if "subject" in keys else "left", keys)
    columns = []
    for column in now.tables[0].columns:
        columns.append(column)
        if column.name in compared:
            columns.append(
                Column(f"{column.name}_before", format_lazy(_("{}, before"), column.label), column.unit)
            )
    return Table(name, title, columns, rows)


def _headline(system: pd.Series, periods: dict[str, str]) -> str:
    words = periods | {"kind": kind_word(system.kind).capitalize()}
    if pd.isna(system.outages):
        return _("The log does not cover %(period)s.") % words
    words |= {"outages": f"{system.outages:,.0f}", "rate": three_digits(system.rate_per_year)}
    headline = _("%(kind)s outages in %(period)s: %(outages)s (%(rate)s a line-year)") % words
    if pd.isna(system.outages_before):
        return _("%(now)s. The log does not cover %(before)s.") % (words | {"now": headline})
    words |= {
        "now": headline,
        "outages": f"{system.outages_before:,.0f}",
        "rate": three_digits(system.rate_per_year_before),
    }
    return _("%(now)s, against %(outages)s (%(rate)s) in %(before)s.") % words
