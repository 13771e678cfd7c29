"""Where to put the nodes, so that distances on the page match the number of branches between them.

Classical scaling from a few pivots gives a start, and stress majorisation refines it. Nothing depends on
chance, so a network always looks the same.
"""

from functools import lru_cache

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

_PIVOTS = 40


@lru_cache(maxsize=32)
def positions(size: int, links: tuple[tuple[int, int], ...]) -> list[complex]:
    """A point for each of `size` nodes, in units of about one branch, with the long side level."""
    if size < 2:
        return [0j] * size
    starts, ends = np.array(links, int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(links)), (starts, ends)), (size, size)).tocsr()
    hops = shortest_path(graph, directed=False, unweighted=True).astype(np.float32)
    apart = np.isinf(hops)
    hops[apart] = hops[~apart].max() * 0.6 + 1.5
    squares = hops[:, :: max(1, size // _PIVOTS)] ** 2
    squares -= squares.mean(axis=0)
    vectors, lengths, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False)
    points = vectors[:, :2] * np.sqrt(lengths[:2])
    # Nodes with the same neighbours would start on one spot and never part.
    points += np.random.default_rng(0).normal(0, 0.1, points.shape).astype(np.float32)

    np.fill_diagonal(hops, np.inf)
    weights = hops**-2
    pulls = 1 / hops
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / size)
    for _ in range(min(300, max(30, 30_000_000 // size**2))):
        spots = points[:, 0] + 1j * points[:, 1]
        pushes = pulls / (np.abs(spots[:, None] - spots) + 1e-3)
        points = inverse @ (pushes.sum(axis=1)[:, None] * points - pushes @ points)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    if points[0, 0] > 0:
        points = -points
    return [complex(x, y) for x, y in points.tolist()]
