"""A transformer's failure rate and repair time: published figures at first, the site's own in time.

Transformers fail so seldom that a site may log none in a decade, yet a repair takes weeks. The published
figures count as a record of their own, which is added to the site's.
"""

from typing import NamedTuple

from scipy import special

# Those of the RTS-GMLC test system.
PUBLISHED_RATE_PER_YEAR = 0.02
PUBLISHED_REPAIR_HOURS = 768.0
# The published figures weigh as much as this many failures, which is 25 transformer-years.
_WEIGHT_IN_FAILURES = 0.5


class FleetRate(NamedTuple):
    """Failures for each transformer and year, with the 95% interval."""

    per_year: float
    low: float
    high: float


def fleet_rate(failures: float, years: float) -> FleetRate:
    """The rate of a fleet with so many failures in so many transformer-years."""
    all_failures = failures + _WEIGHT_IN_FAILURES
    all_years = years + _WEIGHT_IN_FAILURES / PUBLISHED_RATE_PER_YEAR
    low, high = special.gammaincinv(all_failures, [0.025, 0.975]) / all_years
    return FleetRate(all_failures / all_years, float(low), float(high))


def share_of_own_repairs(repairs: float) -> float:
    """The weight of the fleet's own mean repair time beside the published one, after so many repairs."""
    return repairs / (repairs + _WEIGHT_IN_FAILURES)
