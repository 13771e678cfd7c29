import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from django.utils.translation import gettext_lazy as _

from analysis.bases.network_analysis import NetworkAnalysis
from analysis.bases.network_fields import mission_hours_field
from analysis.bases.network_studies import (
    WIDE_GAP,
    bound_columns,
    bounds_notes,
    least_reliable,
    stage,
    supply_table,
)
from analysis.methods.connectivity.calculation import Indices
from analysis.methods.connectivity.importance import Importance
from analysis.methods.connectivity.supply import Solver
from analysis.plugin import Progress
from analysis.rendering.number_formats import node_name, rounded
from analysis.results import Chart, Column, Layer, Result, Table

SWEEP = (0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.87, 0.9, 0.93, 0.95, 0.97, 0.99, 0.999)
_ROWS = 200_000  # The loads share these.
_SWEEP_EFFORT = 0.015  # Of the budget for bounds, at each availability.
_CURVES, _DIAGRAMS, _BARS = 8, 4, 15
_LOAD, _COMPONENT = Column("load", _("Load")), Column("component", _("Component"))
_AVAILABILITY = Column("availability", _("Availability of every branch"))
_MEASURES = [
    Column("birnbaum", _("Birnbaum importance")),
    Column("criticality", _("Criticality")),
    Column("achievement_worth", _("Achievement worth")),
    Column("reduction_worth", _("Reduction worth")),
]
_EXACT = Column("exact", _("Exact"))
Rows = list[dict[str, Any]]


class Sensitivity(NetworkAnalysis):
    title = _("Sensitivity")
    description = _(
        "Which components matter most to each load, and how reliability follows their availability."
    )

    mission_hours = mission_hours_field()

    def study(self, progress: Progress) -> Result:
        hours = self.cleaned_data["mission_hours"]
        solving = stage(progress, 0, 0.6, str(_("Solving the network")))
        solver = Solver(self.network, self.targets, mission_hours=hours, progress=solving)
        supply = solver.supply()
        is_exact = all(each.exact for each in supply.values())
        ranked = self._ranked(solver, stage(progress, 0.6, 0.8, str(_("Ranking the components"))), is_exact)
        name = Column("name", _("Name"), hidden=not any(part.name for part in self.network.components))
        columns = [_LOAD, Column("rank", _("Rank")), _COMPONENT, name, *_measure_columns(is_exact)]
        rows = [row for load in self.targets for row in ranked[load]]
        tables = [Table("importance", _("Importance of components"), columns, rows), supply_table(supply)]
        notes = [*bounds_notes(supply), *self._notes(rows)]
        worst = [load for load in least_reliable(supply) if any(row["birnbaum"] for row in ranked[load][:1])]
        if not worst:
            return Result(_("No single component makes a difference to any load."), tables, notes)
        focus, chosen = worst[0], worst[: _DIAGRAMS if self.cleaned_data["load"] else 1]
        if len(worst) > len(chosen):
            notes.append(
                str(
                    _("The charts and the diagram show the least reliable loads. Name a load to see its own.")
                )
            )
        sweeping = stage(progress, 0.8, 1, str(_("Sweeping the availability")))
        solver.progress = lambda share: None
        components = np.array([row["position"] for row in ranked[focus][:_CURVES]])
        reliability, importance = self._sweep(solver, worst[:_CURVES], components, sweeping)
        if wide := [row["availability"] for row in reliability if row["relative_gap"] > WIDE_GAP]:
            message = _(
                "Warning: at availabilities up to %s the curves may be too hopeful. "
                "Their tables give guaranteed bounds."
            )
            notes.append(message % rounded(max(wide)))
        top = ranked[focus][0]
        message = _("%(load)s depends most on component %(id)s, whose Birnbaum importance is %(value)s.")
        return Result(
            message
            % {
                "load": node_name(focus),
                "id": self.named(top["component"]),
                "value": rounded(top["birnbaum"]),
            },
            [*tables, *_sweep_tables(reliability, importance)],
            notes,
            _charts(focus),
            [self._diagram(load, ranked[load]) for load in chosen],
        )

    @property
    def _most_rows(self) -> int:
        return max(10, _ROWS // len(self.targets))

    def _ranked(self, solver: Solver, progress: Progress, is_exact: bool) -> dict[str, Rows]:
        ranked: dict[str, Rows] = {}
        for load, importance in solver.importances():
            progress(len(ranked) / len(self.targets))
            # Single precision, so that components which differ only by rounding keep the model's order.
            order = (-importance.birnbaum.astype("float32")).argsort(kind="stable")
            ranked[load] = self._rows(load, importance, order[: self._most_rows], is_exact)
        return ranked

    def _rows(self, load: str, importance: Importance, components: Indices, is_exact: bool) -> Rows:
        parts, chosen = [self.network.components[index] for index in components], importance.of(components)
        figures = {column.name: getattr(chosen, column.name) for column in _MEASURES}
        for name, (low, high) in () if is_exact else chosen.bounds().items():
            figures |= {f"{name}_low": low, f"{name}_high": high}
        columns = {
            "position": components.tolist(),
            "rank": range(1, len(parts) + 1),
            "component": [part.id for part in parts],
            "name": [part.name for part in parts],
            **{name: values.tolist() for name, values in figures.items()},
        }
        return [
            dict(zip(columns, row, strict=True), load=load, exact=not importance.gap)
            for row in zip(*columns.values(), strict=True)
        ]

    def _notes(self, rows: Rows) -> Iterator[str]:
        if self._most_rows < len(self.network.components):
            message = _("The list is cut short at %d components for each load. Choose fewer loads for all.")
            yield message % self._most_rows
        blank = {row["exact"] for row in rows if math.isnan(row["reduction_worth"])}
        if True in blank:
            yield str(
                _("A blank reduction worth is infinite: while that component works, the load never fails.")
            )
        if False in blank:
            yield str(_("For a load that is not exact, a blank reduction worth has only a lower bound."))

    def _sweep(
        self, solver: Solver, loads: list[str], components: Indices, progress: Progress
    ) -> tuple[Rows, Rows]:
        """The loads' reliability, and the components' importance to the first load."""
        reliability: Rows = []
        importance: Rows = []
        for done, availability in enumerate(SWEEP):
            progress(done / len(SWEEP))
            network, point = self.network.with_availability(availability), {"availability": availability}
            for load, supply in solver.supply(network, loads, _SWEEP_EFFORT).items():
                reliability.append(
                    {"load": load, "relative_gap": supply.relative_gap, **point, **vars(supply)}
                )
            found = dict(solver.importances(network, loads, _SWEEP_EFFORT))[loads[0]]
            importance += (row | point for row in self._rows(loads[0], found, components, is_exact=False))
        return reliability, importance

    def _diagram(self, load: str, rows: Rows) -> dict[str, Any]:
        levels = {row["component"]: row["birnbaum"] for row in rows}
        title, members = _("What %s depends on") % node_name(load), self.network.members(load)
        return self.diagram(title, levels=levels, legend=_("Birnbaum importance"), focus=members)


def _measure_columns(is_exact: bool) -> list[Column]:
    return _MEASURES if is_exact else [*_MEASURES, _EXACT, *bound_columns(_MEASURES)]


def _sweep_tables(reliability: Rows, importance: Rows) -> list[Table]:
    is_exact = all(row["exact"] for row in reliability)
    figures = [Column("reliability", _("Reliability")), Column("unreliability", _("Unreliability"))]
    figures += [] if is_exact else [_EXACT, *bound_columns(figures[1:])]
    return [
        Table("sweep", _("Reliability against availability"), [_LOAD, _AVAILABILITY, *figures], reliability),
        Table(
            "importance_sweep",
            _("Importance against availability"),
            [_LOAD, _COMPONENT, _AVAILABILITY, *_measure_columns(is_exact)],
            importance,
        ),
    ]


def _charts(load: str) -> list[Chart]:
    bars = Layer("bar", "importance", "component", "birnbaum", where={"load": load}, limit=_BARS)
    reliability = Layer("line", "sweep", "availability", "reliability", split_by="load")
    importance = Layer("line", "importance_sweep", "availability", "birnbaum", split_by="component")
    return [
        Chart(_("The components that matter most to %s") % node_name(load), [bars], horizontal=True),
        Chart(_("Reliability against branch availability"), [reliability]),
        Chart(_("Importance to %s against branch availability") % node_name(load), [importance]),
    ]
