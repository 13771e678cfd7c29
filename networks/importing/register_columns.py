"""The columns of a table of lines, and of a table of substations."""

import re
from collections.abc import Collection

from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.cells import Cell, show
from core.sheets.decisions.choices import State
from core.sheets.tables.column_assignment import Sample, flag_in
from core.sheets.tables.reading import Field, Schema
from core.sheets.values.recognising_column_types import Profile
from core.sheets.values.units import MEGAWATTS
from core.text import name_key
from networks.importing import capacity_columns, line_columns
from networks.importing.line_columns import CIRCUIT, LENGTH, LINE, VOLTAGE
from networks.importing.name_parts import possible_ends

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
]
SUBSTATION_FIELDS = [
    Field("substation", synonyms="substation name, station; name, bus, node", required=True),
    Field("source", "flag", "is source"),
    Field("load_mw", "number", "demand, mean load, average load; mw", units=MEGAWATTS),
    Field("junction", "flag", "is junction"),
    *capacity_columns.SUBSTATION_FIELDS,
]


def _is_heading(text: str) -> bool:
    """Such as "132 kV lines" or "* Rebuilt", among rows that have more than a name."""
    is_marked = text.startswith("*") or re.match(r"\w+:( |$)", text)
    words = {word for word in vocabulary.words_of(text) if not word.isdecimal()}
    is_general = all(vocabulary.concepts(word) for word in words) or "region" in vocabulary.concepts(text)
    return bool(is_marked) or (
        is_general
        and len(vocabulary.words_of(text)) > 2 - ("region" in vocabulary.concepts(text))
        and not possible_ends(text)
    )


def _judge_lone_cells(sample: Sample, field: str, names: Collection[str]) -> None:
    column = sample.layout.columns.get(field)

    def is_record(position: int, cell: Cell) -> bool:
        if column is None or position not in column.positions:
            return False
        return not sample.size or name_key(show(cell)) in names or not _is_heading(show(cell))

    sample.layout.is_record = is_record


def _ask_length(sample: Sample) -> None:
    """Where the headers say nothing, a column of numbers may be the length, in any unit."""
    columns = [each for each in sample.free("number") if not each.concepts and not each.is_serial]
    if columns and sample.lacks("length_km"):
        choices = [
            sample.choice("length_km", [c.position], unit) for c in columns[:4] for unit in ("km", "miles")
        ]
        question = _("Which column holds the length, and in what unit?")
        sample.ask("length_km", question, [*choices, sample.choice("length_km", [])], columns)


def _suggest_rating(sample: Sample) -> None:
    ratings = [each for each in sample.free("number") if each.says("rating") and any(each.numbers)]
    if ratings and sample.lacks("rating_mw") and sample.lacks("current_a"):
        lowest = min(ratings, key=lambda each: max(each.numbers))
        evidence = _("It is the lowest of the ratings.") if ratings[1:] else _("Its header says so.")
        sample.assign("rating_mw", [lowest.position], evidence, State.SUGGESTED)


def lines_schema(names: Collection[str]) -> Schema:
    def assign(sample: Sample) -> bool:
        line_columns.assign_name(sample, names)
        is_log = sum(each.form in ("instant", "clock") for each in sample.profiles.values()) > 0
        line = sample.of("line")
        is_unheaded = line is not None and not line.concepts and not sample.is_chosen("line")
        line_columns.assign_ends(sample, State.CERTAIN)
        line_columns.assign_sizes(sample, State.CERTAIN)
        line_columns.assign_equipment(sample, "asset_type", State.CERTAIN)
        for field, concept in (("retired_on", "retired"), ("in_service_on", "commissioned")):
            sample.take_best(field, lambda each, concept=concept: each.says(concept), "date", "number")  # type: ignore[misc]
        _suggest_rating(sample)
        sample.take_best("aliases", lambda each: each.says("alias"), "text", state=State.SUGGESTED)
        if is_unheaded:
            _ask_length(sample)
        _judge_lone_cells(sample, "line", names)
        is_alone = len(sample.layout.columns) == 1 < len(sample.table.grids) and len(sample.layout.titles) > 1
        return bool(line or sample.of("from")) and not (is_log or is_alone)

    return Schema([*LINE_FIELDS, CIRCUIT], assign)


def substations_schema(names: Collection[str]) -> Schema:
    def name_merit(column: Profile) -> float:
        known = column.share(lambda cell: name_key(show(cell)) in names)
        is_other = column.says("region", "kind", "notes", "line", "from", "to") and not column.says(
            "substation"
        )
        return 2 * column.says("substation") + column.says("name") + 4 * known - 3 * is_other

    def assign(sample: Sample) -> bool:
        is_named = sample.of("substation") or sample.take_best("substation", name_merit, "text")
        if sample.lacks("substation"):
            columns = [each for each in sample.free("text") if each.variety > 0.9]
            if len(columns) == 1:
                sample.assign("substation", [columns[0].position], _("No other column holds names."))
            else:
                choices = [
                    sample.choice("substation", [each.position]) for each in sample.free("text", "number")
                ]
                sample.ask("substation", _("Which column names the substation?"), choices, columns)
        fed = sample.of("capacity_mw")
        is_flag = fed and fed.form == "text" and fed.share(lambda cell: flag_in(cell) is not None) == 1
        if fed and is_flag and sample.drop("capacity_mw") and sample.lacks("source"):
            sample.assign("source", [fed.position], _("It holds yes and no."))
        if sample.of("peak_mw") is None:
            sample.take_best(
                "load_mw", lambda each: each.says("load") and "var" not in each.title.lower(), "number"
            )
        for field in ("source", "junction"):
            sample.take_best(
                field,
                lambda each, field=field: (
                    each.says(field) and each.share(lambda c: flag_in(c) is not None) == 1
                ),  # type: ignore[misc]
                "text",
                "number",
            )
        _judge_lone_cells(sample, "substation", names)
        return bool(is_named) and not any(each.says("length") for each in sample.profiles.values())

    return Schema(SUBSTATION_FIELDS, assign)
