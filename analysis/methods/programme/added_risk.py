"""The expected MW not supplied that a job adds, at any load and with any other work out.

A state's expected shed is what it sheds for certain, plus what each further forced outage would add, times
the share of the time for which it is in force. Two further outages at once count only as a joint event.
"""

import math
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from analysis.methods.capacity.failure_events import Failures
from analysis.methods.capacity.grid_arrays import Floats, GridArrays
from analysis.methods.capacity.load_levels import LoadLevels
from analysis.methods.capacity.load_shed_programme import ShedProgramme
from analysis.methods.capacity.shed_curves import trace
from analysis.methods.capacity.state_batches import DispatchGuess, States, as_rows
from analysis.methods.dependence.joint_failures import JointEvent
from analysis.methods.security.operating import OperatingState
from networks.grid import Grid

# What is far from a job does the same harm with it and without, and so cancels. A grid of up to 100 assets
# is taken whole. In a larger one, where each state costs more, only so many of the nearest assets count.
_LEAST_NEAR_ASSETS = 40
_NEAR_TIMES_ALL_ASSETS = 100 * 100
# An asset that touches the job is as near as one that carries this share of a transfer across it. That halves
# with each line between them.
_NEARNESS_OF_NEIGHBOUR = 0.2
# In such a grid, the shed after a further outage is traced with so many solves. Each takes some 10 ms there.
_SOLVES_IN_A_LARGE_GRID = 4

Parts = frozenset[int]


class Event(NamedTuple):
    """A forced outage. Its parts are places in `GridArrays.parts`."""

    parts: Parts
    unavailability: float


class GridRisk:
    """A grid with its rates: the forced outages that it may suffer, and the shed of any of its states."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.arrays = grid, GridArrays.of(grid)
        self.place = {name: place for place, name in enumerate(self.arrays.parts)}
        self._failures = Failures.of(grid, self.arrays, generators_fail=True)
        self._guess, self._programme = DispatchGuess(self.arrays), ShedProgramme(self.arrays)

    @property
    def near_count(self) -> int:
        """How many of the assets nearest to a job are counted."""
        size = len(self.place)
        return min(max(_LEAST_NEAR_ASSETS, _NEAR_TIMES_ALL_ASSETS // size), size)

    def parts_named(self, names: Collection[str]) -> Parts:
        return frozenset(self.place[name] for name in names if name in self.place)

    def near(self, job: Parts) -> Parts:
        """The parts whose outage can change what the job does. A teed circuit is near as a whole."""
        if self.near_count == len(self.place):
            return frozenset(self.place.values())
        arrays = self.arrays
        first_bus = np.concatenate((arrays.from_bus, arrays.generator_bus, arrays.busbar_bus))
        last_bus = np.concatenate((arrays.to_bus, arrays.generator_bus, arrays.busbar_bus))
        job_buses = np.unique([first_bus[list(job)], last_bus[list(job)]])
        links = abs(arrays.incidence.T @ arrays.incidence)
        hops = dijkstra(links, indices=job_buses, unweighted=True, min_only=True)
        nearness = _NEARNESS_OF_NEIGHBOUR * 0.5 ** np.minimum(hops[first_bus], hops[last_bus])
        shares = self._intact.nearness([arrays.parts[part] for part in job])
        nearness[: len(shares)] += list(shares.values())
        nearest = np.argsort(-nearness, kind="stable")[: self.near_count]
        return job | self.parts_named(self.grid.tripped_by(arrays.parts[part] for part in nearest))

    def events(self, job: Parts, near: Parts) -> Iterator[Event]:
        """The forced outages among the near parts.

        The job's own assets are parted from the joint events that the log suggests. An asset that is out for
        work can't trip with its neighbour, and that must not pass for a gain from the work.
        """
        failures = self._failures
        is_near = np.zeros(len(self.place))
        is_near[list(near)] = 1
        for row in np.flatnonzero(failures.parts @ is_near).tolist():
            unavailability, mode = float(failures.unavailability[row]), failures.modes[row]
            first, last = failures.parts.indptr[row : row + 2]
            parts = frozenset(failures.parts.indices[first:last].tolist())
            if isinstance(mode, JointEvent):
                for member in mode.components:
                    own = self.parts_named(self.grid.tripped_by([member]))
                    if own & job:
                        parts -= own
                        yield Event(own, unavailability)
            if parts & near:
                yield Event(parts, unavailability)

    def shed_mw(self, states: list[Parts], levels: Floats) -> Floats:
        """The least load shed in each state (a row) at each of these rising levels of load (a column).

        The first state is the planned one, whose shed is certain, and so is always traced in full.
        """
        is_large = self.near_count < len(self.place)
        found = np.zeros((len(states), len(levels)))
        load_levels = LoadLevels(levels.tolist())
        done = 0
        for batch in States.in_batches(self.arrays, as_rows(states, len(self.place))):
            rows = np.arange(len(batch))
            highest = np.full(len(batch), levels[-1])
            is_dark = batch.available_mw <= 0
            is_short = (batch.claimed_mw * levels[-1] > batch.available_mw) & ~is_dark
            # Where all that is still fed can be served at the highest level, it can at any lower one.
            is_settled = self._guess.fits(batch, rows, highest) & ~is_short.any(axis=1)
            found[done + rows] = np.outer(is_dark @ self.arrays.peak_mw, levels)
            for row in np.flatnonzero(~is_settled):
                self._programme.set_state(batch.in_service[row], batch.supply_mw[row])
                most_solves = _SOLVES_IN_A_LARGE_GRID if is_large and done + row else math.inf
                curve = trace(self._programme, load_levels, most_solves)
                found[done + row] = np.interp(levels, curve.levels, curve.shed_mw.sum(axis=1))
            done += len(batch)
        return found

    @cached_property
    def _intact(self) -> OperatingState:
        return OperatingState(self.arrays)


class JobRisk:
    """What taking some assets out of a grid adds to its expected shed."""

    def __init__(self, grid: GridRisk, names: Collection[str]) -> None:
        self._grid = grid
        self.job = grid.parts_named(names)
        self.near = grid.near(self.job)
        self._events = list(grid.events(self.job, self.near))

    def added_mw(self, others: Parts, levels: Floats, season: Floats) -> Floats:
        """For each moment with these other parts out, from its level of load and its season's factor.

        That factor multiplies the unavailability of lines and transformers.
        """
        distinct_levels, position = np.unique(levels, return_inverse=True)
        if self.job <= others or distinct_levels[-1] == 0:
            return np.zeros(len(levels))
        with_job = self._expected_mw(others | self.job, distinct_levels)
        all_year_mw, seasonal_mw = with_job - self._expected_mw(others, distinct_levels)
        added_mw = all_year_mw[position] + season * seasonal_mw[position]
        if sum(event.unavailability for event in self._events) > 1:
            # Outages this common overlap, so their sum is too high, and a gain from the job would be false.
            added_mw = np.maximum(added_mw, 0)
        return np.asarray(added_mw)

    def _expected_mw(self, out: Parts, levels: Floats) -> Floats:
        """A state's expected shed at each level, in two rows: what has no season, and what has one."""
        branch_count = len(self._grid.arrays.branches)
        chances = {out: np.zeros(2)}
        for event in self._events:
            is_of_lines = max(event.parts) < branch_count
            chances.setdefault(out | event.parts, np.zeros(2))[int(is_of_lines)] += event.unavailability
        shed_mw = self._grid.shed_mw(list(chances), levels)
        certain_mw = shed_mw[0]
        expected_mw = np.array(list(chances.values())).T @ (shed_mw - certain_mw)
        expected_mw[0] += certain_mw
        return np.asarray(expected_mw)
