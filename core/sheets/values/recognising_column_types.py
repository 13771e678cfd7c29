"""Recognising whether a column holds dates, times, durations, numbers or text, from a sample of it."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from typing import Literal

from core.sheets import vocabulary
from core.sheets.cells import BLANK_WORDS, Cell, CellError, one_line, plain
from core.sheets.values.dates import Stamp, read_stamp
from core.sheets.values.numbers import NoUnitError, read_hours

Form = Literal["instant", "date", "clock", "duration", "number", "text", "empty"]
_NUMBER = re.compile(r"[+-]?\d[\d.,' ]*(e[+-]?\d+)?")
_COMPACT_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?")  # 20240131, with or without a time.
_CELLS_JUDGED = 150  # So many different cells tell a column's form.
_MAX_VOTES_PER_CELL = 2  # Or a placeholder that fills half the column would decide its form.
# The shares of the votes that give a column its form. Hand-kept columns have many remarks among their values.
_SHARE_FOR_DATES_OR_TIMES = 0.5
_SHARE_FOR_NUMBERS = 0.7  # Higher, since many names are numbers too.
_SHARE_OF_DATES_WITH_TIMES = 0.25  # Low, since a time of midnight looks like none.
_SHARE_OF_STEPS_BY_ONE = 0.8  # Row numbers have gaps where rows were deleted.


def stamp_in(cell: Cell, orders: tuple[str, ...] = ("dmy", "mdy")) -> Stamp:
    """Read a cell by the first order of dates that fits. The stamp is empty if it is no date or time."""
    for order in orders:
        with suppress(CellError):
            return read_stamp([cell], partial(str, order))
    return Stamp()


def number_in(cell: Cell) -> float | None:
    """Read a number well enough to judge a column by: a comma is always taken as the decimal mark."""
    text = plain(cell)
    if not _NUMBER.fullmatch(text):
        return None
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def _is_duration(cell: Cell, text: str) -> bool:
    if re.fullmatch(r"[\d.,]+ ?[msd]", text):  # "5 m" may be metres.
        return False
    try:
        read_hours(cell, decimal_mark=lambda _number: "", unit="")
    except (CellError, NoUnitError):
        return False
    return True


@lru_cache(maxsize=20_000, typed=True)
def form_of(cell: Cell) -> Form:
    """Say what one cell looks like. An instant is a date with a time, and a clock is a time alone."""
    text = plain(cell)
    if text in BLANK_WORDS:
        return "empty"
    if isinstance(cell, timedelta) and cell > timedelta(days=1):
        return "duration"
    if not re.search(r"\d", text) or re.fullmatch(r"\d\d-\d\d", text):  # That may be a line, or a time.
        return "text"
    if number_in(cell) is not None and not _COMPACT_DATE.fullmatch(text):
        return "number"
    stamp = stamp_in(cell)
    if stamp.day:
        if stamp.day.year == 1900:  # Over 24 hours, in a cell formatted as a time of day.
            return "duration"
        return "instant" if stamp.time else "date"
    if stamp.time is not None and not re.search(r"h.*m", text):  # 1h30 is a time, but 1h30m a duration.
        return "clock"
    if _is_duration(cell, text):
        return "duration"
    return "number" if _NUMBER.fullmatch(text) else "text"


def _numbers_among(cells: Iterable[Cell]) -> list[float]:
    return [number for number in map(number_in, cells) if number is not None]


@dataclass(eq=False)
class Profile:
    """One column of a sample of rows, and what its header and cells tell about it."""

    position: int  # Negative for a caption.
    title: str
    cells: list[Cell]  # One for each row of the sample.

    @cached_property
    def counts(self) -> Counter[Cell]:
        """How often each cell occurs, leaving out blanks."""
        counts = Counter(self.cells)
        return Counter({cell: count for cell, count in counts.items() if plain(cell) not in BLANK_WORDS})

    @cached_property
    def concepts(self) -> frozenset[str]:
        """What the header speaks of, such as "start" and "date"."""
        if self.position < 0:
            return frozenset()
        concepts = vocabulary.concepts(self.title)
        if "actual" in concepts:  # In "Actual start (EST)", EST is a zone and not "estimated".
            return concepts - {"planned"}
        return concepts

    def says(self, *concepts: str) -> bool:
        """Say whether the header speaks of any of these concepts."""
        return not self.concepts.isdisjoint(concepts)

    def share(self, test: Callable[[Cell], object]) -> float:
        """Return the share of the filled cells that pass a test."""
        passing = sum(count for cell, count in self.counts.items() if test(cell))
        return passing / (self.counts.total() or 1)

    def share_matching(self, pattern: re.Pattern[str]) -> float:
        """Return the share of the filled cells that match a pattern as a whole."""
        return self.share(lambda cell: pattern.fullmatch(plain(cell)))

    def known(self, category: str) -> float:
        """Return the share of the filled cells that are words of a vocabulary's category."""
        return self.share(partial(vocabulary.meanings_of, category))

    @property
    def variety(self) -> float:
        """The number of different cells for each filled one: 1 where all differ."""
        return len(self.counts) / (self.counts.total() or 1)

    @property
    def samples(self) -> list[str]:
        """The first few different cells, to show to the user."""
        return [one_line(cell)[:60] for cell in list(self.counts)[:4]]

    @cached_property
    def numbers(self) -> list[float]:
        """The different numbers in the column, in the order of the rows."""
        return _numbers_among(self.counts)

    @property
    def is_serial(self) -> bool:
        """Whether the column numbers the rows, up or down, and perhaps anew on each sheet."""
        steps = []
        for before, after in pairwise(_numbers_among(self.cells[:200])):
            starts_anew = after == 1 and before >= 3
            if not starts_anew:
                steps.append(after - before)
        steps_by_one = max(steps.count(1), steps.count(-1))
        return len(steps) > 1 and steps_by_one >= _SHARE_OF_STEPS_BY_ONE * len(steps)

    @cached_property
    def form(self) -> Form:
        """What the column holds, by a vote among its most common cells."""
        votes: Counter[Form] = Counter()
        for cell, count in self.counts.most_common(_CELLS_JUDGED):
            if not vocabulary.is_mark("still_out", cell):  # Such words stand in for a time.
                votes[form_of(cell)] += min(count, _MAX_VOTES_PER_CELL)
        if not votes:
            return "empty"
        dates = votes["instant"] + votes["date"]
        times = votes["clock"] + votes["duration"]
        if dates / votes.total() >= _SHARE_FOR_DATES_OR_TIMES:
            return "instant" if votes["instant"] / dates >= _SHARE_OF_DATES_WITH_TIMES else "date"
        if times / votes.total() >= _SHARE_FOR_DATES_OR_TIMES:
            return "duration" if votes["duration"] else "clock"
        if (votes["number"] + dates + times) / votes.total() >= _SHARE_FOR_NUMBERS:
            return "number"
        return "text"
