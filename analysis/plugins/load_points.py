from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np
from django.utils.translation import gettext_lazy as _

from analysis.bases.load_point_analysis import (
    Found,
    LoadPointAnalysis,
    nonzero_entries,
    points_of,
    summary_of,
)
from analysis.bases.network_analysis import LoadBatch
from analysis.methods.connectivity.load_points import LoadPoint
from analysis.plugin import Progress
from analysis.rendering.number_formats import node_name, rounded
from analysis.results import Chart, Column, Layer, Result, Table
from networks.grid import CommonMode

Row = dict[str, Any]

CUTS_FOR_EACH_LOAD = 20
_CHARTED = 15
_LOAD = Column("load", _("Load"))
_SHARE = Column("share", _("Share"))
_ENERGY = Column("energy_not_supplied_mwh", _("Energy not supplied"), _("MWh a year"))
_HOURS = Column("hours_per_year", _("Time off"), _("h a year"))
_FAILURES = Column("failures_per_year", _("Failures"), _("per year"))
_DURATION = Column("mean_duration_hours", _("Mean duration"), _("h"))
_PARTS = [
    Column("maintenance_hours_per_year", _("Time off during maintenance"), _("h a year")),
    Column("common_mode_hours_per_year", _("Time off as lines fail together"), _("h a year")),
    Column("planned_per_year", _("Planned interruptions"), _("per year")),
    Column("planned_hours_per_year", _("Planned time off"), _("h a year")),
]
_LOAD_COLUMNS = [
    *(_LOAD, _FAILURES, _DURATION, _HOURS, Column("load_mw", _("Demand"), _("MW")), _ENERGY, *_PARTS),
    Column("planned_energy_mwh", _("Planned energy lost"), _("MWh a year")),
]
_CUT_COLUMNS = [
    *(_LOAD, Column("components", _("Cut")), _FAILURES, _DURATION, _HOURS, _ENERGY, _SHARE),
    # The cut's lines, with those of a common mode one by one.
    Column("lines", hidden=True),
]


class LoadPoints(LoadPointAnalysis):
    title = _("Load-point indices")
    description = _(
        "How often and how long each load is off, the energy it loses, and which lines are to blame."
    )

    def study(self, progress: Progress) -> Result:
        found = self.search(_indices_of, progress)
        # With no MW at all, the loads count alike and the measure is their hours off.
        weights = self.counted_mw or dict.fromkeys(self.summed, 1.0)
        measure = _ENERGY if self.counted_mw else _HOURS
        total = sum(weight * (found[load]["hours"] or 0) for load, weight in weights.items())
        blame = _blame(found, weights)
        loads, cuts, causes = (
            self._load_rows(found),
            self._cut_rows(found),
            self._cause_rows(blame, measure, total),
        )
        tables = [
            Table("loads", _("Each load"), _LOAD_COLUMNS, loads),
            Table(
                "components",
                _("What contributes most"),
                [Column("component", _("Component")), measure, _SHARE],
                causes,
            ),
            Table("cuts", _("The cuts that contribute most"), _CUT_COLUMNS, cuts),
        ]
        counted = [row for row in loads if row["load"] in weights]
        findings = list(self.caveats(found))
        if causes:
            findings += self._findings(found, counted, total, self.named(causes[0]["component"]))
        else:
            findings += _findings_without_a_cause(counted)
        findings += _planned_findings(counted)
        notes = [*self.method_notes(found), *_own_notes(found)]
        charts = _charts(measure) if causes else []
        return Result(" ".join(findings), tables, notes, charts, [self._diagram(blame, measure)])

    def _members(self, event: int) -> tuple[str, ...]:
        """The ids of the components that an event is the outage of. Events are numbered as in `Events`."""
        parts = self.network.components
        if event < len(parts):
            return (parts[event].id,)
        return tuple(filter(self.grid.by_id.__contains__, self._modes[event - len(parts)].components))

    @cached_property
    def _modes(self) -> tuple[CommonMode, ...]:
        return (*self.network.common_modes, *(self.joint.events if self.joint else ()))

    def _name(self, event: int) -> str:
        if event < len(self.network.components):
            return self.network.components[event].id
        return _("common mode of %s") % " + ".join(self._members(event))

    def _with_energy(self, load: str, figures: Mapping[str, Any]) -> Row:
        load_mw = self.network.load_mw.get(load)
        row = {"load": load, "load_mw": load_mw, **figures}
        for energy, hours in ((_ENERGY.name, _HOURS.name), ("planned_energy_mwh", "planned_hours_per_year")):
            row[energy] = None
            if load_mw is not None and figures.get(hours) is not None:
                row[energy] = load_mw * figures[hours]
        return row

    def _load_rows(self, found: Mapping[str, Found]) -> list[Row]:
        return sorted(
            (self._with_energy(load, each["figures"]) for load, each in found.items()), key=_worst_first
        )

    def _cut_rows(self, found: Mapping[str, Found]) -> list[Row]:
        rows = []
        for load, each in found.items():
            for events, failures, hours in each["cuts"]:
                figures = {
                    "components": list(map(self._name, events)),
                    "lines": [line for event in events for line in self._members(event)],
                    "failures_per_year": failures,
                    "mean_duration_hours": hours / failures if failures else None,
                    "hours_per_year": hours,
                    "share": min(hours / each["hours"], 1.0),
                }
                rows.append(self._with_energy(load, figures))
        return sorted(rows, key=_worst_first)

    def _cause_rows(self, blame: Counter[int], measure: Column, total: float) -> list[Row]:
        """A marked common mode and an estimated one of the same lines are one cause."""
        by_name = Counter[str]()
        for event, amount in blame.items():
            by_name[self._name(event)] += amount
        rows = []
        for name, amount in by_name.most_common():
            if amount:
                rows.append({"component": name, measure.name: amount, "share": min(amount / total, 1.0)})
        return rows

    def _diagram(self, blame: Counter[int], measure: Column) -> dict[str, Any]:
        """Where lines fail together, each of them is coloured by what that costs too."""
        levels = Counter[str]()
        for event, amount in blame.items():
            if event < len(self.network.components) or self.joint:
                levels.update(dict.fromkeys(self._members(event), amount))
        return self.diagram(_("What each component costs"), levels=dict(levels), legend=measure.unit)

    def _findings(
        self, found: Mapping[str, Found], loads: list[Row], total_mwh: float, cause: str
    ) -> Iterator[str]:
        """`loads` are those in the sums, the worst first.

        With no MW, the worst one's hours are the main figure.
        """
        worst = loads[0]
        if self.counted_mw:
            message = _("The loads can expect to lose %s MWh a year to forced outages.")
            if any(row["hours_per_year"] is None for row in loads):
                message = _("The other loads can expect to lose %s MWh a year to forced outages.")
            yield message % rounded(total_mwh)
            yield from self.joint_findings(found, self.counted_mw, _ENERGY.unit)
        message = _("%(load)s loses the most, with %(hours)s hours off a year.")
        yield message % {"load": node_name(worst["load"]), "hours": rounded(worst["hours_per_year"])}
        if not self.counted_mw:
            yield from self.joint_findings(found, {worst["load"]: 1}, _HOURS.unit)
        yield _("The largest cause of all: %s.") % cause


def _indices_of(batch: LoadBatch) -> list[Any]:
    found = []
    for point in points_of(batch):
        figures = {
            column.name: getattr(point, column.name) for column in (_FAILURES, _DURATION, _HOURS, *_PARTS)
        }
        hours_by_event = nonzero_entries(point.hours_by_event())
        found.append(
            {**summary_of(point), "figures": figures, "cuts": _largest_cuts(point), "events": hours_by_event}
        )
    return found


def _largest_cuts(point: LoadPoint) -> list[tuple[list[int], float | None, float]]:
    """The cuts with the most hours, each with its failures and hours a year."""
    cuts = []
    for each in point.overlaps:
        failures, hours = each.per_year.sum(axis=1), each.hours_per_year.sum(axis=1)
        for row in np.argsort(-hours, kind="stable")[:CUTS_FOR_EACH_LOAD]:
            per_year = None if np.isnan(failures[row]) else float(failures[row])
            if hours[row]:
                cuts.append((each.cuts[row].tolist(), per_year, float(hours[row])))
    return sorted(cuts, key=itemgetter(2), reverse=True)[:CUTS_FOR_EACH_LOAD]


def _blame(found: Mapping[str, Found], weights: Mapping[str, float]) -> Counter[int]:
    """For each event, the hours of the cuts that hold it, each times its load's weight."""
    blame = Counter[int]()
    for load, weight in weights.items():
        for event, hours in found[load]["events"]:
            blame[event] += weight * hours
    return blame


def _worst_first(row: Row) -> tuple[float, float]:
    return -(row[_ENERGY.name] or 0), -(row[_HOURS.name] or 0)


def _charts(measure: Column) -> list[Chart]:
    causes = Layer("bar", "components", "component", measure.name, limit=_CHARTED)
    loads = Layer("bar", "loads", "load", measure.name, limit=_CHARTED)
    return [
        Chart(_("The components that cost the most"), [causes], horizontal=True),
        Chart(_("The loads that lose the most"), [loads], horizontal=True),
    ]


def _own_notes(found: Mapping[str, Found]) -> Iterator[str]:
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


def _findings_without_a_cause(loads: list[Row]) -> Iterator[str]:
    hours = [row["hours_per_year"] for row in loads]
    if any(hours):
        yield str(_("The loads that are interrupted have no demand, so they lose no energy."))
    elif hours and None not in hours:
        yield str(_("No cut was found in which a forced outage interrupts a supplied load."))


def _planned_findings(loads: list[Row]) -> Iterator[str]:
    """Planned interruptions can outweigh the forced ones many times over."""
    planned = [row for row in loads if row["planned_hours_per_year"]]
    if not planned:
        return
    most = max(planned, key=lambda row: (row["planned_energy_mwh"] or 0, row["planned_hours_per_year"]))
    total_mwh = sum(row["planned_energy_mwh"] or 0 for row in planned)
    if total_mwh:
        finding = _(
            "Planned interruptions add %(mwh)s MWh a year, most at %(load)s, with %(hours)s hours off."
        )
    else:
        finding = _("Planned interruptions come besides, most at %(load)s, with %(hours)s hours off a year.")
    hours = rounded(most["planned_hours_per_year"])
    yield finding % {"mwh": rounded(total_mwh), "load": node_name(most["load"]), "hours": hours}
