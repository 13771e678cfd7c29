"""Times, lengths of time and names, as short as they can be and still be clear."""

from datetime import date, datetime, timedelta
from unicodedata import bidirectional

from django import template
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from core.date_order import in_order
from core.models import SiteProfile
from core.site_dates import time_text
from outages.models import Outage, Plan

register = template.Library()
register.filter(in_order)


@register.simple_tag
def site_profile() -> SiteProfile:
    return SiteProfile.current()


@register.filter
def date_pattern(order: str) -> str:
    return {"dmy": _("DD/MM/YYYY"), "mdy": _("MM/DD/YYYY")}.get(order) or _("YYYY-MM-DD")


@register.filter
def moment(instant: datetime | None, day: date | None = None) -> str:
    """The time, with the date unless it is on this day (today), and the year unless it is in this one."""
    if instant is None:
        return ""
    zone = timezone.get_default_timezone()
    wall, day = instant.astimezone(zone), day or timezone.now().astimezone(zone).date()
    if wall.date() == day:
        return f"{wall:%H:%M}"
    return f"{date_format(wall, 'j M' if wall.year == day.year else 'j M Y')} {wall:%H:%M}"


@register.filter
def stamp(instant: datetime | None) -> str:
    """The date, in the site's order, and the time."""
    if instant is None:
        return ""
    return time_text(instant)


@register.filter
def span(duration: timedelta) -> str:
    """The two largest units: 3 d 4 h, 2 h 05 min, 12 min or 40 s."""
    minutes, seconds = divmod(max(int(duration.total_seconds()), 0), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    if days:
        return _("%(days)d d %(hours)d h") % {"days": days, "hours": hours}
    if hours:
        return _("%(hours)d h %(minutes)02d min") % {"hours": hours, "minutes": minutes}
    return _("%d min") % minutes if minutes else _("%d s") % seconds


def isolated(name: object) -> str:
    """What <bdi> does, for plain text: a name in Arabic script must not turn the numbers beside it round."""
    text = str(name)
    return f"\u2068{text}\u2069" if {"R", "AL"} & set(map(bidirectional, text)) else text


@register.filter
def named(record: Outage | Plan) -> str:
    return f"{isolated(record.line)}, {stamp(record.start)}"
