"""The rules for what a model says of capacity: branches' electrical data, demand, generators and dispatch."""

from collections.abc import Collection, Mapping
from typing import Any

from django.utils.translation import gettext as _

from core.text import quoted

from .fields import MAX_NUMBER, Checker

_AC_FIELDS = ("reactance_pu", "tap", "shift_degrees")
_DC_FIELDS = ("dc_min_mw", "dc_max_mw", "dc_flow_mw")
BRANCH_FIELDS = ("reactance_pu", "rating_mw", "tap", "shift_degrees", *_DC_FIELDS)
GENERATOR_FIELDS = ("id", "name", "node", "capacity_mw", "output_mw")
_NEVER_NEGATIVE = ("rating_mw", "tap")


def generator_at(node: str) -> str:
    """The id of the one generator that stands for all of a node's."""
    return f"{node[:180]} (generation)"


def peak_loads(model: Mapping[str, Any]) -> dict[str, float]:
    """By node, in MW. A load with no peak has its mean."""
    means = {
        node: mw for node, mw in model.get("load_mw", {}).items() if node not in model.get("regions", ())
    }
    return means | dict(model.get("peak_mw", {}))


def branch_data(check: Checker, where: str, given: Mapping[str, Any]) -> dict[str, float]:
    data = {
        key: check.number(where, key, given[key], least=0 if key in _NEVER_NEGATIVE else -MAX_NUMBER)
        for key in BRANCH_FIELDS
        if key in given
    }
    if data and "from" not in given:
        check.error(where, _("only a branch can have %s.") % ", ".join(data))
    if data.get("reactance_pu") == 0:
        check.error(
            where, _("a zero reactance gives no flow. Give reactance_pu a small value, such as 0.0001.")
        )
    if data.get("tap") == 0:
        check.error(where, _("tap must be above 0. Leave it out for a ratio of 1."))
    if data.keys() & _DC_FIELDS:
        if not data.keys() >= {"dc_min_mw", "dc_max_mw"} or data.keys() & _AC_FIELDS:
            check.error(where, _("a DC line has dc_min_mw and dc_max_mw, and no reactance, tap or shift."))
        elif data["dc_min_mw"] > data["dc_max_mw"]:
            check.error(where, _("dc_min_mw is above dc_max_mw."))
    return data


def generator_data(
    check: Checker, where: str, given: Mapping[str, Any], nodes: Collection[str]
) -> dict[str, Any]:
    data: dict[str, Any] = {
        "node": check.name(where, "node", given.get("node", "")),
        "capacity_mw": check.number(where, "capacity_mw", given.get("capacity_mw", "")),
    }
    check.known(where, data["node"], nodes, _("%s is an unknown node."))
    if "output_mw" in given:
        data["output_mw"] = check.number(where, "output_mw", given["output_mw"], least=-MAX_NUMBER)
    return data


def node_data(check: Checker, given: Mapping[str, Any], nodes: Collection[str]) -> dict[str, Any]:
    """The keys of the model that name nodes."""
    model = _("The model")
    found: dict[str, Any] = {
        "peak_mw": {
            node: check.number(_("Node %s") % quoted(node), "peak_mw", demand, least=-MAX_NUMBER)
            for node, demand in check.mapping("peak_mw", given.get("peak_mw", {})).items()
        },
        "shed_order": check.names(model, "shed_order", given.get("shed_order", [])),
        "slack": check.names(model, "slack", given.get("slack", [])),
        "coordinates": {
            node: _coordinates(check, _("Node %s") % quoted(node), place)
            for node, place in check.mapping("coordinates", given.get("coordinates", {})).items()
        },
    }
    for key, named in found.items():
        for node in named:
            check.known(key, node, nodes, _("%s is an unknown node."))
    return {key: value for key, value in found.items() if value}


def _coordinates(check: Checker, where: str, place: object) -> list[float]:
    if not (isinstance(place, list) and len(place) == 2):
        check.error(where, _("coordinates must be [latitude, longitude]."))
        return []
    return [
        check.number(where, key, degrees, least=-most, most=most)
        for key, degrees, most in zip(("latitude", "longitude"), place, (90, 180), strict=True)
    ]
