"""Dates and times as people write them, with one order of day and month for a whole file."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.utils import dates, translation
from django.utils.translation import gettext as _

from core.sheets.cells import BLANK_WORDS, Cell, CellError, plain, show
from core.text import fold
from core.wall_clock import possible_instants_s

_EXCEL_EPOCH = datetime(1899, 12, 30)
_LANGUAGES = ("en", "de", "fr", "es", "pt", "it", "nl", "tr", "ru", "ar", "ckb", "fa")
_LEVANT_MONTHS = "كانون الثاني,شباط,آذار,نيسان,أيار,حزيران,تموز,آب,أيلول,تشرين الأول,تشرين الثاني,كانون الأول"
_FILLERS = frozenset(["of", "at", "de", "del", "um", "uhr", "h", "hrs", "st", "nd", "rd", "th", "er", "г"])

_ISO = re.compile(r"(19|2\d)\d\d-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?([+-]\d\d:\d\d)?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[ t]?(\d\d)(\d\d)(\d\d)?(z?))?")
_SERIAL = re.compile(r"[1-7]\d{4}([.,]\d+)?")
_NUMERIC_DATE = re.compile(r"(?<![\d:.])(\d{1,4}) ?([./-]) ?(\d{1,2}) ?\2 ?(\d{4}|\d\d?)(?![\d:])\.?")
_HALF_DAY = r"(?P<half>[ap]\.? ?m\b\.?|[صم]\b)"
_ZONE = (
    r"(?:(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>0?\d|1[0-4]):?(?P<minutes>00|30|45)?(?![\d/.-])"
    r"|\(?(?P<zone>z|utc|[a-z]{1,3}[sd]t|[cewm]et|gmt|msk|mes?z)\b\)?)"
)
_TIME = re.compile(
    r"(?:(?<=\d)t)?(?<!\d)(?P<hour>\d\d?)(?:(?:[:.]| ?h ?)(?P<minute>\d\d)(?!\d)"
    rf"(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.? ?m\b)) ?{_HALF_DAY}? ?{_ZONE}?"
)
_WORDS = re.compile(r"\d+|(?:کانون|تشرین|کانونی|تشرینی) \w+|[^\W\d]+")


class Stamp(NamedTuple):
    """What is written, which may be only a day or only a time. 24:00 is a time of one day."""

    day: date | None = None
    time: timedelta | None = None
    zone: tzinfo | str | None = None  # An offset, or an abbreviation such as "cest".


@cache
def _calendar_words(languages: tuple[str, ...]) -> dict[str, int]:
    """Month names and their beginnings by number, from Django's translations. Weekdays are 0."""
    names = list(enumerate(_LEVANT_MONTHS.split(","), 1)) + [(3, "mrz")]  # noqa: RUF005
    weekdays = set()
    for language in languages:
        with translation.override(language):
            names += [(n, str(name)) for each in (dates.MONTHS, dates.MONTHS_ALT) for n, name in each.items()]
            weekdays |= {fold(str(name)) for name in dates.WEEKDAYS.values()}
    months: dict[str, set[int]] = {}
    for number, name in names:
        for length in range(min(3, len(name)), len(name) + 1):
            months.setdefault(fold(name)[:length], set()).add(number)
    words = {name[:length]: 0 for name in weekdays for length in range(2, len(name) + 1)}
    return words | {word: numbers.pop() for word, numbers in months.items() if len(numbers) == 1}


def month_number(word: str) -> int | None:
    """1 to 12 for a month's name, 0 for a word that may stand beside a date, else None."""
    if word in _FILLERS:
        return 0
    number = _calendar_words(_LANGUAGES[:1]).get(word)
    return _calendar_words(_LANGUAGES).get(word) if number is None else number


def full_year(text: str) -> int:
    if len(text) != 2:
        return int(text)
    return int(text) + (2000 if 2000 + int(text) <= date.today().year + 10 else 1900)


def _date(year: str, month: str | int, day: str) -> date:
    try:
        found = date(full_year(year), int(month), int(day))
    except (ValueError, OverflowError):
        raise CellError(_("There is no such date.")) from None
    if not 1900 <= found.year < 3000:
        raise CellError(_("The year must be of the Gregorian calendar, from 1900 on."))
    return found


@lru_cache(maxsize=20_000)
def _in_order(numbers: tuple[str, str, str], order: str) -> date:
    return _date(*(numbers[order.index(part)] for part in "ymd"))


def _time(match: re.Match[str]) -> Stamp:
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        afternoon = match["half"][0] in "pم"
        if (hour > 12 and not afternoon) or (hour == 0 and afternoon) or hour > 23:
            raise CellError(_("There is no such time of day."))
        hour = hour % 12 + 12 * afternoon
    if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0):
        raise CellError(_("There is no such time of day."))
    zone: tzinfo | str | None = UTC if match["zone"] in ("z", "utc", "gmt") else match["zone"]
    if match["sign"]:
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        zone = timezone(offset if match["sign"] == "+" else -offset)
    return Stamp(None, timedelta(seconds=hour * 3600 + minute * 60 + round(second)), zone)


def _split(moment: datetime) -> Stamp:
    seconds = moment.hour * 3600 + moment.minute * 60 + moment.second + (moment.microsecond >= 500_000)
    return Stamp(moment.date(), timedelta(0, seconds), moment.tzinfo)


def _named_date(words: list[str]) -> date:
    months = [month for word in words if not word.isdecimal() and (month := month_number(word))]
    numbers = [word for word in words if word.isdecimal()]
    if len(months) != 1 or len(numbers) != 2:
        raise CellError(_("This is not a date and time. Write it as 2024-01-31 14:05."))
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _date(year, months[0], day)


def _read_text(text: str, order: Callable[[], str]) -> Stamp:
    if _SERIAL.fullmatch(text):
        return _split(_EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400)))
    if compact := _COMPACT.fullmatch(text):
        text = "{}-{}-{}".format(*compact.groups())
        text += f" {compact[4]}:{compact[5]}:{compact[6] or '00'}{compact[7]}" if compact[4] else ""
    text = re.sub("[年月]", "-", text).replace("日", " ") if not text.isascii() else text
    day = None
    if numeric := _NUMERIC_DATE.search(text):
        day = _in_order((numeric[1], numeric[3], numeric[4]), "ymd" if len(numeric[1]) == 4 else order())
        text = f"{text[: numeric.start()]} {text[numeric.end() :].removeprefix('t')}".strip()
    if military := re.fullmatch(r"(\d\d)(\d\d)( ?h|hrs| hrs)?", text) if day else None:
        text = f"{military[1]}:{military[2]}"
    stamp = Stamp()
    if clock := _TIME.search(text):
        is_iso = numeric and len(numeric[1]) == 4 and clock["minutes"]
        if clock["sign"] == "-" and not (is_iso or clock["second"] or re.search("utc|gmt", text)):
            raise CellError(_("This may be a span of time. Put start and end in columns of their own."))
        stamp = _time(clock)
        text = f"{text[: clock.start()]} {text[clock.end() :]}".strip()
    words = _WORDS.findall(text)
    if re.search(r"[^\w\s.,/()'@-]", text) or any(
        not word.isdecimal() and month_number(word) is None for word in words
    ):
        raise CellError(_("This is not a date and time. Write it as 2024-01-31 14:05."))
    if day and any(word.isdecimal() for word in words):
        raise CellError(_("This is not a date and time. Write it as 2024-01-31 14:05."))
    if not day and (words or not clock):
        day = _named_date(words)
    return Stamp(day, stamp.time, stamp.zone)


def _read_one(cell: Cell, order: Callable[[], str]) -> Stamp:
    if isinstance(cell, str):
        if _ISO.fullmatch(cell):
            with suppress(ValueError):
                return _split(datetime.fromisoformat(cell))
    elif isinstance(cell, timedelta):
        if not timedelta(0) <= cell <= timedelta(1):
            raise CellError(_("There is no such time of day."))
        return Stamp(None, timedelta(seconds=round(cell.total_seconds())))
    elif isinstance(cell, time):
        return Stamp(None, _split(datetime.combine(date.min, cell)).time)
    elif isinstance(cell, date):
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        if moment.year >= 3000:
            raise CellError(_("There is no such date."))
        if moment <= datetime(1900, 1, 1):  # How Excel keeps a time of day, up to 24:00.
            return Stamp(None, timedelta(1) if moment.year == 1900 else _split(moment).time)
        return _split(moment)
    text = plain(cell)
    if len(text) > 80:
        raise CellError(_("This is not a date and time. Write it as 2024-01-31 14:05."))
    if text in BLANK_WORDS:
        return Stamp()
    if re.fullmatch(r"0([.,](\d|\d{3,}))?", text) or (isinstance(cell, float) and 0 < cell < 1):
        return Stamp(None, timedelta(seconds=round(float(text.replace(",", ".")) * 86400)))
    if re.fullmatch(r"0[.,]\d\d", text) or (isinstance(cell, float) and cell < 25):
        raise CellError(_("This number can be read as more than one time. Write it as 14:05."))
    if re.fullmatch(r"\d{3,4}", text):
        text = f"{text[:-2]}:{text[-2:]}"
    return _read_text(text, order)


def _joined(cells: Sequence[Cell]) -> Sequence[Cell]:
    """Day, month and year, or hour and minute, from columns of their own as one cell each."""
    if len(cells) < 3 and (len(cells) < 2 or len(show(cells[0])) > 2):
        return cells
    texts = [plain(cell) for cell in cells]
    if len(cells) == 2:
        return (
            [f"{texts[0]}:{texts[1]:0>2}"] if all(re.fullmatch(r"\d\d?", text) for text in texts) else cells
        )
    if all(re.fullmatch(r"\w{1,9}", text) for text in texts[:3]) and 4 in (len(texts[0]), len(texts[2])):
        return _joined(["/".join(texts[:3]), *cells[3:]])
    if all(re.fullmatch(r"\d\d?", text) for text in texts[1:]):
        return [cells[0], ":".join(text.zfill(2) for text in texts[1:])]
    return [cells[0], f"{texts[1]} {texts[2]}", *cells[3:]] if texts[2] in ("am", "pm") else cells


def read_stamp(cells: Sequence[Cell], order: Callable[[], str]) -> Stamp:
    """One cell, or a date followed by its time. `order` is asked only about a date such as 3/1/2024."""
    if len(cells) == 1:
        return _read_one(cells[0], order)
    first, *others = (_read_one(cell, order) for cell in _joined(cells))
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


def find_order(stamps: Iterable[Sequence[Cell]]) -> str:
    """The one order that all of a file's dates allow. Refuses where there is none, or more than one."""
    written: dict[tuple[str, str, str], str] = {}
    real: set[date] = set()
    for cells in stamps:
        for cell in _joined(cells):
            if isinstance(cell, date):
                real.add(date(cell.year, cell.month, cell.day))
            elif isinstance(cell, str) and (match := _NUMERIC_DATE.search(plain(cell))) and len(match[1]) < 3:
                written[match[1], match[3], match[4]] = match[0]
    readings: dict[str, dict[str, date]] = {"dmy": {}, "mdy": {}, "ymd": {}}
    for numbers, text in written.items():
        for order, found in readings.items():
            with suppress(CellError):
                found[text] = _in_order(numbers, order)
    dmy, mdy, ymd = readings.values()
    only_dmy, only_mdy = dmy.keys() - mdy.keys(), mdy.keys() - dmy.keys()
    order = "mdy" if only_mdy else "dmy"
    chosen = readings[order]
    if only_dmy and only_mdy:
        message = _("The dates mix two orders: %(first)s has the day first, and %(second)s the month.")
        doubt = message % {"first": min(only_dmy), "second": min(only_mdy)}
    elif not only_dmy and not only_mdy and dmy != mdy:
        text = next(text for text in dmy if dmy[text] != mdy[text])
        doubt = _("%(text)s can be %(first)s or %(second)s, and no date in the file settles it.")
        doubt %= {"text": text, "first": f"{dmy[text]:%d %B}", "second": f"{mdy[text]:%d %B}"}
    elif ymd and ymd != chosen and chosen.keys() <= ymd.keys() and _span(ymd) <= _span(chosen):
        doubt = _("%s may begin with its year.") % min(ymd)
    elif _looks_swapped(real, chosen.values()):
        doubt = _(
            "Dates up to the 12th are real dates here and later ones are text, as when Excel has swapped "
            "day and month. Check the real dates in the file."
        )
    else:
        return order
    raise ValidationError(doubt + " " + _("Give --date-order dmy, mdy or ymd."), code="date_order")


def order_of_pattern(text: str) -> str:
    """The order that a header states, as in "Start (dd/mm/yyyy)"."""
    pattern = re.match(r"(d|m)\1?[./-](d|m)\2{0,2}[./-]yy", text)
    return f"{pattern[1]}{pattern[2]}y" if pattern and pattern[1] != pattern[2] else ""


def _span(days: dict[str, date]) -> timedelta:
    return max(days.values()) - min(days.values())


def _looks_swapped(real: set[date], written: Iterable[date]) -> bool:
    real = {day for day in real if day.year > 1900 and day.day != day.month}
    return bool(real) and all(day.day <= 12 for day in real) and all(day.day > 12 for day in written)


def instants_s(wall: datetime, written: tzinfo | str | None, zone: tzinfo) -> list[int]:
    """What a wall-clock time can mean, in seconds since 1970: two in the repeated hour, the earlier first."""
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
