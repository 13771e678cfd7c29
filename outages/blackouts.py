"""Blackouts: one entry that takes out the system or a group, and is restored in stages.

A blackout is the forced outages of one event whose cause is a system shutdown. They are written in bulk, as
hundreds one by one would hold the write lock for seconds.
"""

from collections.abc import Collection, Hashable
from datetime import datetime
from typing import NamedTuple
from uuid import UUID, uuid4

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from core.db import writing
from core.periods import day_of
from networks.models import Line, LineGroup
from outages import log, tees
from outages.models import Cause, Kind, Outage

# Busbars, breakers and the like only go dead, and nobody logs their return.
_TYPES_TAKEN_OUT = (*Line.BRANCH_TYPES, Line.AssetType.GENERATOR)


class Blackout(NamedTuple):
    outages: list[Outage]
    is_new: bool
    # The outages of the assets that were out anyway, and were left alone.
    already_out: list[Outage]


def event_of(outage: Outage) -> UUID | None:
    """The event of the blackout that the outage belongs to, or None if it belongs to none."""
    if outage.kind == Kind.FORCED and outage.cause and outage.cause.is_system_shutdown:
        return outage.event
    return None


def outages_of(event: UUID) -> QuerySet[Outage]:
    """A blackout's outages, voided ones too."""
    outages = Outage.objects.filter(event=event, kind=Kind.FORCED, cause__is_system_shutdown=True)
    return outages.select_related("line", "cause").order_by("line__name")


def record_blackout(
    *,
    start: datetime,
    cause: Cause,
    by: User | None,
    group: LineGroup | None = None,
    end: datetime | None = None,
    notes: str = "",
    event: UUID | None = None,
) -> Blackout:
    """Take out all that is in service in the group, or in the system. The same `event` again adds nothing."""
    if not cause.is_system_shutdown:
        raise ValidationError({"cause": _("%s is not marked as a system shutdown.") % cause})
    event = event or uuid4()
    with writing():
        stored = list(outages_of(event))
        if stored:
            return Blackout(stored, False, [])
        assets = _assets_of(group, start)
        already_out = list(_out_between(start, end).filter(line__in=assets).select_related("line", "cause"))
        out_ids = {outage.line_id for outage in already_out}
        outages = []
        for asset in assets:
            if asset.pk not in out_ids:
                outages.append(
                    Outage(
                        line=asset,
                        kind=Kind.FORCED,
                        start=start,
                        end=end,
                        cause=cause,
                        notes=notes,
                        event=event,
                    )
                )
        if not outages:
            raise ValidationError(_("Nothing there was in service at that time, so nothing is logged."))
        log.record_alike(outages, by=by)
    return Blackout(outages, True, already_out)


def _assets_of(group: LineGroup | None, start: datetime) -> list[Line]:
    """The assets that a blackout takes out. A teed circuit goes whole, also if the group has only a part."""
    assets = Line.objects.filter(asset_type__in=_TYPES_TAKEN_OUT)
    if group:
        circuit_names = group.lines.exclude(part_of="").values("part_of")
        assets = assets.filter(Q(pk__in=group.lines.values("pk")) | Q(part_of__in=circuit_names))
    day = day_of(start)
    return [asset for asset in assets if asset.in_service(day)]


def _out_between(start: datetime, end: datetime | None) -> QuerySet[Outage]:
    """The outages that share time with this span. One that an old import left without an end is not out."""
    outages = Outage.objects.valid()
    sharing = outages.filter(Q(end=None) | Q(end__gt=start))
    if end:
        sharing = sharing.filter(start__lte=end)
    return sharing.exclude(pk__in=outages.never_ended().values("pk"))


def restore_stage(
    event: UUID, line_ids: Collection[int] | None, *, at: datetime, by: User | None
) -> list[Outage]:
    """End the blackout for these assets, or with None for all the rest. Those that are back stay as they are.

    A section brings its whole circuit back. `at` is read as `log.end_by_the_minute` says.
    """
    with writing():
        still_out = outages_of(event).filter(voided=False, end=None)
        if line_ids is not None:
            circuit_names = Line.objects.filter(pk__in=line_ids).exclude(part_of="").values("part_of")
            still_out = still_out.filter(Q(line__in=line_ids) | Q(line__part_of__in=circuit_names))
        outages = list(still_out)
        if not outages:
            return []
        latest_start = max(outage.start for outage in outages)
        return log.correct_alike(outages, by=by, end=log.end_by_the_minute(latest_start, at))


def move_start(event: UUID, *, start: datetime, by: User | None, reason: str = "") -> list[Outage]:
    """Correct the time at which a blackout began."""
    with writing():
        outages = list(outages_of(event).filter(voided=False).exclude(start=start))
        for outage in outages:
            if not outage.line.in_service(day_of(start)):
                raise ValidationError({"start": _("%s was not in service at that time.") % outage.line})
        return log.correct_alike(outages, by=by, reason=reason, start=start)


def void_blackout(event: UUID, *, reason: str, by: User | None) -> list[Outage]:
    if not reason.strip():
        raise ValidationError({"reason": _("Say why the outage is voided.")})
    with writing():
        outages = list(outages_of(event).filter(voided=False))
        return log.correct_alike(outages, by=by, voided=True, void_reason=reason.strip())


def gathered(outages: Collection[Outage], *same: str) -> list[list[Outage]]:
    """The outages as a list shows them: a teed circuit once, and a blackout's in one group.

    A blackout is divided into the groups in which the fields named in `same` are equal.
    """
    groups: dict[Hashable, list[Outage]] = {}
    for outage in tees.once_each(outages):
        key: Hashable = outage.pk
        event = event_of(outage)
        if event:
            key = (event, *(getattr(outage, name) for name in same))
        groups.setdefault(key, []).append(outage)
    return list(groups.values())
