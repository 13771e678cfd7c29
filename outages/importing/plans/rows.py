"""What each row of a list of planned work says."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from django.utils.translation import gettext as _

from core.periods import day_of, day_start, instant_at, now
from core.sheets import vocabulary
from core.sheets.cells import BLANK_WORDS, CellError
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Problem, Row
from core.sheets.values.recognising_column_types import form_of
from networks.models import Line
from outages.importing.columns.kind_column import kind_in
from outages.importing.fields import ImportOptions
from outages.importing.rows.line_of_row import Lines
from outages.importing.rows.reading_start_and_end import Span, Times
from outages.importing.rows.records import CANCELLED
from outages.importing.rows.stray_words import DAILY, PERHAPS_CANCELLED, StrayWords
from outages.importing.rows.word_meanings import Words
from outages.models import Kind
from outages.repeats import Window
from outages.tees import sections_in_service

_BETWEEN_ASSETS = re.compile(r"\s*[;+\n]\s*")
_MOST_CHARACTERS = {"notes": 10_000, "external_id": 200}


class Listed(NamedTuple):
    """The work of one row. A new cause has an id below zero."""

    lines: list[Line]
    # One, or one for each day of daily work.
    windows: list[Window]
    cause_id: int | None
    notes: str
    external_id: str
    is_cancelled: bool
    place: Problem


class PlanRows:
    """Reads a list of planned work. The report gets what is refused, left out or proposed."""

    def __init__(self, report: Report, options: ImportOptions) -> None:
        self._report, self._table, self._options = report, report.table, options
        # It knows teed circuits by name, and adds no line: planned work says too little of one.
        known_lines_only = replace(options, rules={**options.rules, "new-lines": "no"})
        self._lines = Lines(report, known_lines_only, can_create=True)
        self.words, self._times = Words(report, options), Times(report, options)
        # By rule: a sample of each row that it bears on.
        self._proposed: dict[str, list[str]] = defaultdict(list)

    def __iter__(self) -> Iterator[Listed]:
        for row in self._table.read():
            self._report.preview.add(row)
            listed = self._of(row)
            if row.refused and "column:start" in self._table.open_keys:
                row.excuse()  # It may be invalid only by the columns that are taken for now.
            elif listed and not row.refused:
                yield listed
        self._conclude()

    def _conclude(self) -> None:
        texts = {
            "whole-days": _("Work with dates and no times lasts to the end of its last day."),
            "cancelled": _("Rows in which a cell says that they were cancelled are left out."),
            "daily": _("Rows in which a cell says “daily” are one plan a day, between their two times."),
        }
        for rule, samples in self._proposed.items():
            self._table.rule(
                rule, "rows", texts[rule], samples=list(dict.fromkeys(samples)), rows=len(samples)
            )
        self._times.ask_about_doubts()
        self._lines.conclude({})
        self.words.conclude()

    def _applies(self, rule: str, sample: str) -> bool:
        """Note that a row calls for a rule, and tell whether the rule holds."""
        self._proposed[rule].append(sample)
        return self._options.rules.get(rule) != "no"

    def _leave_out(self, row: Row, heading: str) -> None:
        row.excuse()
        self._report.leave_out(heading, row.problem("line", ""))

    def _of(self, row: Row) -> Listed | None:
        stray_words = StrayWords(self._table, row.layout).in_row(row)
        is_cancelled = self._is_cancelled(row, stray_words)
        is_planned = "planned_start" in row.layout.columns and self._times.has_only_plan(row)
        span = self._times.read(row, as_planned=is_planned)
        if span is None and self._is_no_record(row):
            self._leave_out(row, _("Left out, as totals, signatures or saying that nothing is planned"))
            return None
        if kind_in(row["kind"]) == Kind.FORCED:
            self._leave_out(row, _("Left out, as forced outages"))
            return None
        windows = self._windows(row, span, stray_words) if span else []
        if span and not windows:
            self._leave_out(row, _("Left out, as already over. Work that was done belongs in the log"))
            return None
        listed = Listed(
            self._assets(row, windows), windows, *self._details(row), is_cancelled, row.problem("line", "")
        )
        if is_cancelled and row.refused:
            self._leave_out(row, _("Left out, as cancelled"))
            return None
        return listed if span else None

    def _is_cancelled(self, row: Row, stray_words: dict[str, str]) -> bool:
        if row.positions("status") and self.words.asked(row, "status") == CANCELLED:
            return True
        cell = stray_words.get(CANCELLED) or stray_words.get(PERHAPS_CANCELLED)
        return cell is not None and self._applies("cancelled", cell)

    def _is_no_record(self, row: Row) -> bool:
        """Tell whether a row without a start is a total, a signature, or says that there is no work."""
        name = self._lines.name(row)
        has_date = any(form_of(cell) in ("instant", "date") for cell in row.cells[: len(row.layout.titles)])
        if row.is_marked_as_record() or self._lines.known(name) or (has_date and not row.is_footer()):
            return False
        return row.is_footer() or vocabulary.is_mark("none", name)

    def _windows(self, row: Row, span: Span, stray_words: dict[str, str]) -> list[Window]:
        """The row's times that are not over yet."""
        days = self._times.days_of(span)
        if row.positions("daily"):
            is_daily = self.words.asked(row, "daily") == DAILY
        else:
            is_daily = DAILY in stray_words and len(days) > 1 and self._applies("daily", stray_words[DAILY])
        windows = []
        for start_s, end_s in days if is_daily else [span]:
            end = None if end_s is None else instant_at(end_s)
            has_last_day = self._times.is_date_only and self._times.end_positions
            if (
                end
                and has_last_day
                and end == day_start(day_of(end))
                and self._applies("whole-days", str(day_of(end)))
            ):
                end = day_start(day_of(end) + timedelta(days=1))
            if end is None or end > now():
                windows.append(Window(instant_at(start_s), end))
        return windows

    def _assets(self, row: Row, windows: list[Window]) -> list[Line]:
        """The assets that a row names, perhaps several. A teed circuit stands for its sections."""
        names = [self._lines.name(row)]
        parts = _BETWEEN_ASSETS.split(names[0])
        if not self._lines.known(names[0]) and all(map(self._lines.known, parts)):
            names = parts
        assets = []
        for name in names:
            pk = self._lines.of(row, name)
            if pk is None or not windows:
                continue
            line, first_day = self._lines.by_id[pk], day_of(windows[0].start)
            sections = [line]
            if self._lines.is_circuit(name):
                sections = sections_in_service(line.part_of, first_day) or [line]
            for section in sections:
                if not (section.in_service(first_day) and section.in_service(day_of(windows[-1].start))):
                    row.refuse("line", _("%s is not in service at that time.") % section)
            assets += sections
        return list(dict.fromkeys(assets))

    def _details(self, row: Row) -> tuple[int | None, str, str]:
        """The row's cause, notes and id."""
        cause_id = None
        try:
            cause_id = self.words.cause(row["cause"])
        except CellError as error:
            row.refuse("cause", str(error))
        texts = {"notes": row["notes"], "external_id": row["external_id"]}
        if not texts["external_id"] and (self._options.accept or "outage_ref" in row.layout.chosen):
            texts["external_id"] = row["outage_ref"]
        if texts["external_id"].lower() in BLANK_WORDS:
            texts["external_id"] = ""
        for name, most in _MOST_CHARACTERS.items():
            if len(texts[name]) > most:
                message = _("The %(field)s can have %(most)d characters at most.")
                row.refuse(name, message % {"field": name, "most": most})
        return cause_id, texts["notes"], texts["external_id"]
