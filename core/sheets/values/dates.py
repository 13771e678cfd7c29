"""Dates and times as people write them, with one order of day and month for a whole file."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple

from django.utils.translation import gettext as _

from core.sheets.cells import BLANK_WORDS, Cell, CellError, plain, refuse_error, show
from core.sheets.values.calendars import other_calendar
from core.sheets.values.month_names import CLOCK_WORDS, FILLERS, is_full_or_english
from core.sheets.values.month_names import month_number as month_number
from core.text import fold
from core.wall_clock import possible_instants_s

_EXCEL_EPOCH = datetime(1899, 12, 30)
_MAX_LENGTH = 80  # Of a date and time in words, with its weekday and zone.
_BARE_CLOCK = re.compile(rf"(\d\d)-?(\d\d) ?(?:{CLOCK_WORDS})?\.?")  # 0940 hrs, or 09-40.
_TWO_YEARS = re.compile(r"(?<![\d./-])((?:19|20)\d\d) ?[/–-] ?(?:19|20)?(\d\d)(?![\d./-])")

_ISO = re.compile(r"(19|20)\d\d-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?([+-]\d\d:\d\d)?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[ t]?(\d\d)(\d\d)(\d\d)?(z?))?")
_SERIAL = re.compile(r"[1-7]\d{4}([.,]\d+)?")
NUMERIC_DATE = re.compile(r"(?<![\d:.])(\d{1,4}) ?([./\\-]) ?(\d{1,2}) ?\2 ?(\d{4}|\d\d?)(?![\d:])\.?")
_HALF_DAY = r"(?P<half>[ap]\.? ?m\b\.?|[صم]\b)"
_ZONE = (
    r"(?:(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>0?\d|1[0-4]):?(?P<minutes>00|30|45)?(?![\d/.-])"
    r"|\(?(?P<zone>z|utc|[a-z]{1,3}[sd]t|[cewm]et|gmt|msk|wib|wita?|mes?z)\b\)?)"
)
_TIME = re.compile(
    r"(?:(?<=\d)t)?(?<!\d)(?P<hour>\d\d?)(?:(?:[:.]| ?h ?)(?P<minute>\d\d)(?!\d)"
    rf"(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.? ?m\b)) ?{_HALF_DAY}? ?{_ZONE}?"
)
_GREGORIAN_MARK = re.compile(r"(\d[./\\-](?:19|20)\d\d) ?م\b")  # As AD follows a year.
_PARTS_OF_DAY = [
    (re.compile(fold("صباحا?|فجرا?")), "am"),
    (re.compile(fold(r"(?<=1[01]:\d\d )ظهرا?")), "am"),  # Towards noon.
    (re.compile(fold("مساءا?|عصرا?|(بعد ال)?ظهرا?")), "pm"),
]
_DAY_OF_MONTH = re.compile(r"(\d\d?[ .-]{0,2}[^\W\d]{3,}\.?|[^\W\d]{3,}[ .-]{0,2}\d\d?),?( \d\d?:\d\d.*)?")
_CLOCK_PART = re.compile(r"\d\d?")
_DATE_PART = re.compile(r"\w{1,9}")
_MONTH_IN_NUMBERS = re.compile(r"(?<![\d./-])(?:(\d\d?)[ ./_-](\d{4})|(\d{4})[ ./_-]?(\d\d))(?![\d./-])")
_WORDS = re.compile(r"\d+|(?:کانون|تشرین|کانونی|تشرینی) \w+|[^\W\d]+")


class Stamp(NamedTuple):
    """What is written, which may be only a day or only a time. 24:00 is a time of one day."""

    day: date | None = None
    time: timedelta | None = None
    zone: tzinfo | str | None = None  # An offset, or an abbreviation such as "cest".


def full_year(text: str) -> int:
    """Read a year. One of two digits is of this century, unless that is over ten years ahead."""
    if len(text) != 2:
        return int(text)
    return int(text) + (2000 if 2000 + int(text) <= date.today().year + 10 else 1900)


def _date(year: str, month: str | int, day: str) -> date:
    calendar = other_calendar(int(year)) if year.isdecimal() and len(year) == 4 else ""
    if calendar:
        raise CellError(calendar)
    try:
        found = date(full_year(year), int(month), int(day))
    except (ValueError, OverflowError):
        raise CellError(_("There is no such date.")) from None
    if not 1900 <= found.year < 3000:
        raise CellError(_("The year must be of the Gregorian calendar, from 1900 on."))
    return found


@lru_cache(maxsize=20_000)
def date_in_order(numbers: tuple[str, str, str], order: str) -> date:
    """Make a date of three numbers, in an order such as "dmy"."""
    return _date(numbers[order.index("y")], numbers[order.index("m")], numbers[order.index("d")])


def _not_a_date() -> CellError:
    return CellError(_("This is not a date and time. Write it as 2024-01-31 14:05."))


def _zone(clock: re.Match[str]) -> tzinfo | str | None:
    """Return the offset or abbreviation that follows a time, if any."""
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        return timezone(offset if clock["sign"] == "+" else -offset)
    if clock["zone"] in ("z", "utc", "gmt"):
        return UTC
    return clock["zone"]


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        is_afternoon = clock["half"][0] in "pم"
        if (hour > 12 and not is_afternoon) or (hour == 0 and is_afternoon) or hour > 23:
            raise CellError(_("There is no such time of day."))
        hour %= 12
        if is_afternoon:
            hour += 12
    if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0):
        raise CellError(_("There is no such time of day."))
    return timedelta(seconds=hour * 3600 + minute * 60 + round(second))


def _split(moment: datetime) -> Stamp:
    """Split a moment into its day, its time to the nearest second, and its zone."""
    seconds = moment.hour * 3600 + moment.minute * 60 + moment.second + (moment.microsecond >= 500_000)
    return Stamp(moment.date(), timedelta(0, seconds), moment.tzinfo)


def _days_in(text: str) -> timedelta:
    """Read a number of days, as Excel keeps dates and times, to the nearest second."""
    return timedelta(seconds=round(float(text.replace(",", ".")) * 86400))


def _named_date(words: list[str]) -> date:
    """Make a date of a month's name and two numbers. The year is last, unless the first has four digits."""
    numbers = []
    months = []
    for word in words:
        if word.isdecimal():
            numbers.append(word)
        elif month := month_number(word):
            months.append(month)
    if len(months) != 1 or len(numbers) != 2:
        raise _not_a_date()
    day, year = numbers
    if len(day) == 4:
        day, year = year, day
    return _date(year, months[0], day)


def _with_separators(text: str) -> str:
    """Rewrite 202401311405 and 2024年1月31日 with the usual separators, and parts of the day as am or pm."""
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups()
        text = f"{year}-{month}-{day}"
        if hour:
            text += f" {hour}:{minute}:{second or '00'}{zone}"
    if not text.isascii():
        text = re.sub("[年月]", "-", text).replace("日", " ")
        text = _GREGORIAN_MARK.sub(r"\1", text)
        for words, half in _PARTS_OF_DAY:
            text = words.sub(half, text)
    return text


def _with_colon(text: str, *, had_date: bool) -> str:
    """Put the colon into a time such as "0940 hrs". Four digits with no date or word may be a year."""
    bare = _BARE_CLOCK.fullmatch(text)
    if bare and (had_date or not text.isdecimal()):
        return f"{bare[1]}:{bare[2]}"
    if not had_date:
        return re.sub(r"(?<=\d{4} )(\d\d)(\d\d)$", r"\1:\2", text)  # 4 March 2024 0940
    return text


def _refuse_span(clock: re.Match[str], text: str, *, is_year_first: bool) -> None:
    """Refuse 08:00-09:30, unless something shows that what follows the dash is an offset from UTC."""
    is_offset = (is_year_first and clock["minutes"]) or clock["second"] or re.search("utc|gmt", text)
    if clock["sign"] == "-" and not is_offset:
        raise CellError(_("This may be a span of time. Put start and end in columns of their own."))


def _calendar_words_in(text: str, *, allow_numbers: bool) -> list[str]:
    """Split what is left of a cell into words, and refuse any that has no place in a date."""
    if re.search(r"[^\w\s.,/()'@-]", text):
        raise _not_a_date()
    words = _WORDS.findall(text)
    for word in words:
        is_allowed = allow_numbers if word.isdecimal() else month_number(word) is not None
        if not is_allowed:
            raise _not_a_date()
    return words


def _read_text(text: str, order: Callable[[], str]) -> Stamp:
    """Read text by taking out a date in numbers, then a time, and then reading the words that are left."""
    if _SERIAL.fullmatch(text):
        return _split(_EXCEL_EPOCH + _days_in(text))
    text = _with_separators(text)

    day = None
    is_year_first = False
    if numeric := NUMERIC_DATE.search(text):
        is_year_first = len(numeric[1]) == 4
        day = date_in_order((numeric[1], numeric[3], numeric[4]), "ymd" if is_year_first else order())
        text = f"{text[: numeric.start()]} {text[numeric.end() :].removeprefix('t')}".strip()

    time_of_day = zone = None
    text = _with_colon(text, had_date=day is not None)
    if clock := _TIME.search(text):
        _refuse_span(clock, text, is_year_first=is_year_first)
        time_of_day, zone = _time_of_day(clock), _zone(clock)
        text = f"{text[: clock.start()]} {text[clock.end() :]}".strip()

    words = _calendar_words_in(text, allow_numbers=day is None)
    is_time_alone = clock and FILLERS.issuperset(words)
    if day is None and not is_time_alone:
        day = _named_date(words)
    return Stamp(day, time_of_day, zone)


def _read_typed(cell: date | time | timedelta) -> Stamp:
    """Read a cell that a workbook holds as a date or a time, and not as text."""
    if isinstance(cell, timedelta):
        if not timedelta(0) <= cell <= timedelta(days=1):
            raise CellError(_("There is no such time of day."))
        return Stamp(None, timedelta(seconds=round(cell.total_seconds())))
    if isinstance(cell, time):
        return Stamp(None, _split(datetime.combine(date.min, cell)).time)
    moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    if moment.year >= 3000 or other_calendar(moment.year):
        raise CellError(other_calendar(moment.year) or _("There is no such date."))
    if moment > datetime(1900, 1, 1):
        return _split(moment)
    if moment.year == 1900:  # Excel keeps a time of day as a moment before 1900, and 24:00 as its start.
        return Stamp(None, timedelta(days=1))
    return Stamp(None, _split(moment).time)


def _read_one(cell: Cell, order: Callable[[], str]) -> Stamp:
    if isinstance(cell, str):
        if _ISO.fullmatch(cell):
            with suppress(ValueError):
                return _split(datetime.fromisoformat(cell))
    elif isinstance(cell, date | time | timedelta):
        return _read_typed(cell)
    refuse_error(show(cell))
    text = plain(cell)
    if len(text) > _MAX_LENGTH:
        raise _not_a_date()
    if text in BLANK_WORDS:
        return Stamp()
    is_part_of_day = re.fullmatch(r"0([.,](\d|\d{3,}))?", text) or (isinstance(cell, float) and 0 < cell < 1)
    if is_part_of_day:
        return Stamp(None, _days_in(text))
    if re.fullmatch(r"0[.,]\d\d", text) or (isinstance(cell, float) and cell < 25):  # 9.30 or 9.3 hours?
        raise CellError(_("This number can be read as more than one time. Write it as 14:05."))
    if re.fullmatch(r"\d{3,4}", text):
        text = f"{text[:-2]}:{text[-2:]}"
    return _read_text(text, order)


def joined(cells: Sequence[Cell]) -> Sequence[Cell]:
    """Join a day, month and year from columns of their own into one cell, and so an hour and minute."""
    if len(cells) < 2 or (len(cells) == 2 and len(show(cells[0])) > 2):
        return cells
    texts = list(map(plain, cells))
    if len(cells) == 2:
        if all(map(_CLOCK_PART.fullmatch, texts)):
            return [f"{texts[0]}:{texts[1]:0>2}"]
        return cells
    has_year_at_one_end = 4 in (len(texts[0]), len(texts[2]))
    if has_year_at_one_end and all(map(_DATE_PART.fullmatch, texts[:3])):
        return joined(["/".join(texts[:3]), *cells[3:]])
    if all(map(_CLOCK_PART.fullmatch, texts[1:])):
        return [cells[0], ":".join(text.zfill(2) for text in texts[1:])]
    if texts[2] in ("am", "pm"):
        return [cells[0], f"{texts[1]} {texts[2]}", *cells[3:]]
    return cells


def read_stamp(cells: Sequence[Cell], order: Callable[[], str]) -> Stamp:
    """Read one cell, or a date and its time. `order` is asked only about a date such as 3/1/2024."""
    if len(cells) == 1:
        return _read_one(cells[0], order)
    first, *others = (_read_one(cell, order) for cell in joined(cells))
    others = [stamp for stamp in others if stamp != Stamp()]
    if len(others) > 1:
        raise CellError(_("These columns hold more than one time."))
    if not others:  # A date cell says midnight even where nobody wrote a time.
        return Stamp(first.day, first.time or None, first.zone)
    last = others[0]
    if first.day is None:
        first, last = last, first
    if last.day and last.day != first.day:
        raise CellError(_("These columns hold two different dates."))
    return Stamp(first.day, first.time if last.time is None else last.time, last.zone or first.zone)


def first_of_two_years(text: str) -> int | None:
    """Return the first year of a financial year such as 2023-24, if the text has one."""
    for first, second in _TWO_YEARS.findall(text):
        if (int(first) + 1) % 100 == int(second):
            return int(first)
    return None


def _month_in_numbers(text: str) -> tuple[int, int] | None:
    """Find a month such as 03/2024 or 2024-03. With only a space between, it must be the whole text."""
    match = _MONTH_IN_NUMBERS.search(text)
    if not match or (" " in match[0] and match[0] != text):
        return None
    year, month = int(match[2] or match[3]), int(match[1] or match[4])
    if 1900 <= year < 2100 and 1 <= month <= 12:
        return year, month
    return None


def _only(numbers: set[int]) -> int | None:
    return min(numbers) if len(numbers) == 1 else None


@lru_cache(maxsize=5000)
def month_in(text: str) -> tuple[int | None, int | None]:
    """Return the year and the month that a title names. Each is None if it names none, or several."""
    text = fold(text)[:200]
    in_numbers = _month_in_numbers(text)
    if in_numbers:
        return in_numbers
    words = _WORDS.findall(text)
    numbers = list(filter(str.isdecimal, words))
    has_one_word = len(words) - len(numbers) == 1
    months = set()
    for word in words:
        month = month_number(word)
        if month and (has_one_word or is_full_or_english(word)):
            months.add(month)
    years = {int(number) for number in numbers if re.fullmatch(r"(19|20)\d\d", number)}
    if months and has_one_word and len(numbers) == 1 and len(numbers[0]) == 2:  # As in "Mar 24".
        years = {full_year(numbers[0])}
    if first_of_two_years(text):
        years = set()
    return _only(years), _only(months)


def day_in(cell: Cell, period: str) -> Cell:
    """Complete a day such as 4, 4.3. or 4 March from a period such as 2024-03. A whole date is unchanged."""
    year, _dash, month = period.partition("-")
    text = plain(cell)
    if match := re.fullmatch(r"(\d\d?)(?:st|nd|rd|th|\.)?( \d\d?:\d\d)?", text):
        if not (year and month):
            raise CellError(_("No title or sheet's name gives this day its month and year."))
        return f"{year}-{month}-{match[1]}{match[2] or ''}"
    if match := re.fullmatch(r"(\d\d?[./]\d\d?)\.?( \d\d?:\d\d)?", text):
        return f"{match[1].replace('.', '/')}/{year}{match[2] or ''}"
    match = _DAY_OF_MONTH.fullmatch(text)
    return f"{match[1]} {year}{match[2] or ''}" if match else cell


def instants_s(wall: datetime, written: tzinfo | str | None, zone: tzinfo) -> list[int]:
    """Return what a wall-clock time can mean, in seconds since 1970.

    In the hour that is repeated in autumn there are two, the earlier first. `written` is the offset or
    abbreviation beside the time, and `zone` the file's.
    """
    if isinstance(written, tzinfo):
        return possible_instants_s(wall, written)
    found = possible_instants_s(wall, zone)
    if not found:
        raise CellError(
            _("The clocks in %s skipped this time. If the file has another zone, give --timezone.") % zone
        )
    if written:
        names = [(zone.tzname(wall.replace(fold=fold)) or "").lower() for fold in (0, 1)]
        found = [each for each, name in zip(found, names, strict=False) if name == written]
        if not found:
            message = _("%(zone)s was not on %(name)s then. Give the file's zone with --timezone.")
            raise CellError(message % {"zone": zone, "name": written.upper()})
    return found
