"""What the ranking of lines found, and how, in sentences."""

from typing import Any

import pandas as pd
from django.utils.translation import gettext as _

from analysis.methods.statistics.pooling import MIN_LINES, PooledRates
from analysis.rendering.findings import duration_text, period_text, three_digits
from analysis.rendering.number_formats import short_list


def headline(ranked: pd.DataFrame, fit: PooledRates, period: str, kind: str, caveat: str) -> str:
    if ranked.empty:
        return _("Every line that the log covers in %s has been retired.") % period
    first, standing_out = ranked.iloc[0], int(ranked.stands_out.sum())
    words = {
        name: three_digits(first[name]) for name in ("pooled_rate", "rate_low", "rate_high", "expected_rate")
    }
    words |= {
        "line": first["name"],
        "kind": kind,
        "period": period,
        "outages": f"{first.own_outages:,}",
        "count": f"{standing_out:,}",
        "certain": f"{ranked.beyond_chance.sum():,}",
        "lines": f"{len(ranked):,}",
        "yardstick": _("its length predicts") if fit.method == "length" else _("the average line has"),
        "caveat": caveat,
    }
    if fit.method == "system":
        text = _(
            "There are too few lines to compare with their lengths. By its own record, %(line)s comes first, "
            "with %(outages)s of the %(kind)s outages in %(period)s%(caveat)s."
        )
    elif standing_out:
        text = _(
            "Look at %(line)s first: its record in %(period)s suggests %(pooled_rate)s %(kind)s outages a "
            "year (95%% interval %(rate_low)s to %(rate_high)s), where %(yardstick)s "
            "%(expected_rate)s%(caveat)s. Lines that stand out: %(count)s of %(lines)s. "
            "Those with too many outages for chance: %(certain)s."
        )
    else:
        text = _(
            "The record of %(period)s shows no line to be clearly weak, so the list goes by rate alone and "
            "starts with %(line)s: an estimated %(pooled_rate)s %(kind)s outages a year (95%% interval "
            "%(rate_low)s to %(rate_high)s), where %(yardstick)s %(expected_rate)s%(caveat)s."
        )
    finding = text % words
    if pd.notna(first.outage_hours):
        finding += " " + _("The %(kind)s outages of %(line)s kept it out for %(time)s in all.") % {
            "kind": kind,
            "line": first["name"],
            "time": duration_text(first.outage_hours),
        }
    if first.causes:
        finding += " " + _("Its leading causes: %s.") % short_list(first.causes)
    return finding


def method_notes(ranked: pd.DataFrame, fit: PooledRates, forecast: list[dict[str, Any]]) -> list[str]:
    words = {
        "a": three_digits(fit.intercept),
        "b": three_digits(fit.slope),
        "k": three_digits(fit.shape or 0),
        "least": MIN_LINES,
    }
    method = {
        "length": _(
            "Length predicts %(a)s + %(b)s × km outages a year. The lines scatter about that with shape k = "
            "%(k)s."
        ),
        "mean": _(
            "Too few lengths are known or differ, so each line is compared with the mean of %(a)s outages a "
            "year (shape k = %(k)s)."
        ),
        "system": _(
            "With fewer than %(least)d lines nothing is fitted: each is given the system's rate, and they "
            "are ranked by the lower limit of their own."
        ),
    }
    notes = [
        method[fit.method] % words,
        _(
            "A line's trips within 24 hours of each other are one episode, so that one bad night makes no "
            "weak line. The pooled rate weighs a line's episodes against what its length predicts, times the "
            "%s outages of the average episode."
        )
        % three_digits(ranked.own_outages.sum() / ranked.episodes.sum()),
        _(
            "The pooled rate's interval also allows for the whole period having been stormy or calm. That "
            "moves all lines alike, so a line can stand out although this interval reaches down to what its "
            "length predicts."
        ),
        _(
            "The order goes by the steady rate, in which a line's worst month counts for at most one episode "
            "more than its second worst. Lines that stand out, with the whole interval of that rate above "
            "the steady prediction, come first, by their excess over it. That prediction is fitted to the "
            "steady counts, and so differs a little from “Length predicts”. It counts outages, not harm."
        ),
        _(
            "Among many lines, some stand out by bad luck. “Beyond chance” allows for the number of lines, "
            "and asks that the pooled rate's whole interval lie above what length predicts."
        ),
    ]
    unmeasured = ranked.name[ranked.length_km.isna()]
    if fit.method == "length" and len(unmeasured):
        notes.append(
            _("Of unknown length, and so compared with a line of average length: %s.")
            % short_list(unmeasured)
        )
    if ranked.retired.any():
        notes.append(
            _("Retired, and so in the fit but not ranked: %s.") % short_list(ranked.name[ranked.retired])
        )
    if not forecast:
        return [
            *notes,
            _("The record is too short to try the rates of an earlier period on a later one."),
        ]
    errors = pd.DataFrame(forecast).astype({"estimator": str}).set_index("estimator").mean_squared_error
    text = _(
        "Foretelling %(later)s from %(earlier)s, this had the smallest mean squared error: %(best)s "
        "(%(error)s)."
    )
    trial = {
        "earlier": period_text(forecast[0]["earlier"]),
        "later": period_text(forecast[0]["later"]),
        "best": errors.idxmin(),
        "error": three_digits(errors.min()),
    }
    return [*notes, text % trial]
