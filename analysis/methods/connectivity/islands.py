"""A graph as the exact method sees it.

All sources that can't fail become one vertex, which is on no border. The rest then falls into islands that
don't affect each other. The loads of a region become one vertex too: it is fed as soon as any of them is.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from .elimination import Border
from .model import Network
from .routes import ArcGraph

SOURCE = -1
_REGION = -2


class Branch(NamedTuple):
    """With one end, it comes from the source. With no component, it never fails."""

    ends: Border
    component: int | None
    directed: bool


@dataclass
class Island:
    branches: list[Branch] = field(default_factory=list)
    failing: dict[int, list[int]] = field(default_factory=dict)  # The components of each bus that can fail.
    loads: dict[str, int] = field(default_factory=dict)

    @property
    def leaves(self) -> list[Border]:
        return [branch.ends for branch in self.branches] + [(bus,) for bus in self.failing]


def islands(network: Network, targets: Collection[str]) -> list[Island]:
    """The islands that hold these targets: any loads, or one region. A source must reach each of them."""
    vertex = {node: index for index, node in enumerate(network.nodes)}
    failing = defaultdict(list)
    for index, part in enumerate(network.components):
        if part.node in vertex:
            failing[vertex[part.node]].append(index)
    region = [node for target in targets for node in network.regions.get(target, ())]
    arcs: list[tuple[int, int, int | None, bool]] = []
    for nodes, merged in ((network.sources, SOURCE), (region, _REGION)):
        for node in nodes:
            if vertex[node] in failing or vertex[node] == SOURCE:
                arcs.append((merged, vertex[node], None, False))
            else:
                vertex[node] = merged
    arcs += [
        (vertex[part.ends[0]], vertex[part.ends[1]], index, part.directed)
        for index, part in enumerate(network.components)
        if part.ends
    ]
    return divide(arcs, failing, {name: _REGION if region else vertex[name] for name in targets})


def islands_of_arcs(network: Network, targets: Collection[str]) -> list[Island]:
    """The same with no bus that can fail: each of those is a one-way branch from its entry to its exit."""
    graph = ArcGraph(network)
    vertex = dict.fromkeys(graph.sources, SOURCE)
    arcs: list[tuple[int, int, int | None, bool]] = []
    by_component = defaultdict(list)
    for start, end, component in graph.arcs:
        by_component[component].append((vertex.get(start, start), vertex.get(end, end)))
    for component, ways in by_component.items():
        if len(ways) == 2 and ways[0] == ways[1][::-1]:
            arcs.append((*ways[0], component, False))
        else:
            # Power never needs a branch in both directions at once, so the two may fail independently.
            arcs += [(*way, component, True) for way in ways]
    loads = {}
    for target in targets:
        ends = [vertex.get(graph.exit[node], graph.exit[node]) for node in network.members(target)]
        loads[target] = _REGION if target in network.regions else ends[0]
        arcs += [(end, _REGION, None, False) for end in ends if target in network.regions]
    return divide(arcs, {}, loads)


def divide(
    arcs: Iterable[tuple[int, int, int | None, bool]], failing: dict[int, list[int]], loads: dict[str, int]
) -> list[Island]:
    branches = [
        Branch(tuple(end for end in (start, end) if end != SOURCE), component, directed)
        for start, end, component, directed in arcs
        if start != end and not (directed and end == SOURCE)
    ]
    neighbours = defaultdict(list)
    for branch in branches:
        neighbours[branch.ends[0]].append(branch.ends[-1])
        neighbours[branch.ends[-1]].append(branch.ends[0])
    found: list[Island] = []
    island_of: dict[int, Island] = {}
    for name, start in loads.items():
        if start not in island_of:
            found.append(Island())
            frontier = [start]
            while frontier:
                if (bus := frontier.pop()) not in island_of:
                    island_of[bus] = found[-1]
                    frontier += neighbours[bus]
        island_of[start].loads[name] = start
    for branch in branches:
        if branch.ends[0] in island_of:
            island_of[branch.ends[0]].branches.append(branch)
    for bus in failing.keys() & island_of.keys():
        island_of[bus].failing[bus] = failing[bus]
    return found
