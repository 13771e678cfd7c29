"""The one door for plans: scheduled work that is entered ahead and counts once it has really started."""

from collections.abc import Container, Sequence
from datetime import datetime
from typing import Any
from uuid import UUID

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from core.db import writing
from core.history import save_as
from core.periods import day_of
from networks.models import Line
from outages.log import record_event
from outages.models import Kind, Outage, Plan


def upcoming() -> QuerySet[Plan]:
    """Plans that were neither started nor cancelled, also those that are overdue."""
    waiting = Plan.objects.filter(cancelled=False, outage=None)
    return waiting.select_related("line", "cause").order_by("start", "pk")


def make_plans(
    lines: Sequence[Line], *, by: User | None, entry: UUID | None = None, **fields: Any
) -> list[Plan]:
    """One plan for each line, all or none. The same `entry` again gives the same plans."""
    with writing():
        if entry and (stored := list(Plan.objects.filter(entry=entry))):
            return stored
        return [_store(Plan(line=line, entry=entry, **fields), by) for line in lines]


def change_plan(plan: Plan, *, by: User | None, **changes: Any) -> Plan:
    """`plan.version` is the version that the editor saw."""
    with writing():
        current = Plan.objects.get(pk=plan.pk)
        if all(getattr(current, name) == value for name, value in changes.items()):
            return current
        _require_waiting(current)
        if current.version != plan.version:
            raise ValidationError(_("Someone else has changed this plan in the meantime."), code="stale")
        for name, value in changes.items():
            setattr(current, name, value)
        current.version += 1
        return _store(current, by)


def cancel_plan(plan: Plan, *, by: User | None) -> Plan:
    with writing():
        current = Plan.objects.get(pk=plan.pk)
        if not current.cancelled:
            _require_waiting(current)
            current.cancelled, current.version = True, current.version + 1
            save_as(current, by)
    return current


def start_plan(
    plan: Plan, *, at: datetime, by: User | None, overlaps_seen: Container[int] = ()
) -> tuple[Outage, bool]:
    """Confirm the real start. Also tells whether the outage is new: a plan starts only once."""
    with writing():
        plan = Plan.objects.get(pk=plan.pk)
        if plan.outage:
            return plan.outage, False
        _require_waiting(plan)
        outage = Outage(line=plan.line, kind=Kind.SCHEDULED, start=at, cause=plan.cause, notes=plan.notes)
        record_event([outage], by=by, overlaps_seen=overlaps_seen)
        plan.outage, plan.version = outage, plan.version + 1
        save_as(plan, by)
    return outage, True


def _require_waiting(plan: Plan) -> None:
    if plan.cancelled:
        raise ValidationError(_("This plan was cancelled."))
    if plan.outage_id:
        raise ValidationError(_("This work has already started. Change its outage instead."))


def _store(plan: Plan, by: User | None) -> Plan:
    if plan.end and plan.end.timestamp() < plan.start.timestamp():
        raise ValidationError({"end": _("The end is before the start.")})
    if not plan.line.in_service(day_of(plan.start)):
        raise ValidationError({"line": _("%s is not in service at that time.") % plan.line})
    save_as(plan, by)
    return plan
