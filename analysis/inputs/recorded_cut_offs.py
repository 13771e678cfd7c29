"""The interruptions that were recorded at each load, beside the cut-offs that a replay of the log finds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.inputs.interruption_log import Exclusions, InterruptionLog
from analysis.inputs.replayed_loads import LoadRecord
from core.periods import period_label
from core.text import name_key
from networks.models import Substation
from outages.models import Kind, Reason
from outages.statistics.figures import LogScope

# Times are written down from different clocks, and rounded.
_SLACK_S = 600
# A replay knows only of cuts by outages.
_OF_THE_GRID = Exclusions(only_reasons=[Reason.GRID.value])


def recorded_rows(
    scope: LogScope, outages: pd.DataFrame, loads: Mapping[str, LoadRecord]
) -> list[dict[str, Any]]:
    """A row for each load that is a substation with delivery points, over the months that both records cover.

    `outages` has the `id` and `start_s` of those that were replayed.
    """
    log = InterruptionLog(scope.first, scope.last, [Kind.FORCED.value])
    exposure = scope.exposure
    is_replayed = (exposure.counted[:, 0] & (exposure.served_s > 0)).any(axis=0)
    is_shared = is_replayed & pd.Index(exposure.months).isin(log.covered)
    if not is_shared.any():
        return []
    interruptions = log.counted(_OF_THE_GRID)
    interruptions = interruptions[~interruptions.is_momentary & is_shared[interruptions.month_number]]
    substation_ids = interruptions.point_id.map(log.points.substation_id)
    by_substation = dict(list(interruptions.sort_values("start_s").groupby(substation_ids)))
    outage_start_s = outages.set_index("id").start_s
    link = f"{log.link(_OF_THE_GRID)}period={period_label(log.first, log.last)}&length=sustained"

    with_points = Substation.objects.filter(pk__in=log.points_on_record.substation_id.dropna().tolist())
    keys = {name_key(name): pk for pk, name in with_points.values_list("pk", "name")}
    rows = []
    for load, record in loads.items():
        pk = keys.get(name_key(load))
        if pk is None:
            continue
        seen_s = outage_start_s.loc[record.outage_ids].to_numpy()
        seen_s = seen_s[is_shared[np.searchsorted(exposure.edges_s, seen_s, side="right") - 1]]
        spells = _times_off(by_substation.get(pk, interruptions.head(0)))
        rows.append({"load": load, "recorded_link": f"{link}&substation={pk}", **_compared(seen_s, spells)})
    return rows


def _times_off(interruptions: pd.DataFrame) -> pd.DataFrame:
    """Join a substation's interruptions, in order of start, where they meet: feeders, or stages of one."""
    end_s = interruptions.start_s + 60 * interruptions.minutes.fillna(0)
    is_first = ~(interruptions.start_s <= end_s.cummax().shift())
    spells = pd.DataFrame({"start_s": interruptions.start_s, "end_s": end_s}).groupby(is_first.cumsum())
    return spells.agg({"start_s": "min", "end_s": "max"})


def _compared(seen_s: np.ndarray, spells: pd.DataFrame) -> dict[str, float]:
    """Count the cut-offs and the recorded times off, and those of each that the other lacks."""
    is_after_start = seen_s[:, None] >= spells.start_s.to_numpy() - _SLACK_S
    is_within = is_after_start & (seen_s[:, None] <= spells.end_s.to_numpy())
    return {
        "replayed": len(seen_s),
        "recorded": len(spells),
        "recorded_hours": float((spells.end_s - spells.start_s).sum() / 3600),
        "only_replayed": int((~is_within.any(axis=1)).sum()),
        "only_recorded": int((~is_within.any(axis=0)).sum()),
    }
