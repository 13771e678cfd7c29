"""Which months make a season."""

import re
from importlib.resources import files

from django.conf import settings
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _


def site_hemisphere() -> str:
    """By the latitude that the time zone database gives for the site's zone; "north" if it gives none."""
    places = files("tzdata").joinpath("zoneinfo/zone.tab").read_text(encoding="utf-8")
    southern = re.search(rf"^\w+\t-\S+\t{re.escape(settings.TIME_ZONE)}(\t|$)", places, re.MULTILINE)
    return "south" if southern else "north"


def four_seasons(hemisphere: str) -> dict[int, str]:
    """The season of each month, from 1 to 12."""
    names, shift = [_("Winter"), _("Spring"), _("Summer"), _("Autumn")], 6 * (hemisphere == "south")
    return {month: names[(month + shift) % 12 // 3] for month in range(1, 13)}


def parse_seasons(text: str) -> dict[int, str]:
    """The season of each month, from a text such as "Wet 11-4, Dry 5-10"."""
    season_of: dict[int, str] = {}
    for part in filter(None, map(str.strip, re.split("[,;]", text))):
        match = re.fullmatch(r"(.*?[^\s=:])[\s=:]+(1[0-2]|0?[1-9])(?:\s?[-–]\s?(1[0-2]|0?[1-9]))?", part)
        if not match:
            raise ValidationError(_("“%s” is not a name and its months, such as Wet 11-4.") % part)
        first, last = int(match[2]), int(match[3] or match[2])
        # A season may run over the new year.
        for step in range((last - first) % 12 + 1):
            month = (first - 1 + step) % 12 + 1
            if month in season_of:
                raise ValidationError(_("Month %d is in two seasons.") % month)
            season_of[month] = match[1]
    missing = [str(month) for month in range(1, 13) if month not in season_of]
    if missing:
        raise ValidationError(_("These months are in no season: %s.") % ", ".join(missing))
    if len(set(season_of.values())) < 2:
        raise ValidationError(_("Give at least two seasons."))
    return dict(sorted(season_of.items()))
