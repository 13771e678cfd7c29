"""The sentences with which a report opens.

Nothing is called a change unless chance would hardly make it. Where a check finds nothing, the sentence says
what was checked and over which period, and a check that could not be made is named as such.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext
from scipy import special

from analysis.inputs.trips import Trips
from analysis.log_analysis import FEW_OUTAGES, LogAnalysis
from analysis.methods.statistics.changes import FALSE_ALARM_SHARE, Count, direction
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
# A report names this many causes or lines, to stay on two pages.
_MOST_NAMED = 3
_LEAST_OUTAGES_OF_A_BAD_DAY = 3
_MANY_TRIPS_IN_A_ROW = 5
# One outage is unusual if it lasts this long and has a large share of all hours.
_LONG_OUTAGE_HOURS = 24
_LARGE_SHARE = 0.25
# Of a handful of outages, one is bound to have a quarter of the hours.
_LARGE_SHARE_AMONG_FEW = 0.5
# The checks of `data_quality` whose findings distort a report's figures.
_CHECKS_THAT_MATTER = ["months_not_covered", "duplicates", "open_too_long", "missing_causes", "not_counted"]


@dataclass(frozen=True)
class Period:
    """One period's outages of the kind that the report leads with."""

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
        dispersion = self.form.dispersions[self.kind].of(years=years) if years else 1
        return Count(self.figures.outages.sum(), years, dispersion)

    @cached_property
    def outages(self) -> pd.DataFrame:
        """The single outages of every chosen kind, counted or not."""
        return self.form.outages("cause_id")

    @cached_property
    def own_outages(self) -> pd.DataFrame:
        """The single outages of the leading kind, counted or not."""
        return self.outages[self.outages.kind == self.kind]

    @cached_property
    def sustained(self) -> pd.DataFrame:
        """The sustained outages that count and have ended."""
        outages = self.own_outages
        return outages[outages.counted & ~outages.momentary & outages.end_s.notna()]

    @cached_property
    def trips(self) -> Trips:
        return Trips(self.outages, self.form.scope.exposure, self.form.lines.name)

    @property
    def words(self) -> dict[str, str]:
        """The values that sentences about this period are filled in with."""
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
    return f"{finding % now.words} {_rate_against(now, before)}"


def changes(
    now: Period, before: Period, year_before: Period | None, causes: pd.DataFrame
) -> Iterator[Finding]:
    """The section "What changed". `causes` is the report's table of them, with each period's dispersion."""
    if year_before and year_before.count.exposure:
        yield _rate_against(now, year_before), year_before.link()
        if direction(now.count, before.count) and not direction(now.count, year_before.count):
            yield _("The time of year may be all that changed since %(period)s.") % before.words, ""
    finding = _(
        "Outages under “%(subject)s” went from %(outages_before)d to %(outages)d%(caveat)s, which is "
        "more than chance explains."
    )
    for cause in _changed_causes(causes[causes.kind == now.kind])[:_MOST_NAMED]:
        caveat = now.form.caveat(now.figures, 0) or before.form.caveat(before.figures, 0)
        link = now.link(f"&cause={cause['key']}") if cause["outages"] else ""
        yield finding % (cause | {"caveat": caveat}), link
    if len(now.sustained):
        yield _durations_against(now, before), now.link("&sustained=on")


def _changed_causes(causes: pd.DataFrame) -> list[dict[Any, Any]]:
    """The causes whose rate moved beyond chance, the largest change first."""
    causes = causes.fillna({"dispersion": 1, "dispersion_before": 1})
    # A cause with no outage in a period has the exposure of all the others.
    causes = causes.fillna(causes[["exposure_hours", "exposure_hours_before"]].max())
    changed = []
    for cause in causes.to_dict("records"):
        later = Count(cause["outages"], cause["exposure_hours"], cause["dispersion"])
        earlier = Count(cause["outages_before"], cause["exposure_hours_before"], cause["dispersion_before"])
        if direction(later, earlier, tests=len(causes)):
            changed.append(cause | {"change": abs(later.outages - earlier.outages)})
    return sorted(changed, key=itemgetter("change"), reverse=True)


def _rate_against(now: Period, earlier: Period) -> str:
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


def _durations_against(now: Period, before: Period) -> str:
    finding = _(
        "Sustained %(kind)s outages lasted %(mean)s on average, with a median of %(median)s%(caveat)s."
    ) % _duration_words(now)
    if before.sustained.empty:
        return finding
    if min(len(now.sustained), len(before.sustained)) < FEW_OUTAGES:
        verdict = _("In %(period)s the average was %(mean)s%(caveat)s: too few outages to test for a change.")
    elif _mean_durations_differ(now, before):
        verdict = _(
            "In %(period)s the average was %(mean)s%(caveat)s, which differs by more than chance explains."
        )
    else:
        verdict = _(
            "In %(period)s the average was %(mean)s%(caveat)s: durations scatter too much to call that a "
            "change."
        )
    return f"{finding} {verdict % _duration_words(before)}"


def _duration_words(period: Period) -> dict[str, str]:
    hours = period.sustained.duration_hours
    return period.words | {
        "mean": duration_text(hours.mean()),
        "median": duration_text(hours.median()),
        "caveat": period.form.caveat(period.figures, len(hours)),
    }


def _mean_durations_differ(now: Period, before: Period) -> bool:
    """Whether the 95% intervals of the two mean durations don't meet."""
    low, high = mean_interval(now.sustained.duration_hours, now.sustained.start_s)
    low_before, high_before = mean_interval(before.sustained.duration_hours, before.sustained.start_s)
    return bool(low > high_before or high < low_before)


def unusual(now: Period) -> Iterator[Finding]:
    """The section "What is unusual": bad days, a run of trips and one long outage."""
    found: list[Finding] = []
    if now.kind == Kind.FORCED and len(now.trips.all):
        found += _bad_days(now)
        found += _longest_run_of_trips(now)
    found += _dominant_outage(now)
    yield from found

    single_outages = int(now.own_outages.counted.sum())
    in_totals = int(now.count.outages) - single_outages
    if in_totals:
        finding = _(
            "Totals tell no single outages, so %(in_totals)s of the %(outages)s in %(period)s were not "
            "checked."
        )
        yield finding % (now.words | {"in_totals": f"{in_totals:,}"}), ""
    elif not found:
        yield _nothing_unusual(now), ""


def _nothing_unusual(now: Period) -> str:
    """Say what the checks of `unusual` rule out, and no more."""
    if not now.count.outages:
        return _("No %(kind)s outage began in %(period)s%(caveat)s.") % now.words
    sentences = []
    if now.kind == Kind.FORCED:
        sentences.append(
            _(
                "In %(period)s no day had a burst of forced outages beyond chance, and no line tripped "
                "%(trips)d times in a row%(caveat)s."
            )
        )
    if now.figures.outage_hours.isna().any():
        sentences.append(_("A total gives no hours, so long outages were not checked."))
    else:
        sentences.append(_("No outage of a day or more made up %(percent)d%% of the %(kind)s hours."))
    limits = {"trips": _MANY_TRIPS_IN_A_ROW, "percent": 100 * _large_share(now)}
    return " ".join(sentences) % (now.words | limits)


def _bad_days(now: Period) -> Iterator[Finding]:
    """Days with more outages than any day would have had if outages came one by one."""
    counts = now.trips.calendar.outages.dropna().astype(int)
    # The Poisson chance of so many outages or more, on any of the period's days.
    chance = special.gammainc(counts, counts.mean()) * len(counts)
    bad = counts[(counts >= _LEAST_OUTAGES_OF_A_BAD_DAY) & (chance < FALSE_ALARM_SHARE)]
    if bad.empty:
        return
    (worst,) = now.trips.worst_days(1).to_dict("records")
    finding = ngettext(
        "The worst day was %(day)s, with %(outages)d forced outages on %(lines)d line, against "
        "%(usual)s on an average day. Causes: %(causes)s.",
        "The worst day was %(day)s, with %(outages)d forced outages on %(lines)d lines, against "
        "%(usual)s on an average day. Causes: %(causes)s.",
        worst["lines"],
    )
    words = {
        "day": day_text(worst["date"]),
        "usual": significant(counts.mean(), 2),
        "causes": ", ".join(worst["causes"]),
    }
    yield finding % (worst | words), now.link(f"&day={worst['date']}")
    if len(bad) > 1:
        finding = _(
            "%(days)d bad days brought %(bad)s forced outages; the other %(others)d days brought %(rest)s."
        )
        split = {
            "days": len(bad),
            "bad": f"{bad.sum():,}",
            "others": len(counts) - len(bad),
            "rest": f"{counts.sum() - bad.sum():,}",
        }
        yield finding % split, ""


def _longest_run_of_trips(now: Period) -> Iterator[Finding]:
    finding = _("%(line)s tripped %(longest_episode)d times in a row, each within a day of the last.")
    for line in now.trips.repeating_lines().nlargest(1, "longest_episode").to_dict("records"):
        if line["longest_episode"] >= _MANY_TRIPS_IN_A_ROW:
            yield finding % line, now.link(f"&line={line['line_id']}")


def _large_share(now: Period) -> float:
    return _LARGE_SHARE if len(now.own_outages) >= FEW_OUTAGES else _LARGE_SHARE_AMONG_FEW


def _dominant_outage(now: Period) -> Iterator[Finding]:
    """The longest outage, if it makes up a large share of the period's hours."""
    all_hours = now.figures.outage_hours.sum(skipna=False)
    if now.own_outages.empty or pd.isna(all_hours):
        return
    (longest,) = now.own_outages.nlargest(1, "outage_hours").to_dict("records")
    if longest["outage_hours"] < max(_large_share(now) * all_hours, _LONG_OUTAGE_HOURS):
        return
    finding = _(
        "One outage, of %(line)s from %(day)s, makes up %(percent)d%% of all %(kind)s hours%(caveat)s."
    )
    words = {
        "line": now.form.lines.name[longest["line_id"]],
        "day": clock_day(longest["start_s"]),
        "percent": round(100 * longest["outage_hours"] / all_hours),
    }
    yield finding % (now.words | words), f"/outages/{longest['id']}/"


def to_look_at(year: Period, weakest: pd.DataFrame, completeness: pd.DataFrame) -> Iterator[Finding]:
    """The section "What to look at". `year` is the year or more over which the lines were ranked."""
    yield from _weak_lines(year, weakest)
    if year.kind == Kind.FORCED:
        yield from _likeliest_common_mode(year)
    flaws = completeness[completeness.check.isin(_CHECKS_THAT_MATTER) & (completeness["count"] > 0)]
    listed = [f"{str(flaw['finding']).lower()} ({flaw['count']:,})" for flaw in flaws.to_dict("records")]
    if listed:
        yield (
            _("Gaps and likely errors in the log, which bear on these figures: %s.") % short_list(listed),
            "",
        )


def _weak_lines(year: Period, weakest: pd.DataFrame) -> Iterator[Finding]:
    standing_out = weakest[weakest.stands_out.eq(True)].to_dict("records")
    if not standing_out:
        yield _no_weak_line(weakest) % year.words, ""
    for place, line in enumerate(standing_out[:_MOST_NAMED], 1):
        sentences = [_weak_line(year, line)]
        if line["causes"]:
            sentences.append(_("Leading causes: %s.") % ", ".join(line["causes"][:2]))
        if place == _MOST_NAMED and len(standing_out) > _MOST_NAMED:
            sentences.append(_("In all, %d lines stand out.") % len(standing_out))
        yield " ".join(sentences), f"/lines/{int(line['line_id'])}/"


def _no_weak_line(weakest: pd.DataFrame) -> str:
    """Why no line stands out. `stands_out` is blank where it could not be tested."""
    if weakest.empty:
        return _("The %(kind)s outages of %(period)s give nothing to rank the lines by%(caveat)s.")
    if weakest.stands_out.isna().all():
        return _("There are too few lines to test whether any had too many %(kind)s outages in %(period)s.")
    return _(
        "Over %(period)s, no line had clearly more %(kind)s outages than a line like it%(caveat)s. That "
        "counts outages, and not their hours."
    )


def _weak_line(year: Period, line: dict[Any, Any]) -> str:
    finding = _(
        "%(line)s had %(outages)d outages%(own)s in %(period)s%(caveat)s, where a line like it would have "
        "%(expected)s: %(verdict)s."
    )
    words = {
        "line": line["line"],
        "outages": line["outages"] - line["external_outages"],
        "own": _(" with no external cause") if line["external_outages"] else "",
        "verdict": _("too many for chance") if line["beyond_chance"] else _("high, but it may be bad luck"),
        "expected": significant(line["expected_rate"] * line["exposure_years"], 2),
    }
    return finding % (year.words | words)


def _likeliest_common_mode(year: Period) -> Iterator[Finding]:
    """Of the pairs of lines that trip together, the one with the most sustained joint outages."""
    pairs = list(year.trips.common_modes())
    if not pairs:
        return
    pair = max(pairs, key=itemgetter("sustained"))
    finding = _(
        "%(line)s and %(other_line)s tripped together %(joint_trips)d times in %(period)s%(caveat)s, "
        "far more than chance allows. Look for a shared tower, bus or protection."
    ) % (year.words | pair)
    if len(pairs) > 1:
        finding += " " + _("The events analysis lists all %d such pairs.") % len(pairs)
    yield finding, year.link(f"&line={pair['line_id']}&line={pair['other_line_id']}&together=true")
