"""MATPOWER cases. A case is a MATLAB program, but it is never run: three tables are read from its text."""

import math
import re

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from .definition import Definition, clean_definition
from .fields import Checker, shown

# Columns, counted from 0.
_BUS_NUMBER, _BUS_TYPE, _PD = 0, 1, 2
_GEN_BUS, _GEN_STATUS, _PMAX = 0, 7, 8
_FROM_BUS, _TO_BUS, _BRANCH_STATUS = 0, 1, 10
_SLACK = 3

_STATEMENT = r"(?:^|;)[ \t]*(?:\w+\.)?"
_NAME = re.compile(r"^[ \t]*function[ \t]+(?:\w+|\[[\w, \t]*\])[ \t]*=[ \t]*(\w+)", re.MULTILINE)
_CHANGE = re.compile(_STATEMENT + r"(bus|gen|branch)[ \t]*\(([^=\n]{0,200})\)[ \t]*=(?!=)", re.MULTILINE)
# Many distribution cases end by converting impedances, which can't matter here.
_HARMLESS_COLUMNS = re.compile(
    r"[^,]*,[\s\[,]*(?:(?:BR_[RXB]|RATE_[ABC]|Q[DG]|V[MAG]|VM(?:AX|IN))\b[\s,\]]*)+"
)
_KILOWATTS = re.compile(r"(\w+\.bus\(:, *\[PD,? QD\]\)) *= *\1 */ *(?:1e3|1000) *;")


def is_matpower(text: str) -> bool:
    return bool(re.search(_STATEMENT + r"(?:bus|gen|branch)[ \t]*=\s*\[", text, re.MULTILINE))


def read_matpower(text: str) -> Definition:
    code, in_kilowatts = _KILOWATTS.subn("", _without_comments(text))
    for change in _CHANGE.finditer(code):
        if not _HARMLESS_COLUMNS.fullmatch(change[2]):
            message = _(
                "The case changes a table with code, %s, and code is never run. Write it out with savecase."
            )
            raise ValidationError(message % shown(change[0].strip("; \t=")))
    check = Checker()
    buses = _table(check, code, "bus", _PD + 1)
    generators = _table(check, code, "gen", _PMAX + 1)
    branches = _table(check, code, "branch", _BRANCH_STATUS + 1)
    check.refuse_if_faulty()

    kinds: dict[float, float] = {}
    for place, row in enumerate(buses, 1):
        number = row[_BUS_NUMBER]
        if not number.is_integer() or number in kinds:
            check.fault(
                _row("bus", place), _("the bus number %g is repeated, or is not a whole number.") % number
            )
        kinds[number] = row[_BUS_TYPE]
    for name, rows, columns in (("gen", generators, [_GEN_BUS]), ("branch", branches, [_FROM_BUS, _TO_BUS])):
        for place, row in enumerate(rows, 1):
            for number in {row[column] for column in columns}.difference(kinds):
                check.fault(_row(name, place), _("%s is an unknown node.") % shown(f"{number:.15g}"))
    check.refuse_if_faulty()

    generating = {row[_GEN_BUS] for row in generators if row[_GEN_STATUS] > 0 and row[_PMAX] > 0}
    sources = {bus: None for bus, kind in kinds.items() if kind == _SLACK or bus in generating}
    load_mw = {
        str(int(row[_BUS_NUMBER])): row[_PD] / 1000**in_kilowatts
        for row in buses
        if row[_PD] > 0 and row[_BUS_NUMBER] not in sources
    }
    model = {
        "name": named[1] if (named := _NAME.search(code)) else None,
        "sources": [int(bus) for bus in sources],
        "loads": list(load_mw),
        "components": [
            {"id": place, "from": int(row[_FROM_BUS]), "to": int(row[_TO_BUS])}
            for place, row in enumerate(branches, 1)
            if row[_BRANCH_STATUS] > 0
        ],
        "load_mw": load_mw,
    }
    joined = {bus for row in branches if row[_BRANCH_STATUS] > 0 for bus in (row[_FROM_BUS], row[_TO_BUS])}
    if not joined.issuperset(sources):
        model["nodes"] = [int(bus) for bus in kinds]
    return clean_definition(model)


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


def _table(check: Checker, code: str, name: str, least_columns: int) -> list[list[float]]:
    found = re.findall(_STATEMENT + name + r"[ \t]*=\s*\[([^\[\]]*)\][ \t]*(?=;|$)", code, re.MULTILINE)
    if len(found) != 1 or len(re.findall(_STATEMENT + name + r"[ \t]*=(?!=)", code, re.MULTILINE)) > 1:
        check.fault(
            f"mpc.{name}", _("a case must set this once, to a plain table of numbers in square brackets.")
        )
        return []
    rows = [cells for line in re.split("[;\n]", found[0]) if (cells := line.replace(",", " ").split())]
    for place, cells in enumerate(rows, 1):
        if len(cells) != len(rows[0]) or len(cells) < least_columns:
            message = _("it has %(count)d columns, where %(needed)d are expected.")
            needed = max(least_columns, len(rows[0]))
            check.fault(_row(name, place), message % {"count": len(cells), "needed": needed})
    used = {"bus": (_BUS_NUMBER, _BUS_TYPE, _PD), "gen": (_GEN_BUS, _GEN_STATUS, _PMAX)}.get(
        name, (_FROM_BUS, _TO_BUS, _BRANCH_STATUS)
    )
    table = [[_number(cell) for cell in cells[:least_columns]] for cells in rows]
    for place, row in enumerate(table, 1):
        # Other columns may hold expressions, such as 135/sqrt(3).
        for column in used:
            if column < len(row) and math.isnan(row[column]):
                check.fault(_row(name, place), _("%s is not a number.") % shown(rows[place - 1][column]))
    return table


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan
