"""Reliability of supply, failure frequency and importances: exact where the budget allows, else bounded."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from .bounds import enclose
from .budget import Budget, OverBudgetError
from .calculation import Calculation, Vector
from .disjoint_events import disjoint_events
from .elimination import plan
from .exact import Recorder
from .factoring import factor
from .islands import SOURCE, islands, islands_of_arcs
from .model import HOURS_PER_YEAR, Network
from .routes import Routes

# Pairs of states: a few seconds, and about 200 MB.
PAIRS = 25_000_000
# No estimate is this far out, so an island above it goes straight to bounds.
_HOPELESS = 100
# A difference below this share of its terms is rounding error.
_NOISE = 1e-14
# Bounds are widened by this share, so that rounding can't put the true value outside them.
_MARGIN = 1e-12


@dataclass(frozen=True)
class Supply:
    """Of one load. Where only bounds are known, every other figure is None."""

    unreliability_low: float
    unreliability_high: float
    reliability: float | None = None
    unreliability: float | None = None
    failures_per_year: float | None = None
    mean_duration_hours: float | None = None

    @property
    def exact(self) -> bool:
        return self.unreliability is not None


@dataclass(frozen=True)
class Importance:
    """Of every component for one load, in the model's order. A ratio with nothing under it is NaN."""

    unreliability: float
    unreliability_if_up: Vector
    unreliability_if_down: Vector
    unavailability: Vector

    @property
    def birnbaum(self) -> Vector:
        return self.unreliability_if_down - self.unreliability_if_up

    @property
    def criticality(self) -> Vector:
        return _ratio(self.birnbaum * self.unavailability, self.unreliability)

    @property
    def achievement_worth(self) -> Vector:
        return _ratio(self.unreliability_if_down, self.unreliability)

    @property
    def reduction_worth(self) -> Vector:
        return _ratio(self.unreliability, self.unreliability_if_up)


def _ratio(above: Vector | float, below: Vector | float) -> Vector:
    with np.errstate(all="ignore"):
        ratio = np.divide(above, below)
    return np.where(np.isfinite(ratio), ratio, np.nan)


class Solver:
    """Does the costly work, which depends only on how the network is connected, once.

    Its methods take a `network` to use in place of the first: the same components with other data.
    `progress` is called with the share of a stage that is done.
    """

    def __init__(
        self,
        network: Network,
        targets: Sequence[str] | None = None,
        *,
        mission_hours: float = HOURS_PER_YEAR,
        pairs: float = PAIRS,
        progress: Callable[[float], None] = lambda share: None,
    ) -> None:
        self.network, self.mission_hours = network, mission_hours
        self.targets = network.targets if targets is None else tuple(targets)
        self._pairs, self._progress = pairs, progress
        self._routes = Routes(network)
        self._certain: dict[str, float] = {}  # Unreliabilities that no component can change.
        self._calculations = list(self._record(Budget(pairs)))

    def _groups(self, targets: Collection[str]) -> list[list[str]]:
        """Loads share one calculation. Each region changes the graph, so it needs its own."""
        loads = [name for name in targets if name not in self.network.regions]
        return [
            group for group in (loads, *([name] for name in targets if name in self.network.regions)) if group
        ]

    def _record(self, budget: Budget) -> Iterator[Calculation]:
        supplied = self._routes.supplied(self.targets)
        self._certain = dict.fromkeys(set(self.targets).difference(supplied), 1.0)
        if self.network.paths is not None:
            for done, target in enumerate(supplied):
                self._progress(done / len(supplied))
                with suppress(OverBudgetError):
                    yield factor(target, self._routes.listed(target), budget)
            return
        recorder, done = Recorder(budget), 0
        for group in self._groups(supplied):
            # Small islands first, so that a hard one can't use up their budget.
            for island in sorted(islands(self.network, group), key=lambda island: len(island.branches)):
                self._progress(done / len(supplied))
                done += len(island.loads)
                if SOURCE in island.loads.values():
                    self._certain.update(dict.fromkeys(island.loads, 0.0))
                elif (tree := plan(island.leaves)) and tree.estimated_pairs < _HOPELESS * budget.left:
                    with suppress(OverBudgetError):
                        yield recorder.record(island, tree)

    def _chances(self, network: Network | None) -> Vector:
        components = (network or self.network).components
        return np.array([part.chances(self.mission_hours) for part in components]).reshape(-1, 2)

    def exact_supply(self, network: Network | None = None) -> dict[str, Supply]:
        """Of the targets that could be solved exactly."""
        components, chances = (network or self.network).components, self._chances(network)
        rates = np.array([part.failure_rate_per_year or 0.0 for part in components]) * chances[:, 0]
        unrated = np.array([part.failure_rate_per_year is None for part in components]) * chances[:, 1]
        unrepaired = np.array([not part.is_repairable for part in components]) * chances[:, 1]
        found = {
            name: Supply(lost, lost, 1 - lost, lost, 0.0 if rates.any() and not lost else None)
            for name, lost in self._certain.items()
        }
        for calculation in self._calculations:
            values = calculation.run(chances)
            frequency, from_unrated, from_unrepaired = (
                calculation.slopes(values, direction) if rates.any() and direction.any() else {}
                for direction in (rates, unrated, unrepaired)
            )
            for load, position in calculation.outputs.items():
                supplied, lost = map(float, values[position] / values[position].sum())
                supply = Supply(lost, lost, supplied, lost)
                negligible = _MARGIN * min(supplied, lost)
                if load in frequency and from_unrated.get(load, 0) <= negligible:
                    per_year = max(0.0, frequency[load]) if lost else 0.0
                    ends = per_year and from_unrepaired.get(load, 0) <= negligible
                    hours = lost / per_year * HOURS_PER_YEAR if ends else None
                    supply = replace(supply, failures_per_year=per_year, mean_duration_hours=hours)
                found[load] = supply
        return found

    def supply(self, network: Network | None = None) -> dict[str, Supply]:
        """Of every target."""
        found = self.exact_supply(network)
        hard = [name for name in self.targets if name not in found]
        for load, (low, high) in self._bounds(hard, self._chances(network)):
            found[load] = Supply(low * (1 - _MARGIN), min(1.0, high * (1 + _MARGIN)))
        return {name: found[name] for name in self.targets}

    def _bounds(self, targets: list[str], chances: Vector) -> Iterator[tuple[str, tuple[float, float]]]:
        left = targets
        groups = self._groups(targets) if self.network.paths is None else []
        hard = [island for group in groups for island in islands_of_arcs(self.network, group)]
        size = sum(len(island.branches) for island in hard)
        for island in hard:
            self._progress(1 - len(left) / len(targets))
            if tree := plan(island.leaves):
                yield from enclose(island, tree, chances, self._pairs * len(island.branches) / size).items()
                left = [load for load in left if load not in island.loads]
        # Disjoint events need no short borders, so they are the last resort.
        rows = [(up, down) for up, down in chances.tolist()]
        for done, load in enumerate(left):
            self._progress(done / len(left))
            events = disjoint_events(self._routes, load, rows, 100_000, steps=self._pairs / len(left))
            low = events.probability(success=False)
            yield load, (low, low + events.undecided)

    def importances(
        self, network: Network | None = None, targets: Collection[str] | None = None
    ) -> Iterator[tuple[str, Importance]]:
        """Of the targets that could be solved exactly, in no particular order."""
        chances, wanted = self._chances(network), set(self.targets if targets is None else targets)

        def importance(lost: float, conditionals: dict[int, Vector]) -> Importance:
            table = np.full(chances.shape, lost)
            if conditionals:
                table[list(conditionals)] = list(conditionals.values())
            table[table[:, 1] - table[:, 0] <= _NOISE * table[:, 1]] = lost
            return Importance(lost, table[:, 0], table[:, 1], chances[:, 1])

        yield from ((load, importance(lost, {})) for load, lost in self._certain.items() if load in wanted)
        for calculation in self._calculations:
            if loads := [load for load in calculation.outputs if load in wanted]:
                values = calculation.run(chances)
                for load in loads:
                    yield (
                        load,
                        importance(
                            float(values[calculation.outputs[load]][1]),
                            calculation.conditionals(values, load),
                        ),
                    )
