"""The times at which lines really were out together."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse.csgraph import connected_components

from .relations import CORRIDOR, STATION, Integers, Relations
from .spells import HOUR_S, STRETCH_S, Flags, Floats, Spells

# Outages that begin this close together have one cause. Times in a log are often a few minutes off.
TOGETHER_WITHIN_S = 15 * 60


@dataclass(frozen=True)
class Overlaps:
    """Of one relation. Each array has an entry for each time that two neighbours were both out."""

    # The positions of the two spells.
    earlier: Integers
    later: Integers
    # The two lines' row in `Relations.pairs`.
    pair: Integers
    hours: Floats
    began_together: Flags

    def __len__(self) -> int:
        return len(self.pair)

    @property
    def spells(self) -> Integers:
        return np.union1d(self.earlier, self.later)


class StationEvents(NamedTuple):
    """The times at which three or more lines tripped together at one station, and were all out at once."""

    station: Integers
    line_count: Integers
    hours: Floats
    # The positions of all their spells.
    spells: Integers


def overlaps_of_neighbours(spells: Spells, relations: Relations) -> dict[str, Overlaps]:
    """By relation. `spells` must be merged."""
    group, member = _in_groups(spells, relations.groups(), relations.line_count)
    shift_s = group * STRETCH_S
    # Within a group the spells are in order of their starts, so those that begin during one follow it.
    next_after_end = np.searchsorted(spells.start_s[member] + shift_s, spells.end_s[member] + shift_s)
    position = np.arange(len(member))
    first, second = _ranges(position, position + 1, next_after_end)
    # Lines in a corridor meet in several groups.
    earlier, later = np.divmod(np.unique(member[first] * len(spells) + member[second]), max(len(spells), 1))
    hours = (np.minimum(spells.end_s[earlier], spells.end_s[later]) - spells.start_s[later]) / HOUR_S
    began_together = spells.start_s[later] - spells.start_s[earlier] <= TOGETHER_WITHIN_S
    found = {}
    for relation in (CORRIDOR, STATION):
        pair = relations.find(relation, spells.line[earlier], spells.line[later])
        kept = (pair >= 0) & (hours > 0)
        found[relation] = Overlaps(earlier[kept], later[kept], pair[kept], hours[kept], began_together[kept])
    return found


def overlaps_among_all(spells: Spells, size: int) -> tuple[float, float]:
    """How often, and for how many hours in all, any set of `size` lines was out together."""
    instants_s = np.concatenate((spells.end_s, spells.start_s))
    # At one instant, the lines that come back do so before others go out.
    order = np.argsort(instants_s, kind="stable")
    is_start = order >= len(spells)
    lines_out = np.cumsum(np.where(is_start, 1, -1))
    times = special.comb(lines_out[is_start] - 1, size - 1).sum()
    hours = special.comb(lines_out[:-1], size) @ np.diff(instants_s[order]) / HOUR_S
    return float(times), float(hours)


def overlaps_begun(spells: Spells) -> tuple[Integers, Floats]:
    """The starts in order, and with how many others each began an overlap."""
    start_s = np.sort(spells.start_s)
    ended = np.searchsorted(np.sort(spells.end_s), start_s, side="right")
    return start_s, (np.arange(len(spells)) - ended).astype(float)


def others_out_with(spells: Spells) -> Integers:
    """For each spell, how many others share time with it."""
    begun_before_its_end = np.searchsorted(np.sort(spells.start_s), spells.end_s)
    ended_by_its_start = np.searchsorted(np.sort(spells.end_s), spells.start_s, side="right")
    return np.asarray(begun_before_its_end - ended_by_its_start - 1)


def first_of_each_event(spells: Spells, overlaps: Iterable[Overlaps]) -> Flags:
    """Of neighbours that tripped together, marks the one that was out longest.

    Any other spell is marked too.
    """
    earlier, later = np.empty((2, 0), dtype=np.int64)
    for each in overlaps:
        earlier = np.append(earlier, each.earlier[each.began_together])
        later = np.append(later, each.later[each.began_together])
    links = sparse.coo_array((np.ones(len(earlier)), (earlier, later)), shape=(len(spells), len(spells)))
    _count, event = connected_components(links, directed=False)
    longest_first = np.argsort(-spells.hours, kind="stable")
    is_first = np.zeros(len(spells), dtype=bool)
    is_first[longest_first[np.unique(event[longest_first], return_index=True)[1]]] = True
    return is_first


def station_events(spells: Spells, relations: Relations) -> StationEvents:
    """An event whose lines all lie in one corridor is that corridor's, and is left out."""
    station, member = _in_groups(spells, relations.stations.values(), relations.line_count)
    start_s = spells.start_s[member] + station * STRETCH_S
    firsts = np.flatnonzero(np.diff(start_s, prepend=-STRETCH_S) > TOGETHER_WITHIN_S)
    afters = np.append(firsts[1:], len(member))
    is_large = afters - firsts >= 3
    corridors = {frozenset(lines) for lines in relations.corridors.values()}
    corridors_of = {line: corridor for corridor in corridors for line in corridor}
    stations, line_counts, hours, members = [], [], [], [np.empty(0, dtype=np.int64)]
    for first, after in zip(firsts[is_large], afters[is_large], strict=True):
        event = member[first:after]
        last_start_s = spells.start_s[event].max()
        event = event[spells.end_s[event] > last_start_s]
        lines = spells.line[event].tolist()
        if len(lines) >= 3 and not corridors_of.get(lines[0], frozenset()).issuperset(lines):
            stations.append(station[first])
            line_counts.append(len(lines))
            hours.append((spells.end_s[event].min() - last_start_s) / HOUR_S)
            members.append(event)
    return StationEvents(
        np.array(stations, dtype=np.int64),
        np.array(line_counts, dtype=np.int64),
        np.array(hours, dtype=float),
        np.unique(np.concatenate(members)),
    )


def _in_groups(spells: Spells, groups: Iterable[list[int]], line_count: int) -> tuple[Integers, Integers]:
    """Each group's number beside each spell of its lines, in order of group and start."""
    numbers, lines = [], []
    for number, group in enumerate(groups):
        numbers += [number] * len(group)
        lines += group
    first_spell = np.searchsorted(spells.line, np.arange(line_count + 1))
    members = np.array(lines, dtype=np.int64)
    group_of, spell = _ranges(
        np.array(numbers, dtype=np.int64), first_spell[members], first_spell[members + 1]
    )
    order = np.lexsort((spell, spells.start_s[spell], group_of))
    return group_of[order], spell[order]


def _ranges(labels: Integers, firsts: Integers, afters: Integers) -> tuple[Integers, Integers]:
    """The numbers from each first up to its after, one range behind another, each number beside its label."""
    counts = np.maximum(afters - firsts, 0)
    range_starts = np.cumsum(counts) - counts
    numbers = np.repeat(firsts - range_starts, counts) + np.arange(counts.sum())
    return np.repeat(labels, counts), numbers
