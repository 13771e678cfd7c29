"""Fussell's approximation: add up the minimal cuts as if no two of them were ever down together.

With q = λr for each component (λt if it is not repaired), a cut is down with probability Π q, and fails at
the rate Σ λ_i Π_{j≠i} q_j. A component that has an availability but no rate leaves the rates unknown.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from networks.grid import HOURS_PER_YEAR, Component

# Above this unavailability the terms that the method leaves out are no longer small.
VALID_BELOW = 0.1


@dataclass(frozen=True)
class Figures:
    """Of a component, a cut, or a sum of cuts."""

    unavailability: float
    failure_rate_per_hour: float | None
    repairable: bool

    @property
    def mttf_hours(self) -> float | None:
        return 1 / self.failure_rate_per_hour if self.failure_rate_per_hour else None

    @property
    def mean_down_time_hours(self) -> float | None:
        """Blank for what is never repaired."""
        rate = self.failure_rate_per_hour
        return self.unavailability / rate if rate and self.repairable else None

    def reliability(self, hours: float) -> float | None:
        rate = self.failure_rate_per_hour
        return None if rate is None else max(0.0, 1 - rate * hours)

    def exponential_reliability(self, hours: float) -> float | None:
        rate = self.failure_rate_per_hour
        return None if rate is None else math.exp(-rate * hours)


def of_component(component: Component, mission_hours: float) -> Figures:
    per_year = component.failure_rate_per_year if component.can_fail else 0.0
    rate = None if per_year is None else per_year / HOURS_PER_YEAR
    return Figures(component.fussell_unavailability(mission_hours), rate, component.is_repairable)


def of_cut(members: list[Figures]) -> Figures:
    down = [member.unavailability for member in members]
    rates = [member.failure_rate_per_hour for member in members if member.failure_rate_per_hour is not None]
    rate = sum(own * math.prod(down[:skip] + down[skip + 1 :]) for skip, own in enumerate(rates))
    return Figures(
        math.prod(down),
        rate if len(rates) == len(members) else None,
        # One repair ends the cut.
        any(member.repairable for member in members),
    )


def total(cuts: Iterable[Figures]) -> Figures:
    cuts = list(cuts)
    rates = [cut.failure_rate_per_hour for cut in cuts if cut.failure_rate_per_hour is not None]
    return Figures(
        sum(cut.unavailability for cut in cuts),
        sum(rates) if len(rates) == len(cuts) else None,
        all(cut.repairable for cut in cuts),
    )


def shares(cuts: Mapping[tuple[str, ...], Figures]) -> dict[str, tuple[float | None, float | None]]:
    """For each component, the shares of unavailability and of failure rate that come from its cuts."""
    holding = defaultdict(list)
    for cut, figures in cuts.items():
        for component in cut:
            holding[component].append(figures)
    system = total(cuts.values())
    return {
        component: (
            _share(own.unavailability, system.unavailability),
            _share(own.failure_rate_per_hour, system.failure_rate_per_hour),
        )
        for component, own in zip(holding, map(total, holding.values()), strict=True)
    }


def _share(part: float | None, whole: float | None) -> float | None:
    return part / whole if part is not None and whole else None
