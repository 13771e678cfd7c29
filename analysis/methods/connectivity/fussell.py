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
        """The mean time to failure."""
        if not self.failure_rate_per_hour:
            return None
        return 1 / self.failure_rate_per_hour

    @property
    def mean_down_time_hours(self) -> float | None:
        """Blank for what is never repaired."""
        rate = self.failure_rate_per_hour
        return self.unavailability / rate if rate and self.repairable else None

    def reliability(self, hours: float) -> float | None:
        """The chance of no failure in so many hours, to first order: 1 − Λt."""
        if self.failure_rate_per_hour is None:
            return None
        return max(0.0, 1 - self.failure_rate_per_hour * hours)

    def exponential_reliability(self, hours: float) -> float | None:
        """The chance of no failure in so many hours, at a constant rate: exp(−Λt)."""
        if self.failure_rate_per_hour is None:
            return None
        return math.exp(-self.failure_rate_per_hour * hours)


def of_component(component: Component, mission_hours: float) -> Figures:
    """The figures of one component. Its rate is unknown if it has only an availability."""
    rate_per_hour = None
    if not component.can_fail:
        rate_per_hour = 0.0
    elif component.failure_rate_per_year is not None:
        rate_per_hour = component.failure_rate_per_year / HOURS_PER_YEAR
    return Figures(component.fussell_unavailability(mission_hours), rate_per_hour, component.is_repairable)


def of_cut(members: list[Figures]) -> Figures:
    """The figures of a cut, which fails when one member fails while all the others are down."""
    down = [member.unavailability for member in members]
    # One repair ends the cut.
    repairable = any(member.repairable for member in members)
    rates_as_last = []
    for place, member in enumerate(members):
        if member.failure_rate_per_hour is None:
            return Figures(math.prod(down), None, repairable)
        others_down = math.prod(down[:place] + down[place + 1 :])
        rates_as_last.append(member.failure_rate_per_hour * others_down)
    return Figures(math.prod(down), sum(rates_as_last), repairable)


def total(cuts: Iterable[Figures]) -> Figures:
    """The sum of some cuts. Its rate is known only if that of every cut is."""
    unavailabilities, rates = [], []
    repairable = True
    for cut in cuts:
        unavailabilities.append(cut.unavailability)
        repairable = repairable and cut.repairable
        if cut.failure_rate_per_hour is not None:
            rates.append(cut.failure_rate_per_hour)
    if len(rates) < len(unavailabilities):
        return Figures(sum(unavailabilities), None, repairable)
    return Figures(sum(unavailabilities), sum(rates), repairable)


def shares(cuts: Mapping[tuple[str, ...], Figures]) -> dict[str, tuple[float | None, float | None]]:
    """For each component, the shares of unavailability and of failure rate that come from its cuts."""
    holding = defaultdict(list)
    for cut, figures in cuts.items():
        for component in cut:
            holding[component].append(figures)
    system = total(cuts.values())
    found = {}
    for component, own_cuts in holding.items():
        own = total(own_cuts)
        found[component] = (
            _share(own.unavailability, system.unavailability),
            _share(own.failure_rate_per_hour, system.failure_rate_per_hour),
        )
    return found


def _share(part: float | None, whole: float | None) -> float | None:
    return part / whole if part is not None and whole else None
