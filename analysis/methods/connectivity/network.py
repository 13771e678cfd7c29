"""A grid as the connectivity engines see it: what joins the sources to the loads, and what can fail."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from networks.grid import Branch, Busbar, CommonMode, Component, Generator, Grid, TeedCircuit


@dataclass(frozen=True)
class WholeCircuit(Component):
    """A teed circuit as one component. While it works, it joins all its terminals."""

    terminals: tuple[str, ...]

    @property
    def nodes(self) -> tuple[str, ...]:
        return self.terminals


@dataclass(frozen=True)
class Network:
    """A graph or, where `paths` is given, the lists of components that supply each load.

    Its `sources` never fail. A generator among its components supplies its node while it works.
    """

    components: tuple[Component, ...]
    loads: tuple[str, ...]
    sources: tuple[str, ...] = ()
    paths: Mapping[str, tuple[tuple[str, ...], ...]] | None = None
    regions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    load_mw: Mapping[str, float] = field(default_factory=dict)
    common_modes: tuple[CommonMode, ...] = ()

    @classmethod
    def of(cls, grid: Grid) -> Self:
        """The network in which every component fails on its own, so each teed circuit is one component."""
        network = cls.by_sections(grid)
        components: list[Component] = []
        for component in network.components:
            if isinstance(component, TeedCircuit):
                components += _whole_circuits(component, grid)
            elif component.id not in grid.circuit_of:
                components.append(component)
        return replace(network, components=tuple(components))

    @classmethod
    def by_sections(cls, grid: Grid) -> Self:
        """The network that keeps the sections of teed circuits, as maintenance may take only one."""
        power_stations = set(grid.power_stations).intersection(grid.sources)
        components = []
        for component in grid.components:
            if not isinstance(component, Generator) or component.node in power_stations:
                components.append(component)
        return cls(
            components=tuple(components),
            loads=grid.load_points,
            sources=tuple(node for node in grid.sources if node not in power_stations),
            paths=grid.paths,
            regions={region.name: region.loads for region in grid.regions},
            load_mw=grid.mean_mw,
            common_modes=grid.common_modes,
        )

    @property
    def targets(self) -> tuple[str, ...]:
        """What is analysed by default: every load, then every region."""
        return (*self.loads, *self.regions)

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        nodes = [*self.sources, *self.loads]
        for component in self.components:
            if not isinstance(component, Busbar):
                nodes += component.nodes
        return tuple(dict.fromkeys(nodes))

    def members(self, target: str) -> tuple[str, ...]:
        """The nodes of which any one must be fed: a region's loads, or the load itself."""
        return self.regions.get(target, (target,))

    def busbar_groups(self) -> dict[str, list[list[int]]]:
        """The positions of each node's busbars, in groups. The node needs a working one in each group."""
        groups = defaultdict(list)
        parallel = defaultdict(list)
        for position, component in enumerate(self.components):
            if isinstance(component, Busbar) and component.parallel:
                parallel[component.node].append(position)
            elif isinstance(component, Busbar):
                groups[component.node].append([position])
        for node, positions in parallel.items():
            groups[node].append(positions)
        nodes = set(self.nodes)
        return {node: groups[node] for node in groups if node in nodes}

    def with_availability(self, availability: float) -> Self:
        """The network with this availability in place of the data of all but its busbars and generators."""
        components = []
        for component in self.components:
            if not isinstance(component, Busbar | Generator):
                component = component.with_availability(availability)
            components.append(component)
        return replace(self, components=tuple(components))


def _whole_circuits(circuit: TeedCircuit, grid: Grid) -> Iterator[WholeCircuit]:
    """A teed circuit as one component, or as one for each piece if a section between them is out."""
    import networkx as nx  # It is slow to load, and few grids have a teed circuit.

    sections = [grid.by_id[section] for section in circuit.sections]
    graph = nx.Graph([section.ends for section in sections if isinstance(section, Branch)])
    for number, piece in enumerate(nx.connected_components(graph), 1):
        piece_id = circuit.id
        if number > 1:
            piece_id = f"{circuit.id} ({number})"
        yield WholeCircuit(
            piece_id,
            tuple(node for node in graph if node in piece),
            name=circuit.name,
            line=circuit.line,
            availability=circuit.availability,
            failure_rate_per_year=circuit.failure_rate_per_year,
            repair_hours=circuit.repair_hours,
        )
