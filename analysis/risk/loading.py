"""What the lines that are out mean for the loading of the others, at peak load."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeVar

from django.utils.translation import gettext as _

from analysis.inputs.register_grid import RegisterOnDay
from analysis.methods.capacity.grid_arrays import GridArrays, GridError
from analysis.methods.capacity.screens import WORSE_BY
from analysis.methods.security.operating import OperatingState
from analysis.rendering.number_formats import loading_text
from analysis.risk.timeline import Span, Work

# A screen of all trips costs the square of the number of lines. So these are one screen on 2,000 lines.
_SCREENED_PAIRS, _MOST_SCREENS = 2000**2, 60
_CAUSES_NAMED = 3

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

    def __bool__(self) -> bool:
        return bool(self.now or self.after_trip or self.short_after_trip or self.short_mw)

    @property
    def severity(self) -> tuple[float, ...]:
        now, after_trip = (listed[0].loading if listed else 0 for listed in (self.now, self.after_trip))
        return (
            self.short_mw,
            now,
            max((each.short_mw for each in self.short_after_trip), default=0),
            after_trip,
        )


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


class Loading:
    """Checks of the loading of one day's grid."""

    def __init__(self, register: RegisterOnDay, screens_share: float = 1) -> None:
        """`screens_share` scales the time that all its checks of work may take together."""
        self._register = register
        grid = register.grid
        self._names = {pk: name for pk, name in register.names.items() if name in grid.by_id}
        self._intact = OperatingState(GridArrays.of(grid))
        screens = _SCREENED_PAIRS // max(len(grid.branches), 1) ** 2
        self._screens_each = min(max(screens, 1), _MOST_SCREENS)
        self._screens_left = round(self._screens_each * screens_share)

    def now(self, out: Collection[int]) -> LoadingReport:
        """Against the grid with every line in."""
        report = self._blank_report()
        try:
            if report.is_checked:
                report.added = self._compare(self._intact, self._named(out), report)
        except GridError as error:
            return _unchecked(error)
        return report

    def during(self, work: Work, others: Collection[Span]) -> LoadingReport:
        """What the work adds to the other outages. Where time is short, those nearest to it come first."""
        report, own = self._blank_report(), self._named(work.lines)
        if not report.is_checked:
            return report
        if not own:
            return _unchecked(_("the work is on no line that is in service then, with both its ends known."))
        if not self._screens_left:
            return _unchecked(_("there are too many plans to check at once. Its own form checks it."))
        spans = [span for span in others if span.line in self._names]
        times = [(since, until, self._named(out)) for since, until, out in work.stretches(spans)]
        try:
            states = list(dict.fromkeys(out for _since, _until, out in times))
            if len(states) > (most := min(self._screens_each, self._screens_left)):
                nearness = self._intact.nearness(own)
                states = sorted(states, key=lambda out: -sum(map(nearness.__getitem__, sorted(out))))[:most]
            self._screens_left -= len(states)
            found = {out: self._compare(self._intact.without(out), own, report) for out in states}
        except GridError as error:
            return _unchecked(error)
        report.stretches = _joined((since, until, found.get(out)) for since, until, out in times)
        if skipped := sum(out not in found for _since, _until, out in times):
            message = _(
                "Other outages cut this work's time into %(all)d stretches. Loading was not checked in the "
                "%(skipped)d with the least out nearby."
            )
            report.gaps.append(message % {"all": len(times), "skipped": skipped})
        return report

    def _named(self, lines: Iterable[int]) -> frozenset[str]:
        return frozenset(self._names[pk] for pk in lines if pk in self._names)

    def _blank_report(self) -> LoadingReport:
        grid = self._register.grid
        unrated = sum(not branch.is_rated for branch in grid.branches)
        if unrated == len(grid.branches):
            return _unchecked(_("no line in service has both a rating and its two ends."))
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

    def _compare(self, before: OperatingState, out: frozenset[str], report: LoadingReport) -> Overloads:
        """What taking these lines out adds. The rest of what is found goes into the report."""
        after = before.without(out)
        worse, same = _parted(after.overloads, before.overloads)
        causes = before.causes(out, worse) if worse else {}
        earlier = before.overloads_among(after.next_overloads) if out else after.next_overloads
        worse_trips, same_trips = _parted(after.next_overloads, earlier)
        short_mw, short_at = after.short_mw, sorted(after.shortfalls_mw)
        is_shorter = after.is_shorter_than(before)
        worse_shortages: list[Shortage] = []
        same_shortages: list[Shortage] = []
        for trip, state in sorted(after.next_shortages.items(), key=lambda each: -each[1].short_mw):
            is_worse = out and state.is_shorter_than(before.without([trip]))
            shortage = Shortage(trip, state.short_mw, sorted(state.shortfalls_mw))
            (worse_shortages if is_worse else same_shortages).append(shortage)
        report.standing = report.standing or Overloads(
            _worst_first(Overload(line, loading, ()) for line, loading in same.items()),
            _by_trip(same_trips, after.overloads),
            same_shortages,
            *(() if is_shorter else (short_mw, short_at)),
        )
        gap = _("Of the trips that would part the grid between generators, only the heaviest were checked.")
        if after.unchecked_trips and gap not in report.gaps:
            report.gaps.append(gap)
        return Overloads(
            _worst_first(
                Overload(line, loading, sorted(causes[line][:_CAUSES_NAMED] or out))
                for line, loading in worse.items()
            ),
            _by_trip(worse_trips, after.overloads),
            worse_shortages,
            *((short_mw, short_at) if is_shorter else ()),
        )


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
    stretches: Iterable[tuple[datetime, datetime | None, Overloads | None]],
) -> dict[tuple[datetime, datetime | None], Overloads]:
    """Those with findings. Neighbours that read the same become one."""

    def reading(found: Overloads | None) -> object:
        listed = (*found.now, None, *found.after_trip) if found else ()
        return found and [
            round(found.short_mw),
            *((each.trip, round(each.short_mw)) for each in found.short_after_trip),
            *(each and (each.line, each.percent, each.causes) for each in listed),
        ]

    joined: list[tuple[datetime, datetime | None, Overloads | None]] = []
    for since, until, found in stretches:
        if joined and reading(joined[-1][2]) == reading(found):
            since = joined.pop()[0]
        joined.append((since, until, found))
    return {(since, until): found for since, until, found in joined if found}
