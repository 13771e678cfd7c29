"""The rules for a model's electrical data: those of its branches, generators and nodes."""

from collections.abc import Collection, Mapping
from typing import Any

from django.utils.translation import gettext as _

from core.text import quoted

from .fields import MAX_NAME_LENGTH, MAX_NUMBER, Checker

_AC_FIELDS = ("reactance_pu", "tap", "shift_degrees")
_DC_FIELDS = ("dc_min_mw", "dc_max_mw", "dc_flow_mw")
BRANCH_FIELDS = (
    *("reactance_pu", "rating_mw", "tap", "shift_degrees", *_DC_FIELDS),
    *("length_km", "resistance_pu", "charging_pu"),
)
_GENERATOR_FIGURES = ("output_mw", "voltage_setpoint_pu", "output_mvar", "min_mvar", "max_mvar")
GENERATOR_FIELDS = ("node", "capacity_mw", *_GENERATOR_FIGURES)
_BUS_NAMES = ("name", "external_id")
_BUS_FIGURES = ("voltage_kv", "reactive_mvar", "shunt_mw", "shunt_mvar")
_NEVER_NEGATIVE = ("rating_mw", "tap", "length_km", "voltage_kv")
_GENERATION = " (generation)"
_NODE_LETTERS_IN_AN_ID = MAX_NAME_LENGTH - 20


def generator_at(node: str) -> str:
    """The id of the one generator that stands for all of a node's."""
    return node[:_NODE_LETTERS_IN_AN_ID] + _GENERATION


def branch_data(check: Checker, where: str, given: Mapping[str, Any]) -> dict[str, float]:
    data = _figures(check, where, given, BRANCH_FIELDS)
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


def generator_data(check: Checker, where: str, given: Mapping[str, Any]) -> dict[str, Any]:
    required = {
        "node": check.name(where, "node", given.get("node", "")),
        "capacity_mw": check.number(where, "capacity_mw", given.get("capacity_mw", "")),
    }
    return required | _figures(check, where, given, _GENERATOR_FIGURES)


def node_data(check: Checker, given: Mapping[str, Any], nodes: Collection[str]) -> dict[str, Any]:
    """The keys of the model that name nodes. One that is not given is empty."""
    found: dict[str, Any] = {
        "peak_mw": {},
        "shed_order": check.names(_("The model"), "shed_order", given.get("shed_order", [])),
        "slack": check.names(_("The model"), "slack", given.get("slack", [])),
        "coordinates": {},
        "buses": {},
    }
    for key, clean in (("peak_mw", _peak_mw), ("coordinates", _coordinates), ("buses", _bus)):
        for node, value in check.mapping(key, given.get(key, {})).items():
            found[key][node] = clean(check, _("Node %s") % quoted(node), value)
    for key, named in found.items():
        for node in named:
            check.known(key, node, nodes, _("%s is an unknown node."))
    return found


def _figures(check: Checker, where: str, given: Mapping[str, Any], keys: Collection[str]) -> dict[str, float]:
    """Those of these optional numbers that are given."""
    figures = {}
    for key in keys:
        if key in given and key in _NEVER_NEGATIVE:
            figures[key] = check.number(where, key, given[key])
        elif key in given:
            figures[key] = check.number(where, key, given[key], least=-MAX_NUMBER)
    return figures


def _peak_mw(check: Checker, where: str, demand: object) -> float:
    return check.number(where, "peak_mw", demand, least=-MAX_NUMBER)


def _coordinates(check: Checker, where: str, place: object) -> list[float]:
    if not (isinstance(place, list) and len(place) == 2):
        check.error(where, _("coordinates must be [latitude, longitude]."))
        return []
    latitude, longitude = place
    return [
        check.number(where, "latitude", latitude, least=-90, most=90),
        check.number(where, "longitude", longitude, least=-180, most=180),
    ]


def _bus(check: Checker, where: str, data: object) -> dict[str, Any]:
    given = check.mapping(where, data, (*_BUS_NAMES, *_BUS_FIGURES, "is_junction", "joined"))
    bus: dict[str, Any] = {key: check.name(where, key, given[key]) for key in _BUS_NAMES if key in given}
    if check.flag(where, "is_junction", given.get("is_junction", False)):
        bus["is_junction"] = True
    for number, name in check.mapping(where, given.get("joined", {})).items():
        bus.setdefault("joined", {})[number] = check.name(where, "joined", name)
    return bus | _figures(check, where, given, _BUS_FIGURES)
