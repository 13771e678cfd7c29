"""The delivery points of the site, and the one door for changing them."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.db import writing
from core.history import attribute, save_as
from core.periods import add_months
from core.text import did_you_mean, name_key
from networks.models import Substation
from outages.closing import ClosedMonths, closed_message
from outages.models import DeliveryPoint
from outages.statistics.invalidation import mark_stale
from outages.supply.coverage import covered_months


def delivery_points() -> list[DeliveryPoint]:
    """List all delivery points by name, retired ones too.

    A substation with load and no stored point, be it itself or a feeder, is listed as an unsaved point.
    """
    points = list(DeliveryPoint.objects.select_related("substation"))
    taken_names = {name_key(point.name) for point in points}
    with_points = {point.substation_id for point in points}
    for substation in Substation.objects.filter(load_mw__gt=0):
        if substation.pk not in with_points and name_key(substation.name) not in taken_names:
            points.append(whole(substation))
    return sorted(points, key=str)


def whole(substation: Substation) -> DeliveryPoint:
    """Make the unsaved point that stands for all of a substation."""
    return DeliveryPoint(name=substation.name, substation=substation, is_whole_substation=True)


def points_by_name() -> dict[str, DeliveryPoint]:
    """Give all that an interruption may name, by `name_key`: the stored points, and any substation."""
    named = {}
    stored = list(DeliveryPoint.objects.select_related("substation"))
    own_points = {point.substation_id: point for point in stored if point.is_whole_substation}
    for substation in Substation.objects.all():
        named[name_key(substation.name)] = own_points.get(substation.pk) or whole(substation)
    for point in stored:
        named[name_key(point.name)] = point
    return named


def point_named(name: str) -> DeliveryPoint:
    """Find a delivery point or a substation by its name, in any case or spacing."""
    named = points_by_name()
    if name_key(name) not in named:
        message = _("There is no delivery point or substation “%s”.") % name
        raise ValidationError(message + did_you_mean(name, list(map(str, named.values()))))
    return named[name_key(name)]


def stored_point(point: DeliveryPoint, *, by: User | None) -> DeliveryPoint:
    """Give the point's row, which a substation gets now if it has none. Call it under the write lock."""
    if point.pk:
        return point
    known = points_by_name().get(name_key(point.name), point)
    if known.pk:
        return known
    if known.substation and not _is_counted(known.substation):
        known.in_service_on = first_open_day()
    return save_point(known, by=by)


def _is_counted(substation: Substation) -> bool:
    return bool(substation.load_mw) and not DeliveryPoint.objects.filter(substation=substation).exists()


def _closed_and_covered() -> list[date]:
    closed = ClosedMonths().months
    if not closed:
        return []
    return sorted(set(closed).intersection(covered_months()))


def first_open_day() -> date | None:
    """Give the day from which a further point changes no closed month, or None if any day will do."""
    months = _closed_and_covered()
    return add_months(months[-1], 1) if months else None


def _point_days(months: list[date]) -> dict[date, timedelta]:
    """Add up, for each month, the time for which the delivery points were in service."""
    served = dict.fromkeys(months, timedelta())
    if not months:
        return served
    for point in delivery_points():
        for month in months:
            begin = max(month, point.in_service_on or date.min)
            finish = min(add_months(month, 1), point.retired_on or date.max)
            served[month] += max(finish - begin, timedelta())
    return served


@contextmanager
def changing_points() -> Iterator[None]:
    """Wrap a change to the delivery points. It is refused if a closed month would count more or fewer."""
    with writing():
        months = _closed_and_covered()
        before = _point_days(months)
        yield
        after = _point_days(months)
        for month in reversed(months):
            if before[month] != after[month]:
                detail = _("This would change its number of delivery points. Give later service dates.")
                raise ValidationError(f"{closed_message(month)} {detail}", code="closed")
        mark_stale([])


def save_point(point: DeliveryPoint, *, by: User | None) -> DeliveryPoint:
    with changing_points():
        point.name = " ".join(point.name.split())
        namesake = points_by_name().get(name_key(point.name))
        if namesake and namesake.pk and namesake.pk != point.pk:
            raise ValidationError({"name": _("“%s” already exists.") % namesake})
        if namesake and not namesake.pk:  # A point with a substation's name is that substation.
            point.substation, point.is_whole_substation = namesake.substation, True
        if point.pk is None and not point.is_whole_substation:
            _make_way_for(point, by)
        save_as(point, by)
    return point


def _make_way_for(feeder: DeliveryPoint, by: User | None) -> None:
    """Retire the point that is a feeder's whole substation, on the day on which the feeder enters service."""
    if not (feeder.substation and feeder.in_service_on):
        return
    for point in delivery_points():
        is_replaced = point.is_whole_substation and point.substation == feeder.substation
        if (
            is_replaced
            and point.retired_on is None
            and point.in_service(feeder.in_service_on - timedelta(days=1))
        ):
            point.retired_on = feeder.in_service_on
            save_as(point, by, _("Its feeders take its place"))


def remove_point(point: DeliveryPoint, *, by: User | None) -> None:
    """Delete a point that no interruption refers to. Its history stays."""
    with changing_points():
        attribute(point, by)
        point.delete()


@contextmanager
def following_substations() -> Iterator[None]:
    """Wrap a write to the register, so that the points follow it and closed months keep theirs.

    A substation that gains its load, or loses it, does so from the first month that is still open.
    """
    open_from = first_open_day()
    before = _unsaved_points() if open_from else {}
    yield
    _follow_names()
    if open_from is None:
        return
    after = _unsaved_points()
    reason = _("The load of the substation changed after a month was closed")
    for pk in after.keys() - before.keys():
        after[pk].in_service_on = open_from
        save_as(after[pk], None, reason)
    for substation in Substation.objects.filter(pk__in=before.keys() - after.keys(), delivery_points=None):
        point = whole(substation)
        point.retired_on = open_from
        save_as(point, None, reason)


def _unsaved_points() -> dict[int, DeliveryPoint]:
    """Give the points that have no row, by the keys of their substations."""
    return {point.substation.pk: point for point in delivery_points() if point.substation and not point.pk}


def _follow_names() -> None:
    for point in DeliveryPoint.objects.filter(is_whole_substation=True).select_related("substation"):
        if point.substation and point.name != point.substation.name:
            point.name = point.substation.name
            save_as(point, None, _("The substation was renamed"))
