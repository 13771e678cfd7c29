"""How much more or less often than on average lines fail in each calendar month."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.methods.statistics.seasons import compare_rates
from outages.models import Kind
from outages.statistics.exposure import KINDS
from outages.statistics.figures import LogScope


def season_factors(failures: LogScope) -> NDArray[np.float64] | None:
    """Twelve factors on the failure rate, from January. None if the log shows no season.

    Months are tested first, and then the four seasons, which need less of a record. Each one's rate is drawn
    towards the mean by the share of the differences that chance explains, 1 / F.
    """
    exposure, counts = failures.exposure, failures.monthly_counts()
    counted_s = exposure.served_s * exposure.counted[:, KINDS.index(Kind.FORCED.value)]
    rows = []
    for month, exposure_s in zip(exposure.months, counted_s.sum(axis=0), strict=True):
        if exposure_s > 0:
            rows.append((month.year, month.month, counts.get((Kind.FORCED.value, month), 0), exposure_s))
    months = pd.DataFrame(rows, columns=["year", "month", "outages", "exposure"])
    if months.empty:
        return None
    # As a share of a full month's, since the test weighs a count against its own scatter.
    months["exposure"] /= months.exposure.max()
    calendar_months = np.arange(1, 13)
    for label_of_month in (calendar_months, calendar_months % 12 // 3):
        labels = label_of_month[months.month.to_numpy() - 1]
        finding = compare_rates(months.outages, months.exposure, labels, months.year)
        if finding and finding.significant:
            sums = months.groupby(labels)[["outages", "exposure"]].sum()
            ratios = sums.outages / sums.exposure / (months.outages.sum() / months.exposure.sum())
            factors = 1 + (ratios - 1) * (1 - 1 / finding.statistic)
            return np.asarray(factors.reindex(label_of_month, fill_value=1.0), dtype=float)
    return None
