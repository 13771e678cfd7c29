"""The stored outages that a file holds too, and what it says of them. They become its backings."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from outages.backing import IS_GONE, IS_PART, without_blanks
from outages.importing.comparing.matching_stored_outages import Entry, Stored


class HeldOutages:
    def __init__(self) -> None:
        # By the outage's id. None where the file agrees with the outage as it came in, as it mostly does.
        self._entries: dict[int, Entry | None] = {}
        self._part_ids: set[int] = set()
        self._void_reasons: dict[int, str] = {}  # Of the outages that a new version no longer has.
        self.sheets: dict[int, str] = {}  # The sheet that has each outage.
        self.stated_blanks: Sequence[str] = ()  # The fields in which a new version's blank says "none".

    def __iter__(self) -> Iterator[int]:
        return iter([*self._entries, *self._void_reasons])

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

    def add_gone(self, outage_id: int, void_reason: str) -> None:
        """Note an outage that earlier versions of the file had, and that is voided as this one lacks it."""
        self._void_reasons[outage_id] = void_reason

    def stated_values(
        self, outage_id: int, new_line_ids: Mapping[int, int], new_cause_ids: Mapping[Any, int]
    ) -> dict[str, Any] | None:
        """Give the `values` of an outage's backing. The mappings give the stored ids of new records."""
        if outage_id not in self._entries:
            return {"voided": True, "void_reason": self._void_reasons[outage_id], IS_GONE: True}
        entry = self._entries[outage_id]
        if entry is None:
            return None
        values = {name: getattr(entry, name) for name in self.stated_blanks} | without_blanks(entry._asdict())
        if "voided" in values:
            values["voided"] = bool(entry.voided)
        for name, new_ids in (("line_id", new_line_ids), ("cause_id", new_cause_ids)):
            if (values.get(name) or 0) < 0:
                new_id = new_ids.get(values.pop(name))
                if new_id:  # A row in conflict adds no line or cause.
                    values[name] = new_id
        if outage_id in self._part_ids:
            values[IS_PART] = True
        return values
