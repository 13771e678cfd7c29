"""Which columns hold the start, the end and the duration of an outage.

The reading with the best score is proposed. If another comes close and gives other outages, it is asked.
"""

import re
from collections.abc import Sequence
from operator import attrgetter

from django.utils.translation import gettext as _

from core.sheets.cells import Cell, plain
from core.sheets.decisions.choices import Choice, State
from core.sheets.tables.column_assignment import Sample
from core.sheets.values.calendars import other_calendar_in
from core.sheets.values.recognising_column_types import Profile, stamp_in
from outages.importing.columns.recognising_dates_and_times import (
    CLEARLY,
    END,
    JUDGED_ROWS,
    START,
    Part,
    TimeParts,
    has_digit,
    is_duration,
    side_of,
    units_for,
)
from outages.importing.columns.scoring_start_and_end import Moment, Timing, moments, positions_of, timings

_FIELDS = {side: (f"{side}_date", side, f"{side}_minute") for side in (START, END)}
_ALL_FIELDS = _FIELDS[START] + _FIELDS[END]
# The best reading must lead by so many points, or the user is asked. One weak header is just enough.
_CLEAR_LEAD = 0.9
_MOST_CHOICES = 8
_DIGITS_OF_AN_INSTANT = 8  # Even the shortest date with a time has so many.


def assign_times(sample: Sample, *, is_switching: bool) -> bool:
    """Assign start, end and duration, and tell whether the sample has starts at all.

    `is_switching` says that each row is a switching, and so may need no end.
    """
    for field in (*_ALL_FIELDS, "duration"):
        column = sample.of(field)
        if column and _is_misnamed(sample, field, column):
            sample.drop(field)
    has_starts = _Search(sample, is_switching=is_switching).assign()

    sample.layout.coded_clocks = set()
    for position in sample.layout.positions(*_ALL_FIELDS):
        column = sample.profiles[position]
        if position >= 0 and not column.says("year") and column.share(_is_like_0830) > 0.5:
            sample.layout.coded_clocks.add(position)
    sample.layout.has_times_of_day = _has_times_of_day(sample)
    return has_starts


def _has_times_of_day(sample: Sample) -> bool:
    """Tell whether any start or end has another time than 00:00, which is how a bare date is often saved."""
    for position in sample.layout.positions(*_ALL_FIELDS):
        column = sample.profiles[position]
        if column.form != "date" or any(stamp_in(cell).time for cell in column.counts):
            return True
    return False


def _is_like_0830(cell: Cell) -> bool:
    return bool(re.fullmatch(r"\d{3,4}", plain(cell)))


def _is_misnamed(sample: Sample, field: str, column: Profile) -> bool:
    """Tell whether a column that is headed like a time holds something else, as From and To often do."""
    if column.concepts and column.concepts <= {"from", "to"} and column.form in ("text", "number"):
        holds_names = column.share(lambda cell: str(cell)[0].isalpha()) > 0.8
        return holds_names or any(other.form == "instant" for other in sample.profiles.values())
    holds_words = column.share(lambda cell: not has_digit(cell)) > 0.5
    # One word all down the ends is the file's own for "still out".
    says_still_out = field == END and (len(column.counts) == 1 or column.known("mark") > 0.5)
    return column.form == "text" and holds_words and not says_still_out


def _is_beaten(part: Part, parts: Sequence[Part], has_duration: bool) -> bool:
    """Tell whether a part holds planned times for which the file has actual ones too."""
    side = part.side.name
    same_side = [other for other in parts if side and other.side.name == side]
    if part.is_planned:
        has_actual_start = any(other.side.name == START and not other.is_planned for other in parts)
        if side == END and has_actual_start and has_duration:
            return True
        return not all(other.is_planned for other in same_side)
    if part.column.says("actual"):
        return False
    # Beside "Actual start", a plain "Start" is the planned one.
    for other in same_side:
        if other.column.says("actual") and other.has_time >= part.has_time and other.has_day >= part.has_day:
            return True
    return False


def _repeats_a_time(column: Profile, columns: Sequence[Profile]) -> bool:
    """Tell whether a column only repeats the times of day that another has beside its dates."""
    if column.form != "clock":
        return False
    times = [stamp_in(cell).time for cell in column.cells[:JUDGED_ROWS]]
    for other in columns:
        if other.form == "instant" and times == [stamp_in(cell).time for cell in other.cells[:JUDGED_ROWS]]:
            return True
    return False


def _duration_candidates(sample: Sample, columns: Sequence[Profile]) -> tuple[list[Profile], bool]:
    """List the columns that may hold the duration, and tell whether one is said to hold the actual one."""
    candidates = []
    for column in columns:
        is_unexplained = column.concepts <= {"time", "total", START}
        may_hold_it = column is sample.of("duration") or is_duration(column) or is_unexplained
        if (
            may_hold_it
            and column.form in ("number", "duration", "clock")
            and not _repeats_a_time(column, columns)
        ):
            candidates.append(column)
    unplanned = [column for column in candidates if not column.says("planned")]
    if any(map(is_duration, unplanned)):
        return unplanned, True
    return candidates, False


def _distinct(readings: Sequence[Timing]) -> list[Timing]:
    """Keep the first of the readings that give the same outages."""
    distinct: list[Timing] = []
    for timing in readings:
        if all(map(timing.differs, distinct)):
            distinct.append(timing)
    return distinct


def _unreadable_end_merit(column: Profile) -> float:
    """Score above 0 for a column headed as the end that nearly always has a date's worth of digits."""
    if side_of(column.title) != (END, CLEARLY) or column.says("planned", "other_time", "id", "notes"):
        return 0
    return column.share(lambda cell: sum(map(str.isdigit, str(cell))) >= _DIGITS_OF_AN_INSTANT) - 0.8


class _Search:
    """Finds the start and end columns. Those that an option fixes are kept.

    Those that an exact header gives are "preset": they are kept unless another reading is better.
    """

    def __init__(self, sample: Sample, *, is_switching: bool) -> None:
        self._sample, self._is_switching = sample, is_switching
        layout = sample.layout
        self._preset_start = layout.positions(*_FIELDS[START])
        self._preset_end = layout.positions(*_FIELDS[END])
        self._is_contested = not layout.rivals.keys().isdisjoint(_ALL_FIELDS)

        preset = [sample.profiles[at] for at in layout.positions(*_ALL_FIELDS, "duration") if at >= 0]
        free = sample.free("instant", "date", "clock", "duration", "number", "text")
        columns = sorted({*free, *preset}, key=attrgetter("position"))
        self._reader = TimeParts(sample, columns)
        self._durations, has_actual_duration = _duration_candidates(sample, columns)

        all_parts = self._reader.all()
        # Such times as "Reported" are a last resort.
        parts = [part for part in all_parts if part.column in preset or not part.column.says("other_time")]
        parts = parts or all_parts
        self._planned: list[Part] = []
        self._parts: list[Part] = []
        for part in parts:
            if _is_beaten(part, parts, has_actual_duration):
                self._planned.append(part)
            else:
                self._parts.append(part)
        self._parts.sort(key=attrgetter("side.clarity"), reverse=True)

    def assign(self) -> bool:
        """Take the best reading or ask for one, and tell whether there is any."""
        readings = timings(self._moments(START), self._moments(END), self._durations)
        has_end_header = self._preset_end or any(part.side.name == END for part in self._parts)
        if self._is_switching and not has_end_header:
            readings = [each for each in readings if each.is_whole or not (each.end or each.duration)]

        taken = next(filter(self._is_preset, readings), None)
        if readings and not self._is_settled() and taken is not readings[0]:
            self._take_best(readings)
            taken = readings[0]
        if taken:
            self._settle_duration(taken)
        self._place_planned()
        self._keep_unreadable_end()
        self._ask_about_unread_time()
        self._ask_if_no_start()
        return bool(readings) or bool(self._preset_start and not self._sample.size)

    def _moments(self, side: str) -> list[Moment]:
        """List the candidates for the start or the end. The empty moment stands for no end."""
        if not self._sample.is_chosen(*_FIELDS[side]):
            found = moments(self._parts, side)
            return [*found, ()] if side == END else found
        positions = self._preset_start
        if side == END:
            positions = [at for at in self._preset_end if at not in self._preset_start]
        if positions:
            return [(self._reader.part(positions),)]
        return [()] if side == END else []

    def _is_preset(self, timing: Timing) -> bool:
        """Tell whether a reading uses just the preset columns."""
        start, end = set(positions_of(timing.start)), set(positions_of(timing.end))
        has_same_end = end - start == set(self._preset_end) - start
        return start == set(self._preset_start) and has_same_end and not self._is_contested

    def _is_settled(self) -> bool:
        """Tell whether no other column could add to the preset ones, or beat them."""
        if not self._preset_start or self._is_contested:
            return False
        if self._sample.is_chosen(START) and self._sample.is_chosen(END):
            return True
        preset = {*self._preset_start, *self._preset_end}
        if any(part.column.position in preset for part in self._planned):
            return False
        if self._preset_end:
            start, end = self._reader.part(self._preset_start), self._reader.part(self._preset_end)
            if start.has_day and start.has_time and end.has_day and end.has_time:
                return True
        return all(preset.issuperset(part.positions) for part in self._parts)

    def _take_best(self, readings: list[Timing]) -> None:
        """Propose the best reading, or ask if another comes close."""
        sample, best = self._sample, readings[0]
        moment_by_side = {}
        cleared = {}  # As an option, the preset fields that give way.
        for side, moment in ((START, best.start), (END, best.end)):
            if sample.is_chosen(*_FIELDS[side]):
                continue
            moment_by_side[side] = moment
            for field in _FIELDS[side]:
                if sample.drop(field):
                    cleared[field] = ""

        distinct = _distinct(readings)
        is_close = len(distinct) > 1 and best.score - distinct[1].score < _CLEAR_LEAD
        is_question = is_close or (best.is_far_fetched and END in moment_by_side)
        unused = {field: "" for field in cleared if not moment_by_side.get(field)}
        evidence = {START: _("It holds dates and times."), END: _("It follows the start.")}
        for side, moment in moment_by_side.items():
            if moment and is_question:  # For now, so that the rest of the file is checked.
                sample.place(side, positions_of(moment))
            elif moment:
                sample.assign(side, positions_of(moment), evidence[side], columns=unused)
        if is_question:
            self._ask_which(distinct[:_MOST_CHOICES], cleared)

    def _ask_which(self, readings: Sequence[Timing], cleared: dict[str, str]) -> None:
        columns, choices = [], []
        for timing in readings:
            columns += [part.column for part in timing.start + timing.end]
            choices.append(self._choice(timing, cleared))
        question = _("Which columns hold the start and the end?")
        self._sample.ask(START, question, choices, list(dict.fromkeys(columns)))

    def _choice(self, timing: Timing, cleared: dict[str, str]) -> Choice:
        """Describe a reading as an answer, with the options that spell it out."""
        start = self._sample.choice(START, positions_of(timing.start))
        end = self._sample.choice(END, positions_of(timing.end))
        columns = cleared | start.options["columns"] | end.options["columns"]
        if timing.end:
            label = _("From %(start)s to %(end)s")
        elif timing.duration:
            label = _("From %(start)s, lasting %(end)s")
            end = self._sample.choice("duration", [timing.duration.position], timing.unit)
            columns |= end.options["columns"]
        else:
            label = _("From %(start)s, with no end")
        return Choice(label % {"start": start.label, "end": end.label}, {"columns": columns})

    def _settle_duration(self, timing: Timing) -> None:
        """Give the preset duration the unit that the reading has shown, or find a duration if needed."""
        sample = self._sample
        preset = sample.layout.columns.get("duration")
        is_confirmed = timing.end and timing.duration is sample.of("duration")
        if preset and len(preset.positions) == 1 and is_confirmed and not sample.is_chosen("duration"):
            sample.place("duration", preset.positions, timing.unit or preset.unit)
        is_asked = any(each.key == "column:start" and each.state == State.OPEN for each in sample.decisions)
        if sample.lacks("duration") and not (timing.is_whole or is_asked):
            self._find_duration(timing)

    def _find_duration(self, timing: Timing) -> None:
        sample = self._sample
        free = [each for each in self._durations if each in sample.free(each.form) and not each.is_serial]
        headed = list(filter(is_duration, free))
        lacks_time_of_day = timing.end and timing.end[0].has_day  # On one side, or it would be whole.
        lacks_end = not (timing.end or self._is_switching or sample.is_chosen(END))

        if timing.duration and timing.duration in free:
            only_confirms = timing.end and not timing.end[0].has_day
            state = State.CERTAIN if only_confirms and is_duration(timing.duration) else State.PROPOSED
            evidence = _("It holds durations.")
            sample.assign("duration", [timing.duration.position], evidence, state, timing.unit)
        elif len(headed) == 1:
            sample.assign("duration", [headed[0].position], _("Its header says so."))
        elif free and (lacks_time_of_day or lacks_end):
            choices = []
            for column in free[:4]:
                for unit in units_for(column)[:3]:
                    choices.append(sample.choice("duration", [column.position], unit))
            if timing.end:
                choices.append(sample.choice("duration", []))
            else:  # With neither an end nor a duration, every outage is open.
                choices.append(sample.choice("duration", [], columns={END: ""}))
            sample.ask("duration", _("Which column holds the duration, and in what unit?"), choices, free)

    def _place_planned(self) -> None:
        """Assign the planned start and end, which serve the rows that have no actual times."""
        if not (self._planned and self._sample.lacks("planned_start")):
            return
        parts = self._planned + [part for part in self._parts if not part.side.name]
        readings = timings(moments(parts, START), [*moments(parts, END), ()], [])
        if not readings or readings[0].start[-1] not in self._planned:
            return
        self._sample.place("planned_start", positions_of(readings[0].start))
        if readings[0].end:
            self._sample.place("planned_end", positions_of(readings[0].end))

    def _keep_unreadable_end(self) -> None:
        """Assign ends in a spelling that can't be read, so that they refuse their rows and are not missed."""
        if not self._sample.layout.positions(*_FIELDS[END]):
            self._sample.take_best(END, _unreadable_end_merit, "text")

    def _ask_about_unread_time(self) -> None:
        """Ask about times in a spelling that can't be read, which would leave every outage at midnight."""
        sample = self._sample
        start_positions = sample.layout.positions(*_FIELDS[START])
        unread = []
        for column in sample.free("text", "number"):
            says_only_time = column.says("time") and column.concepts <= {"time", START, END, "from", "to"}
            if says_only_time and column.share(has_digit) > 0.5:
                unread.append(column)
        if not (start_positions and unread) or self._reader.part(start_positions).has_time:
            return
        ignored = [*sample.layout.positions("ignore"), *(column.position for column in unread)]
        choices = [
            Choice(_("Read it"), sample.choice(START, [*start_positions, unread[0].position]).options),
            Choice(_("Leave it out"), sample.choice("ignore", ignored).options),
        ]
        question = _("“%s” is not read, but may hold the time of day.") % unread[0].title
        sample.ask(START, question, choices, unread)

    def _ask_if_no_start(self) -> None:
        if self._sample.layout.positions(*_FIELDS[START]):
            return
        question = _("No column holds dates with their years. Name the start's, as in --column start=A+B.")
        for column in self._sample.free("text"):
            question = other_calendar_in(column.samples) or question
        columns = [part.column for part in self._parts] or self._sample.free("text", "number")
        self._sample.ask(START, question, [], columns)
