import math
from collections.abc import Mapping, Sequence
from typing import Any

from django.utils.translation import gettext_lazy as _

from analysis.bases.network_analysis import LoadBatch, NetworkAnalysis, in_groups
from analysis.bases.network_fields import mission_hours_field
from analysis.bases.network_studies import bounds_notes, least_reliable, solver_for, stage, supply_table
from analysis.methods.connectivity.supply import Importance, Solver
from analysis.plugin import Progress
from analysis.rendering.number_formats import rounded
from analysis.results import Chart, Column, Layer, Result, Table

SWEEP = (0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.87, 0.9, 0.93, 0.95, 0.97, 0.99, 0.999)
_ROWS = 200_000  # The loads share these.
_CURVES, _DIAGRAMS, _BARS = 8, 4, 15
_LOAD, _COMPONENT = Column("load", _("Load")), Column("component", _("Component"))
_AVAILABILITY = Column("availability", _("Availability of every branch"))
_MEASURES = [
    Column("birnbaum", _("Birnbaum importance")),
    Column("criticality", _("Criticality")),
    Column("achievement_worth", _("Achievement worth")),
    Column("reduction_worth", _("Reduction worth")),
]


class Sensitivity(NetworkAnalysis):
    title = _("Sensitivity")
    description = _(
        "Which components matter most to each load, and how reliability follows their availability."
    )

    mission_hours = mission_hours_field()

    def study(self, progress: Progress) -> Result:
        hours = self.cleaned_data["mission_hours"]
        solving = stage(progress, 0, 0.1, str(_("Solving the network")))
        solver = Solver(self.network, self.targets, mission_hours=hours, progress=solving)
        supply = solver.supply()
        exact = [load for load in self.targets if supply[load].exact]
        most = max(10, _ROWS // len(self.targets))
        ranking = stage(progress, 0.1, 0.9, str(_("Ranking the components")))
        ranked = self.for_each_load(_ranked, ranking, in_groups(exact), mission_hours=hours, most=most)
        table = self._importance_table(ranked)
        notes = list(bounds_notes(supply))
        if len(exact) < len(supply):
            notes.append(str(_("Importances and curves are given only for loads that are solved exactly.")))
        if most < len(self.network.components):
            notes.append(
                _("The list is cut short at %d components for each load. Choose fewer loads for all.") % most
            )
        if any(row[-1] is None for rows in ranked.values() for row in rows):
            notes.append(
                str(
                    _(
                        "A blank reduction worth is infinite: while that "
                        "component works, the load never fails."
                    )
                )
            )
        worst = [load for load in least_reliable(supply) if any(row[1] for row in ranked.get(load, ()))]
        if not worst:
            headline = (
                _("No single component makes a difference to any load that could be solved.")
                if exact
                else _("The network is too hard for exact importances. The loads have bounds.")
            )
            return Result(headline, [table, supply_table(supply)], notes)
        focus, chosen = worst[0], worst[: _DIAGRAMS if self.cleaned_data["load"] else 1]
        if len(worst) > len(chosen):
            notes.append(
                str(
                    _("The charts and the diagram show the least reliable loads. Name a load to see its own.")
                )
            )
        progress(0.9, str(_("Sweeping the availability")))
        curves = self._curves(solver, worst[:_CURVES], [row[0] for row in ranked[focus][:_CURVES]])
        top, birnbaum, *_others = ranked[focus][0]
        message = _("%(load)s depends most on component %(id)s, whose Birnbaum importance is %(value)s.")
        return Result(
            message
            % {"load": focus, "id": self.named(self.network.components[top].id), "value": rounded(birnbaum)},
            [table, supply_table(supply), *curves],
            notes,
            _charts(focus),
            [self._diagram(load, ranked[load]) for load in chosen],
        )

    def _importance_table(self, ranked: Mapping[str, list[list[Any]]]) -> Table:
        parts = self.network.components
        name = Column("name", _("Name"), hidden=not any(part.name for part in parts))
        rows = [
            {"load": load, "rank": rank, "component": parts[index].id, "name": parts[index].name}
            | {column.name: value and float(value) for column, value in zip(_MEASURES, values, strict=True)}
            for load, listed in ranked.items()
            for rank, (index, *values) in enumerate(listed, 1)
        ]
        columns = [_LOAD, Column("rank", _("Rank")), _COMPONENT, name, *_MEASURES]
        return Table("importance", _("Importance of components"), columns, rows)

    def _curves(self, solver: Solver, loads: list[str], components: list[int]) -> list[Table]:
        """Of the loads' reliability, and of the components' importance to the first load."""
        reliability: list[dict[str, Any]] = []
        importance: list[dict[str, Any]] = []
        for availability in SWEEP:
            network = self.network.with_availability(availability)
            supply = solver.exact_supply(network)
            reliability += (
                {"load": load, "availability": availability, **vars(supply[load])} for load in loads
            )
            [(load, found)] = solver.importances(network, loads[:1])
            importance += (
                {"load": load, "component": network.components[index].id, "availability": availability}
                | {column.name: value for column, value in zip(_MEASURES, values, strict=True)}
                for index, *values in _rows(found, components)
            )
        figures = [Column("reliability", _("Reliability")), Column("unreliability", _("Unreliability"))]
        return [
            Table(
                "sweep", _("Reliability against availability"), [_LOAD, _AVAILABILITY, *figures], reliability
            ),
            Table(
                "importance_sweep",
                _("Importance against availability"),
                [_LOAD, _COMPONENT, _AVAILABILITY, *_MEASURES],
                importance,
            ),
        ]

    def _diagram(self, load: str, rows: list[list[Any]]) -> dict[str, Any]:
        levels = {self.network.components[index].id: birnbaum for index, birnbaum, *_others in rows}
        title, members = _("What %s depends on") % load, self.network.members(load)
        return self.diagram(title, levels=levels, legend=_("Birnbaum importance"), focus=members)


def _ranked(batch: LoadBatch) -> list[Any]:
    # Single precision, so that components which differ only by rounding keep the model's order.
    found = {
        load: _rows(
            importance,
            (-importance.birnbaum.astype("float32")).argsort(kind="stable")[: batch["most"]].tolist(),
        )
        for load, importance in solver_for(batch).importances()
    }
    return [found.get(load, []) for load in batch["loads"]]


def _rows(importance: Importance, components: Sequence[int]) -> list[list[Any]]:
    """Each component's position, then its four measures."""
    measures = (getattr(importance, column.name)[components].tolist() for column in _MEASURES)
    return [
        [None if math.isnan(value) else value for value in row]
        for row in zip(components, *measures, strict=True)
    ]


def _charts(load: str) -> list[Chart]:
    bars = Layer("bar", "importance", "component", "birnbaum", where={"load": load}, limit=_BARS)
    reliability = Layer("line", "sweep", "availability", "reliability", split_by="load")
    importance = Layer("line", "importance_sweep", "availability", "birnbaum", split_by="component")
    return [
        Chart(_("The components that matter most to %s") % load, [bars], horizontal=True),
        Chart(_("Reliability against branch availability"), [reliability]),
        Chart(_("Importance to %s against branch availability") % load, [importance]),
    ]
