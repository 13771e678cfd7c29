"""Whether rates and durations differ between months, seasons or years, when outages come in clusters.

One storm trips ten lines, so outages are not independent and a plain Poisson test finds seasons everywhere.
Here one observation is a whole month (for a trend, a whole year), and a difference has to stand out against
the scatter that those show anyway. That is an analysis of variance of their rates, weighted by exposure. The
scatter, as a multiple of a Poisson count's, is the dispersion. It is never taken to be less than 1.

A busy season has the great storms, whose scatter would hide that very season. So months and seasons are
compared by the square roots of their rates, which scatter about alike whatever their level.
"""

from dataclasses import dataclass, replace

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
    counts, weight = np.asarray(outages, dtype=float), np.asarray(exposure, dtype=float)
    if not counts.sum():
        return None
    years, labels = _indicators(year), _indicators(label)
    plain = _added_term(counts / weight, weight, years, labels, counts.sum() / weight.sum())
    # The root of a Poisson count has a variance of a quarter, or its mean if that is less.
    rooted = _added_term(np.sqrt(counts / weight), weight, years, labels, min(0.25, counts.mean()))
    return replace(rooted[0], dispersion=plain[0].dispersion) if rooted and plain else None


def find_trend(outages: ArrayLike, exposure: ArrayLike, year: ArrayLike) -> Trend | None:
    """A straight line through the rates of whole years. None with fewer than three, or with no outage."""
    year, weight = np.asarray(year, dtype=float), np.asarray(exposure, dtype=float)
    counts = np.asarray(outages, dtype=float)
    if not counts.sum():
        return None
    centred = year - np.average(year, weights=weight)
    tested = _added_term(
        counts / weight, weight, np.ones((len(year), 1)), centred[:, None], counts.sum() / weight.sum()
    )
    if tested is None:
        return None
    finding, variance = tested
    year_squares = weight @ centred**2
    slope = float(counts @ centred / year_squares)
    margin = float(special.stdtrit(len(year) - 2, 1 - LEVEL / 2) * np.sqrt(variance / year_squares))
    return Trend(finding, slope, slope - margin, slope + margin)


def _indicators(labels: ArrayLike) -> np.ndarray:
    labels = np.asarray(labels)
    return np.asarray(labels[:, None] == np.unique(labels), dtype=float)


def _added_term(
    values: np.ndarray, weight: np.ndarray, base: np.ndarray, term: np.ndarray, poisson_variance: float
) -> tuple[Finding, float] | None:
    """The F test of the columns `term` beside the columns `base`, and the variance left over."""
    root = np.sqrt(weight)

    def unexplained(design: np.ndarray) -> tuple[float, int]:
        weighted = design * root[:, None]
        coefficients, _, rank, _ = np.linalg.lstsq(weighted, values * root, rcond=1e-10)
        return float(((values * root - weighted @ coefficients) ** 2).sum()), len(values) - int(rank)

    (before, free_before), (after, free) = unexplained(base), unexplained(np.hstack([base, term]))
    if not 0 < free < free_before:
        return None
    variance = max(after / free, poisson_variance)
    statistic = max(before - after, 0) / (free_before - free) / variance
    p_value = float(special.fdtrc(free_before - free, free, statistic))
    return Finding(statistic, p_value, len(values), variance / poisson_variance), variance


def compare_durations(hours: ArrayLike, label: ArrayLike, cluster: ArrayLike) -> Finding | None:
    """The Kruskal–Wallis test between labels, where each cluster counts once, with its median."""
    classes = pd.factorize(np.asarray(label))[0]
    medians = pd.Series(np.asarray(hours, dtype=float)).groupby([classes, np.asarray(cluster)]).median()
    ranks = medians.rank()
    groups = ranks.groupby(level=0)
    if not 1 < groups.ngroups < len(ranks) or ranks.nunique() == 1:
        return None
    statistic = float((groups.size() * (groups.mean() - ranks.mean()) ** 2).sum() / ranks.var())
    return Finding(statistic, float(special.chdtrc(groups.ngroups - 1, statistic)), len(ranks))
