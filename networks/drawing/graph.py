"""A graph as nodes and branches. Points are complex numbers, which makes the geometry short."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from networks.grid import Branch, Busbar, Component

from .marks import LETTER_WIDTH, Drawing, Marks, shortened, text

# The layout's time and memory grow with the square of the nodes.
MAX_NODES = 1500
# Above this many nodes, and for longer ids, a branch's id shows only under the pointer.
_MAX_NODES_WITH_IDS = 80
_MAX_ID_LETTERS = 6
# Up to this many nodes, each branch is long enough for its percentage and its arrow.
_MAX_ROOMY_NODES = 30
# On a larger grid, a branch that is loaded less than this has no label.
_LEAST_LABELLED_LOADING = 0.5
# In pixels: the length of such a roomy branch, a row of an upright drawing, and the margin around it all.
_ROOMY_SPACING = 110
_UPRIGHT_ROW = 56
_MARGIN = 20

# The branches between each two nodes.
Bundles = dict[tuple[str, str], list[Branch]]


def draw_graph(diagram: Mapping[str, Any], components: Sequence[Component], marks: Marks) -> Drawing:
    """Place the nodes, and draw the branches, then the nodes, and the labels on top."""
    sources, loads = diagram.get("sources", ()), diagram.get("loads", ())
    focus = diagram.get("focus") or ()
    bundles = _bundles(components)
    neighbours = _neighbours([*sources, *loads], bundles)
    nodes, size_remark = _nodes_to_draw(neighbours, focus, marks)
    place = {node: index for index, node in enumerate(nodes)}
    links = {}
    for start, end in bundles:
        if start in place and end in place:
            links[start, end] = (place[start], place[end])
    spacing = _spacing(nodes, marks)
    points, placing_remark = _positions(diagram, nodes, tuple(links.values()), spacing)
    at = {node: spacing * point for node, point in zip(nodes, points, strict=True)}

    shapes, labels = [], []
    extent = [0j, *at.values()]
    for start, end in links:
        for branch, middle, shape in _bundle(bundles[start, end], at[start], at[end], start, marks):
            shapes.append(shape)
            extent.append(middle)
            words = _branch_label(branch, len(nodes), marks)
            if words:
                labels.append(text(middle.real, middle.imag, words, "middle id"))

    busbars = {component.node: component for component in components if isinstance(component, Busbar)}
    roles = dict.fromkeys(loads, "load") | dict.fromkeys(sources, "source")
    for node, point in at.items():
        shapes += _node(node, point, roles.get(node, "junction"), busbars.get(node), marks)
        others = [at[other] for other in neighbours[node] if other in at]
        label, label_ends = _label(marks.node_label(node), point, others, is_focus=node in focus)
        labels.append(label)
        extent += label_ends
    return Drawing(shapes + labels, _box_around(extent), remark=f"{size_remark} {placing_remark}".strip())


def _bundles(components: Sequence[Component]) -> Bundles:
    bundles = defaultdict(list)
    for component in components:
        if isinstance(component, Branch):
            bundles[min(component.ends), max(component.ends)].append(component)
    return bundles


def _neighbours(first_nodes: list[str], bundles: Bundles) -> dict[str, list[str]]:
    """Every node, starting with these, and the nodes that a branch joins it to."""
    neighbours: dict[str, list[str]] = {node: [] for node in first_nodes}
    for start, end in bundles:
        neighbours.setdefault(start, []).append(end)
        neighbours.setdefault(end, []).append(start)
    return neighbours


def _nodes_to_draw(
    neighbours: Mapping[str, list[str]], focus: Sequence[str], marks: Marks
) -> tuple[list[str], str]:
    """All nodes or, if they are too many, those nearest to the focus, with a remark that says so."""
    nodes = list(neighbours)
    if len(nodes) <= MAX_NODES:
        return nodes, ""
    nodes = _nearest(focus or nodes[:1], neighbours)
    message = _("Only the %(drawn)d nodes nearest to %(node)s are drawn, of %(all)d.")
    return nodes, message % {"drawn": len(nodes), "node": marks.node_label(nodes[0]), "all": len(neighbours)}


def _spacing(nodes: list[str], marks: Marks) -> float:
    """The usual length of a branch in pixels. Long names, and flows on a small grid, need more."""
    mean_letters = sum(len(shortened(marks.node_label(node))) for node in nodes) / max(1, len(nodes))
    spacing = min(150, 60 + 6 * mean_letters)
    if marks.flows and len(nodes) <= _MAX_ROOMY_NODES:
        return max(_ROOMY_SPACING, spacing)
    return spacing


def _branch_label(branch: Branch, node_count: int, marks: Marks) -> str:
    """What to write on a branch: its loading, or else a short id. Nothing where the drawing is crowded."""
    if node_count > _MAX_NODES_WITH_IDS:
        return ""
    is_lightly_loaded = marks.loading.get(branch.id, 0) < _LEAST_LABELLED_LOADING
    if marks.flows and node_count > _MAX_ROOMY_NODES and is_lightly_loaded:
        return ""
    if len(branch.id) > _MAX_ID_LETTERS:
        return marks.percent(branch)
    return marks.percent(branch) or branch.id


def _box_around(points: list[complex]) -> tuple[float, float, float, float]:
    """The left, top, width and height of a box that holds these points, with a margin."""
    xs = [point.real for point in points]
    ys = [point.imag for point in points]
    width = max(xs) - min(xs) + 2 * _MARGIN
    height = max(ys) - min(ys) + 2 * _MARGIN
    return min(xs) - _MARGIN, min(ys) - _MARGIN, width, height


def _positions(
    diagram: Mapping[str, Any], nodes: list[str], links: tuple[tuple[int, int], ...], spacing: float
) -> tuple[list[complex], str]:
    """A point for each node: by its coordinates, with a remark on that, or else by its branches."""
    from .geography import positions_on_map  # They need SciPy, which is slow to load.
    from .layout import positions

    given = diagram.get("coordinates", {})
    # Spreadsheets often hold 0, 0 for a place that is not known.
    places = {index: tuple(given[node]) for index, node in enumerate(nodes) if any(given.get(node, ()))}
    if len(set(places.values())) > 1:
        remark = _("North is up.")
        unplaced = len(nodes) - len(places)
        if unplaced:
            remark += " " + _("Placed by their lines, for want of coordinates: %d.") % unplaced
        return positions_on_map(len(nodes), links, places), remark
    points = positions(len(nodes), links)
    if diagram.get("upright"):
        # Names are wide and low, so rows can be closer than columns.
        points = [complex(point.imag, point.real * _UPRIGHT_ROW / spacing) for point in points]
    return points, ""


def _nearest(starts: Sequence[str], neighbours: Mapping[str, list[str]]) -> list[str]:
    """The MAX_NODES nodes that are the fewest branches away from any of `starts`."""
    import networkx as nx  # It is slow to load, and few grids are this large.

    root = object()  # One more node, which leads to every start.
    graph = nx.DiGraph(neighbours)
    graph.add_edges_from((root, start) for start in starts)
    reached = [node for _parent, node in nx.bfs_edges(graph, root)]
    return reached[:MAX_NODES]


def _point(point: complex) -> str:
    return f"{point.real:.1f} {point.imag:.1f}"


def _bundle(
    branches: list[Branch], start: complex, end: complex, start_node: str, marks: Marks
) -> Iterator[tuple[Branch, complex, SafeString]]:
    """Draw parallel branches, bowed apart. Yields each with its middle and its shape."""
    along = (end - start) / (abs(end - start) or 1)
    across = 1j * along
    widest_gap = 30 if marks.loading else 20
    gap = min(widest_gap, 80 / len(branches))
    for index, branch in enumerate(branches):
        bow = across * gap * (index - (len(branches) - 1) / 2)
        middle = (start + end) / 2 + bow
        outline = f"M{_point(start)}Q{_point(middle + bow)} {_point(end)}"
        # An arrow stands three quarters of the way along the flow.
        sender = marks.sending_end(branch)
        arrow = ""
        if sender == start_node:
            arrow = _arrow(start + (end - start) * 0.75 + 0.75 * bow, along)
        elif sender:
            arrow = _arrow(start + (end - start) * 0.25 + 0.75 * bow, -along)
        style, hint = marks.of_component(branch)
        shape = '<g class="branch {}"><title>{}</title><path d="{}"/>{}</g>'
        yield branch, middle, format_html(shape, style, hint, outline, arrow)


def _arrow(middle: complex, heading: complex) -> SafeString:
    """An arrowhead, 9 pixels long and 8 wide."""
    tip = middle + 4 * heading
    left, right = tip - heading * (9 + 4j), tip - heading * (9 - 4j)
    return format_html('<path class="arrow" d="{}"/>', f"M{_point(tip)}L{_point(left)} {_point(right)}z")


def _node(name: str, point: complex, role: str, bus: Busbar | None, marks: Marks) -> Iterator[SafeString]:
    """Draw a source as a square and any other node as a dot, inside a ring if its busbar can fail."""
    x, y = round(point.real), round(point.imag)
    if bus:
        kind, hint = marks.of_component(bus)
        yield format_html(
            '<circle class="bus {}" cx="{}" cy="{}" r="13"><title>{}</title></circle>', kind, x, y, hint
        )
    kind, hint = marks.of_node(name)
    if role == "source":
        shape = '<rect class="node source {}" x="{}" y="{}" width="16" height="16"><title>{}</title></rect>'
        yield format_html(shape, kind, x - 8, y - 8, hint)
    else:
        shape = '<circle class="node {} {}" cx="{}" cy="{}" r="{}"><title>{}</title></circle>'
        yield format_html(shape, role, kind, x, y, 8 if role == "load" or kind else 4, hint)


def _label(
    node: str, point: complex, others: list[complex], *, is_focus: bool
) -> tuple[SafeString, list[complex]]:
    """A node's name, placed where it covers the least of its branches, and the label's two ends."""
    name = shortened(node)
    half_width = LETTER_WIDTH * len(name) / 2
    on_branches = []
    for other in others:
        for eighths in range(1, 9):
            on_branches.append(point + (other - point) * eighths / 8)

    def points_covered(middle: complex) -> int:
        return sum(
            abs((at - middle).real) < half_width and abs((at - middle).imag) < 10 for at in on_branches
        )

    candidates = [_beside(point, heading, half_width) for heading in _open_headings(point, others)]
    middle = min(candidates, key=points_covered)
    # Anchored at the end nearer the node, since the true width depends on the font.
    anchor, x = "middle", middle.real
    if middle.real > point.real + half_width:
        anchor, x = "start", middle.real - half_width
    elif middle.real < point.real - half_width:
        anchor, x = "end", middle.real + half_width
    style = "focus" if is_focus else ""
    return text(x, middle.imag, name, f"{anchor} {style}"), [middle - half_width, middle + half_width]


def _open_headings(point: complex, others: list[complex]) -> list[complex]:
    """The directions into the four widest gaps between a node's branches, the widest first."""
    angles = sorted(cmath.phase(other - point) for other in others) or [-math.pi / 2]
    gaps = sorted(pairwise([*angles, angles[0] + math.tau]), key=lambda gap: gap[0] - gap[1])
    return [cmath.rect(1, (low + high) / 2) for low, high in gaps[:4]]


def _beside(point: complex, heading: complex, half_width: float) -> complex:
    """The middle of a label that stands clear of a node, in this direction."""
    is_steep = abs(heading.real) < 0.5
    if is_steep:
        return point + heading.real * 2 * half_width + math.copysign(20, heading.imag) * 1j
    return point + 16 * heading + math.copysign(half_width, heading.real)
