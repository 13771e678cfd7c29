"""Dates, times and durations as a file with some habits writes them."""

from datetime import UTC, datetime, time, timedelta

_PATTERNS = {
    "iso": "%Y-%m-%d",
    "dmy_dots": "%d.%m.%Y",
    "dmy": "%d/%m/%Y",
    "dmy_short": "%d-%m-%y",
    "mdy": "%m/%d/%Y",
    "swapped": "%d/%m/%Y",
}
_EPOCHS = {"serials": datetime(1899, 12, 30), "serials_1904": datetime(1904, 1, 1)}


def wall(habits, instant):
    return (instant.astimezone(UTC) if "utc" in habits else instant).replace(tzinfo=None)


def month_name(habits, month):
    return habits.all("months")[[3, 4, 9, 6].index(month)]


def day(habits, moment):
    midnight = datetime.combine(moment, time())
    if habits.dates == "cells":
        return moment.date()
    if habits.dates in _EPOCHS:
        return (midnight - _EPOCHS[habits.dates]).days
    if habits.dates == "swapped" and moment.day <= 12:  # What an American Excel makes of 04/03/2024.
        return moment.date().replace(month=moment.day, day=moment.month)
    if habits.dates == "month_name":
        return f"{moment.day} {month_name(habits, moment.month)} {moment.year}"
    return moment.strftime(_PATTERNS[habits.dates])


def clock(habits, moment):
    if habits.dates == "cells":
        return moment.time()
    if habits.clock == "am_pm":
        return f"{(moment.hour - 1) % 12 + 1}:{moment:%M} {habits.all('am_pm')[moment.hour // 12]}"
    return moment.strftime(
        {"colon": "%H:%M", "seconds": "%H:%M:%S", "dot": "%H.%M", "bare": "%H%M"}[habits.clock]
    )


def instant(habits, moment):
    date = day(habits, moment)
    if isinstance(date, str):
        return f"{date} {clock(habits, moment)}"
    if isinstance(date, int):
        return round(date + (moment.hour * 60 + moment.minute) / 1440, 8)
    return datetime.combine(date, moment.time())


def duration_header(habits):
    unit = {
        "hours": habits.word("hours"),
        "minutes": habits.word("minutes"),
        "h:mm": "hh:mm",
        "hrs.min": "Hrs.Min",
    }
    return habits.word("duration") + (f" ({unit[habits.unit]})" if habits.unit in unit else "")


def duration(habits, start, end):
    total = (end.astimezone(UTC) - start.astimezone(UTC)) // timedelta(minutes=1)
    hours, minutes = divmod(total, 60)
    return {
        "hours": round(total / 60, 1 if habits.times == "both" else 6),  # Beside the times, it is rounded.
        "minutes": total,
        "h:mm": f"{hours}:{minutes:02}",
        "hrs.min": f"{hours}.{minutes:02}",
        "with_words": f"{hours} h {minutes} min",
    }[habits.unit]
