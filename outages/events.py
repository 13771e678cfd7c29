"""What an event is: forced outages, on any lines, each starting within an hour of the one before."""

from datetime import datetime, timedelta

from outages.models import Kind, Outage
from outages.models.log import OutageQuerySet

# A longer gap between two starts begins a new event.
EVENT_GAP = timedelta(hours=1)
# A forced outage is a repeat trip if it starts within this of the previous one on its line.
REPEAT_WITHIN = timedelta(hours=24)
# Two lines trip together if they start within this of each other, which allows for times typed by hand.
TOGETHER_WITHIN = timedelta(minutes=2)


def whole_event(outage: Outage) -> OutageQuerySet:
    """The forced outages of this one's event, itself among them. A scheduled or voided one stands alone."""
    if outage.kind != Kind.FORCED or outage.voided:
        return Outage.objects.get_queryset().filter(pk=outage.pk)
    forced = Outage.objects.valid().filter(kind=Kind.FORCED)
    return forced.filter(start__range=(_edge(forced, outage.start, -1), _edge(forced, outage.start, 1)))


def _edge(forced: OutageQuerySet, start: datetime, direction: int) -> datetime:
    """The last start that a chain of short gaps reaches, going forward (1) or back (-1)."""
    starts = forced.order_by("-start" if direction > 0 else "start").values_list("start", flat=True)
    while True:
        reached = starts.filter(start__range=sorted([start, start + direction * EVENT_GAP])).first()
        if reached is None or reached == start:
            return start
        start = reached
