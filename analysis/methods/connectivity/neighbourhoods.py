"""The part of an island that decides the supply of one bus, and two small networks that enclose the truth.

A neighbourhood holds the buses that are likeliest to be cut off together with its centre, and some routes
from them to the sources. Leaving out all else can only harm a load. Making all else perfect can only help it.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import splu

from .calculation import Indices, Vector
from .islands import SOURCE, Island, divide

Mask = NDArray[np.bool_]
_LEAK = 0.01  # Of each bus to earth, so that the voltages fall off with distance.
_MANY_FEEDERS = 16


class Neighbourhoods:
    """Of an island in which no bus can fail. Buses are numbered anew, and the source is the last."""

    def __init__(self, island: Island, chances: Vector) -> None:
        buses = dict.fromkeys(bus for branch in island.branches for bus in branch.ends)
        place = {bus: index for index, bus in enumerate((*buses, SOURCE))}
        self.size, self.branches = len(buses), island.branches
        self.loads = {load: place[bus] for load, bus in island.loads.items()}
        self.loads_at: list[list[str]] = [[] for _ in buses]
        for load, bus in self.loads.items():
            self.loads_at[bus].append(load)
        ends = np.array([[place[bus] for bus in (SOURCE, *each.ends)[-2:]] for each in self.branches])
        self._starts, self._ends = ends.T
        down = [0.0 if each.component is None else chances[each.component, 1] for each in self.branches]
        # Strengths add up in parallel, like conductances.
        self._strengths = -np.log(np.clip(down, 1e-12, 0.999))
        two_way = np.array([not each.directed for each in self.branches])
        arcs = np.concatenate([ends, ends[two_way, ::-1]])
        shape = (self.size + 1,) * 2
        strengths = np.append(self._strengths, self._strengths[two_way])
        self._upstream = csr_array((strengths, (arcs[:, 1], arcs[:, 0])), shape)
        self._feeds = self._upstream.sum(axis=1)
        self._source_strength = self._strengths[self._starts == self.size].sum()
        self.is_two_way = bool(two_way.all())
        self.has_many_sources = np.count_nonzero(self._starts == self.size) > _MANY_FEEDERS
        both_ways = self._upstream + self._upstream.T
        self._laplacian = splu(
            (diags_array(both_ways.sum(axis=1) * (1 + _LEAK)) - both_ways).tocsc()[:-1, :-1]
        )

        first = self._laplacian.solve(self._upstream[:-1, [self.size]].toarray().ravel())
        self.nearest_to_source = np.argsort(-first.astype(np.float32), kind="stable")

    def isolation(self, load: str) -> float:
        """About the chance that all the branches into the load's bus are down, or all at the source."""
        return float(np.exp(-min(self._feeds[self.loads[load]], self._source_strength)))

    def nearest(self, centre: int) -> Indices:
        """All buses, by the voltage that a current into the centre gives them while the source is earthed.

        That is the chance that a random walk from the bus meets the centre soon, and before the source.
        """
        current = np.zeros(self.size)
        current[centre] = 1.0
        # Single precision, so that rounding decides no ties.
        voltages = self._laplacian.solve(current).astype(np.float32)
        voltages[centre] = np.inf
        return np.argsort(-voltages, kind="stable")

    def around(self, near: Indices, core: Indices | None = None, routes: int = 0) -> Mask:
        """The buses `near`, and those on so many short routes to `core`, which shun each other."""
        inside = np.zeros(self.size + 1, bool)
        inside[near] = inside[-1] = True
        if not routes:
            return inside
        graph, strengths = self._upstream.copy(), self._upstream.data
        heads = np.repeat(np.arange(self.size + 1), np.diff(graph.indptr))
        uses, usual = np.zeros(len(strengths)), np.median(strengths)
        for _ in range(routes):
            graph.data = (1 + 8 * (uses * usual / strengths) ** 2) / strengths**0.5
            _, towards, _ = dijkstra(graph, indices=core, min_only=True, return_predecessors=True)
            route, bus = np.zeros(self.size + 1, bool), self.size
            while bus >= 0:
                route[bus], bus = True, towards[bus]
            uses += route[graph.indices] & (towards[graph.indices] == heads)
            inside |= route
        return inside

    def ring(self, inside: Mask, *, of_source: bool) -> Mask:
        """The buses just outside."""
        return np.asarray((self._upstream @ np.append(inside[:-1], of_source) > 0) & ~inside)

    def with_outside_fed(self, inside: Mask, loads: Mapping[str, int]) -> list[Island]:
        piece = np.where(inside, np.arange(self.size + 1), self.size)
        return self._islands(piece[self._starts] != piece[self._ends], piece, loads)

    def at_worst(self, inside: Mask, loads: Mapping[str, int]) -> list[Island]:
        """With nothing outside."""
        return self._islands(inside[self._starts] & inside[self._ends], np.arange(self.size + 1), loads)

    def at_best(self, inside: Mask, loads: Mapping[str, int], negligible: float) -> list[Island]:
        """With each connected piece of the outside as one bus: a source, if it all but surely is fed."""
        outer = ~inside[self._starts] & ~inside[self._ends]
        links = csr_array(
            (np.ones(outer.sum()), (self._starts[outer], self._ends[outer])), self._upstream.shape
        )
        _, piece = connected_components(links, directed=False)
        feeding = (self._starts == self.size) & ~inside[self._ends]
        feed = np.bincount(piece[self._ends[feeding]], self._strengths[feeding], len(piece))
        piece[np.exp(-feed[piece]) < negligible] = piece[-1]
        return self._islands(piece[self._starts] != piece[self._ends], piece, loads)

    def _islands(self, kept: Mask, piece: Indices, loads: Mapping[str, int]) -> list[Island]:
        bus = np.where(piece == piece[-1], SOURCE, piece)
        arcs = (
            (start, end, self.branches[index].component, self.branches[index].directed)
            for index, start, end in zip(
                kept.nonzero()[0].tolist(),
                bus[self._starts[kept]].tolist(),
                bus[self._ends[kept]].tolist(),
                strict=True,
            )
        )
        return divide(arcs, {}, {load: int(bus[at]) for load, at in loads.items()})
