"""Which rows of a file are outages that the log already has."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import QuerySet

from core.db import Epoch, fetch_rows
from outages.closing import Footprint
from outages.models import Kind, Outage
from outages.models.log import MOMENTARY_SECONDS, arrival_key

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def instant(seconds: int) -> datetime:
    return EPOCH + timedelta(0, seconds)


class Entry(NamedTuple):
    """An outage as plain values, named as its columns. Start and end are in seconds since 1970."""

    line_id: int
    kind: str
    start: int
    end: int | None
    cause_id: int | None
    notes: str
    external_id: str
    source: str
    fault_type: str = ""
    weather: str = ""
    location: str = ""
    mode: str = ""
    load_lost_mw: float | None = None
    energy_not_supplied_mwh: float | None = None
    event: str | None = None
    voided: bool | None = None
    void_reason: str = ""

    @property
    def key(self) -> str:
        return arrival_key(self.kind, self.start, self.end)

    @property
    def is_momentary(self) -> bool:
        return self.kind == Kind.FORCED and self.end is not None and self.end - self.start < MOMENTARY_SECONDS

    @property
    def footprint(self) -> Footprint | None:
        if self.voided:
            return None
        details = (self.weather, self.load_lost_mw, self.energy_not_supplied_mwh, self.event)
        return Footprint(self.line_id, self.kind, self.cause_id, self.start, self.end, *details)

    def overlaps(self, other: "Entry") -> bool:
        """One with no times, which starts at 0, may be any."""
        first, second = sorted((self, other), key=lambda each: each.start)
        return first.start in (0, second.start) or first.end is None or second.start < first.end

    def differences(self, stored: "Entry") -> list[str]:
        """The fields in which it says something else. A blank says nothing."""
        pairs = zip(self._fields, self, stored, strict=True)
        return [name for name, given, held in pairs if given != held and given is not None and given != ""]


class Stored(NamedTuple):
    pk: int
    version: int
    first_line_id: int
    first_key: str
    entry: Entry

    @property
    def first_start(self) -> int:
        return int(self.first_key.split(" ")[1])

    @property
    def came_open(self) -> bool:
        return self.first_key.endswith(" ")

    def identities(self) -> Iterator[tuple[object, ...]]:
        """What a row may know it by: its id, or its line, kind and start as they were or as they are."""
        entry = self.entry
        if entry.external_id:
            yield from {
                (line, entry.source, entry.external_id) for line in (self.first_line_id, entry.line_id)
            }
        yield from {
            (self.first_line_id, self.first_key[0], self.first_start),
            (entry.line_id, entry.kind[0], entry.start),
        }

    def has_id_of(self, entry: Entry) -> bool:
        return bool(entry.external_id) and (entry.source, entry.external_id) == (
            self.entry.source,
            self.entry.external_id,
        )

    def has_times_of(self, entry: Entry) -> bool:
        return entry.key in (self.first_key, self.entry.key)


ENTRY_COLUMNS = [Epoch(name) if name in ("start", "end") else name for name in Entry._fields]


def entry_of(values: Sequence[Any]) -> Entry:
    entry = Entry(*values)
    return entry._replace(event=str(entry.event).replace("-", "")) if entry.event else entry


def fetch(outages: QuerySet[Outage]) -> list[Stored]:
    rows = fetch_rows(outages.values_list("pk", "version", "first_line_id", "first_key", *ENTRY_COLUMNS))
    return [Stored._make((*row[:4], entry_of(row[4:]))) for row in rows]


class Log:
    """Looks up a piece of the file at a time, so that a small file costs little in a large log.

    Each stored outage answers for one row at most: three equal trips need three outages.
    """

    def __init__(self) -> None:
        self.taken: set[int] = set()
        self._moved: dict[int, list[int]] = {}  # By first start: the outages whose start was corrected.
        self.is_empty = not Outage.objects.exists()
        self._has_ids = Outage.objects.filter(external_id__gt="").exists()
        edited = Outage.stored.filter(version__gt=1).values_list("pk", "first_key", Epoch("start"))
        for pk, first_key, start in fetch_rows(edited):
            if (first_start := int(first_key.split(" ")[1])) != start:
                self._moved.setdefault(first_start, []).append(pk)

    def candidates(self, entries: Sequence[Entry]) -> list[list[Stored]]:
        if self.is_empty:
            return [[]] * len(entries)
        known = [entry for entry in entries if entry.line_id > 0]
        starts = {entry.start for entry in known}
        searches = {
            "external_id__in": self._has_ids and {entry.external_id for entry in known} - {""},
            "start__in": list(map(instant, starts)),
            "pk__in": [pk for start in starts & self._moved.keys() for pk in self._moved[start]],
        }
        found = {
            stored.pk: stored
            for lookup, values in searches.items()
            if values
            for stored in fetch(Outage.objects.filter(**{lookup: values}))
        }
        index: dict[tuple[object, ...], list[Stored]] = {}
        for pk in sorted(found):
            for each in found[pk].identities():
                index.setdefault(each, []).append(found[pk])
        return [
            index.get((each.line_id, each.source, each.external_id))
            or index.get((each.line_id, each.kind[:1], each.start), [])
            for each in entries
        ]

    def _take(self, entry: Entry, fitting: list[Stored]) -> Stored | None:
        free = [stored for stored in fitting if stored.pk not in self.taken]
        if len(free) > 1:
            free.sort(key=lambda stored: (len(entry.differences(stored.entry)), bool(stored.entry.voided)))
        self.taken.update(stored.pk for stored in free[:1])
        return free[0] if free else None

    def take_same(self, entry: Entry, candidates: list[Stored], *, by_id: bool) -> Stored | None:
        """`by_id` says that another id is another outage. So it always is for a momentary one."""
        is_apart = entry.external_id and (by_id or entry.is_momentary)
        same = (each for each in candidates if each.has_times_of(entry))
        return self._take(
            entry, [s for s in same if not (is_apart and s.entry.external_id) or s.has_id_of(entry)]
        )

    def take_changed(self, entry: Entry, candidates: list[Stored]) -> Stored | None:
        """The outage with its id, or the one that the row or the log saw while it was still open."""
        if with_id := [each for each in candidates if each.has_id_of(entry)]:
            return self._take(entry, [each for each in with_id if each.entry.overlaps(entry)]) or self._take(
                entry, with_id
            )
        candidates = [each for each in candidates if not (entry.external_id and each.entry.external_id)]
        if entry.end is None:
            return self._take(entry, [each for each in candidates if not each.entry.is_momentary])
        was_open = (s for s in candidates if s.entry.end is None or (s.came_open and not entry.is_momentary))
        return self._take(entry, list(was_open))

    def take_cancelled(self, entry: Entry, candidates: list[Stored], *, by_id: bool) -> Stored | None:
        """Ids that the user has not vouched for may begin anew each month, so their times must agree too."""
        with_id = [
            each for each in candidates if each.has_id_of(entry) and (by_id or each.entry.overlaps(entry))
        ]
        return self.take_same(entry, candidates, by_id=by_id) or self._take(entry, with_id)

    def take_parts(self, parts: Sequence[Entry]) -> list[Stored]:
        """The outages that the log has of the rows which were combined into one."""
        ends = {part.end for part in parts}
        found = zip(parts, self.candidates([part._replace(external_id="") for part in parts]), strict=True)
        taken = (self._take(part, [each for each in held if each.entry.end in ends]) for part, held in found)
        return sorted(filter(None, taken), key=lambda each: each.entry.start)
