"""The part of an island that decides the supply of one bus, and two small networks that enclose the truth.

A neighbourhood holds the buses that are likeliest to be cut off together with its centre, and some routes
from them to the sources. Leaving out all else can only harm a load. Making all else perfect can only help it.
"""

from collections.abc import Mapping
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import splu

from .islands import SOURCE, Island, Link, divide
from .recorded_calculation import Indices, Vector

Mask = NDArray[np.bool_]
_LEAK = 0.01  # Of each bus to earth, so that the voltages fall off with distance.
# With more links from the source than this, a cut around the sources is too unlikely to matter.
_MANY_FEEDERS = 16
# Chances of being down are held within these, so that every link's strength is finite and above 0.
_LEAST_DOWN = 1e-12
_MOST_DOWN = 0.999


def _link_arrays(
    links: list[Link], place: Mapping[int, int], chances: Vector
) -> tuple[Indices, Vector, Mask]:
    """For each link: the places of its two ends, its chance of being down, and whether it is two-way."""
    ends = np.empty((len(links), 2), np.intp)
    down = np.zeros(len(links))
    is_two_way = np.empty(len(links), bool)
    for row, link in enumerate(links):
        start, end = (SOURCE, *link.ends)[-2:]  # A link with one end comes from the source.
        ends[row] = place[start], place[end]
        is_two_way[row] = not link.directed
        if link.component is not None:
            down[row] = chances[link.component, 1]
    return ends, down, is_two_way


class Neighbourhoods:
    """Picks neighbourhoods in an island where no bus can fail. Buses are numbered anew, the source last."""

    def __init__(self, island: Island, chances: Vector) -> None:
        buses = dict.fromkeys(chain.from_iterable(island.leaves))
        place = {bus: index for index, bus in enumerate((*buses, SOURCE))}
        self.size = len(buses)
        self.branches = island.branches
        self.loads: dict[str, int] = {}
        self.loads_at: list[list[str]] = [[] for _ in buses]
        for load, bus in island.loads.items():
            self.loads[load] = place[bus]
            self.loads_at[place[bus]].append(load)

        ends, down, two_way = _link_arrays(island.branches, place, chances)
        self._starts, self._ends = ends.T
        # Strengths add up in parallel, like conductances.
        self._strengths = -np.log(np.clip(down, _LEAST_DOWN, _MOST_DOWN))
        arcs = np.concatenate([ends, ends[two_way, ::-1]])
        shape = (self.size + 1,) * 2
        strengths = np.append(self._strengths, self._strengths[two_way])
        self._upstream = csr_array((strengths, (arcs[:, 1], arcs[:, 0])), shape)
        self._feeds = self._upstream.sum(axis=1)
        self._source_strength = self._strengths[self._starts == self.size].sum()
        self.is_two_way = bool(two_way.all())
        self.has_many_sources = np.count_nonzero(self._starts == self.size) > _MANY_FEEDERS
        both_ways = self._upstream + self._upstream.T
        laplacian = diags_array(both_ways.sum(axis=1) * (1 + _LEAK)) - both_ways
        # Leaving out the source's row and column earths it.
        self._laplacian = splu(laplacian.tocsc()[:-1, :-1])

        currents_from_source = self._upstream[:-1, [self.size]].toarray().ravel()
        voltages = self._laplacian.solve(currents_from_source)
        self.nearest_to_source = np.argsort(-voltages.astype(np.float32), kind="stable")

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
            # An arc is longer the weaker it is, and the more of the earlier routes use it.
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
        """The neighbourhood with every bus outside it as a source."""
        piece = np.where(inside, np.arange(self.size + 1), self.size)
        return self._islands(piece[self._starts] != piece[self._ends], piece, loads)

    def at_worst(self, inside: Mask, loads: Mapping[str, int]) -> list[Island]:
        """The neighbourhood with all outside it left out."""
        return self._islands(inside[self._starts] & inside[self._ends], np.arange(self.size + 1), loads)

    def at_best(self, inside: Mask, loads: Mapping[str, int], negligible: float) -> list[Island]:
        """The neighbourhood with each connected piece of the outside as one bus, or as a source if it is all
        but surely fed.
        """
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
        """The islands that the kept links form, once the buses of each piece are merged into one."""
        bus = np.where(piece == piece[-1], SOURCE, piece)
        starts = bus[self._starts[kept]].tolist()
        ends = bus[self._ends[kept]].tolist()
        arcs = []
        for index, start, end in zip(np.flatnonzero(kept).tolist(), starts, ends, strict=True):
            link = self.branches[index]
            arcs.append((start, end, link.component, link.directed))
        return divide(arcs, {}, {load: int(bus[at]) for load, at in loads.items()})
