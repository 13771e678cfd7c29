"""Totals from a table: a count, and perhaps hours, for a line and a month or a year."""

from pathlib import Path

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from simple_history.utils import bulk_update_with_history

from core.db import insert_rows
from core.jobs.attempts import Attempt, Progress
from core.sheets.cells import CellError
from core.sheets.reports.preview import Preview
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Row
from outages.backing import last_entry
from outages.closing import ClosedMonths, closed_message
from outages.coverage import check_total
from outages.importing.columns.opening_tables import open_table
from outages.importing.comparing.file_figures import figures_of_totals
from outages.importing.fields import PERIOD, ImportOptions, options_of
from outages.importing.history.removing import remove
from outages.importing.rows.line_of_row import Lines
from outages.importing.rows.word_meanings import Words
from outages.importing.storing.bulk_history import premises, record_history
from outages.importing.storing.ends_and_aliases import add_aliases
from outages.importing.storing.staging_and_publishing import add_backings
from outages.importing.totals.total_periods import read_period
from outages.importing.versions.difference import gone_reason
from outages.importing.versions.earlier_imports import SHEETS, VERSION_OF, sheet_trail
from outages.importing.versions.of_totals import Key, TotalsVersion, key_of
from outages.models import ImportBatch, Kind, Total
from outages.models.imports import Content
from outages.statistics.invalidation import changing_exposure

_COLUMNS = ["line_id", "kind", "year", "month", "outages", "outage_hours"]


class TotalsImport:
    """A file of totals, checked against the log on creation."""

    def __init__(self, path: Path, options: ImportOptions, progress: Progress) -> None:
        self._premises, self._options = premises(), options
        table = open_table(Content.TOTALS, path, options)
        options = options_of(table)
        labels = [_("Line"), _("Period"), _("Kind"), _("Outages"), _("Hours")]
        self.report = Report(table, preview=Preview(labels))
        self._lines, self._words = Lines(self.report, options), Words(self.report, options)
        self._closed = ClosedMonths().months
        self._stored = {key_of(each): each for each in Total.objects.select_related("line")}
        self._seen: dict[tuple[int, str, int], dict[int | None, tuple[int, Total]]] = {}
        self._totals: list[Total] = []
        self._held_ids: list[int] = []  # Of the stored totals that the file has too, or corrects.
        self._sheets: dict[Key, str] = {}
        read = self._read(progress)
        self._version = TotalsVersion(path, self.report, [total for _row, total in read], self._stored)
        self.earlier_versions = self._version.earlier
        taken = []
        for row, total in read:
            outcome = self._outcome(row, total)
            if outcome:
                self._sheets[key_of(total)] = row.sheet
                self.report.counts[outcome] += 1
                self._show_in_preview(row, total)
                if outcome != "repeated":
                    taken.append(total)
        self._words.conclude()
        self._lines.conclude({})
        self.report.meaning = figures_of_totals(taken)
        self._version.tell()

    def _read(self, progress: Progress) -> list[tuple[Row, Total]]:
        table, read = self.report.table, []
        for done, row in enumerate(table.read(), 1):
            self.report.preview.add(row)
            total = self._total(row)
            if total:
                read.append((row, total))
            progress(done / max(table.size, done))
        return read

    def _show_in_preview(self, row: Row, total: Total) -> None:
        period: object = total.year
        if total.month:
            period = f"{total.year}-{total.month:02}"
        shown = [total.line, period, Kind(total.kind).label, str(total.outages), total.outage_hours]
        self.report.preview.store(row.sheet, row.number, shown)

    def _total(self, row: Row) -> Total | None:
        """Read a row's total, or give None if the row is refused."""
        line_id, kind = self._lines.of(row, self._lines.name(row)), self._words.kind(row)
        if row["outages"] is None or not any(map(row.positions, PERIOD)):
            return None  # It is refused, or the column is an open question.
        try:
            year, month = read_period(row)
        except CellError as error:
            row.refuse([n for name in PERIOD for n in row.positions(name)], str(error))
        if line_id is None or row.refused:
            return None
        numbers = {"outages": row["outages"], "outage_hours": row["outage_hours"]}
        return Total(line=self._lines.by_id[line_id], kind=kind, year=year, month=month, **numbers)

    def _outcome(self, row: Row, total: Total) -> str | None:
        """Settle what becomes of a total, and name the outcome of its row. None if that is refused."""
        same_year = self._seen.setdefault((total.line_id, total.kind, total.year), {})
        for month, (number, other) in same_year.items():
            if (month, other.outages, other.outage_hours) == (total.month, total.outages, total.outage_hours):
                cause = _("The same as row %d, and kept once.") % number
                self.report.find(_("Repeated rows"), row.problem("", cause))
                return "repeated"
            if month == total.month or None in (month, total.month):
                row.refuse("line", _("Row %d has another total for that line, kind and time.") % number)
                return None
        same_year[total.month] = row.number, total

        stored = self._stored.get(key_of(total)) or self._version.moved.get(key_of(total))
        if stored and self._version.difference:
            outcome = self._version.outcome(row, total, stored, self._version.difference)
            if outcome != "conflicting":
                self._held_ids.append(stored.pk)
            if outcome != "updated":
                return outcome
        elif stored:
            if not self._differs(row, total, stored):
                self._held_ids.append(stored.pk)
                return "unchanged"
            if not self._options.update:
                return "conflicting"
        if not self._is_allowed(row, total):
            return None
        self._totals.append(total)
        self._version.note_taken(row, total)
        return "updated" if stored else "added"

    def _differs(self, row: Row, total: Total, stored: Total) -> bool:
        """Put a total in the stored one's place, and report their differences. Blank hours erase nothing."""
        total.pk, total.batch_id = stored.pk, stored.batch_id
        if total.outage_hours is None:
            total.outage_hours = stored.outage_hours
        heading = _("Conflicts, left as in the log (--update overwrites)")
        if self._options.update:
            heading = _("Changes to the log")
        differing = [name for name in _COLUMNS if getattr(total, name) != getattr(stored, name)]
        for name in differing:
            self.report.find(heading, row.problem(name, _("The log has “%s”.") % getattr(stored, name)))
        return bool(differing)

    def _is_allowed(self, row: Row, total: Total) -> bool:
        """Check a total by the rules of the admin and against closed months. Refuse its row if it fails."""
        try:
            check_total(total)
            first, last = total.months
            for month in self._closed:
                if first <= month <= last:
                    raise ValidationError(closed_message(month))
        except ValidationError as error:
            by_field = getattr(error, "message_dict", {"": error.messages})
            for name, messages in by_field.items():
                column = "period" if name == "year" and row.positions("period") else name
                row.refuse(column, " ".join(messages))
            return False
        return True

    def stage(self, batch: ImportBatch, attempt: Attempt, progress: Progress) -> None:
        """Totals are few, and have no hidden state: publishing writes them."""

    def catch_up(self) -> bool:
        return premises() == self._premises

    def publish(self, batch: ImportBatch) -> None:
        new, changed = [], []
        for total in self._totals:
            if total.pk:
                changed.append(total)
            else:
                new.append([*(getattr(total, name) for name in _COLUMNS), batch.pk])
        add_aliases(self._lines.aliases, batch.started_by)
        add_backings(batch, Total, dict.fromkeys(self._held_ids), last_entry(Total))
        with changing_exposure():
            remove(Total, self._version.gone_ids, batch.started_by, gone_reason(batch.file_name))
            insert_rows(Total, [*_COLUMNS, "batch_id"], new)
            record_history(Total.objects.filter(batch=batch), "+", batch.started_by, batch.reason)
            if changed:
                fields = ["line", "kind", "year", "month", "outages", "outage_hours"]
                bulk_update_with_history(changed, Total, fields, 200, batch.started_by, batch.reason)
        self._leave_trail(batch)

    def _leave_trail(self, batch: ImportBatch) -> None:
        """Note what the next version needs: the sheet of each total, and this file's earlier versions."""
        sheet_by_id = {}
        for total in Total.objects.all():
            if key_of(total) in self._sheets:
                sheet_by_id[total.pk] = self._sheets[key_of(total)]
        batch.trail[SHEETS] = sheet_trail(self.report.table, sheet_by_id)
        if self._version.difference:
            batch.trail[VERSION_OF] = [earlier.pk for earlier in self.earlier_versions]
