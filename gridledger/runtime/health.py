"""Whether each part of the site is alive: /healthz for monitors, and a page for people."""

import shutil
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings
from django.contrib import admin
from django.contrib.auth.decorators import login_not_required
from django.db import Error as DatabaseError
from django.db import connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.defaultfilters import filesizeformat
from django.urls import path
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from kombu import Queue

from core.clock import is_recent
from core.errors import explain_failure
from core.models import Heartbeat
from core.site_dates import time_text
from gridledger import __version__
from gridledger.celery import QUEUES, app
from outages.trusted_time import doubted_since

LOW_DISK_BYTES = 100_000_000
AGGREGATION_OVERDUE = timedelta(hours=1)
BACKUP_OVERDUE = timedelta(hours=26)


@dataclass(frozen=True)
class Check:
    name: str
    title: str
    ok: bool
    detail: str
    last_at: datetime | None = None


def _examine() -> tuple[list[Check], list[Check]]:
    """Check the parts that must be alive, and the regular work that should be recent."""
    try:
        beats = dict(Heartbeat.objects.values_list("name", "beat_at"))
        database = Check("database", _("Database"), True, connection.display_name)
    except DatabaseError as error:
        beats = {}
        database = Check("database", _("Database"), False, explain_failure(error))

    def recent(name: str, title: str, heartbeats: list[str], limit: timedelta, good: str, bad: str) -> Check:
        """Check that the oldest of some heartbeats is no older than `limit`."""
        if not beats.keys() >= set(heartbeats):
            return Check(name, title, False, bad)
        last_at = min(map(beats.__getitem__, heartbeats))
        ok = is_recent(last_at, limit)
        return Check(name, title, ok, good if ok else bad, last_at)

    silence = timedelta(seconds=settings.PROCESS_HEARTBEAT_SECONDS * 3 + 5)
    workers = recent(
        "workers",
        _("Workers"),
        [f"worker {queue}" for queue in QUEUES],
        silence,
        _("Both queues are served: analyses and imports, and upkeep."),
        _("A queue has no worker. Outages can be logged, but background work waits."),
    )
    scheduler = recent(
        "scheduler",
        _("Scheduler"),
        ["scheduler"],
        silence,
        _("It prompts the regular work below."),
        _("The regular work below is not being started."),
    )
    # Living processes don't prove that prompts get through. A new site has had no sweep yet.
    upkeep = recent(
        "upkeep",
        _("Upkeep"),
        ["sweep" if "sweep" in beats else "worker upkeep"],
        silence + timedelta(seconds=settings.SCHEDULE_SECONDS["core.tasks.sweep"] * 4),
        _("The scheduler's prompts are carried out."),
        _("The scheduler's prompts are not carried out. See the log, %s.") % settings.LOG_FILE,
    )
    aggregation = recent(
        "aggregation",
        _("Aggregation"),
        ["aggregation"],
        AGGREGATION_OVERDUE,
        _("It keeps the monthly and yearly summaries up to date."),
        _("It has not run in the last hour. The command `aggregate` runs it now."),
    )
    backup = recent(
        "backup",
        _("Backup"),
        ["backup"],
        BACKUP_OVERDUE,
        _("The backup folder is %s.") % settings.BACKUP_DIR,
        _("None in the last day. The command `backup` takes one now, into %s.") % settings.BACKUP_DIR,
    )
    return [database, _broker(), workers, scheduler, upkeep, _disk()], [aggregation, backup]


def _broker() -> Check:
    try:
        with app.connection_for_write() as broker:
            Queue(QUEUES[0]).queue_declare(channel=broker.default_channel)
    except Exception:  # Each transport has errors of its own, and any of them means the same.
        return Check("broker", _("Broker"), False, _("Outages can be logged, but background work waits."))
    return Check("broker", _("Broker"), True, "Redis" if settings.REDIS_URL else "SQLite")


def _disk() -> Check:
    free_bytes = shutil.disk_usage(settings.HOME).free
    detail = _("%(free)s free for %(folder)s.") % {
        "free": filesizeformat(free_bytes),
        "folder": settings.HOME,
    }
    return Check("disk", _("Disk"), free_bytes > LOW_DISK_BYTES, detail)


def _clock() -> Check:
    if since := doubted_since():
        detail = _(
            "It has leapt to %s. If that is wrong, put it right. "
            "Reports on the months between wait for the next entry in the log."
        )
    else:
        detail = _("It shows %s.")
    return Check("clock", _("Clock"), not since, detail % time_text(timezone.now()), since)


@login_not_required
@never_cache
@require_safe
def healthz(request: HttpRequest) -> HttpResponse:
    """Anyone may ask, so it gives no details."""
    # For a load balancer, which must not drop every web server because a part that they share is down.
    if request.GET.get("only") == "web":
        return JsonResponse({"healthy": True})
    parts, duties = _examine()
    healthy = all(part.ok for part in parts)
    body = {"healthy": healthy, **{part.name: part.ok for part in parts}}
    return JsonResponse(
        body | {f"last_{duty.name}": duty.last_at for duty in duties}, status=200 if healthy else 503
    )


def page(request: HttpRequest) -> HttpResponse:
    parts, duties = _examine()
    sections = [(_("Parts"), [*parts, _clock()]), (_("Regular work"), duties)]
    context = {"title": _("Health of the site"), "sections": sections, "version": __version__}
    return render(request, "gridledger/health.html", admin.site.each_context(request) | context)


urlpatterns = [
    path("healthz", healthz, name="healthz"),
    path("admin/health/", admin.site.admin_view(page), name="health"),
]
