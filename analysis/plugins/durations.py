from collections.abc import Iterator
from itertools import product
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
        has_momentary = sample.momentary.any()
        columns = [
            Column("period", _("Period")),
            Column("kind", _("Kind")),
            Column("n", _("Observations"), link=self.log_link("kind={kind}&period={months}")),
            *_FIGURES,
            Column("months", hidden=True),
            Column("from_totals", _("From totals"), hidden=self.by_line or not figures.totals.any()),
        ]
        title = _("Durations, with the momentary outages") if has_momentary else _("Durations")
        overall = by_period = self._rows(sample, figures, self.periods(per), self.kinds)
        tables = [Table("durations", title, columns, by_period)]
        if per != "total":
            overall = self._overall_rows(sample, figures, self.kinds)
            tables.append(Table("overall", _("Over the whole period"), columns, overall))

        # By kind, the whole period's row without momentary outages. Only forced ones can be momentary.
        sustained = {row["kind"]: row for row in overall}
        if has_momentary:
            sustained_rows = self._sustained_rows(sample, figures)
            sustained[Kind.FORCED.value] = sustained_rows[-1]
            tables.append(self._sustained(sustained_rows))
        tables.append(self._histogram(sample))

        findings: list[str] = []
        for row in overall:
            if row["n"]:
                findings += self._findings(row, sustained[row["kind"]], figures[figures.kind == row["kind"]])
        headline = " ".join(findings) or _("The log gives no duration for %s.") % self.period_name
        bars = Layer("bar", "histogram", "lasting", "count", split_by="kind")
        charts = [Chart(_("Durations, on a logarithmic scale"), [bars])] if len(sample) else []
        return Result(headline, tables, self.scope_notes(figures, per) + self._notes(figures), charts)

    def _overall_rows(
        self, sample: pd.DataFrame, figures: pd.DataFrame, kinds: list[str]
    ) -> list[dict[str, Any]]:
        """A row for each kind, over the whole period."""
        whole = self.label(self.scope.first, "total")
        return self._rows(sample.assign(period=whole), figures.assign(period=whole), [whole], kinds)

    def _sustained_rows(self, sample: pd.DataFrame, figures: pd.DataFrame) -> list[dict[str, Any]]:
        """The sustained forced outages of each period, if there are several, and last of the whole period."""
        forced, periods = [Kind.FORCED.value], self.periods(self.cleaned_data["per"])
        sustained = sample[~sample.momentary & sample.kind.isin(forced)]
        # Totals can't set momentary outages apart, so they are left out.
        no_totals = figures[:0]
        rows = []
        if len(periods) > 1:
            rows = self._rows(sustained, no_totals, periods, forced)
        return rows + self._overall_rows(sustained, no_totals, forced)

    def _sample(self, figures: pd.DataFrame) -> pd.DataFrame:
        """The observations, in `hours`: each outage that has ended, or each line's time out in a period."""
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
        """The statistics for each period and kind. Totals in `figures` enter the number and the mean."""
        places = sample.groupby(["period", "kind"], observed=True).indices
        sums = figures.groupby(["period", "kind"])[["ended", "duration_hours"]].sum().to_dict("index")
        hours, blank = sample.hours.to_numpy(), dict.fromkeys(column.name for column in _FIGURES)
        rows = []
        for period, kind in product(periods, kinds):
            own = places.get((period, kind), [])
            row: dict[str, Any] = {"period": period, "kind": kind, "months": self.months_of(period)}
            row |= blank | {"from_totals": 0}
            if self.by_line:
                row |= describe(hours[own], None)
                # No line can be out for longer than the period.
                if row["mean_high"]:
                    row["mean_high"] = min(row["mean_high"], figures.exposure_hours.max())
            else:
                row |= describe(hours[own], sample.start_s.to_numpy()[own])
                with_totals = sums.get((period, kind))
                if with_totals and with_totals["ended"] != row["n"]:
                    count = int(with_totals["ended"])
                    row.update(from_totals=count - row["n"], n=count, mean_low=None, mean_high=None)
                    row["mean_hours"] = with_totals["duration_hours"] / count
            rows.append(row)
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
        unknown = figures.name[figures.outage_hours.isna()].unique().tolist()
        if unknown:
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
            partial = exposed.name[exposed.exposure_hours < 0.999 * longest].unique().tolist()
            if partial:
                notes.append(
                    _("Observed for only part of a period, and not scaled up: %s.") % short_list(partial)
                )
            return notes
        counted = self.events.loc[self.events.counted, ["end_s"]]
        still_open = int(counted.end_s.isna().sum())
        if still_open:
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
    """The label of a class of the histogram, from its limits in hours."""
    if not low:
        return _("under %s") % duration_text(high)
    if low < 1:
        return _("%s min") % f"{60 * low:.0f}–{60 * high:.0f}"
    return _("%s h") % f"{low:,.0f}–{high:,.0f}"
