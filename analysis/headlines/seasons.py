"""What the tests of seasons and trend found, in sentences."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _

from analysis.methods.statistics.seasons import Finding, Trend
from analysis.rendering.findings import three_digits
from analysis.rendering.number_formats import p_value_text, short_list


def season_finding(
    finding: Finding | None, seasons: pd.DataFrame, subject: str, period: str, caveat: str
) -> str:
    words = {"subject": subject, "period": period, "caveat": caveat}
    if not finding:
        return (
            _("The log has too few months with %(subject)s to tell whether they follow the seasons.") % words
        )
    calm, worst = (seasons.sort_values("rate_per_year").iloc[at] for at in (0, -1))
    words |= {
        "worst": worst.season,
        "most": three_digits(worst.rate_per_year),
        "calm": calm.season,
        "least": three_digits(calm.rate_per_year),
        "p": p_value_text(finding.p_value),
    }
    if finding.significant:
        text = _(
            "In %(period)s the rate of %(subject)s follows the seasons (%(p)s): %(most)s a line-year in "
            "%(worst)s, against %(least)s in %(calm)s%(caveat)s."
        )
    else:
        text = _(
            "No seasonal effect on %(subject)s is shown in %(period)s, though there may be one (%(p)s): "
            "%(most)s a line-year in %(worst)s against %(least)s in %(calm)s could be chance%(caveat)s."
        )
    return text % words


def cause_finding(causes: Sequence[Mapping[str, Any]]) -> str:
    seasonal = [
        _("%(cause)s (%(in_season)s of %(outages)s in %(season)s)")
        % {**row, "in_season": f"{row['in_season']:,}", "outages": f"{row['outages']:,}"}
        for row in causes
        if row["significant"]
    ]
    return _("Causes that have a season: %s.") % short_list(seasonal, 4) if seasonal else ""


def trend_finding(trend: Trend | None) -> str:
    if not trend:
        return _("A trend needs three whole years with outages.")
    words = {
        "slope": three_digits(abs(trend.slope)),
        "low": three_digits(trend.low),
        "high": three_digits(trend.high),
        "p": p_value_text(trend.finding.p_value),
        "years": trend.finding.observations,
    }
    if not trend.finding.significant:
        text = _(
            "No trend is shown by %(years)d whole years (%(p)s): the rate a line-year may change by anything "
            "from %(low)s to %(high)s each year."
        )
    elif trend.slope > 0:
        text = _(
            "Over %(years)d whole years the rate a line-year rises by %(slope)s each year (95%% interval of "
            "the change: %(low)s to %(high)s)."
        )
    else:
        text = _(
            "Over %(years)d whole years the rate a line-year falls by %(slope)s each year (95%% interval of "
            "the change: %(low)s to %(high)s)."
        )
    return text % words
