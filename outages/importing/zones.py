"""The time zone of a file: from an option, or from what its title or a header says."""

import re
from contextlib import suppress
from datetime import datetime, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _

from core.sheets.cells import CellError, plain
from core.sheets.dates import read_stamp
from core.sheets.decisions import Choice, Decision, State
from core.sheets.sample import Sample
from core.text import did_you_mean
from outages.importing.fields import options_of

UNIVERSAL = re.compile(r"(?i)(?<![a-z])(?:utc|gmt)(?: ?[+−-] ?\d\d?(?::?[034][05])?)?(?![a-z])")
_REGIONAL = re.compile(r"\b[A-Z][a-z]+/[A-Z][A-Za-z_]+\b")
_ABBREVIATION = re.compile(r"\b(?:[CEW]ES?T|MES?Z|MSK|[ECMPAIB][SD]T|A[ECW][SD]T|SAST|PKT|[EWC]AT|BRT|МСК)\b")
_ABBREVIATED = {
    **dict.fromkeys(["CET", "CEST", "MEZ", "MESZ"], "Europe/Brussels"),
    **dict.fromkeys(["EET", "EEST"], "Europe/Athens"),
    **dict.fromkeys(["MSK", "МСК"], "Europe/Moscow"),
}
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


def _offsets(zone: tzinfo) -> list[object]:
    return [zone.utcoffset(datetime(2020, month, 15)) for month in (1, 7)]


def _zones_in(text: str) -> set[str]:
    """Names for --timezone, and abbreviations that could mean several zones. Not the site's own."""
    site = timezone.get_default_timezone()
    own = {site.tzname(datetime(2020, month, 15)) for month in (1, 7)}
    text = _TIME_OF_PRINTING.sub("", text)
    names = {name.upper().replace(" ", "").replace("−", "-") for name in UNIVERSAL.findall(text)}
    names |= {name for name in _REGIONAL.findall(text) if name in available_timezones()}
    if not names and (not text.isupper() or re.search(r"[(\[]|TIME", text)):  # Or EST could be any word.
        names = set(_ABBREVIATION.findall(text))
    found = set()
    for name in {_ABBREVIATED.get(name, name) for name in names - own}:
        if _ABBREVIATION.fullmatch(name):
            found.add(name)
        else:
            with suppress(CellError):
                found |= {name} if _offsets(zone_named(name)) != _offsets(site) else set()
    return found


def propose_zone(sample: Sample) -> None:
    table = sample.table
    stated = {zone: text for text in sample.remarks for zone in _zones_in(text)}
    if not stated or (options_of(table).timezone and "timezone" not in table.decisions):
        return
    choices = [Choice(name, {"timezone": name}) for name in stated if not _ABBREVIATION.fullmatch(name)]
    own = Choice(_("The site's, %s") % settings.TIME_ZONE, {"timezone": settings.TIME_ZONE})
    samples = [text[:100] for text in dict.fromkeys(stated.values())]
    if len(choices) == len(stated) == 1:
        state, text = State.PROPOSED, _("The times are in %s, as the sheet says.") % choices[0].label
        table.adopt(choices[0].options)
    else:
        state, text = State.OPEN, _("In which zone are the times? Name it as in --timezone Asia/Kolkata.")
    table.decide(Decision("timezone", "file", state, text, [*choices, own], samples=samples))
