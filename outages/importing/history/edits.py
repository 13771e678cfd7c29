"""Which values of records a person has set."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from outages.importing.history.authors import Authors
from outages.importing.storing.bulk_history import tracked_columns

_BOOKKEEPING = {"id", "batch_id", "version", "unclaimed_version"}


def fields_edited_by_hand(
    model: Any, ids: Collection[int], *, needs_user: bool = False
) -> dict[int, set[str]]:
    """Give, for each record, the fields that a person set last.

    With `needs_user`, an entry of the history that names no user is taken as a command's.
    """
    authors = Authors(model)
    columns = [name for name in tracked_columns(model) if name not in _BOOKKEEPING]
    marks = ["id", "history_id", "history_user_id", "history_change_reason"]
    if hasattr(model, "batch"):
        marks.append("batch_id")
    edited: dict[int, set[str]] = defaultdict(set)
    set_by_hand = set()  # Record, field and value: an undo may give such a value back.
    latest: dict[int, dict[str, Any]] = {}
    for entry in model.history.filter(id__in=ids).order_by("history_id").values(*marks, *columns):
        pk = entry["id"]
        before, latest[pk] = latest.get(pk), entry
        is_imported = authors.import_of(entry["history_id"]) or (before is None and entry.get("batch_id"))
        is_by_command = needs_user and not entry["history_user_id"]
        is_undo = authors.is_undo(entry["history_change_reason"])
        for name in columns:
            value = entry[name]
            is_same = value == before[name] if before else value in (None, "")
            if is_same:
                continue
            if not (is_imported or is_by_command or is_undo):
                set_by_hand.add((pk, name, value))
                edited[pk].add(name)
            elif is_undo and (pk, name, value) in set_by_hand:
                edited[pk].add(name)
            else:
                edited[pk].discard(name)
    return edited
