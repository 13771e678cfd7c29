"""A MATPOWER case as a model."""

import math
import re
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from . import matpower_tables as case
from .definition import Definition, abridged, clean_definition

_Rows = dict[str, list[float]]

# Stands for MATLAB's Inf, which JSON can't hold.
_UNLIMITED_MW = 1e6
_NAME = re.compile(r"^[ \t]*function[ \t]+(?:\w+|\[[\w, \t]*\])[ \t]*=[ \t]*(\w+)", re.MULTILINE)
# Many distribution cases are written in kW and ohms, and end with these two conversions.
_KILOWATTS = re.compile(r"(\w+\.bus\(:, *\[PD,? QD\]\)) *= *\1 */ *(?:1e3|1000) *;")
_OHMS = re.compile(
    r"Vbase *= *\w+\.bus\(1, *BASE_KV\) *\* *1e3 *;\s*Sbase *= *\w+\.baseMVA *\* *1e6 *;\s*"
    r"(\w+\.branch\(:, *\[BR_R,? BR_X\]\)) *= *\1 */ *\(Vbase\^2 */ *Sbase\) *;"
)


def read_matpower(text: str) -> Definition:
    return read_case(text)[0]


def read_case(text: str) -> tuple[Definition, list[str]]:
    """The model, and notes on what of the case is not in it as one might expect."""
    code, in_kilowatts = _KILOWATTS.subn("", case.without_comments(text))
    code, in_ohms = _OHMS.subn("", code)
    tables = case.read_tables(code)
    buses = {int(row[case.BUS_NUMBER]): row for row in tables["bus"] if row[case.BUS_TYPE] != case.ISOLATED}
    demand_mw = {bus: row[case.PD] / 1000**in_kilowatts for bus, row in buses.items()}
    peak_mw = {bus: mw + buses[bus][case.GS] for bus, mw in demand_mw.items()}
    units = _in_service(tables["gen"], "G", case.GEN_STATUS, [case.GEN_BUS], buses)
    generating, dispatchable = set(), []
    for name, row in units.items():
        bus = int(row[case.GEN_BUS])
        if row[case.PMAX] == 0 and row[case.PMIN] < 0:  # The format's way to write a dispatchable load.
            demand_mw[bus] -= row[case.PMIN]
            dispatchable.append(name)
        elif row[case.PMAX] > 0 or buses[bus][case.BUS_TYPE] == case.SLACK:
            generating.add(bus)
    if not generating:
        raise ValidationError(_("The case has no generator in service, so nothing supplies its loads."))
    ends = [case.FROM_BUS, case.TO_BUS]
    branches = _in_service(tables["branch"], "", case.BRANCH_STATUS, ends, buses)
    dc_lines = _in_service(tables["dcline"], "dc", case.DC_STATUS, ends, buses)
    links = branches | dc_lines
    base_mva = (
        tables["bus"][0][case.BASE_KV] * tables["bus"][0][case.BASE_KV] if in_ohms else case.base_mva(code)
    )
    # An expression, where a number is needed, must not pass for a 0.
    figures = [
        *peak_mw.values(),
        *(row[case.PG] for row in units.values()),
        *(row[n] for row in branches.values() for n in (case.BR_X, case.RATE_A, case.TAP, case.SHIFT)),
        *(row[n] for row in dc_lines.values() for n in (case.DC_FLOW, case.DC_MIN, case.DC_MAX)),
    ]
    is_plain = (
        0 < base_mva < math.inf and not any(map(math.isnan, figures)) and not case.changes_branch_data(code)
    )
    data = _link_data(branches, dc_lines, base_mva) if is_plain else {}
    load_mw = {str(bus): mw for bus, mw in demand_mw.items() if mw > 0 and bus not in generating}
    model: Definition = {
        "name": named[1] if (named := _NAME.search(code)) else None,
        "sources": [bus for bus in buses if bus in generating],
        "loads": list(load_mw),
        "components": [
            {"id": name, "from": int(row[case.FROM_BUS]), "to": int(row[case.TO_BUS]), **data.get(name, {})}
            for name, row in links.items()
        ],
        "load_mw": load_mw,
        "peak_mw": {
            str(bus): mw for bus, mw in (peak_mw if is_plain else demand_mw).items() if mw or demand_mw[bus]
        },
    }
    if is_plain:
        model["slack"] = [bus for bus in model["sources"] if buses[bus][case.BUS_TYPE] == case.SLACK]
        model["generators"] = [_generator(name, row) for name, row in units.items()]
    named_buses = {*map(int, model["peak_mw"]), *(row[case.GEN_BUS] for row in units.values())}
    if named_buses - {row[end] for row in links.values() for end in ends}:
        model["nodes"] = list(buses)
    remarks: dict[str, list[Any]] = {
        _("Isolated buses (type 4) are left out, with their loads, generators and branches: %s"): [
            int(row[case.BUS_NUMBER]) for row in tables["bus"] if row[case.BUS_TYPE] == case.ISOLATED
        ],
        _("A slack bus with no generator in service is no source: %s"): [
            bus for bus, row in buses.items() if row[case.BUS_TYPE] == case.SLACK and bus not in generating
        ],
        _("A negative load does not make a bus a source: %s"): [
            bus for bus, mw in demand_mw.items() if mw < 0 and bus not in generating
        ],
        _("Generator buses are sources, so their own load is never cut off: %s"): [
            bus for bus, mw in demand_mw.items() if mw > 0 and bus in generating
        ],
        _("DC lines are taken to supply either way. Make those that can't directed: %s"): list(dc_lines),
        _("Capacity studies take dispatchable loads as dispatched, and never as load shed: %s"): dispatchable,
        _("Capacity studies refuse the model while these branches have zero reactance: %s"): [
            name for name, row in branches.items() if row[case.BR_X] == 0
        ],
    }
    notes = [message % abridged(list(map(str, names))) for message, names in remarks.items() if names]
    if not is_plain:
        notes.append(
            _(
                "The case computes some of its power flow data, and code is never run, so they are left out. "
                "For capacity studies, write the case out with savecase."
            )
        )
    return clean_definition(model), notes


def _in_service(
    table: list[list[float]], prefix: str, status: int, bus_columns: list[int], buses: dict[int, Any]
) -> _Rows:
    """By id, which is the row's number from 1."""
    return {
        f"{prefix}{place}": row
        for place, row in enumerate(table, 1)
        if row[status] > 0 and all(row[column] in buses for column in bus_columns)
    }


def _link_data(branches: _Rows, dc_lines: _Rows, base_mva: float) -> dict[str, dict[str, float | None]]:
    """A model leaves out what a case writes as 0."""
    data: dict[str, dict[str, float | None]] = {}
    for name, row in branches.items():
        data[name] = {
            "reactance_pu": row[case.BR_X] * (100 / base_mva) or None,
            "rating_mw": None if row[case.RATE_A] in (0, math.inf) else row[case.RATE_A],
            "tap": None if row[case.TAP] in (0, 1) else row[case.TAP],
            "shift_degrees": row[case.SHIFT] or None,
        }
    for name, row in dc_lines.items():
        data[name] = {
            "dc_min_mw": max(row[case.DC_MIN], -_UNLIMITED_MW),
            "dc_max_mw": min(row[case.DC_MAX], _UNLIMITED_MW),
            "dc_flow_mw": row[case.DC_FLOW],
        }
    return data


def _generator(name: str, row: list[float]) -> dict[str, Any]:
    capacity_mw = min(max(row[case.PMAX], 0), _UNLIMITED_MW)
    return {"id": name, "node": int(row[case.GEN_BUS]), "capacity_mw": capacity_mw, "output_mw": row[case.PG]}
