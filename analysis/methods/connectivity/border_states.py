"""What a part of the network looks like from outside: who reaches whom among the buses on its border.

`reach[i, j, s]` says that in state s power can flow from i to j inside the part. Index 0 is the source, so
row 0 says which buses are fed. The diagonal says which buses are up. All else about a fed bus is forgotten,
since it can't change who else is fed, and that makes many states equal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from .calculation import Indices

Reach = NDArray[np.bool_]

_BLOCK_BYTES = 1 << 21
_BIT_VALUES = (1 << np.arange(8, dtype=np.uint8))[:, None]


@dataclass(frozen=True)
class Layout:
    """Where the buses of two parts, and those to keep, stand among all of them. Each starts with 0."""

    left: tuple[int, ...]
    right: tuple[int, ...]
    kept: tuple[int, ...]

    @classmethod
    def of(cls, left: Sequence[int], right: Sequence[int], kept: Sequence[int]) -> "Layout":
        place = {bus: index for index, bus in enumerate(dict.fromkeys((*left, *right)), 1)}.__getitem__
        return cls((0, *map(place, left)), (0, *map(place, right)), (0, *map(place, kept)))

    @property
    def size(self) -> int:
        return max(self.left + self.right) + 1

    @property
    def shared(self) -> list[int]:
        return [bus for bus in self.right[1:] if bus < len(self.left)]


@cache
def of_branch(can_fail: tuple[bool, ...], directed: bool) -> Reach:
    """Working and failed in turn, for each way its buses can be up. A lone bus hangs on the source."""
    size = len(can_fail) + 1
    states = []
    for up in product(*([True, False] if fails else [True] for fails in can_fail)):
        for works in (True, False):
            state = np.diag([True, *up])
            state[size - 2, size - 1] = works and all(up)
            if size == 3 and not directed:
                state[2, 1] = state[1, 2]
            states.append(state)
    return np.stack(states, axis=2)


OF_BUS: Reach = np.stack([np.diag([True, True]), np.diag([True, False])], axis=2)
OF_NOTHING: Reach = np.ones((1, 1, 1), bool)


def agreeing(left: Reach, right: Reach, layout: Layout) -> Reach:
    """For each pair of states, whether they agree on which of their shared buses are up."""
    agree = np.ones((left.shape[2], right.shape[2]), bool)
    for bus in layout.shared:
        if not left[bus, bus].all():
            there = layout.right.index(bus)
            agree &= left[bus, bus][:, None] == right[there, there]
    return agree


def join(left: Reach, right: Reach, lefts: Indices, rights: Indices, layout: Layout) -> tuple[Reach, Indices]:
    """The states of two parts together, and which of them each given pair of states leads to."""
    size, own = layout.size, len(layout.left)
    right_rows, kept_rows = np.array(layout.right)[:, None], np.array(layout.kept)[:, None]
    diagonal = np.arange(len(layout.kept))
    block = max(1, _BLOCK_BYTES // size**2)
    found, leads_to, count = [], [], 0
    for start in range(0, len(lefts), block):
        chosen = slice(start, start + block)
        reach = np.zeros((size, size, len(lefts[chosen])), bool)
        reach[:own, :own] = left.take(lefts[chosen], axis=2)
        reach[right_rows, right_rows.T] |= right.take(rights[chosen], axis=2)
        # Each part is closed already, so a new way can only turn at a bus that they share.
        for bus in layout.shared:
            reach |= reach[:, bus, None] & reach[bus]
        reach = reach[kept_rows, kept_rows.T]
        up, unfed = reach[diagonal, diagonal], ~reach[0]
        reach[1:] &= unfed[1:, None] & unfed
        reach[diagonal, diagonal] = up
        states, into = _distinct(reach)
        found.append(states)
        leads_to.append(into + count)
        count += states.shape[2]
    if len(found) == 1:
        return found[0], leads_to[0]
    states, into = _distinct(np.concatenate(found, axis=2))
    return states, into[np.concatenate(leads_to)]


def _distinct(reach: Reach) -> tuple[Reach, Indices]:
    """The different states, and each given state's place among them."""
    size, _, count = reach.shape
    bits = reach.reshape(size * size, count)
    if size > 8:
        # Leave out what tells no states apart, so that the rest fits fewer words.
        mirrored = np.tri(size, k=-1, dtype=bool) & (reach == reach.transpose(1, 0, 2)).all(axis=2)
        bits = bits[(reach.any(axis=2) & ~reach.all(axis=2) & ~mirrored).ravel()]
    padded = np.zeros((max(1, -(-len(bits) // 64)) * 64, count), np.uint8)
    padded[: len(bits)] = bits
    octets = (padded.reshape(-1, 8, count) * _BIT_VALUES).sum(axis=1, dtype=np.uint8)
    words = np.ascontiguousarray(octets.T).view(np.uint64).T
    order = words[0].argsort() if len(words) == 1 else np.lexsort(words)
    ranked = words[:, order]
    is_first = np.ones(count, bool)
    is_first[1:] = (ranked[:, 1:] != ranked[:, :-1]).any(axis=0)
    place = np.empty(count, np.intp)
    place[order] = is_first.cumsum() - 1
    return reach.take(order[is_first], axis=2), place
