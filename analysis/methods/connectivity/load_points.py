"""Load-point indices from minimal cuts, with maintenance and lines that fail together.

An event is the outage of one component, or a common mode, which takes out several. A cut is a smallest set
of events that leaves a load without supply, so a common mode is a cut of one however many circuits it
takes.

With q = λr, the members of a cut are all out by force for the share Π q of the time. Maintenance starts
only while the other members work. It holds one member for the share m·d, and the others have to fail within
it: that makes m·d · Π q · F, where F is the chance that they are all out before anything is back. Every
such state ends at the rate Σ 1/duration, which turns its share of the time into a frequency. Weather
multiplies each term in which two or more lines are out by force.

That sum has no upper limit. So a load that it puts off for over a tenth of the time is solved again with the
true shares q = λr / (1 + λr), and its cuts are joined as independent ones: U = 1 − Π(1 − U_k).
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analysis.methods.dependence.estimating import WEATHER
from networks.grid import HOURS_PER_YEAR

from .cuts import STEPS, minimal_cuts
from .joint_cuts import joint_cuts
from .outage_events import Events
from .routes import Path

# The work for a cut with maintenance doubles with each member.
MAX_ORDER_WITH_MAINTENANCE = 8
# Above this share of the time out, the sum over cuts parts from the exact figure.
RARE = 0.1


@dataclass(frozen=True)
class Overlaps:
    """Cuts of one order, a row each. In column 0 all members fail; in column 1 + j, j is maintained."""

    cuts: np.ndarray
    per_year: np.ndarray
    hours_per_year: np.ndarray
    # The part of each cut's hours that weather adds.
    weather_hours: np.ndarray

    @classmethod
    def of(cls, events: Events, cuts: np.ndarray) -> Self:
        count, order = cuts.shape
        forced, repairs = events.forced_share[cuts], 1 / events.repair_hours[cuts]
        share, endings = np.zeros((2, count, 1 + order))
        more_often, longer = np.ones((2, count, 1 + order))
        share[:, 0], endings[:, 0] = forced.prod(axis=1), repairs.sum(axis=1)
        more_often[:, 0], longer[:, 0] = _weather_factors(events, cuts)
        for first in range(order):
            maintained = events.maintenance_share[cuts[:, first]]
            # The maintenance of a cut's only member is a planned interruption, and is counted apart.
            if order == 1 or not maintained.any():
                continue
            column, others = 1 + first, np.delete(cuts, first, axis=1)
            ending = 1 / events.maintenance_hours[cuts[:, first]]
            other_repairs = np.delete(repairs, first, axis=1)
            in_time = np.nan_to_num(_all_fail_in_time(ending, other_repairs), nan=1)
            share[:, column] = maintained * events.forced_share[others].prod(axis=1) * in_time
            endings[:, column] = ending + other_repairs.sum(axis=1)
            more_often[:, column], longer[:, column] = _weather_factors(events, others)
        hours = share * HOURS_PER_YEAR
        per_year = np.where(hours > 0, hours * endings * more_often, 0)
        return cls(cuts, per_year, hours * longer, (hours * (longer - 1)).sum(axis=1))


def _weather_factors(events: Events, failed: np.ndarray) -> tuple[np.ndarray | float, np.ndarray | float]:
    """How many times as often, and as long in all, weather has each row of events out at once."""
    if events.weather is None:
        return 1.0, 1.0
    more_often, longer = events.weather.factors(events.feels_weather[failed].sum(axis=1))
    # They can't all be out for longer than the one that is out least.
    shares = events.forced_share[failed]
    others = np.sort(shares, axis=1)[:, 1:].prod(axis=1)
    most = np.maximum(1 / np.maximum(others, np.finfo(float).tiny), 1)
    return np.minimum(more_often, most), np.minimum(longer, most)


def _all_fail_in_time(ending: np.ndarray, repairs: np.ndarray) -> np.ndarray:
    """F: the sum over the orders in which the others can fail, built up subset by subset."""
    columns = np.ascontiguousarray(repairs.T)
    chances = [np.ones(len(ending))]
    for subset in range(1, 1 << len(columns)):
        members = [member for member in range(len(columns)) if subset >> member & 1]
        arriving = sum(chances[subset ^ 1 << last] * columns[last] for last in members)
        chances.append(arriving / (ending + columns[members].sum(axis=0)))
    return chances[-1]


def by_order(events: Events, cuts: Iterable[Path]) -> list[Overlaps]:
    groups = defaultdict(list)
    for cut in cuts:
        groups[len(cut)].append(cut)
    return [Overlaps.of(events, np.array(group)) for group in groups.values()]


@dataclass(frozen=True)
class LoadPoint:
    """One load's cuts up to `order`; with `complete` there is no larger one. An unknown figure is None."""

    events: Events
    load: str
    overlaps: list[Overlaps]
    order: int
    complete: bool
    reachable: bool = True
    # Of a load that is often off, the hours are this share of the sum over its cuts. None for any other.
    joint_share: float | None = None

    @classmethod
    def find(cls, events: Events, load: str, max_order: int | None = None, steps: float = STEPS) -> Self:
        if events.maintenance_share.any():
            max_order = min(max_order or MAX_ORDER_WITH_MAINTENANCE, MAX_ORDER_WITH_MAINTENANCE)
        found = minimal_cuts(events, load, max_order, never_failing=events.impossible, steps=steps)
        cuts = [tuple(map(int, cut)) for cut in found.cuts if cut]
        cuts += joint_cuts(events, load, cuts)
        is_reachable = found.cuts != [()]
        point = cls(events, load, by_order(events, cuts), found.order, found.complete, is_reachable)
        if cuts and (point.hours_per_year or 0) > RARE * HOURS_PER_YEAR:
            return point._joined()
        return point

    def _joined(self) -> Self:
        """With the time in which several cuts are out counted once, and shared among them by their size."""
        events = self.events.with_true_shares()
        apart = by_order(events, self.cuts)
        shares = [each.hours_per_year.sum(axis=1, keepdims=True) / HOURS_PER_YEAR for each in apart]
        # Never quite 0, so that it can be divided out again.
        intact = [np.maximum(1 - share, 1e-15) for share in shares]
        supplied = float(np.concatenate(intact).prod())
        joint_share = (1 - supplied) / float(np.concatenate(shares).sum())
        # A cut interrupts the load only while no other is out.
        overlaps = []
        for each, own in zip(apart, intact, strict=True):
            per_year = each.per_year * supplied / own
            overlaps.append(
                Overlaps(
                    each.cuts, per_year, each.hours_per_year * joint_share, each.weather_hours * joint_share
                )
            )
        return replace(self, events=events, overlaps=overlaps, joint_share=joint_share)

    @property
    def is_known(self) -> bool:
        """Finding no cut says nothing, unless the search was complete."""
        return self.reachable and (self.complete or bool(self.overlaps))

    @property
    def cuts(self) -> Iterator[Path]:
        return (tuple(cut) for each in self.overlaps for cut in each.cuts.tolist())

    @property
    def failures_per_year(self) -> float | None:
        return self._total(each.per_year for each in self.overlaps)

    @property
    def hours_per_year(self) -> float | None:
        return (
            self._hours(each.hours_per_year for each in self.overlaps) if self.reachable else HOURS_PER_YEAR
        )

    @property
    def mean_duration_hours(self) -> float | None:
        failures, hours = self.failures_per_year, self.hours_per_year
        return hours / failures if failures and hours is not None else None

    @property
    def maintenance_hours_per_year(self) -> float | None:
        """The part of `hours_per_year` that comes from forced outages during maintenance."""
        return self._hours(each.hours_per_year[:, 1:] for each in self.overlaps)

    @property
    def common_mode_hours_per_year(self) -> float | None:
        """The part of `hours_per_year` that comes from lines that fail together."""
        return self._hours([np.array(list(self.joint_hours_by_kind().values()))])

    def joint_hours_by_kind(self) -> dict[str, float]:
        """The hours a year that common modes, each kind of joint event, and weather cause.

        A cut with several such events goes to the last. Weather gets only what it adds to the other cuts.
        """
        by_kind: dict[str, float] = defaultdict(float)
        for each in self.overlaps:
            last_event, hours = each.cuts.max(axis=1), each.hours_per_year.sum(axis=1)
            has_mode = last_event >= len(self.events.network.components)
            for event, event_hours in zip(
                last_event[has_mode].tolist(), hours[has_mode].tolist(), strict=True
            ):
                by_kind[self.events.kinds[event]] += event_hours
            by_kind[WEATHER] += float(each.weather_hours[~has_mode].sum())
        return {kind: hours for kind, hours in by_kind.items() if hours > 0}

    @property
    def single_events(self) -> np.ndarray:
        """The cuts of one. Their maintenance is a planned interruption, which is in no other figure."""
        return np.array([cut[0] for cut in self.cuts if len(cut) == 1], dtype=int)

    @property
    def planned_per_year(self) -> float | None:
        rates = self.events.maintenance_share / self.events.maintenance_hours * HOURS_PER_YEAR
        return self._total([rates[self.single_events]])

    @property
    def planned_hours_per_year(self) -> float | None:
        hours = self._total([self.events.maintenance_share[self.single_events] * HOURS_PER_YEAR])
        return hours and min(hours, self.hours_not_forced)

    @property
    def hours_not_forced(self) -> float:
        """All that maintenance can take of a year."""
        return HOURS_PER_YEAR - (self.hours_per_year or 0)

    def hours_by_event(self) -> np.ndarray:
        """For each event, the hours a year of the cuts that hold it."""
        hours = np.zeros(len(self.events.forced_share))
        for each in self.overlaps:
            np.add.at(hours, each.cuts, each.hours_per_year.sum(axis=1, keepdims=True))
        return hours

    def _hours(self, parts: Iterable[np.ndarray]) -> float | None:
        hours = self._total(parts)
        return hours and min(hours, HOURS_PER_YEAR)  # Rounding can pass it.

    def _total(self, parts: Iterable[np.ndarray]) -> float | None:
        total = float(sum(part.sum() for part in parts))
        return total if self.is_known and not np.isnan(total) else None
