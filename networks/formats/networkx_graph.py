"""A model as a NetworkX graph, and back.

An edge is a branch, with the branch's id as its key and the JSON format's keys as its attributes. All that is
neither a node nor a branch stands in `graph.graph`, under its key in that format.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.text import quoted
from networks.grid import Branch
from networks.grid.definitions import read_definition, write_component

from .definition import Definition, clean_definition

_OF_THE_WHOLE = (
    *("name", "description", "generators", "power_stations", "teed_circuits"),
    *("regions", "common_modes", "shed_order", "slack", "candidates"),
)
# NetworkX's own layouts and drawings put these on a graph. They say nothing of the grid.
_FOR_DRAWING = ("weight", "pos", "color", "label", "width", "style")
# With any of these, it matters which end of a branch is its first.
_ONE_WAY_KEYS = ("directed", "shift_degrees", "dc_max_mw")


def to_graph(definition: Definition) -> nx.MultiGraph:
    """The graph of a checked model."""
    grid = read_definition(definition)
    if grid.paths is not None:
        raise ValidationError(_("This model lists its paths, so it is no graph. Analyse the file itself."))
    graph = nx.MultiGraph(**{key: definition[key] for key in _OF_THE_WHOLE if key in definition})
    if grid.busbars:
        graph.graph["busbars"] = list(map(write_component, grid.busbars))
    for region in grid.regions:
        if region.mean_mw is not None:
            graph.graph.setdefault("region_mw", {})[region.name] = region.mean_mw
    for node in grid.buses:
        graph.add_node(node, **definition.get("buses", {}).get(node, {}))
    nx.set_node_attributes(graph, dict.fromkeys(grid.sources, True), "source")
    nx.set_node_attributes(graph, grid.coordinates, "coordinates")
    for key in ("load_mw", "peak_mw"):
        nx.set_node_attributes(graph, definition.get(key, {}), key)
    for load in grid.loads:
        if load.is_load_point != _is_load_point(graph.nodes[load.node]):
            graph.nodes[load.node]["load"] = load.is_load_point
    for branch in grid.branches:
        graph.add_edge(*branch.ends, key=branch.id, **_edge_attributes(branch))
    return graph


def _edge_attributes(branch: Branch) -> dict[str, Any]:
    """An edge has no direction, so its `from` and `to` keep the sign of its flow."""
    attributes = write_component(branch)
    del attributes["id"]
    return attributes


def from_graph(graph: nx.Graph) -> Definition:
    """The checked model of any kind of graph. In a directed one, a branch supplies only its second end."""
    model: Definition = {key: _plain(graph.graph[key]) for key in _OF_THE_WHOLE if key in graph.graph}
    model["components"] = [*_branches(graph), *_plain(graph.graph.get("busbars", []))]
    model |= {"nodes": [], "sources": [], "loads": [], "peak_mw": {}, "coordinates": {}, "buses": {}}
    model["load_mw"] = _plain(graph.graph.get("region_mw", {}))
    for node, given in graph.nodes(data=True):
        _add_node(model, str(node), _grid_attributes(given))
    if len(set(model["nodes"])) < len(model["nodes"]):
        [(name, _count)] = Counter[str](model["nodes"]).most_common(1)
        raise ValidationError(_("Two nodes are called %s, one by text and one by number.") % quoted(name))
    return clean_definition(model)


def _add_node(model: Definition, node: str, attributes: dict[str, Any]) -> None:
    model["nodes"].append(node)
    is_load_point = _is_load_point(attributes)
    is_source = attributes.pop("source", False)
    if is_source not in (True, False):
        raise ValidationError(_("Node %s: source must be True or False.") % quoted(node))
    if is_source:
        model["sources"].append(node)
    if is_load_point:
        model["loads"].append(node)
    attributes.pop("load", None)
    mean_mw = attributes.pop("load_mw", None)
    if mean_mw is not None and is_load_point:
        model["load_mw"][node] = mean_mw
    elif mean_mw:
        attributes.setdefault("peak_mw", mean_mw)
    for key in ("peak_mw", "coordinates"):
        if key in attributes:
            model[key][node] = attributes.pop(key)
    if attributes:
        model["buses"][node] = attributes


def _is_load_point(attributes: Mapping[str, Any]) -> bool:
    """A node is a load if `load` says so. Else it needs a mean load, or a peak while it is no source."""
    if "load" in attributes:
        return bool(attributes["load"])
    if attributes.get("load_mw"):
        return True
    peak_mw = attributes.get("peak_mw")
    return isinstance(peak_mw, int | float) and peak_mw > 0 and not attributes.get("source")


def _branches(graph: nx.Graph) -> Iterator[dict[str, Any]]:
    """An edge that was added without a key, or whose key is not unique, is named by its ends."""
    if not graph.is_multigraph():
        graph = nx.MultiDiGraph(graph) if graph.is_directed() else nx.MultiGraph(graph)
    edges = list(graph.edges(keys=True, data=True))
    key_counts = Counter(key for _start, _end, key, _given in edges)
    for start, end, key, given in edges:
        entry = _grid_attributes(given)
        if key_counts[key] == 1 and key != 0:
            entry.setdefault("id", str(key))
        elif graph.number_of_edges(start, end) == 1:
            entry.setdefault("id", f"{start}-{end}")
        else:
            entry.setdefault("id", f"{start}-{end} ({key})")
        if graph.is_directed():
            entry |= {"from": str(start), "to": str(end)}
            entry.setdefault("directed", True)
        yield entry | _ends(entry, str(start), str(end))


def _ends(entry: Mapping[str, Any], start: str, end: str) -> dict[str, str]:
    """The edge's ends, in the order of its `from` and `to` if those still fit."""
    if (str(entry.get("from")), str(entry.get("to"))) == (end, start):
        return {"from": end, "to": start}
    is_stated = (str(entry.get("from")), str(entry.get("to"))) == (start, end)
    if not is_stated and any(map(entry.get, _ONE_WAY_KEYS)):
        message = _("Edge %s has a direction, so it needs its two ends as the attributes from and to.")
        raise ValidationError(message % quoted(entry["id"]))
    return {"from": start, "to": end}


def _grid_attributes(given: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes of a node or an edge, less those for drawing and those that are blank."""
    attributes = {}
    for key, value in _plain(given).items():
        if key not in _FOR_DRAWING and value is not None:
            attributes[key] = value
    return attributes


def _plain(value: Any) -> Any:
    """A value as JSON would hold it. Graphs made from DataFrames have NumPy's types, and NaN for a blank."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, float) and math.isnan(value):
        return None
    return value
