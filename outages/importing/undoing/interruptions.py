"""What an undo does to interruptions. Those that another import or a person stands behind stay."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

from django.contrib.auth.models import User
from django.db.models import F

from core.periods import FIRST_MONTH, LAST_MONTH
from outages.backing import backings_of, holding_backings, standing_backings
from outages.closing import ClosedMonths
from outages.importing.history.authors import Authors, undo_reason
from outages.importing.storing.staging_and_publishing import pieces
from outages.importing.supply.comparing import stated_values
from outages.importing.supply.rows import Stated
from outages.importing.supply.storing import overwrite
from outages.models import ImportBatch, Interruption
from outages.statistics.invalidation import mark_stale
from outages.supply.coverage import changing_coverage
from outages.supply.interruptions import check_closed


@contextmanager
def undoing_interruptions(batch: ImportBatch, by: User | None) -> Iterator[list[Interruption]]:
    """Wrap the step that unpublishes an import. Gives its interruptions that stay for a person's sake."""
    own = Interruption.stored.filter(batch=batch)
    backed = backings_of(Interruption).filter(batch=batch)
    if not (own.exists() or backed.exists() or batch.interruption_coverage.exists()):
        yield []
        return
    closed_months = set(ClosedMonths().months)
    _hand_over(batch)
    if closed_months:
        for leaving in own.filter(version=F("unclaimed_version")):
            check_closed(leaving, None, closed_months)
    with changing_coverage():
        yield list(own.exclude(version=F("unclaimed_version")).select_related("point"))

    changed = Interruption.objects.filter(pk__in=backed.values("record_id"), version__gt=1)
    restorations = {}
    for pk, (now, restored) in _without_undone_imports(list(changed.values_list("pk", flat=True))).items():
        check_closed(now, restored, closed_months)
        restorations[pk] = restored._asdict()
    overwrite(restorations, by, undo_reason(batch))
    mark_stale([], FIRST_MONTH, LAST_MONTH)


def _hand_over(batch: ImportBatch) -> None:
    """Pass the import's interruptions on to the earliest other import that holds them too."""
    own_ids = Interruption.stored.filter(batch=batch).values("pk")
    backings = holding_backings(Interruption).filter(record_id__in=own_ids).exclude(batch=batch)
    heir_of = dict(backings.order_by("-batch").values_list("record_id", "batch"))
    ids_by_heir = defaultdict(list)
    for pk, heir_id in heir_of.items():
        ids_by_heir[heir_id].append(pk)
    for heir_id, ids in ids_by_heir.items():
        for piece in pieces(ids):
            Interruption.stored.filter(pk__in=piece).update(batch=heir_id)


def _without_undone_imports(ids: list[int]) -> dict[int, tuple[Stated, Stated]]:
    """Give, where they differ, an interruption's values and those it would have without the undone imports.

    Its history is replayed without their changes. A value that a standing import states too is kept.
    """
    authors = Authors(Interruption)
    undone_ids = set(ImportBatch.objects.filter(published=False).values_list("pk", flat=True))
    histories = defaultdict(list)
    entries = Interruption.history.filter(id__in=ids).order_by("history_id")
    for pk, entry_id, reason, *values in entries.values_list(
        "id", "history_id", "history_change_reason", *Stated._fields
    ):
        is_undone = authors.import_of(entry_id) in undone_ids or authors.is_undo(reason)
        histories[pk].append((Stated(*values), is_undone))
    still_stated: dict[int, list[Any]] = defaultdict(list)
    for pk, values in (
        standing_backings(Interruption).filter(record_id__in=ids).values_list("record_id", "values")
    ):
        still_stated[pk] += (values or {}).items()

    differing = {}
    for pk, history in histories.items():
        restored, now = history[0][0], history[-1][0]
        for (before, _was_undone), (after, is_undone) in pairwise(history):
            if not is_undone:
                restored = restored._replace(**_differences(before, after))
        for name, value in stated_values(now).items():
            if (name, value) in still_stated[pk]:
                restored = restored._replace(**{name: getattr(now, name)})
        if restored != now and (restored.end is None or restored.end >= restored.start):
            differing[pk] = now, restored
    return differing


def _differences(before: Stated, after: Stated) -> dict[str, Any]:
    return {name: value for name, value in after._asdict().items() if value != getattr(before, name)}
