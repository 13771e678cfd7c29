"""How a forecast saving and its uncertainty are worded."""

import math
from collections.abc import Mapping
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from core.numbers import significant


def rough(value: float) -> str:
    """Two digits, since the rates behind a forecast bear no more."""
    return significant(float(f"{value:.2g}"), 2)


def rate_uncertainty(rate: Mapping[str, Any]) -> str:
    """A sentence on how uncertain the failure rate behind a saving is. `rate` is a row of `rates`."""
    sentence = ngettext(
        "The saving moves with the failure rate of %(line)s: %(rate)s a year (95%% interval %(low)s to "
        "%(high)s), with %(outages)d sustained outage logged in %(years)s years.",
        "The saving moves with the failure rate of %(line)s: %(rate)s a year (95%% interval %(low)s to "
        "%(high)s), with %(outages)d sustained outages logged in %(years)s years.",
        rate["outages"],
    )
    figures = {"rate": "failure_rate_per_year", "low": "rate_low", "high": "rate_high", "years": "years"}
    sentence %= dict(rate) | {word: rough(rate[column] or 0) for word, column in figures.items()}
    # Pooling draws a line that is unlike all others too far towards them.
    own = rate["outages"] / (rate["years"] or math.inf)
    if own and own > rate["rate_high"]:
        sentence += " " + _("That rate is pooled with other lines: by its own record it is %s.") % rough(own)
    return sentence
