"""The months in which no recorded interruption means that there was none."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.db import writing
from core.history import attribute, save_as
from core.periods import FIRST_MONTH, LAST_MONTH, month_range, this_month
from outages.closing import ClosedMonths, closed_message
from outages.coverage import check_months
from outages.models import Interruption, InterruptionCoverage, LogStart
from outages.statistics.exposure import logged_months, months_with_entry
from outages.statistics.invalidation import mark_stale


def is_recorded() -> bool:
    """Whether the site records interruptions at all."""
    return Interruption.objects.valid().exists() or InterruptionCoverage.objects.exists()


def covered_months(first: date = FIRST_MONTH, last: date = LAST_MONTH) -> list[date]:
    """List the months from `first` to `last` for which the record of interruptions is complete.

    Those are the declared months and, from the month of the first interruption that was entered in the
    running log, every month in which that log was kept.
    """
    months = set(_months_kept_by_hand())
    for since, until in InterruptionCoverage.objects.values_list("first_month", "last_month"):
        months.update(month_range(since, until))
    return sorted(month for month in months if first <= month <= last)


def _months_kept_by_hand() -> list[date]:
    log_start = LogStart.objects.first()
    if log_start is None or log_start.month > this_month():
        return []
    entered = months_with_entry(month_range(log_start.month, this_month()), Interruption)
    if not entered:
        return []
    return [*entered, *logged_months(min(entered))]


@contextmanager
def changing_coverage() -> Iterator[None]:
    """Wrap a write that may cover months or cease to. It is refused if one of them is closed."""
    with writing():
        before = set(covered_months())
        yield
        flipped = before.symmetric_difference(covered_months())
        closed = flipped.intersection(ClosedMonths().months)
        if closed:
            detail = _("This would change whether its interruptions are counted.")
            raise ValidationError(f"{closed_message(max(closed))} {detail}", code="closed")
        if flipped:
            mark_stale([], min(flipped), max(flipped))


def declare(coverage: InterruptionCoverage, *, by: User | None, reason: str = "") -> InterruptionCoverage:
    """Declare the record of interruptions complete for some months, up to the running one."""
    check_months(coverage.first_month, coverage.last_month)
    with changing_coverage():
        coverage.last_month = min(coverage.last_month, this_month())
        save_as(coverage, by, reason)
    return coverage


def withdraw(coverage: InterruptionCoverage, *, by: User | None, reason: str = "") -> None:
    """Remove a declaration. Its history stays."""
    with changing_coverage():
        attribute(coverage, by, reason)
        coverage.delete()
