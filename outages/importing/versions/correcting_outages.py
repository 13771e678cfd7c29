"""What a new version of a file does to the outages of the earlier one: it corrects them, or voids them."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext as _

from core.sheets.tables.reading import Problem
from outages.importing.comparing.matching_stored_outages import Entry, Stored
from outages.importing.comparing.outcomes import Outcomes, cancelled_reason
from outages.importing.rows.records import Record
from outages.importing.versions import difference as words
from outages.importing.versions.difference import CONFLICTS, CORRECTED, GONE, Difference, FieldChange, Item
from outages.importing.versions.earlier_imports import EarlierImport, holders_of
from outages.importing.versions.outage_sources import OutageSources
from outages.models import Outage
from outages.models.log import FAULT_RECORD

_TIMES = {"start", "end"}
_PLACE = {"line_id", "kind", "start"}  # The sections of a teed circuit's outage must agree on these.
_ERASABLE = [
    *("cause_id", "notes", "fault_type", "weather", "location", "mode"),
    *("load_lost_mw", "energy_not_supplied_mwh", *FAULT_RECORD),
]
_ROW_NUMBER = re.compile(r"^.*: \d+$", re.MULTILINE)  # Among the other columns. It shifts with each new row.


class Corrections:
    """Plans each change, and hands it to `outcomes` if the import applies the difference.

    What a person has edited, and what a closed month holds, stays either way.
    """

    def __init__(self, outcomes: Outcomes, difference: Difference, sources: OutageSources) -> None:
        self._outcomes, self.difference, self._sources = outcomes, difference, sources
        self._report, self._table = difference.report, difference.report.table
        self._version_ids = {batch.pk for batch in difference.earlier}
        self._spares_edits = not words.overwrites_edits(self._table)
        self._erasable = [name for name in _ERASABLE if self._table.has(name.removesuffix("_id"))]
        outcomes.held.stated_blanks = [*self._erasable, "voided", "void_reason"]
        self.planned: dict[int, Entry] = {}  # By outage: its values once the difference is applied.
        self.waiting: list[Entry] = []  # New sections of outages whose correction is not applied.
        # The events, in the file and in the log, of outages that move with --update, and of those that stay.
        self._moving_events: set[str | None] = set()
        self._staying_events: dict[str | None, str] = {}

    def correct(self, matches: Iterable[tuple[Record, Stored]]) -> list[Record]:
        """Settle each row with its outage. Gives the unchanged rows that are some days of a longer outage."""
        parts = []
        for record, stored in matches:
            is_joined = self._sources.is_joined(stored.pk)
            given = self._sources.as_files_gave(stored.pk) if is_joined else []
            if record.entry[:6] in [entry[:6] for entry in given[1:]] and not stored.has_times_of(
                record.entry
            ):
                parts.append(record)
            else:
                self._correct(record, stored, given)
        return parts

    def _correct(self, record: Record, stored: Stored, parts: Sequence[Entry]) -> None:
        """Settle one row. `parts` are what each file holds of an outage that several have joined."""
        held, is_applied = stored.entry, self.difference.is_applied
        setters = self._sources.setters(stored.pk)
        values = self._new_values(record, stored, setters, parts)
        quiet = self._quiet_values(record, stored, setters, values)
        kept = self._kept_fields(setters, values, parts)
        taken = {name: value for name, value in values.items() if name not in kept}
        objections = self._outcomes.objections(held, held._replace(**taken)) if taken else []
        if objections and list(values) == ["end"] and self._outcomes.ends(record, stored):
            self._outcomes.compare(record, stored)  # A due end is refused, as a new row would be.
            return
        if objections:
            kept, taken = dict.fromkeys(taken, objections[0]) | kept, {}
        if kept or self._outcomes.objections(held, held._replace(**taken, **quiet)):
            quiet = {}
        if taken or quiet:
            self.planned[stored.pk] = held._replace(**taken, **quiet)

        applied = taken | quiet if is_applied else {}
        if not is_applied and "end" in taken and self._outcomes.ends(record, stored):
            applied = {"end": taken["end"]}  # An open outage gets its end without --update.
        self._show(record, stored, taken, applied, kept)
        self._note_events(record, stored, taken, kept)
        outcome = "unchanged"
        if applied.keys() - quiet.keys():
            outcome = "updated"
        elif values:
            outcome = "conflicting"
        self._outcomes.correct(record, stored, held._replace(**applied), outcome, is_part=bool(parts))

    def _new_values(
        self, record: Record, stored: Stored, setters: Mapping[str, int | None], parts: Sequence[Entry]
    ) -> dict[str, Any]:
        """Give the fields in which a row differs from its outage. A blank erases what a version had given."""
        entry, held = record.entry, stored.entry
        names = self._outcomes.differences(record, stored, is_update=True)
        erasable = list(self._erasable)
        if not stored.came_open and any(map(self._table.has, ("end", "end_date", "duration"))):
            erasable.append("end")
        for name in erasable:
            is_erased = getattr(entry, name) in (None, "") and getattr(held, name) not in (None, "")
            if is_erased and setters[name] in self._version_ids:
                names.append(name)
        values = {name: getattr(entry, name) for name in names}
        for name in _TIMES:
            if any(getattr(part, name) == getattr(entry, name) for part in parts):
                values.pop(name, None)  # Another file has the days beyond it.
        was_cancelled = held.voided and held.void_reason == cancelled_reason()
        if not entry.voided and (was_cancelled or self._sources.is_dropped(stored)):
            values |= {"voided": False, "void_reason": ""}
        return values

    def _quiet_values(
        self, record: Record, stored: Stored, setters: Mapping[str, int | None], values: dict[str, Any]
    ) -> dict[str, Any]:
        """Take out of `values` what is no correction worth showing, and add the event of a teed circuit."""
        entry, held, quiet = record.entry, stored.entry, {}
        is_renumbered = _ROW_NUMBER.sub("", entry.other_columns) == _ROW_NUMBER.sub("", held.other_columns)
        if "other_columns" in values and (is_renumbered or not held.other_columns):
            quiet["other_columns"] = values.pop("other_columns")
        is_teed = record.is_of_circuit or self._outcomes.lines.by_id[held.line_id].part_of
        is_made_up = not self._table.has("event") and setters["event"] is not None
        if is_teed and is_made_up and entry.event != held.event:
            quiet["event"] = entry.event
        return quiet

    def _kept_fields(
        self, setters: Mapping[str, int | None], names: Collection[str], parts: Sequence[Entry]
    ) -> dict[str, str]:
        """Find the differing fields that the file may not overwrite, each with the reason."""
        kept = {}
        for name in names:
            if setters[name] is None and self._spares_edits:
                kept[name] = words.edited_by_hand()
            elif parts and name in _TIMES | _PLACE:
                is_own_time = name in _TIMES and setters[name] in self._version_ids
                if not is_own_time:
                    kept[name] = _("Another file holds some days of it.")
        for name, other in (("start", "end"), ("end", "start")):  # Times from two sources may not fit.
            if name in kept and other in names:
                kept.setdefault(other, kept[name])
        return kept

    def _show(
        self,
        record: Record,
        stored: Stored,
        taken: Mapping[str, Any],
        applied: Mapping[str, Any],
        kept: Mapping[str, str],
    ) -> None:
        """List a row's corrections and its conflicts in the difference."""
        done = [name for name in taken if name in applied]
        pending = [name for name in taken if name not in applied]
        for group, names in ((CORRECTED, done), (CORRECTED, pending), (CONFLICTS, list(kept))):
            changes = []
            for name in names:
                old, new = getattr(stored.entry, name), taken.get(name, getattr(record.entry, name))
                shown = self._outcomes.shown(name, old), self._outcomes.shown(name, new)
                changes.append(FieldChange(name.removesuffix("_id"), *shown))
            if changes:
                item = self._item(stored)
                item.sheet, item.row, item.changes = record.sheet, record.row, changes
                item.why, item.is_done = kept.get(names[0], ""), names is done
                self.difference.add(group, item)

    def _item(self, stored: Stored, why: str = "") -> Item:
        url = reverse("outage", args=[stored.pk])
        return Item(self._outcomes.named(stored.entry), why=why, url=url, is_done=self.difference.is_applied)

    def _note_events(
        self, record: Record, stored: Stored, taken: Iterable[str], kept: Mapping[str, str]
    ) -> None:
        """Note the teed circuits whose other sections must come and go with this one."""
        events = {record.entry.event, stored.entry.event} - {None}
        if not _PLACE.isdisjoint(taken):
            self._moving_events |= events
        for name in _PLACE.intersection(kept):
            self._staying_events |= dict.fromkeys(events, kept[name])

    def without_held_sections(self, new: Sequence[Record]) -> list[Record]:
        """Hold back the new sections of a teed circuit's outage whose correction is not applied."""
        free = []
        for record in new:
            event = record.entry.event if record.is_of_circuit else None
            is_waiting = event in self._moving_events and not self.difference.is_applied
            if event in self._staying_events or is_waiting:
                self._report.counts["conflicting"] += 1
                if event not in self._staying_events:
                    self.waiting.append(record.entry)
            else:
                free.append(record)
        return free

    def drop(
        self, gone: Sequence[Stored], last_holders: Mapping[int, EarlierImport], unread: Sequence[Problem]
    ) -> None:
        """Void the outages that the file lacks, unless something speaks for them. `unread` are its faults."""
        gone = [stored for stored in gone if not stored.entry.voided]
        holders = holders_of(Outage.objects.filter(pk__in=[stored.pk for stored in gone]))
        has_new_faults = {each: not each.refused_all(unread) for each in set(last_holders.values())}
        reason = words.gone_reason(self.difference.file_name)
        reasons_to_stay = {}
        for stored in gone:
            why = self._outcomes.objections(stored.entry, stored.entry._replace(voided=True))
            if self._spares_edits and self._sources.was_edited(stored.pk):
                why.append(words.edited_by_hand())
            if holders[stored.pk] - self._version_ids:
                why.append(words.held_elsewhere())
            if has_new_faults[last_holders[stored.pk]]:
                why.append(words.maybe_refused())
            if why:
                reasons_to_stay[stored.pk] = self._staying_events[stored.entry.event] = why[0]

        for stored in gone:
            why_stays = reasons_to_stay.get(stored.pk, "")
            if stored.entry.event and self._outcomes.lines.by_id[stored.entry.line_id].part_of:
                why_stays = why_stays or self._staying_events.get(stored.entry.event, "")
            self.difference.add(CONFLICTS if why_stays else GONE, self._item(stored, why_stays))
            if not why_stays:
                self.planned[stored.pk] = stored.entry._replace(voided=True, void_reason=reason)
                if self.difference.is_applied:
                    self._outcomes.void(stored, self.planned[stored.pk])

    def keep_dropped(self, dropped: Iterable[Stored]) -> None:
        """Note that the file too lacks what earlier versions voided, which outlasts an undo of those."""
        if self.difference.is_applied:
            for stored in dropped:
                self._outcomes.held.add_gone(stored.pk, stored.entry.void_reason)
