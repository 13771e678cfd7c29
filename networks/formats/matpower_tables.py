"""The tables of a MATPOWER case, as rows of numbers with named columns."""

import math
import re
from typing import NamedTuple, TypeVar

from django.utils.translation import gettext as _

from core.text import quoted

from .fields import Checker
from .matpower_code import CaseCode

SLACK, ISOLATED = 3, 4
_BUS_TYPES = (1, 2, SLACK, ISOLATED)


class BusRow(NamedTuple):
    number: float
    type: float
    demand_mw: float
    demand_mvar: float
    shunt_mw: float
    shunt_mvar: float
    area: float
    voltage_pu: float
    angle_degrees: float
    base_kv: float


class GeneratorRow(NamedTuple):
    bus: float
    output_mw: float
    output_mvar: float
    max_mvar: float
    min_mvar: float
    voltage_setpoint_pu: float
    base_mva: float
    status: float
    max_mw: float
    min_mw: float

    @property
    def buses(self) -> tuple[float, ...]:
        return (self.bus,)


class BranchRow(NamedTuple):
    from_bus: float
    to_bus: float
    resistance_pu: float
    reactance_pu: float
    charging_pu: float
    rating_mva: float
    short_term_rating_mva: float
    emergency_rating_mva: float
    tap: float
    shift_degrees: float
    status: float

    @property
    def buses(self) -> tuple[float, ...]:
        return self.from_bus, self.to_bus


class DcLineRow(NamedTuple):
    from_bus: float
    to_bus: float
    status: float
    flow_mw: float
    received_mw: float
    from_mvar: float
    to_mvar: float
    from_voltage_pu: float
    to_voltage_pu: float
    min_mw: float
    max_mw: float

    @property
    def buses(self) -> tuple[float, ...]:
        return self.from_bus, self.to_bus


class Tables(NamedTuple):
    bus: list[BusRow]
    gen: list[GeneratorRow]
    branch: list[BranchRow]
    dcline: list[DcLineRow]


Row = TypeVar("Row", BusRow, GeneratorRow, BranchRow, DcLineRow)


def base_mva(code: CaseCode) -> float:
    """The system's base. It is NaN unless the case sets it at most once, to a plain number."""
    values = code.values["baseMVA"] or ["100"]
    if len(values) > 1:
        return math.nan
    return _number(values[0])


def read_tables(code: CaseCode) -> Tables:
    """The four tables, checked against the format and against each other."""
    check = Checker()
    tables = Tables(
        _table(check, code, "bus", BusRow, needed=("number", "type", "demand_mw")),
        _table(check, code, "gen", GeneratorRow, needed=("bus", "status", "max_mw")),
        _table(check, code, "branch", BranchRow, needed=("from_bus", "to_bus", "status")),
        _table(check, code, "dcline", DcLineRow, needed=("from_bus", "to_bus", "status")),
    )
    check.refuse_if_invalid()
    numbers = _bus_numbers(check, tables.bus)
    for name in ("gen", "branch", "dcline"):
        for place, row in enumerate(getattr(tables, name), 1):
            for number in set(row.buses) - numbers:
                check.error(_row_called(name, place), _("%s is an unknown node.") % quoted(f"{number:.15g}"))
    check.refuse_if_invalid()
    return tables


def _bus_numbers(check: Checker, buses: list[BusRow]) -> set[float]:
    numbers = set()
    for place, bus in enumerate(buses, 1):
        if not bus.number.is_integer() or bus.number in numbers:
            message = _("the bus number %g is repeated, or is not a whole number.")
            check.error(_row_called("bus", place), message % bus.number)
        if bus.type not in _BUS_TYPES:
            check.error(_row_called("bus", place), _("the bus type is %g, and not 1, 2, 3 or 4.") % bus.type)
        numbers.add(bus.number)
    return numbers


def _row_called(table: str, place: int) -> str:
    return _("Row %(place)d of mpc.%(table)s") % {"place": place, "table": table}


def _table(check: Checker, code: CaseCode, name: str, kind: type[Row], needed: tuple[str, ...]) -> list[Row]:
    """One table. The `needed` columns must be numbers, while others may hold expressions like 135/sqrt(3)."""
    cells_by_row = _cells(check, code, name)
    needed_columns = list(map(kind._fields.index, needed))
    width = len(kind._fields)
    rows = []
    for place, cells in enumerate(cells_by_row, 1):
        expected = max(len(cells_by_row[0]), max(needed_columns) + 1)
        if len(cells) != expected:
            message = _("it has %(count)d columns, where %(needed)d are expected.")
            check.error(_row_called(name, place), message % {"count": len(cells), "needed": expected})
        # A column that a short table lacks, such as Pmin, is 0.
        padded = cells[:width] + ["0"] * (width - len(cells))
        row = kind._make(map(_number, padded))
        for column in needed_columns:
            if math.isnan(row[column]):
                check.error(_row_called(name, place), _("%s is not a number.") % quoted(cells[column]))
        rows.append(row)
    return rows


def _cells(check: Checker, code: CaseCode, name: str) -> list[list[str]]:
    """The text of each cell of a table, row by row."""
    values = code.values[name]
    if name == "dcline" and not values:
        return []
    if len(values) != 1 or not re.fullmatch(r"\[[^\[\]]*\]", values[0]):
        message = _("a case must set this once, to a plain table of numbers in square brackets.")
        check.error(f"mpc.{name}", message)
        return []
    lines = re.split("[;\n]", values[0][1:-1].replace(",", " "))
    return [line.split() for line in lines if line.strip()]


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan
