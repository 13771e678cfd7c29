"""Who stands behind an outage. It stays in the log until the last of them is gone.

- The import that added it is `Outage.batch`. A clean import therefore stores nothing more.
- Any other import that holds it has a `Backing`, which counts while that import is published.
- A person or a gateway claims it for good: see `Outage.unclaimed_version`.
"""

from typing import Any

from django.db.models import Max, Q, QuerySet

from outages.models import Backing, Outage
from outages.models.log import FAULT_RECORD

# The `unclaimed_version` of an outage that no undo may take away.
CLAIMED = 0
# Two values of `after_entry` that make a backing count from the outage's creation on: for an import that has
# handed its outage over in an undo, and for an import of an earlier release.
HANDED_OVER, PRESUMED = 0, 1
# Among a backing's values: the source has only some days of the outage.
IS_PART = "is_part"
# Among a backing's values: the source is a new version of a file, and no longer has the record.
IS_GONE = "is_gone"

_STATED_AS_THEY_ARE = (
    "kind",
    "cause_id",
    "notes",
    "fault_type",
    "weather",
    "location",
    "mode",
    "load_lost_mw",
    "energy_not_supplied_mwh",
    *FAULT_RECORD,
    "other_columns",
)


def last_entry(model: Any) -> int:
    """Give the id of the latest entry in a model's history, or 0 if there is none."""
    return int(model.history.aggregate(last=Max("history_id"))["last"] or 0)


def backings_of(model: Any) -> QuerySet[Backing]:
    return Backing.objects.filter(record_type=model._meta.model_name)


def standing_backings(model: Any) -> QuerySet[Backing]:
    """Select the backings of a model's records that count: a gateway's, and those of published imports."""
    return backings_of(model).filter(Q(batch=None) | Q(batch__published=True))


def gone_backings(model: Any) -> QuerySet[Backing]:
    """Select the standing backings that say that a record is no longer in its file."""
    return standing_backings(model).filter(values__has_key=IS_GONE)


def holding_backings(model: Any) -> QuerySet[Backing]:
    """Select the standing backings of the sources that do hold their records."""
    return standing_backings(model).filter(Q(values__isnull=True) | ~Q(values__has_key=IS_GONE))


def without_blanks(values: dict[str, Any]) -> dict[str, Any]:
    """Keep the values that a source states. A blank says nothing."""
    return {name: value for name, value in values.items() if value not in (None, "")}


def stated_values(outage: Outage) -> dict[str, Any]:
    """Give an outage's values as a backing holds them, with instants in seconds since 1970."""
    values = {name: getattr(outage, name) for name in _STATED_AS_THEY_ARE}
    values["start"] = int(outage.start.timestamp())
    if outage.end:
        values["end"] = int(outage.end.timestamp())
    return without_blanks(values)


def claim(outage: Outage) -> None:
    """Keep an outage in the log, whichever imports are undone."""
    outage.unclaimed_version = CLAIMED
    Outage.stored.filter(pk=outage.pk).update(unclaimed_version=CLAIMED)


def back_by_gateway(stored: Outage, sent: Outage) -> None:
    """Note that another system has sent an outage that the log already had."""
    if stored.batch_id is None and stored.version == 1:
        return  # No import has touched it, so no undo can.
    claim(stored)
    earlier = backings_of(Outage).filter(record_id=stored.pk, batch=None).first()
    backing = earlier or Backing(record_type="outage", record_id=stored.pk)
    backing.values = (backing.values or {}) | stated_values(sent)
    backing.after_entry = last_entry(Outage)
    backing.save()


def take_over_backers(kept: Outage, duplicate: Outage) -> None:
    """Let whoever stands behind a duplicate stand behind the outage that is kept in its place."""
    if duplicate.batch_id is None or not duplicate.is_unclaimed:
        claim(kept)
    as_it_came_in = stated_values(duplicate.history.order_by("history_id").first() or duplicate)
    backings = backings_of(Outage).filter(record_id=duplicate.pk).order_by("after_entry", "pk")
    for batch_id, values in [(duplicate.batch_id, None), *backings.values_list("batch", "values")]:
        if batch_id:
            Backing.objects.create(
                batch_id=batch_id,
                record_type="outage",
                record_id=kept.pk,
                after_entry=last_entry(Outage),
                values=values or as_it_came_in,
            )
    Outage.stored.filter(Q(pk=duplicate.pk) | Q(duplicate_of=duplicate.pk)).update(duplicate_of=kept.pk)
