"""Rates and repair times for lines with few outages, each leaning on the record of the others.

Length predicts μ = (a + b·km) × years outages for a line. Its true rate differs from that by a factor that
is gamma distributed with mean 1 and shape k, which makes its count y negative binomial. Once a, b and k are
fitted to all lines by maximum likelihood, the factor is expected to be (k + y) / (k + μ): close to 1 on a
short record, and close to the line's own y / μ on a long one. It is never 0.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from analysis.methods.statistics.rates import clustered_interval

# One more than the fit has parameters.
MIN_LINES = 4
# In a line's repair time, the mean of its class weighs as much as this many outages of its own.
CLASS_WEIGHT = 5
# With no intercept at all, a line of no length would never fail.
_LEAST_INTERCEPT_SHARE = 0.01
_SHAPE_RANGE = (0.02, 1000.0)


class NoOutagesError(ValueError):
    """The record holds nothing from which to estimate a rate."""


@dataclass(frozen=True)
class PooledRates:
    """Outages a year for each line, in the order given, with the 95% interval."""

    rate: np.ndarray
    low: np.ndarray
    high: np.ndarray
    # What length alone predicts. For a line of unknown length, the mean of the others.
    expected: np.ndarray
    # "length": the full fit. "mean": too few lengths are known or differ, so b is 0.
    # "system": too few lines for any fit, so each gets the rate of them all.
    method: Literal["length", "mean", "system"]
    intercept: float
    slope: float
    shape: float | None


def pool_rates(
    outages: ArrayLike,
    years: ArrayLike,
    length_km: ArrayLike,
    line_dispersion: float = 1,
    dispersion: float = 1,
) -> PooledRates:
    """Estimate each line's rate from its own record and from what the lines of its length do.

    An unknown length is NaN. A line with no years gets what its length predicts.

    The dispersions, of one line's count and of the count of all, widen the intervals and change no rate.
    """
    counts = np.asarray(outages, dtype=float)
    years = np.asarray(years, dtype=float)
    km = np.asarray(length_km, dtype=float)
    exposed = years > 0
    counts = np.where(exposed, counts, 0)
    total = counts.sum()
    if not total:
        raise NoOutagesError
    system_rate = float(total / years.sum())
    if exposed.sum() < MIN_LINES:
        rate = np.full(len(counts), system_rate)
        low, high = np.ravel(clustered_interval([total], max(dispersion, line_dispersion))) / total
        return PooledRates(rate, rate * low, rate * high, rate, "system", system_rate, 0.0, None)

    measured = exposed & ~np.isnan(km)
    by_length = measured.sum() >= MIN_LINES and np.ptp(km[measured]) > 0
    columns = [np.ones(len(km))]
    if by_length:
        mean_km = np.average(km[measured], weights=years[measured])
        columns.append(np.nan_to_num(km / mean_km, nan=1))
    # Scaled so that the coefficients are shares of the system's rate, whatever the size of the grid.
    design = system_rate * np.column_stack(columns)
    shares, shape = _fit(counts[exposed], (design * years[:, None])[exposed])
    expected = design @ shares
    mean = expected * years
    rate = expected * (shape + counts) / (shape + mean)

    # To first order, how far the prediction itself may be off, and how much of that reaches the line.
    information = design.T @ (design * (years / (expected * (1 + mean / shape)))[:, None])
    expected_variance = np.einsum("ij,jk,ik->i", design, np.linalg.pinv(information), design)
    variance = line_dispersion * expected**2 * _factor_variance(counts, mean, rate / expected)
    variance += expected_variance * (shape * (shape + counts) / (shape + mean) ** 2) ** 2
    # A stormy record raises every line's count alike.
    variance += rate**2 * max(dispersion - line_dispersion, 0) / total
    low, high = _gamma_interval(rate, variance)
    intercept = float(shares[0] * system_rate)
    if not by_length:
        return PooledRates(rate, low, high, expected, "mean", intercept, 0.0, shape)
    slope = float(shares[1] * system_rate / mean_km)
    return PooledRates(rate, low, high, expected, "length", intercept, slope, shape)


def _gamma_interval(mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 95% interval of the gamma distribution with this mean and variance."""
    # A far smaller shape would put even the upper limit below the mean.
    shape = np.maximum(mean**2 / variance, 0.5)
    scale = np.sqrt(variance / shape)
    low = special.gammaincinv(shape, 0.025) * scale
    high = special.gammaincinv(shape, 0.975) * scale
    return np.minimum(low, mean), high


def _log_likelihood(counts: np.ndarray, mean: np.ndarray, shape: float | np.ndarray) -> np.ndarray:
    """The negative binomial log-likelihood of the counts, without the term that no parameter changes."""
    ways = special.gammaln(counts + shape) - special.gammaln(shape)
    terms = ways - shape * np.log1p(mean / shape) + special.xlogy(counts, mean / (shape + mean))
    return np.asarray(terms.sum(axis=-1))


def _fit(counts: np.ndarray, design: np.ndarray) -> tuple[np.ndarray, float]:
    """Fit a negative binomial model by maximum likelihood: the design's coefficients, and the shape."""

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        mean, shape = design @ point[:-1], np.exp(point[-1])
        by_mean = (counts - mean) / (mean * (1 + mean / shape))
        by_shape = special.digamma(counts + shape) - special.digamma(shape) - np.log1p(mean / shape)
        by_shape += (mean - counts) / (shape + mean)
        gradient = np.append(by_mean @ design, shape * by_shape.sum())
        return -float(_log_likelihood(counts, mean, shape)), -gradient

    terms = design.shape[1]
    bounds = [*[(_LEAST_INTERCEPT_SHARE, None), (0, None)][:terms], np.log(_SHAPE_RANGE)]
    start = [1 / terms] * terms + [0.0]
    best = optimize.minimize(loss, start, jac=True, bounds=bounds, method="L-BFGS-B", tol=1e-13).x
    return best[:-1], float(np.exp(best[-1]))


def _factor_variance(counts: np.ndarray, mean: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    """The mean squared error of each line's factor, averaged over the shapes by their likelihood.

    A few lines that happen to agree give a huge k, and with that k alone an interval of next to no width.
    """
    shapes = np.geomspace(*_SHAPE_RANGE, 120)[:, None]
    # The prior is even in 1 / (1 + k), the weight of a line's own record when one outage is expected.
    weights = special.softmax(
        _log_likelihood(counts, mean, shapes) + np.log(shapes / (1 + shapes) ** 2)[:, 0]
    )
    factors = (shapes + counts) / (shapes + mean)
    return np.asarray(weights @ (factors / (shapes + mean) + (factors - estimate) ** 2))


def pool_durations(ended: ArrayLike, duration_hours: ArrayLike, voltage_kv: ArrayLike) -> np.ndarray:
    """Each line's mean duration, from its number of ended outages and the sum of their lengths.

    It leans on the mean of the line's voltage class, or of all lines where the class has no outage.
    The lines of unknown voltage (NaN) are one class.
    """
    ended, hours = np.asarray(ended, dtype=float), np.asarray(duration_hours, dtype=float)
    if not ended.sum():
        raise NoOutagesError
    member_of = np.unique(np.asarray(voltage_kv, dtype=float), return_inverse=True)[1]
    class_ended, class_hours = (np.bincount(member_of, each)[member_of] for each in (ended, hours))
    class_mean = np.where(
        class_ended > 0, class_hours / np.maximum(class_ended, 1), hours.sum() / ended.sum()
    )
    return np.asarray((CLASS_WEIGHT * class_mean + hours) / (CLASS_WEIGHT + ended))
