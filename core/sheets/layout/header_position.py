"""Where a sheet's header is, judged by the shape of its first rows as well as by their words."""

import re
from collections.abc import Sequence

from core.sheets import vocabulary
from core.sheets.cells import Cell, plain
from core.sheets.layout.columns import Layout
from core.sheets.layout.header_matching import Matcher, stacked, titles_of
from core.sheets.values.dates import month_in
from core.sheets.values.recognising_column_types import form_of, number_in

_VALUES = ("instant", "date", "clock", "duration", "number")


def _is_period(cell: Cell) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d(-\d\d(-01( 00:00:00)?)?)?", plain(cell)))


def _holds_values(row: Sequence[Cell], *, across: bool) -> bool:
    """A header has no dates or numbers, unless it numbers its columns, or has periods `across` them."""
    values = [cell for cell in row if form_of(cell) in _VALUES]
    numbers = list(map(number_in, values))
    if len(values) > 2 and any(numbers == list(range(n, n + len(values))) for n in (0, 1)):
        return len(values) < len(_filled(row)) and not (across and len(values) == 12)
    periods = [cell for cell in values if _is_period(cell) or (isinstance(cell, str) and month_in(cell)[1])]
    return bool(values) and not (across and len(periods) == len(values) > 1)


def _filled(row: Sequence[Cell]) -> set[Cell]:
    return {cell for cell in row if plain(cell)}


def _has_groups(upper: list[str], lower: list[str]) -> bool:
    """Whether titles stand over several columns each, merged or followed by blanks."""
    upper = upper + [""] * (len(lower) - len(upper))
    under_groups = [
        below
        for before, above, below in zip(upper, upper[1:], lower[1:], strict=False)
        if before and below and above in ("", before)
    ]
    return len(set(upper) - {""}) > 1 and bool(under_groups) and not any(":" in title for title in upper)


def find_header(matcher: Matcher, head: Sequence[Sequence[Cell]], *, across: bool = False) -> Layout:
    """A table with no header gets blank titles, and starts at its first row."""
    named = matcher.find(head)
    head = [row[: len(titles_of(row))] for row in head]
    widths = [len(_filled(row)) for row in head]
    least = max(2, sorted(widths)[len(widths) * 3 // 4] // 2 + 1) if head else 2
    wide = [n for n, width in enumerate(widths) if width >= least]
    valued = [n for n in wide if _holds_values(head[n], across=across)]
    if not valued:
        return named

    def merit(n: int) -> int:
        titles = titles_of(head[n])
        return len(matcher.match(titles, 0).columns) + sum(bool(vocabulary.concepts(t)) for t in set(titles))

    last = named.first_row - 1
    is_named = len(named.columns) > 1 and not _holds_values(head[last], across=across)
    # Above the first row of values, or else below a few lines such as "Printed on, 2024-01-31".
    above = [n for n in wide if n not in valued and (n < valued[0] or (n + 1 in valued and merit(n) > 2))]
    if not (is_named or above):
        if len(named.columns) > 2:
            return named
        return matcher.match([""] * max(len(head[n]) for n in valued), valued[0])
    if not is_named:
        last = max(above, key=lambda n: (merit(n), n < valued[0], widths[n], n))
    for top in (last, last - 1):
        if top >= 0 and top + 1 < len(head) and _filled(head[top + 1]):
            upper, lower = titles_of(head[top]), titles_of(head[top + 1])
            if _has_groups(upper, lower) and not _holds_values(lower, across=across):
                pair = matcher.match(stacked(upper, lower, matcher.fields), top + 2)
                if not is_named or (pair.first_row >= named.first_row and _is_no_worse(pair, named)):
                    return pair
    return named if is_named else matcher.match(titles_of(head[last]), last + 1)


def _is_no_worse(pair: Layout, single: Layout) -> bool:
    titles = list(filter(None, single.titles))
    is_wanting = len(set(titles)) < len(titles) or sum(map(bool, pair.titles)) > len(titles)
    return is_wanting or len(pair.columns) > len(single.columns)
