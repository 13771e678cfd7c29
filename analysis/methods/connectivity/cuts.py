"""Minimal cut sets, order by order.

A cut meets every path. So take any path that survives the components chosen so far, and try each of its
components in turn; those tried before are barred from the later tries, so no set comes up twice. Every path
found is kept as one bit, and each component knows the bits of the paths through it. Most questions are then
answered by one AND, and the network is searched only when no known path survives.
"""

from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from .budget import Budget, OverBudgetError
from .routes import Path, Routes

# The default limits of one search: a few seconds, and a list that fits in memory.
STEPS = 30_000_000
MAX_CUTS = 100_000
# Far beyond any cut that matters, and well within Python's limit on recursion.
MAX_ORDER = 200


@dataclass(frozen=True)
class CutSets:
    """Every minimal cut up to `order`. With `complete`, there is no larger one.

    A load that no source reaches has one cut, the empty one.
    """

    cuts: list[tuple[str, ...]]
    order: int
    complete: bool


def minimal_cuts(
    routes: Routes,
    target: str,
    max_order: int | None = None,
    *,
    never_failing: Collection[str] = (),
    steps: float = STEPS,
    max_cuts: int = MAX_CUTS,
) -> CutSets:
    """A load's minimal cuts, up to `max_order` or as high as the limits allow. An order is given whole or not
    at all.
    """
    if not routes.supplied([target]):
        return CutSets([()], order=0, complete=True)
    barred = set()
    if never_failing:
        barred = {index for index, name in enumerate(routes.ids) if name in never_failing}
    search = _Search(routes, target, barred, Budget(steps))
    cuts: list[Path] = []
    order, complete = 0, False
    with suppress(OverBudgetError):
        while not complete and order < min(max_order or MAX_ORDER, MAX_ORDER):
            found, complete = search.of_order(order + 1, room=max_cuts - len(cuts))
            cuts += found
            order += 1
    return CutSets([routes.named(cut) for cut in cuts], order, complete)


class _Search:
    def __init__(self, routes: Routes, target: str, barred: set[int], budget: Budget) -> None:
        self.routes, self.target, self.barred, self.budget = routes, target, barred, budget
        self.paths: list[Path] = []
        self.through: defaultdict[int, int] = defaultdict(int)
        self.known = 0
        self.cuts: set[frozenset[int]] = set()

    def of_order(self, order: int, room: int) -> tuple[list[Path], bool]:
        """The minimal cuts of this order, and whether they are the last. Lower orders must come first."""
        self.found: list[Path] = []
        self.room = Budget(room)
        self.exhausted = True
        self._extend([], order)
        if order == 1:
            self.barred.update(cut[0] for cut in self.found)
        return sorted(self.found), self.exhausted

    def _alive(self, down: list[int]) -> int:
        """The known paths that survive."""
        hit = 0
        for component in down:
            hit |= self.through[component]
        return self.known & ~hit

    def _discover(self, down: list[int]) -> int:
        """The bit of a new path that survives, or 0 if `down` is a cut."""
        key = frozenset(down)
        path = None if key in self.cuts else self.routes.surviving(self.target, key, self.budget)
        if path is None:
            self.cuts.add(key)
            return 0
        bit = 1 << len(self.paths)
        self.paths.append(path)
        self.known |= bit
        for component in path:
            self.through[component] |= bit
        return bit

    def _extend(self, down: list[int], missing: int) -> None:
        """Find the minimal cuts that hold the components in `down`, and `missing` more."""
        alive = self._alive(down) or self._discover(down)
        if not alive:
            return
        # The earliest path is the likeliest to be short.
        lowest_bit = alive & -alive
        path = self.paths[lowest_bit.bit_length() - 1]
        choices = [component for component in path if component not in self.barred]
        self.budget.spend((15 + 2 * len(path)) * (1 + len(self.paths) / 4000))
        if missing == 1:
            self._finish(down, choices, alive)
            return
        for component in choices:
            self._extend([*down, component], missing - 1)
            self.barred.add(component)
        self.barred.difference_update(choices)

    def _finish(self, down: list[int], choices: list[int], alive: int) -> None:
        """Try each choice as the last member: it must break every path, and no smaller set may be a cut."""
        for last in choices:
            if alive & self.through[last] != alive:
                self.exhausted = False
                continue
            cut = [*down, last]
            self.budget.spend(5 * len(cut) ** 2)
            smaller = (cut[:skip] + cut[skip + 1 :] for skip in range(len(down)))
            if not all(self._alive(subset) or self._discover(subset) for subset in smaller):
                continue
            if self._alive(cut) or self._discover(cut):
                alive = self._alive(down)
                self.exhausted = False
            else:
                self.room.spend(1)
                self.found.append(tuple(sorted(cut)))
