from collections.abc import Iterator
from typing import Any

import pandas as pd
from django import forms
from django.utils.translation import gettext_lazy as _

from analysis.bases.single_outage_analysis import SingleOutageAnalysis
from analysis.headlines.durations import line_totals_finding, outage_findings
from analysis.methods.statistics.durations import describe, histogram
from analysis.plugin import Progress
from analysis.rendering.findings import duration_text
from analysis.rendering.number_formats import short_list
from analysis.results import Chart, Column, Layer, Result, Table
from outages.models import Kind
from outages.statistics.exposure import KINDS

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
        rows = self._rows(sample, figures, self.periods(per), self.kinds)
        overall = (
            rows
            if per == "total"
            else self._rows(sample.assign(period=whole), figures.assign(period=whole), [whole], self.kinds)
        )
        columns = [
            Column("period", _("Period")),
            Column("kind", _("Kind")),
            Column("n", _("Observations"), link=self.log_link("kind={kind}&period={months}")),
            *_FIGURES,
            Column("months", hidden=True),
            Column("from_totals", _("From totals"), hidden=self.by_line or not figures.totals.any()),
        ]
        title = _("Durations, with the momentary outages") if sample.momentary.any() else _("Durations")
        tables = [Table("durations", title, columns, rows)]
        if per != "total":
            tables.append(Table("overall", _("Over the whole period"), columns, overall))
        lasting = overall
        if sample.momentary.any():
            forced = [Kind.FORCED.value]
            sustained = sample[~sample.momentary & sample.kind.isin(forced)]
            lasting = self._rows(sustained.assign(period=whole), figures[:0], [whole], forced) + overall[1:]
            parts = self._rows(sustained, figures[:0], self.periods(per), forced) if per != "total" else []
            tables.append(self._sustained(parts * (len(parts) > 1) + lasting[:1]))
        tables.append(self._histogram(sample))
        bars = Layer("bar", "histogram", "lasting", "count", split_by="kind")
        charts = [Chart(_("Durations, on a logarithmic scale"), [bars])] if len(sample) else []
        findings = [
            finding
            for row, sustained_row in zip(overall, lasting, strict=True)
            if row["n"]
            for finding in self._findings(row, sustained_row, figures[figures.kind == row["kind"]])
        ]
        headline = " ".join(findings) or _("The log gives no duration for %s.") % self.period_name
        return Result(headline, tables, self.scope_notes(figures, per) + self._notes(figures), charts)

    def _sample(self, figures: pd.DataFrame) -> pd.DataFrame:
        if self.by_line:
            known = figures[(figures.exposure_hours > 0) & figures.outage_hours.notna()]
            return known[["period", "kind"]].assign(hours=known.outage_hours, momentary=False)
        events, per = self.events, self.cleaned_data["per"]
        ended = events.loc[
            events.counted & events.end_s.notna(),
            ["side", "column", "start_s", "momentary", "duration_hours"],
        ]
        # As categories, a million labels are compared at once.
        periods = pd.Categorical([self.label(month, per) for month in self.scope.exposure.months])
        return ended.assign(
            period=periods[ended["column"].to_numpy()],
            kind=pd.Categorical(KINDS)[ended["side"].to_numpy()],
            hours=ended.duration_hours,
        )

    def _rows(
        self, sample: pd.DataFrame, figures: pd.DataFrame, periods: list[str], kinds: list[str]
    ) -> list[dict[str, Any]]:
        places, hours = sample.groupby(["period", "kind"], observed=True).indices, sample.hours.to_numpy()
        sums = figures.groupby(["period", "kind"])[["ended", "duration_hours"]].sum().to_dict("index")
        rows = []
        for key in ((period, kind) for period in periods for kind in kinds):
            at = places.get(key, [])
            row: dict[str, Any] = dict.fromkeys(column.name for column in _FIGURES)
            row |= describe(hours[at], None if self.by_line else sample.start_s.to_numpy()[at])
            if self.by_line and row["mean_high"]:
                row["mean_high"] = min(row["mean_high"], figures.exposure_hours.max())
            from_totals = 0 if self.by_line or key not in sums else int(sums[key]["ended"]) - row["n"]
            if from_totals:
                n = row["n"] + from_totals
                row.update(n=n, mean_hours=sums[key]["duration_hours"] / n, mean_low=None, mean_high=None)
            rows.append(
                row
                | {
                    "period": key[0],
                    "kind": key[1],
                    "from_totals": from_totals,
                    "months": self.months_of(key[0]),
                }
            )
        return rows

    def _sustained(self, rows: list[dict[str, Any]]) -> Table:
        columns = [
            Column("period", _("Period")),
            Column("kind", _("Kind")),
            Column("n", _("Outages"), link=self.log_link("kind={kind}&period={months}&sustained=on")),
            *_FIGURES,
            Column("months", hidden=True),
        ]
        return Table("sustained", _("Sustained forced outages: a minute or longer"), columns, rows)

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

    def _findings(
        self, row: dict[str, Any], sustained: dict[str, Any], figures: pd.DataFrame
    ) -> Iterator[str]:
        """`row` is of all the outages of one kind, and `sustained` of those that were not momentary."""
        if self.by_line:
            yield line_totals_finding(row, self.cleaned_data["per"], self.period_name, self.caveat(figures))
            return
        shown, events = row if row["from_totals"] else sustained, self.events
        still_open = int((events.kind[events.counted & events.end_s.isna()] == row["kind"]).sum())
        caveat = self.caveat(figures, shown["n"])
        yield from outage_findings(shown, row["n"] - shown["n"], still_open, self.period_name, caveat)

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
        counted = self.events.loc[self.events.counted, ["end_s"]]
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
                        "A few long outages dominate the mean, so its interval also allows for one longer "
                        "than any seen. Both intervals allow for the outages of one storm being alike."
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
