"""MATPOWER cases. A case is a MATLAB program, but it is never run: its tables are read from its text."""

import math
import re
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.text import quoted

from .definition import Definition, abridged, clean_definition
from .fields import Checker

# Columns, counted from 0.
_BUS_NUMBER, _BUS_TYPE, _PD = 0, 1, 2
_GEN_BUS, _GEN_STATUS, _PMAX, _PMIN = 0, 7, 8, 9
_FROM_BUS, _TO_BUS, _DC_STATUS, _BRANCH_STATUS = 0, 1, 2, 10
_NEEDED = {
    "bus": (_BUS_NUMBER, _BUS_TYPE, _PD),
    "gen": (_GEN_BUS, _GEN_STATUS, _PMAX),
    "branch": (_FROM_BUS, _TO_BUS, _BRANCH_STATUS),
    "dcline": (_FROM_BUS, _TO_BUS, _DC_STATUS),
}
_COLUMNS_READ = 11
_SLACK, _ISOLATED = 3, 4

_STATEMENT = r"(?:^|;)[ \t]*(?:\w+\.)?"
_NAME = re.compile(r"^[ \t]*function[ \t]+(?:\w+|\[[\w, \t]*\])[ \t]*=[ \t]*(\w+)", re.MULTILINE)
_CHANGE = re.compile(
    _STATEMENT + r"(bus|gen|branch|dcline)[ \t]*\(([^=\n]{0,200})\)[ \t]*=(?!=)", re.MULTILINE
)
# Many distribution cases end by converting impedances, which can't matter here.
_HARMLESS_COLUMNS = re.compile(
    r"[^,]*,[\s\[,]*(?:(?:BR_[RXB]|RATE_[ABC]|Q[DG]|V[MAG]|VM(?:AX|IN))\b[\s,\]]*)+"
)
_KILOWATTS = re.compile(r"(\w+\.bus\(:, *\[PD,? QD\]\)) *= *\1 */ *(?:1e3|1000) *;")


def is_matpower(text: str) -> bool:
    return bool(re.search(_STATEMENT + r"(?:bus|gen|branch)[ \t]*=\s*\[", text, re.MULTILINE))


def read_matpower(text: str) -> Definition:
    return read_case(text)[0]


def read_case(text: str) -> tuple[Definition, list[str]]:
    """The model, and notes on what of the case is not in it as one might expect."""
    code, in_kilowatts = _KILOWATTS.subn("", _without_comments(text))
    tables = _tables(code)
    buses = {int(row[_BUS_NUMBER]): row for row in tables["bus"] if row[_BUS_TYPE] != _ISOLATED}
    demand_mw = {bus: row[_PD] / 1000**in_kilowatts for bus, row in buses.items()}
    generating = set()
    for row in tables["gen"]:
        if row[_GEN_STATUS] <= 0 or (bus := int(row[_GEN_BUS])) not in buses:
            continue
        if row[_PMAX] == 0 and row[_PMIN] < 0:  # The format's way to write a dispatchable load.
            demand_mw[bus] -= row[_PMIN]
        elif row[_PMAX] > 0 or buses[bus][_BUS_TYPE] == _SLACK:
            generating.add(bus)
    if not generating:
        raise ValidationError(_("The case has no generator in service, so nothing supplies its loads."))
    links = {
        f"{prefix}{place}": row
        for prefix, name, status in (("", "branch", _BRANCH_STATUS), ("dc", "dcline", _DC_STATUS))
        for place, row in enumerate(tables[name], 1)
        if row[status] > 0 and row[_FROM_BUS] in buses and row[_TO_BUS] in buses
    }
    load_mw = {str(bus): mw for bus, mw in demand_mw.items() if mw > 0 and bus not in generating}
    model = {
        "name": named[1] if (named := _NAME.search(code)) else None,
        "sources": [bus for bus in buses if bus in generating],
        "loads": list(load_mw),
        "components": [
            {"id": name, "from": int(row[_FROM_BUS]), "to": int(row[_TO_BUS])} for name, row in links.items()
        ],
        "load_mw": load_mw,
        "peak_mw": {str(bus): mw for bus, mw in demand_mw.items() if mw > 0},
    }
    if generating - {row[end] for row in links.values() for end in (_FROM_BUS, _TO_BUS)}:
        model["nodes"] = list(buses)
    remarks: dict[str, list[Any]] = {
        _("Isolated buses (type 4) are left out, with their loads, generators and branches: %s"): [
            int(row[_BUS_NUMBER]) for row in tables["bus"] if row[_BUS_TYPE] == _ISOLATED
        ],
        _("A slack bus with no generator in service is no source: %s"): [
            bus for bus, row in buses.items() if row[_BUS_TYPE] == _SLACK and bus not in generating
        ],
        _("A negative load does not make a bus a source: %s"): [
            bus for bus, mw in demand_mw.items() if mw < 0 and bus not in generating
        ],
        _("Generator buses are sources, so their own load is never cut off: %s"): [
            bus for bus, mw in demand_mw.items() if mw > 0 and bus in generating
        ],
        _("DC lines are taken to supply either way. Make those that can't directed: %s"): [
            name for name in links if name.startswith("dc")
        ],
    }
    notes = [message % abridged(list(map(str, names))) for message, names in remarks.items() if names]
    return clean_definition(model), notes


def _tables(code: str) -> dict[str, list[list[float]]]:
    """Checked against the format, and against each other."""
    for change in _CHANGE.finditer(code):
        if not _HARMLESS_COLUMNS.fullmatch(change[2]):
            message = _(
                "The case changes a table with code, %s, and code is never run. Write it out with savecase."
            )
            raise ValidationError(message % quoted(change[0].strip("; \t=")))
    check = Checker()
    tables = {name: _table(check, code, name) for name in _NEEDED}
    check.refuse_if_invalid()

    numbers = set()
    for place, row in enumerate(tables["bus"], 1):
        number = row[_BUS_NUMBER]
        if not number.is_integer() or number in numbers:
            check.error(
                _row("bus", place), _("the bus number %g is repeated, or is not a whole number.") % number
            )
        if row[_BUS_TYPE] not in (1, 2, _SLACK, _ISOLATED):
            check.error(_row("bus", place), _("the bus type is %g, and not 1, 2, 3 or 4.") % row[_BUS_TYPE])
        numbers.add(number)
    ends = [_FROM_BUS, _TO_BUS]
    for name, columns in (("gen", [_GEN_BUS]), ("branch", ends), ("dcline", ends)):
        for place, row in enumerate(tables[name], 1):
            for number in {row[column] for column in columns} - numbers:
                check.error(_row(name, place), _("%s is an unknown node.") % quoted(f"{number:.15g}"))
    check.refuse_if_invalid()
    return tables


def _without_comments(text: str) -> str:
    lines, depth = [], 0
    for line in text.splitlines():
        marker = line.strip()
        if marker in ("%{", "%}"):
            depth = max(0, depth + (1 if marker == "%{" else -1))
        elif not depth:
            code, continued, _rest = re.split("[%#]", line, maxsplit=1)[0].partition("...")
            lines.append(code + (" " if continued else "\n"))
    return "".join(lines)


def _row(table: str, place: int) -> str:
    return _("Row %(place)d of mpc.%(table)s") % {"place": place, "table": table}


def _table(check: Checker, code: str, name: str) -> list[list[float]]:
    found = re.findall(_STATEMENT + name + r"[ \t]*=\s*\[([^\[\]]*)\][ \t]*(?=;|$)", code, re.MULTILINE)
    times_set = len(re.findall(_STATEMENT + name + r"[ \t]*=(?!=)", code, re.MULTILINE))
    if name == "dcline" and not times_set:
        return []
    if len(found) != 1 or times_set > 1:
        check.error(
            f"mpc.{name}", _("a case must set this once, to a plain table of numbers in square brackets.")
        )
        return []
    least_columns = max(_NEEDED[name]) + 1
    rows = [cells for line in re.split("[;\n]", found[0]) if (cells := line.replace(",", " ").split())]
    for place, cells in enumerate(rows, 1):
        if len(cells) != len(rows[0]) or len(cells) < least_columns:
            message = _("it has %(count)d columns, where %(needed)d are expected.")
            needed = max(least_columns, len(rows[0]))
            check.error(_row(name, place), message % {"count": len(cells), "needed": needed})
    # A column that a short table lacks, such as Pmin, is 0.
    table = [[_number(cell) for cell in (cells + ["0"] * _COLUMNS_READ)[:_COLUMNS_READ]] for cells in rows]
    for place, row in enumerate(table, 1):
        # Other columns may hold expressions, such as 135/sqrt(3).
        for column in _NEEDED[name]:
            if math.isnan(row[column]):
                check.error(_row(name, place), _("%s is not a number.") % quoted(rows[place - 1][column]))
    return table


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan
