"""What the fit of outages against length found, in sentences."""

import numpy as np
from django.utils.translation import gettext as _

from analysis.inputs.length_sample import LengthSample
from analysis.rendering.findings import kind_word, period_text, three_digits
from analysis.rendering.number_formats import short_list


def headline(sample: LengthSample, km: float | None, caveat: str) -> str:
    fit = sample.fit
    if not fit:
        return f"{sample.name}: {sample.remarks()[0]}"
    if not sample.lines.outages.any():
        text = _("In %(period)s no line of known length had a %(kind)s outage%(caveat)s.")
    elif sample.shows_a_slope:
        text = _(
            "In %(period)s each further 100 km of line went with a difference of %(slope)s %(kind)s "
            "outages a year (95%% interval %(low)s to %(high)s), and length explains %(share)d%% of the "
            "scatter between %(n)s lines%(caveat)s."
        )
    else:
        text = _(
            "The %(n)s lines of %(period)s can't tell how %(kind)s outages go with length: the slope of "
            "%(slope)s a year for each 100 km is not distinguishable from zero, and may be anything from "
            "%(low)s to %(high)s%(caveat)s."
        )
    finding = text % (_words(sample) | {"caveat": caveat})
    if sample.carriers:
        finding += " " + _carriers_finding(sample)
    if km is None:
        return finding
    predicted = sample.along(np.array([km])).iloc[0]
    text = _(
        "By the fit to all lines, one of %(length_km)s km can expect %(fitted)s a year, and roughly 19 such "
        "lines in 20 have from %(prediction_low)s to %(prediction_high)s; the plain rate per km gives "
        "%(by_plain_rate)s."
    )
    finding += " " + text % {
        name: three_digits(value) for name, value in predicted.drop(list(sample.key)).items()
    }
    if not fit.x.min() <= km <= fit.x.max():
        finding += f" {_('That length is outside those of the fitted lines.')}"
    return finding


def _words(sample: LengthSample) -> dict[str, object]:
    row = sample.row()
    return {
        "period": period_text(sample.period),
        "kind": kind_word(sample.kind),
        "n": f"{row['n']:,}",
        "slope": three_digits(100 * row["slope"]),
        "low": three_digits(100 * row["slope_low_clustered"]),
        "high": three_digits(100 * row["slope_high_clustered"]),
        "share": round(100 * (row["r_squared"] or 0)),
    }


def _carriers_finding(sample: LengthSample) -> str:
    rest, names = sample.without_carriers, short_list(sample.carriers, 3)
    if not rest.fit:
        return _("The fit rests on %s: the other lines give none.") % names
    text = _(
        "The fit leans on %(names)s: the other lines alone give a slope of %(slope)s (%(low)s to %(high)s), "
        "and length explains %(share)d%% of their scatter."
    )
    return text % (_words(rest) | {"names": names})
