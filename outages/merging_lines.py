"""The log's part in merging two records of one line."""

from django.contrib.auth.models import User
from django.utils.translation import gettext as _
from simple_history.utils import bulk_update_with_history

from core.history import save_as
from networks.models import Line
from outages.closing import ClosedMonths, Footprint
from outages.coverage import check_total
from outages.models import Coverage, Outage
from outages.statistics.invalidation import mark_stale


def move_records(keep: Line, drop: Line, by: User | None) -> None:
    reason = _("%(drop)s was merged into %(keep)s") % {"drop": drop, "keep": keep}
    closed = ClosedMonths()
    outages = list(Outage.objects.filter(line=drop))
    for outage in outages:
        closed.check(Footprint.of(outage), None)
        outage.line, outage.version = keep, outage.version + 1
    bulk_update_with_history(outages, Outage, ["line", "version"], 500, by, reason)
    Outage.stored.filter(line=drop).update(line=keep)  # Those of imports that are not published.
    Outage.stored.filter(first_line_id=drop.pk).update(first_line_id=keep.pk)
    for plan in drop.plans.all():
        plan.line = keep
        save_as(plan, by, reason)
    for total in drop.totals.all():
        total.line = keep
        check_total(total)
        save_as(total, by, reason)
    for coverage in Coverage.objects.all():
        if drop.pk in coverage.line_ids:
            coverage.line_ids = sorted({*coverage.line_ids, keep.pk} - {drop.pk})
            save_as(coverage, by, reason)
    mark_stale([keep.pk])
