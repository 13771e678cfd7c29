"""The rules for each entry of a model's lists: components, generators, teed circuits and common modes."""

from collections.abc import Collection
from typing import Any

from django.utils.translation import gettext as _

from core.text import quoted
from networks.grid.definitions import Definition

from . import capacity
from .fields import Checker

Entry = dict[str, Any]

_BRANCH_TYPES = ("overhead", "cable", "transformer")
_PLACE_KEYS = ("from", "to", "node")
_RATE_KEYS = ("failure_rate_per_hour", "failure_rate_per_year")
_RELIABILITY_KEYS = ("availability", *_RATE_KEYS, "repair_hours", "maintenance_per_year", "maintenance_hours")
_SHARED_KEYS = ("id", "name", "line", "external_id", "voltage_kv", *_RELIABILITY_KEYS)
_COMPONENT_KEYS = (
    *_SHARED_KEYS,
    *_PLACE_KEYS,
    "directed",
    "parallel",
    "asset_type",
    "towers",
    *capacity.BRANCH_FIELDS,
)
_MOST_COST = 1e18
_MODE_FIGURES = ("failure_rate_per_year", "repair_hours")


def component_called(name: str) -> str:
    return _("Component %s") % quoted(name)


def component(check: Checker, data: object, place: int) -> Entry:
    """A branch, a busbar, or a member of listed paths."""
    where = _called(data, place, _("Component %s"), _("Component number %d"))
    given = check.mapping(where, data, _COMPONENT_KEYS)
    entry = _names(check, where, given, ("name", *_PLACE_KEYS, "line", "towers"))
    for key in ("directed", "parallel"):
        if check.flag(where, key, given.get(key, False)):
            entry[key] = True
    if "parallel" in entry and "node" not in entry:
        check.error(where, _("only a bus can have parallel."))
    if "towers" in entry and "from" not in entry:
        check.error(where, _("only a branch can have %s.") % "towers")
    if "asset_type" in given:
        entry["asset_type"] = given["asset_type"]
        if "from" not in entry or entry["asset_type"] not in _BRANCH_TYPES:
            check.error(where, _("asset_type is for a branch, and one of %s.") % ", ".join(_BRANCH_TYPES))
    return entry | capacity.branch_data(check, where, given) | _shared_data(check, where, given)


def candidate(check: Checker, data: object, place: int) -> Entry:
    """A branch that could be built, with its cost. Its ends need not be nodes of the model yet."""
    where = _called(data, place, _("Candidate %s"), _("Candidate number %d"))
    known_keys = [key for key in _COMPONENT_KEYS if key not in ("node", "parallel", "line")]
    given = check.mapping(where, data, (*known_keys, "cost"))
    cost = check.number(where, "cost", given.pop("cost", ""), most=_MOST_COST)
    entry = component(check, given, place)
    if not ("from" in entry and "to" in entry):
        check.error(where, _("give its two ends, from and to."))
    elif entry["from"] == entry["to"] != "":
        check.error(where, _("both its ends are at %s.") % quoted(entry["to"]))
    return entry | {"cost": cost}


def generator(check: Checker, data: object, place: int) -> Entry:
    where = _called(data, place, _("Generator %s"), _("Generator number %d"))
    given = check.mapping(where, data, (*capacity.GENERATOR_FIELDS, *_SHARED_KEYS))
    if given.get("line") == "":
        del given["line"]
    entry = _names(check, where, given, ("name", "line"))
    return entry | capacity.generator_data(check, where, given) | _shared_data(check, where, given)


def teed_circuit(check: Checker, data: object, place: int) -> Entry:
    where = _called(data, place, _("Teed circuit %s"), _("Teed circuit number %d"))
    given = check.mapping(
        where, data, ("id", "name", "sections", "availability", *_RATE_KEYS, "repair_hours")
    )
    entry = _names(check, where, given, ("name",))
    entry["sections"] = check.names(where, "sections", given.get("sections", []))
    if not entry["sections"]:
        check.error(where, _("name its sections."))
    return entry | _reliability_data(check, where, given)


def common_mode(check: Checker, data: object, place: int) -> Entry:
    where = _("Common mode number %d") % place
    given = check.mapping(where, data, ("components", *_MODE_FIGURES))
    entry: Entry = {"components": check.names(where, "components", given.get("components", []))}
    if len(entry["components"]) < 2:
        check.error(where, _("name at least two components."))
    for key in _MODE_FIGURES:
        entry[key] = check.number(where, key, given.get(key, ""))
    return entry


def check_place(check: Checker, entry: Entry, nodes: Collection[str]) -> None:
    """In a graph, a component is a branch between two known nodes, or a bus at one."""
    where = component_called(entry["id"])
    place_keys = [key for key in _PLACE_KEYS if key in entry]
    if place_keys == ["node"]:
        if "directed" in entry:
            check.error(where, _("only a branch can be directed."))
    elif place_keys != ["from", "to"]:
        check.error(where, _("give from and to for a branch, or node for a bus."))
    elif entry["from"] == entry["to"] != "":
        check.error(where, _("both its ends are at %s.") % quoted(entry["to"]))
    for key in place_keys:
        check.known(where, entry[key], nodes, _("%s is an unknown node."))


def check_teed_circuits(check: Checker, model: Definition) -> None:
    """The sections of a circuit are branches that meet, belong to no other, and leave the failing to it."""
    branches = {entry["id"]: entry for entry in model["components"] if {"from", "to"} <= entry.keys()}
    taken = set()
    for circuit in model.get("teed_circuits", ()):
        where = _("Teed circuit %s") % quoted(circuit["id"])
        import networkx as nx  # It is slow to load, and few grids have a teed circuit.

        graph = nx.Graph()
        for name in circuit["sections"]:
            check.known(where, name, branches, _("%s is an unknown branch."))
            if name in taken:
                check.error(where, _("%s is a section of another circuit too.") % quoted(name))
            taken.add(name)
            section = branches.get(name)
            if section is None:
                continue
            graph.add_edge(section["from"], section["to"])
            if not section.keys().isdisjoint(("availability", *_RATE_KEYS, "directed")):
                message = _(
                    "its section %s can't be directed, or fail on its own. Give the circuit the rate."
                )
                check.error(where, message % quoted(name))
        if nx.number_connected_components(graph) > 1:
            check.error(where, _("its sections don't all meet."))


def _called(data: object, place: int, by_id: str, by_number: str) -> str:
    """How an error names an entry: by its id, or by its place in the list if it has none."""
    if isinstance(data, dict) and data.get("id"):
        return by_id % quoted(str(data["id"]))
    return by_number % place


def _names(check: Checker, where: str, given: Entry, keys: tuple[str, ...]) -> Entry:
    """The id, and those of these keys that are given. An empty name is the same as none."""
    entry = {"id": check.name(where, "id", given.get("id", ""))}
    for key in keys:
        is_empty_name = key == "name" and given.get(key) == ""
        if key in given and not is_empty_name:
            entry[key] = check.name(where, key, given[key])
    return entry


def _shared_data(check: Checker, where: str, given: Entry) -> Entry:
    entry: Entry = {}
    if "external_id" in given:
        entry["external_id"] = check.name(where, "external_id", given["external_id"])
    if "voltage_kv" in given:
        entry["voltage_kv"] = check.number(where, "voltage_kv", given["voltage_kv"])
    return entry | _reliability_data(check, where, given)


def _reliability_data(check: Checker, where: str, given: Entry) -> dict[str, float]:
    figures = {}
    for key in _RELIABILITY_KEYS:
        if key == "availability" and key in given:
            figures[key] = check.number(where, key, given[key], most=1)
        elif key in given:
            figures[key] = check.number(where, key, given[key])
    ways = [key for key in ("availability", *_RATE_KEYS, "line") if key in given]
    # A rate with its repair time may stand in place of the log's, while the line still gives the maintenance.
    overrules_log = len(ways) == 2 and "line" in ways and "repair_hours" in given
    if len(ways) > 1 and not overrules_log:
        check.error(where, _("give only one of %s.") % ", ".join(ways))
    if "repair_hours" in figures and figures.keys().isdisjoint(_RATE_KEYS):
        check.error(where, _("repair_hours needs a failure rate beside it."))
    if ("maintenance_per_year" in figures) != ("maintenance_hours" in figures):
        check.error(where, _("give both maintenance_per_year and maintenance_hours, or neither."))
    return figures
