"""The order in which to put a network together, so that the parts have few buses on their borders.

Buses are eliminated by least fill-in. Eliminating a bus joins all the parts that touch it, two at a time,
which gives a binary tree whose leaves are the components. The work grows faster than exponentially with the
borders, so where the first order looks costly, others are tried with ties broken at random.
"""

import heapq
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TypeVar

Border = tuple[int, ...]
Message = TypeVar("Message")

MAX_BORDER = 40
_TRIES = 10
# Trying another order costs about as much, for each leaf, as joining this many pairs of states.
_PAIRS_PER_LEAF = 100
# No other order brings an estimate of so many pairs within reach.
_BEYOND_ANY_ORDER = 10**14
# Roughly the states of a border of so many buses, as seen on transmission grids.
_STATES = [1, 2, 5, 14, 45, 160, *(160 * 4**extra for extra in range(1, MAX_BORDER))]


@dataclass(frozen=True)
class Tree:
    """Parts go by their position: first the leaves, then one for each join. The last is the whole."""

    borders: list[Border]
    joins: dict[int, tuple[int, int]]

    @property
    def width(self) -> int:
        return max(map(len, self.borders))

    @property
    def estimated_pairs(self) -> int:
        states = [_STATES[len(border)] for border in self.borders]
        return sum(
            states[left] * states[right] + states[part] * (states[left] + states[right])
            for part, (left, right) in self.joins.items()
        )

    def routes_to(self, buses: Iterable[int]) -> tuple[dict[int, int], list[tuple[int, int, int]], list[int]]:
        """The leaf at which to read each bus, and the messages from outside and inside that this needs."""
        parent = {child: part for part, children in self.joins.items() for child in children}
        leaves = range(len(self.borders) - len(self.joins))
        leaf_of = {bus: leaf for leaf in leaves for bus in self.borders[leaf]}
        read_at = {bus: leaf_of[bus] for bus in buses}
        outer: dict[int, tuple[int, int, int]] = {}
        for part in read_at.values():
            while part in parent and part not in outer:
                outer[part] = (part, parent[part], sum(self.joins[parent[part]]) - part)
                part = parent[part]
        inner = {sibling for _, _, sibling in outer.values()}
        for part in reversed(self.joins):
            if part in inner:
                inner.update(self.joins[part])
        return read_at, sorted(outer.values(), reverse=True), sorted(inner & self.joins.keys())

    def pass_messages(
        self,
        leaves: Sequence[Message],
        nothing: Message,
        join: Callable[[Message, Message, Border], Message],
        buses: Iterable[int],
    ) -> Mapping[int, Message]:
        """The whole as seen from each bus. A pass up sums up each part, a pass down all outside it."""
        read_at, outer, inner = self.routes_to(buses)
        inside = dict(enumerate(leaves))
        for part in inner:
            left, right = self.joins[part]
            inside[part] = join(inside[left], inside[right], self.borders[part])
        outside = {len(self.borders) - 1: nothing}
        for part, parent, sibling in outer:
            around = self.borders[parent] + self.borders[sibling]
            border = tuple(bus for bus in self.borders[part] if bus in around)
            outside[part] = join(outside[parent], inside[sibling], border)
        return {bus: join(inside[leaf], outside[leaf], (bus,)) for bus, leaf in read_at.items()}


def plan(leaves: Sequence[Border], tries: int = _TRIES) -> Tree | None:
    """The best tree found for leaves that hang together, or None if its borders would be too long."""
    best, cost = None, 0
    for attempt in range(tries):
        order = _least_fill_order(leaves, random.Random(attempt))
        if order is None:
            break
        tree = _tree(leaves, order)
        if best is None or tree.estimated_pairs < cost:
            best, cost = tree, tree.estimated_pairs
        if cost < (attempt + 1) * _PAIRS_PER_LEAF * len(leaves) * 4 or cost > _BEYOND_ANY_ORDER:
            break
    return best


def _least_fill_order(leaves: Sequence[Border], chance: random.Random) -> list[int] | None:
    neighbours: defaultdict[int, set[int]] = defaultdict(set)
    for border in leaves:
        for bus in border:
            neighbours[bus].update(border)
            neighbours[bus].remove(bus)
    tie_break = {bus: chance.random() for bus in neighbours}

    def score(bus: int) -> tuple[float, float, int]:
        near = neighbours[bus]
        if len(near) >= MAX_BORDER:
            return float("inf"), 0, bus
        fill = len(near) * (len(near) - 1) - sum([len(near & neighbours[other]) for other in near])
        return fill, len(near) + tie_break[bus], bus

    scores = {bus: score(bus) for bus in tie_break}
    queue = sorted(scores.values())
    order = []
    while queue:
        entry = heapq.heappop(queue)
        fill, _, bus = entry
        if scores.get(bus) != entry:
            continue
        near = neighbours.pop(bus)
        if len(near) >= MAX_BORDER:
            return None
        order.append(bus)
        del scores[bus]
        changed = set(near)
        for other in near:
            neighbours[other].remove(bus)
        for other in near if fill else ():
            for new in near - neighbours[other] - {other}:
                changed |= neighbours[other] & neighbours[new]
                neighbours[other].add(new)
        for other in changed:
            scores[other] = score(other)
            heapq.heappush(queue, scores[other])
    return order


def _tree(leaves: Sequence[Border], order: list[int]) -> Tree:
    rank = {bus: position for position, bus in enumerate(order)}.__getitem__
    borders, joins = list(leaves), {}
    touching = Counter(chain.from_iterable(leaves))
    waiting = defaultdict(list)
    for leaf, border in enumerate(leaves):
        waiting[min(border, key=rank)].append(leaf)
    for bus in order:
        if bus not in waiting:
            continue
        part, *others = sorted(waiting.pop(bus), key=lambda part: (len(borders[part]), sorted(borders[part])))
        for other in others:
            for shared in set(borders[part]).intersection(borders[other]):
                touching[shared] -= 1
            border = tuple(
                sorted((b for b in {*borders[part], *borders[other]} if touching[b] > 1), key=rank)
            )
            joins[len(borders)] = (part, other)
            part = len(borders)
            borders.append(border)
        if later := [other for other in borders[part] if rank(other) > rank(bus)]:
            waiting[min(later, key=rank)].append(part)
    return Tree(borders, joins)
