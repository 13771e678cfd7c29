"""The values that an outage has without the imports that are undone, found by replaying its history."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from core.db import fetch_rows
from outages.backing import IS_PART, standing_backings
from outages.importing.comparing.matching_stored_outages import ENTRY_COLUMNS, Entry, entry_of
from outages.importing.history.authors import Authors
from outages.models import Outage


class Revision(NamedTuple):
    """An entry of an outage's history."""

    history_id: int
    outage: Entry
    batch_id: int | None  # Of the import that made it.
    is_undo: bool
    is_by_person: bool


class Statement(NamedTuple):
    """A backing: what another import or a gateway says of the outage."""

    after_entry: int
    values: dict[str, Any] | None


@dataclass
class Story:
    """All that has happened to one outage, the oldest first."""

    revisions: list[Revision]
    statements: list[Statement]

    @property
    def was_edited(self) -> bool:
        return any(revision.is_by_person for revision in self.revisions)

    def edited_after(self, batch_id: int) -> bool:
        """Tell whether a person has edited the outage since an import added or changed it."""
        is_touched = False
        for revision in self.revisions:
            if is_touched and revision.is_by_person:
                return True
            is_touched = is_touched or revision.batch_id == batch_id
        return False

    def replay(self, standing_batch_ids: Collection[int]) -> Entry:
        """Give the outage's values if only these imports count.

        A person's edit vouches for the whole outage as they left it, so the replay begins at the last one.
        """
        first = 0
        for position, revision in enumerate(self.revisions):
            if revision.is_by_person:
                first = position
        previous = self.revisions[first]
        replay = _Replay(previous.outage)
        if previous.batch_id and previous.batch_id not in standing_batch_ids:
            replay.unbacked.update(Entry._fields)

        waiting = list(self.statements)
        for revision in self.revisions[first + 1 :]:
            while waiting and waiting[0].after_entry < revision.history_id:
                replay.adopt(waiting.pop(0).values)
            changes = _changes(previous.outage, revision.outage)
            if revision.batch_id and revision.batch_id not in standing_batch_ids:
                replay.unbacked.update(changes)
            elif not revision.is_undo:
                replay.apply(changes)
            previous = revision
        for statement in waiting:
            replay.adopt(statement.values)
        return Entry(**replay.values)


def _changes(before: Entry, after: Entry) -> dict[str, Any]:
    fields = zip(Entry._fields, before, after, strict=True)
    return {name: new for name, old, new in fields if old != new}


class _Replay:
    """An outage's values part of the way through its history."""

    def __init__(self, outage: Entry) -> None:
        self.values = outage._asdict()
        # The fields that an undone import set last. The next source to state one gives it its value.
        self.unbacked: set[str] = set()
        self._adopted: set[str] = set()
        self._has_parts = False

    def apply(self, changes: dict[str, Any]) -> None:
        self.values.update(changes)
        self.unbacked.difference_update(changes)
        self._adopted.difference_update(changes)

    def adopt(self, stated: dict[str, Any] | None) -> None:
        """Take from a backing what nobody else stands behind. None agrees with the outage as it came in."""
        if stated is None:
            self.unbacked.clear()
            return
        self._has_parts = self._has_parts or IS_PART in stated
        if self._has_parts:  # Several files each hold some days of the outage.
            for name, outermost in (("start", min), ("end", max)):
                if name in self._adopted and name in stated:
                    self.values[name] = outermost(self.values[name], stated[name])
        for name in self.unbacked.intersection(stated):
            self.values[name] = stated[name]
            self.unbacked.remove(name)
            self._adopted.add(name)


def load_stories(outage_ids: Sequence[int], authors: Authors, *, without_batch_id: int) -> dict[int, Story]:
    """Read the stories of some outages, without the statements of the import that is being undone."""
    revisions = defaultdict(list)
    entries = Outage.history.filter(id__in=outage_ids).order_by("history_id")
    marks = ["id", "history_id", "history_type", "history_change_reason", "batch_id"]
    rows = fetch_rows(entries.values_list(*marks, "version", "unclaimed_version", *ENTRY_COLUMNS))
    for pk, history_id, change, reason, owner_id, version, unclaimed_version, *values in rows:
        is_undo = authors.is_undo(reason)
        if change == "+":
            batch_id = owner_id
            is_by_person = batch_id is None
        else:
            batch_id = authors.import_of(history_id)
            is_merge = version == unclaimed_version and owner_id is not None
            is_by_person = not (batch_id or is_undo or is_merge)
        revisions[pk].append(Revision(history_id, entry_of(values), batch_id, is_undo, is_by_person))

    statements = defaultdict(list)
    backings = standing_backings(Outage).filter(record_id__in=outage_ids).exclude(batch=without_batch_id)
    for pk, after_entry, stated in backings.order_by("after_entry", "pk").values_list(
        "record_id", "after_entry", "values"
    ):
        statements[pk].append(Statement(after_entry, stated))
    return {pk: Story(revisions[pk], statements[pk]) for pk in revisions}
