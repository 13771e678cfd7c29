"""Four ways to build one supply line, after A. M. M. Aly, Mansoura Engineering Journal 14(2).

Each design has a rate W of interruptions a year, and the shares of the year for which the load is off: K by
force and K_planned by plan. The formulas keep the paper's symbols, and its times, which are in years.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

from networks.grid import HOURS_PER_YEAR

# Energy lost after two hours' warning costs this many times as much as energy lost by plan.
WARNED_PRICE_FACTOR = 1.25
# Two conductors are repaired in this share of the time that three take.
TWO_CONDUCTOR_REPAIR_SHARE = 0.8


@dataclass(frozen=True)
class Conditions:
    """All that the four designs depend on. Rates are of sustained faults, a year."""

    length_km: float
    rate_per_100km: float
    repair_hours: float
    both_rate_per_100km: float | None
    both_repair_hours: float | None
    multiphase_share: float  # c
    breaker_failure_chance: float  # s
    maintenance_share: float  # p
    transients_per_fault: float  # k
    balancer_availability: float  # a
    balancer_rate_per_year: float  # W_b
    balancer_repair_hours: float  # T_b
    switching_share: float  # T_s / T
    clearing_share: float  # T′ / T
    single_phase_share: float  # m
    earth_maintenance_share: float  # K_planned / p, with two conductors
    isolated_neutral: bool

    @property
    def rate_per_year(self) -> float:
        return self.rate_per_100km * self.length_km / 100

    @property
    def repair_years(self) -> float:
        return self.repair_hours / HOURS_PER_YEAR

    @property
    def switching_years(self) -> float:
        return self.switching_share * self.repair_years

    def during_maintenance(self, years: float) -> float:
        """g(T): the time off, summed over all instants of the maintenance at which a fault can come.

        The outage ends with the repair or with the maintenance, whichever is first.
        """
        lasting = min(years, self.maintenance_share)
        return lasting * (self.maintenance_share - lasting / 2)


@dataclass(frozen=True)
class Design:
    failure_rate_per_year: float
    forced_unavailability: float
    planned_unavailability: float = 0.0
    # The part of the forced unavailability of which the load is warned.
    warned_unavailability: float = 0.0

    @property
    def mean_restoration_hours(self) -> float | None:
        rate = self.failure_rate_per_year
        return self.forced_unavailability / rate * HOURS_PER_YEAR if rate else None

    @property
    def chance_of_no_failure(self) -> float:
        return math.exp(-self.failure_rate_per_year)

    def yearly_damage(self, lost_mw: float, forced_price: float, planned_price: float | None) -> float | None:
        """At prices for one MWh. A design with no planned or warned time needs no price for it."""
        at_planned_price = self.planned_unavailability + WARNED_PRICE_FACTOR * self.warned_unavailability
        if at_planned_price and planned_price is None:
            return None
        sudden = self.forced_unavailability - self.warned_unavailability
        return lost_mw * HOURS_PER_YEAR * (forced_price * sudden + (planned_price or 0) * at_planned_price)

    def within_the_year(self) -> Self:
        """The formulas have no upper limit. Forced outage time is held at what the plan leaves."""
        room = 1 - self.planned_unavailability
        if self.forced_unavailability <= room:
            return self
        kept = room / self.forced_unavailability
        return replace(
            self,
            forced_unavailability=room,
            warned_unavailability=kept * self.warned_unavailability,
        )


def double_circuit(given: Conditions) -> Design | None:
    """Off when both circuits fail at once, or one fails while the other is maintained (eq. 15, 16)."""
    if given.both_rate_per_100km is None or (given.both_rate_per_100km and given.both_repair_hours is None):
        return None
    w, s, k = given.rate_per_year, given.breaker_failure_chance, given.transients_per_fault
    g = given.during_maintenance
    both = given.both_rate_per_100km * given.length_km / 100
    return Design(
        both + 2 * given.maintenance_share * w * (1 + s + k * s),
        both * (given.both_repair_hours or 0) / HOURS_PER_YEAR
        + 2 * w * ((1 + s) * g(given.repair_years) + k * s * g(given.switching_years)),
    )


def single_circuit(given: Conditions) -> Design:
    """Runs on two phases through a balancing device while the third is out (eq. 35, 36, 45, 46)."""
    w, c, k = given.rate_per_year, given.multiphase_share, given.transients_per_fault
    p, g, balancer = given.maintenance_share, given.during_maintenance, given.balancer_rate_per_year
    f = 2 / 3 if given.isolated_neutral else 1
    switched = (1 - c) * (given.breaker_failure_chance + 1 - given.balancer_availability)
    return Design(
        f * w * (c + switched) + p * (2 * w * (k + 1) + 3 * balancer),
        f * w * (c * given.repair_years + switched * given.switching_years)
        + 2 * w * (g(given.repair_years) + k * g(given.clearing_share * given.repair_years))
        + 1.5 * balancer * p**2,
    )


def three_conductors(given: Conditions) -> Design:
    """The plain line: off for every sustained fault, and for its maintenance (eq. 47 to 51)."""
    w, stuck = given.rate_per_year, given.transients_per_fault * given.breaker_failure_chance
    return Design(
        w * (1 + stuck),
        w * (given.repair_years + stuck * given.switching_years),
        planned_unavailability=given.maintenance_share,
        warned_unavailability=given.single_phase_share * w * given.repair_years,
    )


def two_conductors_earth(given: Conditions) -> Design:
    """The earth is the third conductor, so the balancing device is always needed (eq. 52 to 57)."""
    w, stuck = 2 / 3 * given.rate_per_year, given.transients_per_fault * given.breaker_failure_chance
    return Design(
        w * (1 + stuck) + given.balancer_rate_per_year,
        w * (TWO_CONDUCTOR_REPAIR_SHARE * given.repair_years + stuck * given.switching_years)
        + given.balancer_rate_per_year * given.balancer_repair_hours / HOURS_PER_YEAR,
        planned_unavailability=given.earth_maintenance_share * given.maintenance_share,
    )


def designs(given: Conditions) -> dict[str, Design | None]:
    """The double circuit is None without the figures for faults on both circuits."""
    variants = (double_circuit, single_circuit, three_conductors, two_conductors_earth)
    return {variant.__name__: variant(given) for variant in variants}
