"""One invented log of March and April 2024 in Europe/Berlin, where the clocks change on 31 March."""

from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("Europe/Berlin")
MONTHS = {"2024-03", "2024-04"}


class Line(NamedTuple):
    from_end: int  # An index into a language's substations.
    to_end: int
    circuit: int


class Outage(NamedTuple):
    line: Line
    kind: str
    start: datetime
    end: datetime | None


LINES = [Line(0, 1, 1), Line(0, 1, 2), Line(1, 2, 1), Line(2, 3, 1), Line(3, 0, 1)]


def at(text):
    return datetime.fromisoformat(text if text[4] == "-" else f"2024-{text}").replace(tzinfo=ZONE)


def outage(line, kind, start, end):
    return Outage(LINES[line], kind, at(start), end and at(end))


# Every rendering has these, which hold both kinds, both months, and days past the twelfth.
CORE = [
    outage(0, "forced", "03-04 08:10", "03-04 09:40"),
    outage(1, "forced", "03-04 08:10", "03-04 09:40"),  # Both circuits at once.
    outage(2, "scheduled", "03-18 07:00", "03-18 15:30"),
    outage(3, "forced", "03-25 13:05", "03-25 13:50"),
    outage(0, "scheduled", "04-09 06:45", "04-09 17:15"),
    outage(2, "forced", "04-23 19:20", "04-23 21:05"),
]
WITHIN_A_DAY = [
    outage(4, "forced", "03-01 01:20", "03-01 01:26"),
    outage(2, "forced", "03-07 12:02", "03-07 12:02"),  # Momentary.
    outage(3, "scheduled", "03-11 09:00", "03-11 12:00"),
    outage(3, "forced", "03-25 13:50", "03-25 16:12"),  # A second trip on reclosing.
    outage(1, "forced", "03-28 05:33", "03-28 05:48"),
    outage(4, "scheduled", "04-02 08:00", "04-02 14:45"),
    outage(1, "forced", "04-05 22:41", "04-05 23:17"),
    outage(4, "forced", "04-12 03:09", "04-12 11:54"),
    outage(0, "forced", "04-19 16:28", "04-19 16:31"),
    outage(3, "forced", "04-27 10:15", "04-27 12:00"),
]
OVERNIGHT = [
    outage(2, "forced", "03-19 22:15", "03-20 01:05"),
    outage(4, "forced", "04-20 23:30", "04-21 06:00"),
]
LONG = [
    outage(0, "forced", "03-13 15:00", "03-16 11:20"),
    outage(2, "scheduled", "03-29 07:30", "04-02 16:00"),
]
DAILY = [outage(1, "scheduled", f"04-{day} 08:00", f"04-{day} 16:00") for day in (15, 16, 17)]
OPEN = outage(3, "forced", "04-29 18:35", None)
CARRIED_OVER = Outage(Line(1, 3, 1), "forced", at("2022-09-20 10:00"), at("03-14 10:00"))

# Rows that a file may hold, and that are no outage of a line.
CANCELLED = [
    outage(4, "scheduled", "03-21 08:00", "03-21 16:00"),
    outage(3, "scheduled", "04-16 09:00", "04-16 13:00"),
]
OF_BREAKERS = [
    outage(0, "forced", "03-04 08:10", "03-04 09:40"),
    outage(2, "scheduled", "04-24 07:00", "04-24 11:00"),
]
FUTURE = outage(2, "scheduled", "2049-06-14 08:00", "2049-06-14 16:00")
