"""Whether the data behind a report have changed since it was computed.

Closing a month protects only that month. Its final report also quotes the months before, and the duration of
an outage that was still open.
"""

from datetime import date

from django.db.models import QuerySet

from analysis.models import Report, Run
from core.periods import FIRST_MONTH, LAST_MONTH, add_months, months_between
from outages.models import Change, SignedDay

# A report's chart and its ranking of lines reach this far back.
QUOTED_MONTHS = 24


def has_log_changed(report: Report) -> bool:
    """Whether outages, coverage or signed days have changed in the months that the report quotes."""
    if report.run.status != Run.Status.DONE:
        return False
    # A change to the register is noted for all months at once.
    of_the_log = _later_changes(report).exclude(first_month=FIRST_MONTH, last_month=LAST_MONTH)
    return of_the_log.exists() or _later_signatures(report).exists()


def has_anything_changed(report: Report) -> bool:
    """Whether the log, the register or the causes have changed."""
    if report.run.status != Run.Status.DONE:
        return False
    return _later_changes(report).exists() or _later_signatures(report).exists()


def first_quoted_month(first: date, months: int) -> date:
    """The earliest month whose figures are in a report on so many months from `first`."""
    return add_months(first, -max(months, QUOTED_MONTHS))


def _months_of(report: Report) -> int:
    return months_between(report.first_month, report.last_month) + 1


def _later_changes(report: Report) -> QuerySet[Change]:
    # The data state of the plugin `report` ends with the id of the last change that it saw.
    last_seen = int(report.run.data_state.rpartition(" ")[2] or 0)
    first = first_quoted_month(report.first_month, _months_of(report))
    return Change.objects.filter(pk__gt=last_seen, first_month__lte=report.last_month, last_month__gte=first)


def _later_signatures(report: Report) -> QuerySet[SignedDay]:
    """A report counts the unsigned days of its own period and of the one before."""
    return SignedDay.objects.filter(
        day__gte=add_months(report.first_month, -_months_of(report)),
        day__lt=add_months(report.last_month, 1),
        signed_at__gt=report.run.started_at or report.run.created_at,
    )
