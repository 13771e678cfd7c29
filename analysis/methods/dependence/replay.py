"""Walking a log over a grid, to find each time that a load was really cut off.

Every start and end of an outage begins a new state of the grid. Many states are solved at once: each vertex
has one long integer, with a bit for each state in which it is fed, and supply spreads along the arcs by AND
and OR until nothing changes.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from analysis.methods.connectivity.routes import ArcGraph

from .relations import Integers
from .spells import Flags, Spells

# States solved at once. With 2,000 lines their bits take about 30 MB.
_STATES_AT_ONCE = 2**16
_WORD_BITS = 64
_ALL_ONES = np.uint64(2**64 - 1)


class CutOffs(NamedTuple):
    """Each array has an entry for each time that a forced outage completed a load's cut."""

    # The load's position among those asked for.
    load: Integers
    # The position of the spell that completed the cut.
    spell: Integers
    start_s: Integers
    end_s: Integers


def cut_offs(
    graph: ArcGraph,
    loads: Sequence[Sequence[int]],
    spells: Spells,
    is_forced: Flags,
    progress: Callable[[float], None],
) -> CutOffs:
    """Each load is the vertices of which any one supplies it.

    `spells` are merged, and their lines are components.
    """
    instants_s = np.concatenate((spells.end_s, spells.start_s))
    # At one instant, lines first come back, then work begins, and last of all lines trip.
    rank = np.concatenate((np.zeros(len(spells), dtype=np.int8), 1 + is_forced.astype(np.int8)))
    changes = np.lexsort((rank, instants_s))
    spell_of = changes % max(len(spells), 1)
    flips = _flips_of_supply(graph, loads, spells.line[spell_of], progress)
    found = [np.empty((4, 0), dtype=np.int64)]
    for load, states in enumerate(flips):
        # With every line back in the last state, each loss of supply has its return.
        lost, back = states[0::2], states[1::2]
        by_trip = rank[changes[lost]] == 2
        lost, back = lost[by_trip], back[by_trip]
        instants = instants_s[changes[lost]], instants_s[changes[back]]
        found.append(np.stack((np.full(len(lost), load), spell_of[lost], *instants)))
    return CutOffs(*np.concatenate(found, axis=1))


def outages_behind(graph: ArcGraph, load: Sequence[int], spells: Spells, instant_s: int) -> Integers:
    """The positions of the spells that keep a load off at this instant: those at the edge of its
    dead island.
    """
    in_force = np.flatnonzero((spells.start_s <= instant_s) & (instant_s < spells.end_s))
    spell_of = dict(zip(spells.line[in_force].tolist(), in_force.tolist(), strict=True))
    island, frontier, blocked = set(load), list(load), []
    while frontier:
        for other, component in graph.arriving[frontier.pop()]:
            if component in spell_of:
                blocked.append((other, spell_of[component]))
            elif other not in island:
                island.add(other)
                frontier.append(other)
    feeds = {spell for other, spell in blocked if other not in island and other in graph.fed}
    return np.array(sorted(feeds), dtype=np.int64)


def _flips_of_supply(
    graph: ArcGraph, loads: Sequence[Sequence[int]], switched: Integers, progress: Callable[[float], None]
) -> Iterator[Integers]:
    """For each load, the states in which it loses or regains supply.

    `switched` is each state's changed component.
    """
    flips: list[list[Integers]] = [[np.empty(0, dtype=np.int64)] for _load in loads]
    component_count = max((component for _start, _end, component in graph.arcs), default=0) + 1
    is_down = np.zeros(max(component_count, switched.max(initial=0) + 1), dtype=bool)
    was_fed = [not graph.fed.isdisjoint(vertices) for vertices in loads]
    for first in range(0, len(switched), _STATES_AT_ONCE):
        progress(first / len(switched))
        block = switched[first : first + _STATES_AT_ONCE]
        every_state = (1 << len(block)) - 1
        fed = _fed_bits(graph, _up_bits(block, is_down), every_state)
        is_down ^= np.bincount(block, minlength=len(is_down)) % 2 == 1
        for load, vertices in enumerate(loads):
            bits = 0
            for vertex in vertices:
                bits |= fed[vertex]
            differs_from_before = (bits ^ (bits << 1 | was_fed[load])) & every_state
            was_fed[load] = bool(bits >> (len(block) - 1))
            if differs_from_before:
                flips[load].append(first + _set_bits(differs_from_before))
    return map(np.concatenate, flips)


def _up_bits(switched: Integers, is_down_before: Flags) -> list[int]:
    """For each component, a bit for each state in which it is up.

    A switch flips its bit and all later ones.
    """
    word, bit = np.divmod(np.arange(len(switched)), _WORD_BITS)
    shape = (len(is_down_before), int(word[-1]) + 2)
    flipped = np.zeros(shape, dtype="<u8")
    flipped[is_down_before, 0] = _ALL_ONES
    np.bitwise_xor.at(flipped, (switched, word + 1), _ALL_ONES)
    np.bitwise_xor.accumulate(flipped, axis=1, out=flipped)
    np.bitwise_xor.at(flipped, (switched, word), _ALL_ONES << bit.astype(np.uint64))
    return [int.from_bytes((~words).tobytes(), "little") for words in flipped]


def _fed_bits(graph: ArcGraph, up: list[int], every_state: int) -> list[int]:
    """For each vertex, a bit for each state in which a source reaches it."""
    fed = [0] * len(graph.leaving)
    for source in graph.sources:
        fed[source] = every_state
    waiting, is_waiting = deque(graph.sources), set(graph.sources)
    while waiting:
        vertex = waiting.popleft()
        is_waiting.discard(vertex)
        for other, component in graph.leaving[vertex]:
            reached = fed[other] | (fed[vertex] & up[component])
            if reached != fed[other]:
                fed[other] = reached
                if other not in is_waiting:
                    is_waiting.add(other)
                    waiting.append(other)
    return fed


def _set_bits(bits: int) -> Integers:
    octets = np.frombuffer(bits.to_bytes((bits.bit_length() + 7) // 8, "little"), dtype=np.uint8)
    filled = np.flatnonzero(octets)
    octet, bit = np.nonzero(np.unpackbits(octets[filled, None], axis=1, bitorder="little"))
    return np.asarray(8 * filled[octet] + bit)
