"""The rows under a header that hold records, apart from headings, totals and footnotes.

What a sheet says around its rows becomes further cells at the end of each: see `columns.CAPTIONS`.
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
from core.sheets.layout.row_marks import RECORD
from core.sheets.values.dates import month_in
from core.sheets.values.recognising_column_types import form_of, number_in
from core.text import fold

_TOTAL = re.compile(
    r"((grand|sub) ?-?)?(totals?|sum|average|summe|gesamt|totale|toplam|итого|всего|المجموع|مجموع|کۆ)"
    r"( (of|for|outages?|lines?|rows|hours|length|number|\d+ ?kv)\b.*|[\W\d]*(outages|lines|rows)?\W*)|```\w*"
)
_REMARK = re.compile(r"[*†]|\(\*|[^\W\d][^:\d]{1,30}:( |$)")
# A whole record that was pasted into one cell: it has a time and three separators.
_WHOLE_ROW = re.compile(r"(?=.*\d:\d\d)(.*[,;\t|]){3}", re.DOTALL)
_COUNT = re.compile(r"[\d.,]{0,4}( \w+)?|-")  # Such as "12 outages", or nothing.
_DITTO_SIGNS = ('"', "”", "“", "''", ",,", "//", "〃", "„", "»")
_DITTO_FORMS = ("{}", "{}.", "-{}-", "- {} -", "--{}--", "–{}–", "—{}—", "-{}", "{}-")
_MAX_TOTAL_LENGTH = 39  # Longer text that begins with "total" is a sentence.
_MAX_REMARKS = 200


@cache
def ditto_marks() -> frozenset[str]:
    """Return every usual spelling of "as above", so that a row can be searched for them at little cost."""
    words = list(_DITTO_SIGNS)
    for meaning, word in vocabulary.listed("mark"):
        if meaning == "ditto":
            words += [word, word.upper(), word.capitalize()]
    marks = set()
    for word in words:
        for form in _DITTO_FORMS:
            marks.update([form.format(word), form.format(word) + " "])
    return frozenset(marks)


def is_space(cell: Cell) -> bool:
    """Say whether a cell is empty, or holds nothing that can be seen."""
    return isinstance(cell, str) and not cell.strip(" \t\r\n\xa0\x00\x1a\ufeff")


def _has_count(cell: Cell) -> bool:
    return bool(plain(cell).strip("-"))


def _sum(row: list[Cell], positions: Sequence[int]) -> Cell:
    """Add up some cells of a row. If one is no number, join them as text, which the reader will refuse."""
    if len(positions) == 1:
        return row[positions[0]]
    cells = [row[position] for position in positions if _has_count(row[position])]
    if len(cells) == 1:
        return cells[0]
    numbers = [number for number in map(number_in, cells) if number is not None]
    if cells and len(numbers) == len(cells):
        return sum(numbers)
    return " + ".join(map(show, cells))


class Body:
    """The records under a header. Iterating gives each one's layout, row number and cells.

    `layout_under` gives the layout that a header further down starts, or None if that row is no header.
    """

    def __init__(
        self,
        grid: Grid,
        layout: Layout,
        fields: Sequence[Field],
        layout_under: Callable[[Layout, list[Cell]], Layout | None],
    ) -> None:
        self._grid = grid
        self._layout = layout
        self._fields = fields
        self._layout_under = layout_under
        self.passed: list[str] = []  # The numbers of the rows that hold something else than a record.
        self.remarks: list[str] = []  # Titles, headings and footnotes.
        self.dittos = 0
        self._title: str = ""
        self._heading: Cell = ""
        self._year, self._month = month_in(grid.name)
        self._header_keys = set(map(header_key, layout.titles))
        for field in fields:
            self._header_keys.update(field.keys)
        self._header_keys.discard("")
        self._role = lru_cache(maxsize=10_000)(self._find_role)
        self._is_title = lru_cache(maxsize=10_000)(self._find_title)
        # Times and numbers are new in each row, but their first character shows that they are no title.
        self._starts_no_title = set("0123456789") - {key[0] for key in self._header_keys}

    def _find_title(self, text: str) -> bool:
        """Say whether text is a header of this table or of any field, with or without a unit."""
        stem = split_title(text)[0]
        return header_key(text) in self._header_keys or header_key(stem) in self._header_keys

    def _find_role(self, text: str) -> str:
        """Say what a row that begins with this text may be: "total", "header", "remark" or ""."""
        if len(text) <= _MAX_TOTAL_LENGTH and (
            _TOTAL.fullmatch(fold(text)) or vocabulary.is_mark("total", text)
        ):
            return "total"
        is_numbered_name = text[-1].isdigit() and header_key(text) not in self._header_keys  # As "Line 7".
        if self._find_title(text) and not is_numbered_name:
            return "header"
        return "remark" if _REMARK.match(text) else ""

    def _is_total(self, row: list[Cell], word: str) -> bool:
        """Say whether nothing but counts stands beside a word like "Total", where names and dates would."""
        names = [field.name for field in self._fields if field.type in ("name", "date", "moment", "flag")]
        cells = [row[position] for position in self._layout.positions(*names) if position >= 0]
        return all(cell == word or _COUNT.fullmatch(plain(cell)) for cell in cells)

    def _note_heading(self, cell: Cell) -> None:
        """Keep a title or heading, and the month that it names, for the rows below it."""
        text = show(cell)
        if len(self.remarks) < _MAX_REMARKS:
            self.remarks.append(text)
        year = month = None
        if form_of(cell) != "date":
            year, month = month_in(text)
        if month and self._month and not year and self._year and month < self._month:
            year = self._year + 1  # January, after December.
        self._year = year or self._year
        self._month = month or self._month
        is_only_a_month = month and len(vocabulary.words_of(text)) <= 2
        if not is_only_a_month:
            self._heading = cell

    def _captions(self) -> list[Cell]:
        period = str(self._year or "")
        if self._month:
            period += f"-{self._month:02}"
        return [self._grid.name, self._title, self._heading, period]

    def _is_remark(self, row: list[Cell], filled: list[Cell]) -> bool:
        """Say whether a row is a heading or a footnote, and keep it if it is a heading."""
        layout, first = self._layout, filled[0]
        if layout.is_record is None or len(layout.titles) < 2 or _WHOLE_ROW.match(show(first)[:1000]):
            return False
        if layout.is_record(row.index(first), first):
            return False
        others = [cell for cell in filled if cell != first and not is_space(cell)]
        if not others:
            is_lone_total = form_of(first) == "number" and not month_in(show(first))[0]
            if not is_lone_total:
                self._note_heading(first)
            return True
        is_marked = isinstance(first, str) and self._role(first) == "remark"
        if is_marked and len(filled) * 2 <= len(row):
            return True
        is_merged = filled.count(first) > 2
        if is_merged and is_marked:
            return True
        return (is_merged or is_marked) and all(form_of(cell) == "number" for cell in others)

    def _follow_new_header(self, row: list[Cell], filled: list[Cell]) -> bool:
        """If a row is a header, read the rows below by its layout. Return whether it is one."""
        # A line may be called "Line 7", and matching a whole row as a header is slow. So count first.
        texts = [cell for cell in filled if isinstance(cell, str) and cell[0] not in self._starts_no_title]
        if sum(map(self._is_title, texts)) * 2 <= len(self._layout.columns):
            return False
        layout = self._layout_under(self._layout, row)
        if layout is None:
            return False
        self._layout = layout
        return True

    def _is_record(self, row: list[Cell], filled: list[Cell]) -> bool:
        """Say whether a row is a record, and not a header, a total, a remark or a merged banner."""
        first = filled[0]
        role = ""
        if isinstance(first, str) and not first[0].isdigit():
            role = self._role(first)
        if role == "header" and self._follow_new_header(row, filled):
            return False
        if role == "total" and self._is_total(row, show(first)):
            return False
        may_be_remark = role == "remark" or len(filled) == 1 or filled[1] == first
        if not may_be_remark:
            return True
        if self._is_remark(row, filled):
            return False
        is_banner = not self._grid.separator and len(filled) > 2 and filled.count(first) == len(filled)
        return not is_banner

    def _copy_from_above(self, row: list[Cell], above: list[Cell]) -> None:
        """Replace ditto marks, and blanks that mean "as above", with the cells of the last record."""
        layout = self._layout
        blank_leads = {position for position in layout.filled_down.values() if is_space(row[position])}
        for position, cell in enumerate(row[: len(above)]):
            if cell in ditto_marks() and position not in layout.free_text and above[position] != "":
                row[position] = above[position]
                self.dittos += 1
            elif layout.filled_down.get(position) in blank_leads and is_space(cell):
                row[position] = above[position]

    def _pass_over(self, number: int) -> None:
        if number not in self._grid.marks:
            self.passed.append(f"{self._grid.name} {number}".strip())

    def _read_top(self, rows: Iterator[list[Cell]]) -> list[list[Cell]]:
        """Read the rows down to the header, and keep their titles. Return the filled cells of each."""
        top = []
        for row in islice(rows, self._layout.first_row):
            top.append([cell for cell in row if cell != ""])
        above_header = top[:-1] if any(self._layout.titles) else top
        for number, filled in enumerate(above_header, self._grid.above + 1):
            different = list(dict.fromkeys(filled))
            if different:
                self._pass_over(number)
                self._note_heading(different[0] if len(different) == 1 else " ".join(map(show, different)))
        self._title = " ".join(self.remarks)
        return top

    def _with_captions(self, row: list[Cell]) -> Iterator[list[Cell]]:
        """Yield a row with its captions: once, or once for each period across the top that has a count."""
        layout = self._layout
        if not layout.across:
            yield [*row, *self._captions(), "", "", ""]
        for period in layout.across:
            count = _sum(row, period.outages)
            if not _has_count(count):
                count = layout.blank_count
            if count != "":
                yield [*row, *self._captions(), period.title, count, _sum(row, period.hours)]

    def __iter__(self) -> Iterator[tuple[Layout, int, list[Cell]]]:
        dittos, marks = ditto_marks(), self._grid.marks
        rows = self._grid.rows()
        top = self._read_top(rows)
        above: list[Cell] = []
        for number, row in enumerate(rows, self._grid.above + self._layout.first_row + 1):
            filled = [cell for cell in row if cell != ""]
            if not filled or (is_space(filled[0]) and all(map(is_space, filled))):
                continue
            row += [""] * (len(self._layout.titles) - len(row))
            if number in marks:
                is_record = marks[number] == RECORD
            elif filled in top:  # As on each page of a printed report.
                is_record = False
                if len(set(filled)) == 1:
                    self._note_heading(filled[0])
            else:
                is_record = self._is_record(row, filled)
            if not is_record:
                self._pass_over(number)
                continue
            layout = self._layout
            if layout.is_record and (layout.filled_down or not dittos.isdisjoint(filled)):
                self._copy_from_above(row, above)
            above = row
            if layout.has_captions:
                for cells in self._with_captions(row):
                    yield layout, number, cells
            else:
                yield layout, number, row
