"""When a row's outage started and ended, in seconds since 1970."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import product

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from core.periods import add_months, instant_at, now
from core.sheets import vocabulary
from core.sheets.cells import Cell, CellError, plain
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.decisions.options import as_arguments
from core.sheets.layout.columns import Layout
from core.sheets.layout.fields import header_key
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Row
from core.sheets.values.dates import Stamp, instants_s, read_stamp
from core.sheets.values.numbers import NoUnitError, read_hours
from core.sheets.values.units import HOURS
from outages.importing.columns.duration_columns import parts_of
from outages.importing.columns.recognising_dates_and_times import with_month
from outages.importing.columns.scoring_start_and_end import MOST_ROUNDING_S
from outages.importing.columns.time_zone import UNIVERSAL, is_abbreviation, zone_named
from outages.importing.fields import DURATION, ImportOptions
from outages.importing.rows.quick_timestamps import PlainTimes
from outages.log import CLOCK_TOLERANCE

Span = tuple[int, int | None]
_MIDNIGHT, _NO_TIME, _DAY = time(), timedelta(0), timedelta(1)
_MOST_DAYS = 1100  # Daily work for longer than three years is rather a slip in a date.
_MOST_HOURS = 2e6  # Over two centuries.
_LIKELY_SLIP = timedelta(hours=1)  # An end so little before its start is rather mistyped than a day later.
_NEPALI_YEARS = range(2066, 2096)  # No work is planned so far ahead.
_YEAR_S = 365 * 86_400 - 3600
_CLOSE_S = 600  # A duration that is rounded to a quarter of an hour is off by less.
# What a column that is not read may hold.
_ANY_DIGIT = re.compile(r".*\d.*")
_CLOCK = re.compile(r"(\D{0,6}\d\d?:\d\d(:[\d.]+)?\D{0,12}|\d\d?[.h]\d\d ?([ap]\.?m\.?)?)( ?(-|to) ?\d.*)?")
_DATE = re.compile(r"\d{1,4}[ ./-]\w{1,9}[ ./-]\d{2,4}( 00:00(:00)?)?")
_HALF_DAY = re.compile(r"[ap]\.?m\.?")
_DURATION_PART = re.compile(r"\W*(days|hrs?|hours|mins?|minutes?)\W*")


def _rounding_s(duration_s: int) -> float:
    """Give the most by which a duration may be off, when rounded to a quarter hour or a tenth of a day."""
    return min(max(_CLOSE_S, duration_s / 20), MOST_ROUNDING_S)


def _no_guess(_text: str) -> str:
    """Stand in for the guess of a decimal mark, where a cross-check must raise no question."""
    raise NoUnitError


def _missing_date_message(stamp: Stamp) -> str:
    message = _("The start needs a date.")
    if stamp.time is None:
        return message
    return message + " " + _("Join its columns with --column start=HEADER+HEADER.")


def _spans_lasting(starts: list[int], duration_s: int | None) -> Sequence[Span]:
    """List the spans of this duration from each possible start. With no duration they are open."""
    if duration_s is None:
        return [(start, None) for start in starts]
    return [(start, start + duration_s) for start in starts]


class _Columns:
    """Where one end of an outage stands, and the zone that its header names."""

    def __init__(self, layout: Layout, name: str, shared: Sequence[int] = ()) -> None:
        """`shared` are the start's positions. An end is read without them, unless it needs them."""
        self.name = name
        columns = list(filter(None, map(layout.columns.get, (f"{name}_date", name, f"{name}_minute"))))
        self.positions: list[int] = []
        self.zone = None
        for column in columns:
            self.positions += column.positions
            for remark in (*UNIVERSAL.findall(column.title), column.unit):
                with suppress(CellError):
                    self.zone = read_stamp([f"00:00:00 {remark}"], str).zone or self.zone

        has_caption = min(self.positions, default=0) < 0
        self.month = layout.find("(month)") if has_caption else None
        has_year_month_and_day_apart = len(self.positions) > 3
        own_positions = [at for at in self.positions if at not in shared or at < 0]
        if own_positions and not has_year_month_and_day_apart:
            self.positions = own_positions


class Times:
    """Reads the start and end of each row. After `read`, the attributes tell more about that row."""

    def __init__(self, report: Report, options: ImportOptions) -> None:
        self._report, self._table, self._options = report, report.table, options
        self._zone: tzinfo = timezone.get_default_timezone()
        try:
            if options.timezone:
                self._zone = zone_named(options.timezone)
        except CellError as error:
            raise ValidationError(str(error), code="timezone") from None
        self.latest_s = (now() + CLOCK_TOLERANCE).timestamp()
        self._open_words = set(map(header_key, options.values.get("end", {})))
        self._layout: Layout | None = None
        self.at_midnight = False  # Whether it starts then, on the file's clock.
        self.is_date_only = False  # Whether the file gives no time of day for its start.
        self._doubted: dict[str, list[str]] = {}  # By rule: the times of the rows whose end looks mistyped.
        self.completed: list[str] = []  # The times of all rows whose duration gave a time of day.

    @property
    def start_positions(self) -> list[int]:
        return self._start.positions

    @property
    def end_positions(self) -> list[int]:
        return self._end.positions

    def _use(self, row: Row) -> None:
        """Prepare for the rows of another table, whose first row this is."""
        layout = self._layout = row.layout
        self._sides = []  # The actual start and end, and then the planned ones.
        for prefix in ("", "planned_"):
            start = _Columns(layout, f"{prefix}start")
            end = _Columns(layout, f"{prefix}end", start.positions)
            end.zone = end.zone or start.zone
            self._sides.append((start, end))
        self._start, self._end = self._sides[0]
        self._duration, self._unread = layout.columns.get("duration"), self._table.unread(layout)
        self._duration_parts = parts_of(self._duration, layout) if self._duration else []
        self._plain = self._short_cut(layout)
        self._clock: tzinfo = self._zone  # That of the row last read.
        if isinstance(self._start.zone, tzinfo) and not self._options.timezone:
            self._clock = self._start.zone

        needs_none = "end" in self._options.columns or "action" in layout.columns
        self._lacks_end = not (self._end.positions or self._duration or needs_none)
        if self._lacks_end:
            self._table.note(_("No column holds an end or a duration, so every outage is open."))
        self._suspect(row.cells, _HALF_DAY, "start", _("tells morning from afternoon"))
        if self._duration and not self._end.positions:
            self._suspect(layout.titles, _DURATION_PART, "duration", _("may be part of the duration"))

    def _short_cut(self, layout: Layout) -> PlainTimes | None:
        """Give the quick reader, if start and end each have one column and nothing else bears on them."""
        has_one_column_each = len(self._start.positions) == len(self._end.positions) == 1
        has_more = not layout.columns.keys().isdisjoint(["duration", "time_zone", "daily", "planned_start"])
        if has_more or not has_one_column_each or self._start.zone != self._end.zone:
            return None
        header_zone = self._start.zone
        if self._options.timezone or not header_zone:
            return PlainTimes(self._table.conventions.stamp, self._zone)
        if isinstance(header_zone, tzinfo):
            return PlainTimes(self._table.conventions.stamp, header_zone)
        return None  # An abbreviation needs a closer look.

    def _suspect(self, cells: Sequence[Cell], pattern: re.Pattern[str], field: str, what: object) -> None:
        """Ask about an unread column whose cell fits the pattern: it may hold a missing part of `field`."""
        layout, table = self._layout, self._table
        suspects = [position for position in self._unread if pattern.fullmatch(plain(cells[position]))]
        if not (layout and suspects):
            return
        if not table.open_keys.isdisjoint(["column:start", "column:duration", f"column:{field}"]):
            return  # The answer to that question may explain the column.

        positions = self._positions_of(field)
        if pattern is _DATE:
            positions.insert(0, suspects[0])
        else:
            positions.append(suspects[0])
        ignored = [*filter(None, [self._options.columns.get("ignore")]), *map(layout.name, suspects)]
        choices = [
            Choice(_("Read it"), {"columns": {field: "+".join(map(layout.name, positions))}}),
            Choice(_("Leave it out"), {"columns": {"ignore": "+".join(ignored)}}),
        ]
        text = _("“%(title)s” is not read, but %(what)s.")
        text %= {"title": layout.title(suspects[0]), "what": what}
        samples = [plain(cells[suspects[0]])]
        table.decide(Decision(f"column:{field}", "columns", State.OPEN, text, choices, samples=samples))

    def _positions_of(self, field: str) -> list[int]:
        """List the columns of the start, the end or the duration."""
        if field == "start":
            return list(self._start.positions)
        if field == "end":
            return list(self._end.positions)
        return list(self._duration.positions) if self._duration else []

    def _is_open(self, cell: Cell) -> bool:
        """Tell whether a cell says, in place of an end, that the line is still out."""
        if not isinstance(cell, str) or not cell or cell[0].isdigit():
            return False
        has_reclosed = vocabulary.meanings_in("reclosing", cell) == {"held"} and not _ANY_DIGIT.fullmatch(
            cell
        )
        return (
            header_key(cell) in self._open_words
            or vocabulary.is_mark("still_out", cell)
            or plain(cell) == "out"
            or has_reclosed  # The rule `reclosed` gives it its end.
        )

    def _stamp(self, row: Row, columns: _Columns) -> Stamp:
        """Read the day, time and zone that a row has in the columns of its start or its end."""
        cells = [row.cells[position] for position in columns.positions]
        if not cells or (columns is self._end and any(map(self._is_open, cells))):
            return Stamp()
        if row.layout.coded_clocks:
            for place, position in enumerate(columns.positions):
                digits = plain(cells[place])
                if position in row.layout.coded_clocks and digits.isdecimal():
                    cells[place] = digits.zfill(4)  # A spreadsheet has made 830 of 0830.
        if columns.month:
            return self._table.conventions.stamp(with_month(cells, columns.positions, columns.month))
        return self._table.conventions.stamp(cells)

    def _check_time(self, row: Row, columns: _Columns, stamp: Stamp) -> None:
        """Refuse a date whose column for the time is blank. Without such a column, it is midnight."""
        if not stamp.day or stamp.time is not None:
            return
        column_count = sum(position != columns.month for position in columns.positions)
        has_only_date_columns = column_count in (1, 3)  # A date, or year, month and day.
        if not has_only_date_columns:
            raise CellError(_("The time of day is missing."))
        self._suspect(row.cells, _CLOCK, columns.name.removeprefix("planned_"), _("may hold the time of day"))
        self._table.note(_("A date with no time of day is taken as 00:00."))

    def _instants(self, row: Row, columns: _Columns, stamp: Stamp, day: date) -> list[int]:
        """Give the instants that a time on this day may be: two in the repeated hour, the preferred first."""
        zone, written_zone = self._zone, stamp.zone
        if not self._options.timezone:
            zone_name = row.values["time_zone"]
            if is_abbreviation(zone_name):
                written_zone = written_zone or zone_name.lower()
            elif zone_name:
                zone = zone_named(zone_name)
            written_zone = written_zone or columns.zone
        self._clock = written_zone if isinstance(written_zone, tzinfo) else zone

        wall_time = datetime.combine(day, _MIDNIGHT) + (stamp.time or _NO_TIME)
        found = instants_s(wall_time, written_zone, zone)
        if len(found) == 1 or found[-1] > self.latest_s:
            return found[:1]
        if self._options.repeated_hour == "second":
            return found[::-1]
        return found

    def _duration_s(self, row: Row, *, is_needed: bool = True) -> int | None:
        """Read a row's duration. One that is not needed is a cross-check, which never asks or refuses."""
        if not self._duration or any(map(self._is_open, row.raw("duration"))):
            return None
        try:
            hours = self._duration_hours(row, is_needed=is_needed)
        except (CellError, NoUnitError):
            if is_needed:
                raise
            return None
        return None if hours is None else round(hours * 3600)

    def _duration_hours(self, row: Row, *, is_needed: bool) -> float | None:
        """Add up the columns of the duration. None if all are blank."""
        total_hours = None
        for part in self._duration_parts:
            cell = row.cells[part.positions[0]]
            if is_needed:
                hours = self._table.number(DURATION, part, cell)
            else:
                hours = read_hours(cell, _no_guess, part.unit if part.unit in HOURS else "")
            if hours is not None:
                total_hours = hours + (total_hours or 0)
        if total_hours is not None and not 0 <= total_hours < _MOST_HOURS:
            raise CellError(_("A duration can't be negative, or last for centuries."))
        return total_hours

    def _ends(
        self, row: Row, first: Stamp, last: Stamp, starts: list[int], duration_s: int | None
    ) -> list[int]:
        """Give the instants that the end may be. `first` is the start's stamp, and `last` the end's."""
        assert first.day
        if last.day:
            day = last.day
            if day < first.day and self._end.month:  # The caption's month is the start's, so it is the next.
                day = add_months(day.replace(day=1), 1) + timedelta(day.day - 1)
            return self._instants(row, self._end, last, day)

        # Only a time: on the day of the start, on the next if it passes midnight, or as the duration says.
        if duration_s is None and self._unread:
            self._suspect(row.cells, _DATE, "end", _("may hold the day of the end"))
        last = last._replace(zone=last.zone or first.zone)
        clock_gap = (last.time or _NO_TIME) - (first.time or _NO_TIME)
        days_later = 0
        if duration_s:
            days_later = max(round((timedelta(seconds=duration_s) - clock_gap) / _DAY), 0)
        if clock_gap < _NO_TIME and not days_later:
            with suppress(CellError):  # In the repeated hour, an earlier time can be a later instant.
                ends = self._instants(row, self._end, last, first.day)
                if max(ends) >= min(starts):
                    return ends
            if -clock_gap <= _LIKELY_SLIP and self._is_doubted("overnight", row):
                raise CellError(_("The end is shortly before the start. Correct it, or give it its date."))
            days_later = 1
            self._report.find(_("Ends taken to be on the next day"), row.problem(self._end.positions, ""))
        return self._instants(row, self._end, last, first.day + timedelta(days_later))

    def _is_doubted(self, rule: str, row: Row) -> bool:
        """Note that a row's end is likely mistyped, and tell whether the user has not vouched for it."""
        answer = self._options.rules.get(rule)
        if self._table.verbatim or answer == "yes":
            return False
        if not answer:
            times = row.problem(self._start.positions + self._end.positions, "").value
            self._doubted.setdefault(rule, []).append(times)
        return True

    def doubt_a_year(self, row: Row, span: Span) -> None:
        """Refuse a trip that ends on its own day of the next year, until the user says that it does."""
        start_s, end_s = span
        if end_s is None or not _YEAR_S <= end_s - start_s < _YEAR_S + 2 * 86_400 or self._duration:
            return
        start, end = (instant_at(each).astimezone(self._zone) for each in (start_s, end_s))
        if (start.month, start.day) == (end.month, end.day) and self._is_doubted("year-long", row):
            row.refuse(
                self._end.positions, _("The end is on the start's day of the next year. Check its year.")
            )

    def ask_about_doubts(self) -> None:
        """Ask whether the ends that look mistyped are meant. Call it after the last row."""
        questions = {
            "overnight": _("Is an end that is up to an hour before its start on the next day?"),
            "year-long": _("Did forced outages really end on the same day of the next year?"),
        }
        for rule, samples in self._doubted.items():
            self._table.rule(
                rule, "rows", questions[rule], state=State.OPEN, samples=samples, rows=len(samples)
            )
            asked = self._table.decisions[f"rule:{rule}"]
            self._table.decisions[asked.key] = replace(asked, refuses_rows=True)

    def _by_duration(self, row: Row, first: Stamp, last: Stamp) -> Span | None:
        """Where just one side has a time of day, find the other's from the duration, if on that date."""
        is_end_timed = bool(last.time) or (not first.time and last.time is not None)
        if is_end_timed:
            columns, timed, bare, direction = self._end, last, first, -1
        else:
            columns, timed, bare, direction = self._start, first, last, 1
        if not (timed.day and bare.day) or self._options.rules.get("times-by-duration") == "no":
            return None
        duration_s = self._duration_s(row, is_needed=bare.time is None)
        if duration_s is None:
            return None

        known_s = self._instants(row, columns, timed, timed.day)[0]
        found_s = known_s + direction * duration_s
        midnight_s = self._instants(row, columns, Stamp(zone=timed.zone), bare.day)[0]
        # A written 00:00 stands, unless the duration contradicts it by more than its rounding.
        earliest_s = 0 if bare.time is None else _rounding_s(duration_s)
        if not earliest_s < found_s - midnight_s < 86_400:
            return None
        self.completed.append(row.problem(self._start.positions + self._end.positions, "").value)
        if is_end_timed:
            self.at_midnight = self.is_date_only = False
        return min(known_s, found_s), max(known_s, found_s)

    def has_only_plan(self, row: Row) -> bool:
        """Tell whether a row's actual times are blank, so that only its planned ones are left."""
        if row.layout is not self._layout:
            self._use(row)
        (start, end), (planned_start, planned_end) = self._sides
        only_actual = {*start.positions, *end.positions} - {*planned_start.positions, *planned_end.positions}
        return not any(plain(row.cells[position]).strip("-") for position in only_actual)

    def read(self, row: Row, *, as_planned: bool = False) -> Span | None:
        """Give a row's start and end, which may lie in the future. None if it is refused or has no start."""
        if row.layout is not self._layout:
            self._use(row)
        if self._plain:
            start_s = self._plain.instant_s(row.cells[self._start.positions[0]])
            end_s = self._plain.instant_s(row.cells[self._end.positions[0]])
            if start_s and end_s and start_s <= end_s <= self.latest_s:
                self.at_midnight = self.is_date_only = False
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
                row.refuse(columns.positions, str(error) + self._hint_for_word(row, columns))
        return self._span(row, *stamps) if len(stamps) == 2 else None

    def _hint_for_word(self, row: Row, columns: _Columns) -> str:
        """Tell how to accept a word that stands in place of an end."""
        word = row.problem(columns.positions, "").value
        if columns is not self._end or _ANY_DIGIT.fullmatch(word):
            return ""
        return " " + _("If it means “still out”, give %s.") % as_arguments(
            {"values": {"end": {word: "open"}}}
        )

    def _span(self, row: Row, first: Stamp, last: Stamp) -> Span | None:
        """Turn the stamps of start and end into instants, or refuse the row at the columns to blame."""
        self.is_date_only = first.time is None or not row.layout.has_times_of_day
        self.at_midnight = not (first.time or self.is_date_only)
        blamed: str | list[int] = self._start.positions
        try:
            if first.day is None:
                raise CellError(_missing_date_message(first))
            is_lopsided = bool(first.time) != bool(last.time)
            ends_at_midnight = last.time == _NO_TIME and row.layout.has_times_of_day
            if self._duration and (is_lopsided or ends_at_midnight):
                span = self._by_duration(row, first, last)
                if span:
                    return span
            self._check_time(row, self._start, first)
            if first.day.year in _NEPALI_YEARS:
                raise CellError(
                    _("This year seems to be of the Nepali calendar, Bikram Sambat. Convert the dates.")
                )
            starts = self._instants(row, self._start, first, first.day)

            if last.day is None and last.time is None:
                blamed = "duration"
                spans = _spans_lasting(starts, self._duration_s(row))
            else:
                blamed = self._end.positions
                spans = self._spans_to_end(row, first, last, starts)
        except CellError as error:
            row.refuse(blamed, str(error))
            return None
        return self._first_of(row, spans)

    def _spans_to_end(self, row: Row, first: Stamp, last: Stamp, starts: list[int]) -> Sequence[Span]:
        """List the spans that a row with an end may have. In the repeated hour, a duration decides."""
        self._check_time(row, self._end, last)
        duration_s = self._duration_s(row, is_needed=False)
        ends = self._ends(row, first, last, starts, duration_s)
        spans = [(start, end) for start, end in product(starts, ends) if end >= start]
        if not spans:
            raise CellError(_("The end is before the start."))
        if duration_s is None:
            return spans
        for tolerance_s in (_CLOSE_S, _rounding_s(duration_s)):
            fitting = [(start, end) for start, end in spans if abs(end - start - duration_s) <= tolerance_s]
            if fitting:
                return fitting
        finding = row.problem("duration", _("The end is used."))
        self._report.find(_("Durations that differ from start to end"), finding)
        return spans

    def _first_of(self, row: Row, spans: Sequence[Span]) -> Span:
        """Take the first of the spans that the repeated hour allows, with a warning unless the user chose."""
        if len(spans) > 1 and not self._options.repeated_hour:
            columns = self._start if spans[0][0] != spans[-1][0] else self._end
            cause = _("Taken as the first. --repeated-hour second takes the other.")
            self._report.find(_("Times in the repeated hour"), row.problem(columns.positions, cause))
        return spans[0]

    def days_of(self, span: Span) -> list[Span]:
        """Split daily work into one span a day, between its two times of day."""
        start_s, end_s = span
        if end_s is None:
            return [span]
        first_start = instant_at(start_s).astimezone(self._clock)
        last_end = instant_at(end_s).astimezone(self._clock)
        is_overnight = last_end.time() <= first_start.time()
        day_count = (last_end.date() - first_start.date()).days + 1 - is_overnight
        if not 1 < day_count <= _MOST_DAYS or first_start.time() == last_end.time():
            return [span]
        first_end = last_end - timedelta(day_count - 1)
        spans: list[Span] = []
        for day in map(timedelta, range(day_count)):
            spans.append((int((first_start + day).timestamp()), int((first_end + day).timestamp())))
        return spans


class SupplyTimes(Times):
    """Reads from a row of a log the start of its outage, and the time at which supply came back."""

    def _use(self, row: Row) -> None:
        super()._use(row)
        self._end = _Columns(row.layout, "supply_end", self._start.positions)
        self._end.zone = self._end.zone or self._start.zone
        self._sides[0] = self._start, self._end
        # The duration, the quick reader and the doubts about unread columns are the outage's.
        self._duration, self._plain, self._lacks_end, self._unread = None, None, False, []
