"""Where to put the nodes, so that distances on the page match the number of branches between them.

Classical scaling from a few pivots gives a start, and stress majorisation refines it. Nothing depends on
chance, so a network always looks the same.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

Matrix = NDArray[np.floating[Any]]

# The start uses the distances to about so many nodes, which is much quicker than to all.
_PIVOTS = 40


@lru_cache(maxsize=32)
def positions(size: int, links: tuple[tuple[int, int], ...]) -> list[complex]:
    """A point for each of `size` nodes, in units of about one branch, with the long side level."""
    if size < 2:
        return [0j] * size
    starts, ends = np.array(links, int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(links)), (starts, ends)), (size, size)).tocsr()
    hops = shortest_path(graph, directed=False, unweighted=True).astype(np.float32)
    # Islands are drawn a little apart, as if a long way joined them.
    apart = np.isinf(hops)
    hops[apart] = hops[~apart].max() * 0.6 + 1.5
    points = _refined(_classical_scaling(hops), hops)
    principal_axes = np.linalg.svd(points, full_matrices=False)[2]
    points = points @ principal_axes.T
    if points[0, 0] > 0:  # The first node, usually a source, goes on the left.
        points = -points
    return [complex(x, y) for x, y in points.tolist()]


def _classical_scaling(hops: Matrix) -> Matrix:
    """A first x and y for each node, from its distances to the pivots."""
    size = len(hops)
    squares = hops[:, :: max(1, size // _PIVOTS)] ** 2
    squares -= squares.mean(axis=0)
    vectors, lengths, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    points = vectors[:, :2] * np.sqrt(lengths[:2])
    # Nodes with the same neighbours would start on one spot and never part.
    points += np.random.default_rng(0).normal(0, 0.1, points.shape).astype(np.float32)
    return np.asarray(points)


def _refined(points: Matrix, hops: Matrix) -> Matrix:
    """Move the points until their distances match the hops, above all between near nodes."""
    size = len(hops)
    hops = hops.copy()
    np.fill_diagonal(hops, np.inf)
    weights = hops**-2
    pulls = 1 / hops
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / size)
    rounds = min(300, max(30, 30_000_000 // size**2))  # Fewer on a large grid, where each costs more.
    for _ in range(rounds):
        spots = points[:, 0] + 1j * points[:, 1]
        pushes = pulls / (np.abs(spots[:, None] - spots) + 1e-3)
        points = inverse @ (pushes.sum(axis=1)[:, None] * points - pushes @ points)
    return points
