"""A model as two tables: its branches, and its nodes."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.decisions.options import Options
from core.sheets.tables.reading import Field, read_table
from core.sheets.values.units import HOURS, MEGAWATTS
from core.text import name_key, quoted

from .capacity import generator_at
from .definition import MAX_COMPONENTS, Definition, branch_ends, clean_definition

_BRANCH_FIELDS = (
    Field("id", synonyms="branch, branch id, component, uid"),
    Field("name"),
    Field("from", synonyms="from bus, from node, from substation, fbus"),
    Field("to", synonyms="to bus, to node, to substation, tbus"),
    Field("node"),
    Field("directed", "flag", "one way"),
    Field("availability", "number", units={"%": 0.01}),
    Field("failure_rate_per_hour", "number", "failures per hour"),
    Field("failure_rate_per_year", "number", "failures per year"),
    Field("repair_hours", "number", "repair time, mttr", units=HOURS),
    Field("maintenance_per_year", "number"),
    Field("maintenance_hours", "number", "maintenance time", units=HOURS),
    Field("line"),
    Field("reactance_pu", "number", "x pu"),
    Field("rating_mw", "number", units=MEGAWATTS),
)
_NODE_FIELDS = (
    Field("node", synonyms="bus, bus id, substation, name", required=True),
    Field("source", "flag", "is source"),
    Field("load_mw", "number", "demand", units=MEGAWATTS),
    Field("peak_mw", "number", units=MEGAWATTS),
    Field("capacity_mw", "number", units=MEGAWATTS),
)


def read_tables(branches: Path, nodes: Path | None, options: Options) -> tuple[Definition, list[str]]:
    """The model, and what was assumed in reading it. `options.sheets` and `.where` are for the branches."""
    for_branches = dict(options.columns)
    for_nodes = {each.name: for_branches.pop(each.name) for each in _NODE_FIELDS if each.name in for_branches}
    parts, notes = _rows(branches, _BRANCH_FIELDS, replace(options, columns=for_branches), ("from", "to"))
    if nodes is None:
        raise ValidationError(
            _("A table of branches needs a table of nodes (--nodes): node, source, load_mw.")
        )
    try:
        listed, more = _rows(
            nodes,
            _NODE_FIELDS,
            Options(columns=for_nodes, encoding=options.encoding, decimal=options.decimal),
            (),
        )
    except ValidationError as error:
        raise ValidationError([_("Table of nodes: %s") % message for message in error.messages]) from None
    spelling: dict[str, str] = {}
    for row in listed:
        if name_key(row["node"]) in spelling:
            raise ValidationError(_("Table of nodes: %s is given twice.") % quoted(row["node"]))
        spelling[name_key(row["node"])] = row["node"]
    for place, part in enumerate(parts, 1):
        part.setdefault("id", part.get("line") or part.get("name") or place)
        for key in part.keys() & {"from", "to", "node"}:
            part[key] = spelling.setdefault(name_key(part[key]), part[key])
    load_mw = {row["node"]: row["load_mw"] for row in listed if row.get("load_mw")}
    model = {
        "sources": [row["node"] for row in listed if row.get("source")],
        "loads": list(load_mw),
        "components": parts,
        "load_mw": load_mw,
        "peak_mw": {row["node"]: row["peak_mw"] for row in listed if "peak_mw" in row},
        "generators": [
            {"id": generator_at(row["node"]), "node": row["node"], "capacity_mw": row["capacity_mw"]}
            for row in listed
            if "capacity_mw" in row
        ],
    }
    # A node that is not listed can be a junction. As a dead end it could only be a misspelling.
    names = dict.fromkeys(row["node"] for row in listed)
    junctions = [node for node, count in branch_ends(model).items() if count > 1 and node not in names]
    if junctions:
        notes.append(_("Not in the table of nodes, and taken as junctions: %s.") % ", ".join(junctions[:20]))
    return clean_definition(model | {"nodes": [*names, *junctions]}), notes + more


def _rows(
    path: Path, fields: tuple[Field, ...], options: Options, needed: tuple[str, ...]
) -> tuple[list[dict[str, Any]], list[str]]:
    table = read_table(path, fields, options)
    if not all(map(table.has, needed)):
        message = _("The file is not a JSON model, a MATPOWER case, or a table with the columns from and to.")
        raise table.header_error(*table.parts[0], message)
    rows = []
    for row in table:
        rows.append({key: value for key, value in row.values.items() if value not in ("", None)})
        if len(rows) + len(table.problems) > 2 * MAX_COMPONENTS:
            raise ValidationError(
                _("The table is too long: a model has at most %d components.") % MAX_COMPONENTS
            )
    table.check()
    return rows, table.notes
