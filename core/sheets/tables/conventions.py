"""How a file writes its numbers and dates. One cell seldom tells, so the whole file is asked."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import cache, cached_property, partial
from itertools import chain, islice

from django.utils.translation import gettext as _

from core.models import SiteProfile
from core.sheets import cells
from core.sheets.cells import Cell, CellError
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.decisions.log import DecisionLog
from core.sheets.files.grids import Grid
from core.sheets.layout.columns import Column, Layout
from core.sheets.layout.fields import Field
from core.sheets.values import date_order, dates, numbers, units
from core.sheets.values.numbers import NoUnitError

_DAYS_TO_1904 = 1462  # Between the two epochs of Excel's serial numbers.
_SERIAL_DAYS = (10_000, 80_000)  # From 1927 to 2119. Other numbers are no dates.
_DATES_GLANCED_AT = 1000  # Most files show within so many that their dates are not swapped.


class Conventions:
    """Reads a table's numbers and dates, by the decimal mark and order of dates of the whole file.

    `cells_of` reads the file afresh, and yields the cells of each of some fields in each row.
    """

    def __init__(
        self,
        log: DecisionLog,
        fields: Sequence[Field],
        layouts: Sequence[Layout],
        first_grid: Grid,
        cells_of: Callable[[list[str]], Iterator[list[Cell]]],
    ) -> None:
        self._log = log
        self._fields = fields
        self._layouts = layouts
        self._cells_of = cells_of
        self._counts_from_1904 = first_grid.counts_from_1904
        self._separator = first_grid.separator  # A workbook has none.
        self._marks_in = cache(self._find_marks)

    def number(self, field: Field, column: Column, cell: Cell) -> float | None:
        """Read a number or a duration in its field's unit. Ask for the column's unit if that is needed."""
        decimal_mark = partial(self._decimal_mark, field.name)
        unit = column.unit if column.unit in field.units else ""
        try:
            if field.type == "hours" or field.units is units.HOURS:
                return numbers.read_hours(cell, decimal_mark, unit)
            if field.units and column.unit and not unit:
                raise NoUnitError
        except NoUnitError:
            self._ask_unit(field, column, cell)
            return 0
        is_taken_as_km = field.units is units.KILOMETRES and not unit
        if is_taken_as_km:
            self._log.note(_("Numbers under “%s” are taken as km.") % column.title)
        number = numbers.read_number(cell, decimal_mark, field.units, unit)
        if number is None:
            return None
        if field.units is units.KILOVOLTS and number > units.MAX_VOLTAGE_KV:
            raise CellError(_("No line has so many kV. For volts, put (V) in the header."))
        if is_taken_as_km and number > units.MAX_LENGTH_KM:
            raise CellError(_("No line has so many km. For metres, put (m) in the header."))
        if field.type != "integer":
            return number
        if not number.is_integer():
            raise CellError(_("This must be a whole number."))
        return int(number)

    def _ask_unit(self, field: Field, column: Column, cell: Cell) -> None:
        layout = next((each for each in self._layouts if column in each.columns.values()), self._layouts[0])
        name = "+".join(map(layout.name, column.positions))
        choices = [Choice(unit, {"columns": {field.with_unit(unit): name}}) for unit in field.unit_names]
        text = _("What is the unit of “%s”?") % column.title
        samples = [cells.show(cell)]
        self._log.decide(
            Decision(f"unit:{field.name}", "columns", State.OPEN, text, choices, samples=samples)
        )

    def _find_marks(self, name: str) -> set[str]:
        """Return the decimal marks that a field's cells use, or with no name those of all numeric fields."""
        names = [name]
        if not name:
            names = [field.name for field in self._fields if field.type in ("number", "hours") or field.units]
        return numbers.decimal_marks(chain.from_iterable(self._cells_of(names)))

    def _decimal_mark(self, name: str, text: str) -> str:
        """Return the decimal mark for a number such as 1,250: its column's, or else the file's. Or ask."""
        if self._log.options.decimal:
            return self._log.options.decimal
        marks = self._marks_in(name) or self._marks_in("")
        if len(marks) == 1:
            return min(marks)
        if not marks and "." in text and self._separator == ",":  # Who writes 41,5 separates with semicolons.
            return "."
        choices = [
            Choice(_("A point, as in 41.5"), {"decimal": "."}),
            Choice(_("A comma, as in 41,5"), {"decimal": ","}),
        ]
        question = _("Which is the decimal mark? %s can be a fraction or over a thousand.") % text
        self._log.decide(Decision("decimal", "file", State.OPEN, question, choices, samples=[text]))
        return "." if "." in text else ","

    def day(self, cell: Cell) -> date | None:
        """Read a date, or a year as its first day."""
        if re.fullmatch(r"(19|20)\d\d", cells.plain(cell)):
            self._log.note(_("A year with no day is taken as 1 January."))
            return date(int(cells.plain(cell)), 1, 1)
        stamp = self.stamp([cell])
        if stamp.day is None and stamp.time is not None:
            raise CellError(_("This is not a date. Write it as 2024-01-31."))
        return stamp.day

    def stamp(self, found: Sequence[Cell]) -> dates.Stamp:
        """Read a date and time from one cell or several."""
        if not self._separator and (self._counts_from_1904 or self._is_swapped):
            found = list(map(self._fixed, found))
        return dates.read_stamp(found, self._get_order)

    def _fixed(self, cell: Cell) -> Cell:
        """Undo Excel's swap of day and month, and move a serial number from the epoch of 1904."""
        if isinstance(cell, date) and self._is_swapped:
            return date_order.swapped(cell)
        if (
            isinstance(cell, int | float)
            and self._counts_from_1904
            and _SERIAL_DAYS[0] < cell < _SERIAL_DAYS[1]
        ):
            return cell + _DAYS_TO_1904
        return cell

    def _dated_cells(self) -> Iterator[list[Cell]]:
        names = []
        for field in self._fields:
            if field.type in ("date", "moment") and any(field.name in each.columns for each in self._layouts):
                names.append(field.name)
        return self._cells_of(names)

    @cached_property
    def _survey(self) -> date_order.Survey:
        return date_order.Survey(self._dated_cells())

    @cached_property
    def _is_swapped(self) -> bool:
        """Whether Excel swapped day and month: it takes 04/03 in its own order, and leaves 18/03 as text."""
        glance = date_order.Survey(islice(self._dated_cells(), _DATES_GLANCED_AT))
        if not (glance.may_be_swapped and self._survey.has_both and self._survey.looks_swapped(self._order)):
            return False
        evidence = _("Dates up to the 12th are real dates here, and all later ones are text.")
        if self._survey.is_closer_swapped(self._order):
            text = _("Excel has swapped day and month in the real dates, and they are swapped back.")
            return self._log.rule("swap-dates", "file", text, evidence)
        question = _("Has Excel swapped day and month in the real dates?")
        return self._log.rule("swap-dates", "file", question, evidence, state=State.OPEN)

    def _get_order(self) -> str:
        return self._order

    def _site_order(self) -> str:
        """Return the site's order of dates, except to a plain table, which takes no proposals."""
        return "" if self._log.is_plain else SiteProfile.current().date_order

    @cached_property
    def _order(self) -> str:
        """The order of the file's dates: by an option, else by its headers, else by all its dates."""
        if self._log.options.date_order:
            return self._log.options.date_order
        stated = set()
        for layout in self._layouts:
            for column in layout.columns.values():
                stated.add(date_order.stated_order(column.unit))
        stated.discard("")
        if len(stated) == 1:
            return stated.pop()
        decision = self._survey.decision(self._site_order)
        self._log.decide(decision)
        return str(decision.choices[0].options["date_order"])
