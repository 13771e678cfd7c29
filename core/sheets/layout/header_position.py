"""Where a sheet's header is, judged by the shape of its first rows as well as by their words."""

import re
from collections.abc import Iterator, Sequence

from core.sheets import vocabulary
from core.sheets.cells import Cell, plain
from core.sheets.layout.columns import MAX_COLUMNS, Layout
from core.sheets.layout.header_matching import Matcher, stacked, titles_of
from core.sheets.values.dates import month_in
from core.sheets.values.recognising_column_types import form_of, number_in

_VALUE_FORMS = ("instant", "date", "clock", "duration", "number")
_MIN_MERIT_BELOW_VALUES = 3  # A row that follows values is a header only if it has several known words.


def _filled(row: Sequence[Cell]) -> set[Cell]:
    return set(filter(plain, row))


def _is_period(cell: Cell) -> bool:
    """Say whether a cell is a year or a month."""
    if re.fullmatch(r"(19|20)\d\d(-\d\d(-01( 00:00:00)?)?)?", plain(cell)):
        return True
    return isinstance(cell, str) and month_in(cell)[1] is not None


def _counts_up(values: list[Cell]) -> bool:
    """Say whether cells are 1, 2, 3 and so on, or 0, 1, 2."""
    numbers = list(map(number_in, values))
    return len(values) > 2 and numbers in (list(range(len(values))), list(range(1, len(values) + 1)))


def _holds_values(row: Sequence[Cell], *, across: bool) -> bool:
    """Say whether a row has dates or numbers, other than column numbers or periods `across` the top."""
    values = [cell for cell in row if form_of(cell) in _VALUE_FORMS]
    if _counts_up(values):
        numbers_every_column = len(values) >= len(_filled(row))
        numbers_the_months = across and len(values) == 12
        return not (numbers_every_column or numbers_the_months)
    if across and len(values) > 1 and all(map(_is_period, values)):
        return False
    return bool(values)


def _has_groups(upper: list[str], lower: list[str]) -> bool:
    """Say whether a row has titles that stand over several columns each, merged or followed by blanks."""
    if len(set(upper) - {""}) < 2 or ":" in "".join(upper):  # The sheet's title, or "Region: North".
        return False
    upper = upper + [""] * (len(lower) - len(upper))
    neighbours = zip(upper, upper[1:], lower[1:], strict=False)
    return any(left and below and above in ("", left) for left, above, below in neighbours)


def _is_better(pair: Layout, single: Layout) -> bool:
    """Say whether a header of two rows names more fields than one, or makes up for its gaps or repeats."""
    titles = list(filter(None, single.titles))
    has_repeats = len(set(titles)) < len(titles)
    has_gaps = sum(map(bool, pair.titles)) > len(titles)
    return has_repeats or has_gaps or len(pair.columns) > len(single.columns)


class _Head:
    """The first rows of a sheet, known by their index from 0."""

    def __init__(self, matcher: Matcher, rows: Sequence[Sequence[Cell]], across: bool) -> None:
        self._matcher = matcher
        self._across = across
        self.rows = [row[:MAX_COLUMNS] for row in rows]
        self._widths = [len(_filled(row)) for row in self.rows]
        self._wide_rows = self._find_wide_rows()
        self.value_rows = list(filter(self.holds_values, self._wide_rows))

    def _find_wide_rows(self) -> list[int]:
        """Return the rows that fill over half of the table's usual width, as titles and remarks don't."""
        if not self.rows:
            return []
        usual_width = sorted(self._widths)[len(self._widths) * 3 // 4]  # The upper quartile.
        least = max(2, usual_width // 2 + 1)
        return [index for index, width in enumerate(self._widths) if width >= least]

    def holds_values(self, index: int) -> bool:
        return _holds_values(self.rows[index], across=self._across)

    def _merit(self, index: int) -> int:
        """Score a row as a header: a point for each field that it names, and each title with a known word."""
        titles = titles_of(self.rows[index])
        known_titles = list(filter(vocabulary.concepts, set(titles)))
        return len(self._matcher.match(titles, 0).columns) + len(known_titles)

    def likeliest_header(self) -> int | None:
        """Return the best wide row of words: above all values, or below lines like "Printed, 2024-01-31"."""
        candidates = []
        for index in self._wide_rows:
            is_above_all_values = index < self.value_rows[0]
            heads_values = index not in self.value_rows and index + 1 in self.value_rows
            if is_above_all_values or (heads_values and self._merit(index) >= _MIN_MERIT_BELOW_VALUES):
                candidates.append((self._merit(index), is_above_all_values, self._widths[index], index))
        return max(candidates)[-1] if candidates else None

    def two_row_headers(self, index: int) -> Iterator[Layout]:
        """Yield the layouts of a row with the one below it, and the one above, where groups join them."""
        for top in (index, index - 1):
            if top < 0 or top + 1 >= len(self.rows) or not self._widths[top + 1]:
                continue
            upper, lower = titles_of(self.rows[top]), titles_of(self.rows[top + 1])
            if _has_groups(upper, lower) and not _holds_values(lower, across=self._across):
                yield self._matcher.match(stacked(upper, lower, self._matcher.fields), top + 2)


def find_header(matcher: Matcher, rows: Sequence[Sequence[Cell]], *, across: bool = False) -> Layout:
    """Find the header among a sheet's first rows. A table that has none gets blank titles."""
    by_words = matcher.find(rows)
    head = _Head(matcher, rows, across)
    if not head.value_rows:
        return by_words

    if len(by_words.columns) > 1 and not head.holds_values(by_words.first_row - 1):
        for pair in head.two_row_headers(by_words.first_row - 1):
            if pair.first_row >= by_words.first_row and _is_better(pair, by_words):
                return pair
        return by_words

    by_shape = head.likeliest_header()
    if by_shape is not None:
        one_row = matcher.match(titles_of(head.rows[by_shape]), by_shape + 1)
        return next(head.two_row_headers(by_shape), one_row)

    if len(by_words.columns) > 2:  # So many known headers are no chance, though a number is among them.
        return by_words
    width = max(len(head.rows[index]) for index in head.value_rows)
    return matcher.match([""] * width, head.value_rows[0])
