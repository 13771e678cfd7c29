"""The time zone of a file: from an option, or from what its title, a header or a column says."""

import re
from contextlib import suppress
from datetime import datetime, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.cells import CellError, plain, show
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.tables.column_assignment import Sample
from core.sheets.values.dates import read_stamp
from core.text import did_you_mean
from outages.importing.fields import options_of

UNIVERSAL = re.compile(r"(?i)(?<![a-z])(?:utc|gmt)(?: ?[+−-] ?\d\d?(?::?[034][05])?)?(?![a-z])")
_REGIONAL = re.compile(r"\b[A-Z][a-z]+/[A-Z][A-Za-z_]+\b")
_ABBREVIATIONS = {
    "CET CEST MEZ MESZ": "Europe/Brussels",
    "EET EEST": "Europe/Athens",
    "WET WEST": "Europe/Lisbon",
    "MSK МСК": "Europe/Moscow",
    "BST": "Europe/London Asia/Dhaka",
    "IST": "Asia/Kolkata Asia/Jerusalem Europe/Dublin",
    "EST EDT": "America/New_York UTC-5",
    "EPT": "America/New_York",
    "CPT": "America/Chicago",
    "MPT": "America/Denver",
    "PPT": "America/Los_Angeles",
    "CST CDT": "America/Chicago UTC-6 Asia/Shanghai",
    "MST MDT": "America/Denver UTC-7",
    "PST PDT": "America/Los_Angeles UTC-8 Asia/Manila",
    "AST ADT": "America/Halifax Asia/Baghdad",
    "AEST AEDT": "Australia/Sydney Australia/Brisbane",
    "ACST ACDT": "Australia/Adelaide Australia/Darwin",
    "AWST": "Australia/Perth",
    "NZST NZDT": "Pacific/Auckland",
    "SAST CAT": "Africa/Johannesburg",
    "EAT": "Africa/Nairobi",
    "WAT": "Africa/Lagos",
    "PKT": "Asia/Karachi",
    "JST KST WIT": "Asia/Tokyo",
    "WIB": "Asia/Jakarta",
    "WITA": "Asia/Makassar",
    "BRT": "America/Sao_Paulo",
}
_ABBREVIATED = {name: zones.split() for names, zones in _ABBREVIATIONS.items() for name in names.split()}
_TIME_OF_PRINTING = re.compile(r"\d:\d\d(:\d\d)? ?([AP]M )?\(?[A-Z]{3,4}\S*")


@cache
def zone_named(name: str) -> tzinfo:
    with suppress(CellError):
        if re.match(r"utc|gmt|[+-]", plain(name)):
            zone = read_stamp([f"00:00:00 {name}"], str).zone
            if isinstance(zone, tzinfo):
                return zone
    zones = {each.lower(): each for each in available_timezones()}
    if name.lower() not in zones:
        message = _("“%s” is not a time zone such as Europe/Berlin or UTC+3.") % name
        raise CellError(message + did_you_mean(name, list(zones.values())))
    return ZoneInfo(zones[name.lower()])


def is_abbreviation(name: str) -> bool:
    return name in _ABBREVIATED and not _is_zone(name)


@cache
def _is_zone(name: str) -> bool:
    with suppress(CellError):
        return bool(zone_named(name))
    return False


def _is_the_sites(name: str) -> bool:
    zones = zone_named(name), timezone.get_default_timezone()
    return all(len({zone.utcoffset(datetime(2020, month, 15)) for zone in zones}) == 1 for month in (1, 7))


@cache
def _zones_by_city() -> dict[str, str]:
    regions = ("Africa", "America", "Asia", "Australia", "Europe", "Pacific")
    zones = (each.split("/") for each in available_timezones() if each.startswith(regions) and "/" in each)
    return {" ".join(vocabulary.words_of(parts[-1])): "/".join(parts) for parts in sorted(zones)}


def _cities_in(text: str) -> frozenset[str]:
    """As in "Paris time" or "hora de Lima"."""
    words, found = vocabulary.words_of(text), set()
    for place in (n for n, word in enumerate(words) if "time" in vocabulary.meanings_of("header", word)):
        after = words[place + 1 + (len("".join(words[place + 1 : place + 2])) < 4) :]
        beside = (after[:1], after[:2], words[:place][-1:], words[:place][-2:])
        found |= {_zones_by_city().get(" ".join(each), "") for each in beside}
    return frozenset(found - {""})


def _zones_in(text: str, *, is_title: bool) -> list[list[str]]:
    """For each mention, the zones that it may mean. A header's UTC is certain, and is not among them."""
    text = _TIME_OF_PRINTING.sub("", text)
    names = [name.upper().replace(" ", "").replace("−", "-") for name in UNIVERSAL.findall(text)]
    if names := list(filter(_is_zone, names + _REGIONAL.findall(text))):
        return [[name] for name in names if is_title]
    if named := vocabulary.meanings_in("zone", text) or _cities_in(text):
        return [sorted(named)]
    words = [each.upper() for each in re.findall(r"(?<=[(\[])\w+(?=[)\]/])", text)]
    words += [] if is_title else re.findall(r"(?<=[ _])[A-Z]+$", text)
    if not text.isupper() or "TIME" in text or len(text) < 5:  # Or EST could be any word.
        words += re.findall(r"\w+", text)
    site = timezone.get_default_timezone()
    own = {site.tzname(datetime(2020, month, 15)) for month in (1, 7)}
    return [_ABBREVIATED[word] for word in words if word in _ABBREVIATED and word not in own]


def propose_zone(sample: Sample) -> None:
    table, layout, column = sample.table, sample.layout, sample.of("time_zone")
    texts = dict.fromkeys(sample.remarks, True)
    texts |= {layout.title(n): False for n in layout.positions("start", "start_date", "end", "end_date")}
    texts |= {name: False for name in map(show, column.counts if column else ()) if is_abbreviation(name)}
    stated = {
        zone: text
        for text, is_title in texts.items()
        for zones in _zones_in(text, is_title=is_title)
        if not any(map(_is_the_sites, zones))
        for zone in zones
    }
    if not stated or (options_of(table).timezone and "timezone" not in table.decisions):
        return
    choices = [Choice(name, {"timezone": name}) for name in stated]
    own = Choice(_("The site's, %s") % settings.TIME_ZONE, {"timezone": settings.TIME_ZONE})
    samples = [text[:100] for text in dict.fromkeys(stated.values())]
    if len(choices) == 1:
        state, text = State.PROPOSED, _("The times are in %s, as the sheet says.") % choices[0].label
    else:
        state, text = State.OPEN, _("In which zone are the times? Name any other as in --timezone UTC+3.")
    table.adopt(choices[0].options)  # If it is open, only so that the rest of the file is checked.
    table.decide(Decision("timezone", "file", state, text, [*choices, own], samples=samples))
