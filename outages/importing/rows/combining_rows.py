"""Rows that are one outage: repeats, revisions, switchings, and a row for each day.

Most rows of a log stand alone. `Index` finds the others among millions, and only those are held in memory.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from operator import attrgetter

import numpy as np
from django.db.models import Q
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from core.sheets.decisions.choices import State
from core.sheets.reports.report import Report
from outages.backing import without_blanks
from outages.importing.comparing.matching_stored_outages import Entry, fetch, instant
from outages.importing.rows.records import OFF, ON, Record
from outages.models import Outage

_TO_MIDNIGHT_S = (0, 1, 60)  # From 24:00, 23:59:59 and 23:59.
_MOST_NOTES = 10_000  # Characters that the log stores.
_MOST_COMPARED = 2000  # An id with more rows is no id, and comparing each pair of them would take long.
_LINE_STEP = 2**36  # More than any instant, so that a line's id and an instant make one number.
_AT_MIDNIGHT, _SWITCHING = 1, 2  # The flags of the index.
Placed = dict[int, Record]  # By position among the file's records.


def _repeats(keys: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Mark the keys that occur more than once."""
    _keys, group, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return np.asarray(counts[group] > 1)


class Index:
    """Line, times, id and flags of each record, packed as numbers."""

    def __init__(self) -> None:
        self._values = array("q")

    def add(self, record: Record) -> None:
        entry = record.entry
        flags = _AT_MIDNIGHT * record.at_midnight + _SWITCHING * (record.role in (OFF, ON))
        self._values.extend((entry.line_id, entry.start, entry.end_or_never, hash(record.ref), flags))

    @property
    def columns(self) -> NDArray[np.int64]:
        """Line, start, end, hash of the id, and flags."""
        return np.frombuffer(self._values, np.int64).reshape(-1, 5).T

    def entangled(self, same_lines: Mapping[int, int], section_ids: Sequence[int]) -> set[int]:
        """Find the positions of the records that may combine with another. A few too many do no harm.

        `same_lines` gives the line that takes the place of a new one, and is applied to the index for good.
        All records of `section_ids`, the sections of teed circuits, are among those found.
        """
        line, start, end, id_hash, flags = self.columns
        for pk, other in same_lines.items():
            line[line == pk] = other
        starts, ends = line * _LINE_STEP + start, line * _LINE_STEP + end

        shares_id = (id_hash != hash("")) & _repeats(id_hash ^ line * _LINE_STEP)
        found = _repeats(starts) | shares_id | (flags >= _SWITCHING) | np.isin(line, section_ids)
        at_midnight = flags == _AT_MIDNIGHT
        for gap_s in _TO_MIDNIGHT_S:
            is_continued = np.isin(ends + gap_s, starts[at_midnight])
            continues = at_midnight & np.isin(starts, ends + gap_s)
            found |= is_continued | continues
        return set(np.flatnonzero(found).tolist())


def _rank(record: Record) -> tuple[int, str]:
    """Order revisions: by their numbers, which all come after those that have only letters."""
    number = re.search(r"\d{1,9}", record.revision)
    if number:
        return int(number[0]), ""
    return -1, record.revision.lower()


def _merged(kept: Record, other: Record, end: int | None) -> Record:
    """Make one record of two, with the notes of both, and with what only the other knows."""
    note_lines = [*kept.entry.notes.split("\n"), *other.entry.notes.split("\n")]
    notes = "\n".join(dict.fromkeys(filter(None, note_lines)))
    values = other.entry._asdict() | without_blanks(kept.entry._asdict())
    entry = Entry(**values)._replace(end=end, notes=notes[:_MOST_NOTES])
    parts = (kept.parts or (kept.entry,)) + (other.parts or (other.entry,))
    return kept._replace(entry=entry, parts=parts)


def _repeat_key(record: Record) -> Hashable:
    """Key the rows that are equal in all that is read. A momentary trip or a switching can happen twice."""
    can_recur = record.entry.is_momentary and not (record.entry.external_id or record.revision)
    if can_recur or record.role in (OFF, ON):
        return None
    if record.is_date_only:  # Only its other cells can tell it from another outage of that day.
        return record.entry, record.role, record.revision
    return record.entry._replace(other_columns=""), record.role, record.revision


def _id_key(record: Record) -> Hashable:
    """Key the rows of one id on one line."""
    return record.ref and (record.entry.line_id, record.entry.source, record.ref)


def _outage_key(record: Record) -> Hashable:
    """Key the rows that may be parts of one outage: of one line and kind, and not told apart by their ids."""
    entry = record.entry
    if record.role or entry.voided or entry.is_momentary or record.is_date_only:
        return None
    if record.is_id_named:
        return entry.line_id, entry.kind, entry.external_id
    return entry.line_id, entry.kind, ""


def _times_key(record: Record) -> Hashable:
    """Key the rows that may be one outage, and have the same start and end."""
    key = _outage_key(record)
    return key and (key, record.entry.start, record.entry.end)


class Combining:
    """Applies the rules that make one outage of several rows. What is left of them is in `records`."""

    def __init__(self, report: Report, records: Placed) -> None:
        self._report, self._table, self.records = report, report.table, records
        self._keep_once()
        if not self._table.verbatim:
            self._pair_switchings()
            self._keep_last_revisions()
            self._merge_same()
            self._join_days()

    def _groups(self, key_of: Callable[[Record], Hashable]) -> list[list[int]]:
        """Group the positions of records that share a key, in the file's order. An empty key is in none."""
        groups: dict[Hashable, list[int]] = {}
        for position, record in self.records.items():
            key = key_of(record)
            if key:
                groups.setdefault(key, []).append(position)
        return [group for group in groups.values() if len(group) > 1]

    def _absorb(self, position: int, outcome: str, heading: str, cause: str) -> None:
        """Take a record out, and count its row under this outcome."""
        self._report.leave_out(heading, self.records.pop(position).problem(cause), outcome)

    def _is_agreed(self, rule: str, text: str, pairs: Sequence[tuple[int, int]]) -> bool:
        """Propose a rule that bears on these pairs of records, and tell whether it is to be applied."""
        if not pairs:
            return False
        samples = []
        for one, other in pairs[:5]:
            rows = {"one": self.records[one].row, "other": self.records[other].row}
            samples.append(_("rows %(one)d and %(other)d") % rows)
        return self._table.rule(rule, "rows", text, state=State.PROPOSED, samples=samples, rows=len(pairs))

    def _keep_once(self) -> None:
        """Keep the first of identical rows."""
        for first, *others in self._groups(_repeat_key):
            for position in others:
                cause = _("The same as row %d, and kept once.") % self.records[first].row
                self._absorb(position, "repeated", _("Repeated rows"), cause)

    def _keep_last_revisions(self) -> None:
        """Leave out the rows of an id that a higher revision or a later row replaces."""
        records = self.records
        replacements: dict[int, int] = {}
        for group in self._groups(_id_key):
            replacements |= self._replacements_in(group)
        if all(records[position].revision for position in replacements):
            text = _("Of the revisions of one id, the highest holds.")
        else:
            text = _("Of overlapping rows with one id, the last holds.")
        if not self._is_agreed("revisions", text, list(replacements.items())):
            return

        row_of = {winner: records[winner].row for winner in replacements.values()}
        for position, winner in replacements.items():
            if winner not in replacements:  # As a part, the old row finds the outage that it once made.
                kept = records[winner]
                records[winner] = kept._replace(parts=(*kept.parts, records[position].entry))
            cause = _("Row %d revises it.") % row_of[winner]
            self._absorb(position, "left_out", _("Left out, as outdated"), cause)

    def _replacements_in(self, group: list[int]) -> dict[int, int]:
        """Find the outdated records of one id, each with the position of the one that replaces it."""
        records = self.records
        ranks = {position: _rank(records[position]) for position in group}
        highest = max(group, key=ranks.__getitem__)
        current = [position for position in group if ranks[position] == ranks[highest]]
        replacements = dict.fromkeys(set(group) - set(current), highest)
        if len(current) >= _MOST_COMPARED:
            return replacements
        for place, position in enumerate(current):
            record = records[position]
            for later in reversed(current[place + 1 :]):
                if records[later].row != record.row and records[later].entry.overlaps(record.entry):
                    replacements[position] = later
                    break
        return replacements

    def _merge_same(self) -> None:
        """Merge the rows that agree in line, kind, start and end, whatever their remarks."""
        records, pairs = self.records, []
        for first, *others in self._groups(_times_key):
            pairs += [(first, other) for other in others]
        text = _("Rows that agree in line, kind, start and end are one outage.")
        if not self._is_agreed("same-outage", text, pairs):
            return
        for first, other in pairs:
            records[first] = _merged(records[first], records[other], records[first].entry.end)
            cause = _("The same outage as row %d.") % records[first].row
            self._absorb(other, "repeated", _("Repeated rows"), cause)

    def _join_days(self) -> None:
        """Join the rows of an outage that is kept as a row for each day."""
        records, pairs = self.records, []
        for group in self._groups(_outage_key):
            pairs += self._continuations_in(group)
        text = _("A row that starts at the midnight where another ends continues it.")
        if not self._is_agreed("join-days", text, pairs):
            return
        for first, other in pairs:
            records[first] = _merged(records[first], records[other], records[other].entry.end)
            cause = _("It continues row %d.") % records[first].row
            self._absorb(other, "joined", _("Rows joined at midnight"), cause)

    def _continuations_in(self, group: list[int]) -> list[tuple[int, int]]:
        """Pair the first record of each outage with every record that continues it at a midnight."""
        records, pairs = self.records, []
        firsts_by_end: dict[int | None, list[int]] = defaultdict(list)  # Of the outages so far.
        for position in sorted(
            group, key=lambda at: (records[at].entry.start, records[at].entry.end_or_never)
        ):
            entry, first = records[position].entry, position
            if entry.start == entry.end:
                continue
            for gap_s in _TO_MIDNIGHT_S:
                waiting = firsts_by_end[entry.start - gap_s]
                if waiting and records[position].at_midnight:
                    first = waiting.pop(0)
                    pairs.append((first, position))
                    break
            firsts_by_end[entry.end].append(first)
        return pairs

    def _pair_switchings(self) -> None:
        """Make an outage of each "off" and the "on" that follows it on the same line."""
        by_line: dict[int, dict[int, list[int]]] = defaultdict(dict)  # And by instant.
        for position, record in self.records.items():
            if record.role in (OFF, ON):
                by_line[record.entry.line_id].setdefault(record.entry.start, []).append(position)
        for _line_id, by_instant in sorted(by_line.items()):
            out, is_first = None, True
            for _instant, at_once in sorted(by_instant.items()):
                while at_once:  # Within one minute, whatever their order, off and on take turns.
                    position = self._next_switching(at_once, OFF if out is None else ON)
                    at_once.remove(position)
                    out = self._switch(position, out, is_first=is_first)
                    is_first = False

    def _next_switching(self, positions: list[int], expected_role: str) -> int:
        for position in positions:
            if self.records[position].role == expected_role:
                return position
        return positions[0]

    def _switch(self, position: int, out: int | None, *, is_first: bool) -> int | None:
        """Apply a switching. `out`, and the result, are the record that has the line out before and after."""
        records, record = self.records, self.records[position]
        if record.role == OFF and out is None:
            records[position] = record._replace(role="")
            return position
        if record.role == ON and out is not None:
            records[out] = _merged(records[out], record, record.entry.start)._replace(parts=())
            self._absorb(position, "joined", _("Switchings paired"), _("It ends row %d.") % records[out].row)
        elif record.role == ON and is_first:
            self._end_earlier(position)
        else:
            cause = _("The line is in service already.")
            if out is not None:
                cause = _("The line is out already, since row %d.") % records[out].row
            self._table.problems.append(records.pop(position).problem(cause))
            return out
        return None

    def _end_earlier(self, position: int) -> None:
        """Let a file's first "on" of a line end the stored outage that an earlier file began."""
        record = self.records[position]
        back_at = instant(record.entry.start)
        earlier = Outage.objects.valid().filter(
            Q(end=None) | Q(end=back_at), line=record.entry.line_id, start__lte=back_at
        )
        found = sorted(fetch(earlier), key=attrgetter("entry.start"))
        if found:
            ended = found[-1].entry._replace(end=record.entry.start)
            self.records[position] = record._replace(role="", entry=ended)
        else:
            self._absorb(position, "left_out", _("Left out, as returns of lines that went out earlier"), "")
