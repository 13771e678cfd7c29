"""The risk of planned work: its connectivity and its loading, for each stretch of its time."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from operator import attrgetter
from typing import TYPE_CHECKING

from analysis.risk.supply import Register, Risk
from analysis.risk.timeline import Work, outage_spans
from core.periods import day_of
from networks.models import Line

if TYPE_CHECKING:
    from analysis.risk.loading import Loading, LoadingReport, Overloads

# A list of plans may take as long as this many single ones.
_LIST_SHARE = 4


@dataclass(frozen=True)
class Stretch:
    start: datetime
    end: datetime | None
    risk: Risk | None
    overloads: Overloads | None

    @property
    def severity(self) -> tuple[float, ...]:
        return len(self.risk.cut_off) if self.risk else 0, *(
            self.overloads.severity if self.overloads else ()
        )


@dataclass(frozen=True)
class WorkRisk:
    work: Work
    has_sources: bool
    # The worst first.
    stretches: Sequence[Stretch] = ()
    unplaced: Sequence[str] = ()
    # None if no line has a rating.
    loading: LoadingReport | None = None

    @property
    def cut_off(self) -> list[str]:
        return sorted({name for each in self.stretches if each.risk for name in each.risk.cut_off})

    @property
    def on_single_line(self) -> list[str]:
        feeds = [feed for each in self.stretches if each.risk for feed in each.risk.single_feeds]
        return sorted({name for feed in feeds for name in (*feed.substations, *feed.already_radial)})

    @property
    def overloads(self) -> Overloads | None:
        """Of the stretch in which they are worst."""
        found = [each.overloads for each in self.stretches if each.overloads]
        return max(found, key=lambda each: each.severity, default=None)


def loading_of(register: Register, screens_share: float = 1) -> Loading | None:
    if not (register.sources and Line.objects.filter(rating_mw__gt=0).exists()):
        return None
    from analysis.risk.loading import Loading  # It needs SciPy, which is slow to load.

    return Loading(register.day, register.names, screens_share)


def work_risks(works: Sequence[Work]) -> Iterator[WorkRisk]:
    """Each against the lines in service when it starts, and the other outages of its time."""
    spans = outage_spans(min(work.start for work in works)) if works else []
    dated = Line.objects.exclude(in_service_on=None, retired_on=None).values_list(
        "in_service_on", "retired_on"
    )
    changes: list[date] = sorted({day for days in dated for day in days if day}) if len(works) > 1 else []
    eras = [bisect_right(changes, day_of(work.start)) for work in works]
    grids: dict[int, tuple[Register, Loading | None]] = {}
    for work, era in zip(works, eras, strict=True):
        if era not in grids:
            register = Register(day_of(work.start))
            grids[era] = register, loading_of(register, _LIST_SHARE)
        register, loading = grids[era]
        if not register.sources:
            yield WorkRisk(work, has_sources=False)
            continue
        others = work.others(spans)
        risks, report = register.plan_risks(work, others), loading.during(work, others) if loading else None
        overloads = report.stretches if report else {}
        found = [Stretch(*time, risks.get(time), overloads.get(time)) for time in risks | overloads]
        yield WorkRisk(work, True, _worst_first(found), register.unplaced(work.lines), report)


def risk_of_repeated_work(works: Sequence[Work]) -> WorkRisk:
    """One verdict on all the times at which the same work is done."""
    risks = list(work_risks(works))
    stretches: list[Stretch] = []
    unplaced: list[str] = []
    loading = risks[0].loading
    for risk in risks:
        stretches += risk.stretches
        unplaced += risk.unplaced
        # The loading counts as checked only if it was checked for each time.
        if risk.loading and not risk.loading.is_checked:
            loading = risk.loading
    has_sources = all(risk.has_sources for risk in risks)
    return WorkRisk(works[0], has_sources, _worst_first(stretches), list(dict.fromkeys(unplaced)), loading)


def _worst_first(stretches: Sequence[Stretch]) -> list[Stretch]:
    """Stretches that are equally bad stay in order of time."""
    in_order_of_time = sorted(stretches, key=attrgetter("start"))
    return sorted(in_order_of_time, key=attrgetter("severity"), reverse=True)
