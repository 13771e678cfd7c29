"""Which columns hold the start, the end and the duration of an outage.

The best of the `timings` is proposed, unless one that gives other outages comes close: then that is asked.
"""

import re
from collections.abc import Sequence

from django.utils.translation import gettext as _

from core.sheets.cells import plain
from core.sheets.decisions.choices import Choice, State
from core.sheets.tables.column_assignment import Sample
from core.sheets.values.recognising_column_types import Profile
from outages.importing.time_parts import END, START, Part, TimeParts, is_duration, side_of, units_for
from outages.importing.timings import Moment, Timing, moments, positions_of, timings

_FIELDS = {side: (f"{side}_date", side, f"{side}_minute") for side in (START, END)}
_ALL_FIELDS = _FIELDS[START] + _FIELDS[END]
_MARGIN = 0.9


def _is_misnamed(sample: Sample, field: str, column: Profile) -> bool:
    """From and To are times only if they hold times."""
    if column.concepts and column.concepts <= {"from", "to"} and column.form in ("text", "number"):
        is_named = column.share(lambda cell: str(cell)[0].isalpha()) > 0.8
        return is_named or any(each.form == "instant" for each in sample.profiles.values())
    is_worded = column.share(lambda cell: not any(map(str.isdigit, str(cell)))) > 0.5
    # One word all down the ends is the file's own for "still out".
    is_open = field == END and (len(column.counts) == 1 or column.known("mark") > 0.5)
    return column.form == "text" and is_worded and not is_open


def _is_beaten(part: Part, parts: Sequence[Part], has_duration: bool) -> bool:
    """Actual times beat planned ones."""
    side = part.side[0]
    others = [each for each in parts if side and each.side[0] == side]
    if part.column.says("planned"):
        has_actual_start = any(each.side[0] == START and not each.column.says("planned") for each in parts)
        is_lasting = side == END and has_actual_start and has_duration
        return is_lasting or any(not each.column.says("planned") for each in others)
    actual = [each for each in others if each.column.says("actual")]
    is_told = any(each.has_time >= part.has_time and each.has_day >= part.has_day for each in actual)
    return is_told and part not in actual


class _Search:
    """What is held is what options and the headers that are known outright have given."""

    def __init__(self, sample: Sample, *, is_switching: bool) -> None:
        self._sample, self._is_switching, layout = sample, is_switching, sample.layout
        self._start, self._end = (layout.positions(*_FIELDS[side]) for side in (START, END))
        own = [sample.profiles[n] for n in layout.positions(*_ALL_FIELDS, "duration") if n >= 0]
        free = sample.free("instant", "date", "clock", "duration", "number", "text")
        columns = sorted({*free, *own}, key=lambda each: each.position)
        self._reader = TimeParts(sample, columns)
        self._durations = [
            each
            for each in columns
            if each.form in ("number", "duration", "clock")
            and (
                each is sample.of("duration")
                or is_duration(each)
                or each.concepts <= {"time", "total", START}
            )
        ]
        if actual := [each for each in self._durations if is_duration(each) and not each.says("planned")]:
            self._durations = [each for each in self._durations if not each.says("planned")]
        parts = self._reader.all()
        parts = [each for each in parts if each.column in own or not each.column.says("other_time")] or parts
        self._planned = [each for each in parts if _is_beaten(each, parts, bool(actual))]
        self._parts = sorted((each for each in parts if each not in self._planned), key=lambda p: -p.side[1])
        self._is_contested = any(name in layout.rivals for name in _ALL_FIELDS)

    def _moments(self, side: str) -> list[Moment]:
        if not self._sample.is_chosen(*_FIELDS[side]):
            return moments(self._parts, side) + ([()] if side == END else [])
        held = self._start if side == START else [n for n in self._end if n not in self._start]
        return [(self._reader.part(held),)] if held else [()] * (side == END)

    def _is_held(self, timing: Timing) -> bool:
        start, end = set(positions_of(timing.start)), set(positions_of(timing.end))
        return (start, end - start) == (set(self._start), set(self._end) - start) and not self._is_contested

    def _is_settled(self) -> bool:
        """Whether no other column could add to those that are held, or beat them."""
        held = {*self._start, *self._end}
        if not self._start or self._is_contested:
            return False
        if self._sample.is_chosen(START) and self._sample.is_chosen(END):
            return True
        if any(each.column.position in held for each in self._planned):
            return False
        sides = [self._reader.part(each) for each in (self._start, self._end) if each]
        is_whole = len(sides) == 2 and all(each.has_day and each.has_time for each in sides)
        return is_whole or all(held.issuperset(each.positions) for each in self._parts)

    def assign(self) -> bool:
        found = timings(self._moments(START), self._moments(END), self._durations)
        if self._is_switching and not (self._end or any(part.side[0] == END for part in self._parts)):
            found = [each for each in found if each.is_whole or not (each.end or each.duration)]
        taken = next(filter(self._is_held, found), None)
        if found and not (self._is_settled() or taken is found[0]):
            self._take(found)
            taken = found[0]
        if taken:
            self._settle_duration(taken)
        self._place_planned()
        self._keep_unreadable_end()
        self._ask_about_unread_time()
        if not self._sample.layout.positions(*_FIELDS[START]):
            question = _(
                "No column holds dates with their years. Name the start's, as in --column start=A+B."
            )
            columns = [each.column for each in self._parts] or self._sample.free("text", "number")
            self._sample.ask(START, question, [], columns)
        return bool(found) or bool(self._start and not self._sample.size)

    def _choice(self, timing: Timing, cleared: dict[str, str]) -> Choice:
        choice = self._sample.choice
        choices = [choice(START, positions_of(timing.start)), choice(END, positions_of(timing.end))]
        label = _("From %(start)s to %(end)s") if timing.end else _("From %(start)s, with no end")
        if timing.duration and not timing.end:
            choices.append(choice("duration", [timing.duration.position], timing.unit))
            label = _("From %(start)s, lasting %(end)s")
        columns = cleared | {
            name: title for each in choices for name, title in each.options["columns"].items()
        }
        return Choice(label % {"start": choices[0].label, "end": choices[-1].label}, {"columns": columns})

    def _take(self, found: list[Timing]) -> None:
        sample, best = self._sample, found[0]
        sides = {START: best.start, END: best.end}
        sides = {side: moment for side, moment in sides.items() if not sample.is_chosen(*_FIELDS[side])}
        cleared = {name: "" for side in sides for name in _FIELDS[side] if sample.drop(name)}
        distinct: list[Timing] = []
        for each in found:
            distinct += [each] if all(map(each.differs, distinct)) else []
        is_close = len(distinct) > 1 and best.score - distinct[1].score < _MARGIN
        is_open = is_close or (best.is_far_fetched and END in sides)
        unused = {name: "" for name in cleared if not sides.get(name)}
        for side, moment in sides.items():
            if moment and is_open:
                sample.place(
                    side, positions_of(moment)
                )  # Meanwhile, so that the rest of the file is checked.
            elif moment:
                evidence = _("It holds dates and times.") if side == START else _("It follows the start.")
                sample.assign(side, positions_of(moment), evidence, columns=unused)
        if is_open:
            columns = list({part.column: None for each in distinct[:8] for part in each.start + each.end})
            choices = [self._choice(each, cleared) for each in distinct[:8]]
            sample.ask(START, _("Which columns hold the start and the end?"), choices, columns)

    def _settle_duration(self, timing: Timing) -> None:
        sample, held = self._sample, self._sample.layout.columns.get("duration")
        if (
            held
            and len(held.positions) == 1
            and timing.end
            and timing.duration is sample.of("duration")
            and not sample.is_chosen("duration")
        ):
            sample.place("duration", held.positions, timing.unit or held.unit)
        is_asked = any(each.key == "column:start" and each.state == State.OPEN for each in sample.decisions)
        if not sample.lacks("duration") or timing.is_whole or is_asked:
            return
        free = [each for each in self._durations if each in sample.free(each.form) and not each.is_serial]
        said = list(filter(is_duration, free))
        is_needed = timing.end[0].has_day if timing.end else not (self._is_switching or sample.is_chosen(END))
        if timing.duration and timing.duration in free:
            is_confirming = timing.end and not timing.end[0].has_day  # It agrees with start and end.
            state = State.CERTAIN if is_confirming and is_duration(timing.duration) else State.PROPOSED
            sample.assign(
                "duration", [timing.duration.position], _("It holds durations."), state, timing.unit
            )
        elif len(said) == 1:
            sample.assign("duration", [said[0].position], _("Its header says so."))
        elif free and is_needed:
            choices = [
                sample.choice("duration", [c.position], unit) for c in free[:4] for unit in units_for(c)[:3]
            ]
            choices.append(sample.choice("duration", [], columns={} if timing.end else {END: ""}))
            sample.ask("duration", _("Which column holds the duration, and in what unit?"), choices, free)

    def _keep_unreadable_end(self) -> None:
        """Ends in a spelling that can't be read must refuse their rows, and not be passed over."""

        def merit(column: Profile) -> float:
            is_end = side_of(column.title) == (END, 2) and not column.says(
                "planned", "other_time", "id", "notes"
            )
            return is_end * (column.share(lambda cell: sum(map(str.isdigit, str(cell))) >= 8) - 0.8)

        if not self._sample.layout.positions(*_FIELDS[END]):
            self._sample.take_best(END, merit, "text")

    def _ask_about_unread_time(self) -> None:
        """Times in a spelling that can't be read must not leave every outage at midnight."""
        sample, held = self._sample, self._sample.layout.positions(*_FIELDS[START])
        unread = [
            each
            for each in sample.free("text", "number")
            if each.says("time")
            and each.concepts <= {"time", START, END, "from", "to"}
            and each.share(lambda cell: any(map(str.isdigit, str(cell)))) > 0.5
        ]
        if held and unread and not self._reader.part(held).has_time:
            ignored = [*sample.layout.positions("ignore"), *(each.position for each in unread)]
            choices = [
                Choice(_("Read it"), sample.choice(START, [*held, unread[0].position]).options),
                Choice(_("Leave it out"), sample.choice("ignore", ignored).options),
            ]
            question = _("“%s” is not read, but may hold the time of day.") % unread[0].title
            sample.ask(START, question, choices, unread)

    def _place_planned(self) -> None:
        """For the rows that have no actual times."""
        if not (self._planned and self._sample.lacks("planned_start")):
            return
        parts = self._planned + [each for each in self._parts if not each.side[0]]
        for best in timings(moments(parts, START), [*moments(parts, END), ()], [])[:1]:
            for side, moment in ((START, best.start), (END, best.end)):
                if moment and best.start[-1] in self._planned:
                    self._sample.place(f"planned_{side}", positions_of(moment))


def assign_times(sample: Sample, *, is_switching: bool) -> bool:
    """Says whether the sample has starts. `is_switching` says that its rows may need no end."""
    for field in (*_ALL_FIELDS, "duration"):
        if (column := sample.of(field)) and _is_misnamed(sample, field, column):
            sample.drop(field)
    has_starts = _Search(sample, is_switching=is_switching).assign()
    sample.layout.coded_clocks = {
        n
        for n in sample.layout.positions(*_ALL_FIELDS)
        if n >= 0
        and not sample.profiles[n].says("year")
        and sample.profiles[n].share(lambda cell: re.fullmatch(r"\d{3,4}", plain(cell))) > 0.5
    }
    return has_starts
