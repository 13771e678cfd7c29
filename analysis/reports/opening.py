"""The sentences with which a report opens. Nothing is called a change unless chance would hardly make it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext
from scipy import special

from analysis.inputs.trips import Trips
from analysis.log_analysis import FEW_OUTAGES, LogAnalysis
from analysis.methods.statistics.changes import Count, direction
from analysis.methods.statistics.durations import mean_interval
from analysis.rendering.findings import clock_day, day_text, duration_text, kind_word, three_digits
from analysis.rendering.number_formats import short_list
from core.numbers import significant
from outages.models import Kind

SECTIONS = {
    "changed": gettext_lazy("What changed"),
    "unusual": gettext_lazy("What is unusual"),
    "look_at": gettext_lazy("What to look at"),
}
# A sentence, and the address of the records behind it.
Finding = tuple[str, str]
_NAMED = 3
_MANY_TRIPS = 5
_LARGE_SHARE = 0.25
_TO_MEND = ["months_not_covered", "duplicates", "open_too_long", "missing_causes", "not_counted"]


@dataclass(frozen=True)
class Period:
    """One period's outages of the report's first kind."""

    form: LogAnalysis

    @property
    def kind(self) -> str:
        return self.form.kinds[0]

    @cached_property
    def figures(self) -> pd.DataFrame:
        figures = self.form.figures("total")
        return figures[figures.kind == self.kind]

    @cached_property
    def count(self) -> Count:
        years = self.figures.exposure_years.sum()
        return Count(
            self.figures.outages.sum(),
            years,
            self.form.dispersions[self.kind].of(years=years) if years else 1,
        )

    @cached_property
    def outages(self) -> pd.DataFrame:
        """Of every chosen kind, counted or not."""
        return self.form.outages("cause_id")

    @cached_property
    def sustained(self) -> pd.DataFrame:
        """Those that count and have ended."""
        outages = self.outages
        return outages[
            (outages.kind == self.kind) & outages.counted & ~outages.momentary & outages.end_s.notna()
        ]

    @cached_property
    def trips(self) -> Trips:
        return Trips(self.outages, self.form.scope.exposure, self.form.lines.name)

    @property
    def words(self) -> dict[str, str]:
        return {
            "period": self.form.period_name,
            "kind": kind_word(self.kind),
            "outages": f"{self.count.outages:,.0f}",
            "rate": three_digits(self.count.outages / (self.count.exposure or 1)),
            "caveat": self.form.caveat(self.figures),
        }

    def link(self, query: str = "") -> str:
        period = self.form.label(self.form.scope.first, "total")
        return self.form.log_link(f"kind={self.kind}&period={period}{query}")


def headline(now: Period, before: Period) -> str:
    if not now.count.exposure:
        return _("The log does not cover %(period)s.") % now.words
    finding = ngettext(
        "%(period)s had %(outages)s %(kind)s outage, or %(rate)s a line-year%(caveat)s.",
        "%(period)s had %(outages)s %(kind)s outages, or %(rate)s a line-year%(caveat)s.",
        int(now.count.outages),
    )
    return f"{finding % now.words} {_against(now, before)}"


def changes(
    now: Period, before: Period, year_before: Period | None, causes: pd.DataFrame
) -> Iterator[Finding]:
    """`causes` is the report's table of them, with each period's dispersion."""
    if year_before and year_before.count.exposure:
        yield _against(now, year_before), year_before.link()
    if year_before and direction(now.count, before.count) and not direction(now.count, year_before.count):
        yield _("The time of year may be all that changed since %(period)s.") % before.words, ""
    causes = causes[causes.kind == now.kind].fillna({"dispersion": 1, "dispersion_before": 1})
    # A cause with no outage in a period has the exposure of all the others.
    causes = causes.fillna(causes[["exposure_hours", "exposure_hours_before"]].max())
    moved = [
        row
        for row in causes.to_dict("records")
        if direction(
            Count(row["outages"], row["exposure_hours"], row["dispersion"]),
            Count(row["outages_before"], row["exposure_hours_before"], row["dispersion_before"]),
            len(causes),
        )
    ]
    for row in sorted(moved, key=lambda row: -abs(row["outages"] - row["outages_before"]))[:_NAMED]:
        finding = _(
            "Outages under “%(subject)s” went from %(outages_before)d to %(outages)d%(caveat)s, which is "
            "more than chance explains."
        )
        caveat = now.form.caveat(now.figures, 0) or before.form.caveat(before.figures, 0)
        yield finding % (row | {"caveat": caveat}), now.link(f"&cause={row['key']}") if row["outages"] else ""
    if len(now.sustained):
        yield _durations(now, before), now.link("&sustained=on")


def unusual(now: Period) -> Iterator[Finding]:
    if now.kind == Kind.FORCED and len(now.trips.all):
        yield from _bad_days(now)
        for row in now.trips.repeating_lines().nlargest(1, "longest_episode").to_dict("records"):
            if row["longest_episode"] >= _MANY_TRIPS:
                finding = _(
                    "%(line)s tripped %(longest_episode)d times in a row, each within a day of the last."
                )
                yield finding % row, now.link(f"&line={row['line_id']}")
    outages, hours = now.outages[now.outages.kind == now.kind], now.figures.outage_hours.sum(skipna=False)
    for row in outages.nlargest(1, "outage_hours").to_dict("records"):
        # Of a handful of outages, one is bound to have a large share.
        if row["outage_hours"] >= max(_LARGE_SHARE * hours, 24) and len(outages) >= FEW_OUTAGES:
            finding = _("One outage, of %(line)s from %(day)s, makes up %(percent)d%% of all %(kind)s hours.")
            words = {"line": now.form.lines.name[row["line_id"]], "day": clock_day(row["start_s"])}
            share = {"percent": round(100 * row["outage_hours"] / hours), "kind": kind_word(now.kind)}
            yield finding % (words | share), f"/outages/{row['id']}/"


def to_look_at(year: Period, weakest: pd.DataFrame, completeness: pd.DataFrame) -> Iterator[Finding]:
    """`year` is the year or more over which the lines were ranked."""
    words = year.words
    standing_out = weakest[weakest.stands_out.eq(True)]
    for place, row in enumerate(standing_out.head(_NAMED).to_dict("records"), 1):
        finding = _(
            "%(line)s had %(outages)d outages%(own)s in %(period)s%(caveat)s, where its length predicts "
            "%(expected)s: %(verdict)s."
        )
        rates = {
            "line": row["line"],
            "outages": row["outages"] - row["external_outages"],
            "own": _(" with no external cause") if row["external_outages"] else "",
            "verdict": _("too many for chance")
            if row["beyond_chance"]
            else _("high, but it may be bad luck"),
            "expected": significant(row["expected_rate"] * row["exposure_years"], 2),
        }
        causes = _(" Leading causes: %s.") % ", ".join(row["causes"][:2]) if row["causes"] else ""
        more = _(" In all, %d lines stand out.") % len(standing_out) * (place == _NAMED < len(standing_out))
        yield finding % (words | rates) + causes + more, f"/lines/{int(row['line_id'])}/"
    pairs = list(year.trips.common_modes()) if year.kind == Kind.FORCED else []
    for pair in sorted(pairs, key=lambda pair: -pair["sustained"])[:1]:
        finding = _(
            "%(line)s and %(other_line)s tripped together %(joint_trips)d times in %(period)s%(caveat)s, "
            "far more than chance allows. Look for a shared tower, bus or protection."
        )
        more = _(" The events analysis lists all %d such pairs.") % len(pairs) if pairs[1:] else ""
        lines = f"&line={pair['line_id']}&line={pair['other_line_id']}&together=true"
        yield finding % (words | pair) + more, year.link(lines)
    flaws = completeness[completeness.check.isin(_TO_MEND) & (completeness["count"] > 0)]
    if len(flaws):
        listed = (f"{str(row['finding']).lower()} ({row['count']:,})" for row in flaws.to_dict("records"))
        yield _("Gaps and doubts in the log, which bear on these figures: %s.") % short_list(listed), ""


def _against(now: Period, earlier: Period) -> str:
    finding = {
        None: _("The log does not cover %(period)s, so there is nothing to compare with."),
        1: _(
            "The rate is up on %(period)s, which had %(outages)s, or %(rate)s a line-year%(caveat)s, by "
            "more than chance explains."
        ),
        -1: _(
            "The rate is down on %(period)s, which had %(outages)s, or %(rate)s a line-year%(caveat)s, by "
            "more than chance explains."
        ),
        0: _(
            "%(period)s had %(outages)s, or %(rate)s a line-year%(caveat)s: the difference is within "
            "chance, so it is no proof of a change."
        ),
    }
    return finding[direction(now.count, earlier.count)] % earlier.words


def _durations(now: Period, before: Period) -> str:
    def words(period: Period) -> dict[str, str]:
        hours = period.sustained.duration_hours
        figures = {"mean": duration_text(hours.mean()), "median": duration_text(hours.median())}
        return period.words | figures | {"caveat": period.form.caveat(period.figures, len(hours))}

    finding = _(
        "Sustained %(kind)s outages lasted %(mean)s on average, with a median of %(median)s%(caveat)s."
    ) % words(now)
    if before.sustained.empty:
        return finding
    (low, high), (low_before, high_before) = (
        mean_interval(each.sustained.duration_hours, each.sustained.start_s) for each in (now, before)
    )
    is_enough = min(len(now.sustained), len(before.sustained)) >= FEW_OUTAGES
    against = (
        _("In %(period)s the average was %(mean)s%(caveat)s, which differs by more than chance explains.")
        if is_enough and (low > high_before or high < low_before)
        else _(
            "In %(period)s the average was %(mean)s%(caveat)s: durations scatter too much to call that a "
            "change."
        )
    )
    return f"{finding} {against % words(before)}"


def _bad_days(now: Period) -> Iterator[Finding]:
    """Days with more outages than any day would have had if they came one by one."""
    counts = now.trips.calendar.outages.dropna().astype(int)
    bad = counts[(counts >= 3) & (special.gammainc(counts, counts.mean()) * len(counts) < 0.05)]
    for day in now.trips.worst_days(min(len(bad), 1)).to_dict("records"):
        finding = ngettext(
            "The worst day was %(day)s, with %(outages)d forced outages on %(lines)d line, against "
            "%(usual)s on an average day. Causes: %(causes)s.",
            "The worst day was %(day)s, with %(outages)d forced outages on %(lines)d lines, against "
            "%(usual)s on an average day. Causes: %(causes)s.",
            day["lines"],
        )
        words = {
            "day": day_text(day["date"]),
            "usual": significant(counts.mean(), 2),
            "causes": ", ".join(day["causes"]),
        }
        yield finding % (day | words), now.link(f"&day={day['date']}")
    if len(bad) > 1:
        finding = _(
            "%(days)d bad days brought %(bad)s forced outages; the other %(others)d days brought %(rest)s."
        )
        yield (
            finding
            % {
                "days": len(bad),
                "bad": f"{bad.sum():,}",
                "others": len(counts) - len(bad),
                "rest": f"{counts.sum() - bad.sum():,}",
            },
            "",
        )
