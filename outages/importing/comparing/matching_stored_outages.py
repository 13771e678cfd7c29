"""Which rows of a file are outages that the log already has."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from operator import attrgetter
from typing import Any, NamedTuple

from django.db.models import QuerySet

from core.db import Epoch, fetch_rows
from core.intervals import OPEN_END_S
from outages.closing import Footprint
from outages.models import Kind, Outage
from outages.models.log import MOMENTARY_SECONDS, arrival_key

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def instant(seconds: int) -> datetime:
    """Turn seconds since 1970 into a time in UTC."""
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
    phases: str = ""
    protection: str = ""
    fault_distance_km: float | None = None
    auto_reclose: str = ""
    other_columns: str = ""
    voided: bool | None = None
    void_reason: str = ""

    @property
    def key(self) -> str:
        """Its kind, start and end, as `Outage.first_key` holds them."""
        return arrival_key(self.kind, self.start, self.end)

    @property
    def end_or_never(self) -> int:
        """Its end, or an instant after all others while it is open."""
        return OPEN_END_S if self.end is None else self.end

    def stretched_over(self, other: "Entry") -> "Entry":
        """Give the outage the earlier start and the later end of the two."""
        later = max(self, other, key=attrgetter("end_or_never"))
        return self._replace(start=min(self.start, other.start), end=later.end)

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
        """Tell whether two outages share time. A cancelled row with no times starts at 0, and may be any."""
        first, second = sorted((self, other), key=attrgetter("start"))
        return first.start in (0, second.start) or first.end is None or second.start < first.end

    def differences(self, stored: "Entry") -> list[str]:
        """List the fields in which this says something else than the stored outage. A blank says nothing."""
        pairs = zip(self._fields, self, stored, strict=True)
        return [name for name, given, held in pairs if given != held and given is not None and given != ""]


class Stored(NamedTuple):
    """An outage of the log: as it is now (`entry`), and with the line and times with which it came in."""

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

    def identities(self) -> set[tuple[object, ...]]:
        """Give the keys by which a row may know it: its id, or its line, kind and start, then or now."""
        entry = self.entry
        keys: set[tuple[object, ...]] = {
            (self.first_line_id, self.first_key[0], self.first_start),
            (entry.line_id, entry.kind[0], entry.start),
        }
        if entry.external_id:
            keys.add((self.first_line_id, entry.source, entry.external_id))
            keys.add((entry.line_id, entry.source, entry.external_id))
        return keys

    def has_id_of(self, entry: Entry) -> bool:
        has_same_source = entry.source == self.entry.source
        return bool(entry.external_id) and has_same_source and entry.external_id == self.entry.external_id

    def has_times_of(self, entry: Entry) -> bool:
        return entry.key in (self.first_key, self.entry.key)


ENTRY_COLUMNS = [Epoch(name) if name in ("start", "end") else name for name in Entry._fields]


def entry_of(values: Sequence[Any]) -> Entry:
    """Make an entry of a database row of ENTRY_COLUMNS. PostgreSQL writes an event's id with dashes."""
    entry = Entry(*values)
    if not entry.event:
        return entry
    return entry._replace(event=str(entry.event).replace("-", ""))


def fetch(outages: QuerySet[Outage]) -> list[Stored]:
    rows = fetch_rows(outages.values_list("pk", "version", "first_line_id", "first_key", *ENTRY_COLUMNS))
    return [Stored._make((*row[:4], entry_of(row[4:]))) for row in rows]


class Log:
    """Finds the stored outages that rows are, a piece of the file at a time. So a small file costs little.

    Each stored outage answers for one row at most: three equal trips need three outages. Those are `taken`.
    """

    def __init__(self) -> None:
        self.taken: set[int] = set()
        self._moved: dict[int, list[int]] = {}  # By first start: the outages whose start was corrected.
        self.is_empty = not Outage.objects.exists()
        self._has_ids = Outage.objects.filter(external_id__gt="").exists()
        edited = Outage.stored.filter(version__gt=1).values_list("pk", "first_key", Epoch("start"))
        for pk, first_key, start in fetch_rows(edited):
            first_start = int(first_key.split(" ")[1])
            if first_start != start:
                self._moved.setdefault(first_start, []).append(pk)

    def candidates(self, entries: Sequence[Entry]) -> list[list[Stored]]:
        """List, for each entry, the stored outages with its id, or else with its line, kind and start."""
        if self.is_empty:
            return [[]] * len(entries)
        by_identity: dict[tuple[object, ...], list[Stored]] = {}
        for _pk, stored in sorted(self._fetch_near(entries).items()):
            for identity in stored.identities():
                by_identity.setdefault(identity, []).append(stored)
        candidates = []
        for entry in entries:
            with_id = by_identity.get((entry.line_id, entry.source, entry.external_id))
            candidates.append(with_id or by_identity.get((entry.line_id, entry.kind[:1], entry.start), []))
        return candidates

    def _fetch_near(self, entries: Sequence[Entry]) -> dict[int, Stored]:
        """Load the outages that share an id or a start with any entry, also a start that was corrected."""
        starts_s, external_ids, moved_ids = set(), set(), []
        for entry in entries:
            if entry.line_id > 0:
                starts_s.add(entry.start)
                if entry.external_id and self._has_ids:
                    external_ids.add(entry.external_id)
        for start_s in starts_s & self._moved.keys():
            moved_ids += self._moved[start_s]

        searches = {
            "external_id__in": external_ids,
            "start__in": list(map(instant, starts_s)),
            "pk__in": moved_ids,
        }
        found = {}
        for lookup, values in searches.items():
            if values:
                for stored in fetch(Outage.objects.filter(**{lookup: values})):
                    found[stored.pk] = stored
        return found

    def _take(self, entry: Entry, fitting: list[Stored]) -> Stored | None:
        """Take the most alike of these outages that no other row has. A voided one loses a tie."""
        free = [stored for stored in fitting if stored.pk not in self.taken]
        if not free:
            return None
        if len(free) > 1:
            free.sort(key=lambda stored: (len(entry.differences(stored.entry)), bool(stored.entry.voided)))
        self.taken.add(free[0].pk)
        return free[0]

    def take_same(self, entry: Entry, candidates: list[Stored], *, by_id: bool) -> Stored | None:
        """Take the outage with the entry's kind, start and end.

        `by_id` says that another id is another outage. So it always is for a momentary one.
        """
        ids_tell_apart = entry.external_id and (by_id or entry.is_momentary)
        fitting = []
        for stored in candidates:
            has_other_id = stored.entry.external_id and not stored.has_id_of(entry)
            if stored.has_times_of(entry) and not (ids_tell_apart and has_other_id):
                fitting.append(stored)
        return self._take(entry, fitting)

    def take_changed(self, entry: Entry, candidates: list[Stored], *, any_end: bool = False) -> Stored | None:
        """Take the outage with the entry's id, or one that the row or the log saw while it was still open.

        With `any_end` the same start is enough, as the sections of a teed circuit may return one by one.
        """
        with_id = [stored for stored in candidates if stored.has_id_of(entry)]
        if with_id:
            overlapping = [stored for stored in with_id if stored.entry.overlaps(entry)]
            return self._take(entry, overlapping) or self._take(entry, with_id)
        fitting = []
        for stored in candidates:
            if any_end and stored.entry.is_momentary == entry.is_momentary:
                fitting.append(stored)
                continue
            if entry.external_id and stored.entry.external_id:
                continue
            row_saw_it_open = entry.end is None and not stored.entry.is_momentary
            log_saw_it_open = stored.entry.end is None or (stored.came_open and not entry.is_momentary)
            if row_saw_it_open or (entry.end is not None and log_saw_it_open):
                fitting.append(stored)
        return self._take(entry, fitting)

    def take_cancelled(self, entry: Entry, candidates: list[Stored], *, by_id: bool) -> Stored | None:
        """Take the outage that a row cancels.

        Ids that the user has not vouched for may begin anew each month, so their times must agree too.
        """
        with_id = [
            each for each in candidates if each.has_id_of(entry) and (by_id or each.entry.overlaps(entry))
        ]
        return self.take_same(entry, candidates, by_id=by_id) or self._take(entry, with_id)

    def take_parts(self, parts: Sequence[Entry]) -> list[Stored]:
        """Take the outages that the log has of rows that are now combined into one, in order of start."""
        ends = {part.end for part in parts}
        without_ids = [part._replace(external_id="") for part in parts]
        taken = []
        for part, candidates in zip(parts, self.candidates(without_ids), strict=True):
            stored = self._take(part, [each for each in candidates if each.entry.end in ends])
            if stored:
                taken.append(stored)
        return sorted(taken, key=attrgetter("entry.start"))
