"""Changing several outages at once, all or none. Each goes through `outages.log` and keeps its history."""

from collections.abc import Callable, Container, Sequence
from datetime import datetime, timedelta
from functools import partial
from operator import attrgetter
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from core.db import writing
from outages import log
from outages.events import whole_event
from outages.models import Outage

# More would hold the write lock for longer than another operator may wait.
MOST_OUTAGES = 200
LONGEST_SHIFT_MINUTES = 366 * 24 * 60


def event_outages(outage: Outage) -> QuerySet[Outage]:
    """The outages of this one's event, and those that were entered with it. None is voided.

    A long event takes a while to find, so call this before taking the write lock.
    """
    ids = set(whole_event(outage).values_list("pk", flat=True))
    if outage.event:
        ids.update(Outage.objects.filter(event=outage.event).values_list("pk", flat=True))
    return Outage.objects.valid().filter(pk__in=ids).select_related("line", "cause").order_by("start", "pk")


def restore_lines(
    outages: Sequence[Outage], *, at: datetime, by: User | None, by_the_minute: bool = False
) -> list[Outage]:
    """End open outages. With `by_the_minute`, `at` is read as `log.end_by_the_minute` says."""

    def restore(outage: Outage) -> Outage:
        end = at
        if by_the_minute:
            end = log.end_by_the_minute(outage.start, at)
        return log.restore_line(outage, at=end, by=by)

    return _for_each(outages, restore)


def correct_outages(
    outages: Sequence[Outage],
    *,
    by: User | None,
    overlaps_seen: Container[int] = (),
    reason: str = "",
    shift: timedelta | None = None,
    by_the_minute: bool = False,
    **changes: Any,
) -> list[Outage]:
    """Give each outage the same values, or move its start and end by `shift`.

    Each outage's `version` must still be the latest. With `by_the_minute`, a new end is read as
    `log.end_by_the_minute` says.
    """
    if shift and ("start" in changes or "end" in changes):
        raise ValidationError(_("Either move the times or set them, not both."))
    if shift and abs(shift) > timedelta(minutes=LONGEST_SHIFT_MINUTES):
        raise ValidationError(_("Times move by a year at most."))
    if not (shift or changes):
        raise ValidationError(_("Nothing is given to change."))

    overlaps: list[Outage] = []

    def correct(outage: Outage) -> Outage:
        own_changes = _changes_for(outage, changes, shift, by_the_minute)
        save = partial(log.correct_outage, outage, by=by, reason=reason.strip(), **own_changes)
        try:
            return save(overlaps_seen=())
        except log.OverlapError as error:
            # Go on for now, so that the user is asked about all overlaps at once.
            overlaps.extend(error.others)
            return save(overlaps_seen=log.ANY_OVERLAP)

    moves_later = shift is not None and shift > timedelta()
    with writing():
        corrected = _for_each(outages, correct, latest_first=moves_later)
        if any(other.pk not in overlaps_seen for other in overlaps):
            raise log.OverlapError(list(dict.fromkeys(overlaps)))
    return corrected


def _changes_for(
    outage: Outage, changes: dict[str, Any], shift: timedelta | None, by_the_minute: bool
) -> dict[str, Any]:
    """What a change to several outages means for this one. A momentary outage's end follows its start."""
    own = dict(changes)
    if shift:
        own["start"] = outage.start + shift
        if outage.end:
            own["end"] = outage.end + shift
    elif outage.is_momentary and "end" in own:
        raise ValidationError(_("It reclosed at once. Leave it out, or edit it by itself."))
    elif outage.is_momentary and "start" in own:
        own["end"] = own["start"] + outage.duration
    elif by_the_minute and own.get("end"):
        own["end"] = log.end_by_the_minute(own.get("start", outage.start), own["end"])
    return own


def refuse_if_too_many(count: int) -> None:
    if count > MOST_OUTAGES:
        raise ValidationError(_("One change takes %d outages at most.") % MOST_OUTAGES)


def _for_each(
    outages: Sequence[Outage], change: Callable[[Outage], Outage], *, latest_first: bool = False
) -> list[Outage]:
    """Apply `change` to each outage as it is stored now. One refusal takes all the changes back.

    They go in order of their starts, so that a line's outages can move in time without running into each
    other on the way. The changed outages come back in the order in which they were given.
    """
    if not outages:
        raise ValidationError(_("Choose at least one outage."))
    refuse_if_too_many(len(outages))
    version_seen = {outage.pk: outage.version for outage in outages}
    changed = {}
    with writing():
        stored = list(Outage.objects.filter(pk__in=version_seen).select_related("line"))
        if len(stored) < len(version_seen):
            raise ValidationError(_("One of the outages is no longer in the log."))
        for outage in sorted(stored, key=attrgetter("start", "pk"), reverse=latest_first):
            try:
                if outage.voided:
                    raise ValidationError(_("This outage is voided."))
                if outage.version != version_seen[outage.pk]:
                    raise log.StaleEditError(outage)
                if outage.line.part_of:  # It may just have followed another section's row.
                    outage.version = log.current_outage(outage.pk).version
                changed[outage.pk] = change(outage)
            except ValidationError as error:
                raise _naming(outage, error) from None
    return [changed[pk] for pk in version_seen]


def _naming(outage: Outage, error: ValidationError) -> ValidationError:
    """The refusal with the outage named in it. One about no single field keeps its class and its code."""
    message = _("Nothing was changed. %(outage)s: %(reason)s")
    message %= {"outage": outage, "reason": " ".join(error.messages)}
    if hasattr(error, "error_dict"):
        return ValidationError(message)
    error.message = message
    error.params = None
    return error
