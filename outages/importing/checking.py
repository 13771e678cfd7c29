"""Checking a file of outages against the log, by the rules of an entry. Nothing is written here."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from core.jobs.attempts import Progress, no_progress
from core.periods import day_of
from core.sheets.preview import Preview
from core.sheets.reading import Problem
from core.sheets.report import Report
from outages.closing import ClosedMonths
from outages.importing import earlier
from outages.importing.covering import Covering
from outages.importing.fields import ImportOptions, options_of
from outages.importing.lines import Lines
from outages.importing.matching import Entry, Log, Stored, instant
from outages.importing.meaning import Meaning
from outages.importing.outage_rows import OutageRows, Spool
from outages.importing.overlaps import Spans
from outages.importing.records import CANCELLED, FUTURE, Record
from outages.importing.schemas import open_table
from outages.importing.words import Words
from outages.models import Kind
from outages.models.imports import Content

MAX_CHANGES = 100_000  # Changes to stored outages can't be hidden, so they are made in one transaction.


class Change(NamedTuple):
    stored: Stored
    after: Entry


class OutageFile:
    """What a file would add to the log and change in it. New outages wait in a temporary file."""

    def __init__(self, path: Path, options: ImportOptions, progress: Progress = no_progress) -> None:
        table = open_table(Content.OUTAGES, path, options)
        table.verbatim = table.has("record") and table.has("time_zone")  # One of our own exports.
        options = options_of(table)
        labels = [_("Line"), _("Kind"), _("Start"), _("End"), _("Cause")]
        self.options, self.report = options, Report(table, preview=Preview(labels))
        self.lines, self.words = Lines(self.report, options, can_create=True), Words(self.report, options)
        self.covering, self._meaning = Covering(options), Meaning()
        self.changes: list[Change] = []
        self.line_ids: set[int] = set()  # Of the outages that are added or changed; likewise the causes.
        self.cause_ids: set[int | None] = set()
        self.first_s = 2**40
        self._closed, self._log, self._spans, self._new = ClosedMonths(), Log(), Spans(), Spool()
        self._sheets = {grid.name: number for number, grid in enumerate(table.grids)}
        self._altered: set[int] = set()  # Stored outages whose times or existence the file denies.
        self._rows = OutageRows(self.report, options, self.lines, self.words, progress)
        self._check(progress)
        self._conclude(path)

    def new_entries(self) -> Iterator[list[Entry]]:
        return (list(map(Entry._make, piece)) for piece in self._new)

    def knows(self, stored: Stored) -> bool:
        """Whether a row of the file may be this outage."""
        _line, starts, _end, refs, _flags = self._rows.index.columns
        ref = stored.entry.external_id
        has_start = np.isin([stored.first_start, stored.entry.start], starts).any()
        return bool(has_start or (ref and hash(ref) in refs))

    def _check(self, progress: Progress) -> None:
        undecided, log = [], self._log
        for share, piece in self._rows.pieces():
            new = []
            entries = [each.entry for each in piece]
            for record, found in zip(piece, log.candidates(entries), strict=True):
                if record.role == FUTURE:
                    self._leave_out(record, _("Left out, as still to come"))
                elif (
                    not record.role
                    and found
                    and (stored := log.take_same(record.entry, found, by_id=record.is_id_named))
                ):
                    self._compare(record, stored)
                elif found or record.role or (record.parts and not log.is_empty):
                    undecided.append((record, found))  # A later row may be exactly that outage.
                else:
                    new.append(record)
            self._add(new)
            progress(0.7 + 0.3 * share, _("Comparing with the log"))
        for record, found in sorted(undecided, key=lambda each: (each[0].role, each[0].entry.is_momentary)):
            if record.role == CANCELLED:
                self._cancel(record, log.take_cancelled(record.entry, found, by_id=record.is_id_named))
            elif stored := log.take_changed(record.entry, found):
                self._compare(record, stored)
            elif held := log.take_parts(record.parts):
                self._compare(record, held[0], may_change=len(held) == 1)
            else:
                self._add([record])

    def _leave_out(self, record: Record, heading: str) -> None:
        self.report.leave_out(
            heading, record.problem("", "line", self._shown("line_id", record.entry.line_id))
        )

    def _cancel(self, record: Record, stored: Stored | None) -> None:
        if stored is None or stored.entry.voided:
            self._leave_out(record, _("Left out, as cancelled"))
        else:
            voided = stored.entry._replace(voided=True, void_reason=_("Cancelled, as an imported file says."))
            self._compare(record._replace(entry=voided), stored)

    def _allows(self, record: Record, before: Entry | None, after: Entry) -> bool:
        line, causes = self.lines.by_id[after.line_id], []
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
                self._closed.check(before and before.footprint, after.footprint)
            except ValidationError as error:
                causes.append(error.messages[0])
        if causes:
            self.report.table.problems += map(record.problem, causes)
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
            self._meaning.see(entry)
        if (record.sheet, record.row) in self.report.preview.rows:
            shown = [
                self._shown(name, getattr(entry, name)) for name in ("line_id", "start", "end", "cause_id")
            ]
            stored = [shown[0], Kind(entry.kind).label, shown[1], shown[2] or _("still out"), shown[3]]
            self.report.preview.store(record.sheet, record.row, stored)

    def _add(self, records: list[Record]) -> None:
        allowed = [record for record in records if self._allows(record, None, record.entry)]
        for record in allowed:
            self._see(record)
            entry = record.entry
            if not entry.voided:
                self._spans.add(entry, self._sheets[record.sheet], record.row)
                if entry.end is None:
                    name = self.lines.by_id[entry.line_id].name
                    self.report.find(_("No end, so still out today"), record.problem("", "line", name))
        self.report.counts["added"] += len(allowed)
        self._new.add([tuple(record.entry) for record in allowed])

    def _compare(self, record: Record, stored: Stored, *, may_change: bool = True) -> None:
        """Without `may_change`, the log has the record as several outages, which one change can't mend."""
        entry, held = record.entry, stored.entry
        differing = entry.differences(held)
        if not record.is_id_named and {"start", "end"}.isdisjoint(differing):
            differing = [name for name in differing if name != "external_id"]
        came_open = held.end is None and stored.came_open and (entry.end or 0) >= held.start
        grows = stored.version == 1 or len(record.parts) > 1
        grows = grows and any(part.start == held.end or part.start - 60 == held.end for part in record.parts)
        ends_it = (
            "end" in differing
            and not held.voided
            and entry.start in (held.start, stored.first_start)
            and (came_open or grows)
        )
        taken = [] if not may_change else differing if self.options.update else ["end"] if ends_it else []
        if taken:
            after = held._replace(**{name: getattr(entry, name) for name in taken})
            if not self._allows(record, held, after):
                return
            self.changes.append(Change(stored, after))
        elif stored.version == 1 and not {"start", "end", "voided"}.isdisjoint(differing):
            self._altered.add(stored.pk)
        self._see(record)
        for name in (each for each in differing if each != "void_reason" or not record.role):
            heading = (
                _("Changes to the log")
                if name in taken
                else _("Conflicts, left as in the log (--update overwrites)")
            )
            cause = _("The log has “%s”.") % self._shown(name, getattr(held, name))
            cause = cause if may_change else cause + " " + _("It has this outage in several parts.")
            value = self._shown(name, getattr(entry, name))
            self.report.find(heading, record.problem(cause, name.removesuffix("_id"), value))
        if entry.end is None and held.end is not None:
            line = self._shown("line_id", entry.line_id)
            self.report.find(
                _("Open in the file, ended in the log"), record.problem(_("The end is kept."), "line", line)
            )
        self.report.counts["updated" if taken else "conflicting" if differing else "unchanged"] += 1

    def _shown(self, name: str, value: Any) -> str:
        if value is None:
            return ""
        if name in ("start", "end"):
            return f"{timezone.localtime(instant(value)):%Y-%m-%d %H:%M:%S}".removesuffix(":00")
        records: Any = {"line_id": self.lines.by_id, "cause_id": self.words.causes}.get(name)
        return str(records.get(value, "") if records else bool(value) if name == "voided" else value)[:80]

    def _conclude(self, path: Path) -> None:
        report, sheets = self.report, list(self._sheets)
        heading = _("Overlaps, accepted")
        with_row, with_log = _("It overlaps row %d."), _("It overlaps an outage in the log.")
        for sheet, row, other in self._spans.overlaps(
            {each.stored.pk: each.after.end for each in self.changes}
        ):
            report.find(heading, Problem(sheets[sheet], row, "", "", with_row % other if other else with_log))
        self._spans = Spans()
        if len(self.changes) > MAX_CHANGES:
            message = _("One import can change %s stored outages. Split the file.")
            report.obstacles.append(message % f"{MAX_CHANGES:,}")
        self.new_lines = {pk: line for pk, line in self.lines.by_id.items() if pk < 0 and pk in self.line_ids}
        self.new_causes = {
            pk: cause for pk, cause in self.words.causes.items() if pk < 0 and pk in self.cause_ids
        }
        self.lines.conclude(self.new_lines)
        self.words.conclude()
        self.words.suggest_standby(self.new_causes.values())
        report.list_new(_("New causes"), [cause.name for cause in self.new_causes.values()])
        for batch in earlier.earlier_imports(path, report.table.counts["read"]):
            is_read_anew = any(
                key.startswith(("rule:", "column:", "timezone")) for key in report.table.decisions
            )
            altered = self._altered if is_read_anew else ()
            earlier.ask_to_undo(report, batch, self._rows.spans(), self._log.taken, altered)
        self.covering.decide(report, self.lines.by_id)
        report.meaning = self._meaning.as_json(self.covering)
