"""The one door for entries and corrections. Pages, admin and API all come through here."""

from collections.abc import Container, Sequence
from copy import copy
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import uuid4

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from core.db import writing
from core.history import attribute
from core.periods import FIRST_MONTH, LAST_MONTH, day_of, month_of, now
from core.storable import require_storable
from core.text import fold
from networks.models import Line
from outages.closing import ClosedMonths, Footprint
from outages.coverage import keeping_log
from outages.models import Outage
from outages.models.log import arrival_key
from outages.statistics.invalidation import mark_stale

# The clock of a relay or another computer may be this far ahead of ours.
CLOCK_TOLERANCE = timedelta(seconds=60)
# For `overlaps_seen`, where nobody can be asked.
ANY_OVERLAP = range(2**63 - 1)


class OverlapError(ValidationError):
    """Ask, and send the entry again with the ids of `others` in `overlaps_seen`."""

    def __init__(self, others: Sequence[Outage]) -> None:
        self.others = others
        message = _("This overlaps another outage of the line: %s.") % "; ".join(map(str, others))
        super().__init__(message, code="overlap")


class StaleEditError(ValidationError):
    """Someone else changed the outage since the editor read it."""

    def __init__(self, current: Outage) -> None:
        self.current = current
        super().__init__(_("Someone else has changed this outage in the meantime."), code="stale")


class UndoneError(ValidationError):
    """The outage left the log, with the import that brought it, since the editor read it."""

    def __init__(self) -> None:
        message = _("This outage is no longer in the log: the import that brought it was undone.")
        super().__init__(message, code="undone")


def current_outage(pk: int) -> Outage:
    """The outage as it is stored now. Raises `UndoneError` if it has left the log."""
    outage = Outage.objects.select_related("line").filter(pk=pk).first()
    if outage is None:
        raise UndoneError
    return outage


def was_undone(pk: int) -> bool:
    """Whether an outage that is not in the log once was, and left it with an undone import."""
    return Outage.stored.filter(pk=pk, batch__undone_at__isnull=False).exists()


def end_by_the_minute(start: datetime, end: datetime) -> datetime:
    """The instant meant by an end that was typed without seconds: 00:05 is not before a trip at 00:05:27."""
    seconds_before_start = start.timestamp() - end.timestamp()
    if end.second == 0 and 0 < seconds_before_start < 60:
        return start
    return end


def record_event(
    outages: Sequence[Outage], *, by: User | None, overlaps_seen: Container[int] = ()
) -> tuple[list[Outage], bool]:
    """Store the unsaved outages of one entry, all or none, and link them. Also tells whether they are new.

    An entry whose `event`, or whose source, line and `external_id`, is already stored was sent twice:
    the stored outages come back.
    """
    for outage in outages:
        require_storable(outage)
    event = outages[0].event or uuid4()
    with writing():
        stored = list(Outage.objects.filter(event=event)) or [
            each for outage in outages for each in _same_external_id(outage)
        ]
        if stored:
            return stored, False
        for outage in outages:
            _check(None, outage)
        _ask_about([other for outage in outages for other in overlapping(outage)], overlaps_seen)
        for outage in outages:
            end_s = int(outage.end.timestamp()) if outage.end else None
            outage.event, outage.first_line_id = event, outage.line_id
            outage.first_key = arrival_key(outage.kind, int(outage.start.timestamp()), end_s)
            _store(None, outage, by)
    return list(outages), True


def correct_outage(
    outage: Outage, *, by: User | None, overlaps_seen: Container[int] = (), reason: str = "", **changes: Any
) -> Outage:
    """Change some fields. `outage.version` is the version that the editor saw."""
    with writing():
        before = current_outage(outage.pk)
        after = copy(before)
        for name, value in changes.items():
            setattr(after, name, _whole_utc(value) if isinstance(value, datetime) else value)
        if all(getattr(before, name) == getattr(after, name) for name in changes):
            return before
        if before.version != outage.version:
            raise StaleEditError(before)
        require_storable(after)
        _check(before, after)
        known = set(overlapping(before))
        _ask_about([other for other in overlapping(after) if other not in known], overlaps_seen)
        after.version += 1
        _store(before, after, by, reason)
    return after


def restore_line(outage: Outage, *, at: datetime, by: User | None) -> Outage:
    """End an open outage."""
    if outage.voided:
        raise ValidationError(_("This outage is voided."))
    if outage.end and outage.end != _whole_utc(at):
        raise ValidationError({"end": _("This outage has already ended. Correct it to change its end.")})
    return correct_outage(outage, by=by, end=at)


def void_outage(outage: Outage, *, reason: str, by: User | None) -> Outage:
    if not reason.strip():
        raise ValidationError({"reason": _("Say why the outage is voided.")})
    return correct_outage(outage, by=by, voided=True, void_reason=reason.strip())


def unvoid_outage(outage: Outage, *, by: User | None, overlaps_seen: Container[int] = ()) -> Outage:
    return correct_outage(outage, by=by, overlaps_seen=overlaps_seen, voided=False, void_reason="")


def overlapping(outage: Outage) -> QuerySet[Outage]:
    """The line's other outages that share time with this one, or start at the same instant."""
    if outage.voided:
        return Outage.objects.none()
    shared = Q(end=None) | Q(end__gt=outage.start)
    if outage.end:
        shared &= Q(start__lt=outage.end)
    others = Outage.objects.valid().filter(shared | Q(start=outage.start), line=outage.line_id)
    return others.exclude(pk=outage.pk).select_related("line", "cause").order_by("start")


def _same_external_id(outage: Outage) -> QuerySet[Outage]:
    if not outage.external_id:
        return Outage.objects.none()
    same_line = Q(first_line_id=outage.line_id) | Q(line=outage.line_id)
    return Outage.objects.filter(same_line, source=outage.source, external_id=outage.external_id)


def _ask_about(others: Sequence[Outage], seen: Container[int]) -> None:
    if any(other.pk not in seen for other in others):
        raise OverlapError(others)


def _whole_utc(instant: datetime) -> datetime:
    # In one zone Python compares wall clocks, which is wrong in the repeated hour.
    return instant.astimezone(UTC).replace(microsecond=0)


def _check(before: Outage | None, outage: Outage) -> None:
    outage.clean_fields(exclude=["first_line_id", "first_key"])
    errors = {}
    for name in ("start", "end"):
        instant = getattr(outage, name)
        if instant is None:
            continue
        if instant.year < FIRST_MONTH.year:
            raise ValidationError({name: _("The year must be %d or later.") % FIRST_MONTH.year})
        if instant > now() + CLOCK_TOLERANCE:
            raise ValidationError({name: _("That time is in the future.")})
        setattr(outage, name, _whole_utc(instant))
    if outage.end and outage.end < outage.start:
        errors["end"] = _("The end is before the start.")
    # An old record stays editable after its line's service dates were narrowed.
    moved = before is None or (before.line_id, before.start) != (outage.line_id, outage.start)
    if moved and not Line.objects.get(pk=outage.line_id).in_service(day_of(outage.start)):
        errors["line"] = _("%s was not in service at that time.") % outage.line
    if errors:
        raise ValidationError(errors)
    ClosedMonths().check(Footprint.of(before) if before else None, Footprint.of(outage))


def _store(before: Outage | None, outage: Outage, by: User | None, reason: str = "") -> None:
    versions = [outage, before] if before else [outage]
    starts = [month_of(each.start) for each in versions]
    outage.notes_folded = fold(outage.notes)
    attribute(outage, by, reason)
    if outage.batch_id:
        outage.save()
    else:
        with keeping_log(*starts, by=by):
            outage.save()
    ends = [month_of(each.end) if each.end else LAST_MONTH for each in versions]
    mark_stale({each.line_id for each in versions}, min(starts), max(ends))
