"""A whole grid."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, TypeVar

from .buses import Bus, Load, Region
from .components import Branch, Busbar, CommonMode, Component, Generator, TeedCircuit

Paths = Mapping[str, tuple[tuple[str, ...], ...]]
AnyComponent = TypeVar("AnyComponent", bound=Component)


@dataclass(frozen=True)
class Grid:
    """A graph with sources and loads or, where `paths` is given, the components that supply each load."""

    # Branches, busbars, generators and teed circuits, in the order in which results list them.
    components: tuple[Component, ...]
    # Every node, by its id.
    buses: Mapping[str, Bus] = field(default_factory=dict)
    loads: tuple[Load, ...] = ()
    # The nodes at which power enters. One with no generators is an unlimited infeed.
    sources: tuple[str, ...] = ()
    # The sources that supply only while one of their generators works. The others always do.
    power_stations: tuple[str, ...] = ()
    paths: Paths | None = None
    regions: tuple[Region, ...] = ()
    common_modes: tuple[CommonMode, ...] = ()
    # Nodes, the first to be shed first.
    shed_order: tuple[str, ...] = ()
    # Nodes. In each island, the first of them takes what the generators' outputs leave over.
    slack: tuple[str, ...] = ()

    @cached_property
    def by_id(self) -> dict[str, Component]:
        return {component.id: component for component in self.components}

    @cached_property
    def branches(self) -> tuple[Branch, ...]:
        return self._of_kind(Branch)

    @cached_property
    def busbars(self) -> tuple[Busbar, ...]:
        return self._of_kind(Busbar)

    @cached_property
    def generators(self) -> tuple[Generator, ...]:
        return self._of_kind(Generator)

    @cached_property
    def teed_circuits(self) -> tuple[TeedCircuit, ...]:
        return self._of_kind(TeedCircuit)

    def _of_kind(self, kind: type[AnyComponent]) -> tuple[AnyComponent, ...]:
        return tuple(component for component in self.components if isinstance(component, kind))

    @cached_property
    def circuit_of(self) -> dict[str, TeedCircuit]:
        """The teed circuit of each branch that is a section of one, by the branch's id."""
        circuit_of = {}
        for circuit in self.teed_circuits:
            circuit_of.update(dict.fromkeys(circuit.sections, circuit))
        return circuit_of

    @cached_property
    def sections(self) -> dict[str, tuple[str, ...]]:
        """The sections of each teed circuit, by the circuit's id."""
        return {circuit.id: circuit.sections for circuit in self.teed_circuits}

    @cached_property
    def load_points(self) -> tuple[str, ...]:
        """The nodes whose supply is studied by default."""
        return tuple(load.node for load in self.loads if load.is_load_point)

    @cached_property
    def mean_mw(self) -> dict[str, float]:
        """The mean demand of each load and region that has one."""
        mean_mw = {}
        for load in self.loads:
            if load.mean_mw is not None:
                mean_mw[load.node] = load.mean_mw
        for region in self.regions:
            if region.mean_mw is not None:
                mean_mw[region.name] = region.mean_mw
        return mean_mw

    @cached_property
    def peak_mw(self) -> dict[str, float]:
        """The peak demand at each node that has one. Where none is given, the mean stands for it."""
        peak_mw = {}
        for load in self.loads:
            if load.peak_or_mean_mw is not None:
                peak_mw[load.node] = load.peak_or_mean_mw
        return peak_mw

    @cached_property
    def full_shed_order(self) -> tuple[str, ...]:
        """Every node with demand, the first to be shed first: `shed_order`, the load points, and the rest."""
        nodes = dict.fromkeys((*self.shed_order, *self.load_points, *self.buses))
        return tuple(node for node in nodes if self.peak_mw.get(node, 0) > 0)

    @cached_property
    def coordinates(self) -> dict[str, tuple[float, float]]:
        """The latitude and longitude of each node that has them."""
        return {bus.id: bus.coordinates for bus in self.buses.values() if bus.coordinates}

    def tripped_by(self, ids: Iterable[str]) -> list[str]:
        """What a forced outage of these components takes out: of a teed circuit, always all its sections."""
        tripped: list[str] = []
        for component_id in ids:
            component = self.circuit_of.get(component_id, self.by_id.get(component_id))
            if isinstance(component, TeedCircuit):
                tripped += component.sections
            else:
                tripped.append(component_id)
        return list(dict.fromkeys(tripped))

    def as_whole_circuits(self, ids: Collection[str]) -> list[str]:
        """These components, with each teed circuit in place of its sections if they are all among them."""
        named = []
        for component_id in ids:
            circuit = self.circuit_of.get(component_id)
            if circuit and set(ids).issuperset(circuit.sections):
                component_id = circuit.id
            named.append(component_id)
        return list(dict.fromkeys(named))

    def dead_nodes(self, out: Collection[str]) -> set[str]:
        """The nodes that are out while these components are, for want of a busbar."""
        dead = set()
        parallel_are_out = defaultdict(list)
        for busbar in self.busbars:
            if busbar.parallel:
                parallel_are_out[busbar.node].append(busbar.id in out)
            elif busbar.id in out:
                dead.add(busbar.node)
        for node, are_out in parallel_are_out.items():
            if all(are_out):
                dead.add(node)
        return dead

    def with_added(self, *components: Component) -> Self:
        """The grid with these components too, and with any new node that they stand at."""
        buses = dict(self.buses)
        for component in components:
            for node in component.nodes:
                buses.setdefault(node, Bus(node))
        return replace(self, components=(*self.components, *components), buses=buses)

    def with_each_component(self, changed: Callable[[Component], Component]) -> Self:
        return replace(self, components=tuple(map(changed, self.components)))

    def with_availability(self, availability: float) -> Self:
        """The grid with this availability in place of the data of all but its busbars and generators."""

        def changed(component: Component) -> Component:
            if isinstance(component, Busbar | Generator):
                return component
            if component.id in self.circuit_of:
                return component.with_availability(None)
            return component.with_availability(availability)

        return self.with_each_component(changed)

    def without(self, ids: Collection[str]) -> Self:
        """The grid with these components out of service.

        A teed circuit takes its sections with it, and a node that loses its busbars takes all that is there.
        """
        if not ids:
            return self
        out = set(ids)
        for circuit in self.teed_circuits:
            if circuit.id in out:
                out.update(circuit.sections)
        dead_nodes = self.dead_nodes(out)
        for component in self.components:
            if not dead_nodes.isdisjoint(component.nodes):
                out.add(component.id)
        components = self._components_left(out)
        sources = self._sources_left(out, dead_nodes)
        ids_left = {component.id for component in components}
        return replace(
            self,
            components=components,
            loads=self._loads_left(dead_nodes),
            sources=sources,
            power_stations=tuple(node for node in self.power_stations if node in sources),
            paths=self._paths_left(ids_left),
            common_modes=self._common_modes_left(ids_left),
        )

    def _components_left(self, out: Collection[str]) -> tuple[Component, ...]:
        left: list[Component] = []
        for component in self.components:
            if isinstance(component, TeedCircuit):
                sections = tuple(section for section in component.sections if section not in out)
                if sections:
                    left.append(replace(component, sections=sections))
            elif component.id not in out:
                left.append(component)
        return tuple(left)

    def _sources_left(self, out: Collection[str], dead_nodes: Collection[str]) -> tuple[str, ...]:
        """A source that has lost its last generator is gone: it must not pass for an unlimited infeed."""
        had_generators = {unit.node for unit in self.generators}
        has_generators = {unit.node for unit in self.generators if unit.id not in out}
        gone = (had_generators - has_generators).union(dead_nodes)
        return tuple(node for node in self.sources if node not in gone)

    def _loads_left(self, dead_nodes: Collection[str]) -> tuple[Load, ...]:
        """The demand at a dead node stays, as it is lost. A negative one is generation, and goes."""
        loads = []
        for load in self.loads:
            if load.node in dead_nodes and (load.peak_mw or 0) < 0:
                load = replace(load, peak_mw=0)
            loads.append(load)
        return tuple(loads)

    def _paths_left(self, ids_left: set[str]) -> Paths | None:
        if self.paths is None:
            return None
        return {load: tuple(filter(ids_left.issuperset, paths)) for load, paths in self.paths.items()}

    def _common_modes_left(self, ids_left: set[str]) -> tuple[CommonMode, ...]:
        modes = []
        for mode in self.common_modes:
            members = tuple(member for member in mode.components if member in ids_left)
            if members:
                modes.append(replace(mode, components=members))
        return tuple(modes)
