"""Invented interruptions: of the substations that the invented log cuts off, and some load shedding."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from random import Random

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from simple_history.utils import bulk_create_with_history

from core.db import writing
from core.models import Heartbeat
from core.periods import add_months, day_of, day_start, month_of, month_range, now, this_month
from gridledger.demo import grid
from networks import register
from networks.models import Substation
from outages.closing import ClosedMonths
from outages.models import Cause, DeliveryPoint, Interruption, Kind, LogStart, Outage, Reason
from outages.statistics.invalidation import mark_stale
from outages.supply import cut_offs, interruptions, points

_INVENTED_UNTIL = "demo interruptions"
_CUSTOMERS_PER_MW = 600
# Supply comes back over the distribution network after so many minutes, unless the line is back sooner.
_SWITCHING_MINUTES = (20, 110)
_SHED_IN_JULY = ("Midvale", "Southcross")
_OFF_NOW = "Quarry"
_NOTE = "Invented."


def build() -> None:
    """Invent the interruptions since the demo last ran, or all of them if it never has."""
    if not grid.is_there():
        return
    operator = User.objects.get(username="operator")
    with writing():
        since = Heartbeat.last_at(_INVENTED_UNTIL)
        if since is None:
            since = _first_open_instant()
            _count_customers()
        by_name = {point.name: points.stored_point(point, by=None) for point in points.delivery_points()}
        invented = [*_of_cut_offs(since, by_name), *_load_shedding(since, by_name)]
        _store(invented, operator)
        _keep_one_open(by_name, operator)
        Heartbeat.record(_INVENTED_UNTIL)


def _first_open_instant() -> datetime:
    """Give the start of the log, or of the month after the last closed one."""
    months = [add_months(month, 1) for month in ClosedMonths().months]
    return day_start(max([LogStart.objects.get().month, *months]))


def _count_customers() -> None:
    with register.changing():
        for substation in Substation.objects.filter(load_mw__gt=0, customers=None):
            substation.customers = round((substation.load_mw or 0) * _CUSTOMERS_PER_MW)
            register.save_named(substation, by=None)


def _invent(point: DeliveryPoint, start: datetime, end: datetime | None, share: float) -> Interruption:
    """Make an interruption of a share of a point's load and customers."""
    load_mw = round((point.usual_load_mw or 0) * share, 1)
    customers = round((point.customers_served or 0) * min(share, 1))
    return Interruption(point=point, start=start, end=end, load_mw=load_mw, customers=customers, notes=_NOTE)


def _of_cut_offs(since: datetime, by_name: dict[str, DeliveryPoint]) -> list[Interruption]:
    found = cut_offs.find(since, now())
    outages = Outage.objects.select_related("cause").in_bulk({cut_off.outage_id for cut_off in found})
    with_interruption = set(Interruption.objects.values_list("outage", flat=True))
    invented = []
    for cut_off in found:
        outage = outages[cut_off.outage_id]
        is_recorded = cut_off.start < since or outage.pk in with_interruption
        if cut_off.end is None or cut_off.substation not in by_name or is_recorded:
            continue
        chance = Random(cut_off.start.timestamp())
        end = min(cut_off.end, cut_off.start + timedelta(minutes=chance.randint(*_SWITCHING_MINUTES)))
        interruption = _invent(by_name[cut_off.substation], cut_off.start, end, chance.uniform(1, 1.3))
        interruption.kind, interruption.cause, interruption.outage = outage.kind, outage.cause, outage
        interruption.reason = interruptions.reason_for(outage.cause)
        invented.append(interruption)
    return invented


def _load_shedding(since: datetime, by_name: dict[str, DeliveryPoint]) -> list[Interruption]:
    """Shed a third of two substations' load on one hot evening of each July."""
    cause = Cause.objects.filter(is_load_shedding=True).first()
    invented = []
    for month in month_range(month_of(since), this_month()):
        start = day_start(date(month.year, 7, 10 + month.year % 15)) + timedelta(hours=18, minutes=20)
        end = start + timedelta(minutes=50)
        if month.month != 7 or start < since or end > now():
            continue
        for name in sorted(by_name.keys() & _SHED_IN_JULY):
            interruption = _invent(by_name[name], start, end, 1 / 3)
            interruption.reason, interruption.cause = Reason.LOAD_SHEDDING, cause
            invented.append(interruption)
    return invented


def _store(invented: list[Interruption], operator: User) -> None:
    """Store in bulk, as one by one they would delay the first page."""
    closed_months = ClosedMonths().months
    allowed = [each for each in invented if month_of(each.start) not in closed_months]
    for interruption in allowed:
        interruptions.note_arrival(interruption)
        interruption._history_date = interruption.end  # type: ignore[attr-defined]
    bulk_create_with_history(allowed, Interruption, default_user=operator)
    if allowed:
        mark_stale([], min(month_of(each.start) for each in allowed))


def _keep_one_open(by_name: dict[str, DeliveryPoint], operator: User) -> None:
    """Have one point without supply, so that the board shows it. That of an earlier day is ended."""
    still_off = Interruption.objects.valid().filter(end=None)
    with suppress(ValidationError):  # A visitor may have closed a month, or entered another at that time.
        for old in still_off.filter(start__lt=day_start(day_of(now()) - timedelta(days=1))):
            interruptions.end(old, at=old.start + timedelta(hours=1), by=operator)
        if _OFF_NOW in by_name and not still_off.exists():
            start = now().replace(second=0) - timedelta(minutes=35)
            interruption = _invent(by_name[_OFF_NOW], start, None, 1)
            interruption.kind, interruption.reason = Kind.FORCED, Reason.CUSTOMER
            interruptions.record([interruption], by=operator)
