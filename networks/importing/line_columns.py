"""Which columns of a table tell a line: its name, circuit, ends, voltage, length and type.

A register, a log and a table of totals all use these.
"""

import re
from collections import defaultdict
from collections.abc import Collection
from functools import lru_cache, partial
from itertools import combinations, zip_longest

from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.cells import BLANK_WORDS, Cell, plain, show
from core.sheets.decisions.choices import State
from core.sheets.layout.fields import VAGUE_RANK, Field, header_key
from core.sheets.layout.record_rows import ditto_marks
from core.sheets.tables.column_assignment import Sample, flag_in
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
NAME_FIELDS = ("line", "from", "to")
_CIRCUIT = re.compile(r"(#|c|ckt|cct|circuit|no|l)?[ .-]*([1-9]|i{1,3}|iv|[a-d])")
_KILOVOLTS_IN_TEXT = re.compile(r"[\d.,]+ ?(kv|кв)")
_NOT_A_NAME = ("kind", "cause", "status", "region", "action", "length", "voltage", "weather")
_with_circuit = lru_cache(maxsize=10_000)(with_circuit)

# Points for a column as the one that names the line. Cells that are in the register outweigh any header.
_HEADER_SAYS_LINE = 3
_HEADER_SAYS_ASSET = 2.5  # "Equipment" and "Circuit" often hold the line, but not always.
_HEADER_SAYS_SUBSTATION = -3
_HEADER_SAYS_NAME = 2
_HEADER_SAYS_OTHER_FIELD = -5  # Enough to cancel "Line name", as in "Line region name".
_HEADER_SAYS_NOTES = -2  # Notes often mention lines.
_HEADER_SAYS_ID = -0.5  # Of a name and a code for the same line, the name is preferred.
_CELLS_ARE_NUMBERS = -1
# These count in proportion to the share of such cells.
_CELLS_ARE_REGISTERED = 6
_CELLS_LOOK_LIKE_LINES = 3
_CELLS_ARE_KEYWORDS = -4  # Such as "forced" or "lightning".
_CELLS_ARE_CIRCUITS = -3
# A column is proposed with about the points of the header "Name", and a point's lead over the next.
_ENOUGH_POINTS = 1.9
_CLEAR_LEAD = 0.9

# Shares of a column's cells. Even a clean column has some slips and remarks.
_NEARLY_ALL = 0.9
_MOST = 0.8
_HALF = 0.5
_SOME = 0.3
_HARDLY_ANY = 0.1

_PAIRED_WORDS = {
    ("0", "1"),
    ("1", "2"),
    ("a", "b"),
    ("i", "j"),
    ("from", "to"),
    ("source", "sink"),
    ("source", "target"),
}
_CONCEPTS_OF_AN_END = {"from", "to", "substation", "id", "number", "name", "source", "planned"}
_STATIONS_SHARING_A_NAME = 3  # A line's code is found at its two ends, but a T1 at many substations.
_MAX_CIRCUITS = 4  # On one route.
_MAX_EQUIPMENT_TYPES = 25  # A column with more different cells holds names or notes.
_MAX_CHOICES = 8


def line_name(row: Row) -> str:
    """Return a row's line: from its own column or else from the two ends, with the circuit added."""
    values = row.values
    name: str = values["line"]
    if not name and "line" not in row.layout.columns and values["from"] and values["to"]:
        name = f"{values['from']}-{values['to']}"
    if name and values["circuit_number"] and values["circuit_number"].lower() not in BLANK_WORDS:
        return _with_circuit(name, values["circuit_number"])
    return name


def refuse_nameless(row: Row, name: str) -> bool:
    """Refuse a row that names no line, unless the table has no such column. Return whether it names none."""
    if name and name not in ditto_marks() and any(map(str.isalnum, name)):
        return False
    field = next((each for each in ("line", "from") if each in row.layout.columns), "")
    is_unreadable = row.refused and any(row.raw(field))  # It is refused for that already.
    if name:
        row.refuse(field, _("This is not a name."))
    elif field and not is_unreadable:
        cause = _("This cell must be filled.")
        if "start" in row.values:
            cause += " " + _("If a blank means “as above”, give --rule fill-down=yes.")
        row.refuse(field, cause)
    return True


def _share_like_lines(column: Profile) -> float:
    return column.share(lambda cell: isinstance(cell, str) and looks_like_line(cell))


def share_registered(column: Profile, names: Collection[str]) -> float:
    """Return the share of a column's cells that are names in the register, whose keys are `names`."""
    return column.share(lambda cell: name_key(show(cell)) in names)


def _share_with_ends(column: Profile) -> float:
    return column.share(lambda cell: possible_ends(show(cell)))


def _holds_circuits(column: Profile) -> bool:
    return column.share_matching(_CIRCUIT) > _NEARLY_ALL


def _header_points(column: Profile) -> float:
    points = 0.0
    if column.says("line"):
        points = _HEADER_SAYS_LINE
    elif column.says("asset", "circuit"):
        points = _HEADER_SAYS_ASSET
    elif column.says("substation", "from", "to"):
        points = _HEADER_SAYS_SUBSTATION
    if column.says("name"):
        points += _HEADER_SAYS_NAME
    if column.says(*_NOT_A_NAME):
        points += _HEADER_SAYS_OTHER_FIELD
    if column.says("notes"):
        points += _HEADER_SAYS_NOTES
    return points


def _name_points(names: Collection[str], column: Profile) -> float:
    """Score a column as the one that names the line, by its header and its cells."""
    header_points = _header_points(column)
    cell_points = _CELLS_ARE_REGISTERED * share_registered(column, names)
    if column.form == "number":  # Numbers name lines only where the header says so.
        if header_points <= 0 or _holds_circuits(column):
            return 0
        return header_points + _CELLS_ARE_NUMBERS + cell_points
    if column.says("id", "number"):
        header_points += _HEADER_SAYS_ID
    share_of_keywords = max(map(column.known, ("kind", "cause", "equipment", "status", "action")))
    cell_points += _CELLS_LOOK_LIKE_LINES * _share_like_lines(column)
    cell_points += _CELLS_ARE_KEYWORDS * share_of_keywords
    if _holds_circuits(column):
        cell_points += _CELLS_ARE_CIRCUITS
    return header_points + cell_points


def _strong_rival(sample: Sample, names: Collection[str]) -> Profile | None:
    """Return the best unassigned column of text, if its cells clearly are names of lines."""
    best = max(sample.free("text"), key=partial(_name_points, names), default=None)
    if best is None:
        return None
    holds_lines = max(_share_like_lines(best), share_registered(best, names)) > _HALF
    if holds_lines and _name_points(names, best) > _HEADER_SAYS_ASSET:
        return best
    return None


def _is_misleading_header(sample: Sample, column: Profile, names: Collection[str]) -> bool:
    """Say whether a column headed Line, Name or Circuit holds something else than the line's name."""
    if "line" in sample.layout.rivals:
        return True
    if share_registered(column, names):
        return False
    is_vague = LINE.keys.get(header_key(column.title), 0) >= VAGUE_RANK
    numbers_the_rows = column.is_serial and column.numbers[0] <= 1
    rival = _strong_rival(sample, names)
    if numbers_the_rows or (is_vague and _holds_circuits(column)):
        has_ends = any(each.says("from") for each in sample.profiles.values() if each.form == "text")
        if rival or has_ends:
            return True
    if not (is_vague and rival and rival.says("line", "asset")):
        return False
    return _share_like_lines(column) < _HARDLY_ANY


def _share_within_name(sample: Sample, column: Profile) -> float:
    """Return the share of rows in which a column's cell is part of the line's name, as its ends are."""
    line = sample.of("line")
    if line is None or not sample.size:
        return 0
    count = 0
    for end, name in zip(column.cells, line.cells, strict=False):
        if len(plain(end)) > 2 and plain(end) in plain(name):
            count += 1
    return count / sample.size


def _ends_by_header(sample: Sample, columns: list[Profile]) -> list[Profile]:
    """Return the best column whose header says "from", and the best whose header says "to"."""

    def merit(column: Profile) -> float:
        return _share_within_name(sample, column) + column.says("substation")

    line = sample.of("line")
    names_hold_ends = line is not None and _share_with_ends(line) > _MOST
    ends = []
    for end, opposite in (("from", "to"), ("to", "from")):
        headed = [each for each in columns if each.says(end) and not each.says(opposite, "line", "asset")]
        if not headed:
            continue
        best = max(headed, key=merit)
        # From and To may be zones. If the names hold ends, these must be among them.
        if not names_hold_ends or _share_within_name(sample, best) > _SOME or best.says("substation"):
            ends.append(best)
    return ends


def _ends_by_contents(sample: Sample, columns: list[Profile], line: Profile) -> list[Profile]:
    """Return the columns whose cells are parts of the line's name, in the order in which it has them."""
    ends = [each for each in columns if _share_within_name(sample, each) > _MOST and each.cells != line.cells]
    return sorted(ends, key=lambda end: plain(line.cells[0]).find(plain(end.cells[0])))


def _ends_by_paired_headers(sample: Sample) -> list[Profile]:
    """Return two columns headed as bus0 and bus1 are, whose cells, names or numbers, partly coincide."""
    columns = []
    for column in sample.free("text", "number"):
        if column.concepts <= _CONCEPTS_OF_AN_END and len(column.counts) > 1:
            columns.append(column)
    columns.sort(key=lambda each: each.form != "text")  # Names are better than numbers.
    for one, other in combinations(columns, 2):
        words, other_words = vocabulary.words_of(one.title), vocabulary.words_of(other.title)
        differing = [pair for pair in zip_longest(words, other_words) if pair[0] != pair[1]]
        if len(differing) != 1 or differing[0] not in _PAIRED_WORDS:
            continue
        is_of_places = one.says("substation") or one.form == "text" or "id" in one.concepts
        if is_of_places and not set(map(plain, one.counts)).isdisjoint(map(plain, other.counts)):
            return [one, other]
    return []


def assign_ends(sample: Sample, state: State) -> None:
    """Find the columns of the two substations at a line's ends."""
    line = sample.of("line")
    columns = [each for each in sample.free("text") if not each.says(*_NOT_A_NAME, "notes", "alias")]
    ends = _ends_by_header(sample, columns)
    if len(ends) < 2 and line:
        ends = _ends_by_contents(sample, columns, line)
    if len(ends) != 2:
        ends = _ends_by_paired_headers(sample)
    if len(ends) == 2 and sample.lacks("from") and sample.lacks("to"):
        for field, column in zip(("from", "to"), ends, strict=True):
            sample.assign(field, [column.position], _("It holds one end of each line."), state)


def _is_title(cell: Cell) -> bool:
    """Say whether a caption names a kind of outage or a year, as "Forced - 2024" does."""
    return bool(vocabulary.meanings_in("kind", cell) or re.search(r"\d{4}", show(cell)))


def _assign_caption(sample: Sample, names: Collection[str]) -> bool:
    """Take the line from the headings between rows, or from the sheets' names. Return whether they do."""
    for caption in map(sample.caption, ("(heading)", "(sheet)")):
        if not sample.size or caption.counts.total() != sample.size:
            continue
        looks_like_lines = _share_with_ends(caption) > _HALF and not caption.share(_is_title)
        if looks_like_lines or share_registered(caption, names) > _HALF:
            sample.assign("line", [caption.position], _("No column names a line, and these do."))
            return True
    return False


def assign_name(sample: Sample, names: Collection[str], given: str | None = None) -> None:
    """Find what names each row's line and circuit, or ask.

    `names` are the keys of the register's names. `given` is the line that an option names for all rows,
    or "". It is None for a register, which has no such option and has one row for each line.
    """
    by_header = sample.of("line")
    if by_header and by_header.counts and _is_misleading_header(sample, by_header, names):
        sample.drop("line")
    if sample.lacks("line") and not given:
        _find_name(sample, names, is_register=given is None)
    _assign_circuit(sample, names)


def _find_name(sample: Sample, names: Collection[str], *, is_register: bool) -> None:
    """Try the column with most points, then a log's captions or a register's codes, and then the ends."""
    points = partial(_name_points, names)
    columns = sorted(sample.free("text", "number"), key=points, reverse=True)
    best, second = [*map(points, columns[:2]), 0, 0][:2]
    if best >= _ENOUGH_POINTS:
        if best - second >= _CLEAR_LEAD or _are_one_to_one(*columns[:2]):
            sample.assign("line", [columns[0].position], _("It holds the names of lines."))
            return
    else:
        is_named = _assign_code(sample) if is_register else _assign_caption(sample, names)
        if is_named or _name_by_ends(sample):
            return
    _ask_name(sample, columns, can_be_given=not is_register)


def _are_one_to_one(one: Profile, other: Profile) -> bool:
    """Say whether two columns group the rows alike, so that either would give the same figures."""
    pairs = set(zip(one.cells, other.cells, strict=True))
    return len(pairs) == len(set(one.cells)) == len(set(other.cells))


def _assign_code(sample: Sample) -> bool:
    """Name the lines by a column of ids that all differ. Return whether there is one."""
    ends = _ends_by_paired_headers(sample)
    for column in sample.free("text"):
        if column.says("id") and column.variety == 1 and not (_holds_circuits(column) or column in ends):
            sample.assign("line", [column.position], _("It tells the lines apart."))
            return True
    return False


def _name_by_ends(sample: Sample) -> bool:
    """Name the lines by their two ends. Return whether the table has them."""
    assign_ends(sample, State.PROPOSED)
    if not (sample.of("from") and sample.of("to")):
        return False
    sample.table.note(_("No column names the line, so its ends and its circuit do."))
    return True


def _ask_name(sample: Sample, columns: list[Profile], *, can_be_given: bool) -> None:
    offered = [each for each in columns if each.form == "text" or each.says("line", "id")][:_MAX_CHOICES]
    for caption in map(sample.caption, ("(sheet)", "(heading)")):
        if len(caption.counts) > 1:
            offered.append(caption)
    choices = [sample.choice("line", [each.position]) for each in offered]
    question = _("Which column names the line?")
    if can_be_given:
        question += " " + _("If the whole file is of one line, give --line NAME.")
    sample.ask("line", question, choices, offered)


class _CircuitColumn:
    """What would follow if a column's cells were added, as circuits, to the rows' names (`routes`)."""

    def __init__(self, column: Profile, routes: list[str], names: Collection[str]) -> None:
        self._column = column
        self._routes = routes
        self._names = names
        self._route_by_full_name = {}
        for route, circuit in zip(routes, map(show, column.cells), strict=True):
            if route and circuit:
                self._route_by_full_name[with_circuit(route, circuit)] = route
        full_names = self._route_by_full_name.keys()
        self._has_second_circuits = len(full_names) > len(set(self._route_by_full_name.values()))
        registered = sum(name_key(name) in names for name in full_names - set(routes))
        self.gives_registered_names = registered * 2 > len(full_names)

    def adds_nothing(self) -> bool:
        """Say whether the register knows the names without it, or most names end in it already."""
        routes_are_registered = all(
            name_key(each) in self._names for each in self._route_by_full_name.values()
        )
        if routes_are_registered and not (self._has_second_circuits or self.gives_registered_names):
            return True
        changed = sum(full_name != route for full_name, route in self._route_by_full_name.items())
        return changed * 2 <= len(self._route_by_full_name)

    def looks_like_circuits(self) -> bool:
        """Say whether it holds a few numbers from 1 on, which tell apart rows of the same route."""
        column = self._column
        numbered_routes = sum(route[-1:].isdecimal() for route in self._routes)
        if not self._has_second_circuits or numbered_routes * 2 > len(self._routes):
            return False
        if column.is_serial or len(column.counts) > _MAX_CIRCUITS:
            return False
        lowest = min(map(plain, column.counts))
        return bool(re.search(r"\b(1|i)$", lowest)) and column.concepts <= {"id", "number", "line"}


def _routes(sample: Sample, positions: list[int]) -> list[str]:
    """Return each row's name without its circuit, from the columns of the line or of its ends."""
    columns = [sample.profiles[position].cells for position in positions]
    return ["-".join(map(show, cells)) for cells in zip(*columns, strict=True)]


def _cells_by_name(sample: Sample, column: Profile) -> list[set[Cell]]:
    """Return, for each name of a line, the different cells that a column has beside it."""
    cells_by_name = defaultdict(set)
    positions = sample.layout.positions("line", "circuit_number") or sample.layout.positions("from", "to")
    for route, cell in zip(_routes(sample, positions), column.cells, strict=False):
        if route and cell in column.counts:
            cells_by_name[route].add(cell)
    return list(cells_by_name.values())


def add_station_to_name(sample: Sample, names: Collection[str]) -> None:
    """Propose that the substation is part of the name, where several have an asset of one name, as T1."""
    line = sample.of("line")
    if line is None or sample.is_chosen("line") or line.says("line", "circuit"):
        return
    if share_registered(line, names) or _share_like_lines(line) > _HALF:
        return
    for column in sample.free("text"):
        if column.says("substation") and not column.says("from", "to"):
            if max(map(len, _cells_by_name(sample, column)), default=0) >= _STATIONS_SHARING_A_NAME:
                sample.decisions[:] = [each for each in sample.decisions if each.key != "column:line"]
                evidence = _("The same names occur at several substations.")
                alone = sample.choice("line", [line.position])
                sample.assign("line", [column.position, line.position], evidence, others=[alone])
            return


def _assign_circuit(sample: Sample, names: Collection[str]) -> None:
    """Find a column that numbers parallel circuits, and so belongs to the line's name."""
    positions = sample.layout.positions("line") or sample.layout.positions("from", "to")
    if not (positions and sample.lacks("circuit_number")):
        return
    routes = _routes(sample, positions)
    # Where no plain header gave the name, it is more likely that a part of it is in another column.
    name_is_inferred = len(positions) > 1 or any(each.key == "column:line" for each in sample.decisions)
    for column in filter(_holds_circuits, sample.free("text", "number")):
        circuits = _CircuitColumn(column, routes, names)
        if circuits.adds_nothing():
            continue
        says_circuit = column.says("circuit") and not column.says("count", "kind")
        if not (says_circuit or circuits.looks_like_circuits()):
            continue
        header_fits = column.says("line") or (column.concepts and name_is_inferred)
        if says_circuit or header_fits or circuits.gives_registered_names:
            sample.assign("circuit_number", [column.position], _("It is part of the line's name."))
            return
        if name_is_inferred:
            choices = [
                sample.choice("circuit_number", [column.position]),
                sample.choice("circuit_number", []),
            ]
            sample.ask("circuit_number", _("Does this column tell circuits apart?"), choices, [column])
            return


def _is_usual_kv(cell: Cell) -> bool:
    return (number_in(cell) or voltage_in(show(cell))) in USUAL_KV


def _voltage_merit(column: Profile) -> float:
    """Score above zero for text such as "132 kV", or for usual voltages under a header that says so."""
    if column.form == "text":
        return column.share_matching(_KILOVOLTS_IN_TEXT) - _NEARLY_ALL
    if column.says("voltage") or header_key(column.title).endswith("kv"):
        return column.share(_is_usual_kv) - _SOME
    return 0


def _length_merit(column: Profile) -> float:
    """Score 1 for a header that speaks of length, and 2 for one that says it is the whole line's."""
    if not column.says("length") or column.says("duration", "location", "time", "cause"):
        return 0
    if re.search(r"ohm|ω|per|/ ?km|fault|span", plain(column.title)):  # As in "Distance to fault (km)".
        return 0
    return 2 if column.says("line", "total") else 1


def _assign_length(sample: Sample, state: State) -> None:
    if not sample.lacks("length_km"):
        return
    lengths = list(filter(_length_merit, sample.free("number")))
    if sorted(equipment_in(each.title) for each in lengths) == ["cable", "overhead"]:
        sample.assign("length_km", [each.position for each in lengths], _("They add up to it."), state)
    else:
        sample.take_best("length_km", _length_merit, "number", state=state)


def _suggest_unheaded_voltage(sample: Sample) -> None:
    """Suggest the one column that repeats nothing but usual voltages, if its header says nothing."""
    if sample.size <= 3 or not sample.lacks("voltage_kv"):  # Three numbers may be such by chance.
        return
    columns = [each for each in sample.free("number") if each.share(_is_usual_kv) == 1 and each.variety < 1]
    if len(columns) == 1 and not columns[0].concepts:
        evidence = _("It holds nothing but usual voltages.")
        sample.assign("voltage_kv", [columns[0].position], evidence, State.SUGGESTED)


def assign_sizes(sample: Sample, state: State) -> None:
    """Find the columns of a line's voltage and length."""
    sample.take_best("voltage_kv", _voltage_merit, "number", "text", state=state)
    _assign_length(sample, state)
    _suggest_unheaded_voltage(sample)


def _equipment_merit(column: Profile) -> float:
    """Score above zero for types of equipment: some under a header such as Type, or else nearly all."""
    if (
        column.says("cause", "notes", "location", "name", "status")
        or len(column.counts) > _MAX_EQUIPMENT_TYPES
    ):
        return 0
    if column.says("kind", "asset"):
        return column.known("equipment") - _SOME
    if column.concepts:
        return 0
    return column.known("equipment") - _NEARLY_ALL


def assign_equipment(sample: Sample, field: str, state: State) -> None:
    """Find the column that says whether a row is of an overhead line, a cable or something else."""
    sample.take_best(field, _equipment_merit, "text", state=state)
    sample.take_best(field, partial(_marks_cables, sample), "text")


def type_word(row: Row) -> str:
    """Return a row's word for its type. A yes or no under a header such as "Underground" stands for one."""
    word: str = row.values["asset_type"]
    if not word or equipment_in(row.layout.columns["asset_type"].title) != "cable":
        return word
    return {True: "cable", False: "overhead", None: word}[flag_in(word)]


def _says_cable(cell: Cell) -> bool:
    """Say whether a cell is a word for cable, or has one like "underground". "ACSR cable" is a wire."""
    phrases = vocabulary.phrases_in("equipment", show(cell))
    for words, meanings in phrases:
        if "cable" in meanings and (len(phrases) == 1 or not words[0].startswith(("cab", "kab"))):
            return True
    return False


def _marks_cables(sample: Sample, column: Profile) -> bool:
    """Say whether a column calls some lines cables, whatever its header and its other words."""
    if column.says("cause", "notes", "location", "name") or len(column.counts) > _MAX_EQUIPMENT_TYPES:
        return False
    is_ticked = equipment_in(column.title) == "cable" and all(
        flag_in(cell) is not None for cell in column.counts
    )
    if not (any(map(_says_cable, column.counts)) or (is_ticked and column.form == "text")):
        return False
    # In a log, words that differ on one line tell which part of it failed.
    return all(len(cells) == 1 for cells in _cells_by_name(sample, column))


def judge_lone_cells(sample: Sample, names: Collection[str]) -> None:
    """Have a cell that is alone in its row read as a heading, unless it is a known line or a date."""
    line = sample.of("line")
    names_in_file = set()
    if line:
        names_in_file = {name_key(show(cell)) for cell in line.counts}
    dated = {n for n, each in sample.profiles.items() if n >= 0 and each.form in ("date", "instant")}

    def is_record(position: int, cell: Cell) -> bool:
        if line and position == line.position:
            key = name_key(show(cell))
            return key in names_in_file or key in names
        return position in dated and form_of(cell) in ("date", "instant")

    sample.layout.is_record = is_record


def fill_down(sample: Sample, *fields: str) -> None:
    """Look for blanks that mean "as above", under the line and the first column of each of `fields`."""
    layout = sample.layout
    positions = layout.positions("line")[:1] or layout.positions("from", "to")
    followers = {}
    if positions:  # What describes the line is filled in only where the line itself is.
        describing = layout.positions("circuit_number", "from", "to", "voltage_kv", "length_km", "asset_type")
        followers = dict.fromkeys(describing, positions[0])
    for field in fields:
        positions += layout.positions(field)[:1]
    sample.fill_down(positions, followers)
