"""When the overview is due, and the one door for refreshing it."""

from datetime import datetime, timedelta
from typing import NamedTuple, Self

from django.conf import settings
from django.contrib.auth.models import User
from django.utils import timezone

from analysis.models import Overview, Run
from analysis.planning_records import planning_state
from analysis.targets.setting import targets_state
from core.db import writing
from core.jobs import queueing
from core.periods import add_months, this_month
from networks.models import Line, LoadShape
from outages.statistics.invalidation import data_state

# The wait after an edition, if only the running month's entries have changed since, and if more has.
AFTER_ENTRIES, AFTER_MORE = timedelta(hours=6), timedelta(minutes=10)
# The wait is also at least so many times what the edition took, so that a large site's workers stay free.
_REST_FACTOR = 20
# The links of a page that was left open still lead to its studies.
EDITIONS_KEPT = 10


class DataState(NamedTuple):
    # Changes with the month, release, register, load shapes, targets, costs and the log of ended months.
    settled: str
    latest_change: int

    @classmethod
    def now(cls) -> Self:
        month = this_month()
        shapes = LoadShape.history.order_by("-history_id").values_list("history_id", flat=True).first()
        ended = data_state(last=add_months(month, -1))
        settled = f"{settings.VERSION} {month:%Y-%m} log {ended} shapes {shapes} targets {targets_state()}"
        return cls(f"{settled} planning {planning_state()}", data_state())


def is_current(edition: Overview) -> bool:
    return DataState.now() == (edition.settled_state, edition.latest_change)


def due_at(latest: Overview | None) -> datetime | None:
    """When the schedule will start the next edition; None while none is missing."""
    now = timezone.now()
    if latest is None:
        return now if Line.objects.exists() or targets_state() else None
    is_done = latest.status == Overview.Status.DONE
    if latest.is_active or (is_done and is_current(latest) and not latest.content["is_incomplete"]):
        return None
    ended_at = latest.finished_at or latest.created_at
    # The clock was set back, or there was nothing to study.
    if ended_at > now or (is_done and not latest.content["studies"]):
        return now
    wait = AFTER_ENTRIES
    if is_done and latest.settled_state != DataState.now().settled:
        wait = AFTER_MORE
    rest = min(_REST_FACTOR * (ended_at - (latest.started_at or ended_at)), AFTER_ENTRIES)
    return ended_at + max(wait, rest)


def refresh_if_due() -> Overview | None:
    due = due_at(Overview.objects.first())
    return refresh(by=None) if due and due <= timezone.now() else None


def refresh(*, by: User | None) -> Overview:
    """Queue an edition. If one is on its way, that one comes back."""
    with writing():
        edition = Overview.objects.first()
        if not (edition and edition.is_active):
            edition = Overview(started_by=by)
            queueing.enqueue(edition)
        return edition


def refresh_here() -> Overview:
    """Bring the overview up to date in this process."""
    edition = latest_done()
    if not (edition and is_current(edition)):
        edition = Overview()
        queueing.run_now(edition)
    return edition


def latest_done() -> Overview | None:
    return Overview.objects.filter(status=Overview.Status.DONE).first()


def drop_old_editions() -> None:
    """Delete all but the latest editions, and the studies that only they showed."""
    done = Overview.objects.filter(status=Overview.Status.DONE).values_list("pk", flat=True)
    for last_dropped in done[EDITIONS_KEPT : EDITIONS_KEPT + 1]:
        studies = Run.objects.filter(overviews__lte=last_dropped).exclude(overviews__gt=last_dropped)
        studies.only("pk").delete()
        Overview.objects.filter(pk__lte=last_dropped).delete()
