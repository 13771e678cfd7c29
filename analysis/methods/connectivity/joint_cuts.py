"""The cuts in which one joint event takes out several members at once.

They are derived from the cuts of components. To search among all events instead would multiply the work, as
each line is in several. A joint event that takes only one member of a cut adds nothing: it is part of that
member's own rate.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import combinations

from .budget import Budget
from .outage_events import Events
from .routes import Path

# In a larger cut, a joint event needs three more outages beside it, or else it cuts the load off alone.
_HIGHEST_ORDER = 4


def joint_cuts(events: Events, load: str, cuts: Collection[Path]) -> list[Path]:
    """The minimal cuts that hold a joint event. `cuts` are the load's minimal cuts without any."""
    if not events.joint_events:
        return []
    # An event that takes a load's only feed is counted with that feed already.
    counted = set()
    for cut in cuts:
        if len(cut) == 1:
            counted.update(_joint_events_of(events, cut[0]))
    found = set(_cuts_of_one(events, load, counted))
    for cut in cuts:
        if 1 < len(cut) <= _HIGHEST_ORDER:
            found.update(_with_joint_events(events, cut, counted))
    return sorted(cut for cut in found if found.isdisjoint(_smaller_sets(cut)))


def _joint_events_of(events: Events, member: int) -> list[int]:
    """Those that a member of a cut is in. A common mode is in none, and a teed circuit in its sections'."""
    if member >= len(events.network.components):
        return []
    candidates = events.jointly_hit_by[events.takes_out[member][0]] if events.takes_out[member] else []
    return [event for event in candidates if member in events.members[event]]


def _cuts_of_one(events: Events, load: str, counted: Collection[int]) -> Iterator[Path]:
    """The joint events that cut the load off alone, however many lines they take.

    Each must break every path.
    """
    budget = Budget(math.inf)
    candidates = _breaking(events, events.path_without(load, set(), budget) or ()).difference(counted)
    while candidates:
        event = min(candidates)
        path = events.path_without(load, {event}, budget)
        if path is None:
            candidates.remove(event)
            yield (event,)
        else:
            candidates &= _breaking(events, path)


def _breaking(events: Events, path: Path) -> set[int]:
    return {event for component in path for event in events.jointly_hit_by[component]}


def _with_joint_events(events: Events, cut: Path, counted: Collection[int]) -> Iterator[Path]:
    """The cut with a joint event in place of two or more of its members, in each way."""
    members_taken = Counter[int]()
    for member in cut:
        members_taken.update(_joint_events_of(events, member))
    for event, count in members_taken.items():
        if count < 2 or event in counted:
            continue
        others = tuple(member for member in cut if member not in events.members[event])
        yield tuple(sorted((*others, event)))
        for rest in _with_joint_events(events, others, counted):
            yield tuple(sorted((*rest, event)))


def _smaller_sets(cut: Path) -> Iterator[Path]:
    for size in range(1, len(cut)):
        yield from combinations(cut, size)
