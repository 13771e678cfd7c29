"""Putting lines in the order in which to work on them, and trying that order on a later period.

One storm or one faulty relay can trip a sound line ten times in a month. So the order goes by steady counts,
in which a line's worst month counts for at most one outage more than its second worst.
"""

import numpy as np
import pandas as pd

from analysis.methods.statistics.pooling import pool_rates
from analysis.methods.statistics.rates import poisson_interval
from analysis.methods.statistics.regression import MIN_POINTS, Fit


def bunched_outages(monthly: pd.DataFrame) -> pd.Series:
    """How many outages of each line's worst month to set aside, from line_id and outages by month."""
    worst_first = monthly.loc[monthly.outages > 0, ["line_id", "outages"]].sort_values(
        "outages", ascending=False
    )
    place = worst_first.groupby("line_id").cumcount()
    worst, second = (worst_first[place == at].set_index("line_id").outages for at in (0, 1))
    return (worst.sub(second, fill_value=0) - 1).clip(lower=0)


def rank(lines: pd.DataFrame) -> pd.DataFrame:
    """Takes outages, steady_outages, exposure_years and length_km. Adds the estimates, and sorts.

    First come the lines that stand out, whose whole interval is above what their length predicts, by how far
    above. The others follow by their steady rate.
    """
    years = lines.exposure_years
    pooled = pool_rates(lines.outages, years, lines.length_km)
    steady = pool_rates(lines.steady_outages, years, lines.length_km)
    # With no fit all lines have one rate, so they differ only in the least that their own records prove.
    alike = steady.method == "system"
    proven = poisson_interval(lines.steady_outages)[0] / years.to_numpy() if alike else steady.low
    score = proven if alike else steady.rate
    stands_out = (proven > steady.expected) & (not alike)
    ranked = lines.assign(
        pooled_rate=pooled.rate,
        rate_low=pooled.low,
        rate_high=pooled.high,
        expected_rate=pooled.expected,
        ratio=pooled.rate / pooled.expected,
        observed_rate=lines.outages / years,
        steady_rate=steady.rate,
        steady_excess=steady.rate - steady.expected,
        stands_out=stands_out,
    )
    return ranked.iloc[np.lexsort((-pooled.rate, stands_out * steady.expected - score, ~stands_out))]


def forecasts(earlier: pd.DataFrame) -> dict[str, np.ndarray]:
    """Each line's rate by each estimator, from the same columns."""
    years, km = earlier.exposure_years, earlier.length_km
    own = (earlier.outages / years).to_numpy()
    system = np.full(len(earlier), earlier.outages.sum() / years.sum())
    rates = {"own": own, "system": system}
    known = km.notna().to_numpy()
    if known.sum() >= MIN_POINTS and km.nunique() > 1:
        rates["length"] = np.where(known, np.maximum(Fit(km[known], own[known]).at(km), 0), system)
    return rates | {
        "pooled": pool_rates(earlier.outages, years, km).rate,
        "steady": pool_rates(earlier.steady_outages, years, km).rate,
    }
