"""Changing several outages at once, all or none. Each goes through `outages.log` and keeps its history."""

from collections.abc import Callable, Container, Sequence
from datetime import datetime, timedelta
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
MOST_OUTAGES = 300
LONGEST_SHIFT_MINUTES = 366 * 24 * 60


def event_outages(outage: Outage) -> QuerySet[Outage]:
    """Those of its event, and those that were entered with it. None is voided."""
    ids = set(whole_event(outage).values_list("pk", flat=True))
    if outage.event:
        ids.update(Outage.objects.filter(event=outage.event).values_list("pk", flat=True))
    return Outage.objects.valid().filter(pk__in=ids).select_related("line", "cause").order_by("start", "pk")


def restore_lines(outages: Sequence[Outage], *, at: datetime, by: User | None) -> list[Outage]:
    return _for_each(outages, lambda outage: log.restore_line(outage, at=at, by=by))


def correct_outages(
    outages: Sequence[Outage],
    *,
    by: User | None,
    overlaps_seen: Container[int] = (),
    reason: str = "",
    shift: timedelta | None = None,
    **changes: Any,
) -> list[Outage]:
    """Give each the same values, or `shift` its start and end. `version` is the one that the editor saw.

    A momentary outage stays one: its end follows its start.
    """
    if shift and changes.keys() & {"start", "end"}:
        raise ValidationError(_("Either move the times or set them, not both."))
    if shift and abs(shift) > timedelta(minutes=LONGEST_SHIFT_MINUTES):
        raise ValidationError(_("Times move by a year at most."))
    if not (shift or changes):
        raise ValidationError(_("Nothing is given to change."))

    def correct(outage: Outage) -> Outage:
        own = dict(changes)
        if shift:
            own |= {"start": outage.start + shift, "end": outage.end and outage.end + shift}
        elif outage.is_momentary and "end" in own:
            raise ValidationError(_("It reclosed at once. Leave it out, or edit it by itself."))
        elif outage.is_momentary and "start" in own:
            own["end"] = own["start"] + outage.duration
        return log.correct_outage(outage, by=by, overlaps_seen=log.ANY_OVERLAP, reason=reason.strip(), **own)

    # Overlaps are judged once all have moved: two outages of one line may pass each other on the way.
    with writing():
        timed = outages[:MOST_OUTAGES] if shift or changes.keys() & {"line", "start", "end"} else []
        known = _overlaps(timed)
        corrected = _for_each(outages, correct)
        others = [other for _pk, other in _overlaps(corrected if timed else []) - known]
        if any(other.pk not in overlaps_seen for other in others):
            raise log.OverlapError(sorted(set(others), key=lambda other: (other.start, other.pk)))
    return corrected


def _overlaps(outages: Sequence[Outage]) -> set[tuple[int, Outage]]:
    return {(outage.pk, other) for outage in outages for other in log.overlapping(outage)}


def _for_each(outages: Sequence[Outage], change: Callable[[Outage], Outage]) -> list[Outage]:
    """A refusal names the outage, and takes back what was done to those before it."""
    if not outages:
        raise ValidationError(_("Choose at least one outage."))
    if len(outages) > MOST_OUTAGES:
        raise ValidationError(_("One change takes %d outages at most.") % MOST_OUTAGES)
    changed = []
    with writing():
        current = Outage.objects.select_related("line").in_bulk([outage.pk for outage in outages])
        for seen in dict.fromkeys(outages):
            try:
                if (outage := current.get(seen.pk)) is None or outage.voided:
                    raise ValidationError(_("This outage is voided."))
                if outage.version != seen.version:
                    raise log.StaleEditError(outage)
                changed.append(change(outage))
            except ValidationError as error:
                message = _("Nothing was changed. %(outage)s: %(reason)s")
                told = {"outage": current.get(seen.pk, seen), "reason": " ".join(error.messages)}
                if hasattr(error, "error_dict"):
                    raise ValidationError(message % told) from error
                error.message, error.params = message % told, None
                raise
    return changed
