"""Checking a file of outages against the log. Nothing is written here."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from django.utils.translation import gettext as _

from core.jobs.attempts import Progress, no_progress
from core.sheets.reports.preview import Preview
from core.sheets.reports.report import Report
from outages.importing.columns.opening_tables import open_table
from outages.importing.comparing.first_release_imports import ask_to_undo, earlier_imports
from outages.importing.comparing.joining_at_midnight import Neighbours, touches_midnight
from outages.importing.comparing.matching_stored_outages import Log, Stored
from outages.importing.comparing.outcomes import Outcomes
from outages.importing.fields import ImportOptions, options_of
from outages.importing.rows.line_of_row import Lines
from outages.importing.rows.reading_all_rows import READING_SHARE, OutageRows
from outages.importing.rows.records import CANCELLED, FUTURE, Record
from outages.importing.rows.word_meanings import Words
from outages.importing.supply.rows import LostSupplyInLog
from outages.importing.versions.of_outages import Match, OutageVersion
from outages.models.imports import Content

MAX_CHANGES = 100_000  # Changes to stored outages can't be hidden, so they are made in one transaction.


def _may_be_stored_otherwise(record: Record) -> bool:
    """Tell whether the log may have a record in several parts, or as some days of a longer outage."""
    return bool(record.parts) or touches_midnight(record)


class OutageFile:
    """What a file would add to the log and change in it."""

    def __init__(self, path: Path, options: ImportOptions, progress: Progress = no_progress) -> None:
        table = open_table(Content.OUTAGES, path, options)
        table.verbatim = table.has("record") and table.has("time_zone")  # One of our own exports.
        options, labels = options_of(table), [_("Line"), _("Kind"), _("Start"), _("End"), _("Cause")]
        self.report = report = Report(table, preview=Preview(labels))
        self.lines, self.words = Lines(report, options, can_create=True), Words(report, options)
        self.outcomes, self._log = Outcomes(report, options, self.lines, self.words), Log()
        self.covering = self.outcomes.covering
        self._may_join = not (self._log.is_empty or table.verbatim or options.rules.get("join-days") == "no")
        self.lost_supply, see = None, None
        if table.has("point") and table.has("supply_end"):
            self.lost_supply = LostSupplyInLog(report, options)
            see = self.lost_supply.see
        self._rows = OutageRows(report, options, self.lines, self.words, progress, see)
        self.version = OutageVersion(path, report, self.outcomes, self._log, self._rows.index.columns)
        self._differing: list[Match] = []  # They wait until it is known whether the file is a new version.
        self._settle(self._match(progress))
        self._conclude(path)

    def knows_any(self, outages: Sequence[Stored]) -> bool:
        """Tell whether a row of the file may be one of these outages, by its start or its id."""
        _line, starts, _end, refs, _flags = self._rows.index.columns
        instants, hashes = [], []
        for stored in outages:
            instants += [stored.first_start, stored.entry.start]
            if stored.entry.external_id:
                hashes.append(hash(stored.entry.external_id))
        if any(stored.pk in self.outcomes.changes for stored in outages):
            return True
        return bool(np.isin(starts, instants).any() or np.isin(refs, hashes).any())

    def _match(self, progress: Progress) -> list[tuple[Record, list[Stored]]]:
        """Settle the rows that are plainly new or plainly stored, and give the others with their candidates.

        Those must wait, as a later row may be exactly the outage that they would take.
        """
        undecided, log, outcomes, version = [], self._log, self.outcomes, self.version
        for share, piece in self._rows.pieces():
            new = []
            all_candidates = log.candidates([record.entry for record in piece])
            for record, candidates in zip(piece, all_candidates, strict=True):
                same, entry = None, record.entry
                if version.is_possible and entry.start and record.role != FUTURE:
                    version.outline.see(entry.line_id, entry.kind, entry.start, entry.end)
                if candidates and not record.role:
                    same = log.take_same(record.entry, candidates, by_id=record.is_id_named)
                if same:
                    self._compare(record, same)
                elif record.role == FUTURE:
                    outcomes.leave_out(record, _("Left out, as still to come"))
                elif (
                    candidates
                    or record.role
                    or version.is_possible
                    or (not log.is_empty and _may_be_stored_otherwise(record))
                ):
                    undecided.append((record, candidates))
                else:
                    new.append(record)
            outcomes.add(new)
            progress(READING_SHARE + (1 - READING_SHARE) * share, _("Comparing with the log"))
        return undecided

    def _compare(self, record: Record, stored: Stored) -> None:
        """Compare a record with its outage, or let it wait if a new version may be correcting that."""
        if (
            self.version.is_possible
            and record.entry._replace(voided=bool(record.entry.voided)) != stored.entry
        ):
            self._differing.append((record, stored))
        else:
            self.outcomes.compare(record, stored)

    def _settle(self, undecided: list[tuple[Record, list[Stored]]]) -> None:
        """Match the remaining rows: sustained outages first, then momentary ones, then cancellations."""
        unmatched = []
        undecided.sort(key=lambda pair: (pair[0].role, pair[0].entry.is_momentary))
        for record, candidates in undecided:
            if record.role == CANCELLED:
                stored = self._log.take_cancelled(record.entry, candidates, by_id=record.is_id_named)
                self.outcomes.cancel(record, stored)
            elif not self._compare_with_changed(record, candidates):
                unmatched.append(record)
        if self.version.is_possible:
            unmatched = self.version.settle(self._differing, unmatched)

        if not self._may_join:
            self.outcomes.add(unmatched)
            return
        neighbours, new = Neighbours(unmatched, self.report.table), []
        for record in unmatched:
            if neighbours.of(record):
                self.outcomes.join(record, neighbours.of(record))
            else:
                new.append(record)
        self.outcomes.add(new)

    def _compare_with_changed(self, record: Record, candidates: list[Stored]) -> bool:
        """Compare a record with its outage, if the log has that with other times or in parts. Tells if so."""
        stored = self._log.take_changed(record.entry, candidates, any_end=record.is_of_circuit)
        parts = [stored] if stored else self._log.take_parts(record.parts)
        if len(parts) == 1:
            self._compare(record, parts[0])
        elif parts:
            self.outcomes.compare(record, parts[0], may_change=False)
            for part in parts:
                self.outcomes.held.add_as_stored(part)
        return bool(parts)

    def _conclude(self, path: Path) -> None:
        """Finish the report: overlaps, new lines and causes, coverage, and the file's figures."""
        report, outcomes = self.report, self.outcomes
        outcomes.find_overlaps()
        if len(outcomes.changes) > MAX_CHANGES:
            message = _("One import can change %s stored outages. Split the file.")
            report.obstacles.append(message % f"{MAX_CHANGES:,}")
        self.new_lines = {
            pk: self.lines.by_id[pk] for pk in sorted(outcomes.line_ids, reverse=True) if pk < 0
        }
        causes = self.words.causes
        self.new_causes = {pk: cause for pk, cause in causes.items() if pk < 0 and pk in outcomes.cause_ids}
        self.lines.conclude(self.new_lines)
        self.words.conclude()
        self.words.suggest_flags(self.new_causes.values())
        report.list_new(_("New causes"), [cause.name for cause in self.new_causes.values()])
        self._check_earlier_readings(path)
        self.covering.decide(report, self.lines.by_id)
        report.meaning = outcomes.figures.as_json(self.covering)
        self.version.tell()
        if not self._log.is_empty:
            self.version.tell_afterwards(self._rows.index.columns[1])

    def _check_earlier_readings(self, path: Path) -> None:
        """Stop if the first release imported this file, and read it otherwise."""
        report = self.report
        # With ids, a row that differs from the log is a correction, unless it is read in a new way.
        is_read_anew = any(key.startswith(("rule:", "column:", "timezone")) for key in report.table.decisions)
        altered = self.outcomes.altered if is_read_anew else ()
        for batch in earlier_imports(path, report.table.counts["read"]):
            ask_to_undo(report, batch, self._rows.spans(), self._log.taken, altered)
