"""Where a line that is not built yet would run: on a route of its own, or beside another line."""

from collections.abc import Mapping
from dataclasses import replace

from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from analysis.methods.dependence.relations import Route
from networks.grid import Grid

OWN_ROUTE, CORRIDOR, TOWERS = "own", "corridor", "towers"
ROUTES = [
    ("", _("In the corridor of a line with the same ends, if there is one")),
    (OWN_ROUTE, _("A route of its own")),
    (CORRIDOR, _("In another line's corridor")),
    (TOWERS, _("On another line's towers")),
]


def settled_route(grid: Grid, ends: tuple[str, str], route: str, beside: str) -> tuple[str, str]:
    """The route and the line that it runs beside, with what was left empty filled in."""
    if route == OWN_ROUTE:
        if beside:
            raise ValidationError({"beside": _("A line on a route of its own runs beside no other.")})
        return route, ""
    parallel = [branch.id for branch in grid.branches if set(branch.ends) == set(ends)]
    beside = beside or next(iter(parallel), "")
    if beside:
        return route or CORRIDOR, beside
    if route:
        raise ValidationError(
            {"beside": _("No line has the same two ends. Name the line that it runs beside.")}
        )
    return OWN_ROUTE, ""


def planned_routes(
    grid: Grid, placed: Mapping[str, Route], line: str, route: str, beside: str
) -> dict[str, Route]:
    """The routes that differ from `placed`, once the new `line` of the grid runs in this way."""
    own = placed[line]
    if route == OWN_ROUTE:
        return {line: replace(own, is_separate=True)}
    if beside in grid.circuit_of:
        beside = grid.circuit_of[beside].id
    other = placed[beside]
    if route == CORRIDOR and set(own.stations) <= set(other.stations):
        return {}
    # With other ends, the two are neighbours only through a name that they share.
    towers = other.towers[:1] or (f"beside {line}",)
    return {line: replace(own, towers=towers), beside: replace(other, towers=other.towers or towers)}


def route_finding(route: str, beside: str) -> str:
    if route == OWN_ROUTE:
        return str(_("That is on a route of its own, where it shares only its stations with other lines."))
    if route == TOWERS:
        return _("That is on the towers of %s, with which it can trip.") % beside
    return _("That is in the corridor of %s, with which it can trip.") % beside
