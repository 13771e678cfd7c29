"""Whether a file's dates have the day or the month first."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from core.sheets.cells import Cell, CellError, plain
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.values.dates import NUMERIC_DATE, date_in_order, joined

_LABELS = {
    "dmy": gettext_lazy("Day first, as in 31/01/24"),
    "mdy": gettext_lazy("Month first, as in 01/31/24"),
    "ymd": gettext_lazy("Year first, as in 24/01/31"),
}


def stated_order(text: str) -> str:
    """The order that a header states, as in "Start (dd/mm/yyyy)"."""
    pattern = re.match(r"(d|m)\1?[./-](d|m)\2{0,2}[./-]yy", text)
    return f"{pattern[1]}{pattern[2]}y" if pattern and pattern[1] != pattern[2] else ""


def swapped(day: date) -> date:
    return day.replace(month=day.day, day=day.month) if day.year > 1900 and day.day <= 12 else day


def _span(days: Iterable[date]) -> timedelta:
    ordered = sorted(days)
    return ordered[-1] - ordered[0]


class Survey:
    """A file's real dates, and what its dates in text mean by each order."""

    def __init__(self, stamps: Iterable[Sequence[Cell]]) -> None:
        written: dict[tuple[str, str, str], str] = {}
        self._real: set[date] = set()
        for cells in stamps:
            for cell in joined(cells):
                if isinstance(cell, str):
                    match = NUMERIC_DATE.search(cell if cell.isascii() else plain(cell))
                    if match and len(match[1]) < 3:
                        written[match[1], match[3], match[4]] = match[0]
                elif isinstance(cell, date) and cell.year > 1900:
                    self._real.add(date(cell.year, cell.month, cell.day))
        self._readings: dict[str, dict[str, date]] = {order: {} for order in _LABELS}
        for numbers, text in written.items():
            for order, found in self._readings.items():
                with suppress(CellError):
                    found[text] = date_in_order(numbers, order)

    @property
    def may_be_swapped(self) -> bool:
        return all(day.day <= 12 for day in self._real)

    @property
    def has_both(self) -> bool:
        """Real dates that a swap would change, and dates in text."""
        return any(day.day != day.month for day in self._real) and any(self._readings.values())

    def looks_swapped(self, order: str) -> bool:
        return self.may_be_swapped and all(day.day > 12 for day in self._readings[order].values())

    def is_closer_swapped(self, order: str) -> bool:
        """Whether a swap leaves the dates in fewer months."""
        written = self._readings[order].values()
        as_they_are, changed = [*self._real, *written], [*map(swapped, self._real), *written]
        months = [len({(day.year, day.month) for day in days}) for days in (changed, as_they_are)]
        return _span(changed) < _span(as_they_are) and months[0] <= months[1]

    def decision(self, site_order: Callable[[], str]) -> Decision:
        dmy, mdy, ymd = self._readings.values()
        only_dmy, only_mdy = dmy.keys() - mdy.keys(), mdy.keys() - dmy.keys()
        orders = ["mdy", "dmy"] if len(only_mdy) > len(only_dmy) else ["dmy", "mdy"]
        chosen, state, evidence = self._readings[orders[0]], State.OPEN, ""
        if only_dmy and only_mdy:
            message = _("The dates mix two orders: %(first)s has the day first, and %(second)s the month.")
            evidence = message % {"first": min(only_dmy), "second": min(only_mdy)}
        elif not only_dmy and not only_mdy and dmy != mdy:
            text = next(text for text in dmy if dmy[text] != mdy[text])
            evidence = _("%(text)s can be %(first)s or %(second)s, and no date in the file settles it.")
            evidence %= {"text": text, "first": f"{dmy[text]:%d %B}", "second": f"{mdy[text]:%d %B}"}
            if (usual := site_order()) in orders:
                orders.sort(key=lambda order: order != usual)
                state, evidence = State.PROPOSED, evidence + " " + _("This site writes its dates so.")
        elif ymd and ymd != chosen and chosen.keys() <= ymd.keys() and self._is_narrower(ymd, chosen):
            orders, evidence = [orders[0], "ymd"], _("%s may begin with its year.") % min(ymd)
        else:
            orders, state = orders[:1], State.CERTAIN
        text = _("Dates are read month first.") if orders[0] == "mdy" else _("Dates are read day first.")
        text = _("In which order are the dates?") if state == State.OPEN else text
        choices = [Choice(str(_LABELS[order]), {"date_order": order}) for order in orders]
        return Decision("date_order", "file", state, text, choices, evidence, list(chosen)[:3])

    @staticmethod
    def _is_narrower(one: dict[str, date], other: dict[str, date]) -> bool:
        return not other or _span(one.values()) <= _span(other.values())
