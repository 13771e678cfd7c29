"""Outages that are in the log and yet in no figure, and what to do about them."""

from collections.abc import Iterable
from datetime import date

from django.db.models import Q
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from core.periods import add_months, day_of, day_start, month_of, now, this_month
from networks.models import Line
from outages.closing import is_closed
from outages.models import Kind, LogStart, Outage
from outages.statistics.exposure import KINDS, CoverageRecords, Exposure


def outage_warnings(outages: Iterable[Outage]) -> list[str]:
    """Say why some of these outages count nowhere. Each reason is given once."""
    warnings = []
    exposure_by_month: dict[date, Exposure] = {}
    for outage in outages:
        if outage.voided:
            continue
        if not outage.line.in_service(day_of(outage.start)):
            message = _(
                "Not counted: %s was not in service at that time. "
                "Correct the line's service dates, or move the outage to another line."
            )
            warnings.append(message % outage.line)
            continue
        month = month_of(outage.start)
        if month >= this_month() and outage.batch_id is None:
            continue  # An entry covers the running month, so the usual one costs no query.
        if month not in exposure_by_month:
            exposure_by_month[month] = _exposure(month)
        warning = _coverage_warning(outage, month, exposure_by_month[month])
        if warning:
            warnings.append(warning)
    return list(dict.fromkeys(warnings))


def _coverage_warning(outage: Outage, month: date, exposure: Exposure) -> str:
    line_id = outage.line_id
    if outage.kind == Kind.FORCED:
        line_id = exposure.lead_of.get(line_id, line_id)
    row = exposure.row_of[line_id]
    month_name = date_format(month, "F Y")
    if exposure.has_total[row, KINDS.index(outage.kind), 0]:
        message = _(
            "Not counted: a total stands in for the line's outages of this kind in %s. "
            "A supervisor can correct or delete it under Totals in the workbench."
        )
        return message % month_name
    if exposure.covered[row, 0]:
        return ""
    if exposure.covered.any():
        message = _("Not counted yet: an outage that starts in %s counts once it is covered for its line.")
    else:
        message = _("Not counted yet: an outage that starts in %s counts once that month is covered.")
    return f"{message % month_name} {_remedy(month)}"


def service_warning(line: Line) -> str:
    """Say how many outages a line's service dates leave out of every figure. Empty if none."""
    outside = Q()
    if line.in_service_on:
        outside |= Q(start__lt=day_start(line.in_service_on))
    if line.retired_on:
        outside |= Q(start__gte=day_start(line.retired_on))
    if not outside:
        return ""
    count = Outage.objects.valid().filter(outside, line=line).count()
    if not count:
        return ""
    message = ngettext(
        "%(count)d outage of %(line)s starts outside its service dates, and so counts in no figure.",
        "%(count)d outages of %(line)s start outside its service dates, and so count in no figure.",
        count,
    )
    return message % {"count": count, "line": line}


def month_warning(month: date) -> str:
    """Say what a lack of coverage leaves out of an ended month. Empty if nothing."""
    if month >= this_month():
        return ""
    exposure = _exposure(month)
    spoken_for = exposure.counted | exposure.has_total
    if spoken_for.size and spoken_for.all():
        return ""

    outages = Outage.objects.valid().filter(
        start__gte=day_start(month), start__lt=day_start(add_months(month, 1))
    )
    count = 0
    for line_id, kind in outages.values_list("line_id", "kind"):
        if line_id in exposure.row_of and not spoken_for[exposure.row_of[line_id], KINDS.index(kind), 0]:
            count += 1

    if spoken_for.any():
        if not count:
            return ""
        message = ngettext(
            "This month is not covered for the line of %d outage, which is therefore not counted.",
            "This month is not covered for the lines of %d outages, which are therefore not counted.",
            count,
        )
    elif count:
        message = ngettext(
            "This month is not covered, so its %d outage is not counted.",
            "This month is not covered, so its %d outages are not counted.",
            count,
        )
    else:
        return f"{_('This month is not covered, so no rate counts it.')} {_remedy(month)}"
    return f"{message % count} {_remedy(month)}"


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
