"""An outage that is kept as a row a day may run on from one month's file into the next."""

from collections.abc import Sequence
from datetime import time
from operator import attrgetter

from django.utils import timezone
from django.utils.translation import gettext as _

from core.sheets.tables.reading import Table
from outages.importing.comparing.matching_stored_outages import Entry, Stored, fetch, instant
from outages.importing.rows.records import Record
from outages.models import Outage

_MINUTE_S = 60  # A day's row may end at 23:59.
_QUARTER_HOUR_S = 900  # In every zone, midnight is a whole quarter of an hour of UTC.


def ends_at_midnight(entry: Entry) -> bool:
    """Tell whether an outage ends at midnight on the site's clock, or up to a minute before it."""
    if entry.end is None or entry.end == entry.start:
        return False
    to_quarter_hour_s = -entry.end % _QUARTER_HOUR_S
    return to_quarter_hour_s <= _MINUTE_S and _is_midnight(entry.end + to_quarter_hour_s)


def _is_midnight(instant_s: int) -> bool:
    return timezone.localtime(instant(instant_s)).time() == time()


def touches_midnight(record: Record) -> bool:
    """Tell whether a record may continue a stored outage, or be continued by one."""
    entry = record.entry
    is_apart = entry.line_id < 0 or entry.is_momentary or (record.is_id_named and entry.external_id)
    return not (is_apart or record.is_date_only) and (record.at_midnight or ends_at_midnight(entry))


def _is_continued(record: Record, held: Entry) -> bool:
    """Tell whether a record is some days of the stored outage, or the days just before or after it."""
    entry = record.entry
    is_within = held.start <= entry.start and entry.end_or_never <= held.end_or_never + _MINUTE_S
    if is_within:
        begins_a_day = record.at_midnight or entry.start == held.start
        ends_a_day = ends_at_midnight(entry) or entry.end == held.end
        return held.end is not None and begins_a_day and ends_a_day
    if held.start < entry.start:
        return record.at_midnight and ends_at_midnight(held) and entry.start <= held.end_or_never + _MINUTE_S
    leads_into_it = held.start - _MINUTE_S <= entry.end_or_never < held.end_or_never
    return leads_into_it and ends_at_midnight(entry) and _is_midnight(held.start)


def _imported_near(records: Sequence[Record]) -> dict[tuple[int, str], list[Stored]]:
    """Load the sustained, imported outages of the records' lines and time: by line and kind, in order."""
    entries = [record.entry for record in records]
    begin = instant(min(entry.start for entry in entries) - 2 * _MINUTE_S)
    finish = instant(max(map(attrgetter("end_or_never"), entries)) + 2 * _MINUTE_S)
    line_ids = {entry.line_id for entry in entries}
    imported = Outage.objects.valid().filter(batch__isnull=False, line__in=line_ids)
    by_line_and_kind: dict[tuple[int, str], list[Stored]] = {}
    for stored in sorted(fetch(imported.during(begin, finish)), key=attrgetter("entry.start")):
        if not stored.entry.is_momentary:
            by_line_and_kind.setdefault((stored.entry.line_id, stored.entry.kind), []).append(stored)
    return by_line_and_kind


def _continued_by(record: Record, outages: Sequence[Stored]) -> list[Stored]:
    """Find the outage that a record joins. If it fills the gap between two, find both."""
    first_s, last_s = record.entry.start - _MINUTE_S, record.entry.end_or_never + _MINUTE_S
    found = []
    for stored in outages:
        is_near = stored.entry.start <= last_s and first_s <= stored.entry.end_or_never
        if is_near and _is_continued(record, stored.entry):
            found.append(stored)
    if found and found[-1].entry.start >= found[0].entry.end_or_never:
        return [found[0], found[-1]]
    return found[:1]


class Neighbours:
    """The imported outages that some records continue. It proposes to join them."""

    def __init__(self, records: Sequence[Record], table: Table) -> None:
        records = list(filter(touches_midnight, records))
        self._found: dict[Record, list[Stored]] = {}
        if not records:
            return
        imported = _imported_near(records)
        for record in records:
            continued = _continued_by(record, imported.get((record.entry.line_id, record.entry.kind), []))
            if continued:
                self._found[record] = continued

        text = _("A row that starts at the midnight where another ends continues it, also from file to file.")
        rows = [_("row %d") % record.row for record in self._found]
        if rows and "rule:join-days" not in table.decisions:
            table.rule("join-days", "rows", text, samples=rows, rows=len(rows))

    def of(self, record: Record) -> list[Stored]:
        return self._found.get(record, [])
