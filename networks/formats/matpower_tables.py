"""The tables of a MATPOWER case. A case is a MATLAB program, but it is never run: they are read as text."""

import math
import re

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.text import quoted

from .fields import Checker

# Columns, counted from 0.
BUS_NUMBER, BUS_TYPE, PD, GS, BASE_KV = 0, 1, 2, 4, 9
GEN_BUS, PG, GEN_STATUS, PMAX, PMIN = 0, 1, 7, 8, 9
FROM_BUS, TO_BUS, BR_X, RATE_A, TAP, SHIFT, BRANCH_STATUS = 0, 1, 3, 5, 8, 9, 10
DC_STATUS, DC_FLOW, DC_MIN, DC_MAX = 2, 3, 9, 10
_NEEDED = {
    "bus": (BUS_NUMBER, BUS_TYPE, PD),
    "gen": (GEN_BUS, GEN_STATUS, PMAX),
    "branch": (FROM_BUS, TO_BUS, BRANCH_STATUS),
    "dcline": (FROM_BUS, TO_BUS, DC_STATUS),
}
_COLUMNS_READ = 11
SLACK, ISOLATED = 3, 4

_STATEMENT = r"(?:^|;)[ \t]*(?:\w+\.)?"
_CHANGE = re.compile(
    _STATEMENT + r"(bus|gen|branch|dcline)[ \t]*\(([^=\n]{0,200})\)[ \t]*=(?!=)", re.MULTILINE
)
# Code may change these, since the grid's connections don't depend on them.
_HARMLESS_COLUMNS = re.compile(
    r"[^,]*,[\s\[,]*(?:(?:BR_[RXB]|RATE_[ABC]|Q[DG]|V[MAG]|VM(?:AX|IN))\b[\s,\]]*)+"
)


def is_matpower(text: str) -> bool:
    return bool(re.search(_STATEMENT + r"(?:bus|gen|branch)[ \t]*=\s*\[", text, re.MULTILINE))


def changes_branch_data(code: str) -> bool:
    """Whether the reactances or ratings are other than the table shows."""
    return any(re.search("BR_X|RATE_A", change[2]) for change in _CHANGE.finditer(code))


def base_mva(code: str) -> float:
    """Not a number, unless the case sets it at most once, to a plain one."""
    found = re.findall(_STATEMENT + r"baseMVA[ \t]*=([^;\n]*)", code, re.MULTILINE) or ["100"]
    return _number(found[0]) if len(found) == 1 else math.nan


def read_tables(code: str) -> dict[str, list[list[float]]]:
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
        number = row[BUS_NUMBER]
        if not number.is_integer() or number in numbers:
            check.error(
                _row("bus", place), _("the bus number %g is repeated, or is not a whole number.") % number
            )
        if row[BUS_TYPE] not in (1, 2, SLACK, ISOLATED):
            check.error(_row("bus", place), _("the bus type is %g, and not 1, 2, 3 or 4.") % row[BUS_TYPE])
        numbers.add(number)
    ends = [FROM_BUS, TO_BUS]
    for name, columns in (("gen", [GEN_BUS]), ("branch", ends), ("dcline", ends)):
        for place, row in enumerate(tables[name], 1):
            for number in {row[column] for column in columns} - numbers:
                check.error(_row(name, place), _("%s is an unknown node.") % quoted(f"{number:.15g}"))
    check.refuse_if_invalid()
    return tables


def without_comments(text: str) -> str:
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
