"""What `events` says in words."""

from collections.abc import Iterator

import pandas as pd
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from analysis.rendering.findings import day_text, three_digits

DEFINITIONS = [
    _(
        "An event is a run of forced outages in which each starts within an hour of the one before. It is "
        "multi-line if it holds two lines or more. That groups by time alone: on a large grid, unrelated "
        "trips fall into one event too. A repeat trip starts within 24 hours of the previous one on its "
        "line."
    ),
    _(
        "The indices without some outages keep the whole exposure. They show what the figures rest on, and "
        "are too low to plan with: bad days will come again."
    ),
    _(
        "A joint trip is two lines starting within two minutes. A pair is offered as a common mode if it "
        "has them on three or more separate days, far more often than storms and chance explain. Look for a "
        "shared tower, bus, breaker or protection: the log can't show which. Its rate and repair time are "
        "those of the joint trips that kept both lines out for a minute or more, as a model's common_modes "
        "takes them. They are also in each line's own rate, until their outages are marked as common mode "
        "in the log."
    ),
]


def event_sentences(
    summary: dict[str, int], period: str, caveat: str, days: pd.DataFrame, pairs: int, by_chance: float
) -> Iterator[str]:
    words = {name: f"{count:,}" for name, count in summary.items()} | {"period": period, "caveat": caveat}
    if not summary["outages"]:
        yield _("The log has no forced outage in %(period)s%(caveat)s.") % words
        return
    yield (
        ngettext(
            "%(period)s had %(outages)s forced outage%(caveat)s.",
            "%(period)s had %(outages)s forced outages%(caveat)s.",
            summary["outages"],
        )
        % words
    )
    if summary["multi_line_events"]:
        yield (
            ngettext(
                "Of them, %(outages_in_multi_line_events)s came in %(multi_line_events)s multi-line event.",
                "Of them, %(outages_in_multi_line_events)s came in %(multi_line_events)s multi-line events.",
                summary["multi_line_events"],
            )
            % words
        )
        if by_chance > 0.1:
            yield _("With so many outages, chance alone would put about %s into such events.") % three_digits(
                round(by_chance * summary["outages"])
            )
    else:
        yield str(_("No event held more than one line."))
    if summary["repeat_trips"]:
        yield (
            ngettext(
                "There was %(repeat_trips)s repeat trip.",
                "There were %(repeat_trips)s repeat trips.",
                summary["repeat_trips"],
            )
            % words
        )
    worst = days.iloc[0]
    if worst.outages > 1:
        yield _("The worst day was %(day)s, with %(outages)d outages.") % {
            "day": day_text(worst.date),
            "outages": worst.outages,
        }
    if len(days) > 1 and days.outages.min() > 1 and 0.05 < days.share.sum() < 0.99:
        share = {"days": len(days), "percent": round(100 * days.share.sum())}
        yield _("The worst %(days)d days hold %(percent)d%% of all outages.") % share
    if pairs:
        yield ngettext(
            "%(pairs)d pair of lines trips together far more often than chance allows.",
            "%(pairs)d pairs of lines trip together far more often than chance allows.",
            pairs,
        ) % {"pairs": pairs}
