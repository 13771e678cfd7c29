"""Who made an entry of the history: an import, an undo, or someone else."""

from bisect import bisect_right
from typing import Any

from django.utils.translation import gettext as _

from outages.models import ImportBatch


def undo_reason(batch: ImportBatch) -> str:
    """Give the reason that the history shows for whatever the undo of an import changes."""
    return _("Undid the import of %s") % batch


class Authors:
    """Finds the import behind an entry in one model's history, from the trails that imports leave."""

    def __init__(self, model: Any) -> None:
        self._runs: list[tuple[int, int, int]] = []  # First entry, last entry and import.
        self._undo_reasons = set()
        for batch in ImportBatch.objects.only("file_name", "trail"):
            self._undo_reasons.add(undo_reason(batch))
            if model._meta.label in batch.trail:
                self._runs.append((*batch.entry_range(model), batch.pk))
        self._runs.sort()
        self._first_entries = [run[0] for run in self._runs]

    def import_of(self, history_id: int) -> int | None:
        """Give the id of the import that made an entry as it was published, if one did."""
        position = bisect_right(self._first_entries, history_id) - 1
        if position < 0:
            return None
        _first, last, batch_id = self._runs[position]
        return batch_id if history_id <= last else None

    def is_undo(self, reason: str | None) -> bool:
        return reason in self._undo_reasons
