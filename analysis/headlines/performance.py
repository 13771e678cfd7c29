"""What `performance` says in words."""

from collections.abc import Iterator

import pandas as pd
from django.utils.translation import gettext as _

from analysis.inputs.indicators import FORCED, Indicators, count_of
from analysis.methods.statistics.changes import direction
from analysis.rendering.findings import duration_text, three_digits
from analysis.rendering.number_formats import rounded
from outages.models import Cause


def performance_sentences(now: Indicators, before: Indicators) -> Iterator[str]:
    system, analysis = now.system, now.analysis
    if pd.isna(system.lines):
        yield _("The log does not cover these lines in %s, so it gives no indicators.") % analysis.period_name
        return
    if pd.notna(system.forced_outages):
        yield from _rates(now, before)
    if pd.notna(system.availability_percent):
        yield from _availability(now)
    if system.restored_outages > 0:
        yield _(
            "Sustained forced outages lasted %(mean)s on average, with a median of %(median)s%(caveat)s."
        ) % {
            "mean": duration_text(system.mean_restoration_hours),
            "median": duration_text(system.median_restoration_hours),
            "caveat": analysis.caveat(now.figures, int(system.restored_outages)),
        }
    if system.outages or system.energy_not_supplied_mwh > 0:
        yield _energy(now)
    if system.energy_apart_mwh > 0:
        finding = _("Of that, %s MWh were lost in blackouts and load shedding, which are in no rate.")
        yield finding % three_digits(system.energy_apart_mwh)


def _rates(now: Indicators, before: Indicators) -> Iterator[str]:
    def words(period: Indicators) -> dict[str, str]:
        system, figures = period.system.fillna(0), period.figures
        return {
            "period": period.analysis.period_name,
            "outages": f"{system.forced_outages:,.0f}",
            "rate": three_digits(system.forced_per_100km_year),
            "low": three_digits(system.forced_low),
            "high": three_digits(system.forced_high),
            "caveat": period.analysis.caveat(figures[figures.kind == FORCED]),
        }

    if pd.isna(now.system.forced_per_100km_year):
        yield _(
            "Forced outages in %(period)s: %(outages)s%(caveat)s. A rate needs the lines' lengths."
        ) % words(now)
        return
    yield _(
        "%(period)s had %(rate)s forced outages per 100 km-year, with a 95%% interval of %(low)s to "
        "%(high)s%(caveat)s."
    ) % words(now)
    comparisons = {
        None: _("There is no rate for %(period)s to compare with."),
        1: _("That is up from %(rate)s in %(period)s%(caveat)s, by more than chance explains."),
        -1: _("That is down from %(rate)s in %(period)s%(caveat)s, by more than chance explains."),
        0: _("In %(period)s it was %(rate)s%(caveat)s: the difference is within chance."),
    }
    yield comparisons[direction(count_of(now.system), count_of(before.system))] % words(before)


def _availability(now: Indicators) -> Iterator[str]:
    finding = (
        _("Lines were available %(percent)s%% of the time, counting standby as available%(caveat)s.")
        if now.standby_hours.any()
        else _("Lines were available %(percent)s%% of the time%(caveat)s.")
    )
    yield finding % {
        "percent": rounded(float(now.system.availability_percent)),
        "caveat": now.analysis.caveat(now.figures, 0),
    }
    # Lines that are kept open on purpose, under a cause that nobody has marked as standby, swamp the rest.
    outages = now.analysis.events
    hours = outages.outage_hours[outages.kind != FORCED].groupby(outages.cause_id).sum()
    hours = hours.drop(list(now.standby), errors="ignore")
    all_hours = now.figures.outage_hours.sum() - now.standby_hours.sum()
    if now.system.availability_percent < 99 and hours.max() > all_hours / 2:
        yield _("Scheduled outages under “%(cause)s” make up %(percent)d%% of the time out.") % {
            "cause": Cause.objects.get(pk=int(hours.index[int(hours.argmax())])),
            "percent": min(round(100 * hours.max() / all_hours), 100),
        }


def _energy(now: Indicators) -> str:
    system = now.system
    without_mw = system.get("interruptions_without_mw", 0)
    if without_mw and pd.isna(system.energy_not_supplied_mwh):
        finding = _("Energy not supplied is unknown. Interruptions without their MW: %(without_mw)s.")
    elif without_mw and not system.outages_without_energy:
        finding = _(
            "At least %(mwh)s MWh were not supplied%(caveat)s. Interruptions without their MW: "
            "%(without_mw)s."
        )
    elif pd.isna(system.energy_not_supplied_mwh):
        finding = _(
            "Energy not supplied is unknown: %(lacking)s of %(outages)s outages lack it, %(forced)s of them "
            "forced."
        )
    elif system.outages_without_energy:
        finding = _(
            "At least %(mwh)s MWh were not supplied%(caveat)s: %(lacking)s of %(outages)s outages lack the "
            "figure, %(forced)s of them forced."
        )
    else:
        finding = _("%(mwh)s MWh were not supplied%(caveat)s.")
    system = system.fillna(0)
    return finding % {
        "mwh": three_digits(system.energy_not_supplied_mwh),
        "without_mw": f"{without_mw:,.0f}",
        "lacking": f"{system.outages_without_energy:,.0f}",
        "forced": f"{system.forced_without_energy:,.0f}",
        "outages": f"{system.outages:,.0f}",
        "caveat": now.analysis.caveat(now.figures, 0),
    }
