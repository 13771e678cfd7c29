"""Marking what a write touches, in the write's own transaction."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from itertools import chain
from typing import NamedTuple

import numpy as np
from django.core.exceptions import ValidationError
from django.db.models import Case, F, Q, Value, When
from django.db.models.functions import Least
from django.utils.translation import gettext as _

from core.db import fetch_rows, writing
from core.periods import FIRST_MONTH, LAST_MONTH, now, this_month
from networks.models import Line
from networks.teed_circuits import teed_circuits
from outages.closing import ClosedMonths, closed_message
from outages.models import Change, SummaryState
from outages.statistics.exposure import CoverageRecords, Exposure


def mark_stale(line_ids: Collection[int] | None, first: date = FIRST_MONTH, last: date = LAST_MONTH) -> None:
    """Note that the figures of these lines (None: all) and months may have changed."""
    states = SummaryState.objects.all()
    stale_from: Value | Case = Value(first)
    if line_ids is not None:
        # A section's row may be part of an outage of its circuit that began in any earlier month.
        sections = Line.objects.exclude(part_of="").order_by()
        circuits = sections.filter(pk__in=line_ids).values("part_of")
        of_those_circuits = Q(pk__in=sections.filter(part_of__in=circuits).values("pk"))
        states = states.filter(Q(pk__in=line_ids) | of_those_circuits)
        stale_from = Case(When(of_those_circuits, then=Value(FIRST_MONTH)), default=stale_from)
    states.update(fresh_before=Least("fresh_before", stale_from), version=F("version") + 1)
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
        # Each section on its own: `changing_register` sees to circuits.
        before = replace(CoverageRecords.load(), lead_of={})
        yield
        after = replace(CoverageRecords.load(), lead_of={})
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


class _Particulars(NamedTuple):
    """What a report's figures take from the register about an asset, besides its exposure."""

    length_km: float | None
    voltage_kv: float | None
    asset_type: str


@contextmanager
def changing_register() -> Iterator[None]:
    """Wrap a write to the register. Besides exposure, it guards what closed months know of each asset."""
    closed_months = ClosedMonths().months
    with changing_exposure():
        particulars_before = _particulars() if closed_months else {}
        circuits_before = _circuits()
        yield
        circuits = _circuits()
        if closed_months:
            _guard_particulars(particulars_before, closed_months)
            _require_circuits_kept(circuits_before - circuits, circuits, closed_months)
        regrouped_ids = set(chain.from_iterable(circuits ^ circuits_before))
        if regrouped_ids:
            mark_stale(regrouped_ids, FIRST_MONTH, this_month())
        mark_stale([])  # Names, lengths and groups are in results, though not in summaries.


def _circuits() -> set[tuple[int, ...]]:
    """The keys of each teed circuit's sections, the lead section first."""
    return {tuple(circuit.section_ids) for circuit in teed_circuits() if len(circuit.sections) > 1}


def _particulars() -> dict[int, _Particulars]:
    rows = fetch_rows(Line.objects.order_by().values_list("pk", *_Particulars._fields))
    return {pk: _Particulars(*values) for pk, *values in rows}


def _guard_particulars(before: dict[int, _Particulars], closed_months: list[date]) -> None:
    """Refuse to change what a closed month knows. A blank may be filled in, which outdates its reports."""
    remeasured_ids, retyped_ids, changed_ids = [], [], []
    for pk, new in _particulars().items():
        old = before.get(pk, new)
        if old == new:
            continue
        changed_ids.append(pk)
        if old.length_km not in (None, new.length_km) or old.voltage_kv not in (None, new.voltage_kv):
            remeasured_ids.append(pk)
        if (old.asset_type in Line.BRANCH_TYPES) != (new.asset_type in Line.BRANCH_TYPES):
            retyped_ids.append(pk)
    detail = _("Its rates per km and by voltage rest on the length and voltage of %s.")
    _refuse_if_counted(remeasured_ids, closed_months, detail)
    _refuse_if_counted(retyped_ids, closed_months, _("Its figures for lines rest on the type of %s."))
    months = list(_counted_in(changed_ids, closed_months))
    if months:
        mark_stale([], min(months), max(months))


def _require_circuits_kept(
    changed: set[tuple[int, ...]], circuits: set[tuple[int, ...]], closed_months: list[date]
) -> None:
    """Refuse to part sections that a closed month counts as one circuit. More may join them."""
    for section_ids in changed:
        counted_ids = set(chain.from_iterable(_counted_in(section_ids, closed_months).values()))
        if len(counted_ids) > 1 and not any(counted_ids <= set(circuit) for circuit in circuits):
            detail = _("It counts %s and the other sections of its circuit as one line.")
            _refuse_if_counted(counted_ids, closed_months, detail)


def _counted_in(line_ids: Collection[int], closed_months: list[date]) -> dict[date, list[int]]:
    """For each closed month in which some of these lines have exposure, their keys."""
    if not line_ids:
        return {}
    first, last = closed_months[0], closed_months[-1]
    exposure = Exposure(CoverageRecords.load(first, last), line_ids, first, last, now())
    is_exposed = np.asarray(exposure.exposed.any(axis=1))
    counted = {}
    for month in closed_months:
        exposed_ids = exposure.line_ids[is_exposed[:, exposure.months.index(month)]].tolist()
        if exposed_ids:
            counted[month] = exposed_ids
    return counted


def _refuse_if_counted(line_ids: Collection[int], closed_months: list[date], detail: str) -> None:
    counted = _counted_in(line_ids, closed_months)
    if counted:
        month = max(counted)
        line = Line.objects.get(pk=counted[month][0])
        raise ValidationError(f"{closed_message(month)} {detail % line}", code="closed")
