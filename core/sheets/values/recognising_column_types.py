"""What a column holds, judged from a sample of its cells."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Literal

from core.sheets import vocabulary
from core.sheets.cells import BLANK_WORDS, Cell, CellError, plain, show
from core.sheets.values.dates import Stamp, read_stamp
from core.sheets.values.numbers import NoUnitError, read_hours

Form = Literal["instant", "date", "clock", "duration", "number", "text", "empty"]
_NUMBER = re.compile(r"[+-]?\d[\d.,' ]*(e[+-]?\d+)?")
_JUDGED = 150  # Different cells that tell a column's form.


def stamp_in(cell: Cell, orders: tuple[str, ...] = ("dmy", "mdy")) -> Stamp:
    """By the first order of dates that fits. Empty for a cell that is no date or time."""
    for order in orders:
        with suppress(CellError):
            return read_stamp([cell], order.__str__)
    return Stamp()


def number_in(cell: Cell) -> float | None:
    """Good enough to judge a column by: a comma is taken as the decimal mark."""
    with suppress(ValueError):
        return float(text.replace(",", ".")) if _NUMBER.fullmatch(text := plain(cell)) else None
    return None


@lru_cache(maxsize=20_000, typed=True)
def form_of(cell: Cell) -> Form:
    text = plain(cell)
    if text in BLANK_WORDS:
        return "empty"
    if isinstance(cell, timedelta) and cell > timedelta(1):
        return "duration"
    if not re.search(r"\d", text) or re.fullmatch(r"\d\d-\d\d", text):  # That may be a line, or a time.
        return "text"
    if number_in(cell) is not None and not re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?", text):
        return "number"
    if (stamp := stamp_in(cell)).day:
        if stamp.day.year == 1900:  # Over 24 hours, in a cell formatted as a time of day.
            return "duration"
        return "instant" if stamp.time else "date"
    if stamp.time is not None and not re.search(r"h.*m", text):
        return "clock"
    with suppress(CellError, NoUnitError):
        if not re.fullmatch(r"[\d.,]+ ?[msd]", text):
            read_hours(cell, ".".__add__, "")
            return "duration"
    return "number" if _NUMBER.fullmatch(text) else "text"


@dataclass(eq=False)
class Profile:
    position: int
    title: str
    cells: list[Cell]  # One for each row of the sample.

    @cached_property
    def counts(self) -> Counter[Cell]:
        """Of the cells that are not blank."""
        counts = Counter(self.cells)
        return Counter({cell: count for cell, count in counts.items() if plain(cell) not in BLANK_WORDS})

    @cached_property
    def concepts(self) -> frozenset[str]:
        """What the header speaks of."""
        said = vocabulary.concepts(self.title) if self.position >= 0 else frozenset()
        return said - {"planned"} if "actual" in said else said  # As in "Actual start (EST)".

    def says(self, *concepts: str) -> bool:
        return not self.concepts.isdisjoint(concepts)

    def share(self, test: Callable[[Cell], object]) -> float:
        """Of the cells that are not blank."""
        return sum(count for cell, count in self.counts.items() if test(cell)) / (self.counts.total() or 1)

    def known(self, category: str) -> float:
        """The share of cells that are, as a whole, words of a vocabulary's category."""
        return self.share(lambda cell: vocabulary.meanings_of(category, cell))

    @property
    def variety(self) -> float:
        """1 where all cells differ."""
        return len(self.counts) / (self.counts.total() or 1)

    @property
    def samples(self) -> list[str]:
        return [" ".join(show(cell).split())[:60] for cell in list(self.counts)[:4]]

    @cached_property
    def numbers(self) -> list[float]:
        return [number for cell in self.counts if (number := number_in(cell)) is not None]

    @property
    def is_serial(self) -> bool:
        """Whether it numbers the rows, perhaps anew on each sheet."""
        numbers = [number for cell in self.cells[:200] if (number := number_in(cell)) is not None]
        steps = [after - before for before, after in pairwise(numbers) if after != 1 or before < 3]
        return len(steps) > 1 and max(steps.count(1), steps.count(-1)) >= 0.8 * len(steps)

    @cached_property
    def form(self) -> Form:
        forms = Counter(
            form_of(cell)
            for cell, count in self.counts.most_common(_JUDGED)
            for _repeat in range(min(count, 2))
            if not vocabulary.is_mark("still_out", cell)
        )
        if not forms:
            return "empty"
        dated, timed = forms["instant"] + forms["date"], forms["clock"] + forms["duration"]
        if dated * 2 >= forms.total():
            return "instant" if forms["instant"] * 4 >= dated else "date"
        if timed * 2 >= forms.total():
            return "duration" if forms["duration"] else "clock"
        return "number" if (forms["number"] + dated + timed) * 10 >= forms.total() * 7 else "text"
