"""The stored outages that a file holds too, and what it says of them. They become its backings."""

from collections.abc import Iterator, Mapping
from typing import Any

from outages.backing import IS_PART, without_blanks
from outages.importing.comparing.matching_stored_outages import Entry, Stored


class HeldOutages:
    def __init__(self) -> None:
        # By the outage's id. None where the file agrees with the outage as it came in, as it mostly does.
        self._entries: dict[int, Entry | None] = {}
        self._part_ids: set[int] = set()

    def __iter__(self) -> Iterator[int]:
        return iter(self._entries)

    def add(self, stored: Stored, entry: Entry, *, differs: bool) -> None:
        """Note a row that is a stored outage."""
        self._entries[stored.pk] = entry if differs or stored.version > 1 else None

    def add_as_stored(self, stored: Stored) -> None:
        """Note a stored outage that is one part of an outage of the file."""
        self.add(stored, stored.entry, differs=False)

    def add_part(self, stored: Stored, entry: Entry) -> None:
        """Note a row that holds some days of a stored outage."""
        other_part = self._entries.get(stored.pk)
        if other_part:
            entry = entry.stretched_over(other_part)
        self._entries[stored.pk] = entry
        self._part_ids.add(stored.pk)

    def stated_values(self, outage_id: int, new_cause_ids: Mapping[Any, int]) -> dict[str, Any] | None:
        """Give the `values` of an outage's backing. `new_cause_ids` are the stored ids of the new causes."""
        entry = self._entries[outage_id]
        if entry is None:
            return None
        if entry.cause_id is not None and entry.cause_id < 0:
            entry = entry._replace(cause_id=new_cause_ids.get(entry.cause_id))
        values = without_blanks(entry._asdict())
        if outage_id in self._part_ids:
            values[IS_PART] = True
        return values
