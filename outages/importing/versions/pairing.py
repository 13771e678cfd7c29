"""Which changed row of a file is which stored record. Rows have no lasting ids, so their values tell."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from django.utils import timezone

from core.periods import instant_at

_MOST_COMPARED = 200  # Of the records that share a key. Comparing all pairs of more would take long.


class Facts(NamedTuple):
    """What a row or a record says. Start and end are in seconds since 1970."""

    subject: Hashable  # The line, or the delivery point.
    kind: str
    start: int
    end: int | None
    details: Hashable  # Such as the cause and the notes.
    source: str = ""
    named_id: str = ""  # Rows and records with different ones are never paired.


class Evidence(Enum):
    """How far a pair shows that two files are versions of each other."""

    FIRM = auto()  # One thing differs, and the line and a time are the same.
    WEAK = auto()  # The line or the date differs, as it also does in a blackout or in routine work.
    NONE = auto()  # Several things differ.


class Pair(NamedTuple):
    record_id: int
    evidence: Evidence


def _local_start(facts: Facts) -> tuple[Hashable, Hashable]:
    """Give the day and the time of day of a start, on the site's clock."""
    local = timezone.localtime(instant_at(facts.start))
    return local.date(), local.time()


def _duration_s(facts: Facts) -> int | None:
    return None if facts.end is None else facts.end - facts.start


# Each of these gives what stays the same when one thing changes, or None where that says too little.


def _but_kind(facts: Facts) -> Hashable:
    return facts.subject, facts.start, facts.end


def _but_end(facts: Facts) -> Hashable:
    return facts.subject, facts.kind, facts.start


def _but_start(facts: Facts) -> Hashable:
    return facts.end and (facts.subject, facts.kind, facts.end)


def _but_subject(facts: Facts) -> Hashable:
    return facts.kind, facts.start, facts.end


def _but_time_of_day(facts: Facts) -> Hashable:
    """In a file with durations, a corrected start moves the end too."""
    return facts.subject, facts.kind, _local_start(facts)[0], _duration_s(facts)


def _but_date(facts: Facts) -> Hashable:
    return facts.subject, facts.kind, _local_start(facts)[1], _duration_s(facts)


def _id(facts: Facts) -> Hashable:
    return facts.named_id


def _start(facts: Facts) -> Hashable:
    return facts.start


def _subject_and_day(facts: Facts) -> Hashable:
    return facts.subject, _local_start(facts)[0]


Key = Callable[[Facts], Hashable]
# The closest likeness first.
_ONE_THING: list[tuple[Key, Evidence]] = [
    (_but_end, Evidence.FIRM),
    (_but_kind, Evidence.FIRM),
    (_but_start, Evidence.FIRM),
    (_but_subject, Evidence.WEAK),
    (_but_time_of_day, Evidence.WEAK),
    (_but_date, Evidence.WEAK),
]
_SEVERAL_THINGS: list[Key] = [_id, _but_end, _but_kind, _but_start, _but_subject, _subject_and_day, _start]


class Pairing:
    """Pairs rows with records, one to one. `pairs` has the outcome, by the row's number in `rows`.

    A record has several sets of facts if it has changed since a file gave it. With `one_thing_only`, rows
    that differ in more are left alone.
    """

    def __init__(
        self, rows: Mapping[int, Facts], records: Mapping[int, Sequence[Facts]], *, one_thing_only: bool
    ) -> None:
        self.pairs: dict[int, Pair] = {}
        self._rows, self._records = dict(rows), dict(records)
        for key, evidence in _ONE_THING:
            self._pair_by(key, evidence)
        if not one_thing_only:
            for key in _SEVERAL_THINGS:
                self._pair_by(key, Evidence.NONE)

    def _pair_by(self, key_of: Key, evidence: Evidence) -> None:
        """Pair the rows and records that are left and share a key, the nearest in time first."""
        if not (self._rows and self._records):
            return
        records_by_key = defaultdict(list)
        for record_id, all_facts in self._records.items():
            for facts in all_facts:
                records_by_key[_full_key(key_of, facts, evidence)].append((record_id, facts))
        records_by_key.pop(None, None)

        candidates = []
        for number, row in self._rows.items():
            for record_id, facts in records_by_key.get(_full_key(key_of, row, evidence), [])[:_MOST_COMPARED]:
                has_other_id = row.named_id and facts.named_id and row.named_id != facts.named_id
                if not has_other_id:
                    candidates.append((abs(row.start - facts.start), row != facts, number, record_id))
        for _distance_s, _differs, number, record_id in sorted(candidates):
            if number in self._rows and record_id in self._records:
                del self._rows[number], self._records[record_id]
                self.pairs[number] = Pair(record_id, evidence)


def _full_key(key_of: Key, facts: Facts, evidence: Evidence) -> Hashable:
    """Add the source to a key, and the details if only one thing may differ."""
    key = key_of(facts)
    if not key:
        return None
    if evidence == Evidence.NONE:
        return key, facts.source
    return key, facts.source, facts.details
