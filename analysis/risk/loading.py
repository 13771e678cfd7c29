"""What the lines that are out mean for the loading of the others: at peak, or at a plan's own hours."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from django.utils.translation import gettext as _

from analysis.inputs.dated_load import DatedLoad, HighestLoad, site_shape
from analysis.inputs.register_grid import RegisterOnDay
from analysis.methods.capacity.grid_arrays import GridArrays, GridError
from analysis.methods.capacity.screens import WORSE_BY
from analysis.methods.security.branch_outages import Circuits
from analysis.methods.security.operating import OperatingState
from analysis.rendering.number_formats import loading_text
from analysis.risk.timeline import Span, Work, lines_by_job

# A screen of all trips costs the square of the number of lines. So these are one screen on 2,000 lines.
_SCREENED_PAIRS = 2000**2
_MOST_SCREENS = 60
_CAUSES_NAMED = 3
# Another job clashes if it makes an overload, or adds this share of the rating to one.
_CLASH_FROM = 0.05
# It is tried for that if its lines carry this share of a transfer across the work's, the nearest few first.
_LEAST_NEARNESS, _JOBS_TRIED = 0.02, 3

Key = TypeVar("Key")


@dataclass(frozen=True)
class Overload:
    line: str
    loading: float
    # The lines out that cause it, or the one whose trip would.
    causes: Sequence[str]
    # How many more lines that trip would overload.
    more: int = 0
    # Whether the line is overloaded before that trip too.
    is_further: bool = False

    @property
    def percent(self) -> str:
        return loading_text(self.loading)


@dataclass(frozen=True)
class Shortage:
    trip: str
    short_mw: float
    # Where the generators are that can't give enough.
    short_at: Sequence[str]


@dataclass(frozen=True)
class Overloads:
    """Each list has the worst first."""

    now: list[Overload] = field(default_factory=list)
    after_trip: list[Overload] = field(default_factory=list)
    short_after_trip: list[Shortage] = field(default_factory=list)
    # What generators would have to give beyond their capacity, and where.
    short_mw: float = 0
    short_at: list[str] = field(default_factory=list)
    # The load at which they were found.
    load: HighestLoad = field(default_factory=HighestLoad)

    @property
    def load_text(self) -> str:
        """Such as "peak load", or "62% of peak load"."""
        if self.load.level == 1:
            return _("peak load")
        return _("%s of peak load") % loading_text(self.load.level)

    def __bool__(self) -> bool:
        return bool(self.now or self.after_trip or self.short_after_trip or self.short_mw)

    @property
    def severity(self) -> tuple[float, ...]:
        """A key to sort by. What is wrong already outweighs what one more trip would do."""
        short_after_trip_mw = max((each.short_mw for each in self.short_after_trip), default=0)
        return self.short_mw, _highest(self.now), short_after_trip_mw, _highest(self.after_trip)


@dataclass
class LoadingReport:
    is_checked: bool = True
    # What the outages add: on the board, or for each stretch of some work's time.
    added: Overloads = field(default_factory=Overloads)
    stretches: dict[tuple[datetime, datetime | None], Overloads] = field(default_factory=dict)
    # What would be so without them too.
    standing: Overloads = field(default_factory=Overloads)
    # What was not checked.
    gaps: list[str] = field(default_factory=list)
    # What was assumed.
    assumptions: list[str] = field(default_factory=list)
    load: HighestLoad = field(default_factory=HighestLoad)
    # The other jobs that make the work's findings worse, by their first plans.
    clashes: set[int] = field(default_factory=set)

    @property
    def load_percent(self) -> str:
        return loading_text(self.load.level)


class _Stretch(NamedTuple):
    start: datetime
    end: datetime | None
    others_out: frozenset[str]


class Loading:
    """Checks of the loading of one day's grid."""

    def __init__(self, register: RegisterOnDay, screens_share: float = 1, shape: str = "") -> None:
        """`screens_share` scales the time that all its checks of work may take together.

        `shape` names the load shape for work, by default the site's own.
        """
        self._shape = shape
        self._register = register
        grid = register.grid
        self._names = {pk: name for pk, name in register.names.items() if name in grid.by_id}
        self._branches = {branch.id for branch in grid.branches}
        # With all lines in, by the generators and busbars that are out.
        self._arrays: dict[frozenset[str], tuple[GridArrays, Circuits]] = {}
        # For the latest work's assets, the share of a transfer across them that each line carries.
        self._shares: dict[frozenset[str], dict[str, float]] = {}
        screens = _SCREENED_PAIRS // max(len(grid.branches), 1) ** 2
        self._screens_each = min(max(screens, 1), _MOST_SCREENS)
        self._screens_left = round(self._screens_each * screens_share)

    def now(self, out: Collection[int]) -> LoadingReport:
        """What these outages add, against the grid with every line in."""
        report = self._blank_report()
        try:
            if report.is_checked:
                report.added = self._compare(frozenset(), self._named(out), report)
        except GridError as error:
            return _unchecked(error)
        return report

    def during(self, work: Work, others: Collection[Span]) -> LoadingReport:
        """What the work adds to the other outages. Where time is short, those nearest to it come first."""
        report, own = self._blank_report(), self._named(work.lines)
        if not report.is_checked:
            return report
        if not own and all(
            self._register.names.get(pk) in self._register.without_effect for pk in work.lines
        ):
            return report
        if not own:
            return _unchecked(_("the work is on no line that is in service then, with both its ends known."))
        if not self._screens_left:
            return _unchecked(_("there are too many plans to check at once. Its own form checks it."))
        spans = [span for span in others if span.line in self._names]
        times = [_Stretch(start, end, self._named(out)) for start, end, out in work.stretches(spans)]
        report.load = self._load.highest(work.start, work.end)
        found = {}
        try:
            for others_out in self._states_to_check(times, own):
                found[others_out] = self._compare(others_out, own, report)
            report.clashes = self._clashes(own, spans, times, found)
        except GridError as error:
            return _unchecked(error)
        report.stretches = _joined(times, found)
        skipped = sum(stretch.others_out not in found for stretch in times)
        if skipped:
            message = _(
                "Other outages cut this work's time into %(all)d stretches. Loading was not checked in the "
                "%(skipped)d with the least out nearby."
            )
            report.gaps.append(message % {"all": len(times), "skipped": skipped})
        return report

    def highest_loading(self, work: Work, others: Collection[Span]) -> float | None:
        """That of any line during the work, before a further trip. None if it can't be checked."""
        if not self._blank_report().is_checked:
            return None
        own, highest = self._named(work.lines), 0.0
        try:
            for start, end, others_out in work.stretches(others):
                state = self._state(self._named(others_out) | own, self._load.highest(start, end).level)
                highest = max(highest, state.highest_loading)
        except GridError:
            return None
        return highest

    @cached_property
    def _load(self) -> DatedLoad:
        return DatedLoad(self._shape or site_shape())

    def _clashes(
        self,
        own: frozenset[str],
        spans: list[Span],
        times: list[_Stretch],
        found: Mapping[frozenset[str], Overloads],
    ) -> set[int]:
        """The other jobs without which the work would overload less."""
        clashes: set[int] = set()
        tried = set()
        for stretch in times:
            overloads = found.get(stretch.others_out)
            if not overloads:
                continue
            for job, names in self._nearest_jobs(own, lines_by_job(spans, stretch.start)):
                if job in clashes or (job, stretch.others_out) in tried:
                    continue
                tried.add((job, stretch.others_out))
                without_it = self._state((stretch.others_out - names) | own, overloads.load.level)
                if _is_relieved(overloads, without_it):
                    clashes.add(job)
        return clashes

    def _nearest_jobs(
        self, own: frozenset[str], jobs: Mapping[int, set[int]]
    ) -> list[tuple[int, frozenset[str]]]:
        """The few jobs that are electrically nearest to the work, each with the names of its assets."""
        near = []
        for job, lines in jobs.items():
            names = self._named(lines)
            nearness = self._nearness(own, names)
            if nearness >= _LEAST_NEARNESS or own - self._branches:
                near.append((nearness, job, names))
        return [(job, names) for _nearness, job, names in sorted(near, reverse=True)[:_JOBS_TRIED]]

    def _nearness(self, own: frozenset[str], others: frozenset[str]) -> float:
        """A generator or a busbar can matter from afar, so it counts as being as near as can be."""
        if own not in self._shares:
            self._shares = {own: self._state(frozenset()).nearness(own)}
        return sum(self._shares[own].get(name, 1) for name in sorted(others))

    def _states_to_check(self, times: list[_Stretch], own: frozenset[str]) -> list[frozenset[str]]:
        """The distinct sets of other outages. Of too many, those with the most out near the work."""
        states = list(dict.fromkeys(stretch.others_out for stretch in times))
        most = min(self._screens_each, self._screens_left)
        if len(states) > most:
            states = sorted(states, key=partial(self._nearness, own), reverse=True)[:most]
        self._screens_left -= len(states)
        return states

    def _state(self, out: frozenset[str], level: float = 1) -> OperatingState:
        """The grid with these assets out. Taking lines out is quick, but other equipment needs new arrays."""
        equipment = out - self._branches
        if equipment not in self._arrays:
            grid = self._register.grid.without(equipment)
            self._arrays[equipment] = GridArrays.of(grid), grid.sections
        arrays, circuits = self._arrays[equipment]
        at_level = replace(arrays, demand_mw=arrays.demand_mw * level)
        return OperatingState(at_level, circuits).without(out - equipment)

    def _named(self, lines: Iterable[int]) -> frozenset[str]:
        return frozenset(self._names[pk] for pk in lines if pk in self._names)

    def _blank_report(self) -> LoadingReport:
        grid = self._register.grid
        unrated = sum(not branch.is_rated for branch in grid.branches)
        if unrated == len(grid.branches):
            return _unchecked(_("no line in service has both a rating and its two ends."))
        if self._register.without_capacity:
            return _unchecked(_("the generator %s has no capacity.") % self._register.without_capacity[0])
        if not any(grid.peak_mw.values()):
            return _unchecked(_("no substation has a load."))
        gaps = {
            _("Loading was not checked on the lines with no rating: %d."): unrated,
            _("Lines left out of the flows, as an end is not known: %d."): len(self._register.without_ends),
        }
        mean_only = sum(load.peak_mw is None for load in grid.loads)
        assumptions = {
            _("Lines whose reactance is an estimate: %d."): len(self._register.estimated_reactances),
            _("Substations whose mean load stands for their peak: %d."): mean_only,
        }
        return LoadingReport(gaps=_counted(gaps), assumptions=_counted(assumptions))

    def _compare(self, others_out: frozenset[str], out: frozenset[str], report: LoadingReport) -> Overloads:
        """What taking `out` out adds to the other outages. What is wrong without it goes into the report."""
        before = self._state(others_out, report.load.level)
        after = self._state(others_out | out, report.load.level) if out else before
        added_now, standing_now = _parted(after.overloads, before.overloads)
        next_before = before.overloads_among(after.next_overloads) if out else after.next_overloads
        added_next, standing_next = _parted(after.next_overloads, next_before)
        added_shortages, standing_shortages = _shortages(before, after)
        added = Overloads(
            self._with_causes(added_now, before, out), _by_trip(added_next, after.overloads), added_shortages
        )
        standing = Overloads(
            _worst_first(Overload(line, loading, ()) for line, loading in standing_now.items()),
            _by_trip(standing_next, after.overloads),
            standing_shortages,
        )
        shortfall: dict[str, Any] = {"short_mw": after.short_mw, "short_at": sorted(after.shortfalls_mw)}
        if after.is_shorter_than(before):
            added = replace(added, **shortfall)
        else:
            standing = replace(standing, **shortfall)
        report.standing = report.standing or replace(standing, load=report.load)
        gap = _(
            "Of the teed circuits, and the trips that would part the grid between generators, "
            "only the heaviest were checked."
        )
        if after.unchecked_trips and gap not in report.gaps:
            report.gaps.append(gap)
        return replace(added, load=report.load)

    def _with_causes(
        self, loadings: Mapping[str, float], before: OperatingState, out: frozenset[str]
    ) -> list[Overload]:
        """Each overload, with the outages that pass it the most flow and any equipment that is out."""
        if not loadings:
            return []
        grid = self._register.grid
        causes = before.causes(out, loadings)
        overloads = []
        for line, loading in loadings.items():
            chief = {*causes[line][:_CAUSES_NAMED], *(out - self._branches)} or out
            # A teed circuit that is wholly out goes by its own name.
            named = grid.as_whole_circuits(out.intersection(grid.tripped_by(chief)))
            overloads.append(Overload(line, loading, sorted(named)))
        return _worst_first(overloads)


def _is_relieved(found: Overloads, state: OperatingState) -> bool:
    """Whether one of the findings is gone, or clearly less, in a state with fewer outages."""
    if found.short_mw > state.short_mw * (1 + _CLASH_FROM):
        return True
    for overload in found.now:
        if overload.loading > state.overloads.get(overload.line, 0) + _CLASH_FROM:
            return True
    for shortage in found.short_after_trip[:1]:
        if shortage.short_mw > state.without([shortage.trip]).short_mw * (1 + _CLASH_FROM):
            return True
    after_trip = {(overload.causes[0], overload.line): overload.loading for overload in found.after_trip}
    left = state.overloads_among(after_trip)
    return any(loading > left.get(pair, 0) + _CLASH_FROM for pair, loading in after_trip.items())


def _shortages(before: OperatingState, after: OperatingState) -> tuple[list[Shortage], list[Shortage]]:
    """The trips that would leave supply short: those that would do less harm `before`, and the others."""
    added, standing = [], []
    for trip, state in after.next_shortages.items():
        shortage = Shortage(trip, state.short_mw, sorted(state.shortfalls_mw))
        if after is not before and state.is_shorter_than(before.without([trip])):
            added.append(shortage)
        else:
            standing.append(shortage)
    by_size = attrgetter("short_mw")
    return sorted(added, key=by_size, reverse=True), sorted(standing, key=by_size, reverse=True)


def _highest(overloads: list[Overload]) -> float:
    return overloads[0].loading if overloads else 0


def _unchecked(reason: object) -> LoadingReport:
    return LoadingReport(is_checked=False, gaps=[_("Loading was not checked: %s") % reason])


def _counted(counts: Mapping[str, int]) -> list[str]:
    return [message % count for message, count in counts.items() if count > 0]


def _parted(
    after: Mapping[Key, float], before: Mapping[Key, float]
) -> tuple[dict[Key, float], dict[Key, float]]:
    """The overloads that are new or worse, and the others."""
    worse = {key: loading for key, loading in after.items() if loading > before.get(key, 0) + WORSE_BY}
    return worse, {key: loading for key, loading in after.items() if key not in worse}


def _worst_first(overloads: Iterable[Overload]) -> list[Overload]:
    return sorted(overloads, key=lambda each: (-round(each.loading, 9), each.line, each.causes))


def _by_trip(loadings: Mapping[tuple[str, str], float], overloaded: Collection[str]) -> list[Overload]:
    """The worst overload of each trip."""
    counts = Counter(trip for trip, _line in loadings)
    worst = dict(sorted(loadings, key=loadings.__getitem__))
    return _worst_first(
        Overload(line, loadings[trip, line], [trip], counts[trip] - 1, line in overloaded)
        for trip, line in worst.items()
    )


def _joined(
    times: list[_Stretch], found: Mapping[frozenset[str], Overloads]
) -> dict[tuple[datetime, datetime | None], Overloads]:
    """The stretches that have findings. Neighbours that would read the same become one."""
    joined = {}
    for reading, group in groupby(times, key=lambda stretch: _reading(found.get(stretch.others_out))):
        neighbours = list(group)
        if reading:
            joined[neighbours[0].start, neighbours[-1].end] = found[neighbours[-1].others_out]
    return joined


def _reading(found: Overloads | None) -> list[object]:
    """The findings as rounded as the page shows them."""
    if not found:
        return []
    reading: list[object] = [round(found.short_mw)]
    reading += [(each.trip, round(each.short_mw)) for each in found.short_after_trip]
    for overloads in (found.now, found.after_trip):
        reading.append([(each.line, each.percent, each.causes) for each in overloads])
    return reading
