"""Which rows of a register are lines, and of which: what the rows say only together, or by their names."""

from django.utils.translation import gettext as _

from core.sheets.decisions.choices import State
from core.sheets.layout.fields import header_key
from core.sheets.tables.reading import Row, Table
from core.text import name_key
from networks.importing.line_columns import type_word
from networks.importing.name_parts import (
    EQUIPMENT_TYPES,
    NearNames,
    ends_in,
    equipment_in,
    equipment_named,
    station_keys,
    voltage_in,
)
from networks.models import Line, Substation

_ASSET_TYPES = {
    name_key(str(word)): value for value, label in Line.AssetType.choices for word in (value, label)
}


def line_keys(*, circuits: bool = False) -> set[str]:
    """Return the key of every name and alias in the register, and with `circuits` of its teed circuits."""
    keys: set[str] = set()
    for line in Line.objects.only("name", "aliases", "part_of"):
        keys.update(map(name_key, line.names))
        if circuits and line.part_of:
            keys.add(name_key(line.part_of))
    return keys


def _rows_of_new_lines(rows: list[Row]) -> list[Row]:
    known = line_keys()
    return [row for row in rows if name_key(row["line"]) not in known]


def asset_type_of(row: Row) -> str:
    """Return the type that a row's word names, or "" if it has no word or an unknown one."""
    word = type_word(row)
    return _ASSET_TYPES.get(name_key(word)) or _ASSET_TYPES.get(equipment_in(word), "")


def _has_own_header(row: Row) -> bool:
    return header_key(row.layout.columns["asset_type"].title) == "assettype"


def _is_meant_for_the_register(row: Row) -> bool:
    """Say whether a row gives its type in the register's own terms, as an export does."""
    return _has_own_header(row) and name_key(row["asset_type"]) in _ASSET_TYPES


def _pass_unknown_types(table: Table, rows: list[Row]) -> None:
    """Propose that an unknown word under another header than asset_type leaves a line its usual type."""
    unknown = [row for row in rows if row["asset_type"] and not (asset_type_of(row) or _has_own_header(row))]
    words = list(dict.fromkeys(row["asset_type"] for row in unknown))
    text = _("New lines whose type is an unknown word are overhead lines.")
    if unknown and table.rule(
        "unknown-types", "words", text, samples=words, rows=len(unknown), fixes_rows=True
    ):
        for row in unknown:
            row.values["asset_type"] = ""


def _without_other_equipment(table: Table, rows: list[Row], *, proposes_equipment: bool) -> list[Row]:
    """Propose to leave out the new generators, busbars, breakers and the like, or else to keep them."""
    equipment = [row for row in _rows_of_new_lines(rows) if asset_type_of(row) in EQUIPMENT_TYPES]
    if "only-lines" not in table.options.rules and all(map(_is_meant_for_the_register, equipment)):
        return rows
    names = [row["line"] for row in equipment]
    if not (names and leaves_out_equipment(table, names, proposes_equipment=proposes_equipment)):
        return rows
    left_out = set(equipment)
    return [row for row in rows if row not in left_out]


def leaves_out_equipment(table: Table, names: list[str], *, proposes_equipment: bool) -> bool:
    """Record the rule only-lines for the rows with these names, and return whether it holds."""
    text = _("Breakers, busbars, generators and other equipment that the register lacks are left out.")
    instead = ""
    if proposes_equipment:
        instead = _("Breakers, busbars, generators and other equipment are added, each as its own type.")
    samples = list(dict.fromkeys(names))
    return table.rule("only-lines", "rows", text, samples=samples, rows=len(names), instead=instead)


def _number_parallels(table: Table, rows: list[Row]) -> None:
    """Where only the ends name a line, ask whether rows with the same ends are its circuits."""
    rows_by_route: dict[str, list[Row]] = {}
    for row in rows:
        if not (row.positions("line") or row["circuit_number"]):
            rows_by_route.setdefault(name_key(row["line"]), []).append(row)
    groups = [group for group in rows_by_route.values() if len(group) > 1]
    question = _("Are rows with the same ends parallel circuits, to be numbered in their order?")
    samples = [group[0]["line"] for group in groups]
    if groups and table.rule("parallel", "lines", question, state=State.OPEN, samples=samples):
        for group in groups:
            for number, row in enumerate(group, 1):
                row.values["line"] += f" {number}"


def _propose_renamed(table: Table, rows: list[Row]) -> None:
    """Propose that a new name is an alias, if it is near the name of one line that the file lacks."""
    names_in_file = {name_key(row["line"]) for row in rows}
    absent_lines = NearNames()
    for line in Line.objects.all():
        if names_in_file.isdisjoint(map(name_key, line.names)):
            absent_lines.add(line.name, line.voltage_kv)
    renamed = {}
    for row in _rows_of_new_lines(rows):
        near_names = absent_lines.find(row["line"], row["voltage_kv"])
        if len(near_names) == 1:
            renamed[row] = near_names[0]
    samples = [f"{row['line']} = {name}" for row, name in renamed.items()]
    text = _("Names that are near those of known lines become further names of them.")
    if renamed and table.rule("near-names", "lines", text, samples=samples, rows=len(renamed)):
        for row, name in renamed.items():
            row.values.update(line=name, aliases=f"{row['aliases']};{row['line']}")


def _is_at_one_place(row: Row) -> bool:
    return (asset_type_of(row) or equipment_named(row["line"])) in ("transformer", *EQUIPMENT_TYPES)


def _suggest_ends(table: Table, rows: list[Row]) -> None:
    """Suggest that new lines with no ends take them from their names."""
    new_rows = [row for row in _rows_of_new_lines(rows) if not _is_at_one_place(row)]
    new_names = [row["line"] for row in new_rows]
    stations = station_keys(Substation.objects.values_list("name", flat=True), new_names)
    ends_by_row = {}
    samples = []
    for row in new_rows:
        if row["from"] or row["to"]:
            continue
        ends = ends_in(row["line"], stations)
        if ends:
            ends_by_row[row] = ends
            samples.append(f"{row['line']}: {', '.join(ends)}")
    text = _("New lines take their ends, and a missing voltage, from their names.")
    if samples and table.rule(
        "ends", "lines", text, state=State.SUGGESTED, samples=samples, rows=len(samples)
    ):
        for row, ends in ends_by_row.items():
            row.values["from"], row.values["to"] = ends
            row.values["voltage_kv"] = row["voltage_kv"] or voltage_in(row["line"])


def settle_lines(table: Table, rows: list[Row], *, proposes_equipment: bool) -> list[Row]:
    """Return the rows that go into the register, with their names and ends completed."""
    kept = _without_other_equipment(table, rows, proposes_equipment=proposes_equipment)
    _pass_unknown_types(table, kept)
    _number_parallels(table, kept)
    _propose_renamed(table, kept)
    _suggest_ends(table, kept)
    return kept
