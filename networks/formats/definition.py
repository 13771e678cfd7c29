"""The rules that every network model must meet, whichever file, form or request it came from."""

from collections import Counter
from collections.abc import Callable, Collection
from typing import Any

from django.utils.translation import gettext as _

from core.text import name_key, quoted
from networks.grid.definitions import Definition

from . import capacity, component_rules
from .component_rules import Entry, component_called
from .fields import Checker, is_text

__all__ = ["Definition", "branch_ends", "clean_definition", "loads_of"]

MAX_COMPONENTS = 20_000
MAX_PATHS = 5_000
MAX_REGIONS = 200

_GRAPH_KEYS = ("sources", "loads", "nodes")
_KEYS = (
    *("format", "name", "description", *_GRAPH_KEYS, "components"),
    *("paths", "regions", "load_mw", "common_modes", "teed_circuits", "power_stations"),
    *("peak_mw", "shed_order", "slack", "generators", "coordinates", "buses", "candidates"),
)


def clean_definition(data: object) -> Definition:
    """The model in its standard form, or a ValidationError that names each invalid component."""
    check = Checker()
    given = check.mapping(_("The model"), data, _KEYS)
    check.refuse_if_invalid()
    model = _heading(check, given)
    for key in _GRAPH_KEYS:
        if key in given:
            model[key] = check.names(_("The model"), key, given[key])
    model["components"] = _entries(check, given, "components", component_rules.component, least=1)
    if "paths" in given:
        model["paths"] = _paths(check, given["paths"], model)
    else:
        _check_graph(check, model)
    nodes = {*loads_of(model), *branch_ends(model), *model.get("sources", ()), *model.get("nodes", ())}
    optional = {
        "regions": _regions(check, given, model),
        "load_mw": _mean_loads(check, given, model),
        **capacity.node_data(check, given, nodes),
        "generators": _entries(check, given, "generators", component_rules.generator),
        "power_stations": check.names(_("The model"), "power_stations", given.get("power_stations", [])),
        "teed_circuits": _entries(check, given, "teed_circuits", component_rules.teed_circuit),
        "common_modes": _entries(check, given, "common_modes", component_rules.common_mode),
        "candidates": _entries(check, given, "candidates", component_rules.candidate),
    }
    for key, value in optional.items():
        if value:
            model[key] = value
    _check_generators(check, model, nodes)
    _check_ids(check, model)
    component_rules.check_teed_circuits(check, model)
    check.refuse_if_invalid()
    return model


def loads_of(model: Definition) -> list[str]:
    return list(model.get("paths") or model.get("loads", ()))


def branch_ends(model: Definition) -> Counter[str]:
    """How many branches end at each node."""
    ends = Counter[str]()
    for entry in model["components"]:
        for key in ("from", "to"):
            if key in entry:
                ends[entry[key]] += 1
    return ends


def _heading(check: Checker, given: Entry) -> Definition:
    """The model's format, name and description."""
    where = _("The model")
    model: Definition = {"format": 1}
    if given.get("format", 1) != 1:
        check.error(
            where, _("format %s is not known. This version reads format 1.") % quoted(given["format"])
        )
    if given.get("name", "") != "":
        model["name"] = check.name(where, "name", given["name"])
    description = given.get("description", "")
    if description != "":
        model["description"] = description
        if not (isinstance(description, str) and is_text(description)):
            check.error(where, _("description must be text."))
    return model


def _entries(
    check: Checker, given: Entry, key: str, clean: Callable[[Checker, object, int], Entry], least: int = 0
) -> list[Entry]:
    """One of the model's lists, with each entry cleaned. One that is too long is refused at once."""
    listed = check.items(_("The model"), key, given.get(key, []))
    if not least <= len(listed) <= MAX_COMPONENTS:
        message = _("it must have from %(least)d to %(most)d %(key)s, but has %(count)d.")
        counts = {"least": least, "most": MAX_COMPONENTS, "key": key, "count": len(listed)}
        check.error(_("The model"), message % counts)
        check.refuse_if_invalid()
    return [clean(check, entry, place) for place, entry in enumerate(listed, 1)]


def _check_graph(check: Checker, model: Definition) -> None:
    for key in ("sources", "loads"):
        if not model.setdefault(key, []):
            check.error(
                _("The model"), _("it has no %s. Give sources and loads, or paths for each load.") % key
            )
    nodes = _nodes_of_graph(model)
    for key in ("loads", "sources"):
        for node in model[key]:
            check.known(key, node, nodes, _("%s is an unknown node."))
    for entry in model["components"]:
        component_rules.check_place(check, entry, nodes)


def _nodes_of_graph(model: Definition) -> set[str]:
    """The nodes that the model lists or, if it lists none, its loads and the ends of its branches."""
    if model.get("nodes"):
        return {*model["nodes"], *model["loads"]}
    # Two spellings of one node would cut the network in silence. The commoner one stands.
    ends = branch_ends(model)
    spelling: dict[str, str] = {}
    for node, _count in ends.most_common():
        spelling.setdefault(name_key(node), node)
    return {node for node in (*ends, *model["loads"]) if spelling.get(name_key(node), node) == node}


def _paths(check: Checker, data: object, model: Definition) -> dict[str, list[list[str]]]:
    given = check.mapping("paths", data)
    if not given:
        check.error("paths", _("name at least one load."))
    if not model.keys().isdisjoint(_GRAPH_KEYS) or branch_ends(model):
        check.error(_("The model"), _("give either paths, or sources, loads and branches, but not both."))
    path_count = sum(len(listed) for listed in given.values() if isinstance(listed, list))
    if path_count > MAX_PATHS:
        check.error("paths", _("more than %d are listed. Give the network as a graph.") % MAX_PATHS)
        check.refuse_if_invalid()
    ids = {entry["id"] for entry in model["components"]}
    return {load: _paths_of_load(check, load, listed, ids) for load, listed in given.items()}


def _paths_of_load(check: Checker, load: str, listed: object, ids: Collection[str]) -> list[list[str]]:
    where = _("The paths of %s") % quoted(load)
    paths = [check.names(where, _("each path"), path) for path in check.items(where, "paths", listed)]
    for path in paths:
        if not path:
            check.error(where, _("a path needs at least one component."))
        for name in path:
            check.known(where, name, ids, _("%s is an unknown component."))
    return paths


def _regions(check: Checker, given: Entry, model: Definition) -> dict[str, list[str]]:
    loads = set(loads_of(model))
    nodes = {*loads, *branch_ends(model), *model.get("sources", ())}
    regions = {}
    for name, members in check.mapping("regions", given.get("regions", {})).items():
        where = _("Region %s") % quoted(name)
        regions[name] = check.names(where, _("its loads"), members)
        if name in nodes:
            check.error(where, _("a node has this name too."))
        if members == []:
            check.error(where, _("name at least one load."))
        for load in regions[name]:
            check.known(where, load, loads, _("%s is not one of the loads."))
    if len(regions) > MAX_REGIONS:
        check.error("regions", _("a model can have at most %d.") % MAX_REGIONS)
    return regions


def _mean_loads(check: Checker, given: Entry, model: Definition) -> dict[str, float]:
    """The key load_mw, which may name regions as well as loads."""
    regions = Checker().mapping("regions", given.get("regions", {}))
    known = {*loads_of(model), *regions}
    load_mw = {}
    for load, demand in check.mapping("load_mw", given.get("load_mw", {})).items():
        check.known("load_mw", load, known, _("%s is not one of the loads."))
        load_mw[load] = check.number(_("Load %s") % quoted(load), "load_mw", demand)
    return load_mw


def _check_generators(check: Checker, model: Definition, nodes: Collection[str]) -> None:
    generating = set()
    for unit in model.get("generators", ()):
        check.known(_("Generator %s") % quoted(unit["id"]), unit["node"], nodes, _("%s is an unknown node."))
        generating.add(unit["node"])
    stations = generating.intersection(model.get("sources", ()))
    for node in model.get("power_stations", ()):
        check.known("power_stations", node, stations, _("%s is not a source with generators."))


def _check_ids(check: Checker, model: Definition) -> None:
    """Ids are unique, and a common mode names only components and teed circuits."""
    entries: list[dict[str, Any]] = [*model["components"], *model.get("teed_circuits", ())]
    members = {entry["id"] for entry in entries}
    ids = Counter(
        entry["id"] for entry in (*entries, *model.get("generators", ()), *model.get("candidates", ()))
    )
    for name, count in ids.items():
        if name and count > 1:
            check.error(component_called(name), _("this id is repeated: %d components have it.") % count)
    for place, mode in enumerate(model.get("common_modes", ()), 1):
        for name in mode["components"]:
            check.known(_("Common mode number %d") % place, name, members, _("%s is an unknown component."))
