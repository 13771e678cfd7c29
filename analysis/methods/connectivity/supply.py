"""Reliability of supply, failure frequency and importances: exact where the budget allows, else bounded."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from networks.grid import HOURS_PER_YEAR

from .bounds import Enclosure, enclose
from .budget import Budget, OverBudgetError
from .elimination_order import plan
from .exact_method import Recorder
from .frequency import Frequencies, Frequency
from .importance import Importance
from .islands import SOURCE, islands, islands_of_arcs
from .network import Network
from .recorded_calculation import Calculation, Vector
from .routes import Routes
from .shannon_expansion import factor, factor_likeliest

# Pairs of states: a few seconds, and about 200 MB.
PAIRS = 25_000_000
# The bounds get so many steps for each of those pairs. A step is about the work of one pair.
_STEPS_PER_PAIR = 10
# No estimate is this far out, so an island above it goes straight to bounds.
_HOPELESS = 100
# A difference below this share of its terms is rounding error.
_NOISE = 1e-14
# Bounds are widened by this share, so that rounding can't put the true value outside them.
_MARGIN = 1e-12


@dataclass(frozen=True)
class Supply:
    """The reliability of one load's supply. The bounds are guaranteed, and equal to the figure where it is
    exact.
    """

    reliability: float
    unreliability: float
    exact: bool
    unreliability_low: float
    unreliability_high: float
    failures_per_year: float | None = None
    failures_per_year_low: float | None = None
    failures_per_year_high: float | None = None
    mean_duration_hours: float | None = None
    mean_duration_hours_low: float | None = None
    mean_duration_hours_high: float | None = None

    @property
    def relative_gap(self) -> float:
        return 1 - self.unreliability_low / self.unreliability_high if self.unreliability_high else 0.0

    def with_frequency(self, frequency: Frequency, error_per_year: float = 0.0) -> "Supply":
        """The same figures, with the frequency and mean duration of failures, and the bounds of both."""
        per_year = frequency.per_year
        low, high = max(0.0, per_year - error_per_year), per_year + error_per_year

        def hours(lost: float, failures: float) -> float | None:
            return lost / failures * HOURS_PER_YEAR if failures and frequency.has_duration else None

        return replace(
            self,
            failures_per_year=per_year,
            failures_per_year_low=low,
            failures_per_year_high=high,
            mean_duration_hours=hours(self.unreliability, per_year),
            mean_duration_hours_low=hours(self.unreliability_low, high),
            mean_duration_hours_high=hours(self.unreliability_high, low),
        )


class Solver:
    """Does the costly work, which depends only on how the network is connected, once.

    Its methods take a `network` to use in place of the first: the same components with other data.
    `progress` is called with the share of a stage that is done. `effort` scales the budget of the bounds.
    """

    def __init__(
        self,
        network: Network,
        targets: Sequence[str] | None = None,
        *,
        mission_hours: float = HOURS_PER_YEAR,
        pairs: float = PAIRS,
        effort: float = 1.0,
        progress: Callable[[float], None] = lambda share: None,
    ) -> None:
        self.network, self.mission_hours = network, mission_hours
        self.targets = network.targets if targets is None else tuple(targets)
        self._steps, self.progress = pairs * _STEPS_PER_PAIR * effort, progress
        self._routes = Routes(network)
        self._certain: dict[str, float] = {}  # Unreliabilities that no component can change.
        self._calculations = list(self._record(Budget(pairs)))
        self._enclosed: dict[tuple[bytes, tuple[str, ...], float], dict[str, Enclosure]] = {}
        # For the bounds, a branch at a bus that can fail is two arcs, one each way.
        self._arcs = 2 if network.busbar_groups() else 1

    def _groups(self, targets: Collection[str]) -> list[list[str]]:
        """Loads share one calculation. Each region changes the graph, so it needs its own."""
        loads, regions = [], []
        for name in targets:
            if name in self.network.regions:
                regions.append([name])
            else:
                loads.append(name)
        if not loads:
            return regions
        return [loads, *regions]

    def _record(self, budget: Budget) -> Iterator[Calculation]:
        """Yield the exact calculations that fit the budget, and note the targets whose result is certain."""
        supplied = self._routes.supplied(self.targets)
        self._certain = dict.fromkeys(set(self.targets).difference(supplied), 1.0)
        if self.network.paths is not None:
            for done, target in enumerate(supplied):
                self.progress(done / len(supplied) / 2)
                with suppress(OverBudgetError):
                    yield factor(target, self._routes.listed(target), budget)
            return
        recorder, done = Recorder(budget), 0
        for group in self._groups(supplied):
            # Small islands first, so that a hard one can't use up their budget.
            for island in sorted(islands(self.network, group), key=lambda island: len(island.branches)):
                self.progress(done / len(supplied) / 2)
                done += len(island.loads)
                if SOURCE in island.loads.values():
                    self._certain.update(dict.fromkeys(island.loads, 0.0))
                    continue
                tree = plan(island.leaves)
                if tree and tree.estimated_pairs < _HOPELESS * budget.left:
                    with suppress(OverBudgetError):
                        yield recorder.record(island, tree)

    def _chances(self, network: Network | None) -> Vector:
        """A row (up, down) for each component."""
        components = (network or self.network).components
        return np.array([part.chances(self.mission_hours) for part in components]).reshape(-1, 2)

    def _solved(
        self, chances: Vector, targets: Collection[str], effort: float
    ) -> Iterator[tuple[Calculation, dict[str, float | None]]]:
        """Each calculation, and the loads to read from it, with their upper bounds: None if exact."""
        hard = {name: None for name in targets if name not in self._certain}
        for calculation in self._calculations:
            loads = {load: hard.pop(load) for load in calculation.outputs if load in hard}
            if loads:
                yield calculation, dict(loads)
        key = (chances.tobytes(), tuple(hard), effort)
        if hard and key not in self._enclosed:
            self._enclosed = {key: dict(self._enclose(list(hard), chances, self._steps * effort))}
        bounded: defaultdict[Calculation, dict[str, float | None]] = defaultdict(dict)
        for load, enclosure in self._enclosed.get(key, {}).items():
            assert enclosure.calculation
            bounded[enclosure.calculation][load] = min(1.0, enclosure.high * (1 + _MARGIN))
        yield from bounded.items()

    def _enclose(self, targets: list[str], chances: Vector, steps: float) -> Iterator[tuple[str, Enclosure]]:
        """Yield bounds for the targets that have no exact calculation, within so many steps in all."""
        if self.network.paths is not None:
            for done, target in enumerate(targets):
                self.progress((1 + done / len(targets)) / 2)
                paths = self._routes.listed(target)
                calculation, low, high = factor_likeliest(target, paths, chances, steps / 3 / len(targets))
                yield target, Enclosure(low, high, calculation)
            return
        hard = []
        for group in self._groups(targets):
            hard += islands_of_arcs(self.network, group)
        budget, left = Budget(steps), len(targets)

        def progress() -> None:
            self.progress(1 - max(0, budget.left) / (1 + steps) / 2)

        # What a small island does not need of its share is left for the larger ones.
        for island in sorted(hard, key=lambda island: len(island.loads)):
            reserve = max(0, budget.left) * (1 - len(island.loads) / left)
            yield from enclose(island, chances, budget, reserve, progress).items()
            left -= len(island.loads)

    def supply(
        self, network: Network | None = None, targets: Sequence[str] | None = None, effort: float = 1.0
    ) -> dict[str, Supply]:
        """The supply of every target. One that is not exact has the figures of its lower bound, the closer
        one.
        """
        chances = self._chances(network)
        if targets is None:
            targets = self.targets
        frequencies = Frequencies((network or self.network).components, chances, self._arcs)
        found = {}
        for name, lost in self._certain.items():
            found[name] = Supply(1 - lost, lost, exact=True, unreliability_low=lost, unreliability_high=lost)
            if frequencies.known and not lost:
                found[name] = found[name].with_frequency(Frequency(0.0, has_duration=False))
        for calculation, highs in self._solved(chances, targets, effort):
            values = calculation.run(chances)
            frequency = frequencies.of(calculation, values)
            for load, high in highs.items():
                outcome = values[calculation.outputs[load]]
                supplied, lost = map(float, outcome / outcome.sum())
                least = most = lost
                if high is not None:
                    least, most = lost * (1 - _MARGIN), max(lost, high)
                found[load] = Supply(supplied, lost, high is None, least, most)
                if load in frequency:
                    error = frequencies.error_per_year(most - least)
                    found[load] = found[load].with_frequency(frequency[load], error)
        return {name: found[name] for name in targets}

    def importances(
        self, network: Network | None = None, targets: Sequence[str] | None = None, effort: float = 1.0
    ) -> Iterator[tuple[str, Importance]]:
        """Yield each target with the importance of every component to it, in no particular order."""
        chances = self._chances(network)
        if targets is None:
            targets = self.targets
        for load in filter(self._certain.__contains__, targets):
            unchanged = np.full(len(chances), self._certain[load])
            yield load, Importance(self._certain[load], unchanged, unchanged, chances)
        for calculation, highs in self._solved(chances, targets, effort):
            values = calculation.run(chances)
            for load, components, conditionals in calculation.conditionals(values, list(highs)):
                lost, high = float(values[calculation.outputs[load]][1]), highs[load]
                table = np.full(chances.shape, lost)
                table[components] = conditionals
                if_up, if_down = table.T
                makes_no_difference = if_down - if_up <= _NOISE * if_down
                table[makes_no_difference] = lost
                gap = 0.0 if high is None else high - lost * (1 - _MARGIN)
                yield load, Importance(lost, if_up, if_down, chances, gap, self._arcs)
