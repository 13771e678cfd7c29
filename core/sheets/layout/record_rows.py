"""The rows under a header that hold records, apart from headings, totals and footnotes.

What a sheet says around its rows becomes further cells at the end of each: see `headers.CAPTIONS`.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import islice

from core.sheets import vocabulary
from core.sheets.cells import Cell, plain, show
from core.sheets.files.grids import Grid
from core.sheets.layout.columns import Layout
from core.sheets.layout.fields import Field, header_key, split_title
from core.sheets.values.dates import month_in
from core.sheets.values.recognising_column_types import form_of, number_in
from core.text import fold

_TOTAL = re.compile(
    r"((grand|sub) ?-?)?(totals?|sum|average|summe|gesamt|totale|toplam|итого|всего|المجموع|مجموع|کۆ)"
    r"( (of|for|outages?|lines?|rows|hours|length|number|\d+ ?kv)\b.*|[\W\d]*(outages|lines|rows)?\W*)|```\w*"
)
_REMARK = re.compile(r"[*†]|\(\*|[^\W\d][^:\d]{1,30}:( |$)")
_WHOLE_ROW = re.compile(r"(?=.*\d:\d\d)(.*[,;\t|]){3}", re.DOTALL)


@cache
def ditto_marks() -> frozenset[str]:
    """Every usual spelling, so that a row can be searched for them at little cost."""
    words = [word for meaning, word in vocabulary.listed("mark") if meaning == "ditto"]
    cased = {spell(word) for word in words for spell in (str, str.upper, str.capitalize)}
    words = [*cased, '"', "”", "“", "''", ",,", "//", "〃", "„", "»"]
    forms = ("{}", "{}.", "-{}-", "- {} -", "--{}--", "–{}–", "—{}—", "-{}", "{}-")
    return frozenset(form.format(word) + end for word in words for form in forms for end in ("", " "))


def is_space(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip(" \t\r\n\xa0\x00\x1a\ufeff")


def _sum(row: list[Cell], positions: Sequence[int]) -> Cell:
    """Cells that are no numbers are left for the reader to refuse."""
    found = [row[n] for n in positions if len(positions) == 1 or plain(row[n]).strip("-")]
    numbers = [number for cell in found if (number := number_in(cell)) is not None]
    if len(found) == 1:
        return found[0]
    return sum(numbers) if found and len(numbers) == len(found) else " + ".join(map(show, found))


class Body:
    """`relaid` gives the layout that a header further down starts, or None if the row is no header."""

    def __init__(
        self,
        grid: Grid,
        layout: Layout,
        fields: Sequence[Field],
        relaid: Callable[[Layout, list[Cell]], Layout | None],
    ) -> None:
        self._grid, self._layout, self._fields, self._relaid = grid, layout, fields, relaid
        self.passed: list[str] = []  # The numbers of the rows that hold something else than a record.
        self.remarks: list[str] = []  # Titles, headings and footnotes.
        self.dittos = 0
        self._title: str = ""
        self._heading: Cell = ""
        self._year, self._month = month_in(grid.name)
        self._keys = set(map(header_key, layout.titles)).union(*(each.keys for each in fields)) - {""}
        self._role = lru_cache(maxsize=10_000)(self._find_role)
        self._is_title = lru_cache(maxsize=10_000)(self._find_title)
        # Times and numbers are new in each row, but their first character shows that they are no title.
        self._in_no_title = set("0123456789") - {key[0] for key in self._keys}

    def _find_title(self, text: str) -> bool:
        return header_key(text) in self._keys or header_key(split_title(text)[0]) in self._keys

    def _find_role(self, text: str) -> str:
        if len(text) < 40 and (_TOTAL.fullmatch(fold(text)) or vocabulary.is_mark("total", text)):
            return "total"
        if self._find_title(text):
            return "header"
        return "remark" if _REMARK.match(text) else ""

    def _is_total(self, row: list[Cell], word: str) -> bool:
        """Whether nothing but counts stands beside the word, where names and dates would."""
        columns = self._layout.columns
        worded = [each.name for each in self._fields if each.type in ("name", "date", "moment", "flag")]
        others = [row[n] for name in worded if name in columns for n in columns[name].positions if n >= 0]
        return all(cell == word or re.fullmatch(r"[\d.,]{0,4}( \w+)?|-", plain(cell)) for cell in others)

    def _note(self, cell: Cell) -> None:
        """Take in a title or heading."""
        if len(self.remarks) < 200:
            self.remarks.append(show(cell))
        year, month = month_in(show(cell)) if form_of(cell) != "date" else (None, None)
        if month and self._month and not year and self._year and month < self._month:
            year = self._year + 1  # January, after December.
        self._year, self._month = year or self._year, month or self._month
        if not month or len(vocabulary.words_of(show(cell))) > 2:
            self._heading = cell

    def _captions(self) -> list[Cell]:
        month = f"{self._year or ''}-{self._month:02}" if self._month else str(self._year or "")
        return [self._grid.name, self._title, self._heading, month]

    def _is_remark(self, row: list[Cell], filled: list[Cell]) -> bool:
        """Whether the row is a heading or a footnote."""
        layout, first = self._layout, filled[0]
        if layout.is_record is None or len(layout.titles) < 2 or _WHOLE_ROW.match(show(first)):
            return False
        others = [cell for cell in filled if cell != first and not is_space(cell)]
        if layout.is_record(row.index(first), first):
            return False
        if not others:
            if form_of(first) != "number" or month_in(show(first))[0]:
                self._note(first)
            return True
        is_merged = filled.count(first) > 2
        is_marked = isinstance(first, str) and self._role(first) == "remark"
        has_numbers = all(form_of(cell) == "number" for cell in others)
        return ((is_merged or is_marked) and has_numbers) or (is_marked and len(filled) * 2 <= len(row))

    def _is_record(self, row: list[Cell], filled: list[Cell]) -> bool:
        first = filled[0]
        role = self._role(first) if isinstance(first, str) and not first[0].isdigit() else ""
        if role == "header":  # A line may be called "Line 7", and matching a whole row as a header is slow.
            texts = [cell for cell in filled if isinstance(cell, str) and cell[0] not in self._in_no_title]
            titles = sum(map(self._is_title, texts))
            if titles * 2 > len(self._layout.columns) and (again := self._relaid(self._layout, row)):
                self._layout = again
                return False
        if role == "total" and self._is_total(row, show(first)):
            return False
        is_merged = len(filled) > 2 and filled[1] == first
        if (role == "remark" or len(filled) == 1 or filled[1] == first) and self._is_remark(row, filled):
            return False
        return not (is_merged and not self._grid.separator and filled.count(first) == len(filled))

    def _as_above(self, row: list[Cell], above: list[Cell]) -> None:
        layout = self._layout
        blank = {n for n in layout.filled_down.values() if is_space(row[n])}
        for position, cell in enumerate(row[: len(above)]):
            if cell in ditto_marks() and position not in layout.free_text and above[position] != "":
                row[position] = above[position]
                self.dittos += 1
            elif layout.filled_down.get(position) in blank and is_space(cell):
                row[position] = above[position]

    def __iter__(self) -> Iterator[tuple[Layout, int, list[Cell]]]:
        grid, first_row, dittos = self._grid, self._layout.first_row, ditto_marks()
        rows = grid.rows()
        top = [[cell for cell in row if cell != ""] for row in islice(rows, first_row)]
        for number, filled in enumerate(top[: -1 if any(self._layout.titles) else None], grid.above + 1):
            if filled:
                self.passed.append(f"{grid.name} {number}".strip())
                self._note(filled[0] if len(set(filled)) == 1 else " ".join(map(show, dict.fromkeys(filled))))
        self._title = " ".join(self.remarks)
        above: list[Cell] = []
        for number, row in enumerate(rows, grid.above + first_row + 1):
            filled = [cell for cell in row if cell != ""]
            if not filled or (is_space(filled[0]) and all(map(is_space, filled))):
                continue
            row += [""] * (len(self._layout.titles) - len(row))
            if filled in top and len(set(filled)) == 1:
                self._note(filled[0])
            if filled in top or not self._is_record(row, filled):
                self.passed.append(f"{grid.name} {number}".strip())
                continue
            layout = self._layout
            if layout.is_record and (layout.filled_down or not dittos.isdisjoint(filled)):
                self._as_above(row, above)
            above = row
            if not layout.has_captions:
                yield layout, number, row
            elif not layout.across:
                yield layout, number, [*row, *self._captions(), "", "", ""]
            else:
                for each in layout.across:
                    count, hours = _sum(row, each.outages), _sum(row, each.hours)
                    if plain(count).strip("-") or (count := layout.blank_count) != "":
                        yield layout, number, [*row, *self._captions(), each.title, count, hours]
