"""Whether rates and durations differ between months, seasons or years, when outages come in bunches.

One storm trips ten lines, so outages are not independent and a plain Poisson test finds seasons everywhere.
Here one observation is a whole month (for a trend, a whole year), and a difference has to stand out against
the scatter that those show anyway. That is an analysis of variance of their rates, weighted by exposure. The
scatter, as a multiple of a Poisson count's, is the dispersion. It is never taken to be less than 1.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

LEVEL = 0.05


@dataclass(frozen=True)
class Finding:
    statistic: float
    p_value: float
    observations: int
    dispersion: float | None = None

    @property
    def significant(self) -> bool:
        return self.p_value < LEVEL


@dataclass(frozen=True)
class Trend:
    """The change of the rate from one year to the next, with its 95% interval."""

    finding: Finding
    slope: float
    low: float
    high: float


def compare_rates(
    outages: ArrayLike, exposure: ArrayLike, label: ArrayLike, year: ArrayLike
) -> Finding | None:
    """Do the months with different labels differ, within their years? None if the record can't tell."""
    years = _indicators(year)
    tested = _added_term(outages, exposure, years, _indicators(label))
    return tested[0] if tested else None


def find_trend(outages: ArrayLike, exposure: ArrayLike, year: ArrayLike) -> Trend | None:
    """A straight line through the rates of whole years. None with fewer than three, or with no outage."""
    year, weight = np.asarray(year, dtype=float), np.asarray(exposure, dtype=float)
    if not len(year):
        return None
    centred = year - np.average(year, weights=weight)
    tested = _added_term(outages, weight, np.ones((len(year), 1)), centred[:, None])
    if tested is None:
        return None
    finding, variance = tested
    spread = weight @ centred**2
    slope = float(np.asarray(outages, dtype=float) @ centred / spread)
    margin = float(special.stdtrit(len(year) - 2, 1 - LEVEL / 2) * np.sqrt(variance / spread))
    return Trend(finding, slope, slope - margin, slope + margin)


def _indicators(labels: ArrayLike) -> np.ndarray:
    labels = np.asarray(labels)
    return np.asarray(labels[:, None] == np.unique(labels), dtype=float)


def _added_term(
    outages: ArrayLike, exposure: ArrayLike, base: np.ndarray, term: np.ndarray
) -> tuple[Finding, float] | None:
    """The F test of the columns `term` beside the columns `base`, and the variance left over."""
    counts, root = np.asarray(outages, dtype=float), np.sqrt(np.asarray(exposure, dtype=float))
    if not counts.sum():
        return None

    def unexplained(design: np.ndarray) -> tuple[float, int]:
        weighted = design * root[:, None]
        coefficients, _, rank, _ = np.linalg.lstsq(weighted, counts / root, rcond=1e-10)
        return float(((counts / root - weighted @ coefficients) ** 2).sum()), len(counts) - int(rank)

    (before, free_before), (after, free) = unexplained(base), unexplained(np.hstack([base, term]))
    if not 0 < free < free_before:
        return None
    poisson_variance = float(counts.sum() / (root @ root))
    variance = max(after / free, poisson_variance)
    statistic = max(before - after, 0) / (free_before - free) / variance
    p_value = float(special.fdtrc(free_before - free, free, statistic))
    return Finding(statistic, p_value, len(counts), variance / poisson_variance), variance


def bunched_interval(
    outages: ArrayLike, exposure: ArrayLike, dispersion: float
) -> tuple[np.ndarray, np.ndarray]:
    """The exact Poisson interval of a rate, as if the outages had come `dispersion` at a time."""
    bunches, scale = np.asarray(outages) / dispersion, dispersion / np.asarray(exposure, dtype=float)
    low = np.nan_to_num(special.gammaincinv(bunches, LEVEL / 2))
    return low * scale, special.gammaincinv(bunches + 1, 1 - LEVEL / 2) * scale


def compare_durations(hours: ArrayLike, label: ArrayLike, bunch: ArrayLike) -> Finding | None:
    """The Kruskal–Wallis test between labels, where each bunch counts once, with its median."""
    medians = (
        pd.Series(np.asarray(hours, dtype=float)).groupby([np.asarray(label), np.asarray(bunch)]).median()
    )
    ranks = medians.rank()
    groups = ranks.groupby(level=0)
    if not 1 < groups.ngroups < len(ranks) or ranks.nunique() == 1:
        return None
    statistic = float((groups.size() * (groups.mean() - ranks.mean()) ** 2).sum() / ranks.var())
    return Finding(statistic, float(special.chdtrc(groups.ngroups - 1, statistic)), len(ranks))
