"""What each row of a log says by itself: an outage, a switching, or something to leave out."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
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
from networks.importing.name_parts import equipment_named, looks_like_line, whole_line_in
from outages.importing.columns import is_live
from outages.importing.fields import ImportOptions
from outages.importing.kinds import is_ticked, kind_in
from outages.importing.lines import Lines
from outages.importing.matching import Entry
from outages.importing.times import Span, Times
from outages.importing.words import CHOICES, Words
from outages.models import Kind, Outage

_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d\d")
_DETAILS = [name for name in CHOICES if name != "kind"]
_AMOUNTS = ["load_lost_mw", "energy_not_supplied_mwh"]
_LENGTHS = {
    name: getattr(Outage, name).field.max_length for name in ("notes", "external_id", "source", "void_reason")
}
_SHORT = min(_LENGTHS.values())
CANCELLED, FUTURE, OFF, ON = "cancelled", "future", "off", "on"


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

    def problem(self, cause: str = "", column: str = "", value: str = "") -> Problem:
        return Problem(self.sheet, self.row, column, value, cause)


@cache
def _cancelling_openings() -> frozenset[str]:
    """The first letters of such words, by which most remarks are passed at once."""
    phrases = (phrase for meaning, phrase in vocabulary.listed("status") if meaning == CANCELLED)
    return frozenset(phrase[:4].lower() for phrase in phrases)


class Records:
    def __init__(self, report: Report, options: ImportOptions, lines: Lines, words: Words) -> None:
        self._report, self._table, self._options = report, report.table, options
        self._lines, self._words, self._times = lines, words, Times(report, options)
        self._latest_s = self._times.latest_s
        self._layout: Layout | None = None
        self._proposed: dict[str, list[str]] = {}  # By rule: a sample of each row that it bears on.
        self._is_no_line = lru_cache(maxsize=10_000)(self._find_no_line)
        self._openings = _cancelling_openings()
        self.set_aside: list[Span] = []  # The times of rows that are left out for what they are of.

    def __iter__(self) -> Iterator[Record]:
        for row in self._table.read():
            if row.layout is not self._layout:
                self._use(row.layout)
            self._report.preview.add(row)
            yield from self._of(row)
            if row.refused and "column:start" in self._table.open_keys:
                row.excuse()  # Its fault may be only that of the columns taken meanwhile.
        self._conclude()

    def _use(self, layout: Layout) -> None:
        self._layout, self._has = layout, set(layout.columns)
        self._has_details = not self._has.isdisjoint([*_DETAILS, *_AMOUNTS, "event", "voided", "void_reason"])
        self._kind_titles = [
            (n, layout.title(n)) for n in layout.positions("kind") if kind_in(layout.title(n))
        ]
        ids = layout.columns.get("external_id")
        self._is_id_named = bool(
            ids and ("external_id" in self._table.chosen or header_key(ids.title) == "externalid")
        )
        self._stores_ref = self._options.accept or "outage_ref" in self._table.chosen

    def _applies(self, rule: str, sample: str, *, mends: bool = False) -> bool:
        """Whether a proposal that this row raises holds."""
        answer = self._options.rules.get(rule)
        if self._table.verbatim or (mends and not answer and self._table.skips_faults):
            return False
        self._proposed.setdefault(rule, []).append(sample)
        return answer != "no"

    def _conclude(self) -> None:
        texts = {
            "only-lines": _("Breakers, busbars, generators and other equipment are left out."),
            "future-ends": _("An end in the future is only expected, so its outage is still open."),
            "cancelled": _("Rows whose remark says that they were cancelled are left out."),
            "reclosed": _("A trip that has no end, but is said to have reclosed, is momentary."),
            "times-by-duration": _("A start or end with no time of day takes it from the duration."),
        }
        self._proposed |= {"times-by-duration": self._times.completed} if self._times.completed else {}
        for rule, samples in self._proposed.items():
            if rule == "planned-times":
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

    def _find_no_line(self, name: str, word: str) -> str:
        """The heading under which a row of this name and type of equipment is left out, if it is."""
        is_known = (self._lines.known(name) or 0) > 0
        equipment = self._words.choice("asset_type", word) or ("" if is_known else equipment_named(name))
        is_part = equipment == "part" or (not is_known and whole_line_in(name))
        if is_part and self._options.rules.get("parts") == "yes":
            return _("Left out, as sections or taps")
        return _("Left out, as no lines") if equipment == "other" else ""

    def _is_cancelled(self, row: Row) -> bool:
        if "status" in self._has and self._words.asked(row, "status") == CANCELLED:
            return True
        values = row.values
        for text in (values["kind"], values["notes"], values["cause"]):
            if text[:4].lower() in self._openings and CANCELLED in vocabulary.meanings_of("status", text):
                return self._applies("cancelled", text)
        return False

    def _of(self, row: Row) -> list[Record]:
        if len(self._kind_titles) > 1:
            row.values["kind"] = " ".join(each for n, each in self._kind_titles if is_ticked(row.cells[n]))
        name, equipment = self._lines.name(row), row.values["asset_type"]
        was_known = self._lines.known(name)
        if (heading := self._is_no_line(name, equipment)) and (
            heading != _("Left out, as no lines") or self._applies("only-lines", name)
        ):
            self.set_aside += filter(None, [self._times.read(row)])
            self._leave_out(row, heading)
            return []
        if "energised" in self._has and is_live(row["energised"]):
            self.set_aside += filter(None, [self._times.read(row)])
            self._leave_out(row, _("Left out, as work on a live line"), "energised")
            return []
        if self._is_cancelled(row):
            return self._cancelled(row, name)
        is_planned = "planned_start" in self._has and self._times.has_only_plan(row)
        span = self._times.read(row, as_planned=is_planned)
        is_past_plan = is_planned and span and span[0] <= self._latest_s
        if is_past_plan and not (
            self._applies("planned-times", name) and "planned-times" in self._options.rules
        ):
            self._leave_out(row, _("Left out, as only planned"))
            return []
        action = self._words.asked(row, "action") if "action" in self._has else ""
        if "action" in self._has and not (action or row.refused):
            row.refuse("action", _("This cell must be filled."))
        asset_type = equipment and self._words.equipment(equipment, is_new=not self._lines.known(name))
        line_id = self._lines.of(row, name, asset_type)
        implied = Kind.FORCED.value if action == "tripped" else Kind.SCHEDULED.value if is_planned else ""
        kind = "" if action == ON else self._words.kind(row, implied)
        is_daily = "daily" in self._has and self._words.asked(row, "daily") == "daily"
        if span and span[0] > self._latest_s and kind != Kind.SCHEDULED:
            row.refuse(self._times.start_positions, _("That time is in the future."))
        if span and span[1] is None and kind == Kind.FORCED and not action and self._has_reclosed(row):
            span = span[0], span[0]
        entry = self._entry(row, line_id or 0, kind, span or (0, 0))
        if row.refused and self._is_nil(row):
            self._leave_out(row, _("Left out, as saying that nothing happened"), "")
        elif row.refused and not was_known and self._is_signature(row):
            self._leave_out(row, _("Left out, as having no time, kind or known line"), "")
        elif line_id and span and not row.refused:
            record = self._record(row, entry, action and (ON if action == ON else OFF))
            if not is_daily:
                return self._until_today(row, record)
            days = self._times.days_of(span)
            self._report.find(
                _("Daily work, one outage a day"), row.problem("daily", _("Days: %d.") % len(days))
            )
            daily = (record._replace(entry=entry._replace(start=start, end=end)) for start, end in days)
            return [each for day in daily for each in self._until_today(row, day)]
        return []

    def _is_nil(self, row: Row) -> bool:
        has_time = any(form_of(cell) in ("instant", "clock") for cell in row.cells)
        return not has_time and any(
            vocabulary.is_mark("none", cell) for cell in row.cells[: len(row.layout.titles)]
        )

    def _is_signature(self, row: Row) -> bool:
        cells = row.cells[: len(row.layout.titles)]
        has_digit = re.search(r"\d", " ".join(map(show, cells)))
        return not (has_digit or kind_in(row["kind"]) or looks_like_line(row["line"]))

    def _has_reclosed(self, row: Row) -> bool:
        """A trip with no end, of which a cell says, alone or under its header, that the line came back."""
        titled = (
            text
            for title, cell in zip(row.layout.titles, row.cells, strict=False)
            if isinstance(cell, str) and cell
            for text in (cell, f"{title} {cell}")
        )
        said = {text: vocabulary.meanings_in("reclosing", text) for text in titled}
        found = [text for text, meanings in said.items() if "held" in meanings]
        is_denied = any("failed" in meanings for meanings in said.values())
        return bool(found) and not is_denied and self._applies("reclosed", found[0])

    def _until_today(self, row: Row, record: Record) -> list[Record]:
        entry = record.entry
        if entry.start > self._latest_s:
            return [record._replace(role=FUTURE)]
        if entry.end is None or entry.end <= self._latest_s:
            return [record]
        at = self._times.end_positions or "duration"
        if self._applies("future-ends", row.problem(at, "").value, mends=True):
            return [record._replace(entry=entry._replace(end=None))]
        row.refuse(at, _("That time is in the future."))
        return []

    def _cancelled(self, row: Row, name: str) -> list[Record]:
        """It may outdate a revision, or an outage in the log. Nothing in it has to be readable."""
        span, kind = self._times.read(row), self._words.choice("kind", row["kind"]) or self._options.kind
        line_id = (
            self._lines.of(row, name) if row["external_id"] or row["outage_ref"] else self._lines.known(name)
        )
        entry = Entry(line_id or 0, kind or Kind.SCHEDULED.value, *(span or (0, 0)), None, "", *self._id(row))
        row.excuse()
        return [self._record(row, entry, CANCELLED)]

    def _id(self, row: Row) -> tuple[str, str]:
        values = row.values
        external_id = values["external_id"] or (values["outage_ref"] if self._stores_ref else "")
        if external_id.lower() in BLANK_WORDS and not self._table.verbatim:
            external_id = ""
        return external_id, self._options.source or values["source"]

    def _record(self, row: Row, entry: Entry, role: str) -> Record:
        values = row.values
        ref = entry.external_id or (
            values["outage_ref"] if values["outage_ref"].lower() not in BLANK_WORDS else ""
        )
        revision = values["record"] or values["revision"]
        return Record(
            entry, row.sheet, row.number, role, ref, self._is_id_named, revision, self._times.at_midnight
        )

    def _entry(self, row: Row, line_id: int, kind: str, span: Span) -> Entry:
        values, cause_id = row.values, None
        try:
            cause_id = self._words.cause(values["cause"])
        except CellError as error:
            row.refuse("cause", str(error))
        entry = Entry(line_id, kind, *span, cause_id, values["notes"], *self._id(row))
        if self._has_details and not row.refused:
            entry = self._with_details(row, entry)
        is_short = (
            len(entry.notes) + len(entry.external_id) + len(entry.source) + len(entry.void_reason) <= _SHORT
        )
        for name, most in () if is_short else _LENGTHS.items():
            if len(getattr(entry, name)) > most:
                message = _("The %(field)s can have %(most)d characters at most.")
                row.refuse(name, message % {"field": name, "most": most})
        if entry.external_id and _ROUNDED.fullmatch(entry.external_id):
            at = "external_id" if "external_id" in self._has else "outage_ref"
            row.refuse(at, _("A spreadsheet has rounded this id. Format its column as text."))
        return entry

    def _with_details(self, row: Row, entry: Entry) -> Entry:
        details: dict[str, Any] = {name: self._words.choice(name, row[name]) for name in _DETAILS}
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
            self._report.table.note(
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
