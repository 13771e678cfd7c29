"""The log's part in merging two records of one line."""

from bisect import bisect_left, bisect_right
from copy import copy

from django.contrib.auth.models import User
from django.utils.translation import gettext as _
from simple_history.utils import bulk_update_with_history

from core.history import save_as
from core.text import fold
from networks.models import Line
from outages import backing
from outages.closing import ClosedMonths, Footprint
from outages.coverage import check_total
from outages.models import Coverage, Outage, Plan
from outages.models.log import MOMENTARY_SECONDS
from outages.statistics.invalidation import mark_stale

# Two ends of a line may log one outage this far apart, as their clocks and their rounding differ.
_SAME_OUTAGE_SECONDS = 300
# The outage that is kept takes these from its duplicate, where it has none of its own.
_FILLED_FROM_DUPLICATE = (
    "end",
    "cause_id",
    "notes",
    "fault_type",
    "weather",
    "location",
    "mode",
    "load_lost_mw",
    "energy_not_supplied_mwh",
    "phases",
    "protection",
    "auto_reclose",
    "other_columns",
)


def move_records(keep: Line, drop: Line, by: User | None) -> None:
    """Give the line that is kept all that the log has of the other. What both have counts once."""
    reason = _("%(drop)s was merged into %(keep)s") % {"drop": drop, "keep": keep}
    _move_outages(keep, drop, by, reason)
    for plan in drop.plans.all():
        plan.line = keep
        plan.version += 1
        save_as(plan, by, reason)
    for total in drop.totals.all():
        total.line = keep
        check_total(total)
        save_as(total, by, reason)
    for coverage in Coverage.objects.all():
        if drop.pk in coverage.line_ids:
            coverage.line_ids = sorted({*coverage.line_ids, keep.pk} - {drop.pk})
            save_as(coverage, by, reason)
    mark_stale([keep.pk])


def _move_outages(keep: Line, drop: Line, by: User | None, reason: str) -> None:
    closed = ClosedMonths()
    moving = list(Outage.objects.filter(line=drop).order_by("pk"))
    for outage in moving:
        closed.check(Footprint.of(outage), None)
        outage.line = keep

    changed = set(moving)
    own = list(Outage.objects.valid().filter(line=keep).order_by("start", "pk"))
    for own_outage, moving_outage in _duplicate_pairs(own, moving):
        before = copy(own_outage)
        _count_once(own_outage, moving_outage, by, reason)
        closed.check(Footprint.of(before), Footprint.of(own_outage))
        changed.add(own_outage)

    for outage in changed:
        if outage.is_unclaimed:  # A merge says nothing about whether an outage happened.
            outage.unclaimed_version += 1
        outage.version += 1
    fields = ["line", "version", "unclaimed_version"]
    if changed.difference(moving):
        fields += [*_FILLED_FROM_DUPLICATE, "notes_folded", "voided", "void_reason"]
    bulk_update_with_history(list(changed), Outage, fields, 500, by, reason)
    Outage.stored.filter(line=drop).update(line=keep)  # Those of imports that are not published.
    Outage.stored.filter(first_line_id=drop.pk).update(first_line_id=keep.pk)


def _duplicate_pairs(own: list[Outage], moving: list[Outage]) -> list[tuple[Outage, Outage]]:
    """Pair the outages that both lines hold, the nearest first. `own` is in order of start.

    Each outage is in one pair at most, since a line can trip several times in a minute.
    """
    own_starts_s = [outage.start.timestamp() for outage in own]
    candidates = []
    for outage in moving:
        start_s = outage.start.timestamp()
        first = bisect_left(own_starts_s, start_s - _SAME_OUTAGE_SECONDS)
        after_last = bisect_right(own_starts_s, start_s + _SAME_OUTAGE_SECONDS)
        for other in own[first:after_last]:
            if not outage.voided and _are_one_outage(other, outage):
                apart_s = abs(other.start.timestamp() - start_s)
                candidates.append((apart_s, other.end != outage.end, other.pk, outage.pk, other, outage))

    pairs, paired = [], set[Outage]()
    for *_closeness, other, outage in sorted(candidates):
        if paired.isdisjoint((other, outage)):
            pairs.append((other, outage))
            paired.update((other, outage))
    return pairs


def _are_one_outage(one: Outage, other: Outage) -> bool:
    """Tell whether two outages that start close together are one. A line is out only once at a time."""
    if one.kind != other.kind or one.is_momentary != other.is_momentary:
        return False
    earlier, later = (one, other) if one.start <= other.start else (other, one)
    if one.is_momentary:
        return (later.start - earlier.start).total_seconds() < MOMENTARY_SECONDS
    return earlier.end is None or later.start < earlier.end or later.start == earlier.start


def _count_once(own: Outage, moving: Outage, by: User | None, reason: str) -> None:
    """Void one of two records of an outage, and complete the other from it. The caller saves them."""
    kept, duplicate = own, moving
    if own.batch_id and not moving.batch_id:  # An entry covers its month, so it must go on counting.
        kept, duplicate = moving, own
    for name in _FILLED_FROM_DUPLICATE:
        if getattr(kept, name) in (None, ""):
            setattr(kept, name, getattr(duplicate, name))
    kept.notes_folded = fold(kept.notes)
    duplicate.voided = True
    duplicate.void_reason = _("The same as outage %(number)d, which counts in its place.") % {
        "number": kept.pk
    }
    backing.take_over_backers(kept, duplicate)

    plan = Plan.objects.filter(outage=duplicate).first()
    if plan and not Plan.objects.filter(outage=kept).exists():
        plan.outage = kept
        plan.version += 1
        save_as(plan, by, reason)
