"""The rules that every network model must meet, whichever file, form or request it came from."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext as _

from core.text import did_you_mean, name_key, quoted

from . import capacity
from .fields import Checker, is_text

Definition = dict[str, Any]

MAX_COMPONENTS = 20_000
MAX_PATHS = 5_000
MAX_REGIONS = 200
_MAX_DOUBTS = 10

NAME_FIELDS = ("id", "name", "from", "to", "node", "line")
NUMBER_FIELDS = (
    "availability",
    "failure_rate_per_hour",
    "failure_rate_per_year",
    "repair_hours",
    "maintenance_per_year",
    "maintenance_hours",
)
_RATE_FIELDS = ("failure_rate_per_hour", "failure_rate_per_year")
_DATA_FIELDS = ("availability", *_RATE_FIELDS, "line")
_MODE_FIELDS = ("components", "failure_rate_per_year", "repair_hours")
_GRAPH_KEYS = ("sources", "loads", "nodes")
_KEYS = (
    *("format", "name", "description", *_GRAPH_KEYS, "components"),
    *("paths", "regions", "load_mw", "common_modes"),
    *("peak_mw", "shed_order", "slack", "generators", "coordinates"),
)


def clean_definition(data: object) -> Definition:
    """The model in its standard form, or a ValidationError that names each invalid component."""
    check, where = Checker(), _("The model")
    given = check.mapping(where, data, _KEYS)
    check.refuse_if_invalid()
    model: Definition = {"format": 1}
    if given.get("format", 1) != 1:
        check.error(
            where, _("format %s is not known. This version reads format 1.") % quoted(given["format"])
        )
    if given.get("name", "") != "":
        model["name"] = check.name(where, "name", given["name"])
    if (description := given.get("description", "")) != "":
        model["description"] = description
        if not (isinstance(description, str) and is_text(description)):
            check.error(where, _("description must be text."))
    model |= {key: check.names(where, key, given[key]) for key in _GRAPH_KEYS if key in given}
    listed = check.items(where, "components", given.get("components", []))
    if not 0 < len(listed) <= MAX_COMPONENTS:
        message = _("it must have from 1 to %(most)d components, but has %(count)d.")
        check.error(where, message % {"most": MAX_COMPONENTS, "count": len(listed)})
        check.refuse_if_invalid()
    model["components"] = [_component(check, item, place) for place, item in enumerate(listed, 1)]
    if "paths" in given:
        model["paths"] = _paths(check, given["paths"], model)
    else:
        _check_graph(check, model)
    nodes = {*loads_of(model), *branch_ends(model), *model.get("sources", ()), *model.get("nodes", ())}
    model |= _regions_and_demand(check, given, model) | capacity.node_data(check, given, nodes)
    if units := check.items(where, "generators", given.get("generators", [])):
        if len(units) > MAX_COMPONENTS:
            check.error("generators", _("a model can have at most %d.") % MAX_COMPONENTS)
            check.refuse_if_invalid()
        model["generators"] = [_generator(check, unit, place, nodes) for place, unit in enumerate(units, 1)]
    ids = Counter(part["id"] for part in model["components"])
    for name, count in (ids + Counter(unit["id"] for unit in model.get("generators", ()))).items():
        if name and count > 1:
            check.error(_component_called(name), _("this id is repeated: %d components have it.") % count)
    if modes := check.items(where, "common_modes", given.get("common_modes", [])):
        model["common_modes"] = [_common_mode(check, mode, place, ids) for place, mode in enumerate(modes, 1)]
    check.refuse_if_invalid()
    return model


def loads_of(model: Definition) -> list[str]:
    return list(model.get("paths") or model.get("loads", ()))


def branch_ends(model: Definition) -> Counter[str]:
    """How many branches end at each node."""
    return Counter(part[end] for part in model["components"] for end in ("from", "to") if end in part)


def doubts(model: Definition) -> list[str]:
    """What is allowed in a clean model, but may well be a slip."""
    found = []
    ends, sources, loads = branch_ends(model), set(model.get("sources", ())), set(model.get("loads", ()))
    for alone, message in (
        (loads - sources, _("No branch ends at the load %s, so it is never supplied.")),
        (sources - loads, _("No branch ends at the source %s, so it supplies nothing.")),
    ):
        names = sorted(alone.difference(ends))
        found += [message % quoted(name) + did_you_mean(name, ends) for name in names[:_MAX_DOUBTS]]
        if len(names) > _MAX_DOUBTS:
            found.append(_("The same holds for %d more.") % (len(names) - _MAX_DOUBTS))
    meant = {*sources, *loads, *model.get("nodes", ())}
    # Numbered nodes all look alike, so only names can be told from their misspellings.
    dead_ends = [
        node for node in ends if ends[node] == 1 and node not in meant and not re.search(r"\d", node)
    ]
    for node in dead_ends[:_MAX_DOUBTS]:
        if hint := did_you_mean(node, (other for other in ends if other != node)):
            found.append(_("%s is a dead end.") % quoted(node) + hint)
    feeding = {unit["node"] for unit in model.get("generators", ()) if unit["capacity_mw"]}
    if unlisted := sorted(feeding - sources):
        message = _("These nodes have generators but are not sources, so only capacity studies use them: %s")
        found.append(message % abridged(unlisted))
    return [*found, *_doubts_on_data(model["components"])]


def _doubts_on_data(parts: list[dict[str, Any]]) -> Iterator[str]:
    """An empty cell changes what a component is, and can move a result by orders of magnitude."""
    bare = [part["id"] for part in parts if part.keys().isdisjoint(_DATA_FIELDS)]
    if len(bare) == len(parts):
        yield _("No component has reliability data. To get probabilities, give the analysis an availability.")
        return
    unrepaired = [
        part["id"] for part in parts if any(map(part.get, _RATE_FIELDS)) and "repair_hours" not in part
    ]
    for ids, message in (
        (bare, _("With no reliability data, these components never fail: %s")),
        (unrepaired, _("With no repair_hours, these components are never repaired: %s")),
    ):
        if ids:
            yield message % abridged(ids)


def abridged(names: list[str]) -> str:
    """The first few, to end a sentence."""
    return ", ".join(names[:_MAX_DOUBTS]) + ("…" if len(names) > _MAX_DOUBTS else ".")


def _component_called(name: str) -> str:
    return _("Component %s") % quoted(name)


def _component(check: Checker, data: object, place: int) -> dict[str, Any]:
    name = data.get("id") if isinstance(data, dict) else None
    where = _component_called(str(name)) if name else _("Component number %d") % place
    given = check.mapping(where, data, (*NAME_FIELDS, "directed", *capacity.BRANCH_FIELDS, *NUMBER_FIELDS))
    if given.get("name") == "":
        del given["name"]
    part: dict[str, Any] = {"id": check.name(where, "id", given.get("id", ""))}
    part |= {key: check.name(where, key, given[key]) for key in NAME_FIELDS[1:] if key in given}
    if not isinstance(given.get("directed", False), bool):
        check.error(where, _("directed must be true or false."))
    elif given.get("directed"):
        part["directed"] = True
    return part | capacity.branch_data(check, where, given) | _reliability_data(check, where, given)


def _generator(check: Checker, data: object, place: int, nodes: set[str]) -> dict[str, Any]:
    name = data.get("id") if isinstance(data, dict) else None
    where = _("Generator %s") % quoted(str(name)) if name else _("Generator number %d") % place
    given = check.mapping(where, data, (*capacity.GENERATOR_FIELDS, "line", *NUMBER_FIELDS))
    unit: dict[str, Any] = {"id": check.name(where, "id", given.get("id", ""))}
    unit |= {key: check.name(where, key, given[key]) for key in ("name", "line") if given.get(key, "") != ""}
    return unit | capacity.generator_data(check, where, given, nodes) | _reliability_data(check, where, given)


def _reliability_data(check: Checker, where: str, given: dict[str, Any]) -> dict[str, float]:
    part = {}
    for key in NUMBER_FIELDS:
        if key in given:
            limit = {"most": 1} if key == "availability" else {}
            part[key] = check.number(where, key, given[key], **limit)
    if len(kinds := [key for key in _DATA_FIELDS if key in given]) > 1:
        check.error(where, _("give only one of %s.") % ", ".join(kinds))
    if "repair_hours" in part and part.keys().isdisjoint(_RATE_FIELDS):
        check.error(where, _("repair_hours needs a failure rate beside it."))
    if ("maintenance_per_year" in part) != ("maintenance_hours" in part):
        check.error(where, _("give both maintenance_per_year and maintenance_hours, or neither."))
    return part


def _check_graph(check: Checker, model: Definition) -> None:
    for key in ("sources", "loads"):
        if not model.setdefault(key, []):
            check.error(
                _("The model"), _("it has no %s. Give sources and loads, or paths for each load.") % key
            )
    ends = branch_ends(model)
    nodes = {*(model.get("nodes") or ends), *model["loads"]}
    if not model.get("nodes"):
        # Two spellings of one node would cut the network in silence. The commoner one stands.
        spelling = {name_key(node): node for node, _count in reversed(ends.most_common())}
        nodes = {node for node in nodes if spelling.get(name_key(node), node) == node}
    for load in model["loads"]:
        check.known("loads", load, nodes, _("%s is an unknown node."))
    for source in model["sources"]:
        check.known("sources", source, nodes, _("%s is an unknown node."))
    for part in model["components"]:
        where, place = _component_called(part["id"]), [key for key in ("from", "to", "node") if key in part]
        if place not in (["from", "to"], ["node"]):
            check.error(where, _("give from and to for a branch, or node for a bus."))
        elif place == ["node"] and "directed" in part:
            check.error(where, _("only a branch can be directed."))
        elif place != ["node"] and part["from"] == part["to"] != "":
            check.error(where, _("both its ends are at %s.") % quoted(part["to"]))
        for key in place:
            check.known(where, part[key], nodes, _("%s is an unknown node."))


def _paths(check: Checker, data: object, model: Definition) -> dict[str, list[list[str]]]:
    ids = {part["id"] for part in model["components"]}
    given = check.mapping("paths", data)
    if not given:
        check.error("paths", _("name at least one load."))
    if any(key in model for key in _GRAPH_KEYS) or branch_ends(model):
        check.error(_("The model"), _("give either paths, or sources, loads and branches, but not both."))
    if sum(len(listed) for listed in given.values() if isinstance(listed, list)) > MAX_PATHS:
        check.error("paths", _("more than %d are listed. Give the network as a graph.") % MAX_PATHS)
        check.refuse_if_invalid()
    paths = {}
    for load, listed in given.items():
        where = _("The paths of %s") % quoted(load)
        paths[load] = [
            check.names(where, _("each path"), path) for path in check.items(where, "paths", listed)
        ]
        for path in paths[load]:
            if not path:
                check.error(where, _("a path needs at least one component."))
            for name in path:
                check.known(where, name, ids, _("%s is an unknown component."))
    return paths


def _regions_and_demand(check: Checker, given: dict[str, Any], model: Definition) -> Definition:
    loads, regions, load_mw = set(loads_of(model)), {}, {}
    nodes = {*loads, *branch_ends(model), *model.get("sources", ())}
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
    loads.update(regions)
    for load, demand in check.mapping("load_mw", given.get("load_mw", {})).items():
        check.known("load_mw", load, loads, _("%s is not one of the loads."))
        load_mw[load] = check.number(_("Load %s") % quoted(load), "load_mw", demand)
    found = {"regions": regions, "load_mw": load_mw}
    return {key: value for key, value in found.items() if value}


def _common_mode(check: Checker, data: object, place: int, ids: Counter[str]) -> dict[str, Any]:
    where = _("Common mode number %d") % place
    given = check.mapping(where, data, _MODE_FIELDS)
    members = check.names(where, "components", given.get("components", []))
    if len(members) < 2:
        check.error(where, _("name at least two components."))
    for name in members:
        check.known(where, name, ids, _("%s is an unknown component."))
    return {"components": members} | {
        key: check.number(where, key, given.get(key, "")) for key in _MODE_FIELDS[1:]
    }
