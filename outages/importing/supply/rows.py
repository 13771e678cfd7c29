"""What each row of a file says of an interruption."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from core.periods import day_of, instant_at
from core.sheets import vocabulary
from core.sheets.cells import BLANK_WORDS, CellError, one_line, plain
from core.sheets.layout.fields import header_key
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Field, Problem, Row
from core.sheets.values.recognising_column_types import form_of
from outages.importing.comparing.matching_stored_outages import Entry
from outages.importing.fields import CUSTOMERS, LOAD, ImportOptions
from outages.importing.rows.reading_start_and_end import Span, SupplyTimes, Times
from outages.importing.rows.word_meanings import Words
from outages.importing.supply.columns import reason_in
from outages.importing.supply.points_of_rows import Points
from outages.models import Interruption, Kind, Reason
from outages.models.interruptions import MOST_CUSTOMERS
from outages.supply.interruptions import reason_for

_NOTHING = frozenset(["none", "nil", "zero", "no load", "keine", "ninguna", "aucune", "нет"])
_UNKNOWN = frozenset(["unknown", "unk", "not known", "?", "tbd", "tbc", "unbekannt", "desconocido"])
_TEXTS = ("notes", "source", "external_id", "void_reason")
_LENGTHS = {name: getattr(Interruption, name).field.max_length for name in _TEXTS}
_MOST_KEPT_LENGTH = 10_000  # As for notes.


class Stated(NamedTuple):
    """The values of an interruption, as a file states them or the log has them."""

    point_id: int
    kind: str
    start: datetime
    end: datetime | None
    # Empty where the file has none.
    reason: str = ""
    load_mw: float | None = None
    customers: int | None = None
    cause_id: int | None = None
    outage_id: int | None = None
    notes: str = ""
    other_columns: str = ""
    source: str = ""
    external_id: str = ""
    voided: bool = False
    void_reason: str = ""


class Found(NamedTuple):
    """An interruption in a file."""

    stated: Stated
    sheet: str
    row: int
    line_id: int | None = None  # Of the outage in the same row.

    def problem(self, cause: str = "", column: str = "", value: str = "") -> Problem:
        return Problem(self.sheet, self.row, column, value, cause)


class SupplyWords(Words):
    """Also knows the words for reasons."""

    def _choice(self, field: str, word: str) -> str | None:
        if field == "reason":
            return (
                self._defined[field].get(header_key(word)) or reason_in(word) or self._blank_or_unknown(word)
            )
        return super()._choice(field, word)

    @staticmethod
    def _blank_or_unknown(word: str) -> str | None:
        return "" if word.lower() in BLANK_WORDS else None


def implied_reason(words: Words, cause_id: int | None) -> str:
    """Give the reason of a row that states none: by the marks of its cause, or by a new cause's name."""
    cause = words.causes.get(cause_id or 0)
    if cause and not cause.pk and reason_in(cause.name) in (Reason.LOAD_SHEDDING, Reason.BLACKOUT):
        return reason_in(cause.name)
    return reason_for(cause).value


class _Reader:
    """What the two kinds of file have in common."""

    def __init__(self, report: Report, options: ImportOptions, times: Times) -> None:
        self._report, self._table, self._options, self._times = report, report.table, options, times
        self.points = Points(report, options)

    def _amount(self, row: Row, field: Field) -> float | None:
        """Read a row's load or customers. A word such as "None" is 0, and one such as "Unknown" is blank."""
        total = None
        for cell in row.raw(field.name):
            word = plain(cell)
            if word in _UNKNOWN or (word in BLANK_WORDS and word not in _NOTHING):
                continue
            try:
                number = (
                    0 if word in _NOTHING else self._table.number(field, row.layout.columns[field.name], cell)
                )
            except CellError as error:
                row.refuse(field.name, str(error))
                return None
            if number is not None:
                total = number + (total or 0)
        if total is not None and not 0 <= total <= MOST_CUSTOMERS:
            row.refuse(field.name, _("Must be 0 or more, and at most a billion."))
        return total

    def _customers(self, row: Row) -> int | None:
        count = self._amount(row, CUSTOMERS)
        return None if count is None else int(count)

    def _stated(self, row: Row, point_id: int, kind: str, span: Span) -> Stated:
        """Begin a row's values with its point, kind and times. An end in the future is only expected."""
        start_s, end_s = span
        end = None
        if end_s is not None and end_s > self._times.latest_s:
            self._report.find(_("Ends in the future, so supply is taken as still off"), row.problem("", ""))
        elif end_s is not None:
            end = instant_at(end_s)
        start = instant_at(start_s)
        point = self.points.by_id[point_id]
        if (point.in_service_on or point.retired_on) and not point.in_service(day_of(start)):
            row.refuse("point", _("%s was not in service at that time.") % point)
        return Stated(point_id, kind, start, end)


class InterruptionRows(_Reader):
    """Reads a file of interruptions. The report gets what is refused or left out."""

    def __init__(self, report: Report, options: ImportOptions) -> None:
        super().__init__(report, options, Times(report, options))
        self.words = SupplyWords(report, options)

    def __iter__(self) -> Iterator[Found]:
        for row in self._table.read():
            self._report.preview.add(row)
            stated = self._of(row)
            if row.refused and "column:start" in self._table.open_keys:
                row.excuse()  # It may be invalid only by the columns that are taken for now.
            elif stated and not row.refused:
                yield Found(stated, row.sheet, row.number)
        self._times.ask_about_doubts()

    def _leave_out(self, row: Row, heading: str) -> None:
        row.excuse()
        self._report.leave_out(heading, row.problem("point", ""))

    def _of(self, row: Row) -> Stated | None:
        if row.positions("status") and self.words.asked(row, "status") == "cancelled":
            self._leave_out(row, _("Left out, as cancelled"))
            return None
        if "planned_start" in row.layout.columns and self._times.has_only_plan(row):
            self._leave_out(row, _("Left out, as only planned"))
            return None
        span = self._times.read(row)
        if span is None and self._is_no_record(row):
            self._leave_out(row, _("Left out, as totals, signatures or saying that nothing happened"))
            return None
        kind = self.words.kind(row)
        if span and span[0] > self._times.latest_s:
            if kind == Kind.SCHEDULED:
                self._leave_out(row, _("Left out, as still to come"))
                return None
            row.refuse(self._times.start_positions, _("That time is in the future."))
        point_id = self.points.of(row)
        details = self._details(row)
        if not (point_id and span):
            return None
        stated = self._stated(row, point_id, kind, span)._replace(**details)
        return self._with_load_from_energy(row, stated)

    def _is_no_record(self, row: Row) -> bool:
        """Tell whether a row without a start is a total, a signature, or says that nothing happened."""
        cells = row.cells[: len(row.layout.titles)]
        if row.is_marked_as_record() or any(form_of(cell) == "instant" for cell in cells):
            return False
        return row.is_footer() or vocabulary.is_mark("none", row["point"] or row["substation"])

    def _details(self, row: Row) -> dict[str, Any]:
        """Read all but a row's point, kind and times, and refuse what the log can't store."""
        details = {name: row[name] for name in _TEXTS}
        details["source"] = self._options.source or row["source"]
        if not row["external_id"] and (self._options.accept or "outage_ref" in row.layout.chosen):
            details["external_id"] = row["outage_ref"]
        if details["external_id"].lower() in BLANK_WORDS:
            details["external_id"] = ""
        for name, most in _LENGTHS.items():
            if len(details[name]) > most:
                message = _("The %(field)s can have %(most)d characters at most.")
                row.refuse(name, message % {"field": name, "most": most})
        try:
            details["cause_id"] = self.words.cause(row["cause"])
        except CellError as error:
            row.refuse("cause", str(error))
        if row["voided"] and not row["void_reason"]:
            row.refuse("voided", _("Say why the interruption is voided, in a column void_reason."))
        details["voided"] = bool(row["voided"])
        details["reason"] = self.words.asked(row, "reason")
        details["load_mw"] = self._amount(row, LOAD)
        details["customers"] = self._customers(row)
        details["other_columns"] = self._other_columns(row)
        return details

    def _other_columns(self, row: Row) -> str:
        """Keep the cells that the log has no field for, each under its header."""
        kept = [row["other_columns"]] if row["other_columns"] else []
        if not self._table.verbatim:
            for position in sorted([*self._table.unread(row.layout), *row.positions("ignore")]):
                text = one_line(row.cells[position]).replace("\0", "")
                if text:
                    kept.append(f"{row.layout.title(position)}: {text}")
        return "\n".join(kept)[:_MOST_KEPT_LENGTH]

    def _with_load_from_energy(self, row: Row, stated: Stated) -> Stated:
        """Where a row has the energy and no load, take the mean load that gives this energy."""
        energy_mwh = row["energy_not_supplied_mwh"]
        if energy_mwh is None or stated.load_mw is not None or not stated.end or stated.end == stated.start:
            return stated
        if energy_mwh < 0:
            row.refuse("energy_not_supplied_mwh", _("Must be 0 or more."))
        self._table.note(_("Where a row has MWh and no MW, its load is the energy divided by its length."))
        hours = (stated.end - stated.start).total_seconds() / 3600
        return stated._replace(load_mw=energy_mwh / hours)


class LostSupplyInLog(_Reader):
    """Gathers the interruptions in a log of outages. Call `see` for each row that is an outage."""

    def __init__(self, report: Report, options: ImportOptions) -> None:
        super().__init__(report, options, SupplyTimes(report, options))
        self.found: list[Found] = []

    def see(self, row: Row, outage: Entry) -> None:
        """Note the row's interruption, if it has one. An invalid one refuses the row."""
        if row["point"].lower() in BLANK_WORDS or outage.voided or outage.start > self._times.latest_s:
            return
        has_return = any(plain(cell) not in BLANK_WORDS for cell in row.raw("supply_end"))
        if not has_return and not row["load_lost_mw"]:
            return
        if not has_return and outage.end is not None:
            heading = _("Load was lost, but no interruption is stored, as the return of supply is blank")
            self._report.find(heading, row.problem("point", ""))
            return
        span, customers, point_id = self._times.read(row), self._customers(row), self.points.of(row)
        if not (span and point_id):
            return
        stated = self._stated(row, point_id, outage.kind, span)
        stated = stated._replace(load_mw=row["load_lost_mw"], customers=customers, cause_id=outage.cause_id)
        if not row.refused:
            self.found.append(Found(stated, row.sheet, row.number, outage.line_id))
