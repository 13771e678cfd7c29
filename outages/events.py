"""What an event is: forced outages, on any lines, each starting within an hour of the one before."""

from datetime import datetime, timedelta

from core.db import Epoch, fetch_rows
from core.periods import instant_at
from outages.models import Kind, Outage
from outages.models.log import OutageQuerySet

# A longer gap between two starts begins a new event.
EVENT_GAP = timedelta(hours=1)
# A forced outage is a repeat trip if it starts within this of the previous one on its line.
REPEAT_WITHIN = timedelta(hours=24)
# Two lines trip together if they start within this of each other, which allows for times typed by hand.
TOGETHER_WITHIN = timedelta(minutes=2)

_FIRST_PIECE = 50
_LARGEST_PIECE = 50_000


def whole_event(outage: Outage) -> OutageQuerySet:
    """The forced outages of this one's event, itself among them. A scheduled or voided one stands alone."""
    if outage.kind != Kind.FORCED or outage.voided:
        return Outage.objects.get_queryset().filter(pk=outage.pk)
    forced = Outage.objects.valid().filter(kind=Kind.FORCED)
    first_start = _end_of_chain(forced.order_by("-start"), outage.start, "start__lt")
    last_start = _end_of_chain(forced.order_by("start"), outage.start, "start__gt")
    return forced.filter(start__range=(first_start, last_start))


def _end_of_chain(in_order: OutageQuerySet, start: datetime, beyond: str) -> datetime:
    """Follow the outages' starts away from `start`, and return the last one before a gap that ends the event.

    `beyond` is the lookup that goes in the direction of `in_order`. Most events are small, so the starts
    are read in pieces that begin small and grow.
    """
    reached_s = int(start.timestamp())
    gap_s = EVENT_GAP.total_seconds()
    piece_size = _FIRST_PIECE
    while True:
        further = in_order.filter(**{beyond: instant_at(reached_s)})
        piece = fetch_rows(further.values_list(Epoch("start"))[:piece_size])
        for (start_s,) in piece:
            if abs(start_s - reached_s) > gap_s:
                return instant_at(reached_s)
            reached_s = start_s
        if len(piece) < piece_size:
            return instant_at(reached_s)
        piece_size = min(10 * piece_size, _LARGEST_PIECE)
