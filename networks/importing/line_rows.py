"""Which rows of a register are lines, and of which: what the rows say only together, or by their names."""

from django.utils.translation import gettext as _

from core.sheets.decisions.choices import State
from core.sheets.tables.reading import Row, Table
from core.text import name_key
from networks.importing.name_parts import (
    NearNames,
    ends_in,
    equipment_in,
    equipment_named,
    station_keys,
    voltage_in,
)
from networks.models import Line, Substation


def line_keys() -> set[str]:
    return {name_key(name) for line in Line.objects.only("name", "aliases") for name in line.names}


def _without_other_equipment(table: Table, rows: list[Row]) -> list[Row]:
    others = {row: row["line"] for row in rows if equipment_in(row["asset_type"]) == "other"}
    text = _("Breakers, busbars and other equipment are left out.")
    names = list(others.values())
    if others and table.rule("only-lines", "rows", text, samples=names, rows=len(names), mends=True):
        return [row for row in rows if row not in others]
    return rows


def _number_parallels(table: Table, rows: list[Row]) -> None:
    """Where only the ends name a line, rows with the same ends may be its circuits."""
    routes: dict[str, list[Row]] = {}
    for row in (each for each in rows if not (each.positions("line") or each["circuit_number"])):
        routes.setdefault(name_key(row["line"]), []).append(row)
    groups = [each for each in routes.values() if len(each) > 1]
    question = _("Are rows with the same ends parallel circuits, to be numbered in their order?")
    samples = [each[0]["line"] for each in groups]
    if groups and table.rule("parallel", "lines", question, state=State.OPEN, samples=samples):
        for group in groups:
            for number, row in enumerate(group, 1):
                row.values["line"] += f" {number}"


def _propose_renamed(table: Table, rows: list[Row]) -> None:
    """A new name that is near that of a line which the file lacks is taken as a further name of it."""
    keys, given = line_keys(), {name_key(row["line"]) for row in rows}
    absent = [line for line in Line.objects.all() if given.isdisjoint(map(name_key, line.names))]
    near = NearNames((line.name, line.voltage_kv) for line in absent)
    found = {
        row: near.find(row["line"], row["voltage_kv"]) for row in rows if name_key(row["line"]) not in keys
    }
    renamed = {row: names[0] for row, names in found.items() if len(names) == 1}
    samples = [f"{row['line']} = {name}" for row, name in renamed.items()]
    text = _("Names that are near those of known lines become further names of them.")
    if renamed and table.rule("near-names", "lines", text, samples=samples, rows=len(renamed)):
        for row, name in renamed.items():
            row.values.update(line=name, aliases=f"{row['aliases']};{row['line']}")


def _suggest_ends(table: Table, rows: list[Row]) -> None:
    keys = line_keys()
    new = [row for row in rows if name_key(row["line"]) not in keys]
    new = [
        row
        for row in new
        if (equipment_in(row["asset_type"]) or equipment_named(row["line"])) != "transformer"
    ]
    stations = station_keys(Substation.objects.values_list("name", flat=True), (row["line"] for row in new))
    found = {
        row: ends
        for row in new
        if not (row["from"] or row["to"]) and (ends := ends_in(row["line"], stations))
    }
    samples = [f"{row['line']}: {', '.join(ends)}" for row, ends in found.items()]
    text = _("New lines take their ends, and a missing voltage, from their names.")
    if found and table.rule("ends", "lines", text, state=State.SUGGESTED, samples=samples, rows=len(found)):
        for row, (one, other) in found.items():
            row.values |= {
                "from": one,
                "to": other,
                "voltage_kv": row["voltage_kv"] or voltage_in(row["line"]),
            }


def settle_lines(table: Table, rows: list[Row]) -> list[Row]:
    """Gives the rows that are kept, with their values completed."""
    kept = _without_other_equipment(table, rows)
    _number_parallels(table, kept)
    _propose_renamed(table, kept)
    _suggest_ends(table, kept)
    return kept
