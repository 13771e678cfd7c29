"""The one door for entries and corrections. Pages, admin and API all come through here."""

from collections.abc import Callable, Container, Sequence
from contextlib import nullcontext
from copy import copy
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID, uuid4

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import F, Q, QuerySet
from django.utils.translation import gettext as _
from simple_history.utils import bulk_create_with_history

from core.db import writing
from core.history import attribute
from core.periods import FIRST_MONTH, LAST_MONTH, day_of, month_of, now
from core.storable import require_storable
from core.text import fold
from networks.models import Line
from outages import tees
from outages.closing import ClosedMonths, Footprint
from outages.coverage import keeping_log
from outages.fault_records import check_distance
from outages.models import Kind, Outage
from outages.models.log import arrival_key
from outages.models.records import LogRecord, Record
from outages.statistics.invalidation import mark_stale

# The clock of a relay or another computer may be this far ahead of ours.
CLOCK_TOLERANCE = timedelta(seconds=60)
# For `overlaps_seen`, where nobody can be asked.
ANY_OVERLAP = range(2**63 - 1)
# A correction of these stays on one row of a teed circuit's outage.
_OF_ONE_ROW = ("line", "line_id", "source", "external_id")
# Each is called with an outage before and after its correction. The app adds them at start-up.
on_correction: list[Callable[[Outage, Outage, User | None], None]] = []


class OverlapError(ValidationError):
    """The entry overlaps other outages. To save it anyway, pass their ids as `overlaps_seen`."""

    def __init__(self, others: Sequence[Outage]) -> None:
        self.others = others
        message = _("This overlaps another outage of the line: %s.")
        if any(other.line.is_equipment for other in others):
            message = _("This overlaps another outage: %s.")
        super().__init__(message % "; ".join(map(str, others)), code="overlap")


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
    the stored outages come back. A forced outage of a section takes its whole teed circuit.
    """
    for outage in outages:
        require_storable(outage)
    event = outages[0].event or uuid4()
    with writing():
        stored = _already_stored(event, outages)
        if stored:
            return stored, False
        outages = [*outages, *tees.missing_rows(outages)]
        overlaps: list[Outage] = []
        for outage in outages:
            _check(None, outage)
            overlaps += overlapping(outage)
        _ask_about(overlaps, overlaps_seen)
        for outage in outages:
            outage.event = event
            _note_arrival(outage)
            _store(None, outage, by)
    return list(outages), True


def correct_outage(
    outage: Outage, *, by: User | None, overlaps_seen: Container[int] = (), reason: str = "", **changes: Any
) -> Outage:
    """Change some fields of an outage. It is refused unless `outage.version` is still the latest.

    On a teed circuit, the rows of the other sections follow.
    """
    with writing():
        before = current_outage(outage.pk)
        after = with_changes(before, changes)
        is_same_circuit = bool(before.line.part_of) and before.line.part_of == after.line.part_of
        if is_same_circuit and before.kind == after.kind == Kind.FORCED:
            after.line = before.line  # Any section stands for the circuit.
        changed = [name for name in changes if getattr(before, name) != getattr(after, name)]
        if not changed:
            return before
        if before.version != outage.version:
            raise StaleEditError(before)

        other_rows = tees.other_rows(before)
        is_moved = after.line_id != before.line_id
        if is_moved:
            why = _("The outage was moved to %s.") % after.line
            for row in other_rows:
                _correct_row(row, with_changes(row, {"voided": True, "void_reason": why}), by, reason)
        _correct_row(before, after, by, reason, overlaps_seen)
        if not is_moved:
            for row in other_rows:
                _follow(row, before, after, changed, by, reason)
        is_new_to_circuit = is_moved or before.kind != after.kind or before.voided
        if is_new_to_circuit and not after.voided:
            _add_missing_rows(after, by, overlaps_seen)
    return after


def with_changes(before: Record, changes: dict[str, Any]) -> Record:
    """Give an unsaved copy of an outage or an interruption, with these values."""
    after = copy(before)
    for name, value in changes.items():
        if isinstance(value, datetime):
            value = whole_utc(value)
        setattr(after, name, value)
    return after


def _correct_row(
    before: Outage, after: Outage, by: User | None, reason: str, overlaps_seen: Container[int] = ANY_OVERLAP
) -> None:
    require_storable(after)
    _check(before, after)
    old_overlaps = set(overlapping(before))
    new_overlaps = [other for other in overlapping(after) if other not in old_overlaps]
    _ask_about(new_overlaps, overlaps_seen)
    after.version += 1
    _store(before, after, by, reason)
    for follow in on_correction:
        follow(before, after, by)


def _follow(
    row: Outage, before: Outage, after: Outage, changed: Sequence[str], by: User | None, reason: str
) -> None:
    """Give another section's row the same correction. Where it had a value of its own, it keeps that."""
    changes = {}
    for name in changed:
        if name not in _OF_ONE_ROW and getattr(row, name) == getattr(before, name):
            changes[name] = getattr(after, name)
    if changes:
        _correct_row(row, with_changes(row, changes), by, reason)


def _add_missing_rows(outage: Outage, by: User | None, overlaps_seen: Container[int]) -> None:
    """Complete an outage that a correction has made a trip of a teed circuit."""
    for row in tees.missing_rows([outage, *tees.other_rows(outage)]):
        _check(None, row)
        _ask_about(list(overlapping(row).filter(kind=Kind.FORCED)), overlaps_seen)
        _note_arrival(row)
        _store(None, row, by)


def record_alike(outages: Sequence[Outage], *, by: User | None) -> None:
    """Store in bulk outages that differ only in their lines. The caller checks overlaps and service dates."""
    first = outages[0]
    require_storable(first)
    with writing():
        _check(None, first)
        for outage in outages:
            outage.start, outage.end = first.start, first.end
            outage.notes_folded = fold(outage.notes)
            _note_arrival(outage)
        with keeping_log(month_of(first.start), by=by):
            bulk_create_with_history(outages, Outage, default_user=by)
        mark_stale({outage.line_id for outage in outages}, month_of(first.start))


def correct_alike(
    outages: Sequence[Outage], *, by: User | None, reason: str = "", **changes: Any
) -> list[Outage]:
    """Give outages the same times, or void them, in bulk. Read them inside the same `writing()`."""
    if not outages:
        return []
    corrected = [with_changes(outage, changes) for outage in outages]
    require_storable(corrected[0])
    with writing():
        closed_months = ClosedMonths()
        for before, after in zip(outages, corrected, strict=True):
            check_times(after)
            if after.end and after.end < after.start:
                message = _("The end is before the start: %s.") % before
                raise ValidationError({"end": message})
            closed_months.check(Footprint.of(before), Footprint.of(after))
            after.version += 1
        values = {name: getattr(corrected[0], name) for name in changes}
        start_months = {month_of(outage.start) for outage in [*outages, *corrected]}
        entered_months = {month_of(outage.start) for outage in corrected if outage.batch_id is None}
        with keeping_log(*entered_months, by=by) if entered_months else nullcontext():
            stored = Outage.stored.filter(pk__in=[outage.pk for outage in outages])
            stored.update(version=F("version") + 1, **values)
        Outage.history.bulk_history_create(
            corrected, update=True, default_user=by, default_change_reason=reason or None
        )
        mark_stale({outage.line_id for outage in outages}, min(start_months))
    return corrected


def restore_line(outage: Outage, *, at: datetime, by: User | None) -> Outage:
    """End an open outage."""
    if outage.voided:
        raise ValidationError(_("This outage is voided."))
    if outage.end and outage.end != whole_utc(at):
        raise ValidationError({"end": _("This outage has already ended. Correct it to change its end.")})
    return correct_outage(outage, by=by, end=at)


def void_outage(outage: Outage, *, reason: str, by: User | None) -> Outage:
    if not reason.strip():
        raise ValidationError({"reason": _("Say why the outage is voided.")})
    return correct_outage(outage, by=by, voided=True, void_reason=reason.strip())


def unvoid_outage(outage: Outage, *, by: User | None, overlaps_seen: Container[int] = ()) -> Outage:
    return correct_outage(outage, by=by, overlaps_seen=overlaps_seen, voided=False, void_reason="")


def sharing_time(record: LogRecord) -> Q:
    """Match the records that share time with this one, or start at the same instant."""
    shared = Q(end=None) | Q(end__gt=record.start)
    if record.end:
        shared &= Q(start__lt=record.end)
    return shared | Q(start=record.start)


def overlapping(outage: Outage) -> QuerySet[Outage]:
    """The line's other outages that share time with this one, or start at the same instant."""
    if outage.voided:
        return Outage.objects.none()
    others = Outage.objects.valid().filter(sharing_time(outage), line=outage.line_id)
    return others.exclude(pk=outage.pk).select_related("line", "cause").order_by("start")


def _already_stored(event: UUID, outages: Sequence[Outage]) -> list[Outage]:
    """The stored outages of an entry that was sent before, found by its event or by its external ids."""
    stored = list(Outage.objects.filter(event=event))
    if not stored:
        for outage in outages:
            stored += same_external_id(outage)
    return stored


def _note_arrival(outage: Outage) -> None:
    """Keep the line, kind and times as they came in, by which an import knows a corrected outage."""
    end_s = None
    if outage.end:
        end_s = int(outage.end.timestamp())
    outage.first_line_id = outage.line_id
    outage.first_key = arrival_key(outage.kind, int(outage.start.timestamp()), end_s)


def same_external_id(outage: Outage) -> QuerySet[Outage]:
    """The stored outages of the line that have this one's source and external id."""
    if not outage.external_id:
        return Outage.objects.none()
    same_line = Q(first_line_id=outage.line_id) | Q(line=outage.line_id)
    return Outage.objects.filter(same_line, source=outage.source, external_id=outage.external_id)


def _ask_about(others: Sequence[Outage], seen: Container[int]) -> None:
    """Refuse the change unless the user has seen each of the outages that it overlaps."""
    if any(other.pk not in seen for other in others):
        raise OverlapError(others)


def whole_utc(instant: datetime) -> datetime:
    # In one zone Python compares wall clocks, which is wrong in the repeated hour.
    return instant.astimezone(UTC).replace(microsecond=0)


def check_times(record: LogRecord) -> None:
    """Refuse a time that lies ahead or implausibly far back. The times become whole UTC."""
    for name in ("start", "end"):
        instant = getattr(record, name)
        if instant is None:
            continue
        if instant.year < FIRST_MONTH.year:
            raise ValidationError({name: _("The year must be %d or later.") % FIRST_MONTH.year})
        if instant > now() + CLOCK_TOLERANCE:
            raise ValidationError({name: _("That time is in the future.")})
        setattr(record, name, whole_utc(instant))


def _check(before: Outage | None, outage: Outage) -> None:
    """Refuse an outage that is impossible or would change a closed month. Its times become whole UTC."""
    outage.clean_fields(exclude=["first_line_id", "first_key"])
    check_times(outage)
    errors = {}
    if outage.end and outage.end < outage.start:
        errors["end"] = _("The end is before the start.")
    # An old record stays editable after its line's service dates were narrowed.
    moved = before is None or (before.line_id, before.start) != (outage.line_id, outage.start)
    if moved and not Line.objects.get(pk=outage.line_id).in_service(day_of(outage.start)):
        errors["line"] = _("%s was not in service at that time.") % outage.line
    if errors:
        raise ValidationError(errors)
    place = (outage.line_id, outage.fault_distance_km)
    if before is None or (before.line_id, before.fault_distance_km) != place:
        check_distance(outage.line, outage.fault_distance_km)
    ClosedMonths().check(Footprint.of(before) if before else None, Footprint.of(outage))


def _store(before: Outage | None, outage: Outage, by: User | None, reason: str = "") -> None:
    """Save the outage, and mark the summaries stale for the lines and months that it is or was in."""
    versions = [outage]
    if before:
        versions.append(before)
    line_ids, start_months, end_months = set(), [], []
    for version in versions:
        line_ids.add(version.line_id)
        start_months.append(month_of(version.start))
        end_months.append(month_of(version.end) if version.end else LAST_MONTH)

    outage.notes_folded = fold(outage.notes)
    attribute(outage, by, reason)
    if outage.batch_id:
        outage.save()
    else:
        with keeping_log(*start_months, by=by):
            outage.save()
    mark_stale(line_ids, min(start_months), max(end_months))
