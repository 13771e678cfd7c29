"""The same questions put to graphillion and SCRAM, each in the form that suits it best."""

import math
import random
import time
import xml.etree.ElementTree as ET
from collections import defaultdict
from contextlib import suppress
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import psutil

from analysis.methods.connectivity.network import Network

SOURCE = "source"
ANNEALING_MOVES = 400_000
Edge = tuple[str, str]


def graphillion_problems(network: Network) -> list[tuple[list[Edge], dict[Edge, float], list[str]]]:
    """Sources and parallel branches merged, a problem for each island, and its edges in a good order."""
    graph, sources = nx.Graph(), set(network.sources)
    for part in network.components:
        start, end = (SOURCE if node in sources else node for node in part.nodes)
        if start != end:
            down = graph.get_edge_data(start, end, {"down": 1.0})["down"]
            graph.add_edge(start, end, down=down * part.chances()[1])
    problems = []
    for island in nx.connected_components(graph.subgraph(set(graph) - {SOURCE})):
        if loads := [load for load in network.loads if load in island]:
            part = graph.subgraph({*island, SOURCE}).copy()
            edges = _narrow_order(part)
            problems.append((edges, {edge: 1 - part.edges[edge]["down"] for edge in edges}, loads))
    return problems


def _narrow_order(graph: nx.Graph) -> list[Edge]:
    """Anneal the order of the vertices so that few are half done at once: that decides graphillion's time."""
    names, chance = sorted(graph), random.Random(0)
    matrix = nx.to_scipy_sparse_array(graph, names, weight=None)
    size = len(names)

    def cost(order: list[int]) -> float:
        place = np.empty(size, int)
        place[order] = np.arange(size)
        finished = np.maximum(place, np.maximum.reduceat(place[matrix.indices], matrix.indptr[:-1]))
        widths = (1 - np.bincount(finished, minlength=size)).cumsum()
        return math.log((2.0**widths).sum())

    best = order = list(range(size))
    least = current = cost(order)
    moves = min(ANNEALING_MOVES, 10 * size**2)
    for move in range(moves):
        start = chance.randrange(size)
        end = start + 1 + int(chance.expovariate(chance.choice([3, 0.3, 0.03])))
        block, rest = order[start:end][:: chance.choice([1, -1])], order[:start] + order[end:]
        neighbour = chance.choice(matrix.indices[matrix.indptr[block[0]] : matrix.indptr[block[0] + 1]])
        at = start if neighbour in block else rest.index(neighbour) + chance.randrange(2)
        tried = rest[:at] + block + rest[at:]
        if (new := cost(tried)) < current + chance.expovariate(1) * 0.03 * 0.01 ** (move / moves):
            order, current = tried, new
            least, best = min((least, best), (current, order))
    rank = {names[vertex]: place for place, vertex in enumerate(best)}
    last = {node: max(rank[other] for other in graph[node]) for node in graph}
    return [
        (other, node)
        for node in rank
        for other in sorted(graph[node], key=last.__getitem__)
        if rank[other] < rank[node]
    ]


def graphillion_unreliability(
    problems: list[tuple[list[Edge], dict[Edge, float], list[str]]],
) -> dict[str, float]:
    from graphillion import GraphSet, Universe  # type: ignore[import-untyped]

    found = {}
    for edges, availability, loads in problems:
        Universe.set_universe(edges, traversal="as-is")
        for load in loads:
            found[load] = 1 - GraphSet.reliability(availability, [SOURCE, load])
    return found


def write_fault_tree(network: Network, load: str, path: Path) -> None:
    """A fault tree has no loops, so buses are eliminated one by one, those with the fewest neighbours first.

    Two neighbours of an eliminated bus are apart if they were so before, and either is apart from that bus.
    """
    root = ET.Element("opsa-mef")
    tree = ET.SubElement(root, "define-fault-tree", name="grid")
    gates: dict[str, tuple[str, list[str]]] = {}
    apart: defaultdict[str, dict[str, str]] = defaultdict(dict)

    def gate(kind: str, *inputs: str) -> str:
        gates[name := f"g{len(gates)}"] = (kind, list(inputs))
        return name

    def connect(start: str, end: str, broken: str) -> None:
        before = apart[start].get(end)
        apart[start][end] = apart[end][start] = gate("and", before, broken) if before else broken

    for part in network.components:
        connect(*part.nodes, f"e{part.id}")
    [source] = network.sources
    while others := [bus for bus in apart if bus not in (source, load)]:
        near = apart.pop(bus := min(others, key=lambda bus: len(apart[bus])))
        for other in near:
            del apart[other][bus]
        for start, end in combinations(near, 2):
            connect(start, end, gate("or", near[start], near[end]))
    needed, events = [apart[source][load]], set()
    while needed:
        if (name := needed.pop()) in gates:
            kind, inputs = gates.pop(name)
            formula = ET.SubElement(ET.SubElement(tree, "define-gate", name=name), kind)
            for item in inputs:
                ET.SubElement(formula, "gate" if item[0] == "g" else "basic-event", name=item)
            needed += inputs
        elif name[0] == "e":
            events.add(name)
    for name in sorted(events):
        ET.SubElement(tree, "define-basic-event", name=name)
    ET.ElementTree(root).write(path)


def scram_cuts(fault_tree: Path, order: int, cap_seconds: float) -> tuple[float, float, list[list[str]]]:
    """The program's seconds and peak megabytes, and its cuts. ZBDD is by far its quickest algorithm here."""
    report = fault_tree.with_suffix(".report")
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(["scram", "--zbdd", "-l", str(order), "-o", str(report), str(fault_tree)])
    while process.poll() is None:
        if time.perf_counter() - started > cap_seconds:
            process.kill()
        with suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.001)
    seconds = time.perf_counter() - started
    products = ET.parse(report).iter("product")
    return (
        seconds,
        peak / 2**20,
        sorted(sorted(event.attrib["name"][1:] for event in cut) for cut in products),
    )
