"""Invented outages, up to this shift."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from uuid import uuid4

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from simple_history.utils import bulk_create_with_history

from core.db import writing
from core.models import Heartbeat
from core.periods import day_of, day_start, now, this_month
from core.text import fold
from gridledger.demo.grid import first_month
from gridledger.demo.inventing import Entry, Inventor
from networks.models import Line
from outages import log
from outages.coverage import keeping_log, move_log_start
from outages.models import Cause, Kind, Outage
from outages.models.log import arrival_key
from outages.statistics.invalidation import mark_stale

_INVENTED_UNTIL = "demo"
# The line in the invented grid or among the published ones, whichever is in service. Then the minutes since
# the trip, the minutes that it lasted, cause and notes.
_THIS_SHIFT = [
    (["Millbrook-Reedham", "Derbandikhan-Kalar"], 262, 41, "Birds or animals", "Invented."),
    (["Highfall-Midvale", "Dokan-North Erbil"], 134, 0, "Lightning", "Invented."),
    (["Highfall-Pinewood", "Dokan-Erbil"], 97, None, None, "Invented. A patrol is on its way."),
]


def build() -> None:
    """Invent the outages since the demo last ran, or the whole log if it never has."""
    operator = User.objects.get(username="operator")
    with writing():
        for old in Outage.objects.valid().filter(end=None, start__lt=now() - timedelta(days=1)):
            with suppress(ValidationError):  # A visitor may have closed its month.
                log.restore_line(old, at=old.start + timedelta(hours=5), by=operator)
        since = Heartbeat.last_at(_INVENTED_UNTIL)
        if since:
            for entry in _entries(since):
                with suppress(ValidationError):  # It overlaps what a visitor entered, or its month is closed.
                    log.record_event(entry, by=operator)
        else:
            _start_log(operator)
        if not Outage.objects.valid().filter(end=None).exists():
            _invent_shift(operator)
        Heartbeat.record(_INVENTED_UNTIL)


def _entries(since: datetime) -> Iterator[Entry]:
    """The entries that began after `since` and have ended, on lines that were not out already."""
    inventor = Inventor()
    back_at: dict[int, datetime] = {}
    for days in range((day_of(now()) - day_of(since)).days + 1):
        for entry in inventor.entries_on(day_of(since) + timedelta(days)):
            ends = {}
            for outage in entry:
                was_in_service = outage.start > back_at.get(outage.line_id, since)
                if was_in_service and outage.end and outage.end < now():
                    ends[outage.line_id] = outage.end
            if len(ends) == len(entry):
                back_at |= ends
                yield entry


def _start_log(operator: User) -> None:
    """Store the whole invented log in bulk. One by one, it would double the time to the first page."""
    first, outages = move_log_start(first_month(), by=None).month, []
    for entry in _entries(day_start(first)):
        event = uuid4()
        for outage in entry:
            end = outage.end or outage.start
            outage.event, outage.first_line_id = event, outage.line_id
            outage.notes_folded = fold(outage.notes)
            outage.first_key = arrival_key(outage.kind, int(outage.start.timestamp()), int(end.timestamp()))
            outage._history_date = end  # type: ignore[attr-defined]
        outages += entry
    with keeping_log(first, this_month(), by=operator):
        bulk_create_with_history(outages, Outage, default_user=operator)
    mark_stale(None, first)


def _invent_shift(operator: User) -> None:
    """Enter a few trips of the last hours, so that the board has something to show."""
    for names, minutes_ago, minutes, cause, notes in _THIS_SHIFT:
        start = now().replace(second=0) - timedelta(minutes=minutes_ago)
        for line in Line.objects.filter(name__in=names, retired_on=None):
            outage = Outage(line=line, kind=Kind.FORCED, start=start, notes=notes)
            outage.end = None if minutes is None else start + timedelta(minutes=minutes)
            outage.cause = Cause.objects.filter(name=cause).first()
            with suppress(ValidationError):  # A visitor may have closed the month.
                log.record_event([outage], by=operator, overlaps_seen=() if outage.end else log.ANY_OVERLAP)
