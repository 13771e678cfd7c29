"""The question behind paths, cuts and events: with these components down, what still supplies the load?

Components go by their position in `Network.components`. A step of the budget is about one arc looked at.
"""

from collections.abc import Collection, Iterable
from collections.abc import Set as AbstractSet

from networks.grid import Branch, Generator

from .budget import Budget
from .network import Network, WholeCircuit

Path = tuple[int, ...]
Arc = tuple[int, int]  # The vertex at its other end, and its component.
_Trail = dict[int, Arc | None]


class ArcGraph:
    """A network in which only arcs fail. A node with busbars has an entry and an exit, with them between.

    An arc that never fails has a negative number of its own in place of a component.
    """

    def __init__(self, network: Network) -> None:
        self.leaving: list[list[Arc]] = []
        self.arriving: list[list[Arc]] = []
        # The start, the end and the component of each.
        self.arcs: list[tuple[int, int, int]] = []
        self.has_teed_circuits = False
        self.entry = {node: self._new_vertex() for node in network.nodes}
        self.exit = dict(self.entry)
        self.sources = [self.entry[source] for source in network.sources]
        for node, groups in network.busbar_groups().items():
            self._add_busbars(node, groups)
        for position, component in enumerate(network.components):
            if isinstance(component, Branch):
                self._add_branch(component, position)
            elif isinstance(component, Generator):
                self._add_generator(component, position)
            elif isinstance(component, WholeCircuit):
                self._add_teed_circuit(component, position)
        self.fed = self._reached_from_sources()

    def _new_vertex(self) -> int:
        self.leaving.append([])
        self.arriving.append([])
        return len(self.leaving) - 1

    def _add_arc(self, start: int, end: int, component: int | None) -> None:
        if component is None:
            component = -1 - len(self.arcs)
        self.arcs.append((start, end, component))
        self.leaving[start].append((end, component))
        self.arriving[end].append((start, component))

    def _add_busbars(self, node: str, groups: list[list[int]]) -> None:
        """The groups lie in series, and the busbars of a group in parallel."""
        for group in groups:
            inner = self.exit[node]
            self.exit[node] = self._new_vertex()
            for busbar in group:
                self._add_arc(inner, self.exit[node], busbar)

    def _add_branch(self, branch: Branch, position: int) -> None:
        start, end = branch.ends
        self._add_arc(self.exit[start], self.entry[end], position)
        if not branch.directed:
            self._add_arc(self.exit[end], self.entry[start], position)

    def _add_generator(self, generator: Generator, position: int) -> None:
        """A generator is an arc from a source of its own."""
        source = self._new_vertex()
        self.sources.append(source)
        self._add_arc(source, self.entry[generator.node], position)

    def _add_teed_circuit(self, circuit: WholeCircuit, position: int) -> None:
        """A teed circuit is one arc, which every terminal leads into and can be reached from."""
        self.has_teed_circuits = True
        way_in, way_out = self._new_vertex(), self._new_vertex()
        self._add_arc(way_in, way_out, position)
        for node in circuit.terminals:
            self._add_arc(self.exit[node], way_in, None)
            self._add_arc(way_out, self.entry[node], None)

    def _reached_from_sources(self) -> set[int]:
        """The vertices that a source reaches while everything works."""
        reached = set(self.sources)
        frontier = list(self.sources)
        while frontier:
            for other, _component in self.leaving[frontier.pop()]:
                if other not in reached:
                    reached.add(other)
                    frontier.append(other)
        return reached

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
        # Each side is its frontier, the trail that led there, and the arcs that it follows.
        near = (list(backward), backward, self.arriving)
        far = (self.sources, forward, self.leaving)
        try:
            while near[0] and far[0]:
                if len(near[0]) > len(far[0]):
                    near, far = far, near
                frontier, seen, arcs = near
                goal = far[1]
                reached = []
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


def components_on(way: Iterable[Arc]) -> Path:
    """The components of these arcs, less the arcs that never fail."""
    return tuple(component for _vertex, component in way if component >= 0)


def _joined(meeting: int, forward: _Trail, backward: _Trail) -> list[Arc]:
    """The way from a source to the load through the vertex at which the two searches met."""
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


def _minimal_among(paths: list[Path]) -> list[Path]:
    """The paths that hold no other one, shortest first. A path's components are the bits of its mask."""
    minimal: dict[int, Path] = {}
    for path in sorted(paths, key=len):
        mask = sum(1 << component for component in path)
        if not any(shorter & mask == shorter for shorter in minimal):
            minimal[mask] = path
    return list(minimal.values())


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
        """The vertices of the graph of which any one must be reached to supply the target."""
        exits = self.graph.exit if self.graph else {}
        return [exits[node] for node in self.network.members(target) if node in exits]

    def listed(self, target: str) -> list[Path]:
        """The minimal paths of a model that lists them, shortest first."""
        if target not in self._listed:
            self._listed[target] = _minimal_among(self._given_paths(target))
        return self._listed[target]

    def _given_paths(self, target: str) -> list[Path]:
        position = {name: index for index, name in enumerate(self.ids)}
        given = self.network.paths or {}
        paths = []
        for load in self.network.members(target):
            for path in given[load]:
                paths.append(tuple(position[name] for name in path))
        return paths

    def surviving(self, target: str, down: AbstractSet[int], budget: Budget) -> Path | None:
        """A shortest path with no component in `down`, or None if the target is cut off."""
        if self.graph is None:
            paths = self.listed(target)
            budget.spend(10 + len(paths))
            return next(filter(down.isdisjoint, paths), None)
        way = self.graph.shortest(self.ends(target), down, budget)
        if way is None:
            return None
        return components_on(way)

    def supplied(self, targets: Iterable[str]) -> list[str]:
        """Those that a source reaches while every component works."""
        if self.graph is None:
            return [target for target in targets if self.listed(target)]
        return [target for target in targets if not self.graph.fed.isdisjoint(self.ends(target))]
