"""The columns of the `events` tables. `link` is the address of the outages behind a row."""

from django.utils.translation import gettext_lazy as _

from analysis.results import Column

_CAUSES = Column("causes", _("Leading causes"))
_LINE = Column("line", _("Line"), link="/lines/{line_id}/")
_HOURS = Column("outage_hours", _("Time out"), _("h"))
_MOMENTARY = Column("momentary", _("Momentary"))
_GROUP = [_MOMENTARY, Column("lines", _("Lines")), _HOURS, _CAUSES, Column("line_names", _("Leading lines"))]


def _hidden(*names: str) -> list[Column]:
    return [Column(name, hidden=True) for name in names]


def summary(link: str) -> list[Column]:
    return [
        Column("outages", _("Forced outages"), link=link),
        Column("multi_line_events", _("Multi-line events")),
        Column("outages_in_multi_line_events", _("Outages in them")),
        Column("repeat_trips", _("Repeat trips"), link=link + "&repeat=true"),
    ]


def worst_days(link: str) -> list[Column]:
    link += "&day={date}"
    share = Column("percent", _("Share of all"), "%")
    return [Column("date", _("Day"), link=link), Column("outages", _("Outages"), link=link), share, *_GROUP]


def indices() -> list[Column]:
    return [
        Column("counting", _("Counting"), link="{link}"),
        Column("outages", _("Outages")),
        _MOMENTARY,
        Column("rate_per_year", _("Rate"), _("per line-year")),
        Column("rate_low_clustered", _("Rate, low"), "95%"),
        Column("rate_high_clustered", _("Rate, high"), "95%"),
        Column("rate_per_100km_year", _("Rate"), _("per 100 km-year")),
        _HOURS,
        Column("mean_sustained_hours", _("Sustained, mean"), _("h")),
        Column("median_sustained_hours", _("Sustained, median"), _("h")),
        Column("unavailability", _("Unavailability")),
        *_hidden("link"),
    ]


def events(link: str, timeline_link: str) -> list[Column]:
    link += "&event_of={id}"
    return [
        Column("start", _("First trip"), link=link),
        Column("minutes", _("To the last trip"), _("min")),
        Column("outages", _("Outages"), link=link),
        *_GROUP,
        Column("id", _("Draw its timeline"), _("by first outage"), link=timeline_link),
    ]


def repeats(link: str) -> list[Column]:
    link += "&line={line_id}"
    return [
        _LINE,
        Column("repeat_trips", _("Repeat trips"), link=link + "&repeat=true"),
        Column("outages", _("Of forced outages"), link=link),
        Column("episodes", _("Episodes with repeats")),
        Column("longest_episode", _("Most trips in one")),
        _CAUSES,
        *_hidden("line_id"),
    ]


def common_modes(link: str) -> list[Column]:
    link += "&line={line_id}&line={other_line_id}&together=true"
    return [
        _LINE,
        Column("other_line", _("With"), link="/lines/{other_line_id}/"),
        Column("joint_trips", _("Joint trips"), link=link),
        Column("occasions", _("Separate occasions")),
        Column("by_chance", _("Chance would give")),
        Column("joint_trips_per_year", _("Joint trips"), _("per year")),
        Column("sustained", _("Both out a minute or more")),
        Column("failure_rate_per_year", _("Common-mode rate"), _("per year")),
        Column("rate_low", _("Rate, low"), "95%"),
        Column("rate_high", _("Rate, high"), "95%"),
        Column("repair_hours", _("Repair time"), _("h")),
        _CAUSES,
        *_hidden("line_id", "other_line_id"),
    ]


TIMELINE = [
    Column("start", _("Start"), link="/outages/{id}/"),
    _LINE,
    Column("minutes", _("After the first trip"), _("min")),
    Column("duration_hours", _("Duration"), _("h")),
    Column("open", _("Still out")),
    Column("cause", _("Cause")),
    *_hidden("id", "line_id", "drawn_until"),
]


def calendar(link: str) -> list[Column]:
    return [
        Column("date", _("Day")),
        Column("outages", _("Forced outages"), link=link + "&day={date}"),
        *_hidden("month", "day", "kind", "is_drawn"),
    ]
