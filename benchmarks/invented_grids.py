"""Invented meshes for the network engine: harder than real grids of their size, as they have few spurs."""

import random
from collections.abc import Iterable

import numpy as np
from scipy.spatial import Delaunay, KDTree

from analysis.methods.connectivity.network import Network
from networks.grid import Branch


def lattice(side: int, sources: int) -> Network:
    rows = [(bus, bus + 1) for bus in range(side * side) if (bus + 1) % side]
    return _network([*rows, *((bus, bus + side) for bus in range(side * (side - 1)))], sources)


def geometric(buses: int, sources: int, neighbours: int = 3) -> Network:
    """Buses at random places, each joined to its nearest."""
    places = np.random.default_rng(1).random((buses, 2))
    _, nearest = KDTree(places).query(places, neighbours + 1)
    pairs = {
        (min(bus, other), max(bus, other)) for bus, *near in np.array(nearest).tolist() for other in near
    }
    return _network(sorted(pairs), sources)


def planar(buses: int, sources: int, branches_per_bus: float = 1.5) -> Network:
    """A random choice of the edges of a triangulation."""
    triangles = Delaunay(np.random.default_rng(1).random((buses, 2))).simplices.tolist()
    edges = sorted({edge for a, b, c in map(sorted, triangles) for edge in ((a, b), (a, c), (b, c))})
    return _network(random.Random(1).sample(edges, int(buses * branches_per_bus)), sources)


def _network(ends: Iterable[tuple[int, int]], sources: int) -> Network:
    parts = tuple(
        Branch(str(number), ends=(str(start), str(end)), availability=0.99)
        for number, (start, end) in enumerate(ends)
    )
    buses = list(Network(parts, ()).nodes)
    random.Random(1).shuffle(buses)
    return Network(parts, loads=tuple(buses[sources:]), sources=tuple(buses[:sources]))
