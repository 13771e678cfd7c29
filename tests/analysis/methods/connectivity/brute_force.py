"""Random small networks, and what trying every state of their components says."""

import math
from itertools import pairwise, permutations, product

from hypothesis import strategies as st

from analysis.methods.connectivity.network import Network, WholeCircuit
from networks.grid import Branch, Busbar, Component, Generator, Grid, Load, Region, TeedCircuit

_RATED = st.fixed_dictionaries(
    {
        "failure_rate_per_year": st.sampled_from([1e-4, 0.5, 3, 40]),
        "repair_hours": st.sampled_from([1, 20, 900]),
    }
)
_ANY_DATA = st.one_of(
    _RATED,
    st.fixed_dictionaries({"availability": st.sampled_from([0, 0.3, 0.9, 0.999999, 1])}),
    st.fixed_dictionaries({"failure_rate_per_year": st.sampled_from([0, 0.2])}),
    st.just({}),
)


@st.composite
def graphs(draw, data):
    nodes = "ABCDEF"[: draw(st.integers(3, 6))]
    node = st.sampled_from(nodes)
    ends = st.lists(node, min_size=2, max_size=2, unique=True).map(tuple)
    places = [
        (Branch, {"ends": draw(ends), "directed": draw(st.sampled_from([False, False, True]))})
        for _ in range(draw(st.integers(len(nodes) - 1, 6)))
    ]
    busbar_nodes = st.sampled_from(nodes[:2]) | node
    for name in draw(st.lists(busbar_nodes, max_size=3)):
        places.append((Busbar, {"node": name, "parallel": draw(st.booleans())}))
    places += [(Generator, {"node": name}) for name in draw(st.lists(node, max_size=1))]
    terminals = st.lists(node, min_size=3, max_size=4, unique=True).map(tuple)
    places += [(WholeCircuit, {"terminals": each}) for each in draw(st.lists(terminals, max_size=1))]
    return Network(
        components=tuple(
            kind(f"c{index}", **place, **draw(data)) for index, (kind, place) in enumerate(places)
        ),
        sources=tuple(draw(st.lists(node, min_size=1, max_size=2, unique=True))),
        loads=tuple(nodes),
        regions={"region": tuple(draw(st.lists(node, min_size=1, max_size=3, unique=True)))},
    )


@st.composite
def path_lists(draw, data):
    ids = [f"c{index}" for index in range(draw(st.integers(1, 7)))]
    path = st.lists(st.sampled_from(ids), min_size=1, max_size=4, unique=True).map(tuple)
    return Network(
        components=tuple(Component(name, **draw(data)) for name in ids),
        loads=("A", "B"),
        paths={load: tuple(draw(st.lists(path, max_size=5))) for load in "AB"},
        regions={"region": ("A", "B")},
    )


rated_networks = st.one_of(graphs(_RATED), path_lists(_RATED))
networks = st.one_of(graphs(_ANY_DATA), graphs(_RATED), path_lists(_ANY_DATA))


def as_grid(network):
    """The same as a grid, in which a teed circuit is a chain of sections."""
    components = []
    for part in network.components:
        if isinstance(part, WholeCircuit):
            sections = [Branch(f"{part.id} {ends}", ends) for ends in pairwise(part.terminals)]
            data = {name: value for name, value in vars(part).items() if name != "terminals"}
            components += [*sections, TeedCircuit(**data, sections=tuple(each.id for each in sections))]
        else:
            components.append(part)
    stations = {part.node for part in components if isinstance(part, Generator)} - set(network.sources)
    return Grid(
        tuple(part for part in components if not isinstance(part, Generator) or part.node in stations),
        loads=tuple(map(Load, network.loads)),
        sources=(*network.sources, *stations),
        power_stations=tuple(stations),
        paths=network.paths,
        regions=tuple(Region(name, loads) for name, loads in network.regions.items()),
    )


def fed_loads(network, down):
    if network.paths is not None:
        return {load for load, paths in network.paths.items() if any(map(down.isdisjoint, paths))}
    arcs, dead, parallel = [], set(), {}
    fed = set(network.sources)
    for part in network.components:
        is_up = part.id not in down
        if isinstance(part, Busbar) and part.parallel:
            parallel[part.node] = parallel.get(part.node) or is_up
        elif isinstance(part, Busbar):
            dead |= set() if is_up else {part.node}
        elif isinstance(part, Generator):
            fed |= {part.node} if is_up else set()
        elif is_up:
            arcs += [part.ends] if getattr(part, "directed", False) else permutations(part.nodes, 2)
    dead |= {node for node, is_up in parallel.items() if not is_up}
    fed -= dead
    while new := {end for start, end in arcs if start in fed} - fed - dead:
        fed |= new
    return fed


class Truth:
    def __init__(self, network):
        self.network = network
        self.ids = frozenset(part.id for part in network.components)
        self.chances = {part.id: part.chances() for part in network.components}
        self.lost = {target: set() for target in network.targets}
        self.probability = {}
        for state in product((0, 1), repeat=len(self.ids)):
            down = frozenset(name for name, is_down in zip(self.chances, state, strict=True) if is_down)
            self.probability[down] = math.prod(map(tuple.__getitem__, self.chances.values(), state))
            fed = fed_loads(network, down)
            for target in network.targets:
                if fed.isdisjoint(network.members(target)):
                    self.lost[target].add(down)

    def unreliability(self, target, up=frozenset(), down=frozenset()):
        lost = self.lost[target]
        return math.fsum(chance for state, chance in self.probability.items() if (state | down) - up in lost)

    def failures_per_year(self, target):
        """The flow from the states with supply into those without."""
        lost = self.lost[target]
        return math.fsum(
            chance * (part.failure_rate_per_year or 0)
            for state, chance in self.probability.items()
            if state not in lost
            for part in self.network.components
            if state | {part.id} in lost
        )

    def cuts(self, target):
        lost = self.lost[target]
        return {state for state in lost if not any(state - {name} in lost for name in state)}

    def paths(self, target):
        lost = self.lost[target]
        return {
            self.ids - state
            for state in self.probability
            if state not in lost and all(state | {name} in lost for name in self.ids - state)
        }
