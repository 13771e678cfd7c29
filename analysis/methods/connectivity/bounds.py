"""Guaranteed bounds for an island that is too hard for the exact method.

A pruned calculation of the whole island settles the easy loads. Each of the others gets its neighbourhood
solved, at best and at worst, which also serves the loads around it. While its bounds stay apart, it gets a
wider neighbourhood or less pruning, whichever caused the gap. Every attempt gives true bounds, so a load
keeps the best of each side.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .budget import Budget
from .calculation import Calculation, Vector
from .elimination import Tree, plan
from .islands import Island
from .neighbourhoods import Neighbourhoods
from .pruning import Effort, Pruner

CLOSE_ENOUGH = 1e-8
_TINY = 1e-150
_MOST_PAIRS = 300_000  # Of one join, for the sake of memory.
# In steps: to plan for a branch, and to find a route, for each bus of the island.
_PLANNING_STEPS, _ROUTING_STEPS = 500, 2


@dataclass
class Enclosure:
    """Of a load's unreliability. `calculation` is the one that gives `low`."""

    low: float = 0.0
    high: float = 1.0
    calculation: Calculation | None = None

    @property
    def gap(self) -> float:
        return 1 - self.low / self.high if self.high else 0.0


class _Attempt(NamedTuple):
    steps: float  # Expected.
    buses: int
    routes: int
    most_pairs: int


def enclose(
    island: Island, chances: Vector, budget: Budget, reserve: float, progress: Callable[[], None]
) -> dict[str, Enclosure]:
    """No bus of the island may be able to fail. Each load gets one attempt, whatever the budget."""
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

    def _is_open(self, load: str) -> bool:
        return self.found[load].calculation is None or self.found[load].gap > CLOSE_ENOUGH

    def solve_whole(self) -> None:
        steps = 2000.0 * len(self.island.branches)
        tree = plan(self.island.leaves, 3) if steps < self.steps_left / 2 else None
        for most_pairs in (1000, 8000, 64_000):
            if not tree or steps > self.steps_left / 2:
                break
            loads, before = list(filter(self._is_open, self.found)), self.budget.left
            island = Island(self.island.branches, loads={load: self.island.loads[load] for load in loads})
            effort = Effort(self._negligible(loads), most_pairs)
            self._at_best(island, tree, effort)
            self._at_worst(island, tree, effort)
            steps = (before - self.budget.left) * 3
            gaps = [self.found[load].gap for load in loads if self._is_open(load)]
            if len(gaps) * 300_000 < steps or np.quantile(gaps, 0.75) > 0.1:
                break

    def solve_neighbourhoods(self) -> None:
        share = max(0, self.steps_left) / len(self.found)
        buses = int(np.clip(share / 500, 2, 40))
        first = _Attempt(buses * 10_000, buses, 1 + buses // 5, int(np.clip(share / 10, 4, 3000)))
        attempts = dict.fromkeys(self.found, first)

        def turn(load: str) -> tuple[float, float]:
            """The cheapest first, but wide gaps before narrow ones."""
            found = self.found[load]
            urgency = 1e-4 if found.gap > 0.5 else 1 if found.gap > 5e-4 else 30 if found.gap > 5e-7 else 1000
            return attempts[load].steps * urgency if found.calculation else 0, -found.gap

        queue = sorted((turn(load), load) for load in self.found)
        while queue:
            queued, load = heapq.heappop(queue)
            attempt = attempts[load]
            if not self._is_open(load) or (
                self.found[load].calculation and attempt.steps > self.steps_left / 2
            ):
                continue
            if queued == turn(load):
                following, served = self._solve_around(load, attempt)
                attempts |= {other: max(following, attempts[other]) for other in served}
                attempts[load] = following
            heapq.heappush(queue, (turn(load), load))

    def _solve_around(self, centre: str, attempt: _Attempt) -> tuple[_Attempt, list[str]]:
        """Gives the attempt to make next, and the loads that this one suited about as well as its centre."""
        places, before = self.places, self.budget.left
        near = places.nearest(places.loads[centre])[: attempt.buses]
        inner = near[: 1 + len(near) * 2 // 3].tolist()
        loads = {load: bus for bus in inner for load in places.loads_at[bus] if self._is_open(load)}
        served = [load for load, bus in loads.items() if bus in inner[: 1 + len(inner) // 2]]
        effort = Effort(self._negligible(served), min(attempt.most_pairs, _MOST_PAIRS))
        inside = places.around(near, near[: 1 + len(near) // 3], attempt.routes)
        self.budget.charge((attempt.routes + 10) * (_ROUTING_STEPS * places.size + 1000))
        from_pruning = 0.0
        # The centre alone has no long border, so that every load gets a calculation.
        for buses in (inside, places.around(near[:1], near[:1], 0)):
            for island in places.at_best(buses, loads, effort.least_chance):
                if tree := self._plan(island):
                    self._at_best(island, tree, effort)
            if self.found[centre].calculation:
                break
            loads = {centre: loads[centre]}
        for island in places.at_worst(inside, loads):
            if tree := self._plan(island):
                from_pruning += self._at_worst(island, tree, effort).get(centre, 0.0)
        steps = max(attempt.steps, before - self.budget.left) * 2
        found = self.found[centre]
        if from_pruning > (found.high - found.low) / 2 and attempt.most_pairs < _MOST_PAIRS:
            return attempt._replace(steps=steps, most_pairs=attempt.most_pairs * 5), served
        return _Attempt(
            steps, attempt.buses * 2, attempt.routes * 3 // 2 + 1, attempt.most_pairs * 3 // 2
        ), served

    def _plan(self, island: Island) -> Tree | None:
        self.budget.charge(_PLANNING_STEPS * len(island.branches))
        return plan(island.leaves, 1) if island.branches else None

    def _negligible(self, loads: list[str]) -> float:
        least = min(max(self.found[load].low, self.places.isolation(load)) for load in loads)
        return max(_TINY, least * CLOSE_ENOUGH / 10_000)

    def _at_best(self, island: Island, tree: Tree, effort: Effort) -> None:
        # A component that never fails has an importance too, so its failure must not be pruned away.
        possible = np.where(self.chances > 0, self.chances, 1e-4)
        calculation, lost = self.pruner.record(island, tree, possible, effort, hopeful=True)
        values = None if self.chances.all() else calculation.run(self.chances)
        for load, position in calculation.outputs.items():
            low = float(values[position][1]) if values else lost[load][0]
            if low >= self.found[load].low:
                self.found[load].low, self.found[load].calculation = low, calculation

    def _at_worst(self, island: Island, tree: Tree, effort: Effort) -> dict[str, float]:
        _, lost = self.pruner.record(island, tree, self.chances, effort, hopeful=False)
        for load, (high, _) in lost.items():
            self.found[load].high = min(self.found[load].high, high)
        self.progress()
        return {load: high - unpruned for load, (high, unpruned) in lost.items()}
