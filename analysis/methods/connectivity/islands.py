"""A graph as the exact method sees it.

All sources that can't fail become one vertex, which is on no border. The rest then falls into islands that
don't affect each other. The loads of a region become one vertex too: it is fed as soon as any of them is.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from networks.grid import Branch, Generator

from .elimination_order import Border
from .network import Network, WholeCircuit
from .routes import ArcGraph

# The vertices that stand for all sources, and for all loads of a region.
SOURCE = -1
_REGION = -2
# Two vertices, the component that joins them (None never fails), and whether it leads one way only.
_Edge = tuple[int, int, int | None, bool]


class Link(NamedTuple):
    """An edge of an island. With one end, it comes from the source. With no component, it never fails."""

    ends: Border
    component: int | None
    directed: bool


@dataclass
class Island:
    branches: list[Link] = field(default_factory=list)
    # The components of each bus that can fail, in groups. The bus needs one of each group.
    failing: dict[int, list[list[int]]] = field(default_factory=dict)
    loads: dict[str, int] = field(default_factory=dict)

    @property
    def leaves(self) -> list[Border]:
        """The buses of each link, and then each bus that can fail: the smallest parts to be joined."""
        return [branch.ends for branch in self.branches] + [(bus,) for bus in self.failing]


def islands(network: Network, targets: Collection[str]) -> list[Island]:
    """The islands that hold these targets: any loads, or one region. A source must reach each of them."""
    vertex = {node: index for index, node in enumerate(network.nodes)}
    failing = {vertex[node]: groups for node, groups in network.busbar_groups().items()}
    region: list[str] = []
    for target in targets:
        region += network.regions.get(target, ())
    links: list[_Edge] = []
    for nodes, merged in ((network.sources, SOURCE), (region, _REGION)):
        for node in nodes:
            if vertex[node] in failing or vertex[node] == SOURCE:
                links.append((merged, vertex[node], None, False))
            else:
                vertex[node] = merged
    for position, component in enumerate(network.components):
        if isinstance(component, Branch):
            start, end = component.ends
            links.append((vertex[start], vertex[end], position, component.directed))
        elif isinstance(component, Generator):
            links.append((SOURCE, vertex[component.node], position, False))
        elif isinstance(component, WholeCircuit):
            # A teed circuit is a hub that can fail, with a link that can't to each of its terminals.
            hub = len(vertex) + position
            failing[hub] = [[position]]
            for node in component.terminals:
                links.append((vertex[node], hub, None, False))
    if region:
        return divide(links, failing, dict.fromkeys(targets, _REGION))
    return divide(links, failing, {name: vertex[name] for name in targets})


def islands_of_arcs(network: Network, targets: Collection[str]) -> list[Island]:
    """The islands as the bounds need them: a bus that can fail is a link from its entry to its exit."""
    graph = ArcGraph(network)
    vertex = dict.fromkeys(graph.sources, SOURCE)
    by_component = defaultdict(list)
    for start, end, component in graph.arcs:
        by_component[component].append((vertex.get(start, start), vertex.get(end, end)))
    links: list[_Edge] = []
    for component, ways in by_component.items():
        if component < 0:
            links.append((*ways[0], None, True))
        elif len(ways) == 2 and ways[0] == ways[1][::-1]:
            links.append((*ways[0], component, False))
        else:
            # Power never needs a branch in both directions at once, so the two may fail independently.
            links += [(*way, component, True) for way in ways]
    loads = {}
    for target in targets:
        ends = [vertex.get(graph.exit[node], graph.exit[node]) for node in network.members(target)]
        if target in network.regions:
            loads[target] = _REGION
            links += [(end, _REGION, None, False) for end in ends]
        else:
            loads[target] = ends[0]
    return divide(links, {}, loads)


def divide(
    links: Iterable[_Edge], failing: dict[int, list[list[int]]], loads: dict[str, int]
) -> list[Island]:
    """Sort the links, the buses that can fail and the loads into the islands that hold a load."""
    branches = []
    for start, end, component, directed in links:
        leads_into_source = directed and end == SOURCE
        if start != end and not leads_into_source:
            ends = tuple(bus for bus in (start, end) if bus != SOURCE)
            branches.append(Link(ends, component, directed))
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
                bus = frontier.pop()
                if bus not in island_of:
                    island_of[bus] = found[-1]
                    frontier += neighbours[bus]
        island_of[start].loads[name] = start
    for branch in branches:
        if branch.ends[0] in island_of:
            island_of[branch.ends[0]].branches.append(branch)
    for bus in failing.keys() & island_of.keys():
        island_of[bus].failing[bus] = failing[bus]
    return found
