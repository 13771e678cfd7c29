"""How long outages last. A few very long ones dominate the mean, so the median stands beside it.

Most samples lack their share of the very long outages, and then both their mean and their variance are too
low: Student's interval misses on the high side. So the upper limit here also allows for one outage longer
than any seen, which is read off a lognormal curve through the longest ones. The mean itself assumes no
distribution.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analysis.methods.statistics.dispersion import BLOCKS_WANTED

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
# These three were chosen by simulation. The slope of the tail leans on the standard deviation of all the
# logarithms, up to a limit, which weighs as much as so many of the longest outages.
_UNSEEN_ONCE_IN = 60
_MOST_PRIOR_SIGMA = 1.7
_PRIOR_OUTAGES = 10
_LEAST_FREEDOM = 3
_MOST_TIMES_THE_LONGEST = 30
_HOURS_A_YEAR = 8760


def describe(hours: ArrayLike, start_s: ArrayLike | None = None) -> dict[str, float]:
    """The figures of one sample, with 95% intervals. Those that it is too small for are left out.

    With the instants at which they began, outages of one storm are not taken for independent.
    """
    sample = np.asarray(hours, dtype=float)
    n = len(sample)
    if not n:
        return {"n": 0}
    ordered = np.sort(sample)
    figures = {"n": n, "mean_hours": sample.mean()}
    for name, value in zip(PERCENTILES, np.percentile(ordered, list(PERCENTILES.values())), strict=True):
        figures[f"{name}_hours"] = value
    if n > 1:
        figures["variance_hours2"] = sample.var(ddof=1)
        figures["mean_low"], figures["mean_high"] = mean_interval(sample, start_s)
    # Each observation lies below the true median with a chance of one half, whatever the distribution.
    worth = _design_effect(np.sign(sample - figures["median_hours"]), _blocks(n, start_s))
    if n / worth > 5.5:
        outside = int((np.floor(special.bdtrik(0.025, round(n / worth), 0.5)) + 1) * worth)
        figures |= {"median_low": ordered[outside - 1], "median_high": ordered[n - outside]}
    return figures


def mean_interval(hours: ArrayLike, start_s: ArrayLike | None = None) -> tuple[float, float]:
    """The 95% interval of the mean. NaN unless two outages began on different days and one lasted."""
    sample = np.asarray(hours, dtype=float)
    n, blocks = len(sample), _blocks(len(sample), start_s)
    if not sample.any() or not blocks.any():
        return np.nan, np.nan
    mean = sample.mean()
    effect = _design_effect(sample, blocks)
    error = np.sqrt(sample.var(ddof=1) / n * effect)
    # Satterthwaite's degrees of freedom: few if a few storms hold most of the outages, and fewer still
    # if those storms decide the variance.
    weights = np.bincount(blocks) ** 2.0
    freedom = min(
        max(weights.sum() ** 2 / (weights**2).sum() / np.sqrt(effect), _LEAST_FREEDOM), blocks.max()
    )
    margin = special.stdtrit(freedom, 0.975) * error
    longest = sample.max()
    believable = min(_MOST_TIMES_THE_LONGEST * longest, max(longest, _HOURS_A_YEAR))
    unseen = min(_unseen_hours(np.log(sample[sample > 0])), believable) / n
    return float(mean * np.exp(-margin / mean)), float(mean + np.hypot(margin, unseen))


def _blocks(n: int, start_s: ArrayLike | None) -> np.ndarray:
    """Number the stretches of time, a day to a fortnight long, in which the outages began."""
    if start_s is None or not n:
        return np.arange(n)
    days = (np.asarray(start_s, dtype=float) - np.min(start_s)) / 86_400
    block = (days / np.clip(days.max() / BLOCKS_WANTED, 1, 14)).astype(int)
    return np.asarray(np.cumsum(np.bincount(block) > 0)[block] - 1)


def _design_effect(values: np.ndarray, blocks: np.ndarray) -> float:
    """The variance of the mean, over what it would be if the values in a block were independent."""
    departures, share = values - values.mean(), np.bincount(blocks) / len(values)
    if share.max() == 1 or np.ptp(values) == 0:
        return 1.0
    # A block that is much of the sample draws the mean to itself, which hides its departure.
    between = (np.bincount(blocks, departures) ** 2 / (1 - share)).sum()
    return max(float(between / (len(values) * values.var(ddof=1))), 1)


def _unseen_hours(logs: np.ndarray) -> float:
    """The duration that one sample of this size in `_UNSEEN_ONCE_IN` holds, if the tail is lognormal."""
    n = len(logs)
    if n < 2:
        return float(np.exp(logs[0] + _MOST_PRIOR_SIGMA))
    longest = min(n // 2, int(2 * np.sqrt(n)))
    tail = np.sort(logs)[::-1][: longest + 1]
    scores = -special.ndtri((np.arange(1, longest + 2) - 0.375) / (n + 0.25))
    level, score = tail[:-1].mean(), scores[:-1].mean()
    slope, overall = (level - tail[-1]) / (score - scores[-1]), min(logs.std(ddof=1), _MOST_PRIOR_SIGMA)
    sigma = (longest * slope + _PRIOR_OUTAGES * overall) / (longest + _PRIOR_OUTAGES)
    return float(np.exp(level + sigma * (-special.ndtri(1 / (_UNSEEN_ONCE_IN * n)) - score)))


def histogram(hours: ArrayLike) -> list[tuple[float, float, int]]:
    """From, below and count for each class, from the first that holds anything to the last."""
    counts = np.bincount(np.searchsorted(_EDGES_HOURS, np.asarray(hours, dtype=float), side="right") - 1)
    used = np.flatnonzero(counts)
    classes = range(used[0], used[-1] + 1) if len(used) else []
    return [(float(_EDGES_HOURS[at]), float(_EDGES_HOURS[at + 1]), int(counts[at])) for at in classes]
