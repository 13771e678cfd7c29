"""The one door for what gives exposure: declarations, totals and the log start."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, timedelta

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.db import writing
from core.history import attribute, save_as
from core.periods import add_months, this_month
from networks.models import Line
from outages.models import Coverage, LogStart, Total
from outages.statistics.exposure import logged_months
from outages.statistics.invalidation import changing_exposure, mark_stale


def check_months(first_month: date, last_month: date) -> None:
    """Refuse a period that can't be declared complete."""
    if last_month < first_month:
        raise ValidationError({"last_month": _("The last month is before the first.")})
    if first_month > this_month():
        raise ValidationError({"first_month": _("That month has not begun.")})


def declare(coverage: Coverage, *, by: User | None, line_ids: Collection[int] | None = None) -> Coverage:
    """Declare the log complete for some lines: by default those now in the group, or in the register.

    It reaches the running month at most: nobody can vouch for a later one.
    """
    check_months(coverage.first_month, coverage.last_month)
    with changing_exposure():
        coverage.last_month = min(coverage.last_month, this_month())
        if coverage.pk is None and line_ids is not None:
            coverage.line_ids = sorted(line_ids)
        elif coverage.pk is None:
            lines = coverage.group.lines if coverage.group else Line.objects
            coverage.line_ids = sorted(lines.values_list("pk", flat=True))
        save_as(coverage, by)
    return coverage


def withdraw(record: Coverage | Total, *, by: User | None, reason: str = "") -> None:
    """Remove a declaration or a total. Its history stays."""
    with changing_exposure():
        attribute(record, by, reason)
        record.delete()


def check_total(total: Total) -> None:
    """The rules for a total's values. To store many, check each and save them in one `changing_exposure`."""
    total.clean_fields()
    first, last = total.months
    if last >= this_month():
        raise ValidationError({"year": _("A total is for a month or a year that has ended.")})
    after = add_months(last, 1)
    served = min(after, total.line.retired_on or after) - max(first, total.line.in_service_on or first)
    if served.days <= 0:
        raise ValidationError({"line": _("%s was not in service then.") % total.line})
    # The extra hour is the one that the clocks may add.
    if (total.outage_hours or 0) > served / timedelta(hours=1) + 1:
        raise ValidationError({"outage_hours": _("That is more hours than the period has.")})
    others = Total.objects.filter(line=total.line, kind=total.kind, year=total.year).exclude(pk=total.pk)
    for other in others:
        if None in (other.month, total.month) or other.month == total.month:
            raise ValidationError(_("There is already a total for that time: %s.") % other)


def save_total(total: Total, *, by: User | None) -> Total:
    with changing_exposure():
        check_total(total)
        save_as(total, by)
    return total


def move_log_start(month: date, *, by: User | None) -> LogStart:
    if month > this_month():
        raise ValidationError({"month": _("That month has not begun.")})
    with changing_exposure():
        log_start = LogStart.objects.first() or LogStart()
        log_start.month = month
        save_as(log_start, by)
    return log_start


@contextmanager
def keeping_log(*months: date, by: User | None) -> Iterator[None]:
    """Wraps an entry or a signature in these months, which may cover them for every line or cease to."""
    with writing():
        before = logged_months(min(months), max(months))
        if not LogStart.objects.exists():
            move_log_start(this_month(), by=by)
        yield
        flipped = set(before) ^ set(logged_months(min(months), max(months)))
        if flipped:
            mark_stale(None, min(flipped), max(flipped))
