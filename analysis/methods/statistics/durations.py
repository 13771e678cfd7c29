"""How long outages last. A few very long ones dominate the mean, so the median stands beside it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

PERCENTILES = {
    "shortest": 0,
    "p10": 10,
    "p25": 25,
    "median": 50,
    "p75": 75,
    "p90": 90,
    "p99": 99,
    "longest": 100,
}
# Each class is twice as wide as the one before, with the minutes rounded as people say them.
_EDGES_HOURS = np.concatenate([[0], np.array([1, 2, 4, 8, 15, 30]) / 60, 2.0 ** np.arange(23)])


def describe(hours: ArrayLike) -> dict[str, float]:
    """The figures of one sample, with 95% intervals. Those that it is too small for are left out."""
    sample = np.sort(np.asarray(hours, dtype=float))
    n = len(sample)
    if not n:
        return {"n": 0}
    mean = sample.mean()
    figures = {"n": n, "mean_hours": mean}
    for name, value in zip(PERCENTILES, np.percentile(sample, list(PERCENTILES.values())), strict=True):
        figures[f"{name}_hours"] = value
    if n > 1:
        variance = sample.var(ddof=1)
        margin = special.stdtrit(n - 1, 0.975) * np.sqrt(variance / n)
        figures |= {
            "variance_hours2": variance,
            "mean_low": max(mean - margin, 0),
            "mean_high": mean + margin,
        }
    # Each observation lies below the true median with a chance of one half, whatever the distribution.
    if outside := int(np.floor(special.bdtrik(0.025, n, 0.5))) + 1 if n > 5 else 0:
        figures |= {"median_low": sample[outside - 1], "median_high": sample[n - outside]}
    return figures


def histogram(hours: ArrayLike) -> list[tuple[float, float, int]]:
    """From, below and count for each class, from the first that holds anything to the last."""
    counts = np.bincount(np.searchsorted(_EDGES_HOURS, np.asarray(hours, dtype=float), side="right") - 1)
    used = np.flatnonzero(counts)
    classes = range(used[0], used[-1] + 1) if len(used) else []
    return [(float(_EDGES_HOURS[at]), float(_EDGES_HOURS[at + 1]), int(counts[at])) for at in classes]
