"""What each row of a log says by itself: an outage, a switching, or something to leave out."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple
from uuid import UUID

from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.cells import BLANK_WORDS, CellError, show
from core.sheets.decisions.choices import State
from core.sheets.layout.columns import Layout
from core.sheets.layout.fields import header_key
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Problem, Row
from core.sheets.values.recognising_column_types import form_of
from networks.importing.line_columns import type_word
from networks.importing.line_rows import leaves_out_equipment
from networks.importing.name_parts import EQUIPMENT_TYPES, equipment_named, looks_like_line, whole_line_in
from outages.importing.columns.kind_column import is_ticked, kind_in
from outages.importing.columns.log_columns import is_live
from outages.importing.comparing.matching_stored_outages import Entry
from outages.importing.fields import ImportOptions
from outages.importing.rows.further_cells import FurtherCells
from outages.importing.rows.line_of_row import Lines
from outages.importing.rows.reading_start_and_end import Span, Times
from outages.importing.rows.stray_words import DAILY, PERHAPS_CANCELLED, StrayWords
from outages.importing.rows.word_meanings import CHOICES, Words
from outages.models import Kind, Outage

_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d\d")  # Such as 1.23E+15.
_DETAILS = [name for name in CHOICES if name != "kind"]
_AMOUNTS = ["load_lost_mw", "energy_not_supplied_mwh"]
_LENGTHS = {
    name: getattr(Outage, name).field.max_length for name in ("notes", "external_id", "source", "void_reason")
}
_SHORT = min(_LENGTHS.values())
CANCELLED, FUTURE, OFF, ON = "cancelled", "future", "off", "on"
_ROLE_OF_ACTION = {"": "", "tripped": OFF, "off": OFF, "on": ON}
# Is shown each row that is an outage, and may refuse it.
RowWatcher = Callable[[Row, Entry], None]


class Record(NamedTuple):
    """A row that was read. One that is cancelled may have no times, and then starts and ends at 0."""

    entry: Entry
    sheet: str
    row: int
    role: str = ""  # CANCELLED, FUTURE, OFF, ON, or nothing for an outage.
    ref: str = ""  # Its id, whether that is stored or not.
    is_id_named: bool = False  # The user has said that the ids tell outages apart.
    revision: str = ""
    at_midnight: bool = False  # Of its start, on the file's clock.
    parts: tuple[Entry, ...] = ()  # The rows that have become this one, if there were several.
    is_of_circuit: bool = False  # It takes out a whole teed circuit.
    is_date_only: bool = False  # Its start is at midnight only for want of a time.
    is_further_section: bool = False  # Another record counts for the circuit.

    def problem(self, cause: str = "", column: str = "", value: str = "") -> Problem:
        return Problem(self.sheet, self.row, column, value, cause)


class Records:
    """Turns each row of a table into records. The report gets what is refused, left out or proposed."""

    def __init__(
        self,
        report: Report,
        options: ImportOptions,
        lines: Lines,
        words: Words,
        see: RowWatcher | None = None,
    ) -> None:
        self._see = see
        self._report, self._table, self._options = report, report.table, options
        self._lines, self._words, self._times = lines, words, Times(report, options)
        self._latest_s = self._times.latest_s
        self._layout: Layout | None = None
        self._lines_of_valid_rows: set[int] = set()
        self._proposed: dict[str, list[str]] = {}  # By rule: a sample of each row that it bears on.
        self._new_equipment = lru_cache(maxsize=10_000)(self._find_new_equipment)
        self.set_aside: list[Span] = []  # The times of rows that are left out for what they are of.

    def __iter__(self) -> Iterator[Record]:
        for row in self._table.read():
            if row.layout is not self._layout:
                self._use(row.layout)
            self._report.preview.add(row)
            yield from self._of(row)
            if row.refused and "column:start" in self._table.open_keys:
                row.excuse()  # It may be invalid only by the columns that are taken for now.
        self._conclude()

    def _use(self, layout: Layout) -> None:
        """Prepare for the rows of another table."""
        self._layout, self._has = layout, set(layout.columns)
        self._has_details = not self._has.isdisjoint([*_DETAILS, *_AMOUNTS, "event", "voided", "void_reason"])
        self._further_cells = FurtherCells(self._report, layout)
        self._stray_words = StrayWords(self._table, layout)
        self._kind_titles = {}  # By position: the headers, where each kind has a column to tick.
        for position in layout.positions("kind"):
            if kind_in(layout.title(position)):
                self._kind_titles[position] = layout.title(position)
        ids = layout.columns.get("external_id")
        self._is_id_named = bool(
            ids and ("external_id" in layout.chosen or header_key(ids.title) == "externalid")
        )
        self._stores_ref = self._options.accept or "outage_ref" in layout.chosen

    def _applies(self, rule: str, sample: str, *, fixes_row: bool = False) -> bool:
        """Note that a row calls for a rule, and tell whether the rule holds.

        `fixes_row` says that the row is invalid without it, so that --skip-invalid skips the row instead.
        """
        answer = self._options.rules.get(rule)
        if self._table.verbatim or (fixes_row and not answer and self._table.skips_faults):
            return False
        self._proposed.setdefault(rule, []).append(sample)
        if rule == "only-lines" and not answer:
            return not self._options.propose_lines
        return answer != "no"

    def _conclude(self) -> None:
        """Propose each rule that some rows called for."""
        texts = {
            "future-ends": _("An end in the future is only expected, so its outage is still open."),
            "cancelled": _("Rows in which a cell says that they were cancelled are left out."),
            "daily": _("Rows in which a cell says “daily” are one outage a day, between their two times."),
            "reclosed": _("A trip that has no end, but is said to have reclosed, is momentary."),
            "times-by-duration": _("A start or end with no time of day takes it from the duration."),
        }
        self._times.ask_about_doubts()
        if self._times.completed:
            self._proposed["times-by-duration"] = self._times.completed
        for rule, samples in self._proposed.items():
            if rule == "only-lines":
                leaves_out_equipment(self._table, samples, proposes_equipment=self._options.propose_lines)
            elif rule == "planned-times":
                question = _(
                    "Did rows with only planned times take place as planned? If not, they are left out."
                )
                self._table.rule(rule, "rows", question, state=State.OPEN, samples=samples, rows=len(samples))
            else:
                self._table.rule(
                    rule, "rows", texts[rule], samples=list(dict.fromkeys(samples)), rows=len(samples)
                )

    def _leave_out(self, row: Row, heading: str, at: str = "line") -> None:
        row.excuse()
        self._report.leave_out(heading, row.problem(at, ""))

    def _find_new_equipment(self, name: str, word: str) -> str:
        """Give the type of a row's asset if the register lacks it, or "part" for a section or a tap."""
        equipment = self._words.choice("asset_type", word) or ""
        if (self._lines.known(name) or 0) > 0:
            return "part" if equipment == "part" else ""
        if whole_line_in(name) and self._options.rules.get("parts") == "yes":
            return "part"
        return equipment or equipment_named(name)

    def _is_cancelled(self, row: Row, stray_words: dict[str, str]) -> bool:
        """Tell whether a row's status, or any other of its cells, says "cancelled"."""
        if "status" in self._has and self._words.asked(row, "status") == CANCELLED:
            return True
        if not stray_words:
            return False
        cell = stray_words.get(CANCELLED)
        if not cell and (kind_in(row["kind"]) or self._options.kind) == Kind.SCHEDULED:
            cell = stray_words.get(PERHAPS_CANCELLED)
        return cell is not None and self._applies("cancelled", cell)

    def _is_daily(self, row: Row, stray_words: dict[str, str], span: Span | None, kind: str) -> bool:
        """Tell whether a row's own column, or else any other of its cells, says that its work is daily."""
        if "daily" in self._has:
            return self._words.asked(row, "daily") == DAILY
        if DAILY not in stray_words or "daily" in row.layout.chosen or kind == Kind.FORCED or not span:
            return False
        return len(self._times.days_of(span)) > 1 and self._applies("daily", stray_words[DAILY])

    def _of(self, row: Row) -> list[Record]:
        """Read one row. It gives no record if it is left out or refused, and several if it is daily work."""
        if len(self._kind_titles) > 1:
            ticked = [title for at, title in self._kind_titles.items() if is_ticked(row.cells[at])]
            row.values["kind"] = " ".join(ticked)
        if "asset_type" in self._has:
            row.values["asset_type"] = type_word(row)
        name = self._name(row)
        was_known = self._lines.known(name)
        if self._set_aside_if_no_outage(row, name):
            return []
        stray_words = self._stray_words.in_row(row)
        if self._is_cancelled(row, stray_words):
            return self._cancelled(row, name)

        is_planned = "planned_start" in self._has and self._times.has_only_plan(row)
        span = self._times.read(row, as_planned=is_planned)
        if is_planned and span and span[0] <= self._latest_s and not self._took_place_as_planned(name):
            self._leave_out(row, _("Left out, as only planned"))
            return []

        action = self._action(row)
        equipment = row.values["asset_type"]
        asset_type = equipment and self._words.equipment(equipment, is_new=not was_known)
        if not was_known and self._new_equipment(name, equipment) in EQUIPMENT_TYPES:
            asset_type = self._new_equipment(name, equipment)
        line_id = self._lines.of(row, name, asset_type)
        kind = self._kind(row, action, is_planned=is_planned)
        is_daily = self._is_daily(row, stray_words, span, kind)
        if span and kind == Kind.FORCED:
            self._times.doubt_a_year(row, span)
        if span and span[0] > self._latest_s and kind != Kind.SCHEDULED:
            row.refuse(self._times.start_positions, _("That time is in the future."))
        if span and span[1] is None and kind == Kind.FORCED and not action and self._has_reclosed(row):
            span = span[0], span[0]
        entry = self._entry(row, line_id or 0, kind, span or (0, 0))
        if self._see and line_id and span and not row.refused:
            self._see(row, entry)

        if row.refused:
            # A new line needs a valid row, as the same footer on an earlier sheet may have named it.
            has_known_line = (was_known or 0) > 0 or was_known in self._lines_of_valid_rows
            self._excuse_if_no_record(row, has_known_line=has_known_line)
            return []
        if not (line_id and span):
            return []
        self._lines_of_valid_rows.add(line_id)
        record = self._record(row, name, entry, _ROLE_OF_ACTION[action])
        if is_daily:
            return self._one_a_day(row, record, self._times.days_of(span))
        return self._until_today(row, record)

    def _name(self, row: Row) -> str:
        """Give the name of a row's asset. Equipment that is listed under its line's name gets its own."""
        name = self._lines.name(row)
        equipment = row.values["asset_type"] and self._words.choice("asset_type", row.values["asset_type"])
        if equipment in EQUIPMENT_TYPES:
            namesake = self._lines.by_id.get(self._lines.known(name) or 0)
            if namesake and not namesake.is_equipment:
                return f"{name} ({equipment})"
        return name

    def _set_aside_if_no_outage(self, row: Row, name: str) -> bool:
        """Leave out a row of other equipment, of a section, or of work on a live line. Tells if it did."""
        equipment = self._new_equipment(name, row.values["asset_type"])
        heading, column = "", "line"
        if equipment == "part" and self._options.rules.get("parts") == "yes":
            heading = _("Left out, as sections or taps")
        elif equipment in EQUIPMENT_TYPES and self._applies("only-lines", name):
            heading = _("Left out, as no lines")
        if not heading and "energised" in self._has and is_live(row["energised"]):
            heading, column = _("Left out, as work on a live line"), "energised"
        if not heading:
            return False
        span = self._times.read(row)
        if span:
            self.set_aside.append(span)
        self._leave_out(row, heading, column)
        return True

    def _took_place_as_planned(self, name: str) -> bool:
        """Tell whether a past row with only planned times is an outage. Only the user can say that it is."""
        return self._applies("planned-times", name) and "planned-times" in self._options.rules

    def _action(self, row: Row) -> str:
        """Read what a switching did: "tripped", "off" or "on". Empty in a log of whole outages."""
        if "action" not in self._has:
            return ""
        action = self._words.asked(row, "action")
        if not (action or row.refused):
            row.refuse("action", _("This cell must be filled."))
        return action

    def _kind(self, row: Row, action: str, *, is_planned: bool) -> str:
        """Read a row's kind. A trip implies forced, planned times imply scheduled, and a return has none."""
        if action == ON:
            return ""
        if action == "tripped":
            return self._words.kind(row, Kind.FORCED.value)
        if is_planned:
            return self._words.kind(row, Kind.SCHEDULED.value)
        return self._words.kind(row)

    def _excuse_if_no_record(self, row: Row, *, has_known_line: bool) -> None:
        """Leave out a refused row that was never meant as an outage."""
        if row.is_marked_as_record():
            return
        if self._is_nil(row):
            self._leave_out(row, _("Left out, as saying that nothing happened"), "")
        elif (
            not has_known_line
            and row.is_footer()
            and not looks_like_line(row["line"])
            and not self._has_times(row)
        ):
            self._leave_out(row, _("Left out, as totals or signatures"), "")
        elif not has_known_line and self._is_signature(row):
            self._leave_out(row, _("Left out, as having no time, kind or known line"), "")

    def _one_a_day(self, row: Row, record: Record, days: Sequence[Span]) -> list[Record]:
        finding = row.problem("daily", _("Days: %d.") % len(days))
        self._report.find(_("Daily work, one outage a day"), finding)
        records = []
        for start_s, end_s in days:
            entry = record.entry._replace(start=start_s, end=end_s)
            records += self._until_today(row, record._replace(entry=entry))
        return records

    def _has_times(self, row: Row) -> bool:
        """Tell whether a row has a date or time in the columns of both its start and its end."""
        for positions in (self._times.start_positions, self._times.end_positions):
            if not any(
                form_of(row.cells[position]) in ("instant", "date", "clock") for position in positions
            ):
                return False
        return True

    def _is_nil(self, row: Row) -> bool:
        """Tell whether a row has no time, and a word such as "nil" or "no outages"."""
        has_time = any(form_of(cell) in ("instant", "clock") for cell in row.cells)
        return not has_time and any(
            vocabulary.is_mark("none", cell) for cell in row.cells[: len(row.layout.titles)]
        )

    def _is_signature(self, row: Row) -> bool:
        """Tell whether a row has no time, kind or name like a line's, as a signature has not."""
        cells = row.cells[: len(row.layout.titles)]
        if looks_like_line(row["line"]) or kind_in(row["kind"]):
            return False
        text = " ".join(map(show, cells))
        has_start = any(form_of(row.cells[at]) not in ("text", "empty") for at in self._times.start_positions)
        if "kind" in self._has and not (row["kind"] or has_start):  # It may still have a date or a sum.
            return not re.search(r"\d:\d", text)
        return not re.search(r"\d", text)

    def _has_reclosed(self, row: Row) -> bool:
        """Tell whether a cell says, alone or with its header, that a trip with no end reclosed at once."""
        evidence = []
        for title, cell in zip(row.layout.titles, row.cells, strict=False):
            if not (isinstance(cell, str) and cell):
                continue
            for text in (cell, f"{title} {cell}"):
                meanings = vocabulary.meanings_in("reclosing", text)
                if "failed" in meanings:
                    return False
                if "held" in meanings:
                    evidence.append(text)
        return bool(evidence) and self._applies("reclosed", evidence[0])

    def _until_today(self, row: Row, record: Record) -> list[Record]:
        """Keep what has happened of a record: one still to come is marked, and a future end is dropped."""
        entry = record.entry
        if entry.start > self._latest_s:
            return [record._replace(role=FUTURE)]
        if entry.end is None or entry.end <= self._latest_s:
            return [record]
        at = self._times.end_positions or "duration"
        if self._applies("future-ends", row.problem(at, "").value, fixes_row=True):
            return [record._replace(entry=entry._replace(end=None))]
        row.refuse(at, _("That time is in the future."))
        return []

    def _cancelled(self, row: Row, name: str) -> list[Record]:
        """Read a cancelled row, which may outdate a revision or a stored outage. It is never refused."""
        span, kind = self._times.read(row), self._words.choice("kind", row["kind"]) or self._options.kind
        has_id = row["external_id"] or row["outage_ref"]
        line_id = self._lines.of(row, name) if has_id else self._lines.known(name)
        entry = Entry(line_id or 0, kind or Kind.SCHEDULED.value, *(span or (0, 0)), None, "", *self._id(row))
        row.excuse()
        return [self._record(row, name, entry, CANCELLED)]

    def _id(self, row: Row) -> tuple[str, str]:
        """Give the external id and the source that are stored with a row's outage."""
        values = row.values
        external_id = values["external_id"]
        if not external_id and self._stores_ref:
            external_id = values["outage_ref"]
        if external_id.lower() in BLANK_WORDS and not self._table.verbatim:
            external_id = ""
        return external_id, self._options.source or values["source"]

    def _record(self, row: Row, name: str, entry: Entry, role: str) -> Record:
        values = row.values
        ref = entry.external_id
        if not ref and values["outage_ref"].lower() not in BLANK_WORDS:
            ref = values["outage_ref"]
        revision = values["record"] or values["revision"]
        at_midnight, is_of_circuit = self._times.at_midnight, self._lines.is_circuit(name)
        return Record(
            entry,
            row.sheet,
            row.number,
            role,
            ref,
            self._is_id_named,
            revision,
            at_midnight,
            (),
            is_of_circuit,
            self._times.is_date_only,
        )

    def _entry(self, row: Row, line_id: int, kind: str, span: Span) -> Entry:
        """Gather a row's values, and refuse those that the log can't store."""
        values, cause_id = row.values, None
        try:
            cause_id = self._words.cause(values["cause"])
        except CellError as error:
            row.refuse("cause", str(error))
        entry = Entry(line_id, kind, *span, cause_id, values["notes"], *self._id(row))
        if self._has_details and not row.refused:
            entry = self._with_details(row, entry)
        if self._further_cells.are_present and not row.refused:
            entry = self._further_cells.added_to(entry, row, self._lines.by_id.get(line_id))
        text_length = len(entry.notes) + len(entry.external_id) + len(entry.source) + len(entry.void_reason)
        if text_length > _SHORT:  # Most rows are spared the look at each field.
            for name, most in _LENGTHS.items():
                if len(getattr(entry, name)) > most:
                    message = _("The %(field)s can have %(most)d characters at most.")
                    row.refuse(name, message % {"field": name, "most": most})
        if entry.external_id and _ROUNDED.fullmatch(entry.external_id):
            at = "external_id" if "external_id" in self._has else "outage_ref"
            row.refuse(at, _("A spreadsheet has rounded this id. Format its column as text."))
        return entry

    def _with_details(self, row: Row, entry: Entry) -> Entry:
        """Add the columns that few files have: fault, weather, energy, event and voiding."""
        values: dict[str, Any] = {name: row[name] for name in [*_AMOUNTS, "voided", "void_reason"]}
        strange = []
        for name in _DETAILS:
            choice = self._words.choice(name, row[name])
            values[name] = choice or ""
            if choice is None:
                strange.append(name)
        try:
            event = UUID(row["event"]).hex if row["event"] else None
        except ValueError:
            event = None
            strange.append("event")
        notes = [entry.notes]
        for name in strange:  # The word is not lost, and does not hold up its outage.
            title = row.layout.columns[name].title
            notes.append(f"{title}: {row[name]}")
            self._report.table.note(
                _("Words under “%s” that the log has no choice for go into the notes.") % title
            )
        for name in _AMOUNTS:
            if (row[name] or 0) < 0:
                row.refuse(name, _("Must be 0 or more."))
        if row["voided"] and not row["void_reason"]:
            row.refuse("voided", _("Say why the outage is voided, in a column void_reason."))
        return entry._replace(notes="\n".join(filter(None, notes)), event=event, **values)
