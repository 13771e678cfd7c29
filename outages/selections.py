"""Changing several outages at once, all or none. Each goes through `outages.log` and keeps its history."""

from collections.abc import Callable, Container, Sequence
from datetime import datetime, timedelta
from functools import partial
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
    """Give each the same values, or `shift` its start and end. `version` is the one that the editor saw.

    A momentary outage stays one: its end follows its start. With `by_the_minute`, a new end is read as
    `log.end_by_the_minute` says.
    """
    if shift and changes.keys() & {"start", "end"}:
        raise ValidationError(_("Either move the times or set them, not both."))
    if shift and abs(shift) > timedelta(minutes=LONGEST_SHIFT_MINUTES):
        raise ValidationError(_("Times move by a year at most."))
    if not (shift or changes):
        raise ValidationError(_("Nothing is given to change."))

    overlaps: list[Outage] = []

    def correct(outage: Outage) -> Outage:
        own = dict(changes)
        if shift:
            own |= {"start": outage.start + shift, "end": outage.end and outage.end + shift}
        elif outage.is_momentary and "end" in own:
            raise ValidationError(_("It reclosed at once. Leave it out, or edit it by itself."))
        elif outage.is_momentary and "start" in own:
            own["end"] = own["start"] + outage.duration
        elif by_the_minute and own.get("end"):
            own["end"] = log.end_by_the_minute(own.get("start", outage.start), own["end"])
        save = partial(log.correct_outage, outage, by=by, reason=reason.strip(), **own)
        try:
            return save(overlaps_seen=())
        except log.OverlapError as error:  # All overlaps make one question.
            overlaps.extend(error.others)
            return save(overlaps_seen=log.ANY_OVERLAP)

    with writing():
        corrected = _for_each(outages, correct, latest_first=bool(shift and shift > timedelta()))
        if any(other.pk not in overlaps_seen for other in overlaps):
            raise log.OverlapError(list(dict.fromkeys(overlaps)))
    return corrected


def refuse_if_too_many(count: int) -> None:
    if count > MOST_OUTAGES:
        raise ValidationError(_("One change takes %d outages at most.") % MOST_OUTAGES)


def _for_each(
    outages: Sequence[Outage], change: Callable[[Outage], Outage], *, latest_first: bool = False
) -> list[Outage]:
    """A refusal names the outage, and takes back what was done to those before it.

    The order lets a line's outages move in time without running into each other on the way.
    """
    if not outages:
        raise ValidationError(_("Choose at least one outage."))
    refuse_if_too_many(len(outages))
    changed = {}
    with writing():
        current = Outage.objects.select_related("line").in_bulk([outage.pk for outage in outages])
        if len(current) < len(set(outages)):
            raise ValidationError(_("One of the outages is no longer in the log."))
        for seen in sorted(
            set(outages), key=lambda each: (current[each.pk].start, each.pk), reverse=latest_first
        ):
            outage = current[seen.pk]
            try:
                if outage.voided:
                    raise ValidationError(_("This outage is voided."))
                if outage.version != seen.version:
                    raise log.StaleEditError(outage)
                changed[seen] = change(outage)
            except ValidationError as error:
                message = _("Nothing was changed. %(outage)s: %(reason)s")
                told = {"outage": outage, "reason": " ".join(error.messages)}
                if hasattr(error, "error_dict"):
                    raise ValidationError(message % told) from error
                error.message, error.params = message % told, None
                raise
    return [changed[seen] for seen in dict.fromkeys(outages)]
