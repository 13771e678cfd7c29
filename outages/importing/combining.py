"""Rows that are one outage: repeats, revisions, switchings, and a row for each day.

Most rows of a log stand alone. `Index` finds the others among millions, and only those are held in memory.
"""

import re
from array import array
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from itertools import groupby

import numpy as np
from django.db.models import Q
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from core.intervals import OPEN_END_S
from core.sheets.decisions.choices import State
from core.sheets.reports.report import Report
from outages.importing.matching import Entry, fetch, instant
from outages.importing.records import OFF, ON, Record
from outages.models import Outage

_NEVER_S = OPEN_END_S
_TO_MIDNIGHT_S = (0, 1, 60)  # From 24:00, 23:59:59 and 23:59.
_MOST_NOTES = 10_000
Placed = dict[int, Record]  # By position among the file's records.


def _repeats(keys: NDArray[np.int64]) -> NDArray[np.bool_]:
    _keys, group, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return np.asarray(counts[group] > 1)


class Index:
    """A few numbers for each record."""

    def __init__(self) -> None:
        self._values = array("q")

    def add(self, record: Record) -> None:
        entry = record.entry
        end = _NEVER_S if entry.end is None else entry.end
        flags = record.at_midnight + 2 * (record.role in (OFF, ON))
        self._values.extend((entry.line_id, entry.start, end, hash(record.ref), flags))

    @property
    def columns(self) -> NDArray[np.int64]:
        """Line, start, end, hash of the id, and flags."""
        return np.frombuffer(self._values, np.int64).reshape(-1, 5).T

    def entangled(self, same_lines: Mapping[int, int]) -> set[int]:
        """The positions of the records that may combine with another. A few too many do no harm."""
        line, start, end, ref, flags = self.columns
        for pk, other in same_lines.items():
            line[line == pk] = other
        starts, ends = line * 2**36 + start, line * 2**36 + end
        found = _repeats(starts) | ((ref != hash("")) & _repeats(ref ^ line * 2**36)) | (flags > 1)
        for gap_s in _TO_MIDNIGHT_S:
            found |= np.isin(ends + gap_s, starts[flags == 1]) | (
                (flags == 1) & np.isin(starts, ends + gap_s)
            )
        return set(np.flatnonzero(found).tolist())


def _end(entry: Entry) -> int:
    return _NEVER_S if entry.end is None else entry.end


def _rank(record: Record) -> tuple[int, str]:
    number = re.search(r"\d{1,9}", record.revision)
    return (int(number[0]), "") if number else (-1, record.revision.lower())


def _merged(kept: Record, other: Record, end: int | None) -> Record:
    """With the remarks of both, and with what only the other knows."""
    notes = "\n".join(
        dict.fromkeys(filter(None, [*kept.entry.notes.split("\n"), *other.entry.notes.split("\n")]))
    )
    values = (
        theirs if ours in (None, "") else ours for ours, theirs in zip(kept.entry, other.entry, strict=True)
    )
    entry = Entry._make(values)._replace(end=end, notes=notes[:_MOST_NOTES])
    return kept._replace(entry=entry, parts=(kept.parts or (kept.entry,)) + (other.parts or (other.entry,)))


class Combining:
    """Each rule changes `records` and takes out those that it absorbs."""

    def __init__(self, report: Report, records: Placed) -> None:
        self._report, self._table, self.records = report, report.table, records
        self._keep_once()
        if not self._table.verbatim:
            self._pair_switchings()
            self._keep_last_revisions()
            self._merge_same()
            self._join_days()

    def _groups(self, key: Callable[[Record], Hashable]) -> Iterator[list[int]]:
        """Of several records with one key, in the file's order. A record whose key is false is in none."""
        groups: dict[Hashable, list[int]] = {}
        for position, record in self.records.items():
            if found := key(record):
                groups.setdefault(found, []).append(position)
        return (group for group in groups.values() if len(group) > 1)

    def _absorb(self, position: int, outcome: str, heading: str, cause: str) -> None:
        self._report.leave_out(heading, self.records.pop(position).problem(cause), outcome)

    def _is_agreed(
        self, rule: str, text: str, pairs: Iterable[tuple[int, int]], state: State = State.PROPOSED
    ) -> bool:
        rows = [(self.records[one].row, self.records[other].row) for one, other in pairs]
        samples = [_("rows %(one)d and %(other)d") % {"one": one, "other": other} for one, other in rows[:5]]
        return bool(rows) and self._table.rule(
            rule, "rows", text, state=state, samples=samples, rows=len(rows)
        )

    def _keep_once(self) -> None:
        def whole(record: Record) -> Hashable:
            can_recur = record.entry.is_momentary and not (record.entry.external_id or record.revision)
            return not (can_recur or record.role in (OFF, ON)) and (
                record.entry,
                record.role,
                record.revision,
            )

        for first, *others in self._groups(whole):
            for position in others:
                cause = _("The same as row %d, and kept once.") % self.records[first].row
                self._absorb(position, "repeated", _("Repeated rows"), cause)

    def _keep_last_revisions(self) -> None:
        records = self.records
        outdated: dict[int, int] = {}  # With the record that replaces each.
        for group in self._groups(
            lambda each: each.ref and (each.entry.line_id, each.entry.source, each.ref)
        ):
            highest = max(group, key=lambda position: _rank(records[position]))
            current = [n for n in group if _rank(records[n]) == _rank(records[highest])]
            outdated |= dict.fromkeys(set(group) - set(current), highest)
            for count, position in enumerate(current if len(current) < 2000 else (), 1):
                later = (n for n in reversed(current[count:]) if records[n].row != records[position].row)
                if found := next(
                    (n for n in later if records[n].entry.overlaps(records[position].entry)), None
                ):
                    outdated[position] = found
        has_numbers = all(records[n].revision for n in outdated)
        text = (
            _("Of the revisions of one id, the highest holds.")
            if has_numbers
            else _("Of overlapping rows with one id, the last holds.")
        )
        if self._is_agreed("revisions", text, outdated.items()):
            rows = {position: records[position].row for position in outdated.values()}
            for position, winner in outdated.items():
                if winner not in outdated:
                    kept = records[winner]
                    records[winner] = kept._replace(parts=(*kept.parts, records[position].entry))
                self._absorb(
                    position, "left_out", _("Left out, as outdated"), _("Row %d revises it.") % rows[winner]
                )

    @staticmethod
    def _outage_key(record: Record) -> tuple[object, ...]:
        """Equal for rows that may be one outage. Empty for those that stay apart."""
        entry = record.entry
        if record.role or entry.voided or entry.is_momentary:
            return ()
        return entry.line_id, entry.kind, entry.external_id if record.is_id_named else ""

    def _merge_same(self) -> None:
        records = self.records
        groups = self._groups(lambda each: (key := self._outage_key(each)) and (key, *each.entry[2:4]))
        pairs = [(first, other) for first, *others in groups for other in others]
        if self._is_agreed(
            "same-outage", _("Rows that agree in line, kind, start and end are one outage."), pairs
        ):
            for first, other in pairs:
                records[first] = _merged(records[first], records[other], records[first].entry.end)
                self._absorb(
                    other,
                    "repeated",
                    _("Repeated rows"),
                    _("The same outage as row %d.") % records[first].row,
                )

    def _join_days(self) -> None:
        records, pairs = self.records, []
        for group in self._groups(self._outage_key):
            by_end: dict[int | None, list[int]] = {}  # The first row of each outage so far, by where it ends.
            for position in sorted(group, key=lambda n: (records[n].entry.start, _end(records[n].entry))):
                record, first = records[position], position
                waiting = (
                    by_end.get(record.entry.start - gap_s) for gap_s in _TO_MIDNIGHT_S if record.at_midnight
                )
                if record.entry.start != record.entry.end:
                    if before := next(filter(None, waiting), None):
                        pairs.append((first := before.pop(0), position))
                    by_end.setdefault(record.entry.end, []).append(first)
        if self._is_agreed(
            "join-days", _("A row that starts at the midnight where another ends continues it."), pairs
        ):
            for first, other in pairs:
                records[first] = _merged(records[first], records[other], records[other].entry.end)
                self._absorb(
                    other,
                    "joined",
                    _("Rows joined at midnight"),
                    _("It continues row %d.") % records[first].row,
                )

    def _pair_switchings(self) -> None:
        records = self.records
        switchings = [position for position, each in records.items() if each.role in (OFF, ON)]
        switchings.sort(key=lambda n: (records[n].entry.line_id, records[n].entry.start))
        for _line, of_line in groupby(switchings[:], lambda n: records[n].entry.line_id):
            out, is_first = None, True
            for at_once in [
                list(each) for _start, each in groupby(list(of_line), lambda n: records[n].entry.start)
            ]:
                while at_once:  # Within one minute, whatever their order, off and on take turns.
                    position = min(at_once, key=lambda n: records[n].role != (OFF if out is None else ON))
                    at_once.remove(position)
                    out, is_first = self._switch(position, out, is_first=is_first), False

    def _switch(self, position: int, out: int | None, *, is_first: bool) -> int | None:
        """`out` is the record that has the line out, before the switching and in the result after it."""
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
        """A file may begin with the return of a line that an earlier file took out."""
        record = self.records[position]
        at = instant(record.entry.start)
        earlier = Outage.objects.valid().filter(
            Q(end=None) | Q(end=at), line=record.entry.line_id, start__lte=at
        )
        if found := sorted(fetch(earlier), key=lambda each: each.entry.start):
            self.records[position] = record._replace(
                role="", entry=found[-1].entry._replace(end=record.entry.start)
            )
        else:
            self._absorb(position, "left_out", _("Left out, as returns of lines that went out earlier"), "")
