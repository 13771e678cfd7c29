"""The independent events that take parts of a grid out. A state is a row with 1 for each that is in force."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from analysis.methods.dependence.joint_failures import JointEvent
from analysis.methods.dependence.relations import CORRIDOR
from networks.grid import HOURS_PER_YEAR, CommonMode, Component, Grid

from .grid_arrays import Flags, Floats, GridArrays, Integers, refuse
from .state_batches import as_rows

# The id of an event that is a common mode. No component can have it.
_COMMON_MODE = ""
# Just below 1, so that the logarithm of an event's odds is finite.
_MOST_UNAVAILABLE = 1 - 1e-12
# Rarity is minus the logarithm of an event's odds, in whole steps so that its sums are exact.
_RARITY_STEPS = 20
# Odds of exp(-200). No state beyond that is listed.
_MOST_RARITY = 4000
# Counts of states stop here, so that they can't overflow.
_MOST_COUNTED = 1e18


@dataclass(frozen=True, eq=False)
class Failures:
    # A row for each event, with 1 for each of `grid.parts` that it takes out.
    parts: sparse.csr_array
    # Whether it is one part's own failure: no common mode, and no trip of a teed circuit.
    is_own: Flags
    # The common mode that each is, or None.
    modes: Sequence[CommonMode | None]
    unavailability: Floats
    # Both a year, and NaN for a component that has only an availability.
    failure_rate: Floats
    repair_rate: Floats
    # Above 0 only for a generator's own failure.
    lost_mw: Floats

    @classmethod
    def of(cls, model: Grid, arrays: GridArrays, *, generators_fail: bool) -> Self:
        """The events of a model. `arrays` are those of the same model, and number its parts."""
        place = {part: at for at, part in enumerate(arrays.parts)}
        if not generators_fail:
            for generator in arrays.generators:
                del place[generator]
        takes_out, events, modes = [], [], []
        for ids, event, mode in _events(model):
            members = [place[part] for part in ids if part in place]
            if members and event.chances()[1] > 0:
                takes_out.append(members)
                events.append(event)
                modes.append(mode)
        unrepaired = [event.id for event in events if not event.is_repairable]
        refuse("These components have a failure rate, but no repair time", unrepaired)
        capacity_mw = dict(zip(arrays.generators, arrays.capacity_mw, strict=True))
        unavailability, failure_rate, repair_hours, lost_mw = np.zeros((4, len(events)))
        is_own = np.zeros(len(events), dtype=bool)
        for at, event in enumerate(events):
            unavailability[at] = min(event.chances()[1], _MOST_UNAVAILABLE)
            failure_rate[at] = event.failure_rate_per_year or np.nan
            repair_hours[at] = event.repair_hours or np.nan
            lost_mw[at] = capacity_mw.get(event.id, 0.0)
            is_own[at] = event.id in place
        return cls(
            parts=as_rows(takes_out, len(arrays.parts)),
            is_own=is_own,
            modes=modes,
            unavailability=unavailability,
            failure_rate=failure_rate,
            repair_rate=HOURS_PER_YEAR / repair_hours,
            lost_mw=lost_mw,
        )

    def __len__(self) -> int:
        return len(self.unavailability)

    @property
    def has_rates(self) -> bool:
        return not np.isnan(self.failure_rate).any()

    @property
    def is_at_station(self) -> Flags:
        """Marks the estimated events of lines that meet at a station. They are many, and each is rare."""
        is_marked = np.zeros(len(self), dtype=bool)
        for at, mode in enumerate(self.modes):
            is_marked[at] = isinstance(mode, JointEvent) and mode.kind != CORRIDOR
        return is_marked

    def out(self, states: sparse.csr_array) -> sparse.csr_array:
        """The parts that are out in each state."""
        return (states @ self.parts).sign()

    def probability(self, states: sparse.csr_array) -> Floats:
        """The probability of each state: its events are in force, and no other is."""
        return np.asarray(np.exp(log_probability(states, self.unavailability)))

    def chance_of_all(self, sets: sparse.csr_array) -> Floats:
        """That each set's events are all in force, whatever else is."""
        return np.asarray(np.exp(sets @ np.log(self.unavailability)))

    def net_repair_rate(self, states: sparse.csr_array) -> Floats:
        """The repair rates of what is down, less the failure rates of what is up."""
        return np.asarray(states @ (self.repair_rate + self.failure_rate) - self.failure_rate.sum())

    @cached_property
    def rarity(self) -> Integers:
        """How unlikely each event is, as a whole number. A state's rarity is the sum over its events."""
        steps = np.rint(_RARITY_STEPS * np.log(1 / self.unavailability - 1))
        return np.asarray(np.maximum(steps, 1), dtype=np.intp)

    def rarity_limit(self, most_states: int) -> int:
        """The greatest rarity up to which there are no more states than this."""
        return int(self._states_up_to.searchsorted(most_states, "right")) - 1

    def likeliest(self, rarity_limit: int) -> sparse.csr_array:
        """Every state whose events' rarities sum to no more than this."""
        order = np.argsort(self.rarity, kind="stable")
        rarity = self.rarity[order]
        # The states of one size: their events, the first event that may be added, and the rarity left.
        members = np.empty((1, 0), np.intp)
        first_free = np.zeros(1, np.intp)
        rarity_left = np.array([rarity_limit])
        found = []
        while len(members):
            found.append(self.states(order[members]))
            # Each state has a child for each later event that it can still afford.
            children = np.maximum(rarity.searchsorted(rarity_left, "right") - first_free, 0)
            parent = np.repeat(np.arange(len(members)), children)
            first_child = children.cumsum() - children
            added = first_free[parent] + np.arange(len(parent)) - first_child[parent]
            members = np.column_stack((members[parent], added))
            first_free = added + 1
            rarity_left = rarity_left[parent] - rarity[added]
        return sparse.vstack(found, format="csr")

    def states(self, members: Integers) -> sparse.csr_array:
        """States as sparse rows, from a row of event numbers for each."""
        count, size = members.shape
        content = np.ones(members.size), np.sort(members).ravel(), size * np.arange(count + 1)
        return sparse.csr_array(content, shape=(count, len(self)))

    @cached_property
    def _states_up_to(self) -> Floats:
        """For each rarity, the number of states that are no rarer."""
        counts = np.zeros(min(self.rarity.sum(), _MOST_RARITY) + 1)
        counts[0] = 1
        for rarity in self.rarity:
            counts[rarity:] = np.minimum(counts[rarity:] + counts[:-rarity], _MOST_COUNTED)
        return counts.cumsum()


def _events(model: Grid) -> Iterator[tuple[list[str], Component, CommonMode | None]]:
    """What each event takes out, a component that has its reliability data, and its common mode."""
    for component in model.components:
        if component.can_fail:
            yield model.tripped_by([component.id]), component, None
    for mode in model.common_modes:
        event = Component(
            _COMMON_MODE, failure_rate_per_year=mode.failure_rate_per_year, repair_hours=mode.repair_hours
        )
        yield model.tripped_by(mode.components), event, mode


def log_probability(states: sparse.csr_array, unavailability: Floats) -> Floats:
    """The logarithm of each state's probability. Each column of unavailabilities gives a column."""
    log_up = np.log1p(-unavailability)
    return np.asarray(states @ (np.log(unavailability) - log_up) + log_up.sum(axis=0))
