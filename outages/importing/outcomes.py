"""What becomes of each outage of a file: it is added, changes a stored one, or is there already."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from core.periods import day_of, day_start, month_of
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Problem
from outages.closing import ClosedMonths, Footprint
from outages.importing.covering import Covering
from outages.importing.fields import ImportOptions
from outages.importing.held_outages import HeldOutages
from outages.importing.lines import Lines
from outages.importing.matching import Entry, Stored, instant
from outages.importing.meaning import Meaning
from outages.importing.midnights import ends_at_midnight
from outages.importing.outage_rows import Spool
from outages.importing.overlaps import Spans
from outages.importing.records import Record
from outages.importing.words import Words
from outages.models import Kind


class Change(NamedTuple):
    stored: Stored
    after: Entry


def _footprint_so_far(before: Entry | None, after: Entry) -> Footprint | None:
    """Give the footprint of a stored outage. One that ran to a month's last midnight counts as still out.

    A file with a row for each day can't say more, and next month's file continues the outage.
    """
    if before is None:
        return None
    if before.end is None or (after.end is not None and after.end <= before.end):
        return before.footprint
    end = instant(before.end)
    if end == day_start(month_of(end)):
        return before._replace(end=None).footprint
    return before.footprint


class Outcomes:
    """By the rules of an entry. New outages wait in a temporary file."""

    def __init__(self, report: Report, options: ImportOptions, lines: Lines, words: Words) -> None:
        self._report, self._options, self._lines, self._words = report, options, lines, words
        self.covering, self.meaning = Covering(options), Meaning()
        self.changes: dict[int, Change] = {}  # By the stored outage's id.
        self.held = HeldOutages()
        self.altered: set[int] = set()  # Stored outages whose times or existence the file denies.
        self.line_ids: set[int] = set()  # Of the outages that are added or changed; likewise the causes.
        self.cause_ids: set[int | None] = set()
        self.first_s = 2**40
        self._closed, self._spans, self._new = ClosedMonths(), Spans(), Spool()
        self._sheets = {grid.name: number for number, grid in enumerate(report.table.grids)}

    def new_entries(self) -> Iterator[list[Entry]]:
        return (list(map(Entry._make, piece)) for piece in self._new)

    def leave_out(self, record: Record, heading: str) -> None:
        self._report.leave_out(
            heading, record.problem("", "line", self._shown("line_id", record.entry.line_id))
        )

    def cancel(self, record: Record, stored: Stored | None) -> None:
        if stored is None or stored.entry.voided:
            self.leave_out(record, _("Left out, as cancelled"))
        else:
            voided = stored.entry._replace(voided=True, void_reason=_("Cancelled, as an imported file says."))
            self.compare(record._replace(entry=voided), stored)

    def _allows(self, record: Record, before: Entry | None, after: Entry) -> bool:
        line, causes = self._lines.by_id[after.line_id], []
        moved = before is None or (before.line_id, before.start) != (after.line_id, after.start)
        if (
            moved
            and (line.in_service_on or line.retired_on)
            and not line.in_service(day_of(instant(after.start)))
        ):
            causes.append(_("%s was not in service at that time.") % line)
        if after.end is not None and after.end < after.start:
            causes.append(_("The end is before the start."))
        if self._closed.months:
            try:
                self._closed.check(_footprint_so_far(before, after), after.footprint)
            except ValidationError as error:
                causes.append(error.messages[0])
        if causes:
            self._report.table.problems += map(record.problem, causes)
            return False
        for entry in (before, after) if before else (after,):
            self.line_ids.add(entry.line_id)
            self.first_s = min(self.first_s, entry.start)
        self.cause_ids.add(after.cause_id)
        return True

    def _see(self, record: Record) -> None:
        entry = record.entry
        if not entry.voided:
            self.covering.see(entry.start, entry.line_id, entry.kind, entry.end)
            self.meaning.see(entry)
        if (record.sheet, record.row) in self._report.preview.rows:
            shown = [
                self._shown(name, getattr(entry, name)) for name in ("line_id", "start", "end", "cause_id")
            ]
            stored = [shown[0], Kind(entry.kind).label, shown[1], shown[2] or _("still out"), shown[3]]
            self._report.preview.store(record.sheet, record.row, stored)

    def add(self, records: list[Record]) -> None:
        allowed = [record for record in records if self._allows(record, None, record.entry)]
        for record in allowed:
            self._see(record)
            entry = record.entry
            if not entry.voided:
                self._spans.add(entry, self._sheets[record.sheet], record.row)
                if entry.end is None:
                    name = self._lines.by_id[entry.line_id].name
                    self._report.find(_("No end, so still out today"), record.problem("", "line", name))
        self._report.counts["added"] += len(allowed)
        self._new.add([tuple(record.entry) for record in allowed])

    def _differences(self, record: Record, stored: Stored) -> list[str]:
        entry, held = record.entry, stored.entry
        differing = entry.differences(held)
        if stored.version > 1 and entry.key == stored.first_key:  # Other files may have continued it since.
            same = {"start"} if record.at_midnight and held.start < entry.start else set()
            same |= {"end"} if ends_at_midnight(entry) and (held.end or 2**40) > (entry.end or 0) else set()
            differing = [name for name in differing if name not in same]
        if not (record.is_id_named and held.external_id) and {"start", "end"}.isdisjoint(differing):
            return [name for name in differing if name != "external_id"]
        return differing

    @staticmethod
    def _ends(record: Record, stored: Stored) -> bool:
        """Whether it ends an outage that came in open, or adds days to one that came in by the day."""
        entry, held = record.entry, stored.entry
        came_open = held.end is None and stored.came_open and (entry.end or 0) >= held.start
        grows = any(0 <= part.start - (held.end or 0) <= 60 for part in record.parts)
        return (came_open or grows) and not held.voided and entry.start in (held.start, stored.first_start)

    def compare(self, record: Record, stored: Stored, *, may_change: bool = True) -> None:
        """Without `may_change`, the log has the record as several outages, which one change can't mend."""
        entry, held, differing = record.entry, stored.entry, self._differences(record, stored)
        ends_it = "end" in differing and self._ends(record, stored)
        taken = [] if not may_change else differing if self._options.update else ["end"] if ends_it else []
        if taken:
            after = held._replace(**{name: getattr(entry, name) for name in taken})
            if not self._allows(record, held, after):
                return
            self.changes[stored.pk] = Change(stored, after)
        elif stored.version == 1 and not {"start", "end", "voided"}.isdisjoint(differing):
            self.altered.add(stored.pk)
        self._see(record)
        if may_change:
            self.held.add(stored, entry, differs=bool(differing))
        for name in (each for each in differing if each != "void_reason" or not record.role):
            heading = (
                _("Changes to the log")
                if name in taken
                else _("Conflicts, left as in the log (--update overwrites)")
            )
            cause = _("The log has “%s”.") % self._shown(name, getattr(held, name))
            cause = cause if may_change else cause + " " + _("It has this outage in several parts.")
            value = self._shown(name, getattr(entry, name))
            self._report.find(heading, record.problem(cause, name.removesuffix("_id"), value))
        if entry.end is None and held.end is not None:
            line = self._shown("line_id", entry.line_id)
            self._report.find(
                _("Open in the file, ended in the log"), record.problem(_("The end is kept."), "line", line)
            )
        self._report.counts["updated" if taken else "conflicting" if differing else "unchanged"] += 1

    def _shown(self, name: str, value: Any) -> str:
        if value is None:
            return ""
        if name in ("start", "end"):
            return f"{timezone.localtime(instant(value)):%Y-%m-%d %H:%M:%S}".removesuffix(":00")
        records: Any = {"line_id": self._lines.by_id, "cause_id": self._words.causes}.get(name)
        return str(records.get(value, "") if records else bool(value) if name == "voided" else value)[:80]

    def join(self, record: Record, neighbours: Sequence[Stored]) -> None:
        """Make one outage of the record and the stored ones that it is a part of, or continues."""
        held = [self.changes[each.pk].after if each.pk in self.changes else each.entry for each in neighbours]
        entries = [record.entry, *held]
        end = None if any(each.end is None for each in entries) else max(each.end or 0 for each in entries)
        reason = _("It is part of the outage before it, as an imported file shows.")
        afters = [held[0]._replace(start=min(each.start for each in entries), end=end)]
        afters += [each._replace(voided=True, void_reason=reason) for each in held[1:]]
        if afters != held and not all(self._allows(record, *pair) for pair in zip(held, afters, strict=True)):
            return
        self._see(record)
        self.held.add_part(neighbours[0], record.entry)
        self._report.counts["unchanged" if afters == held else "updated"] += 1
        if afters != held:
            self.changes |= {
                each.pk: Change(each, after) for each, after in zip(neighbours, afters, strict=True)
            }
            self._report.find(_("Rows that continue an outage of the log at midnight"), record.problem())

    def find_overlaps(self) -> None:
        heading, sheets = _("Overlaps, accepted"), list(self._sheets)
        with_row, with_log = _("It overlaps row %d."), _("It overlaps an outage in the log.")
        new_ends = {pk: each.after.end for pk, each in self.changes.items()}
        for sheet, row, other in self._spans.overlaps(new_ends):
            cause = with_row % other if other else with_log
            self._report.find(heading, Problem(sheets[sheet], row, "", "", cause))
        self._spans = Spans()
