"""What a new line would save, and how soon it would pay, in words."""

from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any

from django.utils.translation import gettext as _

from analysis.rendering.findings import three_digits
from analysis.rendering.number_formats import node_name
from core.numbers import significant

Row = Mapping[str, Any]
# No line stands for longer.
_LIFE_YEARS = 100
# Two savings that differ by less than this share tell the same story.
_ALIKE = 0.25


def findings(summary: Row, loads: Sequence[Row], given: Row, lacks_peaks: bool) -> Iterator[str]:
    """`loads` are those in the sums. `given` holds the parameters.

    `lacks_peaks` says that the figures that count ratings took some load's mean for its peak.
    """
    ends = {end: node_name(given[end]) for end in ("from_node", "to_node")}
    subject = _("A line from %(from_node)s to %(to_node)s") % ends
    has_ratings = "capacity_saved_mwh" in summary
    if not has_ratings or _is_alike(summary, lacks_peaks):
        yield f"{subject} {_by_paths(summary, loads)}"
        yield from _planned(summary)
        yield from _payback(summary["payback_years"], given)
        if has_ratings:
            yield _("Ratings change little: with them it %s") % _by_flows(summary, [])
    else:
        yield _("Counting ratings, a line from %(from_node)s to %(to_node)s %(saves)s") % (
            ends | {"saves": _by_flows(summary, loads)}
        )
        yield from _payback(summary["capacity_payback_years"], given)
        if summary["saved_mwh"] is not None:
            yield _("If any line could carry any load, it %s") % _by_paths(summary, [])
        yield from _planned(summary)
    if has_ratings and lacks_peaks:
        yield _(
            "With ratings, a load with no peak given has its mean as its peak, which understates the loss."
        )


def _is_alike(summary: Row, lacks_peaks: bool) -> bool:
    if summary["saved_mwh"] is None:
        return False
    capacity_saved_mwh = summary["capacity_saved_mwh"]
    if lacks_peaks and 0 < summary["capacity_before_mwh"] < summary["before_mwh"]:
        # Ratings can only add to the loss, so this shortfall is not their doing.
        capacity_saved_mwh *= summary["before_mwh"] / summary["capacity_before_mwh"]
    gap_mwh = abs(capacity_saved_mwh - summary["saved_mwh"])
    return bool(gap_mwh + summary["capacity_error_mwh"] <= _ALIKE * abs(summary["saved_mwh"]))


def _by_paths(summary: Row, loads: Sequence[Row]) -> str:
    words = {"saved": three_digits(abs(summary["saved_mwh"])), "before": three_digits(summary["before_mwh"])}
    if not summary["saved_mwh"]:
        return _("would save none of the %(before)s MWh of yearly ENS (forced outages).") % words
    if summary["saved_mwh"] < 0:
        return _("would add %(saved)s to the %(before)s MWh of yearly ENS (forced outages).") % words
    message = _("would save %(saved)s of the %(before)s MWh of yearly ENS (forced outages)%(most)s.")
    return message % (words | {"most": _most_at(loads, "saved_mwh")})


def _by_flows(summary: Row, loads: Sequence[Row]) -> str:
    saved_mwh, error_mwh = summary["capacity_saved_mwh"], summary["capacity_error_mwh"]
    words = {
        "saved": three_digits(abs(saved_mwh)),
        "error": significant(error_mwh, 2),
        "before": three_digits(summary["capacity_before_mwh"]),
        "most": _most_at(loads, "capacity_saved_mwh"),
    }
    if not saved_mwh:
        return _("would save none of the %(before)s MWh not supplied each year.") % words
    if abs(saved_mwh) <= 2 * error_mwh:
        return _("would make no change that stands out from the error of ± %(error)s MWh a year.") % words
    if saved_mwh < 0:
        message = _(
            "would make things worse by %(saved)s MWh a year, "
            "as it draws power onto a line that can't carry it."
        )
        return message % words
    return _("would save %(saved)s of the %(before)s MWh not supplied each year%(most)s.") % words


def _most_at(loads: Sequence[Row], column: str) -> str:
    """The clause that names the load with the largest saving in this column. Empty if none saves."""
    helped = [row for row in loads if (row.get(column) or 0) > 0]
    if not helped:
        return ""
    most_helped = max(helped, key=itemgetter(column))
    return _(", most at %s") % node_name(most_helped["load"])


def _planned(summary: Row) -> Iterator[str]:
    saved_mwh = summary["planned_saved_mwh"]
    if not saved_mwh:
        return
    if saved_mwh > 0:
        message = _("It would spare %s MWh a year of planned interruptions.")
    else:
        message = _("Its maintenance would add %s MWh a year of planned interruptions.")
    yield message % three_digits(abs(saved_mwh))


def _payback(years: float | None, given: Row) -> Iterator[str]:
    if given["cost"] is None:
        return
    if years is None or years > _LIFE_YEARS:
        yield _("At these prices it would not pay back within %d years.") % _LIFE_YEARS
    else:
        yield _("It would pay back in about %s years.") % significant(years, 2)
