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

from .marks import LETTER_WIDTH, Drawing, Marks, shortened, text

MAX_NODES = 1500
# Above this many nodes, and for longer ids, a branch's id shows only under the pointer.
_MAX_NODES_WITH_IDS, _MAX_ID_LETTERS = 80, 6
_MAX_ROOMY_NODES = 30
_UPRIGHT_ROW = 56
Part = Mapping[str, Any]


def draw_graph(diagram: Mapping[str, Any], marks: Marks) -> Drawing:
    sources, loads = diagram.get("sources", ()), diagram.get("loads", ())
    neighbours: dict[str, list[str]] = {node: [] for node in (*sources, *loads)}
    bundles: defaultdict[tuple[str, str], list[Part]] = defaultdict(list)
    for part in diagram["components"]:
        if "from" in part:
            bundles[min(part["from"], part["to"]), max(part["from"], part["to"])].append(part)
    for start, end in bundles:
        neighbours.setdefault(start, []).append(end)
        neighbours.setdefault(end, []).append(start)
    nodes, remark = list(neighbours), ""
    if len(nodes) > MAX_NODES:
        nodes = _nearest(diagram.get("focus") or nodes[:1], neighbours)
        message = _("Only the %(drawn)d nodes nearest to %(node)s are drawn, of %(all)d.")
        remark = message % {"drawn": len(nodes), "node": nodes[0], "all": len(neighbours)}
    place = {node: index for index, node in enumerate(nodes)}
    links = {ends: (place[ends[0]], place[ends[1]]) for ends in bundles if set(ends) <= place.keys()}
    letters = sum(len(shortened(node)) for node in nodes) / max(1, len(nodes))
    # A percentage and an arrow need room on their branch, where the page has it.
    is_roomy = bool(marks.flows) and len(nodes) <= _MAX_ROOMY_NODES
    spacing = max(110 * is_roomy, min(150, 60 + 6 * letters))
    points, placing = _positions(diagram, nodes, tuple(links.values()), spacing)
    at = {node: spacing * point for node, point in zip(nodes, points, strict=True)}

    lines, labels, extent = [], [], [0j, *at.values()]
    for start, end in links:
        for part, middle, shape in _bundle(bundles[start, end], at[start], at[end], start, marks):
            lines.append(shape)
            words = marks.percent(part) or (part["id"] if len(part["id"]) <= _MAX_ID_LETTERS else "")
            is_minor = bool(marks.flows) and not is_roomy and marks.loading.get(part["id"], 0) < 0.5
            if words and not is_minor and len(nodes) <= _MAX_NODES_WITH_IDS:
                labels.append(text(middle.real, middle.imag, words, "middle id"))
            extent.append(middle)
    buses = {part["node"]: part for part in diagram["components"] if "node" in part}
    roles = dict.fromkeys(loads, "load") | dict.fromkeys(sources, "source")
    for node, point in at.items():
        lines += _node(node, point, roles.get(node, "junction"), buses.get(node), marks)
        others = [at[other] for other in neighbours[node] if other in at]
        label, reach = _label(node, point, others, "focus" if node in diagram.get("focus", ()) else "")
        labels.append(label)
        extent += reach
    xs, ys = [point.real for point in extent], [point.imag for point in extent]
    box = (min(xs) - 20, min(ys) - 20, max(xs) - min(xs) + 40, max(ys) - min(ys) + 40)
    return Drawing(lines + labels, box, remark=f"{remark} {placing}".strip())


def _positions(
    diagram: Mapping[str, Any], nodes: list[str], links: tuple[tuple[int, int], ...], spacing: float
) -> tuple[list[complex], str]:
    """With a remark, if they are those on the ground."""
    from .geography import positions_on_map  # They need SciPy, which is slow to load.
    from .layout import positions

    given = diagram.get("coordinates", {})
    # Spreadsheets often hold 0, 0 for a place that is not known.
    places = {index: tuple(given[node]) for index, node in enumerate(nodes) if any(given.get(node, ()))}
    if len(set(places.values())) > 1:
        remark = _("North is up.")
        if unplaced := len(nodes) - len(places):
            remark += " " + _("Placed by their lines, for want of coordinates: %d.") % unplaced
        return positions_on_map(len(nodes), links, places), remark
    points = positions(len(nodes), links)
    if diagram.get("upright"):
        # Names are wide and low, so rows can be closer than columns.
        points = [complex(point.imag, point.real * _UPRIGHT_ROW / spacing) for point in points]
    return points, ""


def _nearest(starts: Sequence[str], neighbours: Mapping[str, list[str]]) -> list[str]:
    found = list(starts)
    seen = set(found)
    for node in found:
        found += (other for other in neighbours.get(node, ()) if other not in seen)
        seen.update(neighbours.get(node, ()))
    return found[:MAX_NODES]


def _point(point: complex) -> str:
    return f"{point.real:.1f} {point.imag:.1f}"


def _bundle(
    parts: list[Part], start: complex, end: complex, first: str, marks: Marks
) -> Iterator[tuple[Part, complex, SafeString]]:
    """Parallel branches, bowed apart, each with its middle."""
    along = (end - start) / (abs(end - start) or 1)
    for index, part in enumerate(parts):
        bow = 1j * along * min(30 if marks.loading else 20, 80 / len(parts)) * (index - (len(parts) - 1) / 2)
        middle = (start + end) / 2 + bow
        outline = f"M{_point(start)}Q{_point(middle + bow)} {_point(end)}"
        kind, hint = marks.of_component(part)
        arrow = ""
        if sender := marks.sending_end(part):
            share, heading = (0.75, along) if sender == first else (0.25, -along)
            tip = start + (end - start) * share + 0.75 * bow + 4 * heading
            corners = f"M{_point(tip)}L{_point(tip - heading * (9 + 4j))} {_point(tip - heading * (9 - 4j))}z"
            arrow = format_html('<path class="arrow" d="{}"/>', corners)
        shape = '<g class="branch {}"><title>{}</title><path d="{}"/>{}</g>'
        yield part, middle, format_html(shape, kind, hint, outline, arrow)


def _node(name: str, point: complex, role: str, bus: Part | None, marks: Marks) -> Iterator[SafeString]:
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


def _label(name: str, point: complex, others: list[complex], style: str) -> tuple[SafeString, list[complex]]:
    """A node's name in the widest gap where it covers none of its branches, and the label's two ends."""
    angles = sorted(cmath.phase(other - point) for other in others) or [-math.pi / 2]
    gaps = sorted(pairwise([*angles, angles[0] + math.tau]), key=lambda gap: gap[0] - gap[1])
    half = LETTER_WIDTH * len(name := shortened(name)) / 2
    on_branches = [point + (other - point) * step / 8 for other in others for step in range(1, 9)]

    def covered(middle: complex) -> int:
        return sum(abs((at - middle).real) < half and abs((at - middle).imag) < 10 for at in on_branches)

    def beside(heading: complex) -> complex:
        if abs(heading.real) < 0.5:
            return point + heading.real * 2 * half + math.copysign(20, heading.imag) * 1j
        return point + 16 * heading + math.copysign(half, heading.real)

    middle = min((beside(cmath.rect(1, (low + high) / 2)) for low, high in gaps[:4]), key=covered)
    # Anchored at the end nearer the node, since the true width depends on the font.
    side = (middle.real > point.real + half) - (middle.real < point.real - half)
    anchor = ("middle", "start", "end")[side]
    label = text(middle.real - side * half, middle.imag, name, f"{anchor} {style}")
    return label, [middle - half, middle + half]
