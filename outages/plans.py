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
from outages import approvals, tees
from outages.log import ANY_OVERLAP, current_outage, record_event, void_outage
from outages.models import Kind, Outage, Plan
from outages.repeats import Repeat, Window

# More would hold the write lock for longer than an operator may wait.
MOST_REPEATED_PLANS = 400
# An approval holds for these, so changing one asks for it again.
_APPROVED_FIELDS = {"line", "start", "end"}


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


def requests() -> QuerySet[Plan]:
    """The waiting plans that nobody has approved or refused yet."""
    return upcoming().filter(approval=Plan.Approval.REQUESTED)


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
    """The job's other plans: on its other assets, or on the other sections of a teed circuit.

    They are changed, approved, started and cancelled together.
    """
    if not (plan.entry and (plan.is_joint or plan.line.part_of)):
        return []
    alike = Plan.objects.filter(entry=plan.entry, start=plan.start)
    if not plan.is_joint:
        alike = alike.filter(line__part_of=plan.line.part_of)
    others = alike.exclude(pk=plan.pk).select_related("line", "outage").order_by("pk")
    return [other for other in others if other.state == plan.state]


def as_jobs(plans: Iterable[Plan]) -> list[list[Plan]]:
    """The plans, grouped as `planned_with` joins them.

    Once a job has started, each of its assets stands alone, since each comes back at a time of its own.
    """
    jobs: dict[object, list[Plan]] = {}
    for plan in plans:
        key: object = plan.pk
        if plan.is_joint and plan.outage_id is None:
            key = (plan.entry, plan.start, plan.state)
        elif plan.line.part_of and plan.entry:
            key = (plan.entry, plan.start, plan.line.part_of, plan.state)
        jobs.setdefault(key, []).append(plan)
    return list(jobs.values())


def once_each(plans: Iterable[Plan]) -> list[Plan]:
    """The plans, with only the first of each job."""
    return [job[0] for job in as_jobs(plans)]


def asset_name(plan: Plan) -> str:
    """The name of what the work takes out: its assets, with a whole teed circuit under its own name."""
    return job_name(as_jobs([plan, *planned_with(plan)])[0])


def job_name(job: Sequence[Plan]) -> str:
    """The same name, from all the plans of a job."""
    return " + ".join(asset_names(job))


def asset_names(job: Sequence[Plan]) -> list[str]:
    """The name of each asset of a job, in order. A teed circuit is one asset."""
    sections_by_circuit: dict[str, list[Line]] = {}
    for plan in job:
        sections_by_circuit.setdefault(plan.line.part_of or plan.line.name, []).append(plan.line)
    names = []
    for sections in sections_by_circuit.values():
        names.append(tees.name_of_sections(sections, day_of(job[0].start)))
    return sorted(names)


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
    as_one_job: bool = False,
    **fields: Any,
) -> list[Plan]:
    """Store a plan for each line and time, all or none. The same `entry` again gives the same plans.

    A plan that is already stored, alike in every field, comes back in place of a second one.
    With `as_one_job`, the lines go out together. Where the site asks for approval, the plans are requests.
    """
    first = Window(fields.pop("start"), fields.pop("end", None))
    _check_times(first)
    windows = windows_of(first, repeat, len(lines))
    fields["is_joint"] = as_one_job and len(lines) > 1
    if not entry and (repeat or as_one_job or any(line.part_of for line in lines)):
        entry = uuid4()
    with writing():
        if entry:
            stored = list(Plan.objects.filter(entry=entry))
            if stored:
                return stored
        fields["approval"] = approvals.approval_of_entry(by)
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
        others = planned_with(current)
        _check_new_line(current, changes.get("line", current.line), others)
        if any(changes[name] != getattr(current, name) for name in changes.keys() & _APPROVED_FIELDS):
            changes |= {"approval": approvals.approval_of_entry(by), "approval_reason": ""}
        overlaps = _change(current, changes, by)
        changes.pop("line", None)
        for other in others:
            overlaps += _change(other, changes, by)
        _ask_about(overlaps, overlaps_seen)
    return current


def _check_new_line(plan: Plan, line: Line, others: Sequence[Plan]) -> None:
    """Refuse to move one plan of a job to a line that would tear a teed circuit, or that the job has."""
    if line == plan.line:
        return
    for other in others:
        if plan.line.part_of and other.line.part_of == plan.line.part_of:
            message = _("This work takes several sections of %s. Cancel it, and plan it anew.")
            raise ValidationError({"line": message % plan.line.part_of})
        if other.line == line:
            raise ValidationError({"line": _("This job already takes %s.") % line})


def approve_plan(plan: Plan, *, by: User | None, reason: str = "", with_repeats: bool = False) -> Plan:
    """Approve a job, and with `with_repeats` those of its later repeats that wait for a decision."""
    return _decide(plan, Plan.Approval.APPROVED, reason.strip(), by, with_repeats)


def refuse_plan(plan: Plan, *, by: User | None, reason: str, with_repeats: bool = False) -> Plan:
    """Refuse a job, also one that was approved. A change of its lines or times makes it a request again."""
    if not reason.strip():
        raise ValidationError({"reason": _("Say why the work is refused.")})
    return _decide(plan, Plan.Approval.REFUSED, reason.strip(), by, with_repeats)


def _decide(plan: Plan, decision: str, reason: str, by: User | None, with_repeats: bool) -> Plan:
    """Store the decision. It is refused unless `plan.version` is the latest: it holds for what was seen."""
    with writing():
        current = Plan.objects.get(pk=plan.pk)
        if (current.approval, current.approval_reason) == (decision, reason):
            return current
        _require_waiting(current)
        if current.version != plan.version:
            raise StalePlanError
        if not (current.approval or approvals.is_required()):
            raise ValidationError(_("This site does not ask for approval of its plans."))
        jobs = [current]
        if with_repeats:
            jobs += later_repeats(current).filter(approval=Plan.Approval.REQUESTED)
        for job in jobs:
            for each in [job, *planned_with(job)]:
                each.approval, each.approval_reason = decision, reason
                each.version += 1
                save_as(each, by, reason)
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
    plan: Plan, *, at: datetime, by: User | None, overlaps_seen: Container[int] = (), reason: str = ""
) -> tuple[Outage, bool]:
    """Confirm the real start. Also tells whether the outage is new: a plan starts only once.

    Where the site asks for approval, work that is unapproved or far from its planned time needs a `reason`.
    """
    reason = reason.strip()
    with writing():
        plan = Plan.objects.get(pk=plan.pk)
        if plan.outage:
            return plan.outage, False
        _require_waiting(plan)
        objections = approvals.objections_to_start(plan, at)
        if objections and not reason:
            raise ValidationError({"reason": " ".join([*objections, _("Say why it starts all the same.")])})
        starting = [plan, *planned_with(plan)]
        outages = []
        for each in starting:
            outages.append(
                Outage(line=each.line, kind=Kind.SCHEDULED, start=at, cause=each.cause, notes=each.notes)
            )
        record_event(outages, by=by, overlaps_seen=overlaps_seen)
        for each, outage in zip(starting, outages, strict=True):
            each.outage = outage
            each.start_reason = reason
            each.version += 1
            save_as(each, by, " ".join([_("The work started."), reason]).strip())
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
            each.start_reason = ""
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
        for other in planned_with(plan):
            if other.is_joint and other.outage:
                _extend(other.outage, until, reason.strip(), by)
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
    others = others.exclude(approval=Plan.Approval.REFUSED, outage=None)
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
