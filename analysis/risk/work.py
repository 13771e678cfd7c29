"""The risk of planned work: its connectivity and its loading, for each stretch of its time."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import chain
from operator import attrgetter
from typing import TYPE_CHECKING

from analysis.risk.supply import LostGeneration, Register, Risk
from analysis.risk.timeline import Span, Work, outage_spans
from core.periods import day_of
from networks.models import Line
from outages.models import Plan

if TYPE_CHECKING:
    from analysis.risk.loading import Loading, LoadingReport, Overloads

# A list of plans may take as long as this many single ones.
_LIST_SHARE = 4


@dataclass(frozen=True)
class Stretch:
    """A part of the work's time during which the same lines are out, and what that puts at risk."""

    start: datetime
    end: datetime | None
    risk: Risk | None
    overloads: Overloads | None

    @property
    def severity(self) -> tuple[float, ...]:
        """A key to sort by: first the number of substations cut off, then how bad the overloads are."""
        cut_off_count = len(self.risk.cut_off) if self.risk else 0
        if self.overloads:
            return cut_off_count, *self.overloads.severity
        return (cut_off_count,)


@dataclass(frozen=True)
class WorkRisk:
    work: Work
    has_sources: bool
    # The worst first.
    stretches: Sequence[Stretch] = ()
    unplaced: Sequence[str] = ()
    # None if no line has a rating.
    loading: LoadingReport | None = None
    lost_generation: Sequence[LostGeneration] = ()
    # The work's assets that are no part of the network, such as breakers.
    without_effect: Sequence[str] = ()
    # The other jobs that make it worse than it is alone, by their first plans.
    clashes: Collection[int] = ()
    # Only from a thorough check: that of the most loaded line, before any further trip.
    highest_loading: float | None = None

    @property
    def clashing_plans(self) -> list[Plan]:
        plans = Plan.objects.filter(pk__in=self.clashes).select_related("line", "outage")
        return list(plans.order_by("start", "pk"))

    @property
    def cut_off(self) -> list[str]:
        """The substations that lose their supply at some time during the work."""
        names: set[str] = set()
        for stretch in self.stretches:
            if stretch.risk:
                names.update(stretch.risk.cut_off)
        return sorted(names)

    @property
    def on_single_line(self) -> list[str]:
        """The substations that hang on a single line at some time during the work."""
        names: set[str] = set()
        for stretch in self.stretches:
            if stretch.risk:
                for feed in stretch.risk.single_feeds:
                    names.update(feed.substations, feed.already_radial)
        return sorted(names)

    @property
    def overloads(self) -> Overloads | None:
        """The overloads of the stretch in which they are worst."""
        found = [stretch.overloads for stretch in self.stretches if stretch.overloads]
        return max(found, key=attrgetter("severity"), default=None)


def loading_of(register: Register, screens_share: float = 1, shape: str = "") -> Loading | None:
    if not (register.has_sources and Line.objects.filter(rating_mw__gt=0).exists()):
        return None
    from analysis.risk.loading import Loading  # It needs SciPy, which is slow to load.

    return Loading(register.on_day, screens_share, shape)


def work_risks(
    works: Sequence[Work], *, spans: Sequence[Span] | None = None, shape: str = "", is_thorough: bool = False
) -> Iterator[WorkRisk]:
    """The risk of each work, given the lines in service when it starts and the other outages of its time.

    Those are `spans`, by default all that are open or planned. `shape` is by default the site's load shape.
    A thorough check takes for each work the time that a single one gets, and finds its highest loading.
    """
    if not works:
        return
    if spans is None:
        spans = outage_spans(min(work.start for work in works))
    screens_share = len(works) if is_thorough else _LIST_SHARE
    # Works share a grid as long as no line is built or retired between their starts.
    change_days = days_of_register_changes() if len(works) > 1 else []
    grids: dict[int, tuple[Register, Loading | None]] = {}
    for work in works:
        changes_before = bisect_right(change_days, day_of(work.start))
        if changes_before not in grids:
            register = Register(day_of(work.start))
            grids[changes_before] = register, loading_of(register, screens_share, shape)
        register, loading = grids[changes_before]
        if not register.has_sources:
            yield WorkRisk(work, has_sources=False)
            continue

        others = work.others(spans)
        risks = register.plan_risks(work, others)
        clashes: set[int] = set()
        for risk in risks.values():
            clashes |= risk.clashes
        report = highest_loading = None
        if loading:
            report = loading.during(work, others)
            clashes |= report.clashes
        if loading and is_thorough:
            highest_loading = loading.highest_loading(work, others)
        overloads = report.stretches if report else {}
        stretches = []
        for start, end in risks | overloads:
            stretches.append(Stretch(start, end, risks.get((start, end)), overloads.get((start, end))))
        yield WorkRisk(
            work,
            has_sources=True,
            stretches=_worst_first(stretches),
            unplaced=register.unplaced(work.lines),
            loading=report,
            lost_generation=register.lost_generation(work.lines),
            without_effect=register.without_effect(work.lines),
            clashes=clashes,
            highest_loading=highest_loading,
        )


def days_of_register_changes() -> list[date]:
    """The days on which a line enters service or is retired, in order."""
    dated = Line.objects.exclude(in_service_on=None, retired_on=None)
    days = chain.from_iterable(dated.values_list("in_service_on", "retired_on"))
    return sorted({day for day in days if day})


def risk_of_repeated_work(works: Sequence[Work]) -> WorkRisk:
    """One verdict on all the times at which the same work is done."""
    risks = list(work_risks(works))
    stretches: list[Stretch] = []
    unplaced: list[str] = []
    clashes: set[int] = set()
    for risk in risks:
        stretches += risk.stretches
        clashes.update(risk.clashes)
        unplaced += risk.unplaced
    # The loading counts as checked only if it was checked for each time. Else the highest load is named.
    reports = [risk.loading for risk in risks if risk.loading]
    loading = max(reports, key=lambda report: (not report.is_checked, report.load.level), default=None)
    has_sources = all(risk.has_sources for risk in risks)
    return replace(
        risks[0],
        has_sources=has_sources,
        stretches=_worst_first(stretches),
        unplaced=list(dict.fromkeys(unplaced)),
        loading=loading,
        clashes=clashes,
    )


def _worst_first(stretches: Sequence[Stretch]) -> list[Stretch]:
    """Stretches that are equally bad stay in order of time."""
    in_order_of_time = sorted(stretches, key=attrgetter("start"))
    return sorted(in_order_of_time, key=attrgetter("severity"), reverse=True)
