"""What a part of the network looks like from outside: who reaches whom among the buses on its border.

Bit j of `reach[i, s]` says that in state s power can flow from i to j inside the part. Index 0 is the source,
so row 0 says which buses are fed. A bus reaches itself while it is up. All else about a fed bus is forgotten,
since it can't change who else is fed, and that makes many states equal.
"""

import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .recorded_calculation import Indices

Reach = NDArray[np.integer[Any]]

_BLOCK_WORDS = 1 << 17  # So many fit the processor's cache.
# A fixed odd number for each bus of a border, from which a state's hash is made.
_HASH_FACTORS = np.frombuffer(random.Random(0).randbytes(8 * 64), "<u8") | np.uint64(1)


class Layout(NamedTuple):
    """Where the buses of two parts, and those to keep, stand among all of them. Each starts with 0."""

    left: tuple[int, ...]
    right: tuple[int, ...]
    kept: tuple[int, ...]

    @classmethod
    def of(cls, left: Sequence[int], right: Sequence[int], kept: Sequence[int]) -> "Layout":
        buses = dict.fromkeys((*left, *right))
        place = {bus: index for index, bus in enumerate(buses, 1)}.__getitem__
        return cls((0, *map(place, left)), (0, *map(place, right)), (0, *map(place, kept)))

    @property
    def size(self) -> int:
        return max(self.left + self.right) + 1

    @property
    def shared(self) -> list[int]:
        return [bus for bus in self.right[1:] if bus < len(self.left)]


@cache
def _own_bits(size: int) -> Reach:
    """The state in which every bus is up and reaches only itself, in the narrowest type that holds it."""
    return np.array([[1 << bus] for bus in range(size)], np.min_scalar_type((1 << size) - 1))


def extreme(buses: int, *, fed: bool) -> Reach:
    """The best state of a border, with every bus fed, or the worst, with nothing connected."""
    state = _own_bits(buses + 1).copy()
    state[0] = state.sum() if fed else 1
    return state


@cache
def of_branch(can_fail: tuple[bool, ...], directed: bool) -> Reach:
    """The states of one branch: working and failed in turn, for each way in which its buses can be up.

    `can_fail` has an entry for each of its buses. A branch with only one comes from the source.
    """
    end = len(can_fail)
    ways_to_be = [(True, False) if fails else (True,) for fails in can_fail]
    states = []
    for up in product(*ways_to_be):
        for works in (all(up), False):
            state = [is_up << bus for bus, is_up in enumerate((True, *up))]
            state[end - 1] |= works << end
            if end == 2 and not directed:
                state[2] |= works << 1
            states.append(state)
    return np.array(states, np.uint8).T.copy()


# The two states of a lone bus, up and down, and the one state of a part with no border.
OF_BUS: Reach = np.array([[1, 1], [2, 0]], np.uint8)
OF_NOTHING: Reach = np.ones((1, 1), np.uint8)


def is_unfed(reach: Reach) -> NDArray[np.bool_]:
    """For each state of a border of one bus, whether the source does not reach that bus."""
    return np.asarray(reach[0] & 2 == 0)


def agreeing(left: Reach, right: Reach, layout: Layout) -> NDArray[np.bool_]:
    """For each pair of states, whether they agree on which of their shared buses are up."""
    agree = np.ones((left.shape[1], right.shape[1]), bool)
    for bus in layout.shared:
        if not left[bus].all():
            agree &= (left[bus] > 0)[:, None] == (right[layout.right.index(bus)] > 0)
    return agree


def join(left: Reach, right: Reach, lefts: Indices, rights: Indices, layout: Layout) -> tuple[Reach, Indices]:
    """The states of two parts together, and which of them each given pair of states leads to."""
    size, shared, kept = layout.size, layout.shared, list(layout.kept)
    own = _own_bits(size)[kept]
    right = _move_bits(right.astype(own.dtype), enumerate(layout.right))
    kept_bits = sum(1 << bus for bus in kept)
    joined = np.empty((len(kept), len(lefts)), own.dtype)
    block = _BLOCK_WORDS // size
    for start in range(0, len(lefts), block):
        chosen = slice(start, start + block)
        reach: Reach = np.zeros((size, len(lefts[chosen])), own.dtype)
        reach[: len(left)] = left.take(lefts[chosen], axis=1)
        reach[list(layout.right)] |= right.take(rights[chosen], axis=1)
        # Each part is closed already, so a new way can only turn at a bus that they share.
        for bus in shared:
            reach |= ((reach & (1 << bus)) != 0) * reach[bus]
        reach = reach[kept] & kept_bits
        # Keep only the ways between buses that are not fed, and each bus's own bit.
        unfed = ~reach[0]
        is_bus_unfed = (own[1:] & unfed) != 0
        reach[1:] &= is_bus_unfed * unfed | own[1:]
        joined[:, chosen] = reach
    states, into = _distinct(joined)
    states = _move_bits(states, ((bus, place) for place, bus in enumerate(kept)))
    return states.astype(_own_bits(len(kept)).dtype, copy=False), into


def _move_bits(words: Reach, moves: Iterable[tuple[int, int]]) -> Reach:
    """Move bits from their old places to new ones. Those that move equally far are shifted together."""
    masks: defaultdict[int, int] = defaultdict(int)
    for old, new in moves:
        masks[new - old] |= 1 << old
    moved = words & masks.pop(0)
    for shift, mask in masks.items():
        if shift > 0:
            moved |= (words & mask) << shift
        else:
            moved |= (words & mask) >> -shift
    return moved


def _distinct(reach: Reach) -> tuple[Reach, Indices]:
    """The different states, and each given state's place among them.

    Sorting by a hash brings equal states together. They are then compared in full, so a clash of hashes can
    list a state twice, but never confuse two.
    """
    count = reach.shape[1]
    position_bits = np.uint64((1 << count.bit_length()) - 1)
    keys = np.einsum("i,ij->j", _HASH_FACTORS[: len(reach)], reach)
    keys = keys & ~position_bits | np.arange(count, dtype=np.uint64)
    keys.sort()
    order = (keys & position_bits).view(np.int64)
    ranked = reach.take(order, axis=1)
    is_first = np.ones(count, bool)
    is_first[1:] = (ranked[:, 1:] != ranked[:, :-1]).any(axis=0)
    place = np.empty(count, np.intp)
    place[order] = is_first.cumsum() - 1
    return ranked.compress(is_first, axis=1), place
