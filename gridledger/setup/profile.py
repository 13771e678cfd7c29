"""The one door for the site's name, date order and time zone."""

from typing import Any
from zoneinfo import ZoneInfo

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.db import writing
from core.history import save_as
from core.models import Job, SiteProfile
from gridledger.runtime import data_folder, live_time_zone
from outages import changing_time_zone
from outages.models import ImportBatch, Month, Outage, Plan


class ZoneMovesError(ValidationError):
    """Another time zone would move stored times. To go ahead, send the change again with `accept_moves`."""

    def __init__(self, zone: str) -> None:
        moves = list(changing_time_zone.moves(ZoneInfo(zone)))
        message = _(
            "In %(zone)s, each stored outage and plan keeps its instant and shows another clock time. "
            "Signed days may show as changed. Outages that move to another month: %(outages)d. "
            "Hours out that do: %(hours).1f."
        )
        outages = sum(len(move.outages) for move in moves)
        hours = sum(move.outage_hours for move in moves)
        super().__init__(message % {"zone": zone, "outages": outages, "hours": hours}, code="zone_moves")


def why_zone_is_fixed() -> str:
    """The reason why the time zone can't be changed in the set-up. It is empty if it can."""
    if Month.objects.filter(closed=True).exists():
        return _(
            "Months have been closed in this zone, and another would move their outages. "
            "The command “python3 run.py change_time_zone” shows what would move, and changes it on purpose."
        )
    if live_time_zone.is_fixed_by_setting():
        return _("The setting GRIDLEDGER_TIME_ZONE fixes it. Change or remove that, and restart GridLedger.")
    return ""


def ask_about_zone(time_zone: str, *, accept_moves: bool) -> None:
    """Refuse a new zone that can't be taken, or that would move stored times without the user's consent."""
    if time_zone in ("", settings.TIME_ZONE):
        return
    _check_zone(time_zone)
    if not accept_moves and (Outage.objects.exists() or Plan.objects.exists()):
        raise ZoneMovesError(time_zone)


def change_profile(
    *, by: User | None, time_zone: str = "", accept_moves: bool = False, **changes: Any
) -> SiteProfile:
    """Change some fields of the site's profile and, if one is given, its time zone."""
    old_zone = settings.TIME_ZONE
    is_new_zone = time_zone not in ("", old_zone)
    ask_about_zone(time_zone, accept_moves=accept_moves)
    with writing():
        profile = SiteProfile.current()
        if is_new_zone or any(getattr(profile, name) != value for name, value in changes.items()):
            for name, value in changes.items():
                setattr(profile, name, value)
            reason = _("Time zone changed from %(old)s to %(new)s") % {"old": old_zone, "new": time_zone}
            save_as(profile, by, reason if is_new_zone else "")
        if is_new_zone:
            _check_zone(time_zone)  # Under the lock, no month is closed in between.
            changing_time_zone.change_zone(ZoneInfo(time_zone))
            try:
                data_folder.remember_zone(time_zone)
            except SystemExit as failure:
                raise ValidationError({"time_zone": str(failure)}) from None
    live_time_zone.follow()
    return profile


def _check_zone(zone: str) -> None:
    if not data_folder.is_zone(zone):
        raise ValidationError({"time_zone": _("That is no time zone. Name one like Asia/Baghdad.")})
    reason = why_zone_is_fixed()
    if reason:
        raise ValidationError({"time_zone": reason})
    if ImportBatch.objects.filter(status__in=[Job.Status.QUEUED, Job.Status.RUNNING]).exists():
        raise ValidationError(
            {"time_zone": _("An import is reading times in this zone. Wait for it to end.")}
        )
