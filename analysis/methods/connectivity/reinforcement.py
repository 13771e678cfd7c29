"""The hours off supply that one load would be spared by work on each component.

Every term of a cut is proportional to the failure rate of each member that fails in it, so halving a rate
saves half of those terms. A second circuit is a twin with the same data on a route of its own: it joins
every cut that needs the first one out, and shares none of its common modes.

For a load that is often off, each saving shrinks as its hours did when its cuts were joined. That is exact
for one cut, and rough for several.
"""

from dataclasses import dataclass

import numpy as np

from networks.grid import HOURS_PER_YEAR

from .cuts import STEPS
from .load_points import LoadPoint, Overlaps, by_order


@dataclass(frozen=True)
class Savings:
    """Hours a year, for each component."""

    halved_rate: np.ndarray
    second_circuit: np.ndarray
    second_circuit_planned: np.ndarray


def savings(point: LoadPoint, steps: float = STEPS) -> Savings:
    events = point.events
    halved, doubled, planned = np.zeros((3, len(events.ids)))
    for each in point.overlaps if point.joint_share is None else by_order(events, point.cuts):
        hours = each.hours_per_year.sum(axis=1)
        for column, members in enumerate(each.cuts.T):
            failing = hours - each.hours_per_year[:, 1 + column]
            np.add.at(halved, members, failing * events.saved_by_halving[members])
            twinned = Overlaps.of(events, np.column_stack([each.cuts, members]))
            np.add.at(doubled, members, hours - twinned.hours_per_year.sum(axis=1))
    own = events.maintenance_share[point.single_events] * HOURS_PER_YEAR
    planned[point.single_events] = (point.planned_hours_per_year or 0) - np.minimum(
        own.sum() - own, point.hours_not_forced
    )

    count = len(events.network.components)
    modes = {event for cut in point.cuts for event in cut if event >= count}
    for component in {component for mode in modes for component in events.takes_out[mode]}:
        doubled[component] = _saved_beside_common_modes(point, component, steps)
    share = point.joint_share or 1
    return Savings(share * halved[:count], share * np.maximum(doubled[:count], 0), planned[:count])


def _saved_beside_common_modes(point: LoadPoint, component: int, steps: float) -> float:
    """The new cuts are those that don't need the component out, and the other old ones with the twin."""
    spared = LoadPoint.find(point.events.sparing(component), point.load, point.order, steps)
    before, lasting = (
        {cut for cut in point.cuts if len(cut) <= spared.order or spared.complete},
        set(spared.cuts),
    )
    mended = before - lasting
    added = [*(lasting - before), *((*cut, component) for cut in mended)]
    hours_before, hours_after = (
        sum(float(each.hours_per_year.sum()) for each in by_order(point.events, cuts))
        for cuts in (sorted(mended), sorted(added))
    )
    return hours_before - hours_after
