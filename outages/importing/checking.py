"""Checking a file of outages against the log, by the rules of an entry. Nothing is written here."""

import pickle
import re
from collections.abc import Iterator
from hashlib import blake2b
from itertools import islice
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, NamedTuple
from uuid import UUID

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from core.jobs.attempts import Progress, no_progress
from core.periods import day_of
from core.sheets.cells import BLANK_WORDS, CellError
from core.sheets.reading import Problem, Row
from core.sheets.report import Report
from outages.closing import ClosedMonths
from outages.importing.covering import Covering
from outages.importing.fields import ImportOptions, open_table
from outages.importing.matching import Entry, Log, Stored, identity, instant
from outages.importing.overlaps import Spans
from outages.importing.times import Times
from outages.importing.words import CHOICES, Words
from outages.models import Outage
from outages.models.imports import Content

PIECE_ROWS = 2000
MAX_CHANGES = 100_000  # Changes to stored outages can't be hidden, so they are made in one transaction.
_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d\d")
_DETAILS = [name for name in CHOICES if name != "kind"]
_AMOUNTS = ["load_lost_mw", "energy_not_supplied_mwh"]
_LENGTHS = {
    name: getattr(Outage, name).field.max_length for name in ("notes", "external_id", "source", "void_reason")
}


class Change(NamedTuple):
    stored: Stored
    after: Entry


def _digest(values: object) -> bytes:
    return blake2b(repr(values).encode(), digest_size=12).digest()


class OutageFile:
    """What a file would add to the log and change in it. New outages wait in a temporary file."""

    def __init__(self, path: Path, options: ImportOptions, progress: Progress = no_progress) -> None:
        table = open_table(Content.OUTAGES, path, options)
        table.verbatim = table.has("record") and table.has("time_zone")  # One of our own exports.
        self.options, self.report = options, Report(table)
        self.words, self.covering = Words(self.report, options), Covering(options)
        self.changes: list[Change] = []
        self.line_ids: set[int] = set()  # Of the outages that are added or changed; likewise the causes.
        self.cause_ids: set[int | None] = set()
        self.first_s = 2**40
        self._times, self._closed, self._log = Times(self.report, options), ClosedMonths(), Log()
        self._spans, self._spool = Spans(), TemporaryFile()  # noqa: SIM115 - it lives as long as this object
        self._sheets = {grid.name: number for number, grid in enumerate(table.grids)}
        self._seen: dict[bytes, int] = {}
        self._has_details = any(map(table.has, [*_DETAILS, *_AMOUNTS, "event", "voided", "void_reason"]))
        self._check(progress)

    def new_entries(self) -> Iterator[list[Entry]]:
        self._spool.seek(0)
        while self._spool.peek(1):
            yield list(map(Entry._make, pickle.load(self._spool)))

    def knows(self, stored: Stored) -> bool:
        """Whether a row of the file may be this outage."""
        return any(_digest(each) in self._seen for each in stored.identities())

    def _check(self, progress: Progress) -> None:
        table = self.report.table
        entries = (
            (row, entry) for row in table.read() if (entry := self._entry(row)) and self._is_first(row, entry)
        )
        undecided, done = [], 0
        while piece := list(islice(entries, PIECE_ROWS)):
            new = []
            for (row, entry), found in zip(
                piece, self._log.candidates([each[1] for each in piece]), strict=True
            ):
                if found and (stored := self._log.take_same(entry, found)):
                    self._compare(row, entry, stored)
                elif found and not entry.external_id:
                    undecided.append((row, entry, found))  # A later row may be exactly that outage.
                else:
                    new.append((row, entry))
            self._add(new)
            done += len(piece)
            progress(done / max(table.size, done), _("Checking row %s") % f"{piece[-1][0].number:,}")
        for row, entry, found in sorted(undecided, key=lambda each: each[1].is_momentary):
            if stored := self._log.take_open(entry, found):
                self._compare(row, entry, stored)
            else:
                self._add([(row, entry)])
        self._conclude()

    def _entry(self, row: Row) -> Entry | None:
        values, words = row.values, self.words
        line_id, kind, span = words.line(row), words.kind(row), self._times.read(row)
        try:
            cause_id = words.cause(values["cause"])
        except CellError as error:
            row.refuse("cause", str(error))
        if line_id is None or span is None or row.refused:
            return None
        if line_id < 0:
            words.describe_new_line(row, words.lines[line_id])
        source = self.options.source or values["source"]
        external_id = values["external_id"]
        if external_id.lower() in BLANK_WORDS and not row.table.verbatim:
            external_id = ""
        entry = Entry(line_id, kind, *span, cause_id, values["notes"], external_id, source)
        if self._has_details:
            entry = self._with_details(row, entry)
        for name, most in _LENGTHS.items():
            if len(getattr(entry, name)) > most:
                row.refuse(
                    name,
                    _("The %(field)s can have %(most)d characters at most.") % {"field": name, "most": most},
                )
        if external_id and _ROUNDED.fullmatch(external_id):
            row.refuse("external_id", _("A spreadsheet has rounded this id. Format its column as text."))
        return None if row.refused else entry

    def _with_details(self, row: Row, entry: Entry) -> Entry:
        details: dict[str, Any] = {name: self.words.choice(name, row[name]) for name in _DETAILS}
        strange = [name for name in _DETAILS if details[name] is None]
        try:
            event = UUID(row["event"]).hex if row["event"] else None
        except ValueError:
            event = None
            strange.append("event")
        notes = [entry.notes]
        for name in strange:  # The word is not lost, and does not hold up its outage.
            title = row.layout.columns[name].title
            notes.append(f"{title}: {row[name]}")
            self.report.table.note(
                _("Words under “%s” that the log has no choice for go into the notes.") % title
            )
        for name in _AMOUNTS:
            if (row[name] or 0) < 0:
                row.refuse(name, _("Must be 0 or more."))
        if row["voided"] and not row["void_reason"]:
            row.refuse("voided", _("Say why the outage is voided, in a column void_reason."))
        values = {name: row[name] for name in [*_AMOUNTS, "voided", "void_reason"]}
        values |= {name: word or "" for name, word in details.items()}
        return entry._replace(notes="\n".join(filter(None, notes)), event=event, **values)

    def _is_first(self, row: Row, entry: Entry) -> bool:
        """False for a row that the file has had before."""
        whole, known_by = _digest((*entry, row["record"])), _digest(identity(entry))
        if whole in self._seen and (entry.external_id or row["record"] or not entry.is_momentary):
            cause = _("The same as row %d, and kept once.") % self._seen[whole]
            self.report.find(_("Repeated rows"), row.problem("", cause))
            self.report.counts["repeated"] += 1
            return False
        if entry.external_id and known_by in self._seen and not row["record"]:
            row.refuse(
                "external_id", _("Row %d has this id for the same line, and differs.") % self._seen[known_by]
            )
            return False
        self._seen[whole] = self._seen[known_by] = row.number
        return True

    def _allows(self, row: Row, before: Entry | None, after: Entry) -> bool:
        line = self.words.lines[after.line_id]
        moved = before is None or (before.line_id, before.start) != (after.line_id, after.start)
        if (
            moved
            and (line.in_service_on or line.retired_on)
            and not line.in_service(day_of(instant(after.start)))
        ):
            row.refuse("line", _("%s was not in service at that time.") % line)
        if after.end is not None and after.end < after.start:
            row.refuse("", _("The end is before the start."))
        if self._closed.months:
            try:
                self._closed.check(before and before.footprint, after.footprint)
            except ValidationError as error:
                row.refuse("", error.messages[0])
        if row.refused:
            return False
        for entry in (before, after) if before else (after,):
            self.line_ids.add(entry.line_id)
            self.first_s = min(self.first_s, entry.start)
        self.cause_ids.add(after.cause_id)
        return True

    def _add(self, rows: list[tuple[Row, Entry]]) -> None:
        allowed = [(row, entry) for row, entry in rows if self._allows(row, None, entry)]
        for row, entry in allowed:
            self.covering.see(entry.start, entry.line_id, entry.kind, entry.end)
            if not entry.voided:
                self._spans.add(entry, self._sheets[row.sheet], row.number)
                if entry.end is None:
                    self.report.find(_("No end, so still out today"), row.problem("line", ""))
        self.report.counts["added"] += len(allowed)
        pickle.dump([tuple(entry) for _row, entry in allowed], self._spool)

    def _compare(self, row: Row, entry: Entry, stored: Stored) -> None:
        held, differing = stored.entry, entry.differences(stored.entry)
        ends_it = (
            "end" in differing
            and held.end is None
            and stored.came_open
            and not held.voided
            and entry.start in (held.start, stored.first_start)
            and (entry.end or 0) >= held.start
        )
        taken = differing if self.options.update else ["end"] if ends_it else []
        if taken:
            after = held._replace(**{name: getattr(entry, name) for name in taken})
            if not self._allows(row, held, after):
                return
            self.changes.append(Change(stored, after))
        self.covering.see(entry.start, entry.line_id, entry.kind, entry.end)
        for name in differing:
            heading = (
                _("Changes to the log")
                if name in taken
                else _("Conflicts, left as in the log (--update overwrites)")
            )
            cause = _("The log has “%s”.") % self._shown(name, getattr(held, name))
            self.report.find(
                heading,
                Problem(
                    row.sheet,
                    row.number,
                    name.removesuffix("_id"),
                    self._shown(name, getattr(entry, name)),
                    cause,
                ),
            )
        if entry.end is None and held.end is not None:
            self.report.find(
                _("Open in the file, ended in the log"), row.problem("line", _("The end is kept."))
            )
        self.report.counts["updated" if taken else "conflicting" if differing else "unchanged"] += 1

    def _shown(self, name: str, value: Any) -> str:
        if value is None:
            return ""
        if name in ("start", "end"):
            return f"{timezone.localtime(instant(value)):%Y-%m-%d %H:%M:%S}".removesuffix(":00")
        records: Any = {"line_id": self.words.lines, "cause_id": self.words.causes}.get(name)
        return str(records.get(value, "") if records else bool(value) if name == "voided" else value)[:80]

    def _conclude(self) -> None:
        report, sheets = self.report, list(self._sheets)
        heading = _("Overlaps, accepted")
        with_row, with_log = _("It overlaps row %d."), _("It overlaps an outage in the log.")
        for sheet, row, other in self._spans.overlaps(
            {each.stored.pk: each.after.end for each in self.changes}
        ):
            report.find(heading, Problem(sheets[sheet], row, "", "", with_row % other if other else with_log))
        self._spans = Spans()
        if len(self.changes) > MAX_CHANGES:
            report.obstacles.append(
                _("One import can change %s stored outages. Split the file.") % f"{MAX_CHANGES:,}"
            )
        self.new_lines = {pk: line for pk, line in self.words.lines.items() if pk < 0 and pk in self.line_ids}
        self.new_causes = {
            pk: cause for pk, cause in self.words.causes.items() if pk < 0 and pk in self.cause_ids
        }
        report.list_new(_("New lines"), [line.name for line in self.new_lines.values()])
        report.list_new(_("New causes"), [cause.name for cause in self.new_causes.values()])
        self.covering.decide(report, self.words.lines)
