"""The indices of lost supply, from interruptions and the time for which their record is complete."""

import pandas as pd

from analysis.methods.statistics.rates import ratio

_COUNTS = ["sustained", "momentary", "ended", "without_mw", "without_customers"]


def terms(interruptions: pd.DataFrame) -> pd.DataFrame:
    """Give what each interruption adds to the sums behind the indices.

    `interruptions` has the columns minutes, is_momentary, is_open, load_mw and customers. An open one's
    minutes are those so far. Minutes, MW and customers are NaN where they are unknown.
    """
    is_sustained = ~interruptions.is_momentary
    has_ended = is_sustained & ~interruptions.is_open
    minutes = interruptions.minutes.where(is_sustained, 0).fillna(0)
    customers = interruptions.customers.where(is_sustained, 0).fillna(0)
    mwh = interruptions.load_mw * interruptions.minutes / 60
    return pd.DataFrame(
        {
            "sustained": is_sustained,
            "momentary": interruptions.is_momentary,
            "minutes": minutes,
            "ended": has_ended,
            "ended_minutes": minutes.where(has_ended, 0),
            "known_mwh": mwh.fillna(0),
            "without_mw": is_sustained & interruptions.load_mw.isna(),
            "customers_interrupted": customers,
            "customer_minutes": customers * minutes,
            "without_customers": is_sustained & interruptions.customers.isna(),
        }
    ).astype(dict.fromkeys(_COUNTS, int))


def repeated_minutes(interruptions: pd.DataFrame) -> pd.Series:
    """Give the minutes of each sustained interruption in which an earlier one had its point off already.

    `interruptions` has the columns point_id, start_s, minutes and is_momentary.
    """
    is_timed = ~interruptions.is_momentary & interruptions.minutes.notna()
    rows = interruptions[is_timed].sort_values("start_s")
    end_s = (rows.start_s + rows.minutes * 60).round()
    off_until_s = end_s.groupby(rows.point_id).cummax().groupby(rows.point_id).shift()
    shared_s = off_until_s.clip(upper=end_s) - rows.start_s
    return shared_s.fillna(0).clip(lower=0) / 60


def supply_indices(sums: pd.DataFrame) -> pd.DataFrame:
    """Add the indices to rows of summed `terms` that also have `point_years` and `customer_years`.

    An index is blank where no time is on record, and the energy also where no interruption has its MW.
    """
    is_on_record = sums.point_years > 0
    lacks_every_mw = (sums.without_mw > 0) & (sums.without_mw == sums.sustained)
    return sums.assign(
        t_saifi=ratio(sums.sustained, sums.point_years),
        t_maifi=ratio(sums.momentary, sums.point_years),
        t_saidi_minutes=ratio(sums.minutes, sums.point_years),
        t_sari_minutes=ratio(sums.ended_minutes, sums.ended),
        energy_not_supplied_mwh=sums.known_mwh.where(is_on_record & ~lacks_every_mw),
        saifi=ratio(sums.customers_interrupted, sums.customer_years),
        saidi_minutes=ratio(sums.customer_minutes, sums.customer_years),
    )
