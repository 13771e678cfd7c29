"""How often one kind of outage came, in a sentence."""

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from analysis.inputs.bunching import Bunching
from analysis.methods.statistics.rates import clustered_interval
from analysis.rendering.findings import kind_word, three_digits
from outages.statistics.figures import pool


def finding(kind: str, figures: pd.DataFrame, bunching: Bunching, period: str, caveat: str) -> str:
    sums = pool(figures, ["kind"])
    outages, years, momentary = int(sums.outages[0]), sums.exposure_years[0], sums.momentary[0]
    low, high = clustered_interval([outages], bunching.of(years=years))
    text = ngettext(
        "In %(period)s the log has %(outages)s %(kind)s outage%(momentary)s: %(rate)s a line-year, "
        "with a 95%% interval of %(low)s to %(high)s%(caveat)s.",
        "In %(period)s the log has %(outages)s %(kind)s outages%(momentary)s: %(rate)s a line-year, "
        "with a 95%% interval of %(low)s to %(high)s%(caveat)s.",
        outages,
    )
    return text % {
        "period": period,
        "outages": f"{outages:,}",
        "kind": kind_word(kind),
        "momentary": _(", %s of them momentary") % f"{momentary:,.0f}" if momentary > 0 else "",
        "rate": three_digits(outages / years),
        "low": three_digits(low[0] / years),
        "high": three_digits(high[0] / years),
        "caveat": caveat,
    }
