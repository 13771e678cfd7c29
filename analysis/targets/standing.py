"""How the year so far stands against its targets, and where it is heading."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from analysis.inputs.interruption_log import Exclusions, InterruptionLog
from analysis.models import Indicator, Target
from analysis.models.targets import AVAILABILITIES, OF_ENERGY, OF_INTERRUPTIONS
from analysis.plugins.performance import Performance
from analysis.rendering.findings import period_text
from analysis.results import Column, Table
from analysis.targets.verdicts import Verdict
from core.periods import add_months, now, period_label, this_month
from outages.models import Kind
from outages.statistics.exposure import start_s

# Means and shares. All other indicators add up as the year goes on.
_AVERAGES = {*AVAILABILITIES, Indicator.T_SARI, Indicator.MEAN_RESTORATION, Indicator.MEDIAN_RESTORATION}
# Their analyses give these for a year on record, and not for the period.
_YEARLY_RATES = {
    *(Indicator.T_SAIFI, Indicator.T_MAIFI, Indicator.T_SAIDI),
    *(Indicator.SAIFI, Indicator.SAIDI, Indicator.FORCED_RATE),
}
# Less than four weeks on record give no pace for a year.
_LEAST_YEARS_FOR_A_PACE = 28 / 366
# What rounding alone can make of equal figures.
_ROUNDING = 1e-9


@dataclass
class _Reading:
    """One indicator, as its analysis gives it for the year's first months."""

    value: float
    years_on_record: float
    link: str
    # What the record lacks, so that the true figure may be worse.
    gaps: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


class _YearSoFar:
    """Reads the indicators from January to the end of `last`."""

    def __init__(self, last: date) -> None:
        self.first, self.last = last.replace(month=1), last
        self.period = period_label(self.first, last)
        year_s = start_s(add_months(self.first, 12)) - start_s(self.first)
        until_s = min(start_s(add_months(last, 1)), now().timestamp())
        self.elapsed_years = (until_s - start_s(self.first)) / year_s
        self._interruptions = InterruptionLog(self.first, last, [Kind.FORCED.value])
        self._performances: dict[str, Performance] = {}

    def read(self, target: Target, exclusions: Exclusions) -> _Reading:
        if target.indicator in OF_INTERRUPTIONS:
            reading = self._of_interruptions(target, exclusions)
        else:
            reading = self._of_outages(target, exclusions)
        share_on_record = reading.years_on_record / self.elapsed_years if self.elapsed_years else 1
        # The clock moves on between two readings.
        if 0 < share_on_record < 0.999:
            reading.gaps.insert(0, _("The record covers %d%% of the time.") % (100 * share_on_record))
        return reading

    def _of_interruptions(self, target: Target, exclusions: Exclusions) -> _Reading:
        log = self._interruptions
        total = log.total(exclusions)
        length = "momentary" if target.indicator == Indicator.T_MAIFI else "sustained"
        link = f"{log.link(exclusions)}period={self.period}&length={length}"
        reading = _Reading(total[target.indicator], log.years, link)
        if target.indicator == Indicator.ENS and total.without_mw > 0:
            reading.gaps.append(_("Interruptions without their MW: %d.") % total.without_mw)
        if log.counted(exclusions).is_open.any():
            # While the year runs that is in the nature of things, but it keeps an ended year unsettled.
            notes = reading.gaps if self.elapsed_years >= 1 else reading.remarks
            notes.append(_("An interruption has not ended."))
        if target.indicator in (Indicator.T_SAIFI, Indicator.T_SAIDI) and len(log.stages(exclusions)):
            reading.remarks.append(_("Where supply returned in stages, each stage counts."))
        points = log.points_on_record
        is_by_customers = target.indicator in (Indicator.SAIFI, Indicator.SAIDI)
        if is_by_customers and points.customers.count() < len(points):
            counts = {"known": points.customers.count(), "points": len(points)}
            reading.remarks.append(_("Customers are known for %(known)d of %(points)d points.") % counts)
        if target.indicator in _YEARLY_RATES and len(points) and points.is_from_file.all():
            reading.remarks.append(_("Too high: only points that were interrupted are known."))
        return reading

    def _of_outages(self, target: Target, exclusions: Exclusions) -> _Reading:
        analysis = self._performance(target, exclusions)
        system, figures = analysis.indicators.system, analysis.indicators.figures
        served_hours = analysis.scope_read.exposure.served_s.sum() / 3600
        exposure_hours = figures.exposure_hours[figures.kind == Kind.FORCED.value].sum()
        years = self.elapsed_years * exposure_hours / served_hours if served_hours else 0
        column = "energy_not_supplied_mwh" if target.indicator == Indicator.ALL_ENERGY else target.indicator
        reading = _Reading(system[column], years, analysis.log_link(self._log_query(target)))
        if target.indicator in OF_ENERGY:
            without_mw = system.get("interruptions_without_mw", 0)
            if system.outages_without_energy > 0:
                reading.gaps.append(_("Outages with no energy figure: %d.") % system.outages_without_energy)
            if without_mw > 0:
                reading.gaps.append(_("Interruptions without their MW: %d.") % without_mw)
            if system.get("energy_of_interruptions_mwh", 0) > 0:
                interruptions = analysis.indicators.interrupted.log
                reading.link = f"{interruptions.link(exclusions)}period={self.period}"
        return reading

    def _log_query(self, target: Target) -> str:
        of_both_kinds = {Indicator.AVAILABILITY, Indicator.WITH_STANDBY, *OF_ENERGY}
        of_sustained = {Indicator.SUSTAINED_OUTAGES, Indicator.MEAN_RESTORATION, Indicator.MEDIAN_RESTORATION}
        query = f"period={self.period}"
        if target.indicator not in of_both_kinds:
            query += "&kind=forced"
        if target.indicator in of_sustained:
            query += "&sustained=on"
        return query

    def _performance(self, target: Target, exclusions: Exclusions) -> Performance:
        """The analysis with the target's settings. Targets with the same settings share one."""
        key = repr((exclusions.as_filters(), target.yearly_mwh, target.peak_mw))
        if key not in self._performances:
            analysis = Performance.bind({})
            analysis.full_clean()
            analysis.cleaned_data |= {
                "start": self.first,
                "end": self.last,
                "without_cause": exclusions.causes,
                "without_reason": exclusions.reasons,
                "yearly_mwh": target.yearly_mwh,
                "peak_mw": target.peak_mw,
            }
            self._performances[key] = analysis
        return self._performances[key]


def standings(last: date) -> list[dict[str, Any]]:
    """A row for each target of the year of the month `last`, on the record up to the end of that month."""
    targets = list(Target.objects.filter(year=last.year).prefetch_related("without_causes"))
    if not targets:
        return []
    targets.sort(key=_place_in_the_list)
    year = _YearSoFar(min(last, this_month()))
    return [_standing(target, year) for target in targets]


def _place_in_the_list(target: Target) -> int:
    return Indicator.values.index(target.indicator)


def _standing(target: Target, year: _YearSoFar) -> dict[str, Any]:
    exclusions = Exclusions(list(target.without_causes.all()), target.without_reasons)
    reading = year.read(target, exclusions)
    so_far, heading = _so_far_and_heading(target, reading)
    is_over = year.elapsed_years >= 1
    if is_over or reading.years_on_record < _LEAST_YEARS_FOR_A_PACE:
        heading = math.nan
    verdict = _verdict(target, so_far, heading, is_over=is_over, has_gaps=bool(reading.gaps))
    with_everything = so_far
    if exclusions:
        with_everything = _so_far_and_heading(target, year.read(target, Exclusions()))[0]
    return {
        "indicator": target.indicator,
        "name": target.get_indicator_display(),
        "target": target.limit,
        "is_floor": target.indicator in AVAILABILITIES,
        "so_far": so_far,
        "so_far_all": with_everything,
        "heading": heading,
        "outcome": verdict.value,
        "verdict": str(verdict.label),
        "excluded": str(exclusions),
        "remarks": " ".join(reading.gaps + reading.remarks),
        "link": reading.link,
    }


def _so_far_and_heading(target: Target, reading: _Reading) -> tuple[float, float]:
    """What the year has run up, and what a whole year would give at that pace."""
    if not reading.years_on_record:
        return math.nan, math.nan
    value = float(reading.value)
    if target.indicator in _AVERAGES:
        return value, value
    if target.indicator in _YEARLY_RATES:
        return round(value * reading.years_on_record, 9), value
    return value, value / reading.years_on_record


def _verdict(target: Target, so_far: float, heading: float, *, is_over: bool, has_gaps: bool) -> Verdict:
    if math.isnan(so_far):
        return Verdict.NO_RECORD
    # A sum can only grow, but an average may still recover.
    is_settled = target.indicator not in _AVERAGES or is_over
    if is_settled and _is_beyond(target, so_far):
        return Verdict.MISSED
    if is_over:
        return Verdict.UNPROVEN if has_gaps else Verdict.MET
    if math.isnan(heading):
        return Verdict.TOO_EARLY
    if _is_beyond(target, heading):
        return Verdict.OFF_COURSE
    return Verdict.UNPROVEN if has_gaps else Verdict.ON_COURSE


def _is_beyond(target: Target, value: float) -> bool:
    if target.indicator in AVAILABILITIES:
        return value < target.limit * (1 - _ROUNDING)
    return value > target.limit * (1 + _ROUNDING)


def standings_table(rows: list[dict[str, Any]], last: date) -> Table:
    columns = [
        Column("indicator", for_programs=True),
        Column("name", _("Indicator")),
        Column("target", _("Target")),
        Column("so_far", _("So far"), link="{link}"),
        Column("heading", _("Heading for")),
        Column("outcome", for_programs=True),
        Column("verdict", _("Verdict")),
        Column("excluded", _("Excluded")),
        Column("so_far_all", _("So far, nothing excluded")),
        Column("remarks", _("Remarks")),
        Column("is_floor", hidden=True),
        Column("link", hidden=True),
    ]
    return Table("targets", _("%s against the targets") % _period_name(last), columns, rows)


def _period_name(last: date) -> str:
    if last >= this_month():
        return _("%d so far") % last.year
    return period_text(period_label(last.replace(month=1), last))


def findings(rows: list[dict[str, Any]], last: date) -> Iterator[str]:
    """Sentences that count the verdicts, the worst first, and name the targets that are in trouble."""
    yield _("%s against the targets.") % _period_name(last)
    for verdict in Verdict:
        names = [row["name"] for row in rows if row["outcome"] == verdict]
        if not names:
            continue
        words = {"verdict": verdict.label, "count": len(names), "all": len(rows), "names": "; ".join(names)}
        if verdict in (Verdict.MISSED, Verdict.OFF_COURSE):
            yield _("%(verdict)s: %(count)d of %(all)d (%(names)s).") % words
        else:
            yield _("%(verdict)s: %(count)d of %(all)d.") % words
