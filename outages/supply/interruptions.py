"""The one door for entering and correcting interruptions. Pages and API both come through here."""

from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from datetime import date, datetime
from typing import Any
from uuid import UUID

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from core.db import writing
from core.history import attribute
from core.periods import add_months, day_of, day_start, month_of
from core.storable import require_storable
from outages import log
from outages.closing import ClosedMonths, closed_message
from outages.coverage import keeping_log
from outages.models import Cause, Interruption, Outage, Reason
from outages.models.log import arrival_key
from outages.statistics.invalidation import mark_stale
from outages.supply.coverage import changing_coverage
from outages.supply.points import stored_point

# The values of an interruption on which a report's figures depend.
COUNTED = ("point_id", "kind", "reason", "start", "end", "load_mw", "customers", "cause_id", "outage_id")


class OverlapError(ValidationError):
    """The entry overlaps other interruptions. To save it anyway, pass their ids as `overlaps_seen`."""

    def __init__(self, others: Sequence[Interruption]) -> None:
        self.others = others
        message = _("This overlaps another interruption of the point: %s.")
        super().__init__(message % "; ".join(map(str, others)), code="overlap")


class StaleEditError(ValidationError):
    """Someone else changed the interruption since the editor read it."""

    def __init__(self, current: Interruption) -> None:
        self.current = current
        super().__init__(_("Someone else has changed this interruption in the meantime."), code="stale")


def current_interruption(pk: int) -> Interruption:
    """Read an interruption as it is stored now. It may have left the log with an undone import."""
    interruption = Interruption.objects.select_related("point", "cause").filter(pk=pk).first()
    if interruption is None:
        message = _("This interruption is no longer in the log: the import that brought it was undone.")
        raise ValidationError(message, code="undone")
    return interruption


def reason_for(cause: Cause | None) -> Reason:
    """Give the reason that a cause implies."""
    if cause and cause.is_load_shedding:
        return Reason.LOAD_SHEDDING
    if cause and cause.is_system_shutdown:
        return Reason.BLACKOUT
    return Reason.GRID


def first_key(point_id: int, kind: str, start_s: int, end_s: int | None) -> str:
    """Give the key by which an import knows an interruption again, also after a correction."""
    return f"{point_id} {arrival_key(kind, start_s, end_s)}"


def record(
    interruptions: Sequence[Interruption],
    *,
    by: User | None,
    entry: UUID | None = None,
    overlaps_seen: Container[int] = (),
) -> tuple[list[Interruption], bool]:
    """Store the unsaved interruptions of one entry, all or none. Also tells whether they are new.

    An entry whose `entry`, or whose source, point and `external_id`, is already stored was sent twice:
    the stored interruptions come back.
    """
    with writing():
        for interruption in interruptions:
            require_storable(interruption)
            interruption.point = stored_point(interruption.point, by=by)
        stored = _already_stored(entry, interruptions)
        if stored:
            return stored, False
        closed_months = ClosedMonths().months
        overlaps: list[Interruption] = []
        for interruption in interruptions:
            _check(None, interruption, closed_months)
            overlaps += overlapping(interruption)
        _ask_about(overlaps, overlaps_seen)
        with _storing(interruptions, by):
            for interruption in interruptions:
                interruption.entry = entry
                note_arrival(interruption)
                attribute(interruption, by)
                interruption.save()
    return list(interruptions), True


def correct(
    interruption: Interruption,
    *,
    by: User | None,
    overlaps_seen: Container[int] = (),
    why: str = "",
    **changes: Any,
) -> Interruption:
    """Change some fields. It is refused unless `interruption.version` is still the latest."""
    with writing():
        before = current_interruption(interruption.pk)
        if "point" in changes:
            changes["point"] = stored_point(changes["point"], by=by)
        after = log.with_changes(before, changes)
        if all(getattr(before, name) == getattr(after, name) for name in changes):
            return before
        if before.version != interruption.version:
            raise StaleEditError(before)
        require_storable(after)
        _check(before, after, ClosedMonths().months)
        old_overlaps = set(overlapping(before))
        _ask_about([other for other in overlapping(after) if other not in old_overlaps], overlaps_seen)
        after.version += 1
        with _storing([before, after], by):
            attribute(after, by, why)
            after.save()
    return after


def end(interruption: Interruption, *, at: datetime, by: User | None) -> Interruption:
    """Note that supply is back."""
    if interruption.voided:
        raise ValidationError(_("This interruption is voided."))
    if interruption.end and interruption.end != log.whole_utc(at):
        raise ValidationError({"end": _("Supply is already back. Correct the interruption to change when.")})
    return correct(interruption, by=by, end=at)


def end_in_part(
    interruption: Interruption, *, at: datetime, load_mw: float, customers: int | None, by: User | None
) -> Interruption:
    """Note that some of the load is back. It becomes an interruption of its own, which is returned."""
    with writing():
        if interruption.voided or interruption.end:
            raise ValidationError(_("This interruption is no longer open."))
        if interruption.load_mw is None or not 0 < load_mw < interruption.load_mw:
            raise ValidationError({"load_mw": _("Give a part of the load that is off, or leave this empty.")})
        rest: dict[str, Any] = {"load_mw": round(interruption.load_mw - load_mw, 6)}
        if interruption.customers is not None:
            if customers is None:
                customers = round(interruption.customers * load_mw / interruption.load_mw)
            if customers > interruption.customers:
                raise ValidationError({"customers": _("That is more customers than are off.")})
            rest["customers"] = interruption.customers - customers
        correct(interruption, by=by, why=_("Supply came back in part"), **rest)
        part = Interruption(**{name: getattr(interruption, name) for name in COUNTED})
        part.end, part.load_mw, part.customers = at, load_mw, customers
        record([part], by=by, overlaps_seen=log.ANY_OVERLAP)
    return part


def void(interruption: Interruption, *, why: str, by: User | None) -> Interruption:
    if not why.strip():
        raise ValidationError({"reason": _("Say why the interruption is voided.")})
    return correct(interruption, by=by, voided=True, void_reason=why.strip())


def unvoid(
    interruption: Interruption, *, by: User | None, overlaps_seen: Container[int] = ()
) -> Interruption:
    return correct(interruption, by=by, overlaps_seen=overlaps_seen, voided=False, void_reason="")


def follow_cause(before: Outage, after: Outage, by: User | None) -> None:
    """Give an outage's new cause to its interruptions. Not to one with its own, or in a closed month."""
    if before.cause_id == after.cause_id:
        return
    why = _("The cause of its outage was changed")
    for interruption in Interruption.objects.valid().filter(outage=after, cause=before.cause_id):
        changes: dict[str, Any] = {"cause": after.cause}
        if interruption.reason == reason_for(before.cause):
            changes["reason"] = reason_for(after.cause)
        with suppress(ValidationError):
            correct(interruption, by=by, why=why, **changes)


def caused_by(outage: Outage) -> QuerySet[Interruption]:
    """Select the interruptions that are linked to an outage, or to another of the same entry."""
    linked = Q(outage=outage)
    if outage.event:
        linked |= Q(outage__in=Outage.stored.filter(event=outage.event).values("pk"))
    return Interruption.objects.valid().filter(linked).select_related("point")


def overlapping(interruption: Interruption) -> QuerySet[Interruption]:
    """Select the point's other interruptions that share time with this one, or start at the same instant."""
    if interruption.voided:
        return Interruption.objects.none()
    others = Interruption.objects.valid().filter(log.sharing_time(interruption), point=interruption.point_id)
    return others.exclude(pk=interruption.pk).select_related("point", "cause").order_by("start", "pk")


def check_closed(before: Any, after: Any, closed_months: Container[date]) -> None:
    """Refuse a change that a closed month would notice. Each side has the fields `COUNTED`, or is None.

    An interruption belongs to the month in which it starts. One that is still open may end after it.
    """
    counted = [each for each in (before, after) if each and not each.voided]
    differing = list(COUNTED)
    if len(counted) == 2:
        differing = [name for name in COUNTED if getattr(before, name) != getattr(after, name)]
    if not differing:
        return
    for each in counted:
        month = month_of(each.start)
        if month not in closed_months:
            continue
        is_only_ended = differing == ["end"] and before.end is None
        if not (is_only_ended and after.end >= day_start(add_months(month, 1))):
            raise ValidationError(closed_message(month), code="closed")


def _already_stored(entry: UUID | None, interruptions: Sequence[Interruption]) -> list[Interruption]:
    stored: list[Interruption] = []
    if entry:
        stored += Interruption.objects.filter(entry=entry)
    for each in interruptions:
        if each.external_id and not stored:
            same_id = Interruption.objects.filter(source=each.source, external_id=each.external_id)
            stored += same_id.filter(point=each.point_id)
    return stored


def note_arrival(interruption: Interruption) -> None:
    """Keep the point, kind and times as they came in."""
    start_s = int(interruption.start.timestamp())
    end_s = int(interruption.end.timestamp()) if interruption.end else None
    interruption.first_key = first_key(interruption.point_id, interruption.kind, start_s, end_s)


def _ask_about(others: Sequence[Interruption], seen: Container[int]) -> None:
    if any(other.pk not in seen for other in others):
        raise OverlapError(others)


def _check(before: Interruption | None, interruption: Interruption, closed_months: list[date]) -> None:
    """Refuse an interruption that is impossible or would change a closed month."""
    interruption.clean_fields(exclude=["first_key", "outage"])
    log.check_times(interruption)
    if interruption.end and interruption.end < interruption.start:
        raise ValidationError({"end": _("The end is before the start.")})
    check_closed(before, interruption, closed_months)
    moved = before is None or (before.point_id, before.start) != (interruption.point_id, interruption.start)
    if moved and not interruption.point.in_service(day_of(interruption.start)):
        raise ValidationError({"point": _("%s was not in service at that time.") % interruption.point})
    outage_id = interruption.outage_id
    was_linked = before is not None and before.outage_id == outage_id
    if outage_id and not was_linked and not Outage.objects.valid().filter(pk=outage_id).exists():
        raise ValidationError({"outage": _("That outage is voided, or no longer in the log.")})


@contextmanager
def _storing(versions: Sequence[Interruption], by: User | None) -> Iterator[None]:
    """Wrap the saving of interruptions: see to coverage, and outdate the results of their months."""
    months = [month_of(each.start) for each in versions]
    is_typed = any(each.batch_id is None for each in versions)
    with changing_coverage(), keeping_log(*months, by=by) if is_typed else nullcontext():
        yield
    mark_stale([], min(months), max(months))
