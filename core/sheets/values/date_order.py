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
    """Return the order that a header states, as in "Start (dd/mm/yyyy)"."""
    pattern = re.match(r"(d|m)\1?[./-](d|m)\2{0,2}[./-]yy", text)
    return f"{pattern[1]}{pattern[2]}y" if pattern and pattern[1] != pattern[2] else ""


def swapped(day: date) -> date:
    """Exchange a date's day and month, if the day can be a month."""
    if day.year > 1900 and day.day <= 12:
        return day.replace(month=day.day, day=day.month)
    return day


def _span(days: Iterable[date]) -> timedelta:
    ordered = sorted(days)
    return ordered[-1] - ordered[0]


def _count_months(days: Iterable[date]) -> int:
    return len({(day.year, day.month) for day in days})


class Survey:
    """All the dates of a file: those that a workbook holds as real dates, and those in text."""

    def __init__(self, stamps: Iterable[Sequence[Cell]]) -> None:
        texts_by_numbers: dict[tuple[str, str, str], str] = {}
        self._real: set[date] = set()
        for cells in stamps:
            for cell in joined(cells):
                if isinstance(cell, str):
                    match = NUMERIC_DATE.search(cell if cell.isascii() else plain(cell))
                    if match and len(match[1]) < 3:  # A year of four digits leaves no question.
                        texts_by_numbers[match[1], match[3], match[4]] = match[0]
                elif isinstance(cell, date) and cell.year > 1900:
                    self._real.add(date(cell.year, cell.month, cell.day))
        # By order: the texts that are valid dates in it, and those dates.
        self._readings: dict[str, dict[str, date]] = {order: {} for order in _LABELS}
        for numbers, text in texts_by_numbers.items():
            for order, reading in self._readings.items():
                with suppress(CellError):
                    reading[text] = date_in_order(numbers, order)

    @property
    def may_be_swapped(self) -> bool:
        """Whether every real date's day could be a month."""
        return all(day.day <= 12 for day in self._real)

    @property
    def has_both(self) -> bool:
        """Whether there are both dates in text, and real dates that a swap would change."""
        return any(day.day != day.month for day in self._real) and any(self._readings.values())

    def looks_swapped(self, order: str) -> bool:
        """Say whether the real dates are all up to the 12th, and those in text all later."""
        return self.may_be_swapped and all(day.day > 12 for day in self._readings[order].values())

    def is_closer_swapped(self, order: str) -> bool:
        """Say whether swapping day and month in the real dates brings all the dates closer together."""
        in_text = self._readings[order].values()
        before = [*self._real, *in_text]
        after = [*map(swapped, self._real), *in_text]
        return _span(after) < _span(before) and _count_months(after) <= _count_months(before)

    def decision(self, site_order: Callable[[], str]) -> Decision:
        """Decide the order of the dates in text. The site's own is proposed only if the file can't tell."""
        day_first, month_first = self._readings["dmy"], self._readings["mdy"]
        only_day_first = day_first.keys() - month_first.keys()
        only_month_first = month_first.keys() - day_first.keys()
        orders = ["dmy", "mdy"]
        if len(only_month_first) > len(only_day_first):
            orders.reverse()
        if only_day_first and only_month_first:
            message = _("The dates mix two orders: %(first)s has the day first, and %(second)s the month.")
            evidence = message % {"first": min(only_day_first), "second": min(only_month_first)}
            return self._decided(State.OPEN, orders, evidence)
        if not only_day_first and not only_month_first and day_first != month_first:
            return self._decide_ambiguous(site_order())
        if self._may_be_year_first(self._readings[orders[0]]):
            evidence = _("%s may begin with its year.") % min(self._readings["ymd"])
            return self._decided(State.OPEN, [orders[0], "ymd"], evidence)
        return self._decided(State.CERTAIN, orders[:1], "")

    def _decide_ambiguous(self, site_order: str) -> Decision:
        """Propose the site's order, or ask, where every date is valid both ways."""
        day_first, month_first = self._readings["dmy"], self._readings["mdy"]
        text = next(text for text in day_first if day_first[text] != month_first[text])
        evidence = _("%(text)s can be %(first)s or %(second)s, and no date in the file settles it.")
        evidence %= {
            "text": text,
            "first": f"{day_first[text]:%d %B}",
            "second": f"{month_first[text]:%d %B}",
        }
        orders = ["mdy", "dmy"] if site_order == "mdy" else ["dmy", "mdy"]
        if site_order not in orders:
            return self._decided(State.OPEN, orders, evidence)
        return self._decided(State.PROPOSED, orders, evidence + " " + _("This site writes its dates so."))

    def _may_be_year_first(self, other: dict[str, date]) -> bool:
        """Say whether the year first fits every date that another order does, in no longer a span."""
        year_first = self._readings["ymd"]
        if not year_first or year_first == other or not other.keys() <= year_first.keys():
            return False
        return not other or _span(year_first.values()) <= _span(other.values())

    def _decided(self, state: State, orders: list[str], evidence: str) -> Decision:
        if state == State.OPEN:
            text = _("In which order are the dates?")
        elif orders[0] == "mdy":
            text = _("Dates are read month first.")
        else:
            text = _("Dates are read day first.")
        choices = [Choice(str(_LABELS[order]), {"date_order": order}) for order in orders]
        samples = list(self._readings[orders[0]])[:3]
        return Decision("date_order", "file", state, text, choices, evidence, samples)
