"""What a file of interruptions means in figures, for the user to judge before anything is stored."""

from collections.abc import Sequence
from typing import Any

from django.utils.translation import gettext as _

from outages.importing.coverage.starts_by_month import Period, months_in
from outages.importing.supply.rows import Stated
from outages.models import Kind

# Above the load of any one substation, so the column is probably in kW.
_MOST_LOAD_MW = 5000


def figures_of(interruptions: Sequence[Stated], periods: Sequence[Period]) -> dict[str, Any]:
    """Add up a file's interruptions, in the form that `FileFigures.as_json` gives for outages."""
    kinds = {kind: {"outages": 0, "hours": 0.0, "open": 0, "mwh": 0.0} for kind in Kind.values}
    for stated in interruptions:
        totals = kinds[stated.kind]
        totals["outages"] += 1
        if stated.end is None:
            totals["open"] += 1
            continue
        hours = (stated.end - stated.start).total_seconds() / 3600
        totals["hours"] += hours
        totals["mwh"] += hours * (stated.load_mw or 0)
    text = []
    for kind in Kind:
        line = _(
            "%(kind)s interruptions: %(outages)d, lasting %(hours).1f h, with %(mwh).1f MWh not supplied"
        )
        line %= {"kind": kind.label, **kinds[kind]}
        if kinds[kind]["open"]:
            line += _(", and %d of them still open") % kinds[kind]["open"]
        text.append(line)
    point_count = len({stated.point_id for stated in interruptions})
    text.append(_("Delivery points with an interruption: %d") % point_count)
    without_mw = sum(stated.load_mw is None for stated in interruptions)
    if without_mw:
        text.append(_("Interruptions whose MW is unknown: %d") % without_mw)

    warnings = []
    if any((stated.load_mw or 0) > _MOST_LOAD_MW for stated in interruptions):
        warnings.append(_("Some loads are over 5,000 MW. If the column is in kW, read it as load_kw."))
    if kinds[Kind.FORCED]["open"]:
        message = _("Forced interruptions with no end: %d. They last until today, so give them their ends.")
        warnings.append(message % kinds[Kind.FORCED]["open"])
    months = len(months_in(periods))
    return {"kinds": kinds, "points": point_count, "months": months, "warnings": warnings, "text": text}
