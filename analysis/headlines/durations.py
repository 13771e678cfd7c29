"""How long outages last, in sentences. A row is one of the table `durations`."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from django.utils.translation import gettext_lazy as _

from analysis.rendering.findings import duration_text, kind_word
from outages.models import Kind

_SEVERAL = _(
    "In %(period)s, half of the %(n)s %(kind)s outages were over within %(median)s and nine in ten within "
    "%(p90)s, with a mean of %(mean)s%(interval)s%(caveat)s."
)
_ONLY_ONE = _("In %(period)s the one %(kind)s outage that has ended lasted %(mean)s%(caveat)s.")
_ALL_MOMENTARY = _("In %(period)s every forced outage that has ended was momentary%(caveat)s.")
_FROM_TOTALS = _(
    "By the totals, which can't set momentary outages apart, the %(n)s %(kind)s outages of %(period)s lasted "
    "%(mean)s on average%(caveat)s."
)
_LINE_TOTALS = {
    "month": _(
        "In %(period)s a line's %(kind)s outages added up to %(mean)s a month on average, with a median of "
        "%(median)s, over %(n)s line-months%(caveat)s."
    ),
    "year": _(
        "In %(period)s a line's %(kind)s outages added up to %(mean)s a year on average, with a median of "
        "%(median)s, over %(n)s line-years%(caveat)s."
    ),
    "total": _(
        "In %(period)s a line's %(kind)s outages added up to %(mean)s on average, with a median of "
        "%(median)s, over %(n)s lines%(caveat)s."
    ),
}


def line_totals_finding(row: Mapping[str, Any], per: str, period: str, caveat: str) -> str:
    return _LINE_TOTALS[per] % _words(row, period, caveat)


def outage_findings(
    row: Mapping[str, Any], momentary: int, still_open: int, period: str, caveat: str
) -> Iterator[str]:
    """The `momentary` and the `still_open` outages are not in the row."""
    words = _words(row, period, caveat)
    if row["from_totals"]:
        yield _FROM_TOTALS % words
    elif not row["n"]:
        yield _ALL_MOMENTARY % words
    else:
        if row["kind"] == Kind.FORCED:
            words["kind"] = _("sustained %s") % words["kind"]
        yield (_SEVERAL if row["n"] > 1 else _ONLY_ONE) % words
        if momentary:
            yield _("Momentary outages, of under a minute, are left out of that: %s.") % f"{momentary:,}"
    if still_open:
        yield _("Not yet ended, and so left out, though they may be the longest: %s.") % f"{still_open:,}"


def _words(row: Mapping[str, Any], period: str, caveat: str) -> dict[str, str]:
    words = {
        name.removesuffix("_hours"): duration_text(row[name])
        for name in ("mean_hours", "median_hours", "p90_hours", "mean_low", "mean_high")
        if pd.notna(row[name])
    }
    interval = (
        _(" and a 95%% interval for it of %(mean_low)s to %(mean_high)s") % words
        if "mean_low" in words
        else ""
    )
    return words | {
        "kind": kind_word(row["kind"]),
        "period": period,
        "n": f"{row['n']:,}",
        "interval": interval,
        "caveat": caveat,
    }
