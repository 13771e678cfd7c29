"""Checking a file of outages against the log. Nothing is written here."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from django.utils.translation import gettext as _

from core.jobs.attempts import Progress, no_progress
from core.sheets.reports.preview import Preview
from core.sheets.reports.report import Report
from outages.importing import earlier
from outages.importing.fields import ImportOptions, options_of
from outages.importing.lines import Lines
from outages.importing.matching import Log, Stored
from outages.importing.midnights import Neighbours, touches_midnight
from outages.importing.outage_rows import OutageRows
from outages.importing.outcomes import Outcomes
from outages.importing.records import CANCELLED, FUTURE, Record
from outages.importing.schemas import open_table
from outages.importing.words import Words
from outages.models.imports import Content

MAX_CHANGES = 100_000  # Changes to stored outages can't be hidden, so they are made in one transaction.


class OutageFile:
    """What a file would add to the log and change in it."""

    def __init__(self, path: Path, options: ImportOptions, progress: Progress = no_progress) -> None:
        table = open_table(Content.OUTAGES, path, options)
        table.verbatim = table.has("record") and table.has("time_zone")  # One of our own exports.
        options, labels = options_of(table), [_("Line"), _("Kind"), _("Start"), _("End"), _("Cause")]
        self.report = report = Report(table, preview=Preview(labels))
        self.lines, self._words = Lines(report, options, can_create=True), Words(report, options)
        self.outcomes, self._log = Outcomes(report, options, self.lines, self._words), Log()
        self.covering = self.outcomes.covering
        self._may_join = not (self._log.is_empty or table.verbatim or options.rules.get("join-days") == "no")
        self._rows = OutageRows(report, options, self.lines, self._words, progress)
        self._settle(self._match(progress))
        self._conclude(path)

    def knows_any(self, outages: Sequence[Stored]) -> bool:
        """Whether a row of the file may be one of these. They are asked together, as the file may be long."""
        _line, starts, _end, refs, _flags = self._rows.index.columns
        instants = [at for each in outages for at in (each.first_start, each.entry.start)]
        hashes = [hash(each.entry.external_id) for each in outages if each.entry.external_id]
        return bool(np.isin(starts, instants).any() or np.isin(refs, hashes).any())

    def _match(self, progress: Progress) -> list[tuple[Record, list[Stored]]]:
        """Deal with the plain cases. The others wait, as a later row may be exactly their outage."""
        undecided, log, outcomes = [], self._log, self.outcomes
        for share, piece in self._rows.pieces():
            new = []
            for record, found in zip(piece, log.candidates([each.entry for each in piece]), strict=True):
                is_held = bool(found) and not record.role
                if record.role == FUTURE:
                    outcomes.leave_out(record, _("Left out, as still to come"))
                elif is_held and (stored := log.take_same(record.entry, found, by_id=record.is_id_named)):
                    outcomes.compare(record, stored)
                elif (
                    found or record.role or (not log.is_empty and (record.parts or touches_midnight(record)))
                ):
                    undecided.append((record, found))
                else:
                    new.append(record)
            outcomes.add(new)
            progress(0.7 + 0.3 * share, _("Comparing with the log"))
        return undecided

    def _settle(self, undecided: list[tuple[Record, list[Stored]]]) -> None:
        log, outcomes, new = self._log, self.outcomes, []
        for record, found in sorted(undecided, key=lambda each: (each[0].role, each[0].entry.is_momentary)):
            if record.role == CANCELLED:
                outcomes.cancel(record, log.take_cancelled(record.entry, found, by_id=record.is_id_named))
            elif stored := log.take_changed(record.entry, found):
                outcomes.compare(record, stored)
            elif held := log.take_parts(record.parts):
                outcomes.compare(record, held[0], may_change=len(held) == 1)
                if len(held) > 1:
                    for part in held:
                        outcomes.held.add_as_stored(part)
            else:
                new.append(record)
        neighbours = Neighbours(new if self._may_join else [], self.report.table)
        for record in new:
            if found := neighbours.of(record):
                outcomes.join(record, found)
        outcomes.add([record for record in new if not neighbours.of(record)])

    def _conclude(self, path: Path) -> None:
        report, outcomes = self.report, self.outcomes
        outcomes.find_overlaps()
        if len(outcomes.changes) > MAX_CHANGES:
            message = _("One import can change %s stored outages. Split the file.")
            report.obstacles.append(message % f"{MAX_CHANGES:,}")
        self.new_lines = {
            pk: self.lines.by_id[pk] for pk in sorted(outcomes.line_ids, reverse=True) if pk < 0
        }
        causes = self._words.causes
        self.new_causes = {pk: cause for pk, cause in causes.items() if pk < 0 and pk in outcomes.cause_ids}
        self.lines.conclude(self.new_lines)
        self._words.conclude()
        self._words.suggest_standby(self.new_causes.values())
        report.list_new(_("New causes"), [cause.name for cause in self.new_causes.values()])
        # With ids, a row that differs from the log is a correction, unless it is read in a new way.
        is_read_anew = any(key.startswith(("rule:", "column:", "timezone")) for key in report.table.decisions)
        for batch in earlier.earlier_imports(path, report.table.counts["read"]):
            altered = outcomes.altered if is_read_anew else ()
            earlier.ask_to_undo(report, batch, self._rows.spans(), self._log.taken, altered)
        self.covering.decide(report, self.lines.by_id)
        report.meaning = outcomes.meaning.as_json(self.covering)
