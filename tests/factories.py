"""Short ways to set a scene, all through the same doors as the pages."""

from datetime import datetime

from django.utils import timezone

from core.jobs import queueing
from core.periods import parse_period
from networks.models import Line, Substation
from networks.register import save_line
from outages import coverage, log
from outages.models import Cause, Coverage, Outage, Total


def at(text):
    """An instant from the site's wall clock, or with its own offset."""
    instant = datetime.fromisoformat(text)
    return instant if instant.tzinfo else instant.replace(tzinfo=timezone.get_default_timezone())


def make_line(name="North - South", ends=None, **fields):
    if ends:
        fields["from_substation"], fields["to_substation"] = (
            Substation.objects.get_or_create(name=end)[0] for end in ends
        )
    return save_line(Line(name=name, **fields), by=None)


def make_outage(line, start, end=None, kind="forced", cause=None, by=None, **fields):
    start, end = (at(each) if isinstance(each, str) else each for each in (start, end))
    cause = cause and Cause.objects.get_or_create(name=cause)[0]
    outage = Outage(line=line, kind=kind, start=start, end=end, cause=cause, **fields)
    return log.record_event([outage], by=by, overlaps_seen=log.ANY_OVERLAP)[0][0]


def make_total(line, period, outages, outage_hours=None, kind="forced"):
    first, last = parse_period(period)
    month = first.month if first == last else None
    total = Total(
        line=line, kind=kind, year=first.year, month=month, outages=outages, outage_hours=outage_hours
    )
    return coverage.save_total(total, by=None)


def cover(period, group=None):
    first, last = parse_period(period)
    return coverage.declare(Coverage(first_month=first, last_month=last, group=group), by=None)


def work_off(job):
    """Do a queued job here, as a worker would."""
    job.refresh_from_db()
    queueing.perform_here(queueing.claim(job))
    return job
