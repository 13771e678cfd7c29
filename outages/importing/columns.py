"""Which columns of a log hold what, judged by their headers and their contents together."""

import re
from collections import Counter
from collections.abc import Collection

from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.cells import Cell, plain, show
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.tables.column_assignment import Sample
from core.sheets.values.recognising_column_types import Profile, form_of
from core.text import name_key
from networks.importing import line_columns
from networks.importing.name_parts import whole_line_in
from outages.importing.durations import doubt_hours, join_columns
from outages.importing.fields import options_of
from outages.importing.kinds import assign_kind
from outages.importing.time_columns import assign_times
from outages.importing.zones import propose_zone


def _actions(column: Profile) -> float:
    """The share of its cells that switch a line, if some switch it off and some on."""
    meanings = frozenset().union(
        *(vocabulary.meanings_in("action", cell) for cell in list(column.counts)[:30])
    )
    is_both = "on" in meanings and len(meanings) > 1 and not column.says("cause", "notes", "line")
    is_said = column.says("action", "status", "kind")
    return is_both * (
        column.share(lambda cell: vocabulary.meanings_in("action", cell))
        if is_said
        else column.known("action")
    )


def _assign_action(sample: Sample, column: Profile) -> None:
    if sample.lacks("action") and not any(map(sample.of, ("end", "end_date", "duration"))):
        for field in ("kind", "event", "mode"):
            if sample.of(field) is column:
                sample.drop(field)
        evidence = _("Each row is a switching: one that takes a line out is paired with its return.")
        sample.assign("action", [column.position], evidence)


def _assign_status(sample: Sample) -> None:
    sample.take_flag("status", "status", {"cancelled": "done"})
    for column in sample.free("text") if sample.lacks("status") else ():
        meanings = {meaning for cell in column.counts for meaning in vocabulary.meanings_of("status", cell)}
        is_plain = all(meanings == {"status"} for _words, meanings in vocabulary.header_parts(column.title))
        is_said = column.says("status") and len(column.counts) <= 20
        if is_said and (meanings or (is_plain and len(column.counts) > 1)):
            if "cancelled" in meanings or not column.says("end", "line", "asset"):
                sample.assign("status", [column.position], "", State.CERTAIN)
                return
        elif not column.concepts - {"start", "action"} and column.known("status") > 0.5:
            state = State.PROPOSED if "cancelled" in meanings else State.CERTAIN
            if "cancelled" in meanings or column.known("status") == 1:
                sample.assign("status", [column.position], _("Its words are statuses."), state)
                return


def _assign_daily(sample: Sample) -> None:
    def merit(column: Profile) -> float:
        has_daily = any("daily" in vocabulary.meanings_of("repeat", cell) for cell in column.counts)
        is_lettered = column.says("daily") and {plain(cell) for cell in column.counts} <= {"d", "c"}
        return is_lettered or has_daily * (column.says("daily") + column.known("repeat") - 0.5)

    sample.take_flag("daily", "repeat", {"daily": "continuous", "continuous": "daily"})
    sample.take_best("daily", merit, "text")


def is_live(cell: Cell) -> bool:
    return "live" in vocabulary.meanings_of("work", cell)


def _assign_energised(sample: Sample) -> None:
    """A column of "in service" and "out of service" may also tell the state now: then "out" has no end."""
    end = sample.of("end") or sample.of("end_date") or sample.of("duration")

    def merit(column: Profile) -> float:
        pairs = zip(end.cells if end else (), column.cells, strict=False)
        ends = [cell for cell, word in pairs if "dead" in vocabulary.meanings_of("work", word)]
        is_telling = ends and sum(form_of(cell) not in ("empty", "text") for cell in ends) * 2 > len(ends)
        return (
            bool(is_telling and not column.says("status"))
            * any(map(is_live, column.counts))
            * (column.known("work") - 0.5)
        )

    column = max(sample.free("text"), key=merit, default=None)
    if not (column and merit(column) > 0 and sample.lacks("energised")):
        return
    if column.share(is_live) >= 0.5:
        question = _("Does this column tell work on a live line, which is no outage?")
        choices = [sample.choice("energised", each) for each in ([column.position], [])]
        sample.ask("energised", question, choices, [column])
    else:
        evidence = _("Rows in which the line stayed in service are no outages, and are left out.")
        sample.assign("energised", [column.position], evidence)


def _is_code(cell: Cell) -> bool:
    return bool(re.fullmatch(r"(?=.*\d)[\w./#-]{2,40}", plain(cell)))


def _assign_ids(sample: Sample) -> None:
    def is_count(column: Profile) -> bool:
        return column.share(lambda cell: re.fullmatch(r"(r|v|rev|ver)?[ .]*\d\d?", plain(cell))) > 0.9

    has_revisions = any(each.says("revision") and is_count(each) for each in sample.free("number", "text"))
    line = sample.of("line")
    is_unheaded = bool(line and not line.concepts)

    def id_merit(column: Profile) -> float:
        if column.says("serial", "line", "asset", "substation", "cause", "revision", "region", "circuit"):
            return 0
        if column.says("id") or (column.says("number") and (has_revisions or column.form == "text")):
            return column.variety - 0.5 * (not has_revisions)
        is_long = column.form == "text" or (
            column.numbers and min(column.numbers) > 999 and all(map(float.is_integer, column.numbers))
        )
        return (
            is_unheaded
            and not column.concepts
            and is_long
            and column.share(_is_code) == 1
            and column.variety - 0.5
        ) or 0

    if sample.lacks("external_id") and (
        found := sample.take_best("outage_ref", id_merit, "text", "number", state=State.SUGGESTED)
    ):
        sample.place("outage_ref", [found.position])  # It tells revisions, even where it is not stored.
    if not (ids := sample.of("external_id") or sample.of("outage_ref")):
        return

    def is_said(column: Profile) -> bool:
        return column.says("revision") and (
            is_count(column) or all(len(plain(c)) == 1 for c in column.counts)
        )

    def counts_repeats(column: Profile) -> bool:
        """Whether it tells apart the rows of one id, and has one value for all other rows."""
        if column.concepts or line is None or not is_count(column):
            return False
        rows = list(zip(ids.cells, line.cells, column.cells, strict=True))
        repeats = Counter(row[:2] for row in rows)
        singles = {row[2] for row in rows if repeats[row[:2]] == 1}
        return len(repeats) < len(set(rows)) and len(singles) < 2

    sample.take_best("revision", is_said, "number", "text", state=State.CERTAIN)
    sample.take_best("revision", counts_repeats, "number", "text")


def _assign_extras(sample: Sample) -> None:
    """What changes no count and no hours."""

    def cause(column: Profile) -> float:
        is_short = (
            column.share(lambda cell: len(show(cell)) <= 200 and any(map(str.isalnum, show(cell)))) == 1
        )
        filled = column.counts.total() / sample.size
        said = column.says("cause") or (not column.concepts and column.known("cause") > 0.5)
        return is_short * said * filled

    for field in ("cause", "notes"):
        if (column := sample.of(field)) and field in sample.layout.rivals:
            sample.assign(field, [column.position], _("It is the first of several that could hold it."))
    sample.take_best("cause", cause, "text", state=State.SUGGESTED)
    sample.take_best(
        "notes", lambda each: each.says("notes") * each.counts.total(), "text", state=State.SUGGESTED
    )
    line_columns.assign_sizes(sample, State.SUGGESTED)
    line_columns.assign_ends(sample, State.SUGGESTED)


def _offer_filter(sample: Sample, names: Collection[str]) -> None:
    """Where a line's outage has further rows for its sections and taps, only the line's own count."""
    line, table = sample.of("line"), sample.table
    if line is None:
        return
    whole = {*names, *(name_key(show(cell)) for cell in line.counts)}
    is_part = [bool(whole_line_in(show(cell))) and name_key(show(cell)) not in names for cell in line.cells]
    parts = [show(cell) for cell, flag in zip(line.cells, is_part, strict=True) if flag]
    if not any(name_key(whole_line_in(name)) in whole for name in parts):
        return
    samples = list(dict.fromkeys(parts))[:3]
    for column in sorted(sample.free("text"), key=lambda each: not each.says("kind")):
        of_parts = {cell for cell, flag in zip(column.cells, is_part, strict=True) if flag}
        of_lines = Counter(cell for cell, flag in zip(column.cells, is_part, strict=True) if not flag)
        value, count = of_lines.most_common(1)[0] if of_lines else ("", 0)
        is_telling = len(column.counts) <= 10 and value not in {"", *of_parts}
        if is_telling and count >= 0.9 * of_lines.total() and "parts" not in table.options.rules:
            title = sample.layout.name(column.position)
            choices = [
                Choice(show(each), {"where": [[title, show(each)]]})
                for each in dict.fromkeys([value, *column.counts])
            ]
            choices.append(Choice(_("All rows, each part as a line"), {"rules": {"parts": "no"}}))
            text = _("Only rows where %(title)s is %(value)s are read.") % {"title": title, "value": value}
            evidence = _("The others are sections and taps, which would count an outage several times.")
            table.decide(
                Decision(f"filter:{title}", "rows", State.PROPOSED, text, choices, evidence, samples)
            )
            table.adopt(choices[0].options)
            return
    question = _("Are the rows of sections and taps to be left out? Their lines have rows too.")
    table.rule("parts", "rows", question, state=State.OPEN, samples=samples)


def assign_outages(sample: Sample, names: Collection[str]) -> bool:
    """`names` are the keys of the register's names. Says whether the sample is of a log at all."""
    if sample.of("record") and sample.of("time_zone"):  # One of our own exports.
        return True
    texts = [each for position, each in sample.profiles.items() if position >= 0 and each.form == "text"]
    action = max(texts, key=_actions, default=None)
    action = action if action and _actions(action) > 0.6 else None
    join_columns(sample)
    is_log = assign_times(sample, is_switching=bool(action or sample.of("action")))
    if not sample.of("end"):
        doubt_hours(sample, "duration")
    if action:
        _assign_action(sample, action)
    _assign_daily(sample)
    _assign_energised(sample)
    _assign_status(sample)
    line_columns.assign_name(sample, names, options_of(sample.table).line)
    assign_kind(sample)
    line_columns.assign_equipment(sample, "asset_type", State.CERTAIN)
    _assign_ids(sample)
    _offer_filter(sample, names)
    _assign_extras(sample)
    propose_zone(sample)
    has_day_apart = len(sample.layout.positions("start_date", "start")) > 1
    days = ["start_date" if sample.of("start_date") else "start"] if has_day_apart else []
    is_ticked = "" in options_of(sample.table).values.get("kind", {})
    is_ticked = is_ticked or len(sample.layout.positions("kind")) > 1
    kinds = [] if options_of(sample.table).kind or sample.of("action") or is_ticked else ["kind"]
    line_columns.fill_down(sample, *days, *kinds)
    line_columns.judge_lone_cells(sample, names)
    return is_log
