"""How often one kind of outage came, in a sentence."""

from collections.abc import Iterator

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from analysis.inputs.outage_dispersion import Dispersion
from analysis.methods.statistics.rates import clustered_interval
from analysis.rendering.findings import kind_word, three_digits
from analysis.rendering.number_formats import short_list
from outages.statistics.figures import pool

# Hours that no mean duration accounts for are worth a note from a day, and this share of a row's.
_LEAST_HOURS, _LEAST_SHARE = 24, 0.25


def finding(kind: str, figures: pd.DataFrame, clustering: Dispersion, period: str, caveat: str) -> str:
    sums = pool(figures, ["kind"])
    outages, years, momentary = int(sums.outages[0]), sums.exposure_years[0], sums.momentary[0]
    low, high = clustered_interval([outages], clustering.of(years=years))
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


def carried_over_notes(parts: pd.DataFrame) -> Iterator[str]:
    """Name the rows whose time out is far more than their outages times their mean duration."""
    sums = parts.groupby(["kind", "subject", "period"])[["outage_hours", "duration_hours"]].sum()
    hours = sums.outage_hours - sums.duration_hours
    hours = hours[(hours >= _LEAST_HOURS) & (hours >= _LEAST_SHARE * sums.outage_hours)]
    for kind, own in hours.groupby("kind"):
        rows = own.sort_values(ascending=False).reset_index()[["subject", "period"]].to_numpy()
        yield _(
            "Time out includes %(kind)s outages that began in an earlier period or have not ended, which the "
            "mean duration leaves out. They weigh most in: %(rows)s."
        ) % {
            "kind": kind_word(str(kind)),
            "rows": short_list((f"{subject} ({period})" for subject, period in rows), 5),
        }
