"""Outages that are in the log and yet in no figure, and what to do about them."""

from collections.abc import Iterable
from datetime import date

from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from core.periods import add_months, day_start, month_of, now, this_month
from outages.closing import is_closed
from outages.models import LogStart, Outage
from outages.statistics.exposure import KINDS, CoverageRecords, Exposure


def outage_warnings(outages: Iterable[Outage]) -> list[str]:
    warnings, exposures = [], dict[date, Exposure]()
    for outage in outages:
        month = month_of(outage.start)
        # An entry covers the running month, so the usual one costs no query.
        if outage.voided or (month >= this_month() and outage.batch_id is None):
            continue
        exposure = exposures[month] = exposures.get(month) or _exposure(month)
        row, name = exposure.row_of[outage.line_id], date_format(month, "F Y")
        if exposure.has_total[row, KINDS.index(outage.kind), 0]:
            message = _(
                "Not counted: a total stands in for the line's outages of this kind in %s. "
                "A supervisor can correct or delete it under Totals in the workbench."
            )
            warnings.append(message % name)
        elif not exposure.covered[row, 0]:
            message = (
                _("Not counted yet: an outage that starts in %s counts once it is covered for its line.")
                if exposure.covered.any()
                else _("Not counted yet: an outage that starts in %s counts once that month is covered.")
            )
            warnings.append(f"{message % name} {_remedy(month)}")
    return list(dict.fromkeys(warnings))


def month_warning(month: date) -> str:
    """Empty while the month runs, and if coverage leaves none of its outages out."""
    if month >= this_month():
        return ""
    exposure = _exposure(month)
    spoken_for = exposure.counted | exposure.has_total
    if spoken_for.size and spoken_for.all():
        return ""
    outages = Outage.objects.valid().filter(
        start__gte=day_start(month), start__lt=day_start(add_months(month, 1))
    )
    count = sum(
        not spoken_for[exposure.row_of[line_id], KINDS.index(kind), 0]
        for line_id, kind in outages.values_list("line_id", "kind")
        if line_id in exposure.row_of
    )
    if count:
        message = ngettext(
            "This month is not covered for the line of %d outage, which is therefore not counted.",
            "This month is not covered for the lines of %d outages, which are therefore not counted.",
            count,
        )
        if not spoken_for.any():
            message = ngettext(
                "This month is not covered, so its %d outage is not counted.",
                "This month is not covered, so its %d outages are not counted.",
                count,
            )
        return f"{message % count} {_remedy(month)}"
    return (
        ""
        if spoken_for.any()
        else f"{_('This month is not covered, so no rate counts it.')} {_remedy(month)}"
    )


def _exposure(month: date) -> Exposure:
    records = CoverageRecords.load(month, month)
    return Exposure(records, records.service, month, month, now())


def _remedy(month: date) -> str:
    if is_closed(month):
        return _("To cover it, a supervisor reopens it first.")
    if LogStart.objects.filter(month__lte=month).exists():
        return _("Enter all of its outages, and sign its days.")
    return _(
        "Enter all of its outages. A supervisor then declares it under Covered periods in the "
        "workbench, or moves the log start back."
    )
