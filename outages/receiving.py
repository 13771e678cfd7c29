"""Outages that another system sends. It may send one again, unchanged or with its end."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied, ValidationError
from django.utils.translation import gettext as _

from core.db import writing
from outages import backing, log
from outages.models import Outage
from outages.models.log import arrival_key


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


def receive(fields: Mapping[str, Any], *, by: User, accept_overlaps: bool | None = None) -> Receipt:
    """Like an import, this adds an outage or ends an open one, and changes nothing else.

    A system that numbers its events has nobody to ask, so by default its overlaps are accepted.
    """
    sent = Outage(**fields)
    if accept_overlaps is None:
        accept_overlaps = bool(sent.external_id)
    with writing():
        stored, is_new = log.record_event(
            [sent], by=by, overlaps_seen=log.ANY_OVERLAP if accept_overlaps else ()
        )
        if is_new:
            return Receipt(stored[0], True, [])
        outage = next((each for each in stored if _began_alike(each, sent)), None)
        if outage is None:
            raise ReusedIdError(stored[0])
        # If it came in with an end and has none now, someone reopened it on purpose.
        if sent.end and not outage.end and not outage.voided and outage.first_key == _opening_key(sent):
            if not by.has_perm("outages.change_outage"):
                raise PermissionDenied(_("This user may add outages, but not end them."))
            outage = log.restore_line(outage, at=sent.end, by=by)
        backing.back_by_gateway(outage, sent)
    return Receipt(outage, False, [name for name in fields if getattr(outage, name) != getattr(sent, name)])


def _opening_key(outage: Outage) -> str:
    return arrival_key(outage.kind, int(outage.start.timestamp()), None)


def _began_alike(stored: Outage, sent: Outage) -> bool:
    """As it came in, or as it stands after a correction."""
    return stored.first_key.startswith(_opening_key(sent)) or _opening_key(stored) == _opening_key(sent)
