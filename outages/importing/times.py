"""When a row's outage started and ended, in seconds since 1970."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta, tzinfo

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from core.periods import instant_at, now
from core.sheets import vocabulary
from core.sheets.cells import Cell, CellError, plain
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.layout.columns import Layout
from core.sheets.layout.fields import header_key
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Row
from core.sheets.values.dates import Stamp, instants_s, read_stamp
from core.sheets.values.numbers import NoUnitError, read_hours
from core.sheets.values.units import HOURS
from outages.importing.durations import parts_of
from outages.importing.fields import DURATION, ImportOptions
from outages.importing.plain_times import PlainTimes
from outages.importing.time_parts import with_month
from outages.importing.zones import UNIVERSAL, is_abbreviation, zone_named
from outages.log import CLOCK_TOLERANCE

Span = tuple[int, int | None]
_MIDNIGHT, _NO_TIME, _DAY = time(), timedelta(0), timedelta(1)
_MOST_DAYS = 1100  # Of daily work.
# What a column that is not read may hold.
_ANY_DIGIT = re.compile(r".*\d.*")
_CLOCK = re.compile(r"(\D{0,6}\d\d?:\d\d(:[\d.]+)?\D{0,12}|\d\d?[.h]\d\d ?([ap]\.?m\.?)?)( ?(-|to) ?\d.*)?")
_DATE = re.compile(r"\d{1,4}[ ./-]\w{1,9}[ ./-]\d{2,4}( 00:00(:00)?)?")
_HALF_DAY = re.compile(r"[ap]\.?m\.?")
_DURATION_PART = re.compile(r"\W*(days|hrs?|hours|mins?|minutes?)\W*")


def _rounding_s(duration_s: int) -> float:
    """Durations are often rounded: to a quarter of an hour, or to a tenth of a day."""
    return min(max(600, duration_s / 20), 4400)


def _no_guess(_text: str) -> str:
    raise NoUnitError


class _Columns:
    """Where one end of an outage stands, and the zone that its header names."""

    def __init__(self, layout: Layout, name: str, shared: Sequence[int] = ()) -> None:
        self.name = name
        names = [each for each in (f"{name}_date", name, f"{name}_minute") if each in layout.columns]
        found = [position for each in names for position in layout.columns[each].positions]
        self.positions = found if len(found) > 3 else [n for n in found if n not in shared or n < 0] or found
        self.month = layout.find("(month)") if min(found, default=0) < 0 else None
        self.zone = None
        for column in (layout.columns[each] for each in names):
            for remark in (*UNIVERSAL.findall(column.title), column.unit):
                with suppress(CellError):
                    self.zone = read_stamp([f"00:00:00 {remark}"], str).zone or self.zone


class Times:
    """After `read`, the attributes tell more about that row."""

    def __init__(self, report: Report, options: ImportOptions) -> None:
        self._report, self._table, self._options = report, report.table, options
        try:
            self._zone = zone_named(options.timezone) if options.timezone else timezone.get_default_timezone()
        except CellError as error:
            raise ValidationError(str(error), code="timezone") from None
        self.latest_s = (now() + CLOCK_TOLERANCE).timestamp()
        self._open_words = set(map(header_key, options.values.get("end", {})))
        self._layout: Layout | None = None
        self.at_midnight = False  # Whether it starts then, on the file's clock.
        self.completed: list[str] = []  # Of all rows: those whose duration gave a time of day.

    @property
    def start_positions(self) -> list[int]:
        return self._start.positions

    @property
    def end_positions(self) -> list[int]:
        return self._end.positions

    def _use(self, row: Row) -> None:
        layout = self._layout = row.layout
        self._sides = []
        for prefix in ("", "planned_"):
            start = _Columns(layout, f"{prefix}start")
            end = _Columns(layout, f"{prefix}end", start.positions)
            end.zone = end.zone or start.zone
            self._sides.append((start, end))
        self._start, self._end = self._sides[0]
        self._duration, self._unread = layout.columns.get("duration"), self._table.unread(layout)
        self._duration_parts = parts_of(self._duration, layout) if self._duration else []
        is_plain = len(self._start.positions) == len(self._end.positions) == 1
        is_plain &= layout.columns.keys().isdisjoint(["duration", "time_zone", "daily", "planned_start"])
        zone = self._zone if self._options.timezone else self._start.zone or self._zone
        self._plain = None
        if is_plain and self._start.zone == self._end.zone and isinstance(zone, tzinfo):
            self._plain = PlainTimes(self._table.conventions.stamp, zone)
        needs_none = "end" in self._options.columns or "action" in layout.columns
        self._lacks_end = not (self._end.positions or self._duration or needs_none)
        if self._lacks_end:
            self._table.note(_("No column holds an end or a duration, so every outage is open."))
        self._suspect(row.cells, _HALF_DAY, "start", _("tells morning from afternoon"))
        if self._duration and not self._end.positions:
            self._suspect(layout.titles, _DURATION_PART, "duration", _("may be part of the duration"))

    def _suspect(self, cells: Sequence[Cell], pattern: re.Pattern[str], field: str, what: object) -> None:
        """Where a part of a time is missing, it must not be because of a column that wasn't recognised."""
        layout, table = self._layout, self._table
        found = [position for position in self._unread if pattern.fullmatch(plain(cells[position]))]
        if not (layout and found) or not table.open_keys.isdisjoint(
            f"column:{each}" for each in ("start", "duration", field)
        ):
            return
        held = {"start": self._start.positions, "end": self._end.positions}.get(field)
        held = list(self._duration.positions if held is None and self._duration else held or ())
        joined = "+".join(map(layout.name, [found[0], *held] if pattern is _DATE else [*held, found[0]]))
        ignored = [*filter(None, [self._options.columns.get("ignore")]), *map(layout.name, found)]
        choices = [
            Choice(_("Read it"), {"columns": {field: joined}}),
            Choice(_("Leave it out"), {"columns": {"ignore": "+".join(ignored)}}),
        ]
        text = _("“%(title)s” is not read, but %(what)s.") % {"title": layout.title(found[0]), "what": what}
        table.decide(
            Decision(
                f"column:{field}", "columns", State.OPEN, text, choices, samples=[plain(cells[found[0]])]
            )
        )

    def _is_open(self, cell: Cell) -> bool:
        if not isinstance(cell, str) or not cell or cell[0].isdigit():
            return False
        return (
            header_key(cell) in self._open_words
            or vocabulary.is_mark("still_out", cell)
            or plain(cell) == "out"
        )

    def _stamp(self, row: Row, columns: _Columns) -> Stamp:
        cells: Sequence[Cell] = [row.cells[position] for position in columns.positions]
        if not cells or (columns is self._end and any(map(self._is_open, cells))):
            return Stamp()
        if coded := row.layout.coded_clocks:
            cells = [
                f"{cell:0>4}" if n in coded and (cell := plain(each)).isdecimal() else each
                for n, each in zip(columns.positions, cells, strict=True)
            ]
        if columns.month:
            cells = with_month(cells, columns.positions, columns.month)
        return self._table.conventions.stamp(cells)

    def _check_time(self, row: Row, columns: _Columns, stamp: Stamp) -> None:
        if stamp.day and stamp.time is None:
            if len([n for n in columns.positions if n != columns.month]) not in (1, 3):
                raise CellError(_("The time of day is missing."))
            self._suspect(
                row.cells, _CLOCK, columns.name.removeprefix("planned_"), _("may hold the time of day")
            )
            self._table.note(_("A date with no time of day is taken as 00:00."))

    def _instants(self, row: Row, columns: _Columns, stamp: Stamp, day: date) -> list[int]:
        zone, written = self._zone, stamp.zone
        if not self._options.timezone:
            if is_abbreviation(named := row.values["time_zone"]):
                written = written or named.lower()
            elif named:
                zone = zone_named(named)
            written = written or columns.zone
        self._clock: tzinfo = written if isinstance(written, tzinfo) else zone
        found = instants_s(datetime.combine(day, _MIDNIGHT) + (stamp.time or _NO_TIME), written, zone)
        if len(found) == 1 or found[-1] > self.latest_s:
            return found[:1]
        return found[::-1] if self._options.repeated_hour == "second" else found

    def _duration_s(self, row: Row, *, is_needed: bool = True) -> int | None:
        """One that is not needed is only a cross-check, and raises no question and no fault."""
        column = self._duration
        if not column or any(map(self._is_open, row.raw("duration"))):
            return None
        try:
            hours = None
            for part in self._duration_parts:
                cell, unit = row.cells[part.positions[0]], part.unit if part.unit in HOURS else ""
                found = (
                    self._table.number(DURATION, part, cell)
                    if is_needed
                    else read_hours(cell, _no_guess, unit)
                )
                hours = hours if found is None else found + (hours or 0)
            if hours is not None and not 0 <= hours < 2e6:
                raise CellError(_("A duration can't be negative, or last for centuries."))
        except (CellError, NoUnitError):
            if is_needed:
                raise
            return None
        return None if hours is None else round(hours * 3600)

    def _ends(
        self, row: Row, stamp: Stamp, first: Stamp, starts: list[int], duration_s: int | None
    ) -> list[int]:
        if stamp.day or not first.day:
            day = stamp.day
            if day and first.day and day < first.day and self._end.month:  # It is in the month after.
                day = (day.replace(day=1) + timedelta(32)).replace(day=1) + timedelta(day.day - 1)
            return self._instants(row, self._end, stamp, day) if day else []
        # Only a time: on the day of the start, on the next if it passes midnight, or as the duration says.
        if duration_s is None and self._unread:
            self._suspect(row.cells, _DATE, "end", _("may hold the day of the end"))
        stamp = stamp._replace(zone=stamp.zone or first.zone)
        gap = (stamp.time or _NO_TIME) - (first.time or _NO_TIME)
        days = max(round((timedelta(seconds=duration_s) - gap) / _DAY), 0) if duration_s else 0
        if gap < _NO_TIME and not days:
            with suppress(CellError):
                ends = self._instants(row, self._end, stamp, first.day)
                if max(ends) >= min(starts):
                    return ends
            days = 1
            self._report.find(_("Ends taken to be on the next day"), row.problem(self._end.positions, ""))
        return self._instants(row, self._end, stamp, first.day + timedelta(days))

    def _by_duration(self, row: Row, first: Stamp, last: Stamp) -> Span | None:
        """Where just one side has a time of day, the duration gives the other's, if it lands on that date."""
        if not (first.day and last.day) or self._options.rules.get("times-by-duration") == "no":
            return None
        columns, timed, bare, sign = (
            (self._end, last, first, -1) if last.time else (self._start, first, last, 1)
        )
        duration_s = self._duration_s(row, is_needed=bare.time is None)
        if duration_s is None or not timed.day or not bare.day:
            return None
        known_s = self._instants(row, columns, timed, timed.day)[0]
        midnight_s = self._instants(row, columns, Stamp(zone=timed.zone), bare.day)[0]
        found_s = known_s + sign * duration_s
        if not (_rounding_s(duration_s) * (bare.time is not None) < found_s - midnight_s < 86_400):
            return None
        self.completed.append(row.problem(self._start.positions + self._end.positions, "").value)
        self.at_midnight &= sign > 0
        return min(known_s, found_s), max(known_s, found_s)

    def has_only_plan(self, row: Row) -> bool:
        if row.layout is not self._layout:
            self._use(row)
        actual, planned = ([n for each in side for n in each.positions] for side in self._sides)
        return not any(plain(row.cells[n]).strip("-") for n in actual if n not in planned)

    def read(self, row: Row, *, as_planned: bool = False) -> Span | None:
        """None for a row that it refuses, and where no column holds the start. It may lie in the future."""
        if row.layout is not self._layout:
            self._use(row)
        if self._plain:
            start_s = self._plain.instant_s(row.cells[self._start.positions[0]])
            end_s = self._plain.instant_s(row.cells[self._end.positions[0]])
            if start_s and end_s and start_s <= end_s:
                self.at_midnight = False
                return start_s, end_s
        self._start, self._end = self._sides[as_planned]
        if not self._start.positions:
            return None
        if self._lacks_end:
            self._suspect(row.cells, _ANY_DIGIT, "end", _("may hold the end or a duration"))
        stamps = []
        for columns in (self._start, self._end):
            try:
                stamps.append(self._stamp(row, columns))
            except CellError as error:
                row.refuse(columns.positions, str(error))
        return self._span(row, *stamps) if len(stamps) == 2 else None

    def _span(self, row: Row, first: Stamp, last: Stamp) -> Span | None:
        self.at_midnight = not first.time
        at: str | list[int] = self._start.positions
        try:
            if first.day is None:
                hint = " " + _("Join its columns with --column start=HEADER+HEADER.")
                raise CellError(_("The start needs a date.") + hint * (first.time is not None))
            if (
                self._duration
                and bool(first.time) != bool(last.time)
                and (span := self._by_duration(row, first, last))
            ):
                return span
            self._check_time(row, self._start, first)
            starts = self._instants(row, self._start, first, first.day)
            if last.day is None and last.time is None:
                at, duration_s = "duration", None
                duration_s = self._duration_s(row)
                return self._first_of(
                    row, [(s, None if duration_s is None else s + duration_s) for s in starts]
                )
            at = self._end.positions
            self._check_time(row, self._end, last)
            duration_s = self._duration_s(row, is_needed=False)
            ends = self._ends(row, last, first, starts, duration_s)
            spans = [(start, end) for start in starts for end in ends if end >= start]
            if not spans:
                raise CellError(_("The end is before the start."))
        except CellError as error:
            row.refuse(at, str(error))
            return None
        if duration_s is not None:
            fitting = [
                span for span in spans if abs(span[1] - span[0] - duration_s) <= _rounding_s(duration_s)
            ]
            if not fitting:
                finding = row.problem("duration", _("The end is used."))
                self._report.find(_("Durations that differ from start to end"), finding)
            spans = (
                [span for span in fitting if abs(span[1] - span[0] - duration_s) <= 600] or fitting or spans
            )
        return self._first_of(row, spans)

    def _first_of(self, row: Row, spans: Sequence[Span]) -> Span:
        if len(spans) > 1 and not self._options.repeated_hour:
            columns = self._start if spans[0][0] != spans[-1][0] else self._end
            cause = _("Taken as the first. --repeated-hour second takes the other.")
            self._report.find(_("Times in the repeated hour"), row.problem(columns.positions, cause))
        return spans[0]

    def days_of(self, span: Span) -> list[Span]:
        """Daily work as one span a day, between its two times of day."""
        if span[1] is None:
            return [span]
        first, last = (instant_at(each).astimezone(self._clock) for each in (span[0], span[1]))
        overnight = last.time() <= first.time()
        days = (last.date() - first.date()).days + 1 - overnight
        if not 1 < days <= _MOST_DAYS or first.time() == last.time():
            return [span]
        ending = last - timedelta(days - 1)
        starts, ends = (
            [int((each + timedelta(day)).timestamp()) for day in range(days)] for each in (first, ending)
        )
        return list(zip(starts, ends, strict=True))
