"""The columns of a table of lines, and of a table of substations."""

import re
from collections.abc import Collection
from functools import partial
from itertools import permutations

from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.cells import Cell, show
from core.sheets.decisions.choices import State
from core.sheets.layout.fields import header_key
from core.sheets.tables.column_assignment import Sample, flag_in
from core.sheets.tables.reading import Field, Schema
from core.sheets.values.recognising_column_types import Profile
from core.sheets.values.units import HOURS, MAX_VOLTAGE_KV, MEGAWATTS
from core.text import name_key
from networks.importing import capacity_columns, line_columns
from networks.importing.line_columns import CIRCUIT, LENGTH, LINE, VOLTAGE
from networks.importing.name_parts import EQUIPMENT_TYPES, equipment_in, possible_ends

LINE_FIELDS = [
    LINE,
    Field("from", synonyms="from substation, from station, from bus, sending end, substation a, von"),
    Field("to", synonyms="to substation, to station, to bus, receiving end, substation b, nach"),
    VOLTAGE,
    LENGTH,
    Field("in_service_on", "date", "in service, in service since, in service date, commissioned, energised"),
    Field("retired_on", "date", "retired, retirement date, decommissioned"),
    Field("group", "text", "groups; region, area, district"),
    Field("aliases", "text", "alias, other names, also known as"),
    Field("asset_type"),
    *capacity_columns.LINE_FIELDS,
    Field("failure_rate_per_year", "number", "failures a year, failures per year"),
    Field("repair_hours", "hours", "repair time, mean time to repair, mttr", units=HOURS),
    Field("part_of", synonyms="section of, teed circuit"),
    Field("towers", synonyms="shared towers"),
]
SUBSTATION_FIELDS = [
    Field("substation", synonyms="substation name, station; name, bus, node", required=True),
    Field("source", "flag", "is source"),
    Field("load_mw", "number", "demand, mean load, average load; mw", units=MEGAWATTS),
    Field("junction", "flag", "is junction"),
    *capacity_columns.SUBSTATION_FIELDS,
]

# The further columns of an export from a site that has a case. The case's ids are known, and not stored.
CASE_FIGURES_OF_LINES = ("tap", "shift_degrees", "dispatch_mw", "dc_min_mw", "dc_max_mw")
_CASE_LINE_FIELDS = [*(Field(name, "number") for name in CASE_FIGURES_OF_LINES), Field("case_id")]
_CASE_SUBSTATION_FIELDS = [
    Field("voltage_kv", "number"),
    Field("slack", "flag"),
    Field("negative_load_mw", "number"),
    Field("case_id"),
]

# Points for a column as the one that names the substation. Cells in the register outweigh any header.
_HEADER_SAYS_SUBSTATION = 2
_HEADER_SAYS_NAME = 1
_HEADER_SAYS_OTHER_FIELD = -3
_CELLS_ARE_REGISTERED = 4  # In proportion to the share of such cells.
_VARIETY_OF_NAMES = 0.9  # A list of substations repeats hardly any name.


def _is_heading(text: str) -> bool:
    """Say whether text is a heading or a footnote, such as "132 kV lines" or "* Rebuilt", and no name."""
    if text.startswith("*") or re.match(r"\w+:( |$)", text):
        return True
    if possible_ends(text):
        return False
    words = vocabulary.words_of(text)
    if "region" in vocabulary.concepts(text):
        return len(words) > 1
    is_general = all(word.isdecimal() or vocabulary.concepts(word) for word in words)
    return is_general and len(words) > 2  # "Line 7" is a name.


def _judge_lone_cells(sample: Sample, field: str, names: Collection[str]) -> None:
    """Have a cell that is alone in its row read as a record, if it is a name in the column of names."""
    column = sample.layout.columns.get(field)

    def is_record(position: int, cell: Cell) -> bool:
        if column is None or position not in column.positions:
            return False
        is_list_of_bare_names = not sample.size
        return is_list_of_bare_names or name_key(show(cell)) in names or not _is_heading(show(cell))

    sample.layout.is_record = is_record


def _header_says(concept: str, column: Profile) -> bool:
    return column.says(concept)


def _ask_length(sample: Sample) -> None:
    """Ask whether a column of numbers is the length, in a table whose headers say nothing."""
    columns = [each for each in sample.free("number") if not each.concepts and not each.is_serial]
    if not (columns and sample.lacks("length_km")):
        return
    choices = []
    for column in columns[:4]:
        for unit in ("km", "miles"):
            choices.append(sample.choice("length_km", [column.position], unit))
    choices.append(sample.choice("length_km", []))
    sample.ask("length_km", _("Which column holds the length, and in what unit?"), choices, columns)


def _holds_ratings(column: Profile) -> bool:
    is_seasonal = (
        column.says("season") and capacity_columns.rating_unit(column.title) and not column.says("load")
    )
    return bool(column.says("rating") or is_seasonal) and any(column.numbers)


def _assign_station_of_equipment(sample: Sample) -> None:
    """Take the one column of substations as the one end, in a table that is mostly of equipment."""
    types = sample.of("asset_type")
    if (
        types
        and not sample.of("to")
        and types.share(lambda cell: equipment_in(show(cell)) in EQUIPMENT_TYPES) > 0.5
    ):
        sample.take_best("from", partial(_header_says, "substation"), "text", state=State.SUGGESTED)


def _assign_ratings(sample: Sample) -> None:
    """Suggest the columns of ratings. Of several, such as summer and winter, each line takes its lowest."""
    if sample.is_chosen("rating_mw", "current_a", "lowest_rating"):
        return
    headed = sample.layout.positions("rating_mw") or sample.layout.positions("current_a")
    others = [each.position for each in sample.free("number") if _holds_ratings(each)]
    if not others or (headed and sample.layout.title(headed[0]) == "rating_mw"):
        return
    if not headed and len(others) == 1:
        sample.assign("rating_mw", others, _("Its header says so."), State.SUGGESTED)
        return
    is_contested = not sample.layout.rivals.keys().isdisjoint(["rating_mw", "current_a"])
    state = State.PROPOSED if is_contested else State.SUGGESTED
    sample.assign(
        "lowest_rating", sorted(headed + others), _("Each line takes the lowest of its row."), state
    )
    if sample.of("lowest_rating"):
        sample.drop("rating_mw")
        sample.drop("current_a")


def _propose_amperes(sample: Sample) -> None:
    """Propose amperes for a whole column of ratings with no unit, if no line could carry so many MW."""
    rating, voltage = sample.layout.columns.get("rating_mw"), sample.of("voltage_kv")
    if rating and not rating.unit and voltage and voltage.numbers:
        highest_kv = max(voltage.numbers)
        if highest_kv > MAX_VOLTAGE_KV:
            highest_kv /= 1000
        sample.propose_unit("rating_mw", "a", "mw", capacity_columns.most_mw(highest_kv))


def _drop_lookalikes(sample: Sample) -> None:
    """Leave unread a count of towers, and half a pair of typed figures under a header that is not ours."""
    towers = sample.of("towers")
    if towers and towers.form == "number" and not sample.of("part_of"):
        sample.drop("towers")
    for field, partner in permutations(["failure_rate_per_year", "repair_hours"]):
        column = sample.of(field)
        if column and not sample.of(partner) and header_key(column.title) != header_key(field):
            sample.drop(field)


def _assign_line_columns(names: Collection[str], sample: Sample) -> bool:
    """Find the columns of a table of lines, and return whether the sheet is one."""
    _drop_lookalikes(sample)
    line_columns.assign_name(sample, names)
    line = sample.of("line")
    is_unheaded = line is not None and not line.concepts and not sample.is_chosen("line")
    line_columns.assign_ends(sample, State.CERTAIN)
    line_columns.assign_sizes(sample, State.CERTAIN)
    line_columns.assign_equipment(sample, "asset_type", State.CERTAIN)
    _assign_station_of_equipment(sample)
    sample.take_best("retired_on", partial(_header_says, "retired"), "date", "number")
    sample.take_best("in_service_on", partial(_header_says, "commissioned"), "date", "number")
    _assign_ratings(sample)
    _propose_amperes(sample)
    sample.take_best("aliases", partial(_header_says, "alias"), "text", state=State.SUGGESTED)
    if is_unheaded:
        _ask_length(sample)
    _judge_lone_cells(sample, "line", names)

    is_log = any(each.form in ("instant", "clock") for each in sample.profiles.values())
    only_mentions_lines = len(sample.layout.columns) == 1 and len(sample.layout.titles) > 1
    has_other_sheets = len(sample.table.grids) > 1
    if is_log or (only_mentions_lines and has_other_sheets):
        return False
    return bool(line or sample.of("from"))


def lines_schema(names: Collection[str]) -> Schema:
    """Describe a table of lines. `names` are the keys of the names in the register."""
    fields = [*LINE_FIELDS, CIRCUIT, capacity_columns.LOWEST_RATING, *_CASE_LINE_FIELDS]
    return Schema(fields, partial(_assign_line_columns, names))


def _substation_points(names: Collection[str], column: Profile) -> float:
    points = _CELLS_ARE_REGISTERED * line_columns.share_registered(column, names)
    if column.says("name"):
        points += _HEADER_SAYS_NAME
    if column.says("substation"):
        points += _HEADER_SAYS_SUBSTATION
    elif column.says("region", "kind", "notes", "line", "from", "to"):
        points += _HEADER_SAYS_OTHER_FIELD
    return points


def _guess_substation(sample: Sample) -> None:
    """Propose the only column whose cells nearly all differ, or else ask which names the substation."""
    columns = [each for each in sample.free("text") if each.variety > _VARIETY_OF_NAMES]
    if len(columns) == 1:
        sample.assign("substation", [columns[0].position], _("No other column holds names."))
    else:
        choices = [sample.choice("substation", [each.position]) for each in sample.free("text", "number")]
        sample.ask("substation", _("Which column names the substation?"), choices, columns)


def _holds_flags(column: Profile) -> bool:
    return column.share(lambda cell: flag_in(cell) is not None) == 1


def _is_flag_for(concept: str, column: Profile) -> bool:
    return column.says(concept) and _holds_flags(column)


def _is_active_load(column: Profile) -> bool:
    return column.says("load") and "var" not in column.title.lower()


def _assign_substation_columns(names: Collection[str], sample: Sample) -> bool:
    """Find the columns of a table of substations, and return whether the sheet is one."""
    sample.take_best("substation", partial(_substation_points, names), "text")
    is_named = sample.of("substation") is not None
    if sample.lacks("substation"):
        _guess_substation(sample)
    generation = sample.of("capacity_mw")
    if generation and generation.form == "text" and _holds_flags(generation):  # "Generation: yes".
        is_dropped = sample.drop("capacity_mw")
        if is_dropped and sample.lacks("source"):
            sample.assign("source", [generation.position], _("It holds yes and no."))
    if sample.of("peak_mw") is None:
        sample.take_best("load_mw", _is_active_load, "number")
    for field in ("source", "junction"):
        sample.take_best(field, partial(_is_flag_for, field), "text", "number")
    _judge_lone_cells(sample, "substation", names)
    is_of_lines = any(each.says("length") for each in sample.profiles.values())
    return is_named and not is_of_lines


def substations_schema(names: Collection[str]) -> Schema:
    """Describe a table of substations. `names` are the keys of the names in the register."""
    return Schema([*SUBSTATION_FIELDS, *_CASE_SUBSTATION_FIELDS], partial(_assign_substation_columns, names))
