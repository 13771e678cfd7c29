"""Which nodes an outage cuts off, or leaves hanging on one line. Plain Python, and linear in the grid's size.

With all sources merged into one root, a node hangs on a line if that line is a bridge between it and the
root. One depth-first search finds them all: the line into a subtree is a bridge unless another leads out of
it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, field
from functools import cached_property

# Nodes and lines go by numbers from 0 up.
ROOT, _STUB = -1, -2


@dataclass
class Hanging:
    """The nodes whose nearest newly critical line is the same one."""

    # The next such line on the way to the sources.
    upstream: int | None
    nodes: set[int] = field(default_factory=set)
    # Those that hung on some other line before.
    already_radial: set[int] = field(default_factory=set)


@dataclass(frozen=True)
class Change:
    cut_off: list[int]
    # By line, each after the one upstream of it.
    hanging: dict[int, Hanging]


@dataclass(frozen=True)
class Feeding:
    """The fed nodes, each after the one that it is fed through, with that node and line."""

    through: dict[int, tuple[int, int]]
    bridges: set[int]

    @property
    def fed(self) -> set[int]:
        return set(self.through)

    def without_bridges(self, lines: AbstractSet[int]) -> "Feeding":
        """The same, but with nothing taken to hang on these lines, which are judged in another way."""
        if not lines:
            return self
        return Feeding(self.through, self.bridges - lines)

    @cached_property
    def radial(self) -> set[int]:
        """The nodes that hang on some line."""
        radial = set[int]()
        for node, (parent, line) in self.through.items():
            if line in self.bridges or parent in radial:
                radial.add(node)
        return radial


class FeedGraph:
    """Lines and their two ends, with all sources merged into one root."""

    def __init__(self, ends: Mapping[int, tuple[int, int]], sources: AbstractSet[int]) -> None:
        self.ends = ends
        self._lines_at: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        for line, (one, other) in ends.items():
            if one in sources:
                one = ROOT
            if other in sources:
                other = ROOT
            self._lines_at[one].append((other, line))
            self._lines_at[other].append((one, line))

    @staticmethod
    def spare_lines(node: int) -> tuple[int, int]:
        """Two numbers that belong to a node, and that no real line has."""
        return _STUB - 1 - 2 * node, _STUB - 2 - 2 * node

    @cached_property
    def intact(self) -> Feeding:
        return self.feeding()

    def lines_at(self, nodes: Iterable[int]) -> list[int]:
        return list(dict.fromkeys(line for node in nodes for _other, line in self._lines_at.get(node, ())))

    def feeding(self, out: Collection[int] = ()) -> Feeding:
        """Search depth first from the root, without the lines that are out.

        `reached` numbers the nodes as they are met. `highest` is the lowest such number that a node's subtree
        has a line to. If that is not above its parent, the line into the subtree is its only one.
        """
        through: dict[int, tuple[int, int]] = {}
        bridges = set()
        reached, highest = {ROOT: 0}, {ROOT: 0}
        stack: list[tuple[int, int | None, Iterator[tuple[int, int]]]]
        stack = [(ROOT, None, iter(self._lines_at[ROOT]))]
        while stack:
            node, way_in, onward = stack[-1]
            for other, line in onward:
                if line == way_in or line in out:
                    continue
                if other not in reached:
                    reached[other] = highest[other] = len(reached)
                    through[other] = (node, line)
                    stack.append((other, line, iter(self._lines_at[other])))
                    break
                if reached[other] < highest[node]:
                    highest[node] = reached[other]
            else:
                stack.pop()
                if way_in is not None:
                    parent = stack[-1][0]
                    if highest[node] > reached[parent]:
                        bridges.add(way_in)
                    elif highest[node] < highest[parent]:
                        highest[parent] = highest[node]
        return Feeding(through, bridges)

    def around(self, lines: Iterable[int], worst: Collection[int]) -> "FeedGraph":
        """The part in which `lines` can make a difference, while no more than `worst` is out.

        A node that even then hangs on no further line never changes, and nothing reaches across it. It stands
        for a source, or for a stub behind one line if it always hangs on some.
        """
        feeding, intact = self.feeding(worst), self.intact
        settled = {ROOT: ROOT}
        for node, (parent, line) in feeding.through.items():
            if parent in settled and (line in intact.bridges or line not in feeding.bridges):
                settled[node] = _STUB if node in intact.radial else ROOT
        frontier = [end for line in lines for end in self.ends[line] if self._may_change(end, settled)]
        seen, kept = set(frontier), {_STUB: (ROOT, _STUB)}
        while frontier:
            node = frontier.pop()
            for other, line in self._lines_at.get(node, ()):
                kept[line] = (node, settled.get(other, other))
                if other not in settled and other not in seen:
                    seen.add(other)
                    frontier.append(other)
        return FeedGraph(dict(sorted(kept.items())), set())

    def _may_change(self, node: int, settled: Collection[int]) -> bool:
        """A source has been merged into the root, so it has no lines of its own."""
        return node not in settled and node in self._lines_at


def change(before: Feeding, after: Feeding) -> Change:
    """What is worse `after` more lines went out."""
    hanging: dict[int, Hanging] = {}
    nearest: dict[int, int] = {}
    for node, (parent, line) in after.through.items():
        if line in after.bridges and line not in before.bridges:
            hanging[line] = Hanging(upstream=nearest.get(parent))
            nearest[node] = line
        elif parent in nearest:
            nearest[node] = nearest[parent]
        else:
            continue
        group = hanging[nearest[node]]
        (group.already_radial if node in before.radial else group.nodes).add(node)
    return Change(sorted(before.through.keys() - after.through.keys()), hanging)
