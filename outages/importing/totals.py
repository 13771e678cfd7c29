"""Totals from a table: a count, and perhaps hours, for a line and a month or a year."""

import re
from datetime import date
from pathlib import Path

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from simple_history.utils import bulk_update_with_history

from core.db import insert_rows
from core.jobs.attempts import Attempt, Progress
from core.sheets.cells import CellError, plain, show
from core.sheets.reports.preview import Preview
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Row
from core.sheets.values.dates import first_of_two_years, full_year, month_in, month_number
from outages.backing import last_entry
from outages.closing import ClosedMonths, closed_message
from outages.coverage import check_total
from outages.importing.fields import PERIOD, ImportOptions, options_of
from outages.importing.history import premises, record_history
from outages.importing.lines import Lines
from outages.importing.meaning import meaning_of_totals
from outages.importing.new_lines import add_aliases
from outages.importing.schemas import open_table
from outages.importing.storing import add_backings
from outages.importing.words import Words
from outages.models import ImportBatch, Kind, Total
from outages.models.imports import Content
from outages.statistics.invalidation import changing_exposure

_DAY, _MONTHS = re.compile(r"\d{4}-\d\d-\d\d"), {f"{n:0{width}}" for n in range(1, 13) for width in (1, 2)}
_COLUMNS = ["line_id", "kind", "year", "month", "outages", "outage_hours"]


def _period(row: Row) -> tuple[int, int | None]:
    """1999, 1999-04, 4/1999, Apr 1999, or the first day of a month, as a spreadsheet turns those into."""
    cells = [cell for name in PERIOD for cell in row.raw(name) if plain(cell)]
    if (
        cells
        and min(n for name in PERIOD for n in row.positions(name)) < 0
        and not _DAY.match(show(cells[0]))
    ):
        # A caption says more than its period, as in "Forced, Jan".
        found = [(None, int(show(cell))) if show(cell) in _MONTHS else month_in(show(cell)) for cell in cells]
        year, month = (next(filter(None, each), None) for each in zip(*found, strict=True))
        if month and (first := row.layout.first_month):
            captions = (
                show(row.cells[row.layout.find(name)]) for name in ("(heading)", "(sheet)", "(title)")
            )
            year = next(filter(None, map(first_of_two_years, captions)), year)
            year = year and year + (month < abs(first)) - (first < 0)
        if year:
            return year, month
    unclear = CellError(_("Write a year such as 1999 or a month such as 1999-04."))
    if len(cells) == 1 and isinstance(cells[0], float) and not cells[0].is_integer():
        raise unclear  # 1999.10 has become 1999.1.
    words = re.findall(r"\d+|(?:کانون|تشرین) \w+|[^\W\d]+", " ".join(map(plain, cells)))
    if len(words) == 1 and re.fullmatch(r"(19|20)\d{4}", words[0]):
        words = [words[0][:4], words[0][4:]]
    if len(words) == 1 and re.fullmatch(r"\d{4}", words[0]):
        return int(words[0]), None
    if len(words) == 2:
        named = not all(map(str.isdecimal, words))
        for year, month in (words, words[::-1]):
            if re.fullmatch(r"\d{4}|\d\d" if named else r"\d{4}", year) and len(month) < 30:
                number = int(month) if month.isdecimal() else month_number(month)
                if number and number <= 12:
                    return full_year(year), number
        raise unclear
    day = row.table.conventions.stamp(cells).day if len(cells) == 1 else None
    if not isinstance(day, date) or day.day != 1:
        raise unclear
    if not (row.positions("period") or row.positions("month")):
        if day.month != 1:
            raise unclear
        return day.year, None
    row.table.note(_("A date under the period is taken as its month."))
    return day.year, day.month


class TotalsImport:
    def __init__(self, path: Path, options: ImportOptions, progress: Progress) -> None:
        self._premises, self._options = premises(), options
        table = open_table(Content.TOTALS, path, options)
        options = options_of(table)
        labels = [_("Line"), _("Period"), _("Kind"), _("Outages"), _("Hours")]
        self.report = Report(table, preview=Preview(labels))
        self._lines, self._words = Lines(self.report, options), Words(self.report, options)
        self._closed = ClosedMonths().months
        self._stored = {
            (each.line_id, each.kind, each.year, each.month): each for each in Total.objects.all()
        }
        self._seen: dict[tuple[int, str, int], dict[int | None, tuple[int, Total]]] = {}
        self._totals: list[Total] = []
        self._held_ids: list[int] = []  # Of the stored totals that the file has too, with equal figures.
        taken = []
        for done, row in enumerate(table.read(), 1):
            self.report.preview.add(row)
            if (total := self._total(row)) and (outcome := self._outcome(row, total)):
                self.report.counts[outcome] += 1
                taken += [total] if outcome != "repeated" else []
                period = f"{total.year}-{total.month:02}" if total.month else total.year
                stored = [total.line, period, Kind(total.kind).label, str(total.outages), total.outage_hours]
                self.report.preview.store(row.sheet, row.number, stored)
            progress(done / max(table.size, done))
        self._words.conclude()
        self._lines.conclude({})
        self.report.meaning = meaning_of_totals(taken)

    def _total(self, row: Row) -> Total | None:
        line_id, kind = self._lines.of(row, self._lines.name(row)), self._words.kind(row)
        if row["outages"] is None or not any(map(row.positions, PERIOD)):
            return None  # It is refused, or the column is an open question.
        try:
            year, month = _period(row)
        except CellError as error:
            row.refuse([n for name in PERIOD for n in row.positions(name)], str(error))
        if line_id is None or row.refused:
            return None
        numbers = {"outages": row["outages"], "outage_hours": row["outage_hours"]}
        return Total(line=self._lines.by_id[line_id], kind=kind, year=year, month=month, **numbers)

    def _outcome(self, row: Row, total: Total) -> str | None:
        year = self._seen.setdefault((total.line_id, total.kind, total.year), {})
        for month, (number, other) in year.items():
            if (month, other.outages, other.outage_hours) == (total.month, total.outages, total.outage_hours):
                self.report.find(
                    _("Repeated rows"), row.problem("", _("The same as row %d, and kept once.") % number)
                )
                return "repeated"
            if month == total.month or None in (month, total.month):
                row.refuse("line", _("Row %d has another total for that line, kind and time.") % number)
                return None
        year[total.month] = row.number, total
        if stored := self._stored.get((total.line_id, total.kind, total.year, total.month)):
            total.pk, total.batch_id = stored.pk, stored.batch_id
            if total.outage_hours is None:
                total.outage_hours = stored.outage_hours
            differing = [name for name in _COLUMNS if getattr(total, name) != getattr(stored, name)]
            heading = (
                _("Changes to the log")
                if self._options.update
                else _("Conflicts, left as in the log (--update overwrites)")
            )
            for name in differing:
                self.report.find(heading, row.problem(name, _("The log has “%s”.") % getattr(stored, name)))
            if not differing:
                self._held_ids.append(stored.pk)
            if not (differing and self._options.update):
                return "conflicting" if differing else "unchanged"
        try:
            check_total(total)
            first, last = total.months
            if closed := [each for each in self._closed if first <= each <= last]:
                raise ValidationError(closed_message(closed[0]))
        except ValidationError as error:
            by_field = error.message_dict if hasattr(error, "error_dict") else {"": error.messages}
            for name, messages in by_field.items():
                row.refuse(
                    "period" if name == "year" and row.positions("period") else name, " ".join(messages)
                )
            return None
        self._totals.append(total)
        return "updated" if stored else "added"

    def stage(self, batch: ImportBatch, attempt: Attempt, progress: Progress) -> None:
        """Totals are few, and have no hidden state: publishing writes them."""

    def catch_up(self) -> bool:
        return premises() == self._premises

    def publish(self, batch: ImportBatch) -> None:
        new = [
            [*(getattr(total, name) for name in _COLUMNS), batch.pk] for total in self._totals if not total.pk
        ]
        changed = [total for total in self._totals if total.pk]
        add_aliases(self._lines.aliases, batch.started_by)
        add_backings(batch, Total, dict.fromkeys(self._held_ids), last_entry(Total))
        with changing_exposure():
            insert_rows(Total, [*_COLUMNS, "batch_id"], new)
            record_history(Total.objects.filter(batch=batch), "+", batch.started_by, batch.reason)
            if changed:
                fields = ["outages", "outage_hours"]
                bulk_update_with_history(changed, Total, fields, 200, batch.started_by, batch.reason)
