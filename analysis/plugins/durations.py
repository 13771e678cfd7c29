from typing import Any

import pandas as pd
from django import forms
from django.utils.translation import gettext_lazy as _

from analysis.bases.single_outage_analysis import SingleOutageAnalysis
from analysis.methods.statistics.durations import describe, histogram
from analysis.plugin import Progress
from analysis.rendering.findings import duration_text, kind_word
from analysis.rendering.number_formats import short_list
from analysis.results import Chart, Column, Layer, Result, Table

_FIGURES = [
    Column("mean_hours", _("Mean"), _("h")),
    Column("variance_hours2", _("Variance"), _("h²")),
    Column("median_hours", _("Median"), _("h")),
    Column("mean_low", _("Mean, 95% from"), _("h")),
    Column("mean_high", _("Mean, 95% to"), _("h")),
    Column("median_low", _("Median, 95% from"), _("h")),
    Column("median_high", _("Median, 95% to"), _("h")),
    Column("shortest_hours", _("Shortest"), _("h")),
    Column("p10_hours", _("10th percentile"), _("h")),
    Column("p25_hours", _("25th percentile"), _("h")),
    Column("p75_hours", _("75th percentile"), _("h")),
    Column("p90_hours", _("90th percentile"), _("h")),
    Column("p99_hours", _("99th percentile"), _("h")),
    Column("longest_hours", _("Longest"), _("h")),
]


class Durations(SingleOutageAnalysis):
    title = _("Durations")
    description = _("How long outages last: mean, variance, median and percentiles.")

    per = forms.ChoiceField(
        label=_("Per"),
        choices=[("month", _("Month")), ("year", _("Year")), ("total", _("Whole period"))],
        initial="total",
    )
    of = forms.ChoiceField(
        label=_("One observation is"),
        choices=[("outages", _("An outage")), ("line_totals", _("A line's total hours out"))],
        initial="outages",
    )

    @property
    def by_line(self) -> bool:
        return bool(self.cleaned_data["of"] == "line_totals")

    def run(self, progress: Progress) -> Result:
        per = self.cleaned_data["per"]
        figures = self.figures(per)
        progress(0.7, _("Describing"))
        sample = self._sample(figures)
        whole = self.label(self.scope.first, "total")
        overall = self._rows(sample.assign(period=whole), figures.assign(period=whole), [whole])
        columns = [
            Column("period", _("Period")),
            Column("kind", _("Kind")),
            Column("n", _("Observations"), link=self.log_link("kind={kind}&period={period}")),
            *_FIGURES,
            Column("from_totals", _("From totals"), hidden=self.by_line or not figures.totals.any()),
        ]
        tables = [Table("durations", _("Durations"), columns, self._rows(sample, figures, self.periods(per)))]
        if per != "total":
            tables.append(Table("overall", _("Over the whole period"), columns, overall))
        tables.append(self._histogram(sample))
        bars = Layer("bar", "histogram", "lasting", "count", split_by="kind")
        charts = [Chart(_("Durations, on a logarithmic scale"), [bars])] if len(sample) else []
        findings = [self._finding(row) for row in overall if row["n"]]
        headline = " ".join(findings) or _("The log gives no duration for %s.") % whole
        return Result(headline, tables, self.scope_notes(figures, per) + self._notes(figures), charts)

    def _sample(self, figures: pd.DataFrame) -> pd.DataFrame:
        if self.by_line:
            known = figures[(figures.exposure_hours > 0) & figures.outage_hours.notna()]
            return known[["period", "kind"]].assign(hours=known.outage_hours)
        ended = self.events[self.events.counted & self.events.end_s.notna()]
        labels = {month: self.label(month, self.cleaned_data["per"]) for month in ended.month.unique()}
        return ended[["kind"]].assign(period=ended.month.map(labels), hours=ended.duration_hours)

    def _rows(self, sample: pd.DataFrame, figures: pd.DataFrame, periods: list[str]) -> list[dict[str, Any]]:
        hours = dict(iter(sample.groupby(["period", "kind"]).hours))
        sums = figures.groupby(["period", "kind"])[["ended", "duration_hours"]].sum().to_dict("index")
        rows = []
        for key in ((period, kind) for period in periods for kind in self.kinds):
            row: dict[str, Any] = {column.name: None for column in _FIGURES} | describe(hours.get(key, []))
            from_totals = 0 if self.by_line or key not in sums else int(sums[key]["ended"]) - row["n"]
            if from_totals:
                n = row["n"] + from_totals
                row.update(n=n, mean_hours=sums[key]["duration_hours"] / n, mean_low=None, mean_high=None)
            rows.append(row | {"period": key[0], "kind": key[1], "from_totals": from_totals})
        return rows

    def _histogram(self, sample: pd.DataFrame) -> Table:
        counts = {
            (kind, low): count
            for kind in self.kinds
            for low, _high, count in histogram(sample.hours[sample.kind == kind])
        }
        rows = [
            {
                "lasting": _class_name(low, high),
                "kind": kind,
                "from_hours": low,
                "below_hours": high,
                "count": counts.get((kind, low), 0),
            }
            for low, high, _count in histogram(sample.hours)
            for kind in self.kinds
        ]
        columns = [
            Column("lasting", _("Duration")),
            Column("kind", _("Kind")),
            Column("from_hours", _("From"), _("h")),
            Column("below_hours", _("Below"), _("h")),
            Column("count", _("Lines") if self.by_line else _("Outages")),
        ]
        return Table("histogram", _("Histogram"), columns, rows)

    def _finding(self, row: dict[str, Any]) -> str:
        words = {
            "kind": kind_word(row["kind"]),
            "n": f"{row['n']:,}",
            "mean": duration_text(row["mean_hours"]),
        }
        if row["median_hours"] is None:
            return _("By the totals, a %(kind)s outage lasted %(mean)s on average (n = %(n)s).") % words
        words |= {"median": duration_text(row["median_hours"]), "p90": duration_text(row["p90_hours"])}
        if self.by_line:
            text = {
                "month": _(
                    "A line's %(kind)s outages added up to %(mean)s a month on average, with a median of "
                    "%(median)s (n = %(n)s)."
                ),
                "year": _(
                    "A line's %(kind)s outages added up to %(mean)s a year on average, with a median of "
                    "%(median)s (n = %(n)s)."
                ),
                "total": _(
                    "A line's %(kind)s outages added up to %(mean)s on average, with a median of %(median)s "
                    "(n = %(n)s)."
                ),
            }[self.cleaned_data["per"]]
        else:
            words["median"] = duration_text(max(row["median_hours"], 1 / 60))
            words["p90"] = duration_text(max(row["p90_hours"], 1 / 60))
            text = _(
                "A %(kind)s outage lasted %(mean)s on average (n = %(n)s): half were over within %(median)s, "
                "and nine in ten within %(p90)s."
            )
        return text % words

    def _notes(self, figures: pd.DataFrame) -> list[str]:
        notes = []
        if unknown := figures.name[figures.outage_hours.isna()].unique().tolist():
            notes.append(
                _("Totals without hours give no duration. These lines have some: %s.") % short_list(unknown)
            )
        if self.by_line:
            notes.append(
                str(
                    _(
                        "Each observation is all the hours that one line was out in a period, 0 if it never "
                        "was. That is not the length of an outage."
                    )
                )
            )
            exposed = figures[figures.exposure_hours > 0]
            longest = exposed.groupby(["period", "kind"]).exposure_hours.transform("max")
            if partial := exposed.name[exposed.exposure_hours < 0.999 * longest].unique().tolist():
                notes.append(
                    _("Observed for only part of a period, and not scaled up: %s.") % short_list(partial)
                )
            return notes
        counted = self.events[self.events.counted]
        if still_open := int(counted.end_s.isna().sum()):
            notes.append(_("Outages left out because they have not ended: %d.") % still_open)
        if figures.ended.sum() > counted.end_s.count():
            notes.append(
                str(
                    _(
                        "Totals enter the number and the mean. Variance, percentiles and histogram are of "
                        "the single outages alone."
                    )
                )
            )
        if counted.end_s.count():
            notes.append(
                str(
                    _(
                        "A few long outages dominate the mean, so its interval is only approximate. That of "
                        "the median holds for any distribution."
                    )
                )
            )
        return notes


def _class_name(low: float, high: float) -> str:
    if not low:
        return _("under %s") % duration_text(high)
    return (
        _("%s min") % f"{60 * low:.0f}–{60 * high:.0f}" if low < 1 else _("%s h") % f"{low:,.0f}–{high:,.0f}"
    )
