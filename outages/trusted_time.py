"""How far time has certainly come, whatever the machine's clock says.

An offline site has no second clock. A leap of the clock looks like a long time switched off, so after either
the date is believed only once somebody has written to the log under it.
"""

from datetime import datetime, timedelta

from django.utils import timezone

from core.models import Heartbeat
from outages.models import Coverage, Month, Outage, SignedDay, Total

LONGEST_BELIEVED_GAP = timedelta(days=35)
_HEARTBEAT = "trusted time"


def doubted_since() -> datetime | None:
    """If the clock has leapt ahead unconfirmed, the last instant known before that."""
    now = timezone.now()
    # A row written under a clock that was put right since must not vouch for every date before its own.
    believable = [instant for instant in _latest_writes() if instant < now + LONGEST_BELIEVED_GAP]
    last_known = max(believable, default=now)
    if now - last_known > LONGEST_BELIEVED_GAP:
        return last_known
    return None


def _latest_writes() -> list[datetime]:
    """When each kind of record was last written, and when the running site last believed its clock."""
    instants = [
        Heartbeat.last_at(_HEARTBEAT),
        SignedDay.objects.order_by("-pk").values_list("signed_at", flat=True).first(),
    ]
    for model in (Outage, Coverage, Total, Month):
        instants.append(model.history.order_by("-history_id").values_list("history_date", flat=True).first())
    return [instant for instant in instants if instant]


def keep_up() -> None:
    """Called regularly, so that a running site believes its clock however quiet the log is."""
    if not doubted_since():
        Heartbeat.record(_HEARTBEAT)
