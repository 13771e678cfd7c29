"""When a row's outage started and ended, in seconds since 1970."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from core.periods import now
from core.sheets.cells import Cell, CellError, plain
from core.sheets.dates import Stamp, instants_s, read_stamp
from core.sheets.headers import Layout, header_key
from core.sheets.reading import Row
from core.sheets.report import Report
from core.text import did_you_mean
from outages.importing.fields import OUTAGE_FIELDS, ImportOptions
from outages.log import CLOCK_TOLERANCE

_STILL_OUT = (
    "still out, still open, still off, open, ongoing, out, not restored, not yet, pending, continuing, offen"
)
_DURATION = next(field for field in OUTAGE_FIELDS if field.name == "duration")
_DURATION_TOLERANCE_S = 600  # Durations are often rounded to a tenth or a quarter of an hour.
_MIDNIGHT = time()
# What a column that is not read may hold.
_ANY_DIGIT = re.compile(r".*\d.*")
_CLOCK = re.compile(r"\d\d?[:.h]\d\d(:[\d.]+)? ?([ap]\.?m\.?)?")
_DAY = re.compile(r"\d{1,4}[ ./-]\w{1,9}[ ./-]\d{2,4}( 00:00(:00)?)?")
_HALF_DAY = re.compile(r"[ap]\.?m\.?")
_DURATION_PART = re.compile(r"\W*(days|hrs?|hours|mins?|minutes?)\W*")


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


class _Columns:
    """Where one end of an outage stands, and the zone that its header names."""

    def __init__(self, layout: Layout, name: str, shared: list[int]) -> None:
        names = [each for each in (f"{name}_date", name, f"{name}_minute") if each in layout.columns]
        found = [position for each in names for position in layout.columns[each].positions]
        self.positions = [position for position in found if position not in shared] or found
        self.zone = None
        for each in names:
            with suppress(CellError):
                self.zone = read_stamp([f"00:00:00 {layout.columns[each].unit}"], str).zone or self.zone


class Times:
    def __init__(self, report: Report, options: ImportOptions) -> None:
        self.report, self.table, self.options = report, report.table, options
        try:
            self.zone = zone_named(options.timezone) if options.timezone else timezone.get_default_timezone()
        except CellError as error:
            raise ValidationError(str(error), code="timezone") from None
        self._latest_s = (now() + CLOCK_TOLERANCE).timestamp()
        self._open_words = set(map(header_key, [*_STILL_OUT.split(","), *options.values.get("end", {})]))
        self._layout: Layout | None = None

    def _use(self, row: Row) -> None:
        layout = self._layout = row.layout
        self._start = _Columns(layout, "start", [])
        self._end = _Columns(layout, "end", self._start.positions)
        self._end.zone = self._end.zone or self._start.zone
        self._unread = self.table.unread(layout)
        self._lacks_end = not (
            self._end.positions or "duration" in layout.columns or "end" in self.options.columns
        )
        if self._lacks_end:
            self.table.note(_("No column holds an end or a duration, so every outage is open."))
        self._suspect(row.cells, _HALF_DAY, "start", _("tells morning from afternoon"))
        if "duration" in layout.columns and not self._end.positions:
            self._suspect(layout.titles, _DURATION_PART, "duration", _("may be part of the duration"))

    def _suspect(self, cells: Sequence[Cell], pattern: re.Pattern[str], field: str, what: object) -> None:
        """Where a part of a time is missing, it must not be because of a header that wasn't recognised."""
        for position in self._unread:
            if self._layout and pattern.fullmatch(plain(cells[position])):
                message = _(
                    "“%(title)s” is not read, but %(what)s. Name all the columns of the %(field)s with "
                    "--column %(field)s=HEADER+HEADER, or leave this one out with --column ignore=HEADER."
                )
                title = self._layout.titles[position] or f"#{position + 1}"
                raise ValidationError(
                    message % {"title": title, "what": what, "field": field}, code="columns"
                )

    def _is_open(self, cell: Cell) -> bool:
        return isinstance(cell, str) and not cell[:1].isdigit() and header_key(cell) in self._open_words

    def _stamp(self, row: Row, columns: _Columns) -> Stamp:
        cells = [row.cells[position] for position in columns.positions]
        if not cells or (columns is self._end and any(map(self._is_open, cells))):
            return Stamp()
        stamp = self.table.stamp(cells)
        if stamp.day and stamp.time is None:
            if len(cells) > 1:
                raise CellError(_("The time of day is missing."))
            field = "end" if columns is self._end else "start"
            self._suspect(row.cells, _CLOCK, field, _("may hold the time of day"))
            self.table.note(_("A date with no time of day is taken as 00:00."))
        return stamp

    def _instants(self, row: Row, columns: _Columns, stamp: Stamp, day: date) -> list[int]:
        zone, written = self.zone, stamp.zone
        if not self.options.timezone:
            zone = zone_named(row["time_zone"]) if row["time_zone"] else zone
            written = written or columns.zone
        wall = datetime.combine(day, _MIDNIGHT) + (stamp.time or timedelta(0))
        found = instants_s(wall, written, zone)
        if found[0] > self._latest_s:
            raise CellError(_("That time is in the future."))
        if found[-1] > self._latest_s:
            return found[:1]
        return found[::-1] if self.options.repeated_hour == "second" else found

    def _duration_s(self, row: Row) -> int | None:
        column = row.layout.columns.get("duration")
        if not column or self._is_open(cell := row.cells[column.positions[0]]):
            return None
        if len(column.positions) > 1:
            cell = "{}h {}m".format(*(plain(each) or 0 for each in row.raw("duration")))
            cell = "" if cell == "0h 0m" and not any(map(plain, row.raw("duration"))) else cell
        hours = self.table.number(_DURATION, column, cell)
        if hours is not None and not 0 <= hours < 2e6:
            raise CellError(_("A duration can't be negative, or last for centuries."))
        return None if hours is None else round(hours * 3600)

    def _ends(
        self, row: Row, stamp: Stamp, first: Stamp, starts: list[int], duration_s: int | None
    ) -> list[int]:
        if stamp.day or not first.day:
            return self._instants(row, self._end, stamp, stamp.day) if stamp.day else []
        # Only a time: on the day of the start, on the next if it passes midnight, or as the duration says.
        if duration_s is None and self._unread:
            self._suspect(row.cells, _DAY, "end", _("may hold the day of the end"))
        stamp = stamp._replace(zone=stamp.zone or first.zone)
        gap = (stamp.time or timedelta(0)) - (first.time or timedelta(0))
        days = max(round((timedelta(seconds=duration_s) - gap) / timedelta(1)), 0) if duration_s else 0
        if gap < timedelta(0) and not days:
            with suppress(CellError):
                ends = self._instants(row, self._end, stamp, first.day)
                if max(ends) >= min(starts):
                    return ends
            days = 1
            self.report.find(_("Ends taken to be on the next day"), row.problem(self._end.positions, ""))
        return self._instants(row, self._end, stamp, first.day + timedelta(days))

    def read(self, row: Row) -> tuple[int, int | None] | None:
        """None for a row that it refuses."""
        if row.layout is not self._layout:
            self._use(row)
        if self._lacks_end:
            self._suspect(row.cells, _ANY_DIGIT, "end", _("may hold the end or a duration"))
        starts: list[int] = []
        try:
            first = self._stamp(row, self._start)
            if first.day is None and first.time is not None:
                raise CellError(
                    _("The start needs a date. Join its columns with --column start=HEADER+HEADER.")
                )
            if first.day is None:
                raise CellError(_("The start needs a date."))
            starts = self._instants(row, self._start, first, first.day)
        except CellError as error:
            row.refuse(self._start.positions, str(error))
            first = Stamp()
        try:
            last = self._stamp(row, self._end)
            if last.day is None and last.time is None:
                return self._by_duration(row, starts)
            duration_s = None
            if "duration" in row.layout.columns:
                with suppress(CellError, ValidationError):  # Beside an end it is only a cross-check.
                    duration_s = self._duration_s(row)
            ends = self._ends(row, last, first, starts, duration_s)
            spans = [(start, end) for start in starts for end in ends if end >= start]
            if starts and not spans:
                raise CellError(_("The end is before the start."))
        except CellError as error:
            row.refuse(self._end.positions, str(error))
            return None
        if duration_s is not None and spans:
            fitting = [span for span in spans if abs(span[1] - span[0] - duration_s) <= _DURATION_TOLERANCE_S]
            if not fitting:
                self.report.find(
                    _("Durations that differ from start to end"),
                    row.problem("duration", _("The end is used.")),
                )
            spans = fitting or spans
        return self._first_of(row, spans)

    def _by_duration(self, row: Row, starts: list[int]) -> tuple[int, int | None] | None:
        try:
            duration_s = self._duration_s(row)
            if duration_s and starts and min(starts) + duration_s > self._latest_s:
                raise CellError(_("The outage would end in the future."))
        except CellError as error:
            row.refuse("duration", str(error))
            return None
        return self._first_of(
            row, [(start, None if duration_s is None else start + duration_s) for start in starts]
        )

    def _first_of(self, row: Row, spans: Sequence[tuple[int, int | None]]) -> tuple[int, int | None] | None:
        if len(spans) > 1 and not self.options.repeated_hour:
            columns = self._start if spans[0][0] != spans[-1][0] else self._end
            cause = _("Taken as the first. --repeated-hour second takes the other.")
            self.report.find(_("Times in the repeated hour"), row.problem(columns.positions, cause))
        return spans[0] if spans else None
