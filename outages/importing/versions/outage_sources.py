"""Where the values of stored outages come from: which import or person set each, and what files said."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from outages.backing import IS_GONE, IS_PART, gone_backings
from outages.importing.comparing.matching_stored_outages import Entry, Stored
from outages.importing.history.authors import Authors
from outages.importing.history.replaying import Story, load_stories
from outages.models import Outage

NOBODY = 0  # The setter of a field that a person left blank, and that a file may fill.


class OutageSources:
    """Reads the history of the outages that it is given."""

    def __init__(self, outages: Iterable[Stored]) -> None:
        self._stories: dict[int, Story] = {}
        self._dropped_ids: set[int] = set()
        self._authors = Authors(Outage)
        self.load(outages)

    def load(self, outages: Iterable[Stored]) -> None:
        ids = [stored.pk for stored in outages if stored.pk not in self._stories]
        self._stories |= load_stories(ids, self._authors, without_batch_id=0)
        dropped = gone_backings(Outage).filter(record_id__in=ids)
        self._dropped_ids.update(dropped.values_list("record_id", flat=True))

    def setters(self, outage_id: int) -> dict[str, int | None]:
        """Give, for each field, the import that set it last, or None for a person or a gateway."""
        revisions = self._stories[outage_id].revisions
        setters: dict[str, int | None] = dict.fromkeys(Entry._fields, revisions[0].batch_id)
        for name, value in revisions[0].outage._asdict().items():
            if value in (None, "") and setters[name] is None:
                setters[name] = NOBODY
        earlier_setters = {}  # By field and value: an undo gives a value back to whoever had set it.
        for before, revision in pairwise(revisions):
            for name, old, new in zip(Entry._fields, before.outage, revision.outage, strict=True):
                if old == new:
                    continue
                earlier_setters[name, old] = setters[name]
                if revision.is_by_person or revision.batch_id:
                    setters[name] = revision.batch_id
                else:
                    setters[name] = earlier_setters.get((name, new), setters[name])
        return setters

    def was_edited(self, outage_id: int) -> bool:
        return self._stories[outage_id].was_edited

    def is_dropped(self, stored: Stored) -> bool:
        """Tell whether an outage is voided only because a new version of its file lacked it."""
        is_marked = bool(stored.entry.voided) and stored.pk in self._dropped_ids
        return is_marked and self.setters(stored.pk)["voided"] is not None

    def as_files_gave(self, outage_id: int) -> list[Entry]:
        """List the outage as it came in and as each later file had it, the oldest first."""
        story = self._stories[outage_id]
        first = story.revisions[0].outage
        entries = [first]
        for statement in story.statements:
            if statement.values and IS_GONE not in statement.values:
                values: dict[str, Any] = {}
                for name in Entry._fields:
                    values[name] = statement.values.get(name, Entry._field_defaults.get(name))
                for name in ("notes", "external_id", "source"):
                    values[name] = values[name] or ""
                values["line_id"] = values["line_id"] or first.line_id
                entries.append(Entry(**values))
        return entries

    def is_joined(self, outage_id: int) -> bool:
        """Tell whether several files each hold some days of the outage."""
        return any(IS_PART in (each.values or {}) for each in self._stories[outage_id].statements)

    def knows(self, outage_id: int) -> bool:
        return outage_id in self._stories
