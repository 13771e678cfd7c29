"""What is allowed in a valid model, but may well be a slip."""

import re
from collections import Counter
from collections.abc import Collection, Iterator

from django.utils.translation import gettext as _

from core.text import did_you_mean, quoted
from networks.grid import Generator, Grid
from networks.grid.definitions import Definition, read_definition

from .fields import MOST_NAMED, abridged


def likely_slips(model: Definition) -> list[str]:
    """A sentence for each thing in a checked model that its author should look at."""
    grid = read_definition(model)
    ends = Counter[str]()
    for branch in grid.branches:
        ends.update(branch.ends)
    slips: list[str] = []
    if grid.paths is None:
        sources, loads = set(grid.sources), set(grid.load_points)
        slips += _unconnected(
            loads - sources, ends, _("No branch ends at the load %s, so it is never supplied.")
        )
        slips += _unconnected(
            sources - loads, ends, _("No branch ends at the source %s, so it supplies nothing.")
        )
        slips += _misspelt_dead_ends(ends, meant={*sources, *loads, *model.get("nodes", ())})
        slips += _generators_at_no_source(grid)
    slips += _missing_data(grid)
    return slips


def _unconnected(nodes: set[str], ends: Collection[str], message: str) -> Iterator[str]:
    names = sorted(nodes.difference(ends))
    for name in names[:MOST_NAMED]:
        yield message % quoted(name) + did_you_mean(name, ends)
    if len(names) > MOST_NAMED:
        yield _("The same holds for %d more.") % (len(names) - MOST_NAMED)


def _misspelt_dead_ends(ends: Counter[str], meant: Collection[str]) -> Iterator[str]:
    dead_ends = []
    for node, branches in ends.items():
        # Numbered nodes all look alike, so only names can be told from their misspellings.
        if branches == 1 and node not in meant and not re.search(r"\d", node):
            dead_ends.append(node)
    for node in dead_ends[:MOST_NAMED]:
        hint = did_you_mean(node, (other for other in ends if other != node))
        if hint:
            yield _("%s is a dead end.") % quoted(node) + hint


def _generators_at_no_source(grid: Grid) -> Iterator[str]:
    generating = {unit.node for unit in grid.generators if unit.capacity_mw}
    unlisted = sorted(generating.difference(grid.sources))
    if unlisted:
        message = _("These nodes have generators but are not sources, so only capacity studies use them: %s")
        yield message % abridged(unlisted)


def _missing_data(grid: Grid) -> Iterator[str]:
    """An empty cell changes what a component is, and can move a result by orders of magnitude."""
    tied_circuits = {
        grid.circuit_of[each.id].id for each in grid.branches if each.line and each.id in grid.circuit_of
    }
    checked, without_data, unrepaired = 0, [], []
    for component in grid.components:
        if isinstance(component, Generator) or component.id in grid.circuit_of:
            continue
        checked += 1
        if not (component.has_data or component.line or component.id in tied_circuits):
            without_data.append(component.id)
        if component.can_fail and not component.is_repairable:
            unrepaired.append(component.id)
    if len(without_data) == checked:
        yield _("No component has reliability data. To get probabilities, give the analysis an availability.")
    elif without_data:
        yield _("With no reliability data, these components never fail: %s") % abridged(without_data)
    if unrepaired:
        yield _("With no repair_hours, these components are never repaired: %s") % abridged(unrepaired)
