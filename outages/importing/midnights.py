"""An outage that is kept as a row a day may run on from one month's file into the next."""

from collections.abc import Sequence
from datetime import time

from django.utils import timezone
from django.utils.translation import gettext as _

from core.intervals import OPEN_END_S
from core.sheets.tables.reading import Table
from outages.importing.matching import Entry, Stored, fetch, instant
from outages.importing.records import Record
from outages.models import Outage

_MINUTE_S = 60  # A day's row may end at 23:59.


def ends_at_midnight(entry: Entry) -> bool:
    """On the site's clock."""
    if entry.end is None or entry.end == entry.start or -entry.end % 900 > _MINUTE_S:
        return False
    return timezone.localtime(instant(entry.end + -entry.end % 900)).time() == time()


def touches_midnight(record: Record) -> bool:
    entry = record.entry
    is_apart = entry.line_id < 0 or entry.is_momentary or (record.is_id_named and entry.external_id)
    return not is_apart and (record.at_midnight or ends_at_midnight(entry))


def _end(entry: Entry) -> int:
    return OPEN_END_S if entry.end is None else entry.end


def _is_continued(record: Record, held: Entry) -> bool:
    """Whether the record is some days of the stored outage, or the days just before or after it."""
    entry = record.entry
    if held.start <= entry.start and _end(entry) <= _end(held) + _MINUTE_S:
        begins = record.at_midnight or entry.start == held.start
        return held.end is not None and begins and (ends_at_midnight(entry) or entry.end == held.end)
    if held.start < entry.start:
        return record.at_midnight and ends_at_midnight(held) and entry.start <= _end(held) + _MINUTE_S
    starts_at_midnight = timezone.localtime(instant(held.start)).time() == time()
    return (
        ends_at_midnight(entry)
        and starts_at_midnight
        and -_MINUTE_S <= _end(entry) - held.start < _end(held) - held.start
    )


class Neighbours:
    """The imported outages that some records continue. It proposes to join them."""

    def __init__(self, records: Sequence[Record], table: Table) -> None:
        records = list(filter(touches_midnight, records))
        self._found: dict[Record, list[Stored]] = {}
        if not records:
            return
        begin = instant(min(each.entry.start for each in records) - 2 * _MINUTE_S)
        finish = instant(max(_end(each.entry) for each in records) + 2 * _MINUTE_S)
        imported = Outage.objects.valid().filter(
            batch__isnull=False, line__in={r.entry.line_id for r in records}
        )
        by_line: dict[tuple[int, str], list[Stored]] = {}
        for stored in sorted(fetch(imported.during(begin, finish)), key=lambda each: each.entry.start):
            if not stored.entry.is_momentary:
                by_line.setdefault(stored.entry[:2], []).append(stored)
        for record in records:
            first_s, last_s = record.entry.start - _MINUTE_S, _end(record.entry) + _MINUTE_S
            near = (
                s
                for s in by_line.get(record.entry[:2], ())
                if s.entry.start <= last_s and first_s <= _end(s.entry)
            )
            if found := [each for each in near if _is_continued(record, each.entry)]:
                self._found[record] = [
                    found[0],
                    *(s for s in found[-1:] if s.entry.start >= _end(found[0].entry)),
                ]
        text = _("A row that starts at the midnight where another ends continues it, also from file to file.")
        rows = [_("row %d") % each.row for each in self._found]
        if rows and "rule:join-days" not in table.decisions:
            table.rule("join-days", "rows", text, samples=rows, rows=len(rows))

    def of(self, record: Record) -> list[Stored]:
        return self._found.get(record, [])
