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

# A state keeps a border's buses as the bits of one word, and a longer border is far past any budget.
MAX_BORDER = 40
# The most orders that are tried for one island.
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
        """Roughly how many pairs of states the two passes over the tree will join."""
        states = [_STATES[len(border)] for border in self.borders]
        return sum(
            states[left] * states[right] + states[part] * (states[left] + states[right])
            for part, (left, right) in self.joins.items()
        )

    def routes_to(self, buses: Iterable[int]) -> tuple[dict[int, int], list[tuple[int, int, int]], list[int]]:
        """What must be worked out to see the whole from these buses.

        Returns the leaf at which to read each bus; the parts that need their outside, from the top down and
        each with its parent and sibling; and the joined parts that need their inside, from the bottom up.
        """
        parent_and_sibling = {}
        for part, (left, right) in self.joins.items():
            parent_and_sibling[left] = (part, right)
            parent_and_sibling[right] = (part, left)
        leaf_of = {}
        for leaf in range(len(self.borders) - len(self.joins)):
            for bus in self.borders[leaf]:
                leaf_of[bus] = leaf
        read_at = {bus: leaf_of[bus] for bus in buses}
        outer: dict[int, tuple[int, int, int]] = {}
        inner = set()
        for part in read_at.values():
            while part in parent_and_sibling and part not in outer:
                parent, sibling = parent_and_sibling[part]
                outer[part] = (part, parent, sibling)
                inner.add(sibling)
                part = parent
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
        cost_of_tries = (attempt + 1) * _PAIRS_PER_LEAF * len(leaves)
        if cost < 4 * cost_of_tries or cost > _BEYOND_ANY_ORDER:
            break
    return best


def _least_fill_order(leaves: Sequence[Border], chance: random.Random) -> list[int] | None:
    """An order of buses in which eliminating each adds the fewest links between its neighbours.

    None if a bus would have too many neighbours. NetworkX's own heuristic scores every bus anew at each step,
    while this scores only those that changed.
    """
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
        if fill:
            for other in near:
                for new in near - neighbours[other] - {other}:
                    changed |= neighbours[other] & neighbours[new]
                    neighbours[other].add(new)
        for other in changed:
            scores[other] = score(other)
            heapq.heappush(queue, scores[other])
    return order


def _tree(leaves: Sequence[Border], order: list[int]) -> Tree:
    """Eliminate the buses in this order, each by joining the parts that touch it, the smallest first."""
    rank = {bus: position for position, bus in enumerate(order)}.__getitem__
    borders = list(leaves)
    joins = {}
    parts_touching = Counter(chain.from_iterable(leaves))
    # Each part waits at the first of its buses to be eliminated.
    waiting = defaultdict(list)
    for leaf, border in enumerate(leaves):
        waiting[min(border, key=rank)].append(leaf)

    def size(part: int) -> tuple[int, list[int]]:
        return len(borders[part]), sorted(borders[part])

    for bus in order:
        if bus not in waiting:
            continue
        part, *others = sorted(waiting.pop(bus), key=size)
        for other in others:
            for shared in set(borders[part]).intersection(borders[other]):
                parts_touching[shared] -= 1
            # A bus stays on the border while some other part touches it.
            kept = [each for each in {*borders[part], *borders[other]} if parts_touching[each] > 1]
            joins[len(borders)] = (part, other)
            part = len(borders)
            borders.append(tuple(sorted(kept, key=rank)))
        later_buses = [each for each in borders[part] if rank(each) > rank(bus)]
        if later_buses:
            waiting[min(later_buses, key=rank)].append(part)
    return Tree(borders, joins)
