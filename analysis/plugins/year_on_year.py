"""This year against last, like with like: a line's month counts only if the log covers it in both years."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.log_analysis import LogAnalysis
from analysis.methods.statistics.changes import Count, direction, ratio_interval
from analysis.plugin import Progress
from analysis.rendering.findings import kind_word, period_text
from analysis.results import Chart, Column, Layer, Result, Table
from core.periods import FIRST_MONTH, add_months, months_between, period_label, this_month
from outages.statistics.exposure import CoverageRecords
from outages.statistics.figures import LogScope
from outages.statistics.invalidation import data_state

# Two exposures this close are of the same stretch of time. A leap day makes 3.6% of February.
_SAME_EXPOSURE = 0.04
# A link names the lines that it leaves out, and an address can't be of any length.
_MOST_LINES_IN_A_LINK = 100
_VERDICTS = {
    1: _("Up by more than chance explains"),
    -1: _("Down by more than chance explains"),
    0: _("Within chance: no proof of a change"),
}
_LINKS = [Column("link", hidden=True), Column("link_before", hidden=True)]


class YearOnYear(LogAnalysis):
    title = _("This year against last")
    description = _("Whether outages are up or down on the same months a year earlier, on the same lines.")
    counts_failures_only = True

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["start"].help_text = _("A year or a month. Empty: January of the last year below.")
        self.fields["end"].help_text = _("Included. Empty: the last month on record that has ended.")

    @cached_property
    def scope(self) -> LogScope:
        start, end = self.cleaned_data["start"], self.cleaned_data["end"]
        # The running month has no like in the year before.
        ended = add_months(this_month(), -1)
        last = min(end, ended) if end else CoverageRecords.load(last=ended).span[1]
        if not end and last > ended and CoverageRecords.load().span[0] <= ended:
            last = ended
        first = start or last.replace(month=1)
        return replace(super().scope, first=first, last=max(first, last))

    @property
    def months_back(self) -> int:
        """Whole years, and so many that the two periods share no month."""
        return 12 * (months_between(self.scope.first, self.scope.last) // 12 + 1)

    @cached_property
    def earlier(self) -> LogScope:
        first = add_months(self.scope.first, -self.months_back)
        last = add_months(self.scope.last, -self.months_back)
        return replace(self.scope, first=first, last=last)

    @cached_property
    def period_names(self) -> dict[str, str]:
        before = period_text(period_label(self.earlier.first, self.earlier.last))
        return {"period": self.period_name, "before": before}

    def data_state(self) -> str:
        months = period_label(self.scope.first, self.scope.last)
        return f"{months} {data_state(max(self.earlier.first, FIRST_MONTH), self.scope.last)}"

    def run(self, progress: Progress) -> Result:
        figures, pairs = self.figures("total"), self._pairs
        progress(0.8)
        rows: list[dict[str, Any]] = []
        for kind in self.kinds:
            rows += self._comparison_rows(kind, figures)
        months = self._months_table()
        bars = [
            Layer("bar", "months", "month", "outages_before", name=self.period_names["before"]),
            Layer("bar", "months", "month", "outages", name=self.period_names["period"]),
        ]
        notes: list[StrOrPromise] = [
            _(
                "A line's month is compared only if the log covers it for as long in both periods. So a "
                "new line, or a month that was not kept, makes no change. Where a line is compared for only "
                "some months, the link of a whole period lists its other outages too."
            ),
            _("The intervals allow for outages coming in clusters, as in a storm."),
            *self.scope_notes(figures),
        ]
        inputs = {"last_month": f"{self.scope.last:%Y-%m}", "is_compared": not pairs.empty}
        return Result(
            " ".join(self._findings(rows, figures)),
            [self._comparison_table(rows), months],
            notes,
            [Chart(months.title, bars)] if list(months.rows) else [],
            inputs=self.period_names | inputs,
        )

    @cached_property
    def _now(self) -> pd.DataFrame:
        return self._stretches(self.scope)

    def _stretches(self, scope: LogScope) -> pd.DataFrame:
        """Each line's figures for each covered month and year, with a `place` that matches across periods.

        Months count up from 0, and years down from -1.
        """
        months, years = scope.figures("month"), scope.figures("year")
        month_places = {month: months_between(scope.first, month) for month in months.period.unique()}
        year_places = {year: scope.first.year - year.year - 1 for year in years.period.unique()}
        months["place"] = months.period.map(month_places)
        years["place"] = years.period.map(year_places)
        filled = [part for part in (months, years) if len(part)]
        frame = pd.concat(filled or [months]).astype({"place": int})
        return frame[frame.kind.isin(self.kinds) & (frame.exposure_hours > 0)]

    @cached_property
    def _pairs(self) -> pd.DataFrame:
        """The stretches that are covered alike in both periods. The earlier one's columns end in _before."""
        before = self._stretches(self.earlier)
        both = self._now.merge(before, on=["line_id", "kind", "place"], suffixes=("", "_before"))
        both = both[(both.exposure_hours / both.exposure_hours_before - 1).abs() < _SAME_EXPOSURE]
        # A whole year stands in only where a yearly total hides the months.
        is_month = both.place >= 0
        subjects = pd.MultiIndex.from_frame(both[["line_id", "kind"]])
        has_months = subjects.isin(subjects[is_month])
        return both[is_month | ~has_months]

    def _links(self, kind: str, first: date, last: date, pairs: pd.DataFrame) -> dict[str, str | None]:
        """Addresses of the outages behind a row, in these months and in the earlier ones."""
        link = self._link(kind, first, last, self.scope, pairs)
        if pairs.empty:
            return {"link": link, "link_before": None}
        first, last = add_months(first, -self.months_back), add_months(last, -self.months_back)
        return {"link": link, "link_before": self._link(kind, first, last, self.earlier, pairs)}

    def _link(self, kind: str, first: date, last: date, scope: LogScope, pairs: pd.DataFrame) -> str:
        """The log for these months of the scope, without the lines in service that are not compared."""
        query = f"kind={kind}&period={period_label(first, last)}"
        exposure = scope.exposure
        in_service = exposure.line_ids[exposure.served_s[:, exposure.columns(first, last)].any(axis=1)]
        not_compared = sorted(set(in_service.tolist()) - set(pairs.line_id))
        if len(pairs) and len(not_compared) <= _MOST_LINES_IN_A_LINK:
            query += "".join(f"&without_line={line_id}" for line_id in not_compared)
        return self.log_link(query)

    def _comparison_rows(self, kind: str, figures: pd.DataFrame) -> list[dict[str, Any]]:
        """A row for the outages of one kind, and one for their hours."""
        own = figures[(figures.kind == kind) & (figures.exposure_hours > 0)]
        if own.empty:
            return []
        pairs = self._pairs[self._pairs.kind == kind]
        word = {"kind": kind_word(kind).capitalize()}
        links = self._links(kind, self.scope.first, self.scope.last, pairs)
        outages = _measure(_("%(kind)s outages") % word, "outages", own, pairs) | links
        hours = _measure(_("%(kind)s hours out") % word, "outage_hours", own, pairs) | links
        if len(pairs):
            outages |= self._test(kind, pairs)
            if pd.notna(hours["value"]) and pd.notna(hours["value_before"]):
                hours["verdict"] = _("Not tested: one long outage can outweigh the rest")
            else:
                hours["verdict"] = _("A total gives no hours")
        return [outages, hours]

    def _test(self, kind: str, pairs: pd.DataFrame) -> dict[str, Any]:
        """Whether the number of outages moved beyond chance, and the 95% interval of its change."""
        years = pairs.exposure_years.sum()
        dispersion = self.dispersions[kind].of(set(pairs.line_id), years)
        now = Count(pairs.outages.sum(), years, dispersion)
        before = Count(pairs.outages_before.sum(), years, dispersion)
        moved = direction(now, before) or 0
        cells: dict[str, Any] = {"direction": moved, "verdict": _VERDICTS[moved]}
        if before.outages:
            low, high = ratio_interval(now, before)
            cells |= {"change_low": 100 * (low - 1), "change_high": 100 * (high - 1)}
        return cells

    def _comparison_table(self, rows: list[dict[str, Any]]) -> Table:
        columns = [
            Column("measure", _("Measure")),
            Column("value", self.period_names["period"], link="{link}"),
            Column("value_before", self.period_names["before"], link="{link_before}"),
            Column("change", _("Change"), "%"),
            Column("change_low", _("95% from")),
            Column("change_high", _("95% to")),
            Column("verdict", _("Verdict")),
            Column("direction", hidden=True),
            *_LINKS,
        ]
        return Table("comparison", _("Like with like"), columns, rows)

    def _months_table(self) -> Table:
        """The compared outages of the first kind by month, or the period's own if none is compared."""
        kind, is_compared = self.kinds[0], not self._pairs.empty
        shown = self._pairs if is_compared else self._now
        rows = []
        for _place, lines in shown[(shown.kind == kind) & (shown.place >= 0)].groupby("place"):
            month = lines.period.iloc[0]
            row = {"month": f"{month:%Y-%m}", "outages": lines.outages.sum(), "outages_before": None}
            if is_compared:
                row["outages_before"] = lines.outages_before.sum()
            rows.append(row | self._links(kind, month, month, lines if is_compared else self._pairs))
        columns = [
            Column("month", _("Month")),
            Column("outages", self.period_names["period"], link="{link}"),
            Column("outages_before", self.period_names["before"], link="{link_before}"),
            *_LINKS,
        ]
        return Table("months", _("The %s outages by month") % kind_word(kind), columns, rows)

    def _findings(self, rows: list[dict[str, Any]], figures: pd.DataFrame) -> Iterator[str]:
        if not rows:
            yield _("The log does not cover %(period)s.") % self.period_names
            return
        row = rows[0]
        kind = next(kind for kind in self.kinds if figures.exposure_hours[figures.kind == kind].any())
        own, pairs = figures[figures.kind == kind], self._pairs[self._pairs.kind == kind]
        words = self.period_names | row | {"caveat": self.caveat(own, int(row["value"]))}
        if pairs.empty:
            finding = _(
                "%(measure)s in %(period)s: %(value)d%(caveat)s. No line has a like record of "
                "%(before)s, so there is nothing to compare with."
            )
            yield finding % words
            return
        finding = _("%(measure)s in %(period)s: %(value)d%(caveat)s, against %(value_before)d in %(before)s.")
        yield finding % words
        yield f"{row['verdict']}."
        compared_share = pairs.exposure_hours.sum() / own.exposure_hours.sum()
        if compared_share < 1 - 1e-9:
            yield _(
                "Only lines and months on record in both are counted: %(share)d%% of this period's record, "
                "which has %(outages)d in all."
            ) % {"share": 100 * compared_share, "outages": own.outages.sum()}


def _measure(label: str, column: str, own: pd.DataFrame, pairs: pd.DataFrame) -> dict[str, Any]:
    """One column summed over the `pairs` in both periods. With no pairs, it is the period's `own` sum."""
    row: dict[str, Any] = dict.fromkeys(
        ["value_before", "change", "change_low", "change_high", "verdict", "direction"]
    )
    row["measure"] = label
    if pairs.empty:
        return row | {"value": own[column].sum(skipna=False)}
    row["value"] = pairs[column].sum(skipna=False)
    row["value_before"] = pairs[f"{column}_before"].sum(skipna=False)
    if row["value_before"]:
        row["change"] = 100 * (row["value"] / row["value_before"] - 1)
    return row
