from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from django.utils.translation import gettext_lazy as _

from analysis.bases.load_point_analysis import (
    Found,
    LoadPointAnalysis,
    nonzero_entries,
    points_of,
    search_extent,
)
from analysis.bases.network_analysis import LoadBatch
from analysis.methods.connectivity.load_points import LoadPoint
from analysis.plugin import Progress
from analysis.rendering.number_formats import node_name, rounded
from analysis.results import Chart, Column, Layer, Result, Table

CUTS_FOR_EACH_LOAD = 20
_CHARTED = 15
_ENERGY = Column("energy_not_supplied_mwh", _("Energy not supplied"), _("MWh a year"))
_HOURS = Column("hours_per_year", _("Time off"), _("h a year"))
_FAILURES = Column("failures_per_year", _("Failures"), _("per year"))
_DURATION = Column("mean_duration_hours", _("Mean duration"), _("h"))
_PARTS = [
    Column("maintenance_hours_per_year", _("Time off during maintenance"), _("h a year")),
    Column("common_mode_hours_per_year", _("Time off by common mode"), _("h a year")),
    Column("planned_per_year", _("Planned interruptions"), _("per year")),
    Column("planned_hours_per_year", _("Planned time off"), _("h a year")),
]


class LoadPoints(LoadPointAnalysis):
    title = _("Load-point indices")
    description = _(
        "How often and how long each load is off, the energy it loses, and which lines are to blame."
    )

    def study(self, progress: Progress) -> Result:
        found = self.search(_indices_of, progress)
        load_mw = self.counted_mw
        loads = sorted(
            (self._with_energy(load, each["figures"]) for load, each in found.items()), key=_worst_first
        )
        cuts = sorted(
            (row for load, each in found.items() for row in self._cut_rows(load, each)), key=_worst_first
        )
        # With no MW at all, the loads count alike and the measure is their hours off.
        weights = load_mw or dict.fromkeys(self.summed, 1.0)
        measure = _ENERGY if load_mw else _HOURS
        total = sum(
            weight * (found[load]["figures"]["hours_per_year"] or 0) for load, weight in weights.items()
        )
        blame = Counter[int]()
        for load, weight in weights.items():
            blame.update({event: weight * hours for event, hours in found[load]["events"]})
        causes = [
            {"component": self._name(event), measure.name: amount, "share": min(amount / total, 1.0)}
            for event, amount in blame.most_common()
            if amount
        ]

        named, share = Column("load", _("Load")), Column("share", _("Share"))
        load_columns = [
            *(named, _FAILURES, _DURATION, _HOURS, Column("load_mw", _("Demand"), _("MW")), _ENERGY, *_PARTS),
            Column("planned_energy_mwh", _("Planned energy lost"), _("MWh a year")),
        ]
        cut_columns = [named, Column("components", _("Cut")), _FAILURES, _DURATION, _HOURS, _ENERGY, share]
        tables = [
            Table("loads", _("Each load"), load_columns, loads),
            Table(
                "components",
                _("What contributes most"),
                [Column("component", _("Component")), measure, share],
                causes,
            ),
            Table("cuts", _("The cuts that contribute most"), cut_columns, cuts),
        ]
        charts = [
            Chart(title, [Layer("bar", table, x, measure.name, limit=_CHARTED)], horizontal=True)
            for title, table, x in (
                (_("The components that cost the most"), "components", "component"),
                (_("The loads that lose the most"), "loads", "load"),
            )
        ]
        parts = self.network.components
        levels = {parts[event].id: amount for event, amount in blame.items() if event < len(parts)}
        diagram = self.diagram(_("What each component costs"), levels=levels, legend=measure.unit)
        notes = [*self.method_notes(found), *self._own_notes(found)]
        counted = [row for row in loads if row["load"] in weights]
        findings = _findings(
            counted, [self.named(row["component"]) for row in causes[:1]], total if load_mw else None
        )
        headline = " ".join([*self.caveats(found), *findings, *_planned_findings(counted)])
        return Result(headline, tables, notes, charts if causes else [], [diagram])

    def _name(self, event: int) -> str:
        parts = self.network.components
        if event < len(parts):
            return parts[event].id
        return _("common mode of %s") % " + ".join(self.network.common_modes[event - len(parts)].components)

    def _with_energy(self, load: str, figures: Mapping[str, Any]) -> dict[str, Any]:
        load_mw = self.network.load_mw.get(load)
        forced, planned = (
            None if load_mw is None or figures.get(name) is None else load_mw * figures[name]
            for name in ("hours_per_year", "planned_hours_per_year")
        )
        return {
            "load": load,
            "load_mw": load_mw,
            _ENERGY.name: forced,
            "planned_energy_mwh": planned,
            **figures,
        }

    def _cut_rows(self, load: str, found: Found) -> Iterator[dict[str, Any]]:
        for events, failures, hours in found["cuts"]:
            figures = {
                "components": [self._name(event) for event in events],
                "failures_per_year": failures,
                "mean_duration_hours": hours / failures if failures else None,
                "hours_per_year": hours,
                "share": min(hours / found["figures"]["hours_per_year"], 1.0),
            }
            yield self._with_energy(load, figures)

    def _own_notes(self, found: Mapping[str, Found]) -> Iterator[str]:
        figures = [each["figures"] for each in found.values() if each["cuts"]]
        if any(each["failures_per_year"] is None for each in figures):
            yield str(_("An availability tells no frequency, so failures are blank where a cut holds one."))
        if any(each["planned_per_year"] for each in figures):
            yield str(_("Maintenance of a load's only feed is a planned interruption, and is shown apart."))
        if figures:
            message = _(
                "Up to %d cuts are listed for each load, with their share of its time off. A cut counts "
                "for each of its members, so the components' shares can add up to more than 1."
            )
            yield message % CUTS_FOR_EACH_LOAD


def _indices_of(batch: LoadBatch) -> list[Any]:
    return [
        {
            **search_extent(point),
            "figures": {
                each.name: getattr(point, each.name) for each in (_FAILURES, _DURATION, _HOURS, *_PARTS)
            },
            "cuts": _largest_cuts(point),
            "events": nonzero_entries(point.hours_by_event()),
        }
        for point in points_of(batch)
    ]


def _largest_cuts(point: LoadPoint) -> list[tuple[list[int], float | None, float]]:
    """Each with its failures and hours a year."""
    cuts = []
    for each in point.overlaps:
        failures, hours = each.per_year.sum(axis=1), each.hours_per_year.sum(axis=1)
        cuts += [
            (
                each.cuts[at].tolist(),
                None if np.isnan(failures[at]) else float(failures[at]),
                float(hours[at]),
            )
            for at in np.argsort(-hours, kind="stable")[:CUTS_FOR_EACH_LOAD]
            if hours[at]
        ]
    return sorted(cuts, key=lambda cut: -cut[2])[:CUTS_FOR_EACH_LOAD]


def _worst_first(row: Mapping[str, Any]) -> tuple[float, float]:
    return -(row[_ENERGY.name] or 0), -(row[_HOURS.name] or 0)


def _findings(loads: list[dict[str, Any]], causes: list[str], total_mwh: float | None) -> Iterator[str]:
    hours = [row["hours_per_year"] for row in loads]
    if not causes:
        if any(hours):
            yield str(_("The loads that are interrupted have no demand, so they lose no energy."))
        elif hours and None not in hours:
            yield str(_("No cut was found that interrupts a supplied load by force."))
        return
    if total_mwh is not None:
        message = (
            _("The other loads can expect to lose %s MWh a year by force.")
            if None in hours
            else _("The loads can expect to lose %s MWh a year by force.")
        )
        yield message % rounded(total_mwh)
    finding = _(
        "%(load)s loses the most, with %(hours)s hours off a year. The largest cause of all: %(cause)s."
    )
    yield finding % {"load": node_name(loads[0]["load"]), "hours": rounded(hours[0]), "cause": causes[0]}


def _planned_findings(loads: list[dict[str, Any]]) -> Iterator[str]:
    """They can outweigh the forced interruptions many times over."""
    if not (planned := [row for row in loads if row["planned_hours_per_year"]]):
        return
    most = max(planned, key=lambda row: (row["planned_energy_mwh"] or 0, row["planned_hours_per_year"]))
    total_mwh = sum(row["planned_energy_mwh"] or 0 for row in planned)
    finding = (
        _("Planned interruptions add %(mwh)s MWh a year, most at %(load)s, with %(hours)s hours off.")
        if total_mwh
        else _("Planned interruptions come besides, most at %(load)s, with %(hours)s hours off a year.")
    )
    hours = rounded(most["planned_hours_per_year"])
    yield finding % {"mwh": rounded(total_mwh), "load": node_name(most["load"]), "hours": hours}
