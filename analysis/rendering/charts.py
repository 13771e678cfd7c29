"""A stored chart description and its tables, as a Plotly figure."""

from collections.abc import Iterator, Mapping
from html import escape, unescape
from itertools import cycle
from typing import Any

from django.utils.text import Truncator

from analysis.models import ResultTable
from analysis.rendering.component_names import shown_values
from analysis.rendering.number_formats import heading, rounded
from analysis.rendering.tables import cell_link

Data = dict[str, Any]

# Forced and scheduled have the colours that they have on the board.
_KIND_COLOURS = {"forced": "#d1493f", "scheduled": "#3b82c4"}
_COLOURS = ["#3b82c4", "#e08a1e", "#2f9e6e", "#d1493f", "#8a63c9", "#1fa3b3", "#b5873a", "#7a8794"]
_MOST_NAMED_POINTS = 15
_MOST_LETTERS = 50
_MOST_ROOMY_COLUMNS = 24


def figure(chart: Mapping[str, Any], tables: Mapping[str, ResultTable]) -> Data:
    colours = cycle(_COLOURS)
    colour_of: dict[object, str] = {}
    traces = []
    for position, layer in enumerate(chart["layers"]):
        for name, series in _series(layer, tables[layer["table"]]):
            # A band or a line shares the colour of other marks of the same series.
            key = name if layer["split_by"] else position
            if key not in colour_of:
                colour_of[key] = _KIND_COLOURS.get(name) or next(colours)
            label = " ".join(filter(None, [layer["name"], name]))
            traces += _traces(layer, series, _text(label), colour_of[key])
    _turn_names_inward(traces)
    first = chart["layers"][0]
    table = tables[first["table"]]
    x_axis = _axis(table, first["x"], chart["log_x"], [x for trace in traces for x in trace["x"]])
    y_axis = _axis(
        table, first["y"] or first["low"], chart["log_y"], [y for trace in traces for y in trace["y"]]
    )
    if first["mark"] == "span":
        unsplit = _series({**first, "split_by": ""}, table)
        x_axis["categoryarray"] = list(dict.fromkeys(x for _name, series in unsplit for x in series["x"]))
    height = 380
    if first["mark"] == "heatmap":
        x_axis |= {"title": None, "side": "top", "tickangle": 0 if _is_dense(traces) else "auto"}
        y_axis |= {"title": None, "autorange": "reversed"}
        height = 70 + 30 * len(y_axis.get("categoryarray", range(10)))
    elif chart["horizontal"]:
        traces = [_lying_down(trace) for trace in traces]
        x_axis, y_axis = y_axis, x_axis | {"title": None, "autorange": "reversed"}
        if names := y_axis.get("categoryarray"):
            y_axis |= {"tickvals": names, "ticktext": [_shortened(name) for name in names]}
        bars = 1 if chart["stacked"] else max(sum(trace["type"] == "bar" for trace in traces), 1)
        height = 110 + (26 if first["mark"] == "span" else 16 + 12 * bars) * len(
            y_axis.get("categoryarray", range(10))
        )
    layout = {
        "xaxis": x_axis,
        "yaxis": y_axis,
        "height": height,
        "barmode": "stack" if chart["stacked"] else "group",
        "showlegend": sum(trace["showlegend"] for trace in traces) > (first["mark"] != "span"),
    }
    shape = {"is_dense": _is_dense(traces), "is_wide": first["mark"] == "span" or _is_dense(traces)}
    return {"title": chart["title"], "data": traces, "layout": layout, **shape}


def _is_dense(traces: list[Data]) -> bool:
    return any(trace["type"] == "heatmap" and len(set(trace["x"])) > _MOST_ROOMY_COLUMNS for trace in traces)


def _text(value: Any) -> Any:
    """Plotly reads some HTML in its labels."""
    return escape(rounded(value), quote=False) if isinstance(value, str | list | bool) else value


def _shortened(name: Any) -> str:
    """Or a long name would leave a phone no room for the bars. Pointing at a bar shows all of it."""
    return escape(Truncator(unescape(str(name))).chars(_MOST_LETTERS), quote=False)


def _series(layer: Mapping[str, Any], table: ResultTable) -> Iterator[tuple[str, dict[str, list[Any]]]]:
    values = table.values
    rows = [
        row
        for row in range(table.row_count)
        if all(values[name][row] == wanted for name, wanted in layer["where"].items())
    ]
    values = shown_values(table)
    groups: dict[str, list[int]] = {}
    for row in rows[: layer["limit"]]:
        groups.setdefault(rounded(values[layer["split_by"]][row]) if layer["split_by"] else "", []).append(
            row
        )
    roles = [role for role in ("x", "y", "low", "high", "value", "label") if layer[role]]
    link = next((column["link"] for column in table.columns if column["name"] == layer["value"]), "")
    for name, members in groups.items():
        series = {role: [_text(values[layer[role]][row]) for row in members] for role in roles}
        yield (
            name,
            series | {"links": [cell_link(link, table.values, row) for row in members] if link else []},
        )


def _traces(layer: Mapping[str, Any], series: dict[str, list[Any]], name: str, colour: str) -> list[Data]:
    trace: Data = {
        "type": "scatter",
        "x": series["x"],
        "y": series.get("y"),
        "name": name,
        "showlegend": bool(name),
    }
    if layer["mark"] == "heatmap":
        tint = _KIND_COLOURS.get(layer["where"].get("kind"), _COLOURS[0])
        scale = [[0, _faded(tint, 0.08)], [1, _faded(tint, 0.75)]]
        cells = {"z": series["value"], "colorscale": scale, "showscale": False, "xgap": 2, "ygap": 2}
        # Among hundreds of cells, zeros would hide the rest.
        blank = (None, 0) if _is_dense([trace | {"type": "heatmap"}]) else (None,)
        numbers = {
            "text": ["" if value in blank else rounded(value) for value in series["value"]],
            "customdata": series["links"],
            "zmin": min([0, *filter(None, series["value"])]),
            "zmax": max([0, *filter(None, series["value"])]) or 1,
            "texttemplate": "%{text}",
            "hoverinfo": "x+y+z",
        }
        return [trace | cells | numbers | {"type": "heatmap", "hoverongaps": False}]
    if layer["mark"] == "band":
        edge = trace | {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip", "legendgroup": name}
        fill = {"y": series["high"], "fill": "tonexty", "fillcolor": _faded(colour, 0.18)}
        return [edge | {"y": series["low"], "showlegend": False}, edge | fill]
    if layer["mark"] == "span":
        ends = zip(series["low"], series["high"], strict=True)
        # One stroke for all, lifted between spans. The dot keeps a span of no length in sight.
        spans = {
            "x": [each for x in series["x"] for each in (x, x, x)],
            "y": [each for low, high in ends for each in (low, high, None)],
            "marker": {
                "color": colour,
                "size": [9, 0, 0] * len(series["x"]),
                "opacity": 1,
                "line": {"width": 0},
            },
        }
        return [trace | spans | {"mode": "lines+markers", "line": {"color": colour, "width": 5}}]
    trace |= {"marker": {"color": colour}, "hovertext": series.get("label")}
    if "low" in series and "high" in series:
        above, below = _gaps(series["high"], series["y"]), _gaps(series["y"], series["low"])
        trace["error_y"] = {
            "array": above,
            "arrayminus": below,
            "thickness": 1,
            "width": 3,
        }
    if layer["mark"] == "bar":
        return [trace | {"type": "bar"}]
    if layer["mark"] == "line":
        return [trace | {"mode": "lines" if len(series["x"]) > 1 else "markers"}]
    named = "label" in series and len(series["x"]) <= _MOST_NAMED_POINTS
    # Neighbours are named on opposite sides, so that their names don't run into each other.
    places = (
        sorted(range(len(series["x"])), key=lambda at: (series["x"][at] is None, series["x"][at]))
        if named
        else []
    )
    sides = [("top center", "bottom center")[places.index(at) % 2] for at in range(len(places))]
    names = {"text": series.get("label"), "textposition": sides, "cliponaxis": False}
    return [
        trace
        | names
        | {"mode": "markers+text" if named else "markers", "marker": {"color": colour, "size": 9}}
    ]


def _turn_names_inward(traces: list[Data]) -> None:
    """Or the chart's edge would cut off the names of the points near it."""
    xs = [x for trace in traces for x in trace["x"] if isinstance(x, int | float)]
    middle = (min(xs, default=0) + max(xs, default=0)) / 2
    for trace in (trace for trace in traces if trace.get("mode") == "markers+text"):
        trace["textposition"] = [
            side.replace("center", "left" if x > middle else "right") if isinstance(x, int | float) else side
            for side, x in zip(trace["textposition"], trace["x"], strict=True)
        ]


def _gaps(uppers: list[Any], lowers: list[Any]) -> list[float | None]:
    return [None if None in pair else pair[0] - pair[1] for pair in zip(uppers, lowers, strict=True)]


def _faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def _lying_down(trace: Data) -> Data:
    turned = trace | {"x": trace["y"], "y": trace["x"], "orientation": "h"}
    turned["hovertext"] = trace.get("hovertext") or trace["x"]
    if "error_y" in turned:
        turned["error_x"] = turned.pop("error_y")
    return turned


def _axis(table: ResultTable, name: str, log: bool, values: list[Any]) -> Data:
    column = next(column for column in table.columns if column["name"] == name)
    axis: Data = {
        "title": {"text": _text(heading(column)), "standoff": 12},
        "automargin": True,
        "zeroline": False,
    }
    if any(isinstance(value, str) for value in values):
        return axis | {"type": "category", "categoryarray": list(dict.fromkeys(values)), "showgrid": False}
    numbers = {"exponentformat": "power", "minexponent": 3 if log else 7}
    return axis | numbers | {"type": "log" if log else "linear", "hoverformat": ",.4~r"}
