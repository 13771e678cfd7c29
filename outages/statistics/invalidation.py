"""Marking what a write touches, in the write's own transaction."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date

import numpy as np
from django.core.exceptions import ValidationError
from django.db.models import F, Value
from django.db.models.functions import Least
from django.utils.translation import gettext as _

from core.db import fetch_rows, writing
from core.periods import FIRST_MONTH, LAST_MONTH, now, this_month
from networks.models import Line
from outages.closing import ClosedMonths, closed_message
from outages.models import Change, SummaryState
from outages.statistics.exposure import CoverageRecords, Exposure


def mark_stale(line_ids: Collection[int] | None, first: date = FIRST_MONTH, last: date = LAST_MONTH) -> None:
    """Note that the figures of these lines (None: all) and months may have changed."""
    states = SummaryState.objects.all()
    if line_ids is not None:
        states = states.filter(pk__in=line_ids)
    states.update(fresh_before=Least("fresh_before", Value(first)), version=F("version") + 1)
    Change.objects.create(first_month=first, last_month=last)


def data_state(first: date = FIRST_MONTH, last: date = LAST_MONTH) -> int:
    """A number that grows with every write that touches these months."""
    changes = Change.objects.filter(first_month__lte=last, last_month__gte=first).order_by("-pk")
    return changes.values_list("pk", flat=True).first() or 0


@contextmanager
def changing_exposure() -> Iterator[None]:
    """Wraps a write to service dates, coverage, totals or the log start.

    It compares exposure before and after, refuses a difference in a closed month, and touches the rest.
    """
    with writing():
        before = CoverageRecords.load()
        yield
        after = CoverageRecords.load()
        if before == after:
            return
        frame = (before.service | after.service, min(before.span[0], after.span[0]), this_month(), now())
        exposure = Exposure(after, *frame)
        differs = exposure.differs_from(Exposure(before, *frame))
        months = [exposure.months[column] for column in np.flatnonzero(differs.any(axis=0))]
        closed = sorted(set(months) & set(ClosedMonths().months), reverse=True)
        if closed:
            line_id = int(exposure.line_ids[differs[:, exposure.months.index(closed[0])]][0])
            message = _exposure_message(closed[0], line_id, is_new=line_id not in before.service)
            raise ValidationError(message, code="closed")
        if months:
            mark_stale(exposure.line_ids[differs.any(axis=1)].tolist(), months[0], months[-1])


def _exposure_message(month: date, line_id: int, *, is_new: bool) -> str:
    line = Line.objects.filter(pk=line_id).first() or _("the line")
    if is_new:
        detail = _("The new line %s would gain exposure there: give it a later in-service date.")
    else:
        detail = _("This would change the exposure or the totals of %s there.")
    return f"{closed_message(month)} {detail % line}"


@contextmanager
def changing_register() -> Iterator[None]:
    """Wrap a write to the register. Besides exposure, it guards the lengths and voltages of closed months."""
    closed_months = ClosedMonths().months
    with changing_exposure():
        measures_before = _lengths_and_voltages() if closed_months else {}
        yield
        if closed_months:
            _require_same_measures(measures_before, closed_months)
        mark_stale([])  # Names, lengths and groups are in results, though not in summaries.


def _lengths_and_voltages() -> dict[int, tuple[float | None, float | None]]:
    rows = fetch_rows(Line.objects.order_by().values_list("pk", "length_km", "voltage_kv"))
    return {pk: (length_km, voltage_kv) for pk, length_km, voltage_kv in rows}


def _require_same_measures(
    before: dict[int, tuple[float | None, float | None]], closed_months: list[date]
) -> None:
    """Refuse another length or voltage for a line that a closed month counts per km and by voltage."""
    changed_ids = []
    for pk, measures in _lengths_and_voltages().items():
        if before.get(pk, measures) != measures:
            changed_ids.append(pk)
    if not changed_ids:
        return
    first, last = closed_months[0], closed_months[-1]
    exposure = Exposure(CoverageRecords.load(first, last), changed_ids, first, last, now())
    is_exposed = np.asarray(exposure.exposed.any(axis=1))
    for month in reversed(closed_months):
        line_ids = exposure.line_ids[is_exposed[:, exposure.months.index(month)]]
        if len(line_ids):
            detail = _("Its rates per km and by voltage rest on the length and voltage of %s.")
            line = Line.objects.get(pk=int(line_ids[0]))
            raise ValidationError(f"{closed_message(month)} {detail % line}", code="closed")
