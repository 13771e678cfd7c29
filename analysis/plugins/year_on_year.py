"""Like with like: a line's month counts only if the log speaks for it in both years."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd
from django.utils.translation import gettext_lazy as _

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
_KEYS = ["line_id", "kind", "place"]
_VERDICTS = {
    1: _("Up by more than chance explains"),
    -1: _("Down by more than chance explains"),
    0: _("Within chance: no proof of a change"),
}


class YearOnYear(LogAnalysis):
    title = _("This year against last")
    description = _("Whether outages are up or down on the same months a year earlier, on the same lines.")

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

    @cached_property
    def earlier(self) -> LogScope:
        """So many whole years back that the two periods share no month."""
        back = 12 * (months_between(self.scope.first, self.scope.last) // 12 + 1)
        first, last = (add_months(month, -back) for month in (self.scope.first, self.scope.last))
        return replace(self.scope, first=first, last=last)

    def data_state(self) -> str:
        months = period_label(self.scope.first, self.scope.last)
        return f"{months} {data_state(max(self.earlier.first, FIRST_MONTH), self.scope.last)}"

    def run(self, progress: Progress) -> Result:
        now = self._stretches(self.scope)
        progress(0.4)
        before = self._stretches(self.earlier)
        both = now.merge(before, on=_KEYS, suffixes=("", "_before"))
        both = both[(both.exposure_hours / both.exposure_hours_before - 1).abs() < _SAME_EXPOSURE]
        # A whole year stands in only where a yearly total hides the months.
        by_months = pd.MultiIndex.from_frame(both.loc[both.place >= 0, _KEYS[:2]])
        both = both[(both.place >= 0) | ~pd.MultiIndex.from_frame(both[_KEYS[:2]]).isin(by_months)]
        figures = self.figures("total")
        shown = both if len(both) else now[now.place >= 0].assign(outages_before=None)
        rows = [row for kind in self.kinds for row in self._rows(kind, both, figures)]
        names = {
            "period": self.period_name,
            "before": period_text(period_label(self.earlier.first, self.earlier.last)),
        }
        columns = [
            Column("measure", _("Measure")),
            Column("value", names["period"]),
            Column("value_before", names["before"]),
            Column("change", _("Change"), "%"),
            Column("change_low", _("95% from")),
            Column("change_high", _("95% to")),
            Column("verdict", _("Verdict")),
            Column("direction", hidden=True),
        ]
        months = self._months(shown[(shown.kind == self.kinds[0]) & (shown.place >= 0)], names)
        bars = [
            Layer("bar", "months", "month", column, name=names[name])
            for column, name in (("outages_before", "before"), ("outages", "period"))
        ]
        return Result(
            " ".join(self._findings(rows, both, figures, names)),
            [Table("comparison", _("Like with like"), columns, rows), months],
            [
                _(
                    "A line's month is compared only if the log covers it for as long in both periods. So a "
                    "new line, or a month that was not kept, makes no change."
                ),
                _("The intervals allow for outages coming in bunches, as in a storm."),
                *self.scope_notes(figures),
            ],
            [Chart(months.title, bars)] if (shown.place >= 0).any() else [],
            inputs={**names, "last_month": f"{self.scope.last:%Y-%m}", "is_compared": bool(len(both))},
        )

    def _stretches(self, scope: LogScope) -> pd.DataFrame:
        """Each line's months, with `place` counting from 0, and its years, counting from -1 down."""
        months, years = scope.figures("month"), scope.figures("year")

        def place(month: date) -> int:
            return months_between(scope.first, month)

        months["place"] = months.period.map({month: place(month) for month in months.period.unique()})
        years["place"] = years.period.map(
            {year: scope.first.year - year.year - 1 for year in years.period.unique()}
        )
        frame = pd.concat([part for part in (months, years) if len(part)] or [months]).astype({"place": int})
        return frame[frame.kind.isin(self.kinds) & (frame.exposure_hours > 0)]

    def _rows(self, kind: str, both: pd.DataFrame, figures: pd.DataFrame) -> Iterator[dict[str, Any]]:
        """With nothing to compare, they hold the period's own figures."""
        paired, own = both[both.kind == kind], figures[(figures.kind == kind) & (figures.exposure_hours > 0)]
        if own.empty:
            return
        word = {"kind": kind_word(kind).capitalize()}
        for name, label in (("outages", _("%(kind)s outages")), ("outage_hours", _("%(kind)s hours out"))):
            value = (paired if len(paired) else own)[name].sum(skipna=False)
            before = paired[f"{name}_before"].sum(skipna=False) if len(paired) else None
            row = dict.fromkeys(["change_low", "change_high", "verdict", "direction"]) | {
                "measure": label % word,
                "value": value,
                "value_before": before,
                "change": 100 * (value / before - 1) if before else None,
            }
            if len(paired) and name == "outages":
                row |= self._test(kind, paired)
            elif len(paired):
                is_known = pd.notna(value) and pd.notna(before)
                untested = _("Not tested: one long outage can outweigh the rest")
                row["verdict"] = untested if is_known else _("A total gives no hours")
            yield row

    def _test(self, kind: str, paired: pd.DataFrame) -> dict[str, Any]:
        years = paired.exposure_years.sum()
        dispersion = self.dispersions[kind].of(set(paired.line_id), years)
        now, before = (Count(paired[name].sum(), years, dispersion) for name in ("outages", "outages_before"))
        low, high = ratio_interval(now, before)
        moved = direction(now, before) or 0
        limits = {"change_low": 100 * (low - 1), "change_high": 100 * (high - 1)} if before.outages else {}
        return {**limits, "direction": moved, "verdict": _VERDICTS[moved]}

    def _months(self, paired: pd.DataFrame, names: dict[str, str]) -> Table:
        sums = paired.groupby("period")[["outages", "outages_before"]].sum(min_count=1)
        rows = sums.assign(month=[f"{month:%Y-%m}" for month in sums.index])
        columns = [
            Column("month", _("Month")),
            Column("outages", names["period"]),
            Column("outages_before", names["before"]),
        ]
        return Table("months", _("The %s outages by month") % kind_word(self.kinds[0]), columns, rows)

    def _findings(
        self, rows: list[dict[str, Any]], both: pd.DataFrame, figures: pd.DataFrame, names: dict[str, str]
    ) -> Iterator[str]:
        if not rows:
            yield _("The log does not cover %(period)s.") % names
            return
        row = rows[0]
        kind = next(kind for kind in self.kinds if figures.exposure_hours[figures.kind == kind].any())
        own, paired = figures[figures.kind == kind], both[both.kind == kind]
        words = names | row | {"caveat": self.caveat(own, int(row["value"]))}
        if paired.empty:
            yield (
                _(
                    "%(measure)s in %(period)s: %(value)d%(caveat)s. No line has a like record of "
                    "%(before)s, so there is nothing to compare with."
                )
                % words
            )
            return
        yield (
            _("%(measure)s in %(period)s: %(value)d%(caveat)s, against %(value_before)d in %(before)s.")
            % words
        )
        yield f"{row['verdict']}."
        if (share := paired.exposure_hours.sum() / own.exposure_hours.sum()) < 1 - 1e-9:
            yield _(
                "Only lines and months on record in both are counted: %(share)d%% of this period's record, "
                "which has %(outages)d in all."
            ) % {"share": 100 * share, "outages": own.outages.sum()}
