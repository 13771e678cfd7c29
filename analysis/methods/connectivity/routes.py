"""The question behind paths, cuts and events: with these components down, what still supplies the load?

Components go by their position in `Network.components`. A step of the budget is about one arc looked at.
"""

from collections.abc import Collection, Iterable
from collections.abc import Set as AbstractSet
from itertools import count

from .budget import Budget
from .model import Network

Path = tuple[int, ...]
Arc = tuple[int, int]  # The vertex at its other end, and its component.
_Trail = dict[int, Arc | None]


class ArcGraph:
    """A network in which only arcs fail: a bus that can fail is an arc from its entry to its exit."""

    def __init__(self, network: Network) -> None:
        new_vertex = count()
        self.entry = {node: next(new_vertex) for node in network.nodes}
        self.exit = dict(self.entry)
        self.arcs: list[tuple[int, int, int]] = []
        for index, part in enumerate(network.components):
            if part.node in self.exit:
                inner, self.exit[part.node] = self.exit[part.node], next(new_vertex)
                self.arcs.append((inner, self.exit[part.node], index))
        for index, part in enumerate(network.components):
            if part.ends:
                for tail, head in [part.ends] if part.directed else [part.ends, part.ends[::-1]]:
                    self.arcs.append((self.exit[tail], self.entry[head], index))
        size = next(new_vertex)
        self.leaving: list[list[Arc]] = [[] for _ in range(size)]
        self.arriving: list[list[Arc]] = [[] for _ in range(size)]
        for start, end, index in self.arcs:
            self.leaving[start].append((end, index))
            self.arriving[end].append((start, index))
        self.sources = [self.entry[source] for source in network.sources]
        self.fed, frontier = set[int](), list(self.sources)
        while frontier:
            if (vertex := frontier.pop()) not in self.fed:
                self.fed.add(vertex)
                frontier += (other for other, _ in self.leaving[vertex])

    def shortest(
        self, ends: Collection[int], down: AbstractSet[int], budget: Budget, avoid: Iterable[int] = ()
    ) -> list[Arc] | None:
        """A shortest way from a source to one of `ends`, as each arc's start and component.

        The search grows from both sides, always on the narrower one, so that proving a small part of the
        network cut off costs only that part.
        """
        forward: _Trail = dict.fromkeys(self.sources)
        backward: _Trail = dict.fromkeys(ends)
        if any(end in forward for end in ends):
            return []
        closed = set(avoid)
        near, far = (
            (list(backward), backward, self.arriving),
            (self.sources, forward, self.leaving),
        )
        try:
            while near[0] and far[0]:
                if len(near[0]) > len(far[0]):
                    near, far = far, near
                (frontier, seen, arcs), goal, reached = near, far[1], []
                for vertex in frontier:
                    for other, component in arcs[vertex]:
                        if other not in seen and component not in down and other not in closed:
                            seen[other] = (vertex, component)
                            if other in goal:
                                return _joined(other, forward, backward)
                            reached.append(other)
                near = (reached, seen, arcs)
            return None
        finally:
            budget.spend(20 + 3 * (len(forward) + len(backward)) - 2.8 * len(self.sources))


def _joined(meeting: int, forward: _Trail, backward: _Trail) -> list[Arc]:
    way, vertex = [], meeting
    while arc := forward[vertex]:
        way.append(arc)
        vertex = arc[0]
    way.reverse()
    vertex = meeting
    while arc := backward[vertex]:
        way.append((vertex, arc[1]))
        vertex = arc[0]
    return way


class Routes:
    """Finds surviving paths in either kind of model. Make one for a network, and ask it about any load."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.ids = [part.id for part in network.components]
        self.graph = ArcGraph(network) if network.paths is None else None
        self._listed: dict[str, list[Path]] = {}

    def named(self, components: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.ids[component] for component in components)

    def ends(self, target: str) -> list[int]:
        exits = self.graph.exit if self.graph else {}
        return [exits[node] for node in self.network.members(target) if node in exits]

    def listed(self, target: str) -> list[Path]:
        """The minimal paths of a model that lists them, shortest first."""
        if target not in self._listed:
            position = {name: index for index, name in enumerate(self.ids)}
            given = self.network.paths or {}
            paths = (path for load in self.network.members(target) for path in given[load])
            minimal: dict[int, Path] = {}
            for path in sorted((tuple(position[name] for name in path) for path in paths), key=len):
                mask = sum(1 << component for component in path)
                if not any(shorter & mask == shorter for shorter in minimal):
                    minimal[mask] = path
            self._listed[target] = list(minimal.values())
        return self._listed[target]

    def surviving(self, target: str, down: AbstractSet[int], budget: Budget) -> Path | None:
        """A shortest path with no component in `down`, or None if the target is cut off."""
        if self.graph is None:
            paths = self.listed(target)
            budget.spend(10 + len(paths))
            return next(filter(down.isdisjoint, paths), None)
        way = self.graph.shortest(self.ends(target), down, budget)
        return None if way is None else tuple(component for _, component in way)

    def supplied(self, targets: Iterable[str]) -> list[str]:
        """Those that a source reaches while every component works."""
        if self.graph is None:
            return [target for target in targets if self.listed(target)]
        return [target for target in targets if not self.graph.fed.isdisjoint(self.ends(target))]
