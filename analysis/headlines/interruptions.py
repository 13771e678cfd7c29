"""What the indices of interruptions say in words, and what they rest on."""

from collections.abc import Iterator

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from analysis.inputs.interruption_log import Exclusions, InterruptionLog
from analysis.rendering.findings import kind_word, period_text, three_digits
from core.periods import period_label, this_month
from outages.models.log import MOMENTARY_SECONDS


def findings(log: InterruptionLog, exclusions: Exclusions) -> Iterator[str]:
    """The sentences of a headline: the counts, the indices, the energy, and what would mislead."""
    total = log.total(exclusions)
    period = period_text(period_label(log.first, log.last))
    if not total.point_years:
        yield _("No record of interruptions covers %s, so there are no indices.") % period
        return
    points = len(log.points_on_record)
    counts = ngettext(
        "%(period)s had %(sustained)s sustained and %(momentary)s momentary %(kind)s interruptions at "
        "%(points)s delivery point%(caveat)s.",
        "%(period)s had %(sustained)s sustained and %(momentary)s momentary %(kind)s interruptions among "
        "%(points)s delivery points%(caveat)s.",
        points,
    )
    yield counts % {
        "period": period,
        "sustained": f"{total.sustained:,.0f}",
        "momentary": f"{total.momentary:,.0f}",
        "kind": _(" or ").join(map(kind_word, log.kinds)),
        "points": f"{points:,}",
        "caveat": _caveat(log),
    }
    if total.sustained:
        yield _(
            "At that pace a point loses supply %(t_saifi)s times a year (T-SAIFI), for %(t_saidi_minutes)s "
            "minutes in all (T-SAIDI)."
        ) % _figures(total)
        if len(log.stages(exclusions)):
            yield _("Where supply returned in stages, each stage counts in both.")
        yield _energy(total)
    if exclusions:
        finding = _("With nothing excluded, T-SAIFI is %(t_saifi)s and T-SAIDI %(t_saidi_minutes)s minutes.")
        yield finding % _figures(log.total())
    if log.points_on_record.is_from_file.all():
        yield _(
            "All delivery points came from a file of interruptions, which names only those that were "
            "interrupted, so the indices are too high until the others are added."
        )


def _figures(total: pd.Series) -> dict[str, str]:
    return {name: three_digits(total[name]) for name in ("t_saifi", "t_saidi_minutes")}


def _caveat(log: InterruptionLog) -> str:
    caveats = []
    if log.last >= this_month():
        caveats.append(_("the period is still running"))
    if len(log.covered) < len(log.months):
        counts = {"covered": len(log.covered), "months": len(log.months)}
        caveats.append(_("the record covers %(covered)d of the %(months)d months") % counts)
    return f" ({'; '.join(caveats)})" if caveats else ""


def _energy(total: pd.Series) -> str:
    if pd.isna(total.energy_not_supplied_mwh):
        return _("The energy not supplied is unknown, as no sustained interruption has its MW.")
    mwh = three_digits(total.energy_not_supplied_mwh)
    if not total.without_mw:
        return _("%s MWh were not supplied.") % mwh
    finding = ngettext(
        "At least %(mwh)s MWh were not supplied: %(lacking)s sustained interruption lacks its MW.",
        "At least %(mwh)s MWh were not supplied: %(lacking)s sustained interruptions lack their MW.",
        int(total.without_mw),
    )
    return finding % {"mwh": mwh, "lacking": f"{total.without_mw:,.0f}"}


def method_note() -> str:
    note = _(
        "An interruption counts, with its whole length, in the period in which it starts. Under %d seconds "
        "it is momentary. T-SAIFI, T-MAIFI, T-SAIDI, SAIFI and SAIDI are for a year on record, also in the "
        "row of a month."
    )
    return note % MOMENTARY_SECONDS


def record_notes(log: InterruptionLog, exclusions: Exclusions) -> Iterator[str]:
    """Notes on what is not counted, not ended or assumed."""
    counted, points = log.counted(exclusions), log.points_on_record
    if not log.rows.counted.all():
        note = _(
            "Interruptions left out because they start in a month whose record is not declared complete, or "
            "outside their point's service dates: %d."
        )
        yield note % (~log.rows.counted).sum()
    running = (counted.is_open & counted.minutes.notna()).sum()
    if running:
        yield _("Interruptions that have not ended count until now, but not in T-SARI: %d.") % running
    if counted.minutes.isna().any():
        note = _("Interruptions imported with no end, over a year ago, count but add no time or energy: %d.")
        yield note % counted.minutes.isna().sum()
    stages = log.stages(exclusions)
    if len(stages):
        note = _(
            "Interruptions that overlap another of their point, as when supply returns in stages: %(count)d. "
            "Each counts in full in T-SAIFI and T-SAIDI, so %(minutes)s minutes count more than once."
        )
        yield note % {"count": len(stages), "minutes": f"{stages.sum():,.0f}"}
    from_files = points.is_from_file.sum()
    if 0 < from_files < len(points):
        note = _(
            "%(from_files)d of the %(points)d delivery points came from a file of interruptions. If points "
            "that were never interrupted are missing, the indices are too high."
        )
        yield note % {"from_files": from_files, "points": len(points)}


def customer_notes(log: InterruptionLog, exclusions: Exclusions) -> Iterator[str]:
    """Notes on what SAIFI and SAIDI rest on."""
    counted, points = log.counted(exclusions), log.points_on_record
    with_customers = points.customers.count()
    if not with_customers:
        if counted.own_customers.notna().any():
            yield _("SAIFI and SAIDI need the number of customers that each delivery point supplies.")
        return
    if with_customers < len(points):
        note = _("SAIFI and SAIDI are for the %(known)d of %(points)d points whose customers are known.")
        yield note % {"known": with_customers, "points": len(points)}
    assumed = (~counted.is_momentary & counted.own_customers.isna() & counted.customers.notna()).sum()
    if assumed:
        yield _("Interruptions that give no customers, and count with all of their point's: %d.") % assumed
