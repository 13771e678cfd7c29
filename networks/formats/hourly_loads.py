"""A load shape from a table with a row for each hour."""

import re
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import islice, pairwise
from pathlib import Path

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.cells import Cell, plain
from core.sheets.decisions.options import Options
from core.sheets.tables.reading import Field, Row, Table, read_table
from core.sheets.values.units import MEGAWATTS
from networks.load_shapes import MAX_HOURS, as_shares

_FIELDS = (
    Field("hour", "raw", "hour of year, time, timestamp, date time, hour ending, hr, stunde, zeit; date, h"),
    Field(
        "load",
        "number",
        "load mw, share of peak, share, demand, system load, total load, load pu, last; "
        "mw, pu, percent, value",
        units=MEGAWATTS | {"mwh": 1.0, "mva": 1.0, "pu": 1.0, "p.u": 1.0, "%": 0.01, "% of peak": 0.01},
    ),
)
# A time such as 13:00 or 1:00 pm, but not a time zone's offset such as +03:00.
_CLOCK = re.compile(r"(?<![\d+-])(\d\d?):(\d\d)(?::\d\d)? ?(?:([ap])\.?m)?")
# A larger number is a spreadsheet's count of days.
_LAST_HOUR = 20_000


def read_shares(path: Path, options: Options) -> tuple[list[float], Table]:
    """The share of the peak in each hour, and the table, whose notes say what was assumed."""
    table, first = _open(path, options)
    rows = list(islice(table.read(), MAX_HOURS + 1))
    for row in rows:
        if not row.refused and (row["load"] is None or row["load"] < 0):
            row.refuse("load", _("Every hour needs a load of 0 or more."))
    if not table.problems:
        _check_hours(rows)
    table.check()
    if len(first) + len(rows) > MAX_HOURS:
        raise ValidationError(_("A load shape has a row for each hour, and at most %d.") % MAX_HOURS)
    in_megawatts = table.parts[0][1].columns["load"].unit in MEGAWATTS
    shares, notes = as_shares([*first, *(row["load"] for row in rows)], are_megawatts=in_megawatts)
    table.notes += notes
    return shares, table


def _open(path: Path, options: Options) -> tuple[Table, list[float]]:
    """The table, with its column of loads found. If the file has no header, also the first hour's load."""
    table = read_table(path, _FIELDS, options)
    grid, layout = table.parts[0]
    if not table.has("load"):
        others = table.unread(layout)
        is_numbered = len(others) == 2 and layout.titles[0] in ("0", "1")
        if len(others) != 1 and not is_numbered:
            message = _("No column was recognised for the load. Name it with --column load=HEADER.")
            raise table.header_error(grid, layout, message)
        columns = {"load": f"#{others[-1] + 1}"}
        if is_numbered:
            columns["hour"] = "#1"
        table = read_table(path, _FIELDS, replace(options, columns={**options.columns, **columns}))
    column = table.parts[0][1].columns["load"]
    if re.fullmatch(r"[\d.,]+", column.title):
        return table, [table.number(_FIELDS[1], column._replace(unit=""), column.title) or 0]
    return table, []


def _hour(cell: Cell) -> float | None:
    """The hour of the day or of the year that a cell gives, or None if it gives neither."""
    if isinstance(cell, datetime | time):
        return cell.hour + cell.minute / 60
    if isinstance(cell, timedelta):
        return cell / timedelta(hours=1)
    text = plain(cell)
    clock = _CLOCK.search(text)
    if clock:
        hour, minute, half_of_day = int(clock[1]), int(clock[2]), clock[3]
        if half_of_day:
            hour %= 12
        if half_of_day == "p":
            hour += 12
        return hour + minute / 60
    if re.fullmatch(r"\d{1,6}(\.\d+)?", text):
        number = float(text)
        if number > _LAST_HOUR:
            return number * 24
        return number
    return None


def _check_hours(rows: list[Row]) -> None:
    """Refuse the first row that is not an hour after the last, as a gap or half hours would change every sum.

    The clocks may change once each way.
    """
    hours: list[float | None] = []
    for row in rows:
        cells = row.raw("hour")
        hours.append(_hour(cells[-1]) if cells else None)
    if len(set(hours)) < 2:
        return
    is_of_day = max(hour or 0 for hour in hours) <= 24
    clock_changes = set()
    if is_of_day:
        clock_changes = {0.0, 2.0}  # An hour that comes twice, and one that is skipped.
    for row, (before, hour) in zip(rows[1:], pairwise(hours), strict=True):
        if before is None or hour is None:
            continue
        step = hour - before
        if is_of_day:
            step %= 24
        step = round(step, 1)
        if step in clock_changes:
            clock_changes.remove(step)
        elif step != 1:
            row.refuse(
                "hour", _("It is not one hour after the row before. Give one row for each hour, in order.")
            )
            return
