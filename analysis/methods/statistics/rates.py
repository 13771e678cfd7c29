"""Outage indices from pooled sums."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gammaincinv


def poisson_interval(counts: ArrayLike, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
    """Garwood's exact interval for the mean of a Poisson count. Its limits are quantiles of gamma laws."""
    distinct, places = np.unique(np.asarray(counts, dtype=float), return_inverse=True)
    tail = (1 - level) / 2
    low = np.where(distinct > 0, gammaincinv(np.maximum(distinct, 1e-300), tail), 0.0)
    return low[places], gammaincinv(distinct + 1, 1 - tail)[places]


def clustered_interval(counts: ArrayLike, dispersion: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The 95% interval for the mean of a count whose outages come `dispersion` at a time."""
    size = np.asarray(dispersion, dtype=float)
    clusters = np.asarray(counts, dtype=float) / size
    low, high = poisson_interval(clusters)
    # Less than one cluster gives a lower limit that differs from 0 in name only.
    return np.where(low > clusters / 1000, low * size, 0), high * size


def ratio(above: pd.Series, below: pd.Series) -> pd.Series:
    """The quotient, which is blank (NaN) where the divisor is 0."""
    return above / below.where(below > 0)


def with_lengths(figures: pd.DataFrame) -> pd.DataFrame:
    """Add the two sums of the rate per km-year. A line of unknown length is in neither."""
    return figures.assign(
        km_years=(figures.length_km * figures.exposure_years).fillna(0),
        measured_outages=figures.outages.where(figures.length_km.notna(), 0),
    )


def indices(sums: pd.DataFrame) -> pd.DataFrame:
    """Add every ratio to sums that were pooled after `with_lengths`."""
    low, high = poisson_interval(sums.outages)
    return sums.assign(
        rate_per_year=ratio(sums.outages, sums.exposure_years),
        rate_low=ratio(pd.Series(low, sums.index), sums.exposure_years),
        rate_high=ratio(pd.Series(high, sums.index), sums.exposure_years),
        rate_per_km_year=ratio(sums.measured_outages, sums.km_years),
        mean_duration_hours=ratio(sums.duration_hours, sums.ended),
        unavailability=ratio(sums.outage_hours, sums.exposure_hours),
        km_years=sums.km_years.where(sums.km_years > 0),
    )
