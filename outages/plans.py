"""The one door for plans: scheduled work that is entered ahead and counts once it has really started."""

from collections.abc import Container, Iterable, Sequence
from datetime import date, datetime
from itertools import product
from typing import Any
from uuid import UUID, uuid4

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from core.db import writing
from core.history import save_as
from core.periods import add_months, day_of, day_start, now
from core.text import fold
from core.validators import plausible_date
from networks.models import Line
from outages import tees
from outages.log import ANY_OVERLAP, current_outage, record_event, void_outage
from outages.models import Kind, Outage, Plan
from outages.repeats import Repeat, Window

# More would hold the write lock for longer than an operator may wait.
MOST_REPEATED_PLANS = 400


class PlanOverlapError(ValidationError):
    """The plan overlaps other plans. To save it anyway, pass their ids as `overlaps_seen`."""

    def __init__(self, others: Sequence[Plan]) -> None:
        self.others = others
        message = _("This overlaps another plan of the line: %s.")
        if any(other.line.is_equipment for other in others):
            message = _("This overlaps another plan: %s.")
        super().__init__(message % "; ".join(map(str, others[:20])), code="overlap")


class StalePlanError(ValidationError):
    """Someone else changed the plan since the editor read it."""

    def __init__(self) -> None:
        super().__init__(_("Someone else has changed this plan in the meantime."), code="stale")


def outage_counts() -> Q:
    """Matches the plans whose outage is in the log: neither voided, nor gone with an undone import."""
    return Q(Exists(Outage.objects.valid().filter(pk=OuterRef("outage"))))


def upcoming() -> QuerySet[Plan]:
    """Plans that were neither started nor cancelled, also those whose time has come."""
    waiting = Plan.objects.filter(cancelled=False, outage=None)
    return waiting.select_related("line", "cause").order_by("start", "pk")


def under_way() -> QuerySet[Plan]:
    """Work whose line is still out. What is due back first comes first."""
    due_back = Coalesce("extended_end", "end").asc(nulls_last=True)
    return started().filter(outage__end=None).order_by(due_back, "pk")


def started(months: tuple[date, date] | None = None) -> QuerySet[Plan]:
    """Work that really began, in these months or ever. The latest is first."""
    found = Plan.objects.filter(outage_counts()).select_related("line", "cause", "outage__line")
    if months:
        begin, finish = day_start(months[0]), day_start(add_months(months[1], 1))
        found = found.filter(outage__start__gte=begin, outage__start__lt=finish)
    return found.order_by("-outage__start", "-pk")


def planned_with(plan: Plan) -> list[Plan]:
    """The plans of the same work on the other sections of a teed circuit. They change and start together."""
    if not (plan.line.part_of and plan.entry):
        return []
    alike = Plan.objects.filter(entry=plan.entry, start=plan.start, line__part_of=plan.line.part_of)
    others = alike.exclude(pk=plan.pk).select_related("line", "outage").order_by("pk")
    return [other for other in others if other.state == plan.state]


def once_each(plans: Iterable[Plan]) -> list[Plan]:
    """The plans, with only the first of those that `planned_with` joins."""
    kept: dict[object, Plan] = {}
    for plan in plans:
        key: object = plan.pk
        if plan.line.part_of and plan.entry:
            key = (plan.entry, plan.start, plan.line.part_of, plan.state)
        kept.setdefault(key, plan)
    return list(kept.values())


def asset_name(plan: Plan) -> str:
    """The name of what the work takes out: the asset, a whole teed circuit, or some of its sections."""
    sections = [plan.line, *(other.line for other in planned_with(plan))]
    return tees.name_of_sections(sections, day_of(plan.start))


def windows_of(first: Window, repeat: Repeat | None, line_count: int) -> list[Window]:
    """The times of the work and of each repeat. Too many for one entry are refused."""
    if repeat is None:
        return [first]
    days = repeat.days_after(first)
    plan_count = len(days) * line_count
    if plan_count > MOST_REPEATED_PLANS:
        message = _("That makes %(count)d plans, and one entry takes %(most)d at most.")
        raise ValidationError({"repeat_until": message % {"count": plan_count, "most": MOST_REPEATED_PLANS}})
    return [first.days_later(day) for day in days]


def make_plans(
    lines: Sequence[Line],
    *,
    by: User | None,
    entry: UUID | None = None,
    repeat: Repeat | None = None,
    overlaps_seen: Container[int] = ANY_OVERLAP,
    **fields: Any,
) -> list[Plan]:
    """Store a plan for each line and time, all or none. The same `entry` again gives the same plans.

    A plan that is already stored, alike in every field, comes back in place of a second one.
    """
    first = Window(fields.pop("start"), fields.pop("end", None))
    _check_times(first)
    windows = windows_of(first, repeat, len(lines))
    if not entry and (repeat or any(line.part_of for line in lines)):
        entry = uuid4()
    with writing():
        if entry:
            stored = list(Plan.objects.filter(entry=entry))
            if stored:
                return stored
        made, overlaps = [], []
        for window, line in product(windows, lines):
            plan = Plan(line=line, entry=entry, start=window.start, end=window.end, **fields)
            others = _overlapping(plan)
            duplicate = _duplicate_among(others, plan)
            if duplicate:
                made.append(duplicate)
            else:
                made.append(_store(plan, by))
                overlaps += others
        _ask_about(overlaps, overlaps_seen)
    return made


def change_plan(
    plan: Plan, *, by: User | None, overlaps_seen: Container[int] = ANY_OVERLAP, **changes: Any
) -> Plan:
    """Change some fields of a waiting plan. It is refused unless `plan.version` is still the latest."""
    with writing():
        current = Plan.objects.get(pk=plan.pk)
        if all(getattr(current, name) == value for name, value in changes.items()):
            return current
        _require_waiting(current)
        if current.version != plan.version:
            raise StalePlanError
        other_sections = planned_with(current)
        if other_sections and changes.get("line", current.line) != current.line:
            message = _("This work takes several sections of %s. Cancel it, and plan it anew.")
            raise ValidationError({"line": message % current.line.part_of})
        overlaps = _change(current, changes, by)
        changes.pop("line", None)
        for other in other_sections:
            overlaps += _change(other, changes, by)
        _ask_about(overlaps, overlaps_seen)
    return current


def _change(plan: Plan, changes: dict[str, Any], by: User | None) -> list[Plan]:
    """Store the changes, and list the plans that it overlaps only now."""
    known = _overlapping(plan)
    for name, value in changes.items():
        setattr(plan, name, value)
    plan.version += 1
    _check_times(Window(plan.start, plan.end))
    others = _overlapping(plan)
    if _duplicate_among(others, plan):
        raise ValidationError(_("The same work is already planned for that time. Cancel this plan instead."))
    _store(plan, by)
    return [other for other in others if other not in known]


def cancel_plan(plan: Plan, *, by: User | None, with_repeats: bool = False) -> Plan:
    """Cancel a waiting plan, and with `with_repeats` its later repeats on the same line."""
    with writing():
        current = Plan.objects.get(pk=plan.pk)
        to_cancel = [current]
        if with_repeats:
            to_cancel += later_repeats(current)
        for each in list(to_cancel):
            to_cancel += planned_with(each)
        for each in to_cancel:
            if each.cancelled:
                continue
            _require_waiting(each)
            each.cancelled = True
            each.version += 1
            save_as(each, by)
    return current


def later_repeats(plan: Plan) -> QuerySet[Plan]:
    """The later plans of the same entry and line that are still waiting."""
    later = upcoming().filter(entry=plan.entry, line=plan.line_id, start__gt=plan.start)
    return later if plan.entry else later.none()


def start_plan(
    plan: Plan, *, at: datetime, by: User | None, overlaps_seen: Container[int] = ()
) -> tuple[Outage, bool]:
    """Confirm the real start. Also tells whether the outage is new: a plan starts only once."""
    with writing():
        plan = Plan.objects.get(pk=plan.pk)
        if plan.outage:
            return plan.outage, False
        _require_waiting(plan)
        starting = [plan, *planned_with(plan)]
        outages = []
        for each in starting:
            outages.append(
                Outage(line=each.line, kind=Kind.SCHEDULED, start=at, cause=each.cause, notes=each.notes)
            )
        record_event(outages, by=by, overlaps_seen=overlaps_seen)
        for each, outage in zip(starting, outages, strict=True):
            each.outage = outage
            each.version += 1
            save_as(each, by, _("The work started."))
    return outages[0], True


def put_back(plan: Plan, *, by: User | None) -> Plan:
    """Take back a start that was a mistake: the outage is voided, and the plan waits again."""
    with writing():
        plan = Plan.objects.get(pk=plan.pk)
        if plan.state == "waiting":
            return plan
        if not plan.can_be_put_back:
            raise ValidationError(
                _("Only work that was started from a plan, and has not ended, can be put back.")
            )
        reason = _("The work was started by mistake.")
        for each in [plan, *planned_with(plan)]:
            assert each.outage_id is not None
            outage = current_outage(each.outage_id)
            if not outage.voided:
                void_outage(outage, reason=reason, by=by)
            each.outage = None
            each.extended_end = None
            each.version += 1
            save_as(each, by, reason)
    return plan


def window_of_copy(plan: Plan) -> Window:
    """The times that a copy is offered with: those of the next day, and tomorrow at the earliest."""
    days_since_start = (day_of(now()) - day_of(plan.start)).days
    return Window(plan.start, plan.end).days_later(max(days_since_start, 0) + 1)


def extend_work(outage: Outage, *, until: datetime, reason: str, by: User | None) -> Plan:
    """Say when a line that is out for work is due back, and why. Work that had no plan gets one."""
    if not reason.strip():
        raise ValidationError({"reason": _("Say why the work takes longer.")})
    with writing():
        outage = current_outage(outage.pk)
        if outage.end or outage.voided or outage.kind != Kind.SCHEDULED:
            raise ValidationError(_("Only scheduled work whose line is still out can be extended."))
        _check_year("until", until)
        if until <= now():
            raise ValidationError({"until": _("That time has passed. If the line is back, restore it.")})
        plan = _extend(outage, until, reason.strip(), by)
        for row in tees.other_rows(outage):
            _extend(row, until, reason.strip(), by)
    return plan


def _extend(outage: Outage, until: datetime, reason: str, by: User | None) -> Plan:
    plan = Plan.objects.filter(outage=outage).first()
    if plan is None:
        plan = Plan(line=outage.line, start=outage.start, cause=outage.cause, outage=outage, version=0)
        if outage.line.part_of:
            plan.entry = outage.event
    if plan.end and until <= plan.end:
        raise ValidationError({"until": _("That is not later than the planned end.")})
    is_sent_twice = until == plan.extended_end and reason == _latest_reason(plan)
    if not is_sent_twice:
        plan.extended_end, plan.version = until, plan.version + 1
        save_as(plan, by, reason)
    return plan


def _latest_reason(plan: Plan) -> str | None:
    reasons = plan.history.order_by("-history_id").values_list("history_change_reason", flat=True)
    reason: str | None = reasons.first()
    return reason


def _overlapping(plan: Plan) -> list[Plan]:
    """The line's other plans that share time with this one, or start with it."""
    end = plan.end or plan.start
    shared = (
        Q(start=plan.start) | Q(start__lt=end, end__gt=plan.start) | Q(start__gt=plan.start, start__lt=end)
    )
    others = Plan.objects.filter(shared, line=plan.line_id, cancelled=False).exclude(outage__voided=True)
    return list(others.exclude(pk=plan.pk).select_related("line", "cause", "outage").order_by("start", "pk"))


def _duplicate_among(others: Sequence[Plan], plan: Plan) -> Plan | None:
    """The first of the others that has this plan's times, cause and notes."""
    for other in others:
        if _content(other) == _content(plan):
            return other
    return None


def _content(plan: Plan) -> tuple[object, ...]:
    end_s = plan.end.timestamp() if plan.end else None
    return plan.start.timestamp(), end_s, plan.cause_id, fold(plan.notes)


def _ask_about(others: Sequence[Plan], seen: Container[int]) -> None:
    """Refuse the change unless the user has seen each unfinished plan that it overlaps."""
    unfinished = [other for other in dict.fromkeys(others) if other.state != "finished"]
    if any(other.pk not in seen for other in unfinished):
        raise PlanOverlapError(unfinished)


def _require_waiting(plan: Plan) -> None:
    if plan.cancelled:
        raise ValidationError(_("This plan was cancelled."))
    if plan.outage_id:
        raise ValidationError(_("This work has already started. Change its outage instead."))


def _check_year(field: str, instant: datetime) -> None:
    try:
        plausible_date(instant)
    except ValidationError as error:
        raise ValidationError({field: error}) from None


def _check_times(window: Window) -> None:
    _check_year("start", window.start)
    if window.end:
        _check_year("end", window.end)
    if window.end and window.end.timestamp() < window.start.timestamp():
        raise ValidationError({"end": _("The end is before the start.")})


def _store(plan: Plan, by: User | None) -> Plan:
    _check_times(Window(plan.start, plan.end))
    if not plan.line.in_service(day_of(plan.start)):
        raise ValidationError({"line": _("%s is not in service at that time.") % plan.line})
    save_as(plan, by)
    return plan
