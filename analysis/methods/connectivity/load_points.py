"""Load-point indices from minimal cuts, with maintenance and common modes.

An event is the outage of one component, or a common mode, which takes out several. A cut is a smallest set
of events that leaves a load without supply, so a common mode is a cut of one however many circuits it
takes.

With q = λr, the members of a cut are all out by force for the share Π q of the time. Maintenance starts
only while the other members work. It holds one member for the share m·d, and the others have to fail within
it: that makes m·d · Π q · F, where F is the chance that they are all out before anything is back. Every
such state ends at the rate Σ 1/duration, which turns its share of the time into a frequency.

That sum has no upper limit. So a load that it puts off for over a tenth of the time is solved again with the
true shares q = λr / (1 + λr), and its cuts are joined as independent ones: U = 1 − Π(1 − U_k).
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from collections.abc import Set as AbstractSet
from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from networks.grid import HOURS_PER_YEAR, CommonMode, Component

from .budget import Budget
from .cuts import STEPS, minimal_cuts
from .network import Network
from .routes import Path, Routes

# The work for a cut with maintenance doubles with each member.
MAX_ORDER_WITH_MAINTENANCE = 8
# A duration of zero is taken as this, which keeps the event's frequency and adds no time to speak of.
_INSTANT_HOURS = 1e-15
# Above this share of the time out, the sum over cuts parts from the exact figure.
RARE = 0.1


class Events(Routes):
    """A network's events by position: its components, then its common modes. Paths are of events."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        parts, modes = network.components, network.common_modes
        position = {part.id: index for index, part in enumerate(parts)}
        self.takes_out: list[Path] = [(index,) for index in range(len(parts))]
        self.takes_out += [tuple(position[name] for name in mode.components) for mode in modes]
        self.ids = [str(event) for event in range(len(self.takes_out))]
        self.hit_by: list[list[int]] = [[] for _ in parts]
        for event, components in enumerate(self.takes_out):
            for component in components:
                self.hit_by[component].append(event)

        data: list[Component | CommonMode] = [*parts, *modes]
        rates = np.array([each.failure_rate_per_year for each in data], dtype=np.float64)
        # NaN where only an availability is known: such an event has a share of the time, but no frequency.
        repair_hours = np.array([each.repair_hours for each in data], dtype=np.float64)
        self.repair_hours = np.maximum(repair_hours, _INSTANT_HOURS)
        self.forced_share = rates * self.repair_hours / HOURS_PER_YEAR
        self.maintenance_hours, self.maintenance_share = np.ones(len(rates)), np.zeros(len(rates))
        for index, part in enumerate(parts):
            if not part.failure_rate_per_year:
                self.forced_share[index] = part.fussell_unavailability()
                self.repair_hours[index] = np.nan if part.can_fail else 1
            if part.maintenance_per_year:
                self.maintenance_hours[index] = hours = max(part.maintenance_hours or 0, _INSTANT_HOURS)
                self.maintenance_share[index] = min(part.maintenance_per_year * hours / HOURS_PER_YEAR, 1)
        # The part of each forced share that half the failure rate would save.
        self.saved_by_halving = np.full(len(rates), 0.5)
        happens = self.forced_share + self.maintenance_share > 0
        self.impossible = frozenset(self.ids[event] for event in np.flatnonzero(~happens))

    def listed(self, target: str) -> list[Path]:
        # The base class reads the components' names from `ids`, which here are the events' numbers.
        if target not in self._listed:
            self._listed[target] = Routes(self.network).listed(target)
        return self._listed[target]

    def surviving(self, target: str, down: AbstractSet[int], budget: Budget) -> Path | None:
        if not self.network.common_modes:
            return super().surviving(target, down, budget)
        path = super().surviving(target, {part for event in down for part in self.takes_out[event]}, budget)
        return path and tuple(dict.fromkeys(event for part in path for event in self.hit_by[part]))

    def with_true_shares(self) -> Self:
        """The same events, allowing that what is out can't fail again. An availability is true already."""
        true = copy(self)
        first_order = np.where(np.isnan(self.repair_hours), 0, self.forced_share)
        true.forced_share = self.forced_share / (1 + first_order)
        true.saved_by_halving = 1 / (2 + first_order)
        return true

    def sparing(self, component: int) -> Self:
        """The same events, were this component never out."""
        spared = copy(self)
        spared.hit_by = [[] if part == component else events for part, events in enumerate(self.hit_by)]
        spared.takes_out = list(self.takes_out)
        for event in self.hit_by[component]:
            spared.takes_out[event] = tuple(part for part in self.takes_out[event] if part != component)
        return spared


@dataclass(frozen=True)
class Overlaps:
    """Cuts of one order, a row each. In column 0 all members fail; in column 1 + j, j is maintained."""

    cuts: np.ndarray
    per_year: np.ndarray
    hours_per_year: np.ndarray

    @classmethod
    def of(cls, events: Events, cuts: np.ndarray) -> Self:
        count, order = cuts.shape
        forced, repairs = events.forced_share[cuts], 1 / events.repair_hours[cuts]
        share, endings = np.zeros((count, 1 + order)), np.zeros((count, 1 + order))
        share[:, 0], endings[:, 0] = forced.prod(axis=1), repairs.sum(axis=1)
        for first in range(order if order > 1 else 0):
            if (maintained := events.maintenance_share[cuts[:, first]]).any():
                ending = 1 / events.maintenance_hours[cuts[:, first]]
                others = np.delete(repairs, first, axis=1)
                in_time = np.nan_to_num(_all_fail_in_time(ending, others), nan=1)
                share[:, 1 + first] = maintained * np.delete(forced, first, axis=1).prod(axis=1) * in_time
                endings[:, 1 + first] = ending + others.sum(axis=1)
        hours = share * HOURS_PER_YEAR
        return cls(cuts, np.where(hours > 0, hours * endings, 0), hours)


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
        point = cls(events, load, by_order(events, cuts), found.order, found.complete, found.cuts != [()])
        return point._joined() if cuts and (point.hours_per_year or 0) > RARE * HOURS_PER_YEAR else point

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
        overlaps = [
            Overlaps(each.cuts, each.per_year * supplied / own, each.hours_per_year * joint_share)
            for each, own in zip(apart, intact, strict=True)
        ]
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
        """The part of `hours_per_year` that comes from cuts with a common mode."""
        first_mode = len(self.events.network.components)
        return self._hours(each.hours_per_year[each.cuts.max(axis=1) >= first_mode] for each in self.overlaps)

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
        hours = np.zeros(len(self.events.ids))
        for each in self.overlaps:
            np.add.at(hours, each.cuts, each.hours_per_year.sum(axis=1, keepdims=True))
        return hours

    def _hours(self, parts: Iterable[np.ndarray]) -> float | None:
        hours = self._total(parts)
        return hours and min(hours, HOURS_PER_YEAR)  # Rounding can pass it.

    def _total(self, parts: Iterable[np.ndarray]) -> float | None:
        total = float(sum(part.sum() for part in parts))
        return total if self.is_known and not np.isnan(total) else None
