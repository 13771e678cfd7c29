"""Which columns of a log hold what, judged by their headers and their contents together."""

from collections import Counter
from collections.abc import Collection
from functools import partial

from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.cells import Cell, plain, show
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.tables.column_assignment import Sample
from core.sheets.values.recognising_column_types import Profile, form_of
from core.text import name_key
from networks.importing import line_columns
from networks.importing.name_parts import whole_line_in
from outages.importing.columns.choosing_start_and_end import assign_times
from outages.importing.columns.duration_columns import join_columns, question_decimal_hours
from outages.importing.columns.fault_columns import assign_fault_record
from outages.importing.columns.id_columns import assign_ids
from outages.importing.columns.kind_column import assign_kind, kind_in
from outages.importing.columns.second_times import ask_about_second_times
from outages.importing.columns.time_zone import propose_zone
from outages.importing.fields import options_of
from outages.importing.supply.in_logs import assign_lost_supply

# A column switches lines if more than this share of its cells are words for off and on.
_LEAST_ACTION_SHARE = 0.6
_JUDGED_WORDS = 30  # So many of a column's distinct words show whether it has both off and on.
_MOST_STATUSES = 20  # A column with more distinct words holds remarks.
_MOST_CAUSE_LENGTH = 200  # What the log can store as a cause's name.
# A column that tells whole lines from their sections has few values, and one of them marks nearly all lines.
_MOST_FILTER_VALUES, _LEAST_FILTER_SHARE = 10, 0.9
_HEADERS_OF_WORK = {
    *("work", "works", "job", "task", "activity", "scope", "purpose"),
    *("planned work", "scope of work", "nature of work", "type of work", "work to be done"),
}


def assign_outages(sample: Sample, names: Collection[str]) -> bool:
    """Give each column of a log its field, and tell whether the sample is of a log at all.

    `names` are the keys of the register's names. The columns that decide most are assigned first.
    """
    is_own_export = sample.of("record") and sample.of("time_zone")
    if is_own_export:
        return True
    action_column = _find_action_column(sample)
    assign_lost_supply(sample)
    join_columns(sample)
    is_log = assign_times(sample, is_switching=bool(action_column or sample.of("action")))
    if not sample.of("end"):
        question_decimal_hours(sample, "duration")
    ask_about_second_times(sample)
    if action_column:
        _assign_action(sample, action_column)
    _assign_daily(sample)
    _assign_energised(sample)
    assign_status(sample)
    line_columns.assign_name(sample, names, options_of(sample.table).line)
    assign_kind(sample)
    line_columns.assign_equipment(sample, "asset_type", State.CERTAIN)
    assign_ids(sample)
    _offer_to_leave_out_sections(sample, names)
    assign_fault_record(sample)
    _assign_details(sample)
    propose_zone(sample)
    line_columns.add_station_to_name(sample, names)
    line_columns.fill_down(sample, *_fields_to_fill_down(sample))
    line_columns.judge_lone_cells(sample, names)
    return is_log


def assign_plans(sample: Sample, names: Collection[str]) -> bool:
    """The same for a list of planned work."""
    join_columns(sample)
    has_times = assign_times(sample, is_switching=False)
    if not sample.of("end"):
        question_decimal_hours(sample, "duration")
    ask_about_second_times(sample)
    for column in sample.profiles.values():
        if name_key(column.title) != "daily":  # As in the template.
            continue
        sample.take_flag("daily", "repeat", {"daily": "continuous"}, State.CERTAIN)
        if not column.counts and sample.lacks("daily"):
            sample.assign("daily", [column.position], _("Its header says so."), State.CERTAIN)
    _assign_daily(sample)
    assign_status(sample)
    line_columns.assign_name(sample, names, options_of(sample.table).line)
    assign_ids(sample)
    assign_cause_and_notes(sample)
    sample.take_best("notes", _work_merit, "text", state=State.SUGGESTED)
    propose_zone(sample)
    line_columns.fill_down(sample)
    line_columns.judge_lone_cells(sample, names)
    return has_times


def _fields_to_fill_down(sample: Sample) -> list[str]:
    """List the fields, besides the line, in which a blank may mean "as above"."""
    options, fields = options_of(sample.table), []
    has_day_apart = len(sample.layout.positions("start_date", "start")) > 1
    if has_day_apart:
        fields.append("start_date" if sample.of("start_date") else "start")
    # Where the kind is ticked, a blank has a meaning of its own.
    is_ticked = "" in options.values.get("kind", {}) or len(sample.layout.positions("kind")) > 1
    if not (options.kind or sample.of("action") or is_ticked):
        fields.append("kind")
    return fields


def _find_action_column(sample: Sample) -> Profile | None:
    """Find the column that says "off" or "on", in a log with a row for each switching."""
    best, best_share = None, _LEAST_ACTION_SHARE
    for position, column in sample.profiles.items():
        if position >= 0 and column.form == "text":
            share = _action_share(column)
            if share > best_share:
                best, best_share = column, share
    return best


def _action_share(column: Profile) -> float:
    """Give the share of a column's cells that switch a line, if some switch it off and some on."""
    meanings: set[str] = set()
    for cell in list(column.counts)[:_JUDGED_WORDS]:
        meanings |= vocabulary.meanings_in("action", cell)
    has_off_and_on = "on" in meanings and len(meanings) > 1
    if not has_off_and_on or column.says("cause", "notes", "line"):
        return 0
    if column.says("action", "status", "kind"):  # Under such a header, the word may be part of a phrase.
        return column.share(partial(vocabulary.meanings_in, "action"))
    return column.known("action")


def _assign_action(sample: Sample, column: Profile) -> None:
    """Read the rows as switchings, unless they have ends of their own."""
    has_ends = sample.of("end") or sample.of("end_date") or sample.of("duration")
    if has_ends or not sample.lacks("action"):
        return
    for field in ("kind", "event", "mode"):
        if sample.of(field) is column:
            sample.drop(field)
    evidence = _("Each row is a switching: one that takes a line out is paired with its return.")
    sample.assign("action", [column.position], evidence)


def assign_status(sample: Sample) -> None:
    """Find the column that says whether work took place or was cancelled."""
    sample.take_flag("status", "status", {"cancelled": "done"})
    if not sample.lacks("status"):
        return
    for column in sample.free("text"):
        meanings: set[str] = set()
        for cell in column.counts:
            meanings |= vocabulary.meanings_of("status", cell)
        has_cancelled = "cancelled" in meanings

        is_headed = column.says("status") and len(column.counts) <= _MOST_STATUSES
        says_only_status = all(meant == {"status"} for _words, meant in vocabulary.header_parts(column.title))
        if is_headed and (meanings or (says_only_status and len(column.counts) > 1)):
            # "Line status" tells the state of the line, and not of the work.
            if has_cancelled or not column.says("end", "line", "asset"):
                sample.assign("status", [column.position], "", State.CERTAIN)
                return
        elif column.concepts <= {"start", "action"}:
            known_share = column.known("status")
            if known_share == 1 or (known_share > 0.5 and has_cancelled):
                state = State.PROPOSED if has_cancelled else State.CERTAIN
                sample.assign("status", [column.position], _("Its words are statuses."), state)
                return


def _assign_daily(sample: Sample) -> None:
    """Find the column that says whether work is daily or continuous."""
    kind_column = sample.of("kind")
    if kind_column and kind_column.known("repeat") and not kind_column.share(kind_in):
        sample.drop("kind")
    sample.take_flag("daily", "repeat", {"daily": "continuous", "continuous": "daily"})
    sample.take_best("daily", _daily_merit, "text")


def _daily_merit(column: Profile) -> float:
    """Score above 0 for D and C under a fitting header, or for a word for "daily" with further evidence."""
    if column.says("daily") and set(map(plain, column.counts)) <= {"d", "c"}:
        return 1
    if not any("daily" in vocabulary.meanings_of("repeat", cell) for cell in column.counts):
        return 0
    # Without the header, more than half of its words must be known.
    return column.says("daily") + column.known("repeat") - 0.5


def is_live(cell: Cell) -> bool:
    """Tell whether a cell says that the line stayed in service during the work."""
    return "live" in vocabulary.meanings_of("work", cell)


def _assign_energised(sample: Sample) -> None:
    """Find the column that tells work on a live line, which is no outage."""
    end_column = sample.of("end") or sample.of("end_date") or sample.of("duration")
    if end_column is None or not sample.lacks("energised"):
        return
    merit = partial(_energised_merit, end_column)
    column = max(sample.free("text"), key=merit, default=None)
    if column is None or merit(column) <= 0:
        return
    if column.share(is_live) >= 0.5:  # Too many rows to leave out unasked.
        question = _("Does this column tell work on a live line, which is no outage?")
        choices = [sample.choice("energised", [column.position]), sample.choice("energised", [])]
        sample.ask("energised", question, choices, [column])
    else:
        evidence = _("Rows in which the line stayed in service are no outages, and are left out.")
        sample.assign("energised", [column.position], evidence)


def _energised_merit(end_column: Profile, column: Profile) -> float:
    """Score above 0 if most of a column's words say "live" or "dead" of the work.

    Such words may also tell the line's state today. Then the rows that say "dead" have no end.
    """
    if column.says("status") or not any(map(is_live, column.counts)):
        return 0
    dead_rows = ended_rows = 0
    for end, word in zip(end_column.cells, column.cells, strict=False):
        if "dead" in vocabulary.meanings_of("work", word):
            dead_rows += 1
            ended_rows += form_of(end) not in ("empty", "text")
    if ended_rows <= dead_rows / 2:
        return 0
    return column.known("work") - 0.5


def assign_cause_and_notes(sample: Sample) -> None:
    for field in ("cause", "notes"):
        column = sample.of(field)
        if column and field in sample.layout.rivals:
            sample.assign(field, [column.position], _("It is the first of several that could hold it."))
    sample.take_best("cause", _cause_merit, "text", state=State.SUGGESTED)
    sample.take_best("notes", _notes_merit, "text", state=State.SUGGESTED)


def _assign_details(sample: Sample) -> None:
    """Find the columns that change no count and no hours: cause, notes, and a new line's size and ends."""
    assign_cause_and_notes(sample)
    line_columns.assign_sizes(sample, State.SUGGESTED)
    line_columns.assign_ends(sample, State.SUGGESTED)


def _can_be_cause(cell: Cell) -> bool:
    text = show(cell)
    return len(text) <= _MOST_CAUSE_LENGTH and any(map(str.isalnum, text))


def _cause_merit(column: Profile) -> float:
    """Score a column of causes by its number of filled cells."""
    has_known_words = not column.concepts and column.known("cause") > 0.5
    if (column.says("cause") or has_known_words) and column.share(_can_be_cause) == 1:
        return column.counts.total()
    return 0


def _notes_merit(column: Profile) -> float:
    """Score a column of notes by its number of filled cells."""
    return column.counts.total() if column.says("notes") else 0


def _work_merit(column: Profile) -> float:
    """Score a column that says what a job is by its number of filled cells."""
    title = " ".join(vocabulary.words_of(column.title))
    return column.counts.total() if title in _HEADERS_OF_WORK else 0


def _offer_to_leave_out_sections(sample: Sample, names: Collection[str]) -> None:
    """Where a line's outage has further rows for its sections and taps, propose to count only its own."""
    line_column = sample.of("line")
    if line_column is None:
        return
    line_keys, is_section, section_names = set(names), [], []
    for name in map(show, line_column.cells):
        line_keys.add(name_key(name))
        is_section.append(bool(whole_line_in(name)) and name_key(name) not in names)
        if is_section[-1]:
            section_names.append(name)
    if not any(name_key(whole_line_in(name)) in line_keys for name in section_names):
        return

    samples = list(dict.fromkeys(section_names))[:3]
    if "parts" not in sample.table.options.rules:
        for column in sorted(sample.free("text"), key=lambda each: not each.says("kind")):
            value = _value_of_whole_lines(column, is_section)
            if value is not None:
                _propose_filter(sample, column, value, samples)
                return
    question = _("Are the rows of sections and taps to be left out? Their lines have rows too.")
    sample.table.rule("parts", "rows", question, state=State.OPEN, samples=samples)


def _value_of_whole_lines(column: Profile, is_section: list[bool]) -> Cell | None:
    """Find the value that a column has in the rows of whole lines, and in no section's row."""
    of_sections, of_lines = set(), Counter[Cell]()
    for cell, is_of_section in zip(column.cells, is_section, strict=True):
        if is_of_section:
            of_sections.add(cell)
        else:
            of_lines[cell] += 1
    if not of_lines or len(column.counts) > _MOST_FILTER_VALUES:
        return None
    value, count = of_lines.most_common(1)[0]
    if value == "" or value in of_sections or count < _LEAST_FILTER_SHARE * of_lines.total():
        return None
    return value


def _propose_filter(sample: Sample, column: Profile, value: Cell, samples: list[str]) -> None:
    """Propose to read only the rows that have this value in this column."""
    title = sample.layout.name(column.position)
    choices = []
    for each in dict.fromkeys([value, *column.counts]):
        choices.append(Choice(show(each), {"where": [[title, show(each)]]}))
    choices.append(Choice(_("All rows, each part as a line"), {"rules": {"parts": "no"}}))
    text = _("Only rows where %(title)s is %(value)s are read.") % {"title": title, "value": value}
    evidence = _("The others are sections and taps, which would count an outage several times.")
    sample.table.decide(Decision(f"filter:{title}", "rows", State.PROPOSED, text, choices, evidence, samples))
    sample.table.adopt(choices[0].options)
