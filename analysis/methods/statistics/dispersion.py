"""How much more counts of outages scatter than Poisson counts would: the dispersion φ.

Time is cut into blocks that are long beside a storm, so that their counts are nearly independent. The
variance of a sum of blocks is then the sum of their squared departures from what was to be expected, and φ
is that over the number of outages. On a line with few outages this comes to Σs² / Σs over its clusters of
size s. On a busy grid the unrelated trips that share a block are in the expectation, and drop out.

What is to be expected follows the exposure, each year's own level and the time of year: a trend or a season
is no accident, and must not widen an interval.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

# A record of fewer months has each of them divided, to give about this many blocks.
BLOCKS_WANTED = 36
_MOST_BLOCKS_A_MONTH = 10
# Blocks within one month share their storms, so they differ less than blocks far apart do.
_WITHIN_MONTH_ALLOWANCE = 1.5
# What similar lines suggest weighs as much as this many clusters of a subject's own.
_PRIOR_CLUSTERS = 20
# One line that trips a hundred times in a night says nothing about the others.
_TYPICAL_LINES = 0.98
_LEAST_FREEDOM = 6
# With fewer degrees of freedom left, the time of year is not taken out.
_FREEDOM_FOR_SEASONS = 10


def blocks_a_month(months: int) -> int:
    """Into how many blocks to cut each month of a record of this length."""
    return min(math.ceil(BLOCKS_WANTED / max(months, 1)), _MOST_BLOCKS_A_MONTH)


@dataclass(frozen=True)
class Scatter:
    """Arrays over subjects: the outages, their variance, and how many blocks that estimate rests on."""

    outages: np.ndarray
    variance: np.ndarray
    freedom: np.ndarray
    # Satterthwaite's degrees of freedom: few if a few storms make most of the variance.
    telling_blocks: np.ndarray

    @property
    def dispersion(self) -> np.ndarray:
        return np.asarray(np.maximum(self.variance / np.maximum(self.outages, 1), 1))

    @property
    def typical(self) -> float:
        """The dispersion of one subject, judged by all of them."""
        seen = self.outages > 0
        if not seen.any():
            return 1.0
        own = self.variance[seen] / self.outages[seen]
        capped = np.minimum(own, np.quantile(own, _TYPICAL_LINES, method="lower"))
        return max(float(np.average(capped, weights=self.outages[seen])), 1)


def scatter(counts: np.ndarray, exposure: np.ndarray, year: np.ndarray, month: np.ndarray) -> Scatter:
    """Measure how much each subject's counts vary about each year's level, and about the time of year.

    Counts and exposure are over subjects and blocks. Each block has a year and a month of the year.
    """
    level, seasonal = _departures(counts, exposure, [year]), _departures(counts, exposure, [year, month])
    variance = seasonal.variance
    if len(np.unique(12 * year + month)) < len(year):
        variance = np.minimum(level.variance, _WITHIN_MONTH_ALLOWANCE * variance)
    usable = seasonal.freedom >= np.minimum(level.freedom, _FREEDOM_FOR_SEASONS)
    return replace(level, variance=np.where(usable, variance, level.variance))


def _departures(counts: np.ndarray, exposure: np.ndarray, factors: list[np.ndarray]) -> Scatter:
    """The scatter about rates that add up from one term for each factor."""
    exposed = exposure > 0
    left = counts * exposed.astype(float)
    outages, blocks = left.sum(axis=1), exposed.sum(axis=1)
    # For each factor: which of its classes each block is in, and each subject's exposure in each class.
    classes, weights, terms = [], [], 1
    for factor in factors:
        members = (factor[:, None] == np.unique(factor)).astype(float)
        weight = exposure @ members
        classes.append(members)
        weights.append(weight)
        terms += (weight > 0).sum(axis=1) - 1
    # Taking out one factor after the other settles at once if no block is missing, and soon otherwise.
    for _round in range(len(factors)):
        for members, weight in zip(classes, weights, strict=True):
            class_rates = left @ members / np.where(weight > 0, weight, 1)
            left -= exposure * (class_rates @ members.T)
    freedom = np.maximum(blocks - terms, 0)
    squares = left**2
    unexplained = squares.sum(axis=1)
    telling = unexplained**2 / np.maximum((squares**2).sum(axis=1), np.finfo(float).tiny)
    return Scatter(outages, unexplained * blocks / np.maximum(freedom, 1), freedom, telling)


def dispersions(subjects: Scatter, lines: Scatter, system: Scatter) -> np.ndarray:
    """φ of each subject: a line, some lines or a cause. It is never less than the subject's own record shows.

    A short record may just have been spared. So it leans on what a subject of its size can expect: a line's
    repeat trips, plus its share of the storms that strike the whole system.
    """
    one_line, all_lines = lines.typical, float(system.dispersion[0])
    share = subjects.outages / max(float(system.outages[0]), 1)
    expected = one_line + max(all_lines - one_line, 0) * share
    own, clusters = subjects.dispersion, subjects.outages / expected
    leaning = (clusters * own + _PRIOR_CLUSTERS * expected) / (clusters + _PRIOR_CLUSTERS)
    return np.asarray(np.maximum(own, leaning))


def with_allowance(dispersion: ArrayLike, system: Scatter, share: ArrayLike) -> np.ndarray:
    """φ for a count that has this share of the record's exposure, with Student's allowance for its error.

    A record that was spared the great storms has both a low count and a low φ. That matters in full to the
    count of the whole record, and little to a small part of it.
    """
    freedom = max(float(system.telling_blocks[0]), _LEAST_FREEDOM)
    allowance = (special.stdtrit(freedom, 0.975) / special.ndtri(0.975)) ** 2 - 1
    return np.asarray(1 + (np.asarray(dispersion) - 1) * (1 + allowance * np.sqrt(np.minimum(share, 1))))
