"""Guaranteed bounds for an island that is too hard for the exact method.

A pruned calculation of the whole island settles the easy loads. Each of the others gets its neighbourhood
solved, at best and at worst, which also serves the loads around it. While its bounds stay apart, it gets a
wider neighbourhood or less pruning, whichever caused the gap. Every attempt gives true bounds, so a load
keeps the best of each side.
"""

import heapq
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import far_cuts
from .budget import Budget
from .calculation import Calculation, Indices, Vector
from .elimination import Tree, plan
from .islands import Island
from .neighbourhoods import Neighbourhoods
from .pruning import Effort, Pruner

CLOSE_ENOUGH = 1e-8
_TINY = 1e-150
_MOST_PAIRS = 300_000  # Of one join, for the sake of memory.
# In steps: to plan for a branch, and to find a route, for each bus of the island.
_PLANNING_STEPS, _ROUTING_STEPS = 500, 2
# A load with a gap above the first number counts the cost of its next attempt times the second.
_PATIENCE = ((0.1, 0.1), (5e-4, 1), (5e-7, 30), (-1, 1000))


@dataclass
class Enclosure:
    """Of a load's unreliability. `calculation` is the one that gives `low`."""

    low: float = 0.0
    high: float = 1.0
    calculation: Calculation | None = None

    @property
    def gap(self) -> float:
        return 1 - self.low / self.high if self.high else 0.0

    @property
    def is_open(self) -> bool:
        return self.calculation is None or self.gap > CLOSE_ENOUGH


class _Attempt(NamedTuple):
    steps: float  # Expected.
    buses: int
    routes: int
    most_pairs: int
    outside_fed: bool  # The quicker way, which needs two-way branches and sources all around.


def enclose(
    island: Island, chances: Vector, budget: Budget, reserve: float, progress: Callable[[], None]
) -> dict[str, Enclosure]:
    """Leaves `reserve` of the budget, but gives each load one attempt. No bus may be able to fail."""
    search = _Search(island, chances, budget, reserve, progress)
    search.solve_whole()
    search.solve_neighbourhoods()
    return search.found


class _Search:
    def __init__(
        self, island: Island, chances: Vector, budget: Budget, reserve: float, progress: Callable[[], None]
    ) -> None:
        self.island, self.chances, self.progress = island, chances, progress
        self.budget, self.reserve = budget, reserve
        self.found = {load: Enclosure() for load in island.loads}
        self.pruner, self.places = Pruner(budget), Neighbourhoods(island, chances)

    @property
    def steps_left(self) -> float:
        return self.budget.left - self.reserve

    def solve_whole(self) -> None:
        steps = 2000.0 * len(self.island.branches)
        tree = plan(self.island.leaves, 3) if steps < self.steps_left / 4 else None
        for most_pairs in (1000, 6000, 36_000, _MOST_PAIRS):
            if not tree or steps > self.steps_left / 2:
                break
            loads = {load: bus for load, bus in self.island.loads.items() if self.found[load].is_open}
            island, before = Island(self.island.branches, loads=loads), self.budget.left
            effort = Effort(self._negligible(list(loads)), most_pairs)
            self._at_best(island, tree, effort)
            self._at_worst(island, tree, effort)
            steps = (before - self.budget.left) * 3
            gaps = [each.gap for each in self.found.values() if each.is_open]
            if len(gaps) * 300_000 < steps or np.quantile(gaps, 0.75) > 0.01:
                break

    def solve_neighbourhoods(self) -> None:
        share = max(0, self.steps_left) / len(self.found)
        buses, most_pairs = int(np.clip(share / 500, 2, 50)), int(np.clip(share / 10, 4, 3000))
        outside_fed = self.places.is_two_way and self.places.has_many_sources
        attempts = dict.fromkeys(self.found, _Attempt(buses * 10_000, buses, 1 + buses // 5, most_pairs, outside_fed))

        def turn(load: str) -> tuple[float, float]:
            """The cheapest first, but wide gaps before narrow ones."""
            found = self.found[load]
            patience = next(factor for gap, factor in _PATIENCE if found.gap > gap or gap < 0)
            return attempts[load].steps * patience if found.calculation else 0, -found.gap

        queue = sorted((turn(load), load) for load in self.found)
        while queue:
            queued, load = heapq.heappop(queue)
            found = self.found[load]
            if not found.is_open or (found.calculation and attempts[load].steps > self.steps_left / 2):
                continue
            if queued == turn(load):
                following, served = self._solve_around(load, attempts[load])
                attempts |= {other: max(following, attempts[other]) for other in served}
            heapq.heappush(queue, (turn(load), load))

    def _solve_around(self, centre: str, attempt: _Attempt) -> tuple[_Attempt, list[str]]:
        """Gives the attempt to make next, and the loads that this one suited about as well as its centre."""
        places, found, before = self.places, self.found[centre], self.budget.left
        nearest = places.nearest(places.loads[centre])
        count = min(attempt.buses, len(nearest))
        loads = self._open_loads(nearest[: 1 + count * 2 // 3])
        served = list(self._open_loads(nearest[: 1 + count // 8]))
        effort = Effort(self._negligible(served), min(attempt.most_pairs, _MOST_PAIRS))
        self.budget.charge((attempt.routes + 10) * (_ROUTING_STEPS * places.size + 1000))
        solve = self._with_outside_fed if attempt.outside_fed else self._with_routes
        from_pruning = solve(nearest, attempt, loads, effort).get(centre, 0.0)
        if not found.calculation:  # The borders were too long. The centre alone has none.
            alone = places.at_best(places.around(nearest[:1]), {centre: loads[centre]}, _TINY)
            for island, tree in self._planned(alone):
                self._at_best(island, tree, effort)
        self.progress()
        following = attempt._replace(steps=max(attempt.steps, before - self.budget.left) * 2)
        if attempt.outside_fed and found.gap > 0.1 and attempt.buses > 100:
            return following._replace(buses=attempt.buses // 2, outside_fed=False), served
        if from_pruning > (found.high - found.low) / 2 and attempt.most_pairs < _MOST_PAIRS:
            return following._replace(most_pairs=attempt.most_pairs * 5), served
        wider = {"buses": attempt.buses * 3 // 2, "routes": attempt.routes * 3 // 2 + 1}
        return following._replace(**wider, most_pairs=attempt.most_pairs * 3 // 2), served

    def _with_routes(
        self, nearest: Indices, attempt: _Attempt, loads: Mapping[str, int], effort: Effort
    ) -> dict[str, float]:
        """Gives how much of each upper bound comes from pruning."""
        inside = self.places.around(nearest[: attempt.buses], nearest[: 1 + attempt.buses // 3], attempt.routes)
        for island, tree in self._planned(self.places.at_best(inside, loads, effort.least_chance)):
            self._at_best(island, tree, effort)
        from_pruning = {}
        for island, tree in self._planned(self.places.at_worst(inside, loads)):
            from_pruning |= self._at_worst(island, tree, effort)
        return from_pruning

    def _with_outside_fed(
        self, nearest: Indices, attempt: _Attempt, loads: Mapping[str, int], effort: Effort
    ) -> dict[str, float]:
        """That errs only while a load is cut off together with a bus of the ring around its neighbourhood."""
        places, near = self.places, nearest[: attempt.buses]
        ring, with_ring = places.ring(places.around(near)), dict.fromkeys(loads, 1.0)
        for width in (2.2, 1.5, 1):
            outer = places.around(nearest[: int(len(near) * width)], near, int(attempt.routes * width)) | ring
            planned = list(self._planned(places.at_worst(outer, loads)))
            if all(tree.width <= far_cuts.MAX_BORDER for _, tree in planned):
                for island, tree in planned:
                    far = ring.nonzero()[0].tolist()
                    with_ring |= far_cuts.cut_off_with(far, island, tree, self.chances, self.budget)
                break
        from_pruning = {}
        effort = effort._replace(most_pairs=min(effort.most_pairs * 4, _MOST_PAIRS))
        for island, tree in self._planned(places.with_outside_fed(places.around(near), loads)):
            self._at_best(island, tree, effort)
            from_pruning |= self._at_worst(island, tree, effort, with_ring)
        return from_pruning

    def _open_loads(self, buses: Indices) -> dict[str, int]:
        at = self.places.loads_at
        return {load: bus for bus in buses.tolist() for load in at[bus] if self.found[load].is_open}

    def _planned(self, islands: list[Island]) -> Iterator[tuple[Island, Tree]]:
        for island in islands:
            self.budget.charge(_PLANNING_STEPS * len(island.branches))
            if island.branches and (tree := plan(island.leaves, 1)):
                yield island, tree

    def _negligible(self, loads: list[str]) -> float:
        least = min(max(self.found[load].low, self.places.isolation(load)) for load in loads)
        return max(_TINY, least * CLOSE_ENOUGH / 10_000)

    def _at_best(self, island: Island, tree: Tree, effort: Effort) -> None:
        # A component that never fails has an importance too, so its failure must not be pruned away.
        possible = self.chances if self.chances.all() else np.where(self.chances > 0, self.chances, 1e-4)
        calculation, lost = self.pruner.record(island, tree, possible, effort, hopeful=True)
        values = None if possible is self.chances else calculation.run(self.chances)
        for load, position in calculation.outputs.items():
            low = float(values[position][1]) if values else lost[load].total
            if low >= self.found[load].low:
                self.found[load].low, self.found[load].calculation = low, calculation

    def _at_worst(
        self, island: Island, tree: Tree, effort: Effort, added: Mapping[str, float] | None = None
    ) -> dict[str, float]:
        _, lost = self.pruner.record(island, tree, self.chances, effort, hopeful=False)
        for load, each in lost.items():
            self.found[load].high = min(self.found[load].high, each.total + (added[load] if added else 0))
        return {load: each.from_pruning for load, each in lost.items()}
