"""A stored chart description and its tables, as a Plotly figure."""

from collections.abc import Mapping
from html import escape, unescape
from itertools import cycle
from typing import Any

from django.utils.text import Truncator

from analysis.models import ResultTable
from analysis.rendering.number_formats import heading
from analysis.rendering.traces import (
    COLOURS,
    KIND_COLOURS,
    Trace,
    is_dense,
    label_text,
    series_by_name,
    traces_of,
)

Axis = dict[str, Any]

# A longer name would leave a phone no room for the bars.
_MOST_LETTERS = 50
_UPRIGHT_HEIGHT_PX = 380
# The rows to leave room for where an axis has numbers and no names.
_USUAL_ROWS = 10


def figure(chart: Mapping[str, Any], tables: Mapping[str, ResultTable]) -> dict[str, Any]:
    """The chart's title, Plotly's `data` and `layout`, and how much room it needs on the page."""
    traces = _all_traces(chart, tables)
    _turn_names_inward(traces)
    # The first layer decides the axes and the shape.
    layer = chart["layers"][0]
    table, is_timeline = tables[layer["table"]], layer["mark"] == "span"
    dense = any(map(is_dense, traces))
    x_axis = _axis(table.column(layer["x"]), chart["log_x"], _values_on("x", traces))
    y_axis = _axis(table.column(layer["y"] or layer["low"]), chart["log_y"], _values_on("y", traces))
    if is_timeline:
        # In the table's order, and not series by series.
        unsplit = series_by_name({**layer, "split_by": ""}, table)
        x_axis["categoryarray"] = list(dict.fromkeys(_values_on("x", list(unsplit.values()))))

    height_px = _UPRIGHT_HEIGHT_PX
    if layer["mark"] == "heatmap":
        x_axis |= {"title": None, "side": "top", "tickangle": 0 if dense else "auto"}
        y_axis |= {"title": None, "autorange": "reversed"}
        height_px = 70 + 30 * _rows_on(y_axis)
    elif chart["horizontal"]:
        traces = list(map(_lying_down, traces))
        x_axis, y_axis = y_axis, _as_list_of_names(x_axis)
        height_px = 110 + _row_height_px(chart, traces) * _rows_on(y_axis)

    # One series needs no legend, except in a timeline, where its colour tells the cause.
    legend_entries = sum(trace["showlegend"] for trace in traces)
    layout = {
        "xaxis": x_axis,
        "yaxis": y_axis,
        "height": height_px,
        "barmode": "stack" if chart["stacked"] else "group",
        "showlegend": legend_entries > 1 or (is_timeline and legend_entries == 1),
    }
    room = {"is_dense": dense, "is_wide": is_timeline or dense}
    return {"title": chart["title"], "data": traces, "layout": layout, **room}


def _all_traces(chart: Mapping[str, Any], tables: Mapping[str, ResultTable]) -> list[Trace]:
    """The traces of every layer. A series has one colour in all layers; an unsplit layer has its own."""
    unused_colours = cycle(COLOURS)
    colours: dict[object, str] = {}
    traces = []
    for position, layer in enumerate(chart["layers"]):
        for name, series in series_by_name(layer, tables[layer["table"]]).items():
            owner = name if layer["split_by"] else position
            if owner not in colours:
                colours[owner] = KIND_COLOURS.get(name) or next(unused_colours)
            legend = " ".join(filter(None, [layer["name"], name]))
            traces += traces_of(layer, series, label_text(legend), colours[owner])
    return traces


def _values_on(axis: str, traces: list[Trace]) -> list[Any]:
    values = []
    for trace in traces:
        values += trace[axis]
    return values


def _turn_names_inward(traces: list[Trace]) -> None:
    """Put each point's name on the side towards the chart's middle, so that the edge cuts none off."""
    numbers = [x for x in _values_on("x", traces) if isinstance(x, int | float)]
    middle = (min(numbers, default=0) + max(numbers, default=0)) / 2
    for trace in traces:
        if trace.get("mode") != "markers+text":
            continue
        sides = trace["textposition"]
        for point, x in enumerate(trace["x"]):
            if isinstance(x, int | float):
                sides[point] = sides[point].replace("center", "left" if x > middle else "right")


def _axis(column: Mapping[str, Any], is_log: bool, values: list[Any]) -> Axis:
    """An axis of names if any value is text, and else of numbers."""
    axis: Axis = {
        "title": {"text": label_text(heading(column)), "standoff": 12},
        "automargin": True,
        "zeroline": False,
    }
    if any(isinstance(value, str) for value in values):
        return axis | {"type": "category", "categoryarray": list(dict.fromkeys(values)), "showgrid": False}
    axis |= {"exponentformat": "power", "hoverformat": ",.4~r"}
    if is_log:
        return axis | {"type": "log", "minexponent": 3}
    return axis | {"type": "linear", "minexponent": 7}


def _as_list_of_names(axis: Axis) -> Axis:
    """The axis as the left edge of a horizontal chart, read from the top."""
    axis = axis | {"title": None, "autorange": "reversed"}
    names = axis.get("categoryarray")
    if names:
        axis |= {"tickvals": names, "ticktext": list(map(_shortened, names))}
    return axis


def _shortened(name: Any) -> str:
    """A name cut to fit the axis. Pointing at its bar shows all of it."""
    return escape(Truncator(unescape(str(name))).chars(_MOST_LETTERS), quote=False)


def _rows_on(axis: Axis) -> int:
    return len(axis["categoryarray"]) if "categoryarray" in axis else _USUAL_ROWS


def _row_height_px(chart: Mapping[str, Any], traces: list[Trace]) -> int:
    """The height of one row of a horizontal chart, which grows with the bars that stand side by side."""
    if chart["layers"][0]["mark"] == "span":
        return 26
    bars = 1
    if not chart["stacked"]:
        bars = max(sum(trace["type"] == "bar" for trace in traces), 1)
    return 16 + 12 * bars


def _lying_down(trace: Trace) -> Trace:
    """The trace with its axes swapped, for a horizontal chart."""
    turned = trace | {"x": trace["y"], "y": trace["x"], "orientation": "h"}
    turned["hovertext"] = trace.get("hovertext") or trace["x"]
    if "error_y" in turned:
        turned["error_x"] = turned.pop("error_y")
    return turned
