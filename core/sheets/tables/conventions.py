"""How a file writes its numbers and dates. One cell seldom tells, so the whole file is asked."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache, cached_property, partial
from itertools import islice
from typing import TYPE_CHECKING

from django.utils.translation import gettext as _

from core.models import SiteProfile
from core.sheets import cells
from core.sheets.cells import Cell, CellError
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.layout.columns import Column
from core.sheets.layout.fields import Field
from core.sheets.values import date_order, dates, numbers, units
from core.sheets.values.numbers import NoUnitError

if TYPE_CHECKING:
    from core.sheets.tables.reading import Table

_MOST_KV, _MOST_KM = 1500, 4000
_DAYS_TO_1904 = 1462
_GLANCED = 1000


class Conventions:
    def __init__(self, table: "Table") -> None:
        self._table = table
        self._marks = cache(self._find_marks)
        self._counts_from_1904 = table.grids[0].counts_from_1904
        self._is_workbook = not table.grids[0].separator

    def number(self, field: Field, column: Column, cell: Cell) -> float | None:
        mark = partial(self._decimal_mark, field.name)
        unit = column.unit if column.unit in field.units else ""
        try:
            if field.type == "hours" or field.units is units.HOURS:
                return numbers.read_hours(cell, mark, unit)
            if field.units and column.unit and not unit:
                raise NoUnitError
        except NoUnitError:
            self._ask_unit(field, column, cell)
            return 0
        if field.units is units.KILOMETRES and not unit:
            self._table.note(_("Numbers under “%s” are taken as km.") % column.title)
        number = numbers.read_number(cell, mark, field.units, unit)
        if field.units is units.KILOVOLTS and (number or 0) > _MOST_KV:
            raise CellError(_("No line has so many kV. For volts, put (V) in the header."))
        if field.units is units.KILOMETRES and not unit and (number or 0) > _MOST_KM:
            raise CellError(_("No line has so many km. For metres, put (m) in the header."))
        if field.type != "integer" or number is None:
            return number
        if not number.is_integer():
            raise CellError(_("This must be a whole number."))
        return int(number)

    def _ask_unit(self, field: Field, column: Column, cell: Cell) -> None:
        layout = next(
            (each for each in self._table.layouts if column in each.columns.values()), self._table.layouts[0]
        )
        name = "+".join(map(layout.name, column.positions))
        choices = [Choice(unit, {"columns": {field.with_unit(unit): name}}) for unit in field.unit_names]
        text = _("What is the unit of “%s”?") % column.title
        self._table.decide(
            Decision(f"unit:{field.name}", "columns", State.OPEN, text, choices, samples=[cells.show(cell)])
        )

    def _find_marks(self, name: str) -> set[str]:
        fields = self._table.fields
        names = [name] if name else [f.name for f in fields if f.type in ("number", "hours") or f.units]
        return numbers.decimal_marks(cell for row in self._table.rows() for n in names for cell in row.raw(n))

    def _decimal_mark(self, name: str, text: str) -> str:
        """For a number such as 1,250: what its column, or else the rest of the file, uses."""
        table = self._table
        marks = {table.options.decimal} if table.options.decimal else self._marks(name) or self._marks("")
        if len(marks) == 1:
            return min(marks)
        if not marks and "." in text and table.grids[0].separator == ",":
            return "."
        choices = [
            Choice(_("A point, as in 41.5"), {"decimal": "."}),
            Choice(_("A comma, as in 41,5"), {"decimal": ","}),
        ]
        question = _("Which is the decimal mark? %s can be a fraction or over a thousand.") % text
        table.decide(Decision("decimal", "file", State.OPEN, question, choices, samples=[text]))
        return "." if "." in text else ","

    def day(self, cell: Cell) -> date | None:
        if re.fullmatch(r"(19|20)\d\d", cells.plain(cell)):
            self._table.note(_("A year with no day is taken as 1 January."))
            return date(int(cells.plain(cell)), 1, 1)
        stamp = self.stamp([cell])
        if stamp.day is None and stamp.time is not None:
            raise CellError(_("This is not a date. Write it as 2024-01-31."))
        return stamp.day

    def stamp(self, found: Sequence[Cell]) -> dates.Stamp:
        if self._is_workbook and (self._counts_from_1904 or self._is_swapped):
            found = list(map(self._mended, found))
        return dates.read_stamp(found, self._get_order)

    def _mended(self, cell: Cell) -> Cell:
        if isinstance(cell, date):
            return date_order.swapped(cell) if self._is_swapped else cell
        is_serial = isinstance(cell, int | float) and 10_000 < cell < 80_000
        return cell + _DAYS_TO_1904 if is_serial and self._counts_from_1904 else cell  # type: ignore[operator]

    def _dated_cells(self) -> Iterator[list[Cell]]:
        table = self._table
        names = [f.name for f in table.fields if f.type in ("date", "moment") and table.has(f.name)]
        return (row.raw(name) for row in table.rows() for name in names)

    @cached_property
    def _survey(self) -> date_order.Survey:
        return date_order.Survey(self._dated_cells())

    @cached_property
    def _is_swapped(self) -> bool:
        """Excel reads 04/03 in its own order, and leaves 18/03 as text where that has no 18th month."""
        glance = date_order.Survey(islice(self._dated_cells(), _GLANCED))
        if not (glance.may_be_swapped and self._survey.has_both and self._survey.looks_swapped(self._order)):
            return False
        text = _("Excel has swapped day and month in the real dates, and they are swapped back.")
        evidence = _("Dates up to the 12th are real dates here, and all later ones are text.")
        if self._survey.is_closer_swapped(self._order):
            return self._table.rule("swap-dates", "file", text, evidence)
        question = _("Has Excel swapped day and month in the real dates?")
        return self._table.rule("swap-dates", "file", question, evidence, state=State.OPEN)

    def _get_order(self) -> str:
        return self._order

    @cached_property
    def _order(self) -> str:
        table = self._table
        if table.options.date_order:
            return table.options.date_order
        remarks = [column.unit for layout in table.layouts for column in layout.columns.values()]
        if len(stated := {order for each in remarks if (order := date_order.stated_order(each))}) == 1:
            return stated.pop()
        decision = self._survey.decision(lambda: "" if table.is_plain else SiteProfile.current().date_order)
        table.decide(decision)
        return str(decision.choices[0].options["date_order"])
