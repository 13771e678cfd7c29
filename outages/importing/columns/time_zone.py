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
# As in "Printed 14:05 CET", which says nothing of the rows.
_TIME_OF_PRINTING = re.compile(r"\d:\d\d(:\d\d)? ?([AP]M )?\(?[A-Z]{3,4}\S*")
_WINTER_AND_SUMMER = (datetime(2020, 1, 15), datetime(2020, 7, 15))


@cache
def zone_named(name: str) -> tzinfo:
    """Give the zone of a name such as Europe/Berlin or UTC+3. Raises `CellError` for any other."""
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
    """Tell whether a name is an abbreviation such as MSK, and no zone in its own right."""
    return name in _ABBREVIATED and not _is_zone(name)


@cache
def _is_zone(name: str) -> bool:
    with suppress(CellError):
        return bool(zone_named(name))
    return False


def _is_the_sites(name: str) -> bool:
    """Tell whether a zone keeps the site's time, in winter and in summer."""
    zone, site_zone = zone_named(name), timezone.get_default_timezone()
    return all(zone.utcoffset(day) == site_zone.utcoffset(day) for day in _WINTER_AND_SUMMER)


@cache
def _zones_by_city() -> dict[str, str]:
    regions = ("Africa", "America", "Asia", "Australia", "Europe", "Pacific")
    zones = {}
    for name in sorted(available_timezones()):
        if name.startswith(regions) and "/" in name:
            city = name.rpartition("/")[2]
            zones[" ".join(vocabulary.words_of(city))] = name
    return zones


def _cities_in(text: str) -> frozenset[str]:
    """Find the zones of the cities beside a word for time, as in "Paris time" or "hora de Lima"."""
    words, zones = vocabulary.words_of(text), set()
    for place, word in enumerate(words):
        if "time" not in vocabulary.meanings_of("header", word):
            continue
        before, after = words[:place], words[place + 1 :]
        if after and len(after[0]) < 4:  # Such as "de" or "of".
            after = after[1:]
        for city in (after[:1], after[:2], before[-1:], before[-2:]):
            zones.add(_zones_by_city().get(" ".join(city), ""))
    return frozenset(zones - {""})


def _zones_in(text: str, *, is_title: bool) -> list[list[str]]:
    """List, for each mention of a zone in a text, the zones that it may mean.

    A header's UTC is certain, so it needs no proposal and is not among them.
    """
    text = _TIME_OF_PRINTING.sub("", text)
    offsets = [name.upper().replace(" ", "").replace("−", "-") for name in UNIVERSAL.findall(text)]
    exact_names = list(filter(_is_zone, offsets + _REGIONAL.findall(text)))
    if exact_names:
        return [[name] for name in exact_names if is_title]
    in_words = vocabulary.meanings_in("zone", text) or _cities_in(text)
    if in_words:
        return [sorted(in_words)]
    return [_ABBREVIATED[word] for word in _abbreviations_in(text, is_title=is_title)]


def _abbreviations_in(text: str, *, is_title: bool) -> list[str]:
    """Find the abbreviations of zones other than the site's own."""
    in_brackets = re.findall(r"(?<=[(\[])\w+(?=[)\]/])", text)
    words = list(map(str.upper, in_brackets))
    if not is_title:
        words += re.findall(r"(?<=[ _])[A-Z]+$", text)
    if not text.isupper() or "TIME" in text or len(text) < 5:  # Among capitals, EST could be any word.
        words += re.findall(r"\w+", text)
    own = set(map(timezone.get_default_timezone().tzname, _WINTER_AND_SUMMER))
    return [word for word in words if word in _ABBREVIATED and word not in own]


def _stated_zones(sample: Sample) -> dict[str, str]:
    """Find the zones other than the site's that the file may state, each with the text that does."""
    is_title_by_text = dict.fromkeys(sample.remarks, True)
    for position in sample.layout.positions("start", "start_date", "end", "end_date"):
        is_title_by_text[sample.layout.title(position)] = False
    zone_column = sample.of("time_zone")
    if zone_column:
        for name in filter(is_abbreviation, map(show, zone_column.counts)):
            is_title_by_text[name] = False

    text_by_zone: dict[str, str] = {}
    for text, is_title in is_title_by_text.items():
        for zones in _zones_in(text, is_title=is_title):
            if not any(map(_is_the_sites, zones)):
                text_by_zone |= dict.fromkeys(zones, text)
    return text_by_zone


def propose_zone(sample: Sample) -> None:
    """Propose the zone that the file states, or ask if it may be one of several."""
    table, stated = sample.table, _stated_zones(sample)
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
