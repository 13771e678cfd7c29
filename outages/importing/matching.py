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
        return (
            None if self.voided else Footprint(self.line_id, self.kind, self.cause_id, self.start, self.end)
        )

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


ENTRY_COLUMNS = [Epoch(name) if name in ("start", "end") else name for name in Entry._fields]


def entry_of(values: Sequence[Any]) -> Entry:
    entry = Entry(*values)
    return entry._replace(event=str(entry.event).replace("-", "")) if entry.event else entry


def fetch(outages: QuerySet[Outage]) -> list[Stored]:
    rows = fetch_rows(outages.values_list("pk", "version", "first_line_id", "first_key", *ENTRY_COLUMNS))
    return [Stored._make((*row[:4], entry_of(row[4:]))) for row in rows]


def identity(entry: Entry) -> tuple[object, ...]:
    if entry.external_id:
        return entry.line_id, entry.source, entry.external_id
    return entry.line_id, entry.kind[0], entry.start


class Log:
    """Looks up a piece of the file at a time, so that a small file costs little in a large log.

    Each stored outage answers for one row at most: three equal trips need three outages.
    """

    def __init__(self) -> None:
        self._taken: set[int] = set()
        self._moved: dict[int, list[int]] = {}  # By first start: the outages whose start was corrected.
        self._has_ids = Outage.objects.filter(external_id__gt="").exists()
        edited = Outage.stored.filter(version__gt=1).values_list("pk", "first_key", Epoch("start"))
        for pk, first_key, start in fetch_rows(edited):
            if (first_start := int(first_key.split(" ")[1])) != start:
                self._moved.setdefault(first_start, []).append(pk)

    def candidates(self, entries: Sequence[Entry]) -> list[list[Stored]]:
        known = [entry for entry in entries if entry.line_id > 0]
        starts = {entry.start for entry in known if not entry.external_id}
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
        return [index.get(identity(entry), []) for entry in entries]

    def _take(self, entry: Entry, fitting: list[Stored]) -> Stored | None:
        free = [stored for stored in fitting if stored.pk not in self._taken]
        if len(free) > 1:
            free.sort(key=lambda stored: (len(entry.differences(stored.entry)), bool(stored.entry.voided)))
        self._taken.update(stored.pk for stored in free[:1])
        return free[0] if free else None

    def take_same(self, entry: Entry, candidates: list[Stored]) -> Stored | None:
        if not entry.external_id:
            candidates = [each for each in candidates if entry.key in (each.first_key, each.entry.key)]
        return self._take(entry, candidates)

    def take_open(self, entry: Entry, candidates: list[Stored]) -> Stored | None:
        """The same outage, where the row or the log saw it while it was still open."""
        if entry.end is None:
            return self._take(entry, [each for each in candidates if not each.entry.is_momentary])
        return self._take(
            entry,
            [
                each
                for each in candidates
                if each.entry.end is None or (each.came_open and not entry.is_momentary)
            ],
        )
