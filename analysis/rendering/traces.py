"""One layer of a stored chart as Plotly traces: bars, a line, points, a band, a heat map or spans."""

from collections.abc import Mapping
from html import escape
from typing import Any

from analysis.models import ResultTable
from analysis.rendering.component_names import shown_values
from analysis.rendering.number_formats import rounded
from analysis.rendering.tables import cell_link

Trace = dict[str, Any]
# A layer's values by their role in the chart, such as "x" or "low".
Series = dict[str, list[Any]]

# Forced and scheduled have the colours that they have on the board.
KIND_COLOURS = {"forced": "#d1493f", "scheduled": "#3b82c4"}
COLOURS = ["#3b82c4", "#e08a1e", "#2f9e6e", "#d1493f", "#8a63c9", "#1fa3b3", "#b5873a", "#7a8794"]
# The names of more points would run into each other.
_MOST_NAMED_POINTS = 15
# A heat map of more columns needs the page's whole width.
_MOST_ROOMY_COLUMNS = 24
_ROLES = ("x", "y", "low", "high", "value", "label")


def label_text(value: Any) -> Any:
    """A value that is safe as a label, since Plotly reads some HTML. Numbers stay numbers."""
    return escape(rounded(value), quote=False) if isinstance(value, str | list | bool) else value


def is_dense(trace: Trace) -> bool:
    return trace["type"] == "heatmap" and len(set(trace["x"])) > _MOST_ROOMY_COLUMNS


def series_by_name(layer: Mapping[str, Any], table: ResultTable) -> dict[str, Series]:
    """The layer's rows, divided by its `split_by` column. Without one, the only series has no name."""
    values = shown_values(table)
    rows_by_name: dict[str, list[int]] = {}
    for row in _chosen_rows(layer, table):
        name = rounded(values[layer["split_by"]][row]) if layer["split_by"] else ""
        rows_by_name.setdefault(name, []).append(row)
    # Only the cells of a heat map have links.
    link = ""
    if layer["value"]:
        link = table.column(layer["value"])["link"]

    found = {}
    for name, rows in rows_by_name.items():
        series: Series = {"links": []}
        for role in _ROLES:
            if layer[role]:
                series[role] = [label_text(values[layer[role]][row]) for row in rows]
        if link:
            series["links"] = [cell_link(link, table.values, row) for row in rows]
        found[name] = series
    return found


def _chosen_rows(layer: Mapping[str, Any], table: ResultTable) -> list[int]:
    """The numbers of the rows that meet the layer's `where`, up to its `limit`."""
    rows = list(range(table.row_count))
    for name, wanted in layer["where"].items():
        cells = table.values[name]
        rows = [row for row in rows if cells[row] == wanted]
    return rows[: layer["limit"]]


def traces_of(layer: Mapping[str, Any], series: Series, name: str, colour: str) -> list[Trace]:
    """The traces that draw one series with the layer's mark."""
    trace: Trace = {
        "type": "scatter",
        "x": series["x"],
        "y": series.get("y"),
        "name": name,
        "showlegend": bool(name),
    }
    mark = layer["mark"]
    if mark == "heatmap":
        return [_heatmap(trace, series, layer["where"].get("kind"))]
    if mark == "band":
        return _band(trace, series, colour)
    if mark == "span":
        return [_spans(trace, series, colour)]

    trace |= {"marker": {"color": colour}, "hovertext": series.get("label")}
    if "low" in series and "high" in series:
        trace["error_y"] = _error_bars(series)
    if mark == "bar":
        return [trace | {"type": "bar"}]
    if mark == "line":
        return [trace | {"mode": "lines" if len(series["x"]) > 1 else "markers"}]
    return [_points(trace, series, colour)]


def _heatmap(trace: Trace, series: Series, kind: str) -> Trace:
    trace = trace | {"type": "heatmap"}
    tint = KIND_COLOURS.get(kind, COLOURS[0])
    # Among hundreds of cells, zeros would hide the rest.
    unwritten = (None, 0) if is_dense(trace) else (None,)
    numbers = [0, *filter(None, series["value"])]
    return trace | {
        "z": series["value"],
        "zmin": min(numbers),
        "zmax": max(numbers) or 1,
        "colorscale": [[0, _faded(tint, 0.08)], [1, _faded(tint, 0.75)]],
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
        "text": ["" if value in unwritten else rounded(value) for value in series["value"]],
        "texttemplate": "%{text}",
        "customdata": series["links"],
        "hoverinfo": "x+y+z",
        "hoverongaps": False,
    }


def _band(trace: Trace, series: Series, colour: str) -> list[Trace]:
    """Two unseen edges, with the space between them filled."""
    edge = trace | {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip", "legendgroup": trace["name"]}
    lower = edge | {"y": series["low"], "showlegend": False}
    upper = edge | {"y": series["high"], "fill": "tonexty", "fillcolor": _faded(colour, 0.18)}
    return [lower, upper]


def _spans(trace: Trace, series: Series, colour: str) -> Trace:
    """One stroke for all spans, lifted between them. A dot keeps a span of no length in sight."""
    places, ends, dot_sizes = [], [], []
    for place, low, high in zip(series["x"], series["low"], series["high"], strict=True):
        places += [place, place, place]
        ends += [low, high, None]
        dot_sizes += [9, 0, 0]
    return trace | {
        "x": places,
        "y": ends,
        "mode": "lines+markers",
        "marker": {"color": colour, "size": dot_sizes, "opacity": 1, "line": {"width": 0}},
        "line": {"color": colour, "width": 5},
    }


def _points(trace: Trace, series: Series, colour: str) -> Trace:
    """Dots, with their names if they are few."""
    is_named = "label" in series and len(series["x"]) <= _MOST_NAMED_POINTS
    return trace | {
        "mode": "markers+text" if is_named else "markers",
        "marker": {"color": colour, "size": 9},
        "text": series.get("label"),
        "textposition": _alternating_sides(series["x"]) if is_named else [],
        "cliponaxis": False,
    }


def _alternating_sides(xs: list[Any]) -> list[str]:
    """Where each point's name goes: above and below in turn from the left, so that neighbours don't meet."""

    def blanks_last(point: int) -> tuple[bool, Any]:
        return xs[point] is None, xs[point]

    sides = ["top center"] * len(xs)
    from_the_left = sorted(range(len(xs)), key=blanks_last)
    for point in from_the_left[1::2]:
        sides[point] = "bottom center"
    return sides


def _error_bars(series: Series) -> dict[str, Any]:
    above = list(map(_difference, series["high"], series["y"]))
    below = list(map(_difference, series["y"], series["low"]))
    return {"array": above, "arrayminus": below, "thickness": 1, "width": 3}


def _difference(upper: float | None, lower: float | None) -> float | None:
    if upper is None or lower is None:
        return None
    return upper - lower


def _faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
