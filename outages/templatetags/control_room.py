"""Times, lengths of time and names, as short as they can be and still be clear."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from unicodedata import bidirectional

from django import template
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from core.date_order import in_order
from core.models import SiteProfile
from core.site_dates import time_text
from networks.models import Line
from outages import plans, tees
from outages.models import Outage, Plan
from outages.supply.coverage import is_recorded

register = template.Library()
register.filter(in_order)
register.filter(tees.once_each)


@register.simple_tag
def site_profile() -> SiteProfile:
    return SiteProfile.current()


@register.simple_tag
def records_interruptions() -> bool:
    return is_recorded()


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
def asset(record: Outage | Plan) -> str:
    """The name of what an outage or a plan takes out. A teed circuit goes by its own name."""
    if isinstance(record, Plan):
        return plans.asset_name(record)
    return tees.asset_name(record)


@register.filter
def counted(outages: Iterable[Outage]) -> str:
    """How many assets these outages took out, such as "12 lines, 2 generators". A teed circuit is one."""
    assets = {outage.line.part_of or outage.line_id: outage.line for outage in outages}
    counts = Counter(line.asset_type for line in assets.values())
    lines = counts.pop(Line.AssetType.OVERHEAD, 0) + counts.pop(Line.AssetType.CABLE, 0)
    transformers = counts.pop(Line.AssetType.TRANSFORMER, 0)
    generators = counts.pop(Line.AssetType.GENERATOR, 0)
    others = counts.total()
    wordings = [
        (lines, ngettext("%d line", "%d lines", lines)),
        (transformers, ngettext("%d transformer", "%d transformers", transformers)),
        (generators, ngettext("%d generator", "%d generators", generators)),
        (others, ngettext("%d other asset", "%d other assets", others)),
    ]
    return ", ".join(wording % count for count, wording in wordings if count)


@register.filter
def named(record: Outage | Plan) -> str:
    return f"{isolated(asset(record))}, {stamp(record.start)}"
