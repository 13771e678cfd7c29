"""Reading the year, and perhaps the month, that a total is for."""

import re
from datetime import date

from django.utils.translation import gettext as _

from core.sheets.cells import Cell, CellError, plain, show
from core.sheets.tables.reading import Row
from core.sheets.values.dates import first_of_two_years, full_year, month_in, month_number
from outages.importing.fields import PERIOD

YearAndMonth = tuple[int, int | None]
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_MONTH_NUMBER = re.compile(r"0?[1-9]|1[0-2]")
# A number or a word. Four of the Levant's months have names of two words.
_WORD = re.compile(r"\d+|(?:کانون|تشرین) \w+|[^\W\d]+")
_LONGEST_MONTH_NAME = 29


def _unclear() -> CellError:
    return CellError(_("Write a year such as 1999 or a month such as 1999-04."))


def read_period(row: Row) -> YearAndMonth:
    """Read 1999, 1999-04, 4/1999, Apr 1999, or a month's first day, into which a spreadsheet turns those."""
    cells: list[Cell] = []
    positions: list[int] = []
    for name in PERIOD:
        cells += filter(plain, row.raw(name))
        positions += row.positions(name)
    has_caption = min(positions) < 0
    if cells and has_caption and not _ISO_DAY.match(show(cells[0])):
        period = _period_in_captions(row, cells)
        if period:
            return period
    if len(cells) == 1 and isinstance(cells[0], float) and not cells[0].is_integer():
        raise _unclear()  # 1999.10 has become 1999.1.

    words = _WORD.findall(" ".join(map(plain, cells)))
    if len(words) == 1 and re.fullmatch(r"(19|20)\d{4}", words[0]):  # Such as 199904.
        words = [words[0][:4], words[0][4:]]
    if len(words) == 1 and re.fullmatch(r"\d{4}", words[0]):
        return int(words[0]), None
    if len(words) == 2:
        return _year_and_month(words)
    return _period_of_date(row, cells)


def _period_in_captions(row: Row, cells: list[Cell]) -> YearAndMonth | None:
    """Pick the first year and month out of captions, which say more than that, as in "Forced, Jan"."""
    year = month = None
    for text in map(show, cells):
        if _MONTH_NUMBER.fullmatch(text):
            month = month or int(text)
        else:
            named_year, named_month = month_in(text)
            year, month = year or named_year, month or named_month
    if month and row.layout.first_month:
        year = _calendar_year(row, year, month)
    return (year, month or None) if year else None


def _calendar_year(row: Row, title_year: int | None, month: int) -> int | None:
    """Give the year of a month, in a table whose months run from one year into the next."""
    for name in ("(heading)", "(sheet)", "(title)"):
        first_year = first_of_two_years(show(row.cells[row.layout.find(name)]))
        if first_year:
            title_year = first_year
            break
    if not title_year:
        return None
    first_month = row.layout.first_month  # Negative if the title's year is the second.
    year = title_year
    if first_month < 0:
        year -= 1
    if month < abs(first_month):  # It comes after the turn of the year.
        year += 1
    return year


def _year_and_month(words: list[str]) -> YearAndMonth:
    """Read two words in either order. A year of two digits needs a month that is named."""
    year_pattern = r"\d{4}" if all(map(str.isdecimal, words)) else r"\d{4}|\d\d"
    for year, month in (words, words[::-1]):
        if re.fullmatch(year_pattern, year) and len(month) <= _LONGEST_MONTH_NAME:
            number = int(month) if month.isdecimal() else month_number(month)
            if number and number <= 12:
                return full_year(year), number
    raise _unclear()


def _period_of_date(row: Row, cells: list[Cell]) -> YearAndMonth:
    """Read a month's first day as that month or, in a column of years, 1 January as that year."""
    if len(cells) != 1:
        raise _unclear()
    day = row.table.conventions.stamp(cells).day
    if not isinstance(day, date) or day.day != 1:
        raise _unclear()
    if row.positions("period") or row.positions("month"):
        row.table.note(_("A date under the period is taken as its month."))
        return day.year, day.month
    if day.month != 1:
        raise _unclear()
    return day.year, None
