import math
from collections.abc import Iterator
from itertools import chain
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
from analysis.methods.connectivity.importance import Importance
from analysis.methods.connectivity.recorded_calculation import Indices
from analysis.methods.connectivity.supply import Solver
from analysis.plugin import Progress
from analysis.rendering.number_formats import node_name, rounded
from analysis.results import Chart, Column, Layer, Result, Table

# The availabilities that every branch is given in turn, closer together where real lines are.
SWEEP = (0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.87, 0.9, 0.93, 0.95, 0.97, 0.99, 0.999)
_ROWS = 200_000  # The loads share these.
_SWEEP_EFFORT = 0.015  # Of the budget for bounds, at each availability.
# The most that a page shows of each, so that it stays readable.
_CURVES = 8
_DIAGRAMS = 4
_BARS = 15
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
        rows = list(chain.from_iterable(ranked[load] for load in self.targets))
        tables = [self._importance_table(rows, is_exact), supply_table(supply)]
        notes = [*bounds_notes(supply), *self._notes(rows)]
        worst = []
        for load in least_reliable(supply):
            if ranked[load] and ranked[load][0]["birnbaum"]:
                worst.append(load)
        if not worst:
            return Result(_("No single component makes a difference to any load."), tables, notes)

        focus = worst[0]
        drawn = [focus]
        if self.cleaned_data["load"]:
            drawn = worst[:_DIAGRAMS]
        if len(worst) > len(drawn):
            note = _("The charts and the diagram show the least reliable loads. Name a load to see its own.")
            notes.append(str(note))
        sweeping = stage(progress, 0.8, 1, str(_("Sweeping the availability")))
        reliability, importance = self._sweep(solver, worst[:_CURVES], ranked[focus][:_CURVES], sweeping)
        return Result(
            self._headline(focus, ranked[focus][0]),
            [*tables, *_sweep_tables(reliability, importance)],
            [*notes, *_sweep_warnings(reliability)],
            _charts(focus),
            [self._diagram(load, ranked[load]) for load in drawn],
        )

    def _headline(self, load: str, top_row: dict[str, Any]) -> str:
        message = _(
            "%(load)s depends most on component %(id)s, whose Birnbaum importance is %(value)s. "
            "That is how much likelier the load is to be off while it is out, where 1 is certain."
        )
        return message % {
            "load": node_name(load),
            "id": self.named(top_row["component"]),
            "value": rounded(top_row["birnbaum"]),
        }

    def _importance_table(self, rows: Rows, is_exact: bool) -> Table:
        has_names = any(component.name for component in self.network.components)
        name = Column("name", _("Name"), hidden=not has_names)
        columns = [_LOAD, Column("rank", _("Rank")), _COMPONENT, name, *_measure_columns(is_exact)]
        return Table("importance", _("Importance of components"), columns, rows)

    @property
    def _most_rows(self) -> int:
        return max(10, _ROWS // len(self.targets))

    def _ranked(self, solver: Solver, progress: Progress, is_exact: bool) -> dict[str, Rows]:
        """Each load's rows of components, in falling order of Birnbaum importance."""
        ranked: dict[str, Rows] = {}
        for load, importance in solver.importances():
            progress(len(ranked) / len(self.targets))
            # Single precision, so that components which differ only by rounding keep the model's order.
            order = (-importance.birnbaum.astype("float32")).argsort(kind="stable")
            ranked[load] = self._rows(load, importance, order[: self._most_rows], is_exact)
        return ranked

    def _rows(self, load: str, importance: Importance, components: Indices, is_exact: bool) -> Rows:
        """A row for each of these components, with its importances and, unless `is_exact`, their bounds."""
        chosen = importance.of(components)
        figures = {column.name: getattr(chosen, column.name) for column in _MEASURES}
        if not is_exact:
            for name, (low, high) in chosen.bounds().items():
                figures[f"{name}_low"] = low
                figures[f"{name}_high"] = high
        rows: Rows = []
        for rank, position in enumerate(components.tolist(), 1):
            component = self.network.components[position]
            rows.append(
                {
                    "load": load,
                    "rank": rank,
                    "position": position,
                    "component": component.id,
                    "name": component.name,
                    "exact": not importance.gap,
                }
            )
        for name, values in figures.items():
            for row, value in zip(rows, values.tolist(), strict=True):
                row[name] = value
        return rows

    def _notes(self, rows: Rows) -> Iterator[str]:
        if self._most_rows < len(self.network.components):
            message = _("The list is cut short at %d components for each load. Choose fewer loads for all.")
            yield message % self._most_rows
        exactness_of_blanks = {row["exact"] for row in rows if math.isnan(row["reduction_worth"])}
        if True in exactness_of_blanks:
            yield str(
                _("A blank reduction worth is infinite: while that component works, the load never fails.")
            )
        if False in exactness_of_blanks:
            yield str(_("For a load that is not exact, a blank reduction worth has only a lower bound."))

    def _sweep(
        self, solver: Solver, loads: list[str], top_rows: Rows, progress: Progress
    ) -> tuple[Rows, Rows]:
        """At each availability: the loads' reliability, and the components' importance to the first."""
        solver.progress = lambda share: None  # Its own reports would go back to the first stage.
        components = np.array([row["position"] for row in top_rows])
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


def _sweep_warnings(reliability: Rows) -> Iterator[str]:
    with_wide_bounds = [row["availability"] for row in reliability if row["relative_gap"] > WIDE_GAP]
    if with_wide_bounds:
        message = _(
            "Warning: at availabilities up to %s the curves may be too hopeful. "
            "Their tables give guaranteed bounds."
        )
        yield message % rounded(max(with_wide_bounds))


def _sweep_tables(reliability: Rows, importance: Rows) -> list[Table]:
    is_exact = all(row["exact"] for row in reliability)
    figures = [Column("reliability", _("Reliability")), Column("unreliability", _("Unreliability"))]
    if not is_exact:
        figures += [_EXACT, *bound_columns(figures[1:])]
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
