"""The hours off supply that one load would be spared by work on each component.

Every term of a cut is proportional to the failure rate of each member that fails in it, so halving a rate
saves half of those terms. A second circuit has the data of the first, and joins every cut that needs the
first one out.

Where dependence is estimated, the second circuit is in the first one's corridor and at its stations. It
shares their events and the common modes, and can trip with the first. Otherwise it shares nothing.

For a load that is often off, each saving shrinks as its hours did when its cuts were joined. That is exact
for one cut, and rough for several.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analysis.methods.dependence.relations import STATION
from networks.grid import HOURS_PER_YEAR, TeedCircuit

from .cuts import STEPS
from .load_points import LoadPoint, Overlaps, by_order
from .outage_events import MARKED, Events
from .routes import Path


@dataclass(frozen=True)
class Savings:
    """Hours a year, for each component."""

    halved_rate: np.ndarray
    second_circuit: np.ndarray
    second_circuit_planned: np.ndarray


def savings(point: LoadPoint, steps: float = STEPS) -> Savings:
    events = point.events
    halved, doubled = np.zeros((2, len(events.forced_share)))
    overlaps = point.overlaps
    if point.joint_share is not None:
        overlaps = by_order(events, point.cuts)
    for each in overlaps:
        hours = each.hours_per_year.sum(axis=1)
        for column, members in enumerate(each.cuts.T):
            hours_by_failing = hours - each.hours_per_year[:, 1 + column]
            np.add.at(halved, members, hours_by_failing * events.saved_by_halving[members])
            np.add.at(doubled, members, hours - _hours_with_second_circuit(events, each.cuts, column))
            _save_on_station_pairs(doubled, events, each, column)
    for component in _taken_out_by_others(point):
        doubled[component] = _saved_by_searching_again(point, component, steps)
    count, share = len(events.network.components), point.joint_share or 1
    return Savings(share * halved[:count], share * np.maximum(doubled[:count], 0), _planned_savings(point))


def _hours(events: Events, cuts: np.ndarray) -> np.ndarray:
    return np.asarray(Overlaps.of(events, cuts).hours_per_year.sum(axis=1))


def _hours_with_second_circuit(events: Events, cuts: np.ndarray, column: int) -> np.ndarray:
    """What is left of each cut once its member in this column has a second circuit: both must be out."""
    members = cuts[:, column]
    hours = _hours(events, np.column_stack([cuts, events.second_circuit[members]]))
    if events.weather:
        tripping_together = cuts.copy()
        tripping_together[:, column] = events.both_circuits[members]
        hours += _hours(events, tripping_together)
    return hours


def _save_on_station_pairs(doubled: np.ndarray, events: Events, overlaps: Overlaps, column: int) -> None:
    """Two lines that trip together at a station no longer suffice once either has a second circuit.

    That circuit must be out too. It can pair with the other line just as the first does, hence the 2.
    """
    if not events.joint_events:
        return
    rows = []
    for row, event in enumerate(overlaps.cuts[:, column].tolist()):
        if events.kinds[event] == STATION and len(events.members[event]) == 2:
            rows.append(row)
    cuts, hours = overlaps.cuts[rows], overlaps.hours_per_year[rows].sum(axis=1)
    pairs = np.array([events.members[event] for event in cuts[:, column]], dtype=int).reshape(-1, 2)
    for lines in pairs.T:
        np.add.at(doubled, lines, hours - 2 * _hours(events, np.column_stack([cuts, lines])))


def _taken_out_by_others(point: LoadPoint) -> set[int]:
    """The components that the load's cuts take out through an event that a second circuit would not share."""
    events, components = point.events, set[int]()
    for event in set().union(*point.cuts):
        is_unshared_mode = events.kinds[event] == MARKED and events.weather is None
        is_circuit = events.takes_out[event] != events.members[event] and event < len(events.hit_by)
        if is_unshared_mode or is_circuit:
            components.update(events.takes_out[event])
    return components


def _saved_by_searching_again(point: LoadPoint, component: int, steps: float) -> float:
    """The new cuts are those that don't need the component out, and the other old ones with its second
    circuit.
    """
    events = point.events
    spared = LoadPoint.find(events.sparing(component), point.load, point.order, steps)
    before = {cut for cut in point.cuts if len(cut) <= spared.order or spared.complete}
    remaining = set(spared.cuts)
    broken = before - remaining
    second_circuit = int(events.second_circuit[component])
    added = [*(remaining - before), *((*cut, second_circuit) for cut in broken)]
    return _total_hours(events, broken) - _total_hours(events, added)


def _total_hours(events: Events, cuts: Iterable[Path]) -> float:
    return sum(float(each.hours_per_year.sum()) for each in by_order(events, sorted(cuts)))


def _planned_savings(point: LoadPoint) -> np.ndarray:
    """A second circuit beside a load's only feed ends the planned interruptions for work on that feed."""
    events, feeds = point.events, point.single_events
    saved = np.zeros(len(events.forced_share))
    own_hours = events.maintenance_share[feeds] * HOURS_PER_YEAR
    hours_after = np.minimum(own_hours.sum() - own_hours, point.hours_not_forced)
    saved[feeds] = (point.planned_hours_per_year or 0) - hours_after
    for position, part in enumerate(events.network.components):
        if isinstance(part, TeedCircuit):
            saved[position] = saved[list(events.takes_out[position])].sum()
    return saved[: len(events.network.components)]
