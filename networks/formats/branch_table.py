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
    branch_columns, node_columns = dict(options.columns), {}
    for field in _NODE_FIELDS:
        if field.name in branch_columns:
            node_columns[field.name] = branch_columns.pop(field.name)
    parts, notes = _rows(branches, _BRANCH_FIELDS, replace(options, columns=branch_columns), ("from", "to"))
    if nodes is None:
        raise ValidationError(
            _("A table of branches needs a table of nodes (--nodes): node, source, load_mw.")
        )
    node_options = Options(columns=node_columns, encoding=options.encoding, decimal=options.decimal)
    try:
        node_rows, node_notes = _rows(nodes, _NODE_FIELDS, node_options, ())
    except ValidationError as error:
        raise ValidationError([_("Table of nodes: %s") % message for message in error.messages]) from None
    _complete_branches(parts, node_rows)
    model = _node_data(node_rows) | {"components": parts}
    # A node that is not listed can be a junction. As a dead end it could only be a misspelling.
    listed = set(model["nodes"])
    junctions = [node for node, count in branch_ends(model).items() if count > 1 and node not in listed]
    if junctions:
        notes.append(_("Not in the table of nodes, and taken as junctions: %s.") % ", ".join(junctions[:20]))
    model["nodes"] += junctions
    return clean_definition(model), notes + node_notes


def _complete_branches(parts: list[dict[str, Any]], node_rows: list[dict[str, Any]]) -> None:
    """Give each branch an id, and spell its nodes as the table of nodes does."""
    spelling: dict[str, str] = {}
    for row in node_rows:
        if name_key(row["node"]) in spelling:
            raise ValidationError(_("Table of nodes: %s is given twice.") % quoted(row["node"]))
        spelling[name_key(row["node"])] = row["node"]
    for place, part in enumerate(parts, 1):
        part.setdefault("id", part.get("line") or part.get("name") or place)
        for key in part.keys() & {"from", "to", "node"}:
            part[key] = spelling.setdefault(name_key(part[key]), part[key])


def _node_data(node_rows: list[dict[str, Any]]) -> Definition:
    """The keys of the model that come from the table of nodes."""
    model: Definition = {
        "nodes": [],
        "sources": [],
        "loads": [],
        "load_mw": {},
        "peak_mw": {},
        "generators": [],
    }
    for row in node_rows:
        node = row["node"]
        model["nodes"].append(node)
        if row.get("source"):
            model["sources"].append(node)
        if row.get("load_mw"):
            model["loads"].append(node)
            model["load_mw"][node] = row["load_mw"]
        if "peak_mw" in row:
            model["peak_mw"][node] = row["peak_mw"]
        if "capacity_mw" in row:
            model["generators"].append(
                {"id": generator_at(node), "node": node, "capacity_mw": row["capacity_mw"]}
            )
    return model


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
