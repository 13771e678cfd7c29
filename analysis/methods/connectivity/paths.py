"""Minimal paths, shortest first.

In a graph they are the simple paths that touch only one source and only one load of the target. Each path
that is found divides those still to find by where they first leave it, seen from the load (Lawler's form of
Yen's method), so a list that is cut short holds the shortest ones. For that order, a teed circuit counts as
three components.
"""

import heapq
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from .budget import Budget, OverBudgetError
from .routes import Arc, ArcGraph, Path, Routes, components_on

# The default budget of one search: a few seconds.
STEPS = 30_000_000


@dataclass(frozen=True)
class PathSets:
    paths: list[tuple[str, ...]]
    complete: bool


def minimal_paths(routes: Routes, target: str, max_paths: int, steps: float = STEPS) -> PathSets:
    """A load's shortest minimal paths, as many as the limits allow. Each runs from a source to the load."""
    found: list[tuple[str, ...]] = []
    graph = routes.graph
    shortest_first: Iterable[Path]
    if graph is None:
        shortest_first = routes.listed(target)
    else:
        shortest_first = _search(graph, routes.ends(target), Budget(steps))
    with suppress(OverBudgetError):
        for path in shortest_first:
            if len(found) == max_paths:
                break
            found.append(routes.named(path))
        else:
            return PathSets(found, complete=True)
    return PathSets(found, complete=False)


def _search(graph: ArcGraph, ends: list[int], budget: Budget) -> Iterator[Path]:
    """Yield the minimal paths from the sources to any of `ends`, shortest first."""
    queue: list[tuple[int, int, list[Arc], int, frozenset[int]]] = []
    serial = count()
    # A teed circuit that touches two sources gives the same path from each.
    seen = set()

    def offer(tail: list[Arc], barred: frozenset[int]) -> None:
        """Queue the shortest path that ends with `tail` and does not enter it by a barred component."""
        if tail:
            on_tail = [vertex for vertex, _ in tail]
            head = graph.shortest(on_tail[:1], barred, budget, avoid=[*on_tail[1:], *ends])
        else:
            head = graph.shortest(ends, barred, budget)
        if head is not None:
            heapq.heappush(queue, (len(head) + len(tail), next(serial), head + tail, len(head), barred))

    offer([], frozenset())
    while queue:
        *_, way, free, barred = heapq.heappop(queue)
        path = components_on(way)
        if not graph.has_teed_circuits:
            yield path
        elif frozenset(path) not in seen and _is_minimal(path, graph, ends, budget):
            seen.add(frozenset(path))
            yield path
        for position in reversed(range(free)):
            offer(way[position + 1 :], barred | {way[position][1]})
            barred = frozenset()


def _is_minimal(path: Path, graph: ArcGraph, ends: list[int], budget: Budget) -> bool:
    """Whether the path needs all its components. One through a teed circuit may not."""
    others = {component for _start, _end, component in graph.arcs if component >= 0}.difference(path)
    budget.spend(len(graph.arcs))
    return all(graph.shortest(ends, others | {component}, budget) is None for component in path)
