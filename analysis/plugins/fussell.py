from collections.abc import Iterator, Mapping
from typing import Any

from django.utils.translation import gettext_lazy as _

from analysis.bases.network_analysis import NetworkAnalysis
from analysis.bases.network_fields import max_order_field, mission_hours_field
from analysis.bases.network_studies import (
    WIDE_GAP,
    bound_columns,
    bounds_notes,
    cut_notes,
    find_cuts,
    find_supply,
    least_reliable,
    stage,
    unfinished_finding,
)
from analysis.methods.connectivity import fussell
from analysis.methods.connectivity.cuts import CutSets
from analysis.methods.connectivity.fussell import Figures
from analysis.methods.connectivity.supply import Supply
from analysis.plugin import Progress
from analysis.rendering.number_formats import node_name, rounded, short_list
from analysis.results import Chart, Column, Layer, Result, Table
from networks.grid import HOURS_PER_YEAR

Cuts = Mapping[tuple[str, ...], Figures]
# An approximation that is further than this share from the exact value gets a warning.
_TOLERANCE = 0.05
# The charts against time have so many curves, each of so many steps.
_CHARTED_LOADS = 6
_TIME_STEPS = 24
_LOAD, _COMPONENT = Column("load", _("Load")), Column("component", _("Component"))
_FIGURES = [
    Column("unavailability", _("Unavailability")),
    Column("failure_rate_per_hour", _("Failure rate"), _("per hour")),
    Column("mttf_hours", _("Mean time to failure"), _("h")),
    Column("mean_down_time_hours", _("Mean down time"), _("h")),
]
_RELIABILITIES = [
    Column("reliability", _("Reliability, 1 − Λt")),
    Column("reliability_exponential", _("Reliability, exp(−Λt)")),
]


class Fussell(NetworkAnalysis):
    title = _("Fussell's approximation")
    description = _(
        "Unavailability, failure rate and importances from the cut sets, beside the exact values."
    )

    max_order = max_order_field()
    mission_hours = mission_hours_field()

    def study(self, progress: Progress) -> Result:
        hours = self.cleaned_data["mission_hours"]
        own: dict[str, Figures] = {}
        never_failing = []
        for component in self.network.components:
            if component.can_fail:
                own[component.id] = fussell.of_component(component, hours)
            else:
                never_failing.append(component.id)
        found = find_cuts(self, stage(progress, 0, 0.6, str(_("Searching for cuts"))), never_failing)
        exact = find_supply(self, stage(progress, 0.6, 1, str(_("Solving the network"))))

        cuts, totals = {}, {}
        for load, search in found.items():
            cuts[load] = _cut_figures(search, own)
            if cuts[load]:
                totals[load] = fussell.total(cuts[load].values())
        worst = [load for load in least_reliable(exact) if load in totals]
        with_rates = [load for load in worst if totals[load].failure_rate_per_hour is not None]
        charted = with_rates[:_CHARTED_LOADS]
        tables = [
            self._summary(totals, exact),
            _importance_table(cuts),
            self._components_table(own, hours),
            _cuts_table(cuts, hours),
            _time_table(charted, totals, hours),
        ]
        notes = [
            *_accuracy_warnings(totals, exact),
            *self._data_warnings(own, totals),
            *cut_notes(found, self.cleaned_data["max_order"]),
            *bounds_notes(exact),
        ]
        findings = []
        if self.unsupplied:
            findings.append(_("Loads that no source reaches: %d.") % len(self.unsupplied))
        if worst:
            findings.append(_finding(worst[0], totals[worst[0]], exact[worst[0]]))
        headline = " ".join([*findings, unfinished_finding(found)]).strip()
        headline = headline or str(_("No cut was found, so the method gives no figures."))
        return Result(headline, tables, notes, list(_charts(worst, charted)))

    def _components_table(self, own: Mapping[str, Figures], hours: float) -> Table:
        rows = []
        for component in self.network.components:
            if component.id in own:
                figures = _row(own[component.id], hours)
                rows.append({"component": component.id, "name": component.name, **figures})
        columns = [_COMPONENT, Column("name", _("Name")), *_FIGURES, *_RELIABILITIES]
        return Table("components", _("Components"), columns, rows)

    def _summary(self, totals: Mapping[str, Figures], exact: Mapping[str, Supply]) -> Table:
        """The table that sets each load's approximate figures beside its exact ones."""
        solved = [
            Column("exact_unavailability", _("Exact unavailability")),
            Column("exact_failure_rate_per_hour", _("Exact failure rate"), _("per hour")),
        ]
        columns = [_LOAD, _FIGURES[0], solved[0], _FIGURES[1], solved[1], *_FIGURES[2:], *_RELIABILITIES]
        if not all(supply.exact for supply in exact.values()):
            columns += [Column("exact", _("Solved exactly")), *bound_columns(solved)]
        rows = []
        for load, supply in exact.items():
            row: dict[str, Any] = dict.fromkeys(column.name for column in columns)
            if load in totals:
                row |= _row(totals[load], self.cleaned_data["mission_hours"])
            elif load in self.unsupplied:
                row |= {"unavailability": 1.0, "reliability": 0.0, "reliability_exponential": 0.0}
            for side in ("", "_low", "_high"):
                per_year = getattr(supply, f"failures_per_year{side}")
                row[f"exact_unavailability{side}"] = getattr(supply, f"unreliability{side}")
                row[f"exact_failure_rate_per_hour{side}"] = per_year and per_year / HOURS_PER_YEAR
            rows.append(row | {"load": load, "exact": supply.exact})
        return Table("summary", _("Each load"), columns, rows)

    def _data_warnings(self, own: Mapping[str, Figures], totals: Mapping[str, Figures]) -> Iterator[str]:
        """Notes on the components whose data the method does not suit."""
        too_often_down, unrated, unrepaired = [], [], []
        for name, figures in own.items():
            if figures.unavailability > fussell.VALID_BELOW:
                too_often_down.append(name)
            if figures.failure_rate_per_hour is None:
                unrated.append(name)
            if not figures.repairable:
                unrepaired.append(name)
        if too_often_down:
            message = _(
                "Warning: the method holds for unavailabilities below %(limit)g. Above it are: %(ids)s."
            )
            yield message % {"limit": fussell.VALID_BELOW, "ids": short_list(self.named(too_often_down), 20)}
        if any(figures.unavailability > 1 for figures in (*own.values(), *totals.values())):
            yield str(_("Where the method gives an unavailability above 1, it is shown as 1."))
        if unrated:
            message = _("These have an availability but no rate, so rates and times are blank: %s.")
            yield message % short_list(self.named(unrated))
        if unrepaired:
            message = _("These are not repaired, so they count with λt and give no mean down time: %s.")
            yield message % short_list(self.named(unrepaired))


def _cut_figures(search: CutSets, own: Mapping[str, Figures]) -> Cuts:
    """The figures of each of a load's cuts, from those of the components."""
    figures = {}
    for cut in search.cuts:
        if cut:  # A load that no source reaches has an empty one.
            figures[cut] = fussell.of_cut([own[name] for name in cut])
    return figures


def _accuracy_warnings(totals: Mapping[str, Figures], exact: Mapping[str, Supply]) -> Iterator[str]:
    """Name the loads whose approximation is far from the exact value, or from both its bounds."""
    far_off = []
    for load, total in totals.items():
        least = exact[load].unreliability_low * (1 - _TOLERANCE)
        most = exact[load].unreliability_high * (1 + _TOLERANCE)
        if not least <= total.unavailability <= most:
            far_off.append(load)
    if far_off:
        message = _("Warning: the approximation is over %(percent)d%% from the exact value for: %(loads)s.")
        yield message % {"percent": round(100 * _TOLERANCE), "loads": short_list(far_off)}


def _finding(load: str, total: Figures, supply: Supply) -> str:
    """Two sentences on a load: its approximate unavailability, and the true one."""
    if total.unavailability < 1:
        message = _("From its cuts, %(load)s has an unavailability of about %(estimate)s.")
    else:
        message = _("%(load)s is off too much for the method: its cuts add up to all of the time.")
    finding = message % {"load": node_name(load), "estimate": rounded(total.unavailability)}
    low, high = rounded(supply.unreliability), rounded(supply.unreliability_high)
    if supply.relative_gap > WIDE_GAP:
        truth = _("The true value is between %(low)s and %(high)s.") % {"low": low, "high": high}
    elif supply.exact:
        truth = _("The exact value is %s.") % low
    else:
        truth = _("The true value is about %s.") % low
    return f"{finding} {truth}"


def _row(figures: Figures, hours: float) -> dict[str, float | None]:
    return {column.name: getattr(figures, column.name) for column in _FIGURES} | {
        "unavailability": min(figures.unavailability, 1.0),
        "reliability": figures.reliability(hours),
        "reliability_exponential": figures.exponential_reliability(hours),
    }


def _importance_table(cuts: Mapping[str, Cuts]) -> Table:
    shares = [
        Column("unavailability_share", _("Share of unavailability")),
        Column("failure_rate_share", _("Share of failure rate")),
    ]
    rows = []
    for load, of_load in cuts.items():
        by_component = fussell.shares(of_load)
        for name, (of_time, of_rate) in sorted(by_component.items(), key=lambda item: -(item[1][0] or 0)):
            row = {"load": load, "component": name}
            rows.append({**row, "unavailability_share": of_time, "failure_rate_share": of_rate})
    return Table("importance", _("Importance of components"), [_LOAD, _COMPONENT, *shares], rows)


def _cuts_table(cuts: Mapping[str, Cuts], hours: float) -> Table:
    rows = []
    for load, of_load in cuts.items():
        for cut, figures in sorted(of_load.items(), key=lambda item: -item[1].unavailability):
            rows.append({"load": load, "order": len(cut), "components": cut, **_row(figures, hours)})
    columns = [
        _LOAD,
        Column("order", _("Order")),
        Column("components", _("Components")),
        *_FIGURES,
        *_RELIABILITIES,
    ]
    return Table("cuts", _("Minimal cuts"), columns, rows)


def _time_table(loads: list[str], totals: Mapping[str, Figures], mission_hours: float) -> Table:
    rows = []
    for load in loads:
        for step in range(_TIME_STEPS + 1):
            hours = mission_hours * step / _TIME_STEPS
            rows.append({"load": load, "hours": hours, **_row(totals[load], hours)})
    return Table(
        "over_time",
        _("Reliability against time"),
        [_LOAD, Column("hours", _("Time"), _("h")), *_RELIABILITIES],
        rows,
    )


def _charts(worst: list[str], charted: list[str]) -> Iterator[Chart]:
    if charted:
        for column in _RELIABILITIES:
            yield Chart(column.label, [Layer("line", "over_time", "hours", column.name, split_by="load")])
    if worst:
        load = worst[0]
        bars = Layer("bar", "importance", "component", "unavailability_share", where={"load": load}, limit=15)
        yield Chart(_("What the unavailability of %s comes from") % node_name(load), [bars], horizontal=True)
