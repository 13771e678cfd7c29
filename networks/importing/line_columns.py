"""Which columns of a table tell a line: its name, circuit, ends, voltage, length and type.

A register, a log and a table of totals all use these.
"""

import re
from collections.abc import Collection
from functools import lru_cache

from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.cells import BLANK_WORDS, Cell, plain, show
from core.sheets.decisions.choices import State
from core.sheets.layout.fields import Field, header_key
from core.sheets.layout.record_rows import ditto_marks
from core.sheets.tables.column_assignment import Sample
from core.sheets.tables.rows import Row
from core.sheets.values.recognising_column_types import Profile, form_of, number_in
from core.sheets.values.units import KILOMETRES, KILOVOLTS
from core.text import name_key
from networks.importing.name_parts import (
    USUAL_KV,
    equipment_in,
    looks_like_line,
    possible_ends,
    voltage_in,
    with_circuit,
)

LINE = Field(
    "line",
    synonyms="line name, name of line, transmission line, circuit name, leitung, ligne, línea, линия, الخط, "
    "اسم الخط, هێڵ; name, circuit, feeder, equipment, element, asset, facility",
)
CIRCUIT = Field("circuit_number", by_header=False)
VOLTAGE = Field("voltage_kv", "number", "kv, nominal voltage, voltage level, spannung", units=KILOVOLTS)
LENGTH = Field("length_km", "number", "line length, circuit length, länge; km, miles", units=KILOMETRES)
_CIRCUIT = re.compile(r"(#|c|ckt|cct|circuit|no|l)?[ .-]*([1-9]|i{1,3}|iv|[a-d])")
_NOT_A_NAME = ("kind", "cause", "status", "region", "action", "length", "voltage", "weather")
_with_circuit = lru_cache(maxsize=10_000)(with_circuit)


def line_name(row: Row) -> str:
    """From its own column, or else from the two ends, and with the circuit."""
    values = row.values
    name: str = values["line"]
    if not name and "line" not in row.layout.columns and values["from"] and values["to"]:
        name = f"{values['from']}-{values['to']}"
    if name and values["circuit_number"] and values["circuit_number"].lower() not in BLANK_WORDS:
        return _with_circuit(name, values["circuit_number"])
    return name


def refuse_nameless(row: Row, name: str) -> bool:
    """Whether the row has no name. It is refused, unless the table has no such column at all."""
    field = next((each for each in ("line", "from") if each in row.layout.columns), "")
    is_refused = row.refused and any(row.raw(field))  # For a cell that could not be read.
    if not name and field and not is_refused:
        hint = " " + _("If a blank means “as above”, give --rule fill-down=yes.")
        row.refuse(field, _("This cell must be filled.") + hint * ("start" in row.values))
    elif name and (name in ditto_marks() or not any(map(str.isalnum, name))):
        row.refuse(field, _("This is not a name."))
    return not name or name in ditto_marks() or not any(map(str.isalnum, name))


def _looks(column: Profile) -> float:
    return column.share(lambda cell: isinstance(cell, str) and looks_like_line(cell))


def _known(column: Profile, names: Collection[str]) -> float:
    return column.share(lambda cell: name_key(show(cell)) in names)


def _merit(column: Profile, names: Collection[str]) -> float:
    header = 3 if column.says("line") else 2.5 if column.says("asset", "circuit") else 0
    if not header and column.says("substation", "from", "to"):
        header = -3
    header += 2 * column.says("name") - 5 * column.says(*_NOT_A_NAME) - 2 * column.says("notes")
    if column.form == "number":
        return header - 1 + 6 * _known(column, names) if header > 0 and not _is_circuit(column) else 0
    other_words = max(map(column.known, ("kind", "cause", "equipment", "status", "action")))
    contents = 6 * _known(column, names) + 3 * _looks(column) - 4 * other_words - 3 * _is_circuit(column)
    return header - column.says("id", "number") / 2 + contents


def _is_circuit(column: Profile) -> bool:
    return column.share(lambda cell: _CIRCUIT.fullmatch(plain(cell))) > 0.9


def _doubt_header(sample: Sample, names: Collection[str]) -> None:
    """A header such as Name or Circuit holds the line only where the cells agree."""
    column = sample.of("line")
    if column is None or not column.counts:
        return
    is_vague = LINE.keys.get(header_key(column.title), 0) >= 4
    is_serial = column.is_serial and column.numbers[0] <= 1
    best = max(sample.free("text"), key=lambda each: _merit(each, names), default=None)
    is_outdone = bool(best and max(_looks(best), _known(best, names)) > 0.5 and _merit(best, names) > 2.5)
    has_ends = any(each.says("from") for each in sample.profiles.values() if each.form == "text")
    if "line" in sample.layout.rivals or (
        not _known(column, names)
        and (
            ((is_serial or (is_vague and _is_circuit(column))) and (is_outdone or has_ends))
            or (is_vague and is_outdone and best and best.says("line", "asset") and _looks(column) < 0.1)
        )
    ):
        sample.drop("line")


def assign_ends(sample: Sample, state: State) -> None:
    line = sample.of("line")

    def within_name(column: Profile) -> float:
        pairs = zip(column.cells, line.cells if line else (), strict=False)
        return sum(len(plain(end)) > 2 and plain(end) in plain(name) for end, name in pairs) / (
            sample.size or 1
        )

    columns = [each for each in sample.free("text") if not each.says(*_NOT_A_NAME, "notes", "alias")]
    found = []
    for end, opposite in (("from", "to"), ("to", "from")):
        said = [each for each in columns if each.says(end) and not each.says(opposite, "line", "asset")]
        found += sorted(said, key=lambda each: -within_name(each) - each.says("substation"))[:1]
    if line and line.share(lambda cell: possible_ends(show(cell))) > 0.8:  # From and To may be zones.
        found = [each for each in found if within_name(each) > 0.3 or each.says("substation")]
    if len(found) < 2 and line:
        found = [each for each in columns if within_name(each) > 0.8 and each.cells != line.cells]
        found.sort(key=lambda each: plain(line.cells[0]).find(plain(each.cells[0])))
    if len(found) == 2 and sample.lacks("from") and sample.lacks("to"):
        for end, column in zip(("from", "to"), found, strict=True):
            sample.assign(end, [column.position], _("It holds one end of each line."), state)


def _assign_caption(sample: Sample, names: Collection[str]) -> bool:
    for caption in map(sample.caption, ("(heading)", "(sheet)")):
        is_whole = caption.counts.total() == sample.size and sample.size
        is_title = caption.share(
            lambda cell: vocabulary.meanings_in("kind", cell) or re.search(r"\d{4}", show(cell))
        )
        has_ends = caption.share(lambda cell: possible_ends(show(cell))) > 0.5
        if is_whole and (_known(caption, names) > 0.5 or (has_ends and not is_title)):
            sample.assign("line", [caption.position], _("No column names a line, and these do."))
            return True
    return False


def assign_name(sample: Sample, names: Collection[str], given: str | None = None) -> None:
    """`names` are the keys of the register's names. `given` is the line that an option names for
    all rows, if any. It is None for a register, which has no such option and one row a line."""
    _doubt_header(sample, names)
    if sample.lacks("line") and not given:
        columns = sorted(sample.free("text", "number"), key=lambda each: -_merit(each, names))
        best, second = [*(_merit(each, names) for each in columns[:2]), 0, 0][:2]
        if best >= 1.9 and (best - second >= 0.9 or _are_one_to_one(*columns[:2])):
            sample.assign("line", [columns[0].position], _("It holds the names of lines."))
        elif best >= 1.9 or not (_assign_caption(sample, names) or _assign_by_ends(sample, given is None)):
            _ask_name(sample, columns, can_be_given=given is not None)
    _assign_circuit(sample, names)


def _are_one_to_one(one: Profile, other: Profile) -> bool:
    return len(set(zip(one.cells, other.cells, strict=True))) == len(set(one.cells)) == len(set(other.cells))


def _assign_by_ends(sample: Sample, once_each: bool) -> bool:
    codes = [
        each
        for each in sample.free("text")
        if once_each and each.says("id") and each.variety == 1 and not _is_circuit(each)
    ]
    if codes:
        sample.assign("line", [codes[0].position], _("It tells the lines apart."))
        return True
    assign_ends(sample, State.PROPOSED)
    if named_by_ends := bool(sample.of("from") and sample.of("to")):
        sample.table.note(_("No column names the line, so its ends and its circuit do."))
    return named_by_ends


def _ask_name(sample: Sample, columns: list[Profile], *, can_be_given: bool) -> None:
    columns = [each for each in columns if each.form == "text" or each.says("line", "id")][:8]
    columns += [each for each in map(sample.caption, ("(sheet)", "(heading)")) if len(each.counts) > 1]
    choices = [sample.choice("line", [each.position]) for each in columns]
    question = _("Which column names the line?")
    if can_be_given:
        question += " " + _("If the whole file is of one line, give --line NAME.")
    sample.ask("line", question, choices, columns)


def _assign_circuit(sample: Sample, names: Collection[str]) -> None:
    named = [
        sample.profiles[n] for n in sample.layout.positions("line") or sample.layout.positions("from", "to")
    ]
    if not (named and sample.lacks("circuit_number")):
        return
    routes = ["-".join(map(show, cells)) for cells in zip(*(each.cells for each in named), strict=True)]
    is_inferred = len(named) > 1 or any(each.key == "column:line" for each in sample.decisions)
    is_numbered = sum(route[-1:].isdecimal() for route in routes) * 2 > len(routes)
    for column in filter(_is_circuit, sample.free("text", "number")):
        pairs = zip(routes, map(show, column.cells), strict=True)
        wholes = {with_circuit(route, circuit): route for route, circuit in pairs if route and circuit}
        has_twins = len(wholes) > len(set(wholes.values()))
        is_registered = sum(name_key(whole) in names for whole in wholes.keys() - set(routes)) * 2 > len(
            wholes
        )
        is_bare = not (has_twins or is_registered) and all(
            name_key(route) in names for route in wholes.values()
        )
        if is_bare or sum(whole != route for whole, route in wholes.items()) * 2 <= len(wholes):
            continue
        # Without a header that says so, it must look like circuits: a few numbers from 1 on.
        is_likely = has_twins and not (is_numbered or column.is_serial) and len(column.counts) <= 4
        is_likely = is_likely and re.search(r"\b(1|i)$", plain(min(column.counts, key=plain))) is not None
        is_likely = is_likely and column.concepts <= {"id", "number", "line"}
        says_circuit = column.says("circuit") and not column.says("count", "kind")
        if says_circuit or (
            is_likely and (is_registered or (column.concepts and (is_inferred or column.says("line"))))
        ):
            sample.assign("circuit_number", [column.position], _("It is part of the line's name."))
            return
        if is_likely and is_inferred and not column.concepts:
            choices = [sample.choice("circuit_number", each) for each in ([column.position], [])]
            sample.ask("circuit_number", _("Does this column tell circuits apart?"), choices, [column])
            return


def _is_usual_kv(cell: Cell) -> bool:
    return (number_in(cell) or voltage_in(show(cell))) in USUAL_KV


def assign_sizes(sample: Sample, state: State) -> None:
    """Voltage and length."""

    def voltage(column: Profile) -> float:
        is_said = column.says("voltage") or header_key(column.title).endswith("kv")
        if column.form == "text":
            return column.share(lambda cell: re.fullmatch(r"[\d.,]+ ?(kv|кв)", plain(cell))) - 0.9
        return is_said * (column.share(_is_usual_kv) - 0.3)

    def length(column: Profile) -> float:
        is_length = column.says("length") and not column.says("duration", "location", "time", "cause")
        is_other = re.search(r"ohm|ω|per|/ ?km|fault|span", plain(column.title))
        return is_length and not is_other and 1 + column.says("line", "total")

    sample.take_best("voltage_kv", voltage, "number", "text", state=state)
    lengths = list(filter(length, sample.free("number"))) if sample.lacks("length_km") else []
    types = {equipment_in(each.title) for each in lengths}
    if len(lengths) == 2 and types == {"overhead", "cable"}:
        sample.assign("length_km", [each.position for each in lengths], _("They add up to it."), state)
    else:
        sample.take_best("length_km", length, "number", state=state)
    # Only a column of nothing but the usual voltages is one without a header that says so.
    usual = [each for each in sample.free("number") if each.share(_is_usual_kv) == 1 > each.variety]
    if len(usual) == 1 and not usual[0].concepts and sample.size > 3 and sample.lacks("voltage_kv"):
        evidence = _("It holds nothing but usual voltages.")
        sample.assign("voltage_kv", [usual[0].position], evidence, State.SUGGESTED)


def assign_equipment(sample: Sample, field: str, state: State) -> None:
    def merit(column: Profile) -> float:
        if column.says("cause", "notes", "location", "name", "status") or len(column.counts) > 25:
            return 0
        if column.says("kind", "asset"):
            return column.known("equipment") - 0.3
        return 0 if column.concepts else column.known("equipment") - 0.9

    sample.take_best(field, merit, "text", state=state)


def judge_lone_cells(sample: Sample, names: Collection[str]) -> None:
    """A cell alone in its row is a heading or a footnote, unless it is like the rest of its column."""
    line = sample.of("line")
    held = {name_key(show(cell)) for cell in line.counts} if line else set()
    dated = {n for n, each in sample.profiles.items() if n >= 0 and each.form in ("date", "instant")}

    def is_record(position: int, cell: Cell) -> bool:
        if line and position == line.position:
            return name_key(show(cell)) in held or name_key(show(cell)) in names
        return position in dated and form_of(cell) in ("date", "instant")

    sample.layout.is_record = is_record


def fill_down(sample: Sample, *fields: str) -> None:
    """Blanks that mean "as above" in the line's column, or in the first column of each of `fields`."""
    positions = sample.layout.positions
    leads = positions("line") or positions("from", "to")
    others = positions("circuit_number", "from", "to", "voltage_kv", "length_km", "asset_type")
    followers = dict.fromkeys(others, leads[0]) if leads else {}
    sample.fill_down([*leads, *(n for name in fields for n in positions(name)[:1])], followers)
