"""Outages that another system sends. It may send one again, unchanged or with its end."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied, ValidationError
from django.utils.translation import gettext as _

from core.db import writing
from core.periods import day_of
from outages import backing, log, tees
from outages.events import TOGETHER_WITHIN
from outages.models import Kind, Outage
from outages.models.log import arrival_key

# The ends of a teed circuit report one trip and its reclosing this far apart at most.
_SAME_RECLOSING = timedelta(seconds=10)


class Receipt(NamedTuple):
    outage: Outage
    is_new: bool
    # Fields of a repeat that were not taken over, so that an operator's correction survives.
    differences: list[str]


class ReusedIdError(ValidationError):
    """Taking this for a repeat would lose an outage."""

    def __init__(self, current: Outage) -> None:
        self.current = current
        message = _("This external_id belongs to an outage of another kind or start: %s.") % current
        super().__init__(message, code="reused_id")


def receive(
    fields: Mapping[str, Any], *, by: User, accept_overlaps: bool | None = None, whole_circuit: bool = False
) -> Receipt:
    """Like an import, this adds an outage or ends an open one, and changes nothing else.

    A system that numbers its events has nobody to ask, so by default its overlaps are accepted.
    With `whole_circuit`, scheduled work takes all sections of the line's teed circuit, as a trip always does.
    """
    sent = Outage(**fields)
    if accept_overlaps is None:
        accept_overlaps = bool(sent.external_id)
    with writing():
        outage = _row_of_known_trip(sent)
        if outage:
            outage = _take_id(outage, sent, by)
            came_in_open = outage.first_key.endswith(" ")
        else:
            entry = _on_all_sections(sent) if whole_circuit else [sent]
            seen = log.ANY_OVERLAP if accept_overlaps else ()
            stored, is_new = log.record_event(entry, by=by, overlaps_seen=seen)
            if is_new:
                return Receipt(stored[0], True, [])
            outage = next((each for each in stored if _began_alike(each, sent)), None)
            if outage is None:
                raise ReusedIdError(stored[0])
            came_in_open = outage.first_key == _opening_key(sent)
        # If it came in with an end and has none now, someone reopened it on purpose.
        if sent.end and not outage.end and not outage.voided and came_in_open:
            if not by.has_perm("outages.change_outage"):
                raise PermissionDenied(_("This user may add outages, but not end them."))
            end = sent.end
            if outage.line.part_of and sent.start <= end < outage.start:
                end = outage.start  # Another end's clock gave the start.
            outage = log.restore_line(outage, at=end, by=by)
        backing.back_by_gateway(outage, sent)
    return Receipt(outage, False, [name for name in fields if getattr(outage, name) != getattr(sent, name)])


def _on_all_sections(sent: Outage) -> list[Outage]:
    entry = [sent]
    for section in tees.sections_in_service(sent.line.part_of, day_of(sent.start)):
        if section != sent.line:
            entry.append(tees.copy_for(sent, section))
    return entry


def _row_of_known_trip(sent: Outage) -> Outage | None:
    """The row that this section already has of the same trip, because another section's post took it out."""
    if sent.kind != Kind.FORCED or not sent.line.part_of or log.same_external_id(sent).exists():
        return None
    near = (sent.start - TOGETHER_WITHIN, sent.start + TOGETHER_WITHIN)
    rows = Outage.objects.filter(line=sent.line, kind=Kind.FORCED, start__range=near).select_related("line")
    for row in sorted(rows, key=lambda row: (row.voided, abs(row.start - sent.start))):
        if row.start == sent.start:
            return row
        was_added = not row.external_id and any(other.pk < row.pk for other in tees.other_rows(row))
        was_back = row.end is not None and sent.start > row.end + _SAME_RECLOSING
        began_later = sent.end is not None and row.start > sent.end + _SAME_RECLOSING
        if was_added and not was_back and not began_later:
            return row
    return None


def _take_id(row: Outage, sent: Outage, by: User) -> Outage:
    """Give the row the sender's id and start, by which its next post is known even after a correction."""
    if row.external_id or not sent.external_id:
        return row
    row = log.correct_outage(row, by=by, source=sent.source, external_id=sent.external_id)
    end_s = row.first_key.rpartition(" ")[2]
    row.first_key = _opening_key(sent) + end_s
    Outage.stored.filter(pk=row.pk).update(first_key=row.first_key)
    return row


def _opening_key(outage: Outage) -> str:
    return arrival_key(outage.kind, int(outage.start.timestamp()), None)


def _began_alike(stored: Outage, sent: Outage) -> bool:
    """As it came in, or as it stands after a correction."""
    return stored.first_key.startswith(_opening_key(sent)) or _opening_key(stored) == _opening_key(sent)
