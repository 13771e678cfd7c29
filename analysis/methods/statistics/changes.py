"""Whether two rates differ by more than chance."""

import math
from typing import NamedTuple

from scipy import special

# How often chance alone may be taken for a change.
FALSE_ALARM_SHARE = 0.05


class Count(NamedTuple):
    outages: float
    exposure: float
    dispersion: float


def change_p_value(now: Count, before: Count) -> float:
    """The two-sided p-value of the two periods having one rate.

    With one rate, their clusters of outages would divide between them as their exposure does: binomially.
    """
    dispersion = max(now.dispersion, before.dispersion)
    share = now.exposure / (now.exposure + before.exposure)
    later, earlier = now.outages / dispersion, before.outages / dispersion
    as_many = special.betainc(later, earlier + 1, share) if later else 1.0
    as_few = special.betainc(earlier, later + 1, 1 - share) if earlier else 1.0
    return float(min(2 * as_many, 2 * as_few, 1))


def direction(now: Count, before: Count, tests: int = 1) -> int | None:
    """1 for a rise beyond chance, -1 for such a fall, else 0; None unless both periods have exposure.

    `tests` is the number of such comparisons that are made at once, which share one 5% of false alarms.
    """
    if not (now.exposure > 0 and before.exposure > 0):
        return None
    if change_p_value(now, before) * tests >= FALSE_ALARM_SHARE:
        return 0
    return 1 if now.outages / now.exposure > before.outages / before.exposure else -1


def ratio_interval(now: Count, before: Count) -> tuple[float, float]:
    """The 95% interval of the later rate over the earlier. It holds 1 just where `direction` is 0."""
    dispersion = max(now.dispersion, before.dispersion)
    later, earlier = now.outages / dispersion, before.outages / dispersion
    # Clopper and Pearson's limits of the later period's share of the clusters, and of the earlier one's.
    least_later = special.betaincinv(later, earlier + 1, 0.025) if later else 0.0
    least_earlier = special.betaincinv(earlier, later + 1, 0.025) if earlier else 0.0
    scale = before.exposure / now.exposure
    high = (1 - least_earlier) / least_earlier if least_earlier else math.inf
    return float(scale * least_later / (1 - least_later)), float(scale * high)
