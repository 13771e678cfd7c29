"""What becomes of each outage of a file: it is added, changes a stored one, or is there already."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from core.intervals import OPEN_END_S
from core.periods import day_of, day_start, month_of
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Problem
from outages.closing import ClosedMonths, Footprint
from outages.importing.comparing.file_figures import FileFigures
from outages.importing.comparing.held_outages import HeldOutages
from outages.importing.comparing.joining_at_midnight import ends_at_midnight
from outages.importing.comparing.matching_stored_outages import Entry, Stored, instant
from outages.importing.comparing.overlaps import Spans
from outages.importing.coverage.deciding_coverage import Covering
from outages.importing.fields import ImportOptions
from outages.importing.rows.line_of_row import Lines
from outages.importing.rows.reading_all_rows import Spool
from outages.importing.rows.records import Record
from outages.importing.rows.word_meanings import Words
from outages.importing.versions.difference import MOST_SHOWN
from outages.models import Kind
from outages.models.log import FAULT_RECORD


class Change(NamedTuple):
    stored: Stored
    after: Entry


def cancelled_reason() -> str:
    return _("Cancelled, as an imported file says.")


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


def _joined(entry: Entry, stored: list[Entry]) -> list[Entry]:
    """Stretch the first stored outage over the entry and all the others, and void those."""
    joined = stored[0]
    for part in (entry, *stored[1:]):
        joined = joined.stretched_over(part)
    reason = _("It is part of the outage before it, as an imported file shows.")
    return [joined, *(other._replace(voided=True, void_reason=reason) for other in stored[1:])]


class Outcomes:
    """Decides that by the rules of an entry, and reports it. New outages wait in a temporary file."""

    def __init__(self, report: Report, options: ImportOptions, lines: Lines, words: Words) -> None:
        self._report, self._options, self.lines, self._words = report, options, lines, words
        self.covering, self.figures = Covering(options), FileFigures()
        self.changes: dict[int, Change] = {}  # By the stored outage's id.
        self.held = HeldOutages()
        self.first_added: list[Record] = []
        self.new_sheets: list[str] = []  # Of each new outage, if the file has several.
        self.altered: set[int] = set()  # Stored outages whose times or existence the file denies.
        self.line_ids: set[int] = set()  # Of the outages that are added or changed; likewise the causes.
        self.cause_ids: set[int | None] = set()
        self.first_s = OPEN_END_S  # Their earliest start.
        self._closed, self._spans, self._new = ClosedMonths(), Spans(), Spool()
        self._sheets = {grid.name: number for number, grid in enumerate(report.table.grids)}

    def new_entries(self) -> Iterator[list[Entry]]:
        return (list(map(Entry._make, piece)) for piece in self._new)

    def leave_out(self, record: Record, heading: str) -> None:
        self._report.leave_out(
            heading, record.problem("", "line", self.shown("line_id", record.entry.line_id))
        )

    def cancel(self, record: Record, stored: Stored | None) -> None:
        """Treat a cancelled row as voiding its stored outage, or leave it out if there is none."""
        if stored is None or stored.entry.voided:
            self.leave_out(record, _("Left out, as cancelled"))
        else:
            voided = stored.entry._replace(voided=True, void_reason=cancelled_reason())
            self.compare(record._replace(entry=voided), stored)

    def _allows(self, record: Record, before: Entry | None, after: Entry) -> bool:
        """Check a new or changed outage. Refuse its row, or note what it touches."""
        objections = self.objections(before, after)
        if objections:
            self._report.table.problems += map(record.problem, objections)
            return False
        self._touch(before, after)
        return True

    def _touch(self, before: Entry | None, after: Entry) -> None:
        for entry in filter(None, (before, after)):
            self.line_ids.add(entry.line_id)
            self.first_s = min(self.first_s, entry.start)
        self.cause_ids.add(after.cause_id)

    def objections(self, before: Entry | None, after: Entry) -> list[str]:
        """List what the rules of an entry have against a new or changed outage."""
        line, objections = self.lines.by_id[after.line_id], []
        is_moved = before is None or (before.line_id, before.start) != (after.line_id, after.start)
        has_service_dates = line.in_service_on or line.retired_on
        if is_moved and has_service_dates and not line.in_service(day_of(instant(after.start))):
            objections.append(_("%s was not in service at that time.") % line)
        if after.end is not None and after.end < after.start:
            objections.append(_("The end is before the start."))
        if self._closed.months:
            try:
                self._closed.check(_footprint_so_far(before, after), after.footprint)
            except ValidationError as error:
                objections.append(error.messages[0])
        return objections

    def _see(self, record: Record) -> None:
        """Count a record towards the file's coverage and figures, and show it in the preview."""
        entry = record.entry
        if not entry.voided:
            # The rate is that of lines, and of a teed circuit as one.
            is_in_rate = not (record.is_further_section or self.lines.by_id[entry.line_id].is_equipment)
            self.covering.see(entry.start, entry.line_id, entry.kind if is_in_rate else "", entry.end)
            if not record.is_further_section:
                self.figures.see(entry)
        if (record.sheet, record.row) in self._report.preview.rows:
            cells = [
                self.shown("line_id", entry.line_id),
                Kind(entry.kind).label,
                self.shown("start", entry.start),
                self.shown("end", entry.end) or _("still out"),
                self.shown("cause_id", entry.cause_id),
            ]
            self._report.preview.store(record.sheet, record.row, cells)

    def add(self, records: list[Record]) -> None:
        """Take records as new outages, as far as the rules allow."""
        allowed = [record for record in records if self._allows(record, None, record.entry)]
        for record in allowed:
            self._see(record)
            entry = record.entry
            if not entry.voided:
                self._spans.add(entry, self._sheets[record.sheet], record.row)
                if entry.end is None:
                    name = self.lines.by_id[entry.line_id].name
                    self._report.find(_("No end, so still out today"), record.problem("", "line", name))
        self._report.counts["added"] += len(allowed)
        self.first_added += allowed[: MOST_SHOWN - len(self.first_added)]
        if len(self._sheets) > 1:
            self.new_sheets += [record.sheet for record in allowed]
        self._new.add([tuple(record.entry) for record in allowed])

    def differences(self, record: Record, stored: Stored, *, is_update: bool = False) -> list[str]:
        """List the fields in which a record really differs from its stored outage."""
        entry, held = record.entry, stored.entry
        ignored = set()
        if record.is_of_circuit and not self._report.table.has("event"):
            ignored.add("event")  # The import has made it up.
        if not (is_update or self._options.update):
            # These say nothing against the log, which may have the row from a release that did not read them.
            ignored.add("other_columns")
            ignored.update(name for name in FAULT_RECORD if getattr(held, name) in (None, ""))
        if stored.version > 1 and entry.key == stored.first_key:  # Other files may have continued it since.
            if record.at_midnight and held.start < entry.start:
                ignored.add("start")
            if ends_at_midnight(entry) and (held.end or OPEN_END_S) > (entry.end or 0):
                ignored.add("end")
        differing = [name for name in entry.differences(held) if name not in ignored]
        has_same_times = "start" not in differing and "end" not in differing
        ids_matter = record.is_id_named and held.external_id
        if "external_id" in differing and has_same_times and not ids_matter:
            differing.remove("external_id")
        return differing

    @staticmethod
    def ends(record: Record, stored: Stored) -> bool:
        """Tell whether a record ends an outage that came in open, or adds days to one kept by the day."""
        entry, held = record.entry, stored.entry
        came_open = held.end is None and stored.came_open and (entry.end or 0) >= held.start
        grows = any(0 <= part.start - (held.end or 0) <= 60 for part in record.parts)
        return (came_open or grows) and not held.voided and entry.start in (held.start, stored.first_start)

    def compare(
        self, record: Record, stored: Stored, *, may_change: bool = True, revives: bool = False
    ) -> None:
        """Settle a record that the log has: it is unchanged, changes the outage, or is in conflict.

        Without `may_change`, the log has the record as several outages, which one change can't fix.
        `revives` brings back an outage that was voided only because another file no longer had it.
        """
        entry, held = record.entry, stored.entry
        differing = self.differences(record, stored)
        taken = self._fields_to_take(record, stored, differing) if may_change else []
        if revives and not entry.voided:
            entry = entry._replace(voided=False)
            record, differing = record._replace(entry=entry), [*differing, "voided"]
            taken = [*taken, "voided", "void_reason"]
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
        self.held.sheets[stored.pk] = record.sheet

        for name in differing:
            if not (name == "void_reason" and record.role):  # A cancelled row's reason is our own wording.
                self._report_difference(record, held, name, is_taken=name in taken, is_whole=may_change)
        if entry.end is None and held.end is not None:
            finding = record.problem(_("The end is kept."), "line", self.shown("line_id", entry.line_id))
            self._report.find(_("Open in the file, ended in the log"), finding)
        if taken:
            self._report.counts["updated"] += 1
        elif differing:
            self._report.counts["conflicting"] += 1
        else:
            self._report.counts["unchanged"] += 1

    def correct(self, record: Record, stored: Stored, after: Entry, outcome: str, *, is_part: bool) -> None:
        """Settle a row of a new version, which gives its outage these values. They have been checked."""
        entry = record.entry
        if after != stored.entry:
            self._touch(stored.entry, after)
            self.changes[stored.pk] = Change(stored, after)
        if stored.version == 1 and entry.key != stored.entry.key:
            self.altered.add(stored.pk)
        self._see(record._replace(entry=entry._replace(line_id=after.line_id)))
        if is_part:
            self.held.add_part(stored, entry)
        else:
            self.held.add(stored, entry, differs=True)
        self.held.sheets[stored.pk] = record.sheet
        self._report.counts[outcome] += 1

    def void(self, stored: Stored, after: Entry) -> None:
        """Void an outage that a new version no longer has."""
        self._touch(stored.entry, after)
        self.changes[stored.pk] = Change(stored, after)
        self.held.add_gone(stored.pk, after.void_reason)

    def named(self, entry: Entry) -> str:
        """Name an outage for people: its line, kind and times."""
        times = " – ".join([self.shown("start", entry.start), self.shown("end", entry.end) or _("still out")])
        return f"{self.shown('line_id', entry.line_id)}, {Kind(entry.kind).label.lower()}, {times}"

    def _fields_to_take(self, record: Record, stored: Stored, differing: list[str]) -> list[str]:
        """Pick the differences that the file may overwrite: all with --update, and else only a due end."""
        if self._options.update:
            return differing
        if "end" in differing and self.ends(record, stored):
            return ["end"]
        return []

    def _report_difference(
        self, record: Record, held: Entry, name: str, *, is_taken: bool, is_whole: bool
    ) -> None:
        heading = _("Conflicts, left as in the log (--update overwrites)")
        if is_taken:
            heading = _("Changes to the log")
        cause = _("The log has “%s”.") % self.shown(name, getattr(held, name))
        if not is_whole:
            cause += " " + _("It has this outage in several parts.")
        value = self.shown(name, getattr(record.entry, name))
        self._report.find(heading, record.problem(cause, name.removesuffix("_id"), value))

    def shown(self, name: str, value: Any) -> str:
        """Write the value of one of an entry's fields for people."""
        if value is None:
            return ""
        if name in ("start", "end"):
            # Year first on every site, since it has to show how day and month were read.
            return f"{timezone.localtime(instant(value)):%Y-%m-%d %H:%M:%S}".removesuffix(":00")
        if name == "line_id":
            value = self.lines.by_id.get(value, "")
        elif name == "cause_id":
            value = self._words.causes.get(value, "")
        elif name == "voided":
            value = bool(value)
        return str(value)[:80]

    def join(self, record: Record, neighbours: Sequence[Stored]) -> None:
        """Make one outage of a record and the stored ones that it is a part of, or continues."""
        befores = [self._as_changed_so_far(stored) for stored in neighbours]
        afters = _joined(record.entry, befores)
        is_change = afters != befores
        if is_change:
            for before, after in zip(befores, afters, strict=True):
                if not self._allows(record, before, after):
                    return
        self._see(record)
        self.held.add_part(neighbours[0], record.entry)
        self.held.sheets[neighbours[0].pk] = record.sheet
        if not is_change:
            self._report.counts["unchanged"] += 1
            return
        self._report.counts["updated"] += 1
        for stored, after in zip(neighbours, afters, strict=True):
            self.changes[stored.pk] = Change(stored, after)
        self._report.find(_("Rows that continue an outage of the log at midnight"), record.problem())

    def _as_changed_so_far(self, stored: Stored) -> Entry:
        """Give a stored outage as earlier rows of this file leave it."""
        change = self.changes.get(stored.pk)
        return change.after if change else stored.entry

    def find_overlaps(self) -> None:
        """Report the new outages that overlap another row, or an outage of the log."""
        heading, sheets = _("Overlaps, accepted"), list(self._sheets)
        with_row, with_log = _("It overlaps row %d."), _("It overlaps an outage in the log.")
        changed = {pk: each.after for pk, each in self.changes.items()}
        for sheet, row, other in self._spans.overlaps(changed):
            cause = with_row % other if other else with_log
            self._report.find(heading, Problem(sheets[sheet], row, "", "", cause))
        self._spans = Spans()
