"""Which buses hang together, and which outages part them."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from .grid_arrays import Flags, GridArrays, Integers


def islands(grid: GridArrays, in_service: Flags) -> Integers:
    """Each bus's island, for each row of branches in service. No two rows share an island's number."""
    size = len(grid.nodes)
    row, branch = np.nonzero(in_service)
    ends = (row * size + grid.from_bus[branch], row * size + grid.to_bus[branch])
    graph = sparse.csr_array((np.ones(len(row)), ends), shape=(len(in_service) * size,) * 2)
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.intp).reshape(-1, size)


def loop_codes(grid: GridArrays, in_service: Flags) -> NDArray[np.uint64]:
    """A code for each branch: 0 for a bridge, and the same for two that split the grid between them.

    Each branch outside a spanning tree closes one loop, and gets 64 random bits. A branch of the tree gets
    the exclusive or of the loops through it. Two branches form a cut just if they lie on the same loops.
    """
    size = len(grid.nodes)
    live = np.flatnonzero(in_service)
    # One more bus, joined to each island, makes one tree of the forest.
    roots = np.unique(islands(grid, in_service[None])[0], return_index=True)[1]
    ends = (np.r_[grid.from_bus[live], roots], np.r_[grid.to_bus[live], np.full(len(roots), size)])
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(size + 1, size + 1))
    order, parent = breadth_first_order(graph, size, directed=False)
    # The branch from each bus to its parent in the tree.
    upward = np.full(size, -1)
    for child, other in ((grid.from_bus[live], grid.to_bus[live]), (grid.to_bus[live], grid.from_bus[live])):
        joins = parent[child] == other
        upward[child[joins]] = live[joins]

    codes = np.random.default_rng(0).integers(1, 2**64, len(in_service), dtype=np.uint64)
    in_tree = upward >= 0
    codes[upward[in_tree]] = 0
    at_bus = np.zeros(size + 1, dtype=np.uint64)
    for end in (grid.from_bus, grid.to_bus):
        np.bitwise_xor.at(at_bus, end[live], codes[live])
    # From the leaves up. A loop with both ends below a bus cancels, which leaves those that pass above it.
    below, parents = at_bus.tolist(), parent.tolist()
    for bus in order[:0:-1].tolist():
        below[parents[bus]] ^= below[bus]
    codes[upward[in_tree]] = np.array(below[:size], dtype=np.uint64)[in_tree]
    return codes
