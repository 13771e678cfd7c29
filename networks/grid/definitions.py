"""A grid as a definition, and back. A definition is plain data in the JSON model format.

That is how models are stored, and how a grid is sent to a worker. Nothing is checked here: a definition from
outside goes through `networks.formats.definition.clean_definition` first.
"""

from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from typing import Any, TypeVar

from .buses import Bus, Load, Region, bus_labels
from .components import HOURS_PER_YEAR, Branch, Busbar, CommonMode, Component, Generator, TeedCircuit
from .grid import Grid, Paths

Definition = dict[str, Any]
Entry = Mapping[str, Any]
_Part = TypeVar("_Part", Branch, Bus)

# The keys of a node's entry under "buses" that are attributes of a Bus.
_BUS_KEYS = ("name", "external_id", "voltage_kv", "is_junction", "joined", "shunt_mw", "shunt_mvar")


def read_definition(definition: Entry) -> Grid:
    """The grid that a definition describes."""
    components = list(map(read_component, definition["components"]))
    for entry in definition.get("teed_circuits", ()):
        attributes = _attributes(entry)
        components.append(TeedCircuit(sections=tuple(attributes.pop("sections")), **attributes))
    for entry in definition.get("generators", ()):
        components.append(Generator(**_attributes(entry)))
    common_modes = []
    for entry in definition.get("common_modes", ()):
        members = tuple(entry["components"])
        common_modes.append(CommonMode(members, entry["failure_rate_per_year"], entry["repair_hours"]))
    regions = []
    for name, members in definition.get("regions", {}).items():
        regions.append(Region(name, tuple(members), definition.get("load_mw", {}).get(name)))
    paths = _read_paths(definition)
    load_points = list(definition.get("loads", ()) if paths is None else paths)
    buses = _read_buses(definition, load_points, components)
    return Grid(
        components=tuple(components),
        buses=buses,
        loads=_read_loads(definition, load_points, buses),
        sources=tuple(definition.get("sources", ())),
        power_stations=tuple(definition.get("power_stations", ())),
        paths=paths,
        regions=tuple(regions),
        common_modes=tuple(common_modes),
        shed_order=tuple(definition.get("shed_order", ())),
        slack=tuple(definition.get("slack", ())),
    )


def read_component(entry: Entry) -> Component:
    """One entry of "components". This is the one place where the format's keys tell a component's kind."""
    attributes = _attributes(entry)
    if "from" in entry and "to" in entry:
        attributes["ends"] = (attributes.pop("from"), attributes.pop("to"))
        attributes.pop("node", None)
        return _built(Branch, attributes)
    # Among listed paths, a component may have keys that only a graph gives a meaning, such as "directed".
    kind = Busbar if "node" in entry else Component
    return kind(**{key: value for key, value in attributes.items() if key in _DEFAULTS[kind]})


def _built(kind: type[_Part], attributes: Entry) -> _Part:
    """The same as `kind(**attributes)`, several times as fast on a large grid.

    A frozen dataclass sets each of its many fields by a slow call. Here the defaults stay with the class.
    """
    part = object.__new__(kind)
    vars(part).update(attributes)
    return part


def read_outline(entry: Entry) -> Component:
    """A component with only its names and its place, for showing it. Any other key is ignored."""
    outline = {key: entry[key] for key in ("id", "name", "line", "from", "to", "node") if key in entry}
    if "from" in entry and entry.get("directed"):
        outline["directed"] = True
    return read_component(outline)


def read_bus_labels(definition: Entry) -> dict[str, str]:
    """What to call each node that has a name under "buses"."""
    buses = []
    for node, details in definition.get("buses", {}).items():
        buses.append(Bus(node, details.get("name", ""), voltage_kv=details.get("voltage_kv")))
    return bus_labels(buses)


def _attributes(entry: Entry) -> dict[str, Any]:
    attributes = dict(entry)
    if "failure_rate_per_hour" in attributes:
        attributes["failure_rate_per_year"] = attributes.pop("failure_rate_per_hour") * HOURS_PER_YEAR
    return attributes


def _read_paths(definition: Entry) -> Paths | None:
    if definition.get("paths") is None:
        return None
    return {load: tuple(map(tuple, paths)) for load, paths in definition["paths"].items()}


def _read_buses(definition: Entry, load_points: list[str], components: Iterable[Component]) -> dict[str, Bus]:
    """The order comes from the definition's lists, as PostgreSQL does not keep that of a mapping."""
    nodes = [*definition.get("sources", ()), *load_points]
    for component in components:
        if isinstance(component, Branch):
            nodes += component.ends
    nodes += definition.get("nodes", ())
    for component in components:
        nodes += component.nodes
    nodes += sorted(definition.get("peak_mw", ()))
    details = definition.get("buses", {})
    places = definition.get("coordinates", {})
    buses = {}
    for node in dict.fromkeys(nodes):
        attributes = dict(details.get(node, {}))
        attributes.pop("reactive_mvar", None)
        if node in places:
            attributes["coordinates"] = tuple(places[node])
        buses[node] = _built(Bus, {"id": node, **attributes})
    return buses


def _read_loads(definition: Entry, load_points: list[str], nodes: Iterable[str]) -> tuple[Load, ...]:
    mean_mw = definition.get("load_mw", {})
    peak_mw = definition.get("peak_mw", {})
    details = definition.get("buses", {})
    listed = set(load_points)
    loads = []
    for node in dict.fromkeys((*load_points, *nodes)):
        reactive_mvar = details.get(node, {}).get("reactive_mvar")
        if node in listed or node in peak_mw or reactive_mvar is not None:
            loads.append(Load(node, mean_mw.get(node), peak_mw.get(node), reactive_mvar, node in listed))
    return tuple(loads)


def write_definition(grid: Grid) -> Definition:
    """The grid as a definition, without the keys that would be empty."""
    definition: Definition = {"format": 1, "components": []}
    for component in grid.components:
        definition.setdefault(_list_key(component), []).append(write_component(component))
    if grid.paths is None:
        definition["sources"] = list(grid.sources)
        definition["loads"] = list(grid.load_points)
        definition["nodes"] = list(grid.buses)
    else:
        definition["paths"] = {load: list(map(list, paths)) for load, paths in grid.paths.items()}
    optional = {
        "power_stations": list(grid.power_stations),
        "regions": {region.name: list(region.loads) for region in grid.regions},
        "load_mw": dict(grid.mean_mw),
        "peak_mw": _given_peaks_mw(grid),
        "common_modes": list(map(_write_common_mode, grid.common_modes)),
        "shed_order": list(grid.shed_order),
        "slack": list(grid.slack),
        "coordinates": {node: list(place) for node, place in grid.coordinates.items()},
        "buses": _write_buses(grid),
    }
    for key, value in optional.items():
        if value:
            definition[key] = value
    return definition


def write_component(component: Component) -> dict[str, Any]:
    """A component's entry, without the attributes that have their defaults."""
    entry: dict[str, Any] = {}
    for name, default in _DEFAULTS[type(component)].items():
        value = getattr(component, name)
        if name == "ends":
            entry["from"], entry["to"] = value
        elif name == "sections":
            entry[name] = list(value)
        elif value != default or name == "capacity_mw":
            entry[name] = value
    return entry


def _defaults(kind: type[Component]) -> dict[str, object]:
    """The default of each attribute of a kind of component. Those that say where it is come first."""
    defaults = {each.name: each.default for each in fields(kind)}
    required = [name for name in defaults if defaults[name] is MISSING]
    return dict.fromkeys(required) | defaults


_DEFAULTS = {kind: _defaults(kind) for kind in (Component, Branch, Busbar, Generator, TeedCircuit)}


def _list_key(component: Component) -> str:
    if isinstance(component, Generator):
        return "generators"
    if isinstance(component, TeedCircuit):
        return "teed_circuits"
    return "components"


def _given_peaks_mw(grid: Grid) -> dict[str, float]:
    return {load.node: load.peak_mw for load in grid.loads if load.peak_mw is not None}


def _write_common_mode(mode: CommonMode) -> dict[str, Any]:
    return {
        "components": list(mode.components),
        "failure_rate_per_year": mode.failure_rate_per_year,
        "repair_hours": mode.repair_hours,
    }


def _write_buses(grid: Grid) -> dict[str, dict[str, Any]]:
    entries: dict[str, dict[str, Any]] = {}
    for bus in grid.buses.values():
        for key in _BUS_KEYS:
            if getattr(bus, key):
                entries.setdefault(bus.id, {})[key] = getattr(bus, key)
    for load in grid.loads:
        if load.reactive_mvar is not None:
            entries.setdefault(load.node, {})["reactive_mvar"] = load.reactive_mvar
    return entries
