"""How much of a result comes from lines that fail together, and what that rests on, in words and as
a table.
"""

from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from analysis.headlines.savings import rough
from analysis.inputs.log_dependence import LogDependence
from analysis.methods.connectivity.outage_events import MARKED
from analysis.methods.dependence.estimating import WEATHER, WHOLE_STATION, Finding
from analysis.methods.dependence.relations import APART, CORRIDOR, STATION, Integers
from analysis.rendering.findings import period_text
from analysis.results import Column, Table

# An address with more ids would be too long for some proxies.
MOST_LINKED = 1000
# With more of its weight on the assumed figure than this, an estimate is called assumed.
_MOSTLY_ASSUMED = 0.4
# A smaller share of the risk needs no range.
_LEAST_SHARE = 0.005


def relation_label(kind: str) -> str:
    return {
        CORRIDOR: _("In one corridor"),
        STATION: _("At one station"),
        WHOLE_STATION: _("Three or more at one station"),
        WEATHER: _("Any two, as in bad weather"),
        APART: _("Apart"),
    }[kind]


def outages_link(outage_ids: Integers) -> str | None:
    """The address of the log with just these outages, or the last so many of them."""
    if not len(outage_ids):
        return None
    ids = sorted(set(outage_ids.tolist()))[-MOST_LINKED:]
    return reverse("log") + "?" + urlencode({"ids": ",".join(map(str, ids))}, safe=",")


def share_findings(
    dependence: LogDependence, parts: Mapping[str, float], total: float, unit: str
) -> Iterator[str]:
    """`parts` is how much of the `total` comes from each kind of event in which lines fail together."""
    if not total:
        return
    share = min(sum(parts.values()) / total, 1)
    if share < _LEAST_SHARE:
        yield _("Lines that fail together cause under 1% of that.")
        return
    yield _("Lines that fail together cause %d%% of that.") % round(100 * share)
    findings = dependence.estimate.findings
    estimated = {kind: amount for kind, amount in parts.items() if kind in findings and amount}
    if sum(estimated.values()) < _LEAST_SHARE * total:
        return
    low = high = total
    for kind, amount in estimated.items():
        excess = findings[kind].excess
        if not excess.share:  # Of weather, where only sets of three or more lines show it.
            continue
        low += amount * (excess.low / excess.share - 1)
        high += amount * (excess.high / excess.share - 1)
    chief = findings[max(estimated, key=estimated.__getitem__)]
    words = {"low": rough(max(low, 0)), "high": rough(high), "unit": unit, "seen": chief.seen}
    if parts.get(MARKED, 0) > sum(estimated.values()):
        message = _(
            "Most of those are marked as common modes. The rest put the total between %(low)s and %(high)s "
            "%(unit)s."
        )
        yield message % words
        return
    yield _basis(chief) % (words | {"period": period_text(dependence.trips.period)})


def _basis(chief: Finding) -> str:
    if chief.assumed_weight > _MOSTLY_ASSUMED:
        return _(
            "The log is too short to measure that, so it is mostly assumed: "
            "the total could be anywhere from %(low)s to %(high)s %(unit)s."
        )
    if not chief.seen:
        return _(
            "The log of %(period)s has no such event yet, and is too short to rule them out: "
            "the total could be anywhere from %(low)s to %(high)s %(unit)s."
        )
    return ngettext(
        "That rests mostly on a single event in the log of %(period)s, "
        "so the total could be anywhere from %(low)s to %(high)s %(unit)s.",
        "That rests mostly on %(seen)d such events in the log of %(period)s, "
        "which put the total between %(low)s and %(high)s %(unit)s.",
        chief.seen,
    )


def method_note() -> str:
    return _(
        "Lines in one corridor or at one station are taken to trip together as often as the log shows, and "
        "these trips are part of each line's own rate. A thin log starts from the shares of the Bonneville "
        "Power Administration's log of 1999, with the weight of about one event. A range covers only how "
        "uncertain these shares are (95%). To take lines as independent, count only the marked common modes."
    )


def no_record_warning() -> str:
    return _(
        "The log has no failure yet, so lines are taken to fail one at a time. "
        "That understates the risk wherever a load has several feeds."
    )


def dependence_table(dependence: LogDependence) -> Table:
    columns = [
        Column("lines", _("Lines")),
        Column("relation", for_programs=True),
        Column("seen", _("Times out together"), link="{link}"),
        Column("by_chance", _("If independent")),
        Column("excess", _("Joint trips for each trip and neighbour")),
        Column("excess_low", _("95% from")),
        Column("excess_high", _("95% to")),
        Column("factor", _("Times as often as by chance")),
        Column("mean_duration_hours", _("Time all out"), _("h")),
        Column("basis", _("Rests on")),
        Column("link", hidden=True),
    ]
    rows = [_row(kind, finding) for kind, finding in dependence.estimate.findings.items()]
    return Table("dependence", _("Lines that fail together, in the log"), columns, rows)


def _row(kind: str, finding: Finding) -> dict[str, Any]:
    row: dict[str, Any] = {
        "lines": relation_label(kind),
        "relation": kind,
        "seen": finding.seen,
        "by_chance": finding.by_chance,
        "excess": finding.excess.share,
        "excess_low": finding.excess.low,
        "excess_high": finding.excess.high,
        "factor": None,
        "mean_duration_hours": finding.hours,
        "basis": _("mostly assumed") if finding.assumed_weight > _MOSTLY_ASSUMED else _("the log"),
        "link": outages_link(finding.outage_ids),
    }
    if kind == WEATHER:
        row |= dict.fromkeys(("excess", "excess_low", "excess_high", "mean_duration_hours"))
        row["factor"] = 1 + finding.excess.share
    return row
