"""What a set of projects saves, judged as a whole, and what that is worth."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from .cut_off import CutOff, Depth, LoadFigures
from .overloads import Overloads
from .projects import NOTHING, Builder, Loss, ProjectSet

# Sums of costs may pass the budget by this share, which is their rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Outcome:
    """What the grid loses in a year, with one set of projects built."""

    loads: Mapping[str, LoadFigures]
    overloads: list[Loss]

    @cached_property
    def cut_off_mwh(self) -> float:
        return math.fsum(load.mwh for load in self.loads.values())

    @cached_property
    def overload_mwh(self) -> float:
        return math.fsum(loss.mwh for loss in self.overloads)

    @property
    def mwh(self) -> float:
        return self.cut_off_mwh + self.overload_mwh

    @property
    def planned_mwh(self) -> float:
        return math.fsum(load.planned_mwh for load in self.loads.values())

    def cut_losses(self) -> list[Loss]:
        return [loss for load in self.loads.values() for loss in load.losses]


class Appraisal:
    """Finds the outcome of any set of projects, and counts the work in the seconds of a typical core."""

    def __init__(
        self,
        builder: Builder,
        load_mw: Mapping[str, float],
        depth: Depth,
        on_work: Callable[[float], None] = lambda spent_seconds: None,
    ) -> None:
        """`on_work` is told the work done so far, and may raise to stop it."""
        self.builder, self.projects, self.on_work = builder, builder.projects, on_work
        self.spent_seconds = 0.0
        self.cut_off = CutOff(builder, load_mw, depth, self.spend)
        # None where ratings are not counted.
        self.overloads: Overloads | None = None
        self.outcomes: dict[ProjectSet, Outcome] = {}
        self.moves = builder.moves()

    def spend(self, seconds: float) -> None:
        self.spent_seconds += seconds
        self.on_work(self.spent_seconds)

    def outcome(self, chosen: ProjectSet) -> Outcome:
        if chosen not in self.outcomes:
            if chosen:
                self.outcome(NOTHING)  # Every other set's figures start from today's.
            overloads = self.overloads.losses(chosen) if self.overloads else []
            self.outcomes[chosen] = Outcome(self.cut_off.figures(chosen), overloads)
        return self.outcomes[chosen]

    @property
    def today_mwh(self) -> float:
        return self.outcome(NOTHING).mwh

    def saved_mwh(self, chosen: ProjectSet, beyond: ProjectSet = NOTHING) -> float:
        """What these projects save in a year, once those of `beyond` are built."""
        return self.outcome(beyond).mwh - self.outcome(chosen | beyond).mwh


@dataclass(frozen=True)
class Goal:
    """What makes one set better than another. Its measure is the MWh saved a year, less the cost in MWh."""

    budget: float = math.inf
    # The present value of saving one MWh in each year. None if lost energy has no price.
    worth_per_mwh: float | None = None
    # A project must save more than this to be worth choosing, even if its cost is no object.
    negligible_mwh: float = 0.0

    @property
    def mwh_per_cost(self) -> float:
        if self.worth_per_mwh is None:
            return 0.0
        return 1 / max(self.worth_per_mwh, 1e-100)

    def affords(self, cost: float) -> bool:
        return cost <= self.budget * (1 + _ROUNDING)

    def merit(self, saved_mwh: float, cost: float, count: int) -> float:
        return saved_mwh - cost * self.mwh_per_cost - count * self.negligible_mwh

    def rank(self, appraisal: Appraisal, chosen: ProjectSet) -> tuple[float, float]:
        """Higher for the better set. Of two that are as good, the cheaper is better."""
        cost = appraisal.builder.cost(chosen)
        return self.merit(appraisal.saved_mwh(chosen), cost, len(chosen)), -cost


def present_value_factor(years: int, discount_rate: float, load_growth: float) -> float:
    """What a saving of 1 in the first year is worth today, if it grows with the load and comes at each
    year's end.
    """
    return math.fsum((1 + load_growth) ** year / (1 + discount_rate) ** (year + 1) for year in range(years))
