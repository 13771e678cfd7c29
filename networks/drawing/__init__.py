"""Networks drawn as SVG on the server, with no script.

A diagram is plain data: a model's `components`, its `sources` and `loads` or its `paths`, and any of

    title     its caption
    out       ids of components that are out of service
    critical  ids of components whose failure alone would cut off a load
    alerts    {node: "danger" or "warning"}
    levels    {component id: figure}, coloured by powers of ten
    node_levels  {node: figure}, likewise
    legend    what those figures are
    flows     {component id: MW}, with an arrow for the direction
    loading   {component id: share of its rating}, coloured, and written as a percentage
    coordinates  {node: [latitude, longitude]}. Nodes that have none are placed by their branches
    buses     {node: {"name": ..., "voltage_kv": ...}}, for nodes that are known by a name
    upright   true for a narrow column: the long side runs down the page
    focus     the nodes to name in bold, and to stay near if the network is too large to draw whole
"""

from collections.abc import Mapping
from typing import Any

from django.template.loader import render_to_string
from django.utils.safestring import SafeString

from networks.grid.definitions import read_outline

from .blocks import draw_paths
from .graph import draw_graph
from .marks import Marks


def render_svg(diagram: Mapping[str, Any]) -> SafeString:
    """The diagram as a <figure> that brings its own style sheet."""
    marks = Marks(diagram)
    components = [read_outline(entry) for entry in diagram["components"]]
    if diagram.get("paths"):
        drawing = draw_paths(diagram["paths"], components, marks)
    else:
        drawing = draw_graph(diagram, components, marks)
    context = {
        "diagram": diagram,
        "drawing": drawing,
        "scale": marks.scale(),
        "loading_scale": marks.loading_scale(),
    }
    return render_to_string("networks/diagram.html", context)
