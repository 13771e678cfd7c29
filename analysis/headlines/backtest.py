"""How well the model's predictions match the log, in words. A row has seen, predicted, low and high."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from analysis.headlines.savings import rough
from analysis.methods.dependence.relations import APART, CORRIDOR, STATION
from analysis.rendering.number_formats import node_name, short_list

Row = Mapping[str, Any]

# With thousands of events, chance allows only a few percent. No model of a grid is expected to be that close.
_CLOSE_ENOUGH = 1.5
# With fewer events seen or predicted than this, almost any model would pass.
_FEWEST_TO_JUDGE = 5


def is_off(row: Row) -> bool:
    """Whether the count lies outside what chance allows, and by enough to matter."""
    seen, predicted = row["seen"], row["predicted"]
    # One coincidence is no evidence against a model, even where chance allows none.
    is_too_many = seen > max(row["high"], 1) and seen > _CLOSE_ENOUGH * predicted
    is_too_few = seen < row["low"] and seen < predicted / _CLOSE_ENOUGH
    return bool(is_too_many or is_too_few)


def verdict(
    period: str, relations: Sequence[Row], all_loads: Row | None, odd_loads: Sequence[Row]
) -> tuple[str, str]:
    """The outcome, which is "matches", "differs" or "unknown", and one sentence that says it."""
    checks = [all_loads, *relations] if all_loads else list(relations)
    for row in checks:
        if is_off(row):
            message = _("The model does not match the log of %(period)s: %(comparison)s.")
            return "differs", message % {"period": period, "comparison": _comparison(row)}
    if odd_loads:
        message = _("The model does not match the log of %(period)s everywhere: %(comparison)s.")
        return "differs", message % {"period": period, "comparison": _comparison(odd_loads[0])}
    for row in checks:
        if max(row["seen"], row["predicted"]) >= _FEWEST_TO_JUDGE:
            message = _("The model matches the log of %(period)s: %(comparison)s.")
            if not row["low"] <= row["seen"] <= row["high"]:
                message = _("The model is within a factor of 1.5 of the log of %(period)s: %(comparison)s.")
            return "matches", message % {"period": period, "comparison": _comparison(row)}
    message = _("The log of %(period)s has too few events to check the model by: %(comparison)s.")
    return "unknown", message % {"period": period, "comparison": _comparison(checks[0])}


def _comparison(row: Row) -> str:
    seen = row["seen"]
    if row.get("relation") == CORRIDOR:
        what = ngettext(
            "lines in one corridor were out together %(seen)s time, where it predicts %(predicted)s",
            "lines in one corridor were out together %(seen)s times, where it predicts %(predicted)s",
            seen,
        )
    elif row.get("relation") == STATION:
        what = ngettext(
            "lines at one station were out together %(seen)s time, where it predicts %(predicted)s",
            "lines at one station were out together %(seen)s times, where it predicts %(predicted)s",
            seen,
        )
    elif row.get("relation") == APART:
        what = ngettext(
            "lines that lie apart were out together %(seen)s time, where it predicts %(predicted)s",
            "lines that lie apart were out together %(seen)s times, where it predicts %(predicted)s",
            seen,
        )
    elif "load" in row:
        what = ngettext(
            "%(load)s was cut off %(seen)s time, where it predicts %(predicted)s",
            "%(load)s was cut off %(seen)s times, where it predicts %(predicted)s",
            seen,
        )
    else:
        what = ngettext(
            "loads were cut off %(seen)s time, where it predicts %(predicted)s",
            "loads were cut off %(seen)s times, where it predicts %(predicted)s",
            seen,
        )
    predicted = _("%(predicted)s (chance allows %(low)s to %(high)s)") % {
        "predicted": _count(row["predicted"]),
        "low": f"{row['low']:,}",
        "high": f"{row['high']:,}",
    }
    return what % {"seen": f"{seen:,}", "predicted": predicted, "load": node_name(row.get("load", ""))}


def _count(expected: float) -> str:
    """A whole number once it is large enough to set beside a count."""
    return f"{expected:,.0f}" if expected >= 10 else rough(expected)


def findings(relations: Sequence[Row], all_loads: Row | None, odd_loads: Sequence[Row]) -> Iterator[str]:
    """What follows the verdict."""
    if all_loads and (all_loads["seen"] or all_loads["predicted"]):
        message = _("Loads were off for %(seen)s h in all, against %(predicted)s h predicted.")
        yield message % {
            "seen": _count(all_loads["seen_hours"]),
            "predicted": _count(all_loads["predicted_hours"]),
        }
    if len(odd_loads) > 1:
        message = _("These loads are far from their predictions: %s.")
        yield message % short_list((node_name(row["load"]) for row in odd_loads), 5)
    sums = Counter[str]()
    for row in relations:
        if row["relation"] != APART:
            for name in ("pairs", "seen", "predicted", "if_independent"):
                sums[name] += row[name]
    if sums["pairs"]:
        message = _(
            "Overlaps of neighbouring lines: %(seen)s seen, %(predicted)s predicted, "
            "and %(if_independent)s if lines failed independently."
        )
        yield message % {name: _count(total) for name, total in sums.items()}
