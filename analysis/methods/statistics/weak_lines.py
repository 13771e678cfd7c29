"""Putting lines in the order in which to work on them, and trying that order on a later period.

One storm or one faulty relay can trip a sound line ten times in a night. So a line's trips within a day of
each other are one episode, the episodes are pooled, and the system's mean episode size turns them back into
outages. The order goes by steady counts, in which a line's worst month counts for at most one episode more
than its second worst.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from analysis.methods.statistics.pooling import PooledRates, pool_rates
from analysis.methods.statistics.rates import poisson_interval
from analysis.methods.statistics.regression import MIN_POINTS, Fit


def episodes_set_aside(monthly: np.ndarray) -> np.ndarray:
    """How many episodes of each line's worst month to set aside, from counts over lines and months."""
    second, worst = np.sort(np.pad(monthly, [(0, 0), (2, 0)]), axis=1)[:, -2:].T
    return np.asarray(np.maximum(worst - second - 1, 0))


def pool_episodes(
    lines: pd.DataFrame, counted: str = "episodes", line_dispersion: float = 1, dispersion: float = 1
) -> PooledRates:
    """Rates of outages, from own_outages, episodes, exposure_years, length_km and the column `counted`."""
    size = lines.own_outages.sum() / lines.episodes.sum()
    pooled = pool_rates(
        lines[counted], lines.exposure_years, lines.length_km, line_dispersion, max(dispersion / size, 1)
    )
    # A line that never trips twice in a day must not end up above both its record and its prediction.
    most = np.maximum(size * pooled.expected, (lines.own_outages / lines.exposure_years).to_numpy())
    held = np.minimum(size, most / pooled.rate)
    return replace(
        pooled,
        rate=held * pooled.rate,
        low=held * pooled.low,
        high=size * pooled.high,
        expected=size * pooled.expected,
        intercept=size * pooled.intercept,
        slope=size * pooled.slope,
    )


def _too_many_for_chance(
    lines: pd.DataFrame, expected_rate: np.ndarray, line_dispersion: float
) -> np.ndarray:
    """If length told all, under 5% of records would give any of so many lines such a steady count."""
    size = lines.own_outages.sum() / lines.episodes.sum()
    expected = expected_rate * lines.exposure_years / size
    p_value = special.gammainc(lines.steady_episodes / line_dispersion, expected / line_dispersion)
    return np.asarray(p_value * len(lines) < 0.05)


def rank(
    lines: pd.DataFrame, line_dispersion: float = 1, dispersion: float = 1
) -> tuple[pd.DataFrame, PooledRates]:
    """Takes the columns of `pool_episodes` and steady_episodes. Adds the estimates, and sorts.

    First come the lines that stand out, whose whole interval is above what their length predicts, by how far
    above. The others follow by their steady rate.
    """
    years = lines.exposure_years
    pooled = pool_episodes(lines, "episodes", line_dispersion, dispersion)
    # A stormy record raises a line and what its length predicts alike, so it makes no line stand out.
    steady = pool_episodes(lines, "steady_episodes", line_dispersion)
    # With no fit all lines have one rate, so they differ only in the least that their own records prove.
    alike = steady.method == "system"
    proven = poisson_interval(lines.steady_episodes)[0] / years.to_numpy() if alike else steady.low
    score = proven if alike else steady.rate
    stands_out = (proven > steady.expected) & (not alike)
    ranked = lines.assign(
        pooled_rate=pooled.rate,
        rate_low=pooled.low,
        rate_high=pooled.high,
        expected_rate=pooled.expected,
        ratio=pooled.rate / pooled.expected,
        observed_rate=lines.own_outages / years,
        steady_rate=steady.rate,
        steady_excess=steady.rate - steady.expected,
        steady_expected_rate=steady.expected,
        stands_out=stands_out,
        beyond_chance=stands_out
        & (pooled.low > pooled.expected)
        & _too_many_for_chance(lines, pooled.expected, line_dispersion),
    )
    return ranked.iloc[np.lexsort((-pooled.rate, stands_out * steady.expected - score, ~stands_out))], pooled


def forecasts(earlier: pd.DataFrame) -> dict[str, np.ndarray]:
    """Each line's rate by each estimator, from the same columns."""
    years, km = earlier.exposure_years, earlier.length_km
    own = (earlier.own_outages / years).to_numpy()
    system = np.full(len(earlier), earlier.own_outages.sum() / years.sum())
    rates = {"own": own, "system": system}
    known = km.notna().to_numpy()
    if known.sum() >= MIN_POINTS and km.nunique() > 1:
        rates["length"] = np.where(known, np.maximum(Fit(km[known], own[known]).at(km), 0), system)
    return rates | {
        "pooled": pool_rates(earlier.own_outages, years, km).rate,
        "steady": pool_episodes(earlier, "steady_episodes").rate,
        "episodes": pool_episodes(earlier).rate,
    }
