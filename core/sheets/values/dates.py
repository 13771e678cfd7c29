"""Dates and times as people write them, with one order of day and month for a whole file."""

import gettext
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from django import conf
from django.utils import dates, translation
from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.cells import BLANK_WORDS, Cell, CellError, plain, refuse_error, show
from core.text import fold
from core.wall_clock import possible_instants_s

_EXCEL_EPOCH = datetime(1899, 12, 30)
_LANGUAGES = ("en", "de", "fr", "es", "pt", "it", "nl", "tr", "ru", "ar", "ckb", "fa")
_CLOCK_WORDS = "h|hr|hrs|hs|hours|horas|uhr|uur|godz|saat|ч|час|lt"
_FILLERS = frozenset(
    ["of", "at", "de", "del", "um", "kl", "klo", "st", "nd", "rd", "th", "er", "г", *_CLOCK_WORDS.split("|")]
)
_BARE_CLOCK = re.compile(rf"(\d\d)-?(\d\d) ?(?:{_CLOCK_WORDS})?\.?")  # 0940 hrs, or 09-40.
_TWO_YEARS = re.compile(r"(?<![\d./-])((?:19|20)\d\d) ?[/–-] ?(?:19|20)?(\d\d)(?![\d./-])")

_ISO = re.compile(r"(19|2\d)\d\d-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?([+-]\d\d:\d\d)?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[ t]?(\d\d)(\d\d)(\d\d)?(z?))?")
_SERIAL = re.compile(r"[1-7]\d{4}([.,]\d+)?")
NUMERIC_DATE = re.compile(r"(?<![\d:.])(\d{1,4}) ?([./-]) ?(\d{1,2}) ?\2 ?(\d{4}|\d\d?)(?![\d:])\.?")
_HALF_DAY = r"(?P<half>[ap]\.? ?m\b\.?|[صم]\b)"
_ZONE = (
    r"(?:(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>0?\d|1[0-4]):?(?P<minutes>00|30|45)?(?![\d/.-])"
    r"|\(?(?P<zone>z|utc|[a-z]{1,3}[sd]t|[cewm]et|gmt|msk|wib|wita?|mes?z)\b\)?)"
)
_TIME = re.compile(
    r"(?:(?<=\d)t)?(?<!\d)(?P<hour>\d\d?)(?:(?:[:.]| ?h ?)(?P<minute>\d\d)(?!\d)"
    rf"(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.? ?m\b)) ?{_HALF_DAY}? ?{_ZONE}?"
)
_DAY_OF_MONTH = re.compile(r"(\d\d?[ .-]{0,2}[^\W\d]{3,}\.?|[^\W\d]{3,}[ .-]{0,2}\d\d?),?( \d\d?:\d\d.*)?")
_WORDS = re.compile(r"\d+|(?:کانون|تشرین|کانونی|تشرینی) \w+|[^\W\d]+")


class Stamp(NamedTuple):
    """What is written, which may be only a day or only a time. 24:00 is a time of one day."""

    day: date | None = None
    time: timedelta | None = None
    zone: tzinfo | str | None = None  # An offset, or an abbreviation such as "cest".


@cache
def _month_names(languages: tuple[str, ...]) -> list[tuple[int, str]]:
    """From Django's translations, and from the vocabularies where those lack a name."""
    names = [(int(month), name) for month, name in vocabulary.listed("month") if len(languages) > 1]
    for language in languages:
        with translation.override(language):
            names += [(n, str(name)) for each in (dates.MONTHS, dates.MONTHS_ALT) for n, name in each.items()]
    return names


@cache
def _full_names() -> frozenset[str]:
    return frozenset(fold(name) for _number, name in _month_names(_LANGUAGES) if len(name) > 3) | {
        "mai",
        "май",
    }


def _english_months() -> dict[str, int]:
    return _calendar_words(_LANGUAGES[:1])


@cache
def _calendar_words(languages: tuple[str, ...]) -> dict[str, int]:
    """Month names and their beginnings by number. Weekdays are 0."""
    names, weekdays = _month_names(languages), set()
    for language in languages:
        with translation.override(language):
            weekdays |= {fold(str(name)) for name in dates.WEEKDAYS.values()}
    months: dict[str, set[int]] = {}
    for number, name in names:
        for length in range(min(3, len(name)), len(name) + 1):
            months.setdefault(fold(name)[:length], set()).add(number)
    words = {name[:length]: 0 for name in weekdays for length in range(2, len(name) + 1)}
    return words | {word: numbers.pop() for word, numbers in months.items() if len(numbers) == 1}


@cache
def _rarer_months() -> dict[str, int]:
    """Names in full, in every language that Django has, unless two languages disagree."""
    found: dict[str, set[int]] = {}
    with translation.override(None):
        months = {number: str(name) for number, name in dates.MONTHS.items()}
    for path in Path(conf.__file__).parent.glob("locale/*/LC_MESSAGES/django.mo"):
        with path.open("rb") as file:
            catalogue = gettext.GNUTranslations(file)
        for number, name in months.items():
            for each in (catalogue.gettext(name), catalogue.pgettext("alt. month", name)):
                found.setdefault(fold(each), set()).add(number)
    return {name: min(numbers) for name, numbers in found.items() if len(numbers) == 1 and len(name) > 3}


def month_number(word: str) -> int | None:
    """1 to 12 for a month's name, 0 for a word that may stand beside a date, else None."""
    if word in _FILLERS:
        return 0
    number = _english_months().get(word)
    number = _calendar_words(_LANGUAGES).get(word) if number is None else number
    return _rarer_months().get(word) if number is None else number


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
def date_in_order(numbers: tuple[str, str, str], order: str) -> date:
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
    if numeric := NUMERIC_DATE.search(text):
        day = date_in_order((numeric[1], numeric[3], numeric[4]), "ymd" if len(numeric[1]) == 4 else order())
        text = f"{text[: numeric.start()]} {text[numeric.end() :].removeprefix('t')}".strip()
    if (bare := _BARE_CLOCK.fullmatch(text)) and (day or not text.isdecimal()):
        text = f"{bare[1]}:{bare[2]}"
    elif not day:
        text = re.sub(r"(?<=\d{4} )(\d\d)(\d\d)$", r"\1:\2", text)  # 4 March 2024 0940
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
    if not day and not (clock and _FILLERS.issuperset(words)):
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
    refuse_error(show(cell))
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


def joined(cells: Sequence[Cell]) -> Sequence[Cell]:
    """Day, month and year, or hour and minute, from columns of their own as one cell each."""
    if len(cells) < 3 and (len(cells) < 2 or len(show(cells[0])) > 2):
        return cells
    texts = [plain(cell) for cell in cells]
    if len(cells) == 2:
        return (
            [f"{texts[0]}:{texts[1]:0>2}"] if all(re.fullmatch(r"\d\d?", text) for text in texts) else cells
        )
    if all(re.fullmatch(r"\w{1,9}", text) for text in texts[:3]) and 4 in (len(texts[0]), len(texts[2])):
        return joined(["/".join(texts[:3]), *cells[3:]])
    if all(re.fullmatch(r"\d\d?", text) for text in texts[1:]):
        return [cells[0], ":".join(text.zfill(2) for text in texts[1:])]
    return [cells[0], f"{texts[1]} {texts[2]}", *cells[3:]] if texts[2] in ("am", "pm") else cells


def read_stamp(cells: Sequence[Cell], order: Callable[[], str]) -> Stamp:
    """One cell, or a date followed by its time. `order` is asked only about a date such as 3/1/2024."""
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
    """Of a financial year such as 2023-24."""
    spans = _TWO_YEARS.findall(text)
    return next((int(first) for first, second in spans if (int(first) + 1) % 100 == int(second)), None)


@lru_cache(maxsize=5000)
def month_in(text: str) -> tuple[int | None, int | None]:
    """The year and the month that a title names, each only if it names one alone."""
    text = fold(text)[:200]
    if match := re.search(r"(?<![\d./-])(?:(\d\d?)[ ./_-](\d{4})|(\d{4})[ ./_-]?(\d\d))(?![\d./-])", text):
        year, month = int(match[2] or match[3]), int(match[1] or match[4])
        if 1900 <= year < 2100 and 1 <= month <= 12 and (" " not in match[0] or match[0] == text):
            return year, month
    words = _WORDS.findall(text)
    years = {int(word) for word in words if re.fullmatch(r"(19|20)\d\d", word)}
    # Beside other words, only a name in full or in English counts: "set" and "out" begin months too.
    is_short = sum(not word.isdecimal() for word in words) == 1
    months = {
        named
        for word in words
        if (named := month_number(word)) and (is_short or word in _full_names() or word in _english_months())
    }
    if months and not years and len(words) == 2 and is_short:
        years = {full_year(word) for word in words if re.fullmatch(r"\d\d", word)}
    years = set() if first_of_two_years(text) else years
    return years.pop() if len(years) == 1 else None, months.pop() if len(months) == 1 else None


def day_in(cell: Cell, period: str) -> Cell:
    """A day such as 4, 4.3. or 4 March, in a period such as 2024-03 or 2024. A whole date stays as it is."""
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
