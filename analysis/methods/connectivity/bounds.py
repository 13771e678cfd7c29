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
from .elimination_order import Tree, plan
from .islands import Island
from .neighbourhoods import Neighbourhoods
from .pruning import Effort, Pruner
from .recorded_calculation import Calculation, Indices, Vector

# A load is settled once its bounds differ by this share of the upper one.
CLOSE_ENOUGH = 1e-8
# The least chance that pruning tells apart. The product of two such still fits a float.
_TINY = 1e-150
# While pruning, a component that never fails is given this chance of being down.
_STAND_IN_CHANCE = 1e-4
_CORRIDOR = 5  # More routes than this to a lone source only lengthen the borders.
_MOST_PAIRS = 300_000  # Of one join, for the sake of memory.
# In steps: to plan for a branch, and to find a route, for each bus of the island.
_PLANNING_STEPS = 500
_ROUTING_STEPS = 2
# Above each gap, the factor on the cost of a load's next attempt that gives its place in the queue.
_PATIENCE = ((0.1, 0.1), (5e-4, 1), (5e-7, 30), (-np.inf, 1000))


@dataclass
class Enclosure:
    """The bounds on a load's unreliability. `calculation` is the one that gives `low`."""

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
    """The size of a neighbourhood to solve, and how hard to try."""

    steps: float  # Expected.
    buses: int
    routes: int
    most_pairs: int
    by_ring: bool  # The quicker way. It needs two-way branches, and no weak cut far from load and source.


def enclose(
    island: Island, chances: Vector, budget: Budget, reserve: float, progress: Callable[[], None]
) -> dict[str, Enclosure]:
    """Bounds on the unreliability of each load of an island in which no bus can fail.

    It leaves `reserve` of the budget, except that each load gets one attempt.
    """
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
        """Bound all loads from the whole island, with ever less pruning while that promises more than
        neighbourhoods do.
        """
        least_steps = 2000.0 * len(self.island.branches)
        if least_steps >= self.steps_left / 4:
            return
        tree = plan(self.island.leaves, tries=3)
        most_pairs = int(min(6000, self.steps_left / 1000))
        while tree:
            loads = {load: bus for load, bus in self.island.loads.items() if self.found[load].is_open}
            island, before = Island(self.island.branches, loads=loads), self.budget.left
            negligible = self._negligible(list(loads))
            # What is pruned costs the lower bound a share of its value, but the upper bound all of itself.
            self._at_best(island, tree, Effort(negligible, most_pairs // 2))
            self._at_worst(island, tree, Effort(negligible, most_pairs))
            self.progress()
            steps = before - self.budget.left
            gaps = [enclosure.gap for enclosure in self.found.values() if enclosure.is_open]
            affordable = 0.6 * self.steps_left / steps
            growth = min(12, _MOST_PAIRS / most_pairs, 2 * affordable - 1)
            hopeless = 0.001 if self.places.has_many_sources else 0.99
            neighbourhoods_are_cheaper = len(gaps) * 100_000 < steps
            if growth < 2 or neighbourhoods_are_cheaper or np.median(gaps) > hopeless:
                break
            most_pairs = int(most_pairs * growth)

    def solve_neighbourhoods(self) -> None:
        """Solve a neighbourhood for one open load after another, until all are settled or the budget ends."""
        first = self._first_attempt()
        attempts = dict.fromkeys(self.found, first)
        queue = sorted((self._turn(load, first), load) for load in self.found)
        while queue:
            queued_turn, load = heapq.heappop(queue)
            found = self.found[load]
            is_too_costly = found.calculation and attempts[load].steps > self.steps_left / 2
            if not found.is_open or is_too_costly:
                continue
            # If a neighbour's attempt has changed this load's turn, it only goes back into the queue.
            if queued_turn == self._turn(load, attempts[load]):
                centre = load
                if not found.calculation:
                    centre = self._amid_unsolved(load, first.buses)
                following, served = self._solve_around(centre, attempts[centre])
                for other in served:
                    attempts[other] = max(following, attempts[other])
            heapq.heappush(queue, (self._turn(load, attempts[load]), load))

    def _first_attempt(self) -> _Attempt:
        """A neighbourhood small enough that the budget allows one for every load."""
        steps_per_load = max(0, self.steps_left) / len(self.found)
        # Long routes to a lone source are better shared among more loads.
        most_buses = 50 if self.places.has_many_sources else 80
        buses = int(np.clip(steps_per_load / 500, 2, most_buses))
        return _Attempt(
            steps=buses * 10_000,
            buses=buses,
            routes=1 + buses // 5,
            most_pairs=int(np.clip(steps_per_load / 10, 4, 3000)),
            by_ring=self.places.is_two_way,
        )

    def _turn(self, load: str, attempt: _Attempt) -> tuple[float, float]:
        """A load's place in the queue: first those with no bounds, then cheap attempts and wide gaps."""
        found = self.found[load]
        if not found.calculation:
            return 0, -found.gap
        patience = next(factor for gap, factor in _PATIENCE if found.gap > gap)
        return attempt.steps * patience, -found.gap

    def _amid_unsolved(self, load: str, buses: int) -> str:
        """A centre that serves this load too, and overlaps less with the neighbourhoods before it."""
        near = self._open_loads(self.places.nearest(self.places.loads[load])[: 1 + buses // 2])
        return [other for other in near if not self.found[other].calculation][-1]

    def _solve_around(self, centre: str, attempt: _Attempt) -> tuple[_Attempt, list[str]]:
        """Solve one load's neighbourhood.

        Returns the attempt to make next, and the loads that this one suited about as well as its centre.
        """
        places, found, before = self.places, self.found[centre], self.budget.left
        nearest = places.nearest(places.loads[centre])
        count = min(attempt.buses, len(nearest))
        loads = self._open_loads(nearest[: 1 + count * 2 // 3])
        served = list(self._open_loads(nearest[: 1 + count // 8]))
        effort = Effort(self._negligible(served), min(attempt.most_pairs, _MOST_PAIRS))
        self.budget.charge((attempt.routes + 10) * (_ROUTING_STEPS * places.size + 1000))
        solve = self._by_ring if attempt.by_ring else self._by_routes
        from_pruning = solve(nearest, attempt, loads, effort).get(centre, 0.0)
        # Where the borders were too long, a few routes have shorter ones, and the centre alone has none.
        for routes in (8, 0):
            if not found.calculation or found.high == 1:
                self._by_routes(
                    nearest, attempt._replace(buses=1, routes=routes), {centre: loads[centre]}, effort
                )
        self.progress()
        following = attempt._replace(steps=max(attempt.steps, before - self.budget.left) * 2)
        if attempt.by_ring and found.gap > 0.1 and attempt.buses > 100:
            return following._replace(buses=attempt.buses // 2, by_ring=False), served
        if from_pruning > (found.high - found.low) / 2 and attempt.most_pairs < _MOST_PAIRS:
            return following._replace(most_pairs=attempt.most_pairs * 5), served
        wider = following._replace(
            buses=attempt.buses * 3 // 2,
            routes=attempt.routes * 3 // 2 + 1,
            most_pairs=attempt.most_pairs * 3 // 2,
        )
        return wider, served

    def _by_routes(
        self, nearest: Indices, attempt: _Attempt, loads: Mapping[str, int], effort: Effort
    ) -> dict[str, float]:
        """Bound loads from a neighbourhood with routes to the sources: with all else perfect, then absent.

        Returns how much of each upper bound comes from pruning.
        """
        inside = self.places.around(
            nearest[: attempt.buses], nearest[: 1 + attempt.buses // 3], attempt.routes
        )
        for island, tree in self._planned(self.places.at_best(inside, loads, effort.least_chance)):
            self._at_best(island, tree, effort)
        from_pruning: dict[str, float] = {}
        for island, tree in self._planned(self.places.at_worst(inside, loads)):
            from_pruning |= self._at_worst(island, tree, effort)
        return from_pruning

    def _by_ring(
        self, nearest: Indices, attempt: _Attempt, loads: Mapping[str, int], effort: Effort
    ) -> dict[str, float]:
        """Bound loads from a neighbourhood with a perfect outside. Returns the same as `_by_routes`.

        That errs only by the cuts that reach the ring of buses around it, so the upper bound adds a bound on
        those.
        """
        places, few_sources = self.places, not self.places.has_many_sources

        def near(scale: float) -> Indices:
            """The buses nearest to the load and, where the sources are few, those nearest to them."""
            count = int(attempt.buses * scale)
            if not few_sources:
                return nearest[:count]
            return np.append(nearest[:count], places.nearest_to_source[: count // 2])

        inside, far = places.around(near(1)), dict.fromkeys(loads, 1.0)
        ring = places.ring(inside, of_source=few_sources)
        routes = attempt.routes
        if few_sources:
            routes = min(routes, _CORRIDOR)
        # Bound the distant cuts in the widest area around the ring whose borders are short enough.
        for scale in (2.2, 1.6, 1.1):
            outer = places.around(near(scale), nearest[: attempt.buses], int(routes * scale)) | ring
            planned = list(self._planned(places.at_worst(outer, loads)))
            if all(tree.width <= far_cuts.MAX_BORDER for _, tree in planned):
                buses = ring.nonzero()[0].tolist()
                for island, tree in planned:
                    far |= far_cuts.beyond(
                        buses, island, tree, self.chances, self.budget, from_ring=few_sources
                    )
                break
        from_pruning: dict[str, float] = {}
        effort = effort._replace(most_pairs=min(effort.most_pairs * 4, _MOST_PAIRS))
        if few_sources:
            with_perfect_outside = places.at_best(inside, loads, negligible=0)
        else:
            with_perfect_outside = places.with_outside_fed(inside, loads)
        for island, tree in self._planned(with_perfect_outside):
            self._at_best(island, tree, effort)
            from_pruning |= self._at_worst(island, tree, effort, far)
        return from_pruning

    def _open_loads(self, buses: Indices) -> dict[str, int]:
        """The loads at these buses whose bounds are still apart, each with its bus."""
        at = self.places.loads_at
        return {load: bus for bus in buses.tolist() for load in at[bus] if self.found[load].is_open}

    def _planned(self, islands: list[Island]) -> Iterator[tuple[Island, Tree]]:
        """Each island with its elimination tree, less those whose borders would be too long."""
        for island in islands:
            self.budget.charge(_PLANNING_STEPS * len(island.branches))
            if not island.branches:
                continue
            tree = plan(island.leaves, tries=1)
            if tree:
                yield island, tree

    def _negligible(self, loads: list[str]) -> float:
        """A chance so small that pruning it can't keep the bounds of these loads apart."""
        least = min(max(self.found[load].low, self.places.isolation(load)) for load in loads)
        return max(_TINY, least * CLOSE_ENOUGH / 10_000)

    def _at_best(self, island: Island, tree: Tree, effort: Effort) -> None:
        """Raise the loads' lower bounds, by a calculation that takes each pruned state as fed."""
        # A component that never fails has an importance too, so its failure must not be pruned away.
        needs_stand_ins = not self.chances.all()
        chances = self.chances
        if needs_stand_ins:
            chances = np.where(chances > 0, chances, _STAND_IN_CHANCE)
        calculation, lost = self.pruner.record(island, tree, chances, effort, hopeful=True)
        true_values = None
        if needs_stand_ins:
            true_values = calculation.run(self.chances)
        for load, position in calculation.outputs.items():
            low = lost[load].total
            if true_values:
                low = float(true_values[position][1])
            if low >= self.found[load].low:
                self.found[load].low = low
                self.found[load].calculation = calculation

    def _at_worst(
        self, island: Island, tree: Tree, effort: Effort, added: Mapping[str, float] | None = None
    ) -> dict[str, float]:
        """Lower the loads' upper bounds, by a calculation that takes each pruned state as cut off.

        `added` is a term to add to each bound. Returns how much of each comes from pruning.
        """
        _, lost = self.pruner.record(island, tree, self.chances, effort, hopeful=False)
        for load, each in lost.items():
            high = each.total
            if added:
                high += added[load]
            self.found[load].high = min(self.found[load].high, high)
        return {load: each.from_pruning for load, each in lost.items()}
