"""What an analysis returns. It is all data, so one set of pages and exporters shows any plugin's result."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise as Text
    from pandas import DataFrame


@dataclass(frozen=True)
class Column:
    name: str
    label: Text = ""
    unit: Text = ""
    # A path on this site, filled from the row: "/lines/{line_id}/". A blank in the row means no link.
    link: str = ""
    # Only there for links and charts: neither shown nor exported.
    hidden: bool = False
    # A key for programs: exported, but not on the page.
    for_programs: bool = False


@dataclass(frozen=True)
class Table:
    """Cells are numbers, text, booleans, lists of text, or blank: None, NaN and infinity are all blank."""

    name: str
    title: Text
    columns: Sequence[Column]
    rows: DataFrame | Iterable[Mapping[str, Any]]


@dataclass(frozen=True)
class Layer:
    """Marks drawn from one table. From `x` to `split_by`, each field names a column."""

    mark: Literal["bar", "line", "points", "band", "heatmap", "span"]
    table: str
    x: str
    y: str = ""
    # An interval about y: whiskers on bars and points, or the edges of a band. A span runs from low to high.
    low: str = ""
    high: str = ""
    # The colour of a heat map's cell.
    value: str = ""
    # The name of each point.
    label: str = ""
    # One series for each of its values.
    split_by: str = ""
    # Only the rows with these values, and of those only the first `limit`.
    where: Mapping[str, Any] = field(default_factory=dict)
    limit: int | None = None
    name: Text = ""


@dataclass(frozen=True)
class Chart:
    """The axes take their titles from the first layer's columns. Text on an axis keeps the table's order."""

    title: Text
    layers: Sequence[Layer]
    log_x: bool = False
    log_y: bool = False
    # Bars that lie down, with x at the side: for long names.
    horizontal: bool = False
    stacked: bool = False


@dataclass(frozen=True)
class Result:
    # The finding, in a plain sentence or two.
    headline: Text
    # The first table is the main one.
    tables: Sequence[Table]
    notes: Sequence[Text] = ()
    charts: Sequence[Chart] = ()
    # Networks to draw, each as `networks.drawing.render_svg` takes it, with a "title".
    diagrams: Sequence[Mapping[str, Any]] = ()
    # JSON data to keep with the run, such as the model as it was.
    inputs: Mapping[str, Any] = field(default_factory=dict)
