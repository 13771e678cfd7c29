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
from analysis.methods.connectivity.fussell import Figures
from analysis.methods.connectivity.supply import Supply
from analysis.plugin import Progress
from analysis.rendering.number_formats import node_name, rounded, short_list
from analysis.results import Chart, Column, Layer, Result, Table
from networks.grid import HOURS_PER_YEAR

Cuts = Mapping[tuple[str, ...], Figures]
_TOLERANCE = 0.05
_CHARTED_LOADS, _TIME_STEPS = 6, 24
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
        parts, hours = self.network.components, self.cleaned_data["mission_hours"]
        own = {part.id: fussell.of_component(part, hours) for part in parts if part.can_fail}
        never_failing = [part.id for part in parts if not part.can_fail]
        found = find_cuts(self, stage(progress, 0, 0.6, str(_("Searching for cuts"))), never_failing)
        exact = find_supply(self, stage(progress, 0.6, 1, str(_("Solving the network"))))
        cuts = {
            load: {cut: fussell.of_cut([own[name] for name in cut]) for cut in each.cuts if cut}
            for load, each in found.items()
        }
        totals = {load: fussell.total(each.values()) for load, each in cuts.items() if each}
        worst = [load for load in least_reliable(exact) if load in totals]
        timed = [load for load in worst if totals[load].failure_rate_per_hour is not None][:_CHARTED_LOADS]
        names = {part.id: part.name for part in parts}
        components = [
            {"component": name, "name": names[name], **_row(figures, hours)} for name, figures in own.items()
        ]
        tables = [
            self._summary(totals, exact),
            _importance_table(cuts),
            Table(
                "components",
                _("Components"),
                [_COMPONENT, Column("name", _("Name")), *_FIGURES, *_RELIABILITIES],
                components,
            ),
            _cuts_table(cuts, hours),
            _time_table({load: totals[load] for load in timed}, hours),
        ]
        notes = [
            *self._warnings(own, totals, exact),
            *cut_notes(found, self.cleaned_data["max_order"]),
            *bounds_notes(exact),
        ]
        findings = [_("Loads that no source reaches: %d.") % len(self.unsupplied)] if self.unsupplied else []
        findings += [_finding(load, totals[load], exact[load]) for load in worst[:1]]
        headline = " ".join([*findings, unfinished_finding(found)]).strip()
        headline = headline or str(_("No cut was found, so the method gives no figures."))
        return Result(headline, tables, notes, list(_charts(worst, timed)))

    def _summary(self, totals: Mapping[str, Figures], exact: Mapping[str, Supply]) -> Table:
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

    def _warnings(
        self, own: Mapping[str, Figures], totals: Mapping[str, Figures], exact: Mapping[str, Supply]
    ) -> Iterator[str]:
        apart = [
            load
            for load, total in totals.items()
            if total.unavailability > exact[load].unreliability_high * (1 + _TOLERANCE)
            or total.unavailability < exact[load].unreliability_low * (1 - _TOLERANCE)
        ]
        if apart:
            message = _(
                "Warning: the approximation is over %(percent)d%% from the exact value for: %(loads)s."
            )
            yield message % {"percent": round(100 * _TOLERANCE), "loads": short_list(apart)}
        if large := [name for name, figures in own.items() if figures.unavailability > fussell.VALID_BELOW]:
            message = _(
                "Warning: the method holds for unavailabilities below %(limit)g. Above it are: %(ids)s."
            )
            yield message % {"limit": fussell.VALID_BELOW, "ids": short_list(self.named(large), 20)}
        if any(figures.unavailability > 1 for figures in (*own.values(), *totals.values())):
            yield str(_("Where the method gives an unavailability above 1, it is shown as 1."))
        if unrated := [name for name, figures in own.items() if figures.failure_rate_per_hour is None]:
            yield _("These have an availability but no rate, so rates and times are blank: %s.") % short_list(
                self.named(unrated)
            )
        if unrepaired := [name for name, figures in own.items() if not figures.repairable]:
            message = _("These are not repaired, so they count with λt and give no mean down time: %s.")
            yield message % short_list(self.named(unrepaired))


def _finding(load: str, total: Figures, supply: Supply) -> str:
    message = (
        _("From its cuts, %(load)s has an unavailability of about %(estimate)s.")
        if total.unavailability < 1
        else _("%(load)s is off too much for the method: its cuts add up to all of the time.")
    )
    finding = message % {"load": node_name(load), "estimate": rounded(total.unavailability)}
    low, high = rounded(supply.unreliability), rounded(supply.unreliability_high)
    if supply.relative_gap > WIDE_GAP:
        return (
            f"{finding} {_('The true value is between %(low)s and %(high)s.') % {'low': low, 'high': high}}"
        )
    solved = _("The exact value is %s.") if supply.exact else _("The true value is about %s.")
    return f"{finding} {solved % low}"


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
    rows = [
        {"load": load, "component": name, "unavailability_share": of_time, "failure_rate_share": of_rate}
        for load, each in cuts.items()
        for name, (of_time, of_rate) in sorted(
            fussell.shares(each).items(), key=lambda item: -(item[1][0] or 0)
        )
    ]
    return Table("importance", _("Importance of components"), [_LOAD, _COMPONENT, *shares], rows)


def _cuts_table(cuts: Mapping[str, Cuts], hours: float) -> Table:
    rows = [
        {"load": load, "order": len(cut), "components": cut, **_row(figures, hours)}
        for load, each in cuts.items()
        for cut, figures in sorted(each.items(), key=lambda item: -item[1].unavailability)
    ]
    columns = [
        _LOAD,
        Column("order", _("Order")),
        Column("components", _("Components")),
        *_FIGURES,
        *_RELIABILITIES,
    ]
    return Table("cuts", _("Minimal cuts"), columns, rows)


def _time_table(totals: Mapping[str, Figures], mission_hours: float) -> Table:
    times = [mission_hours * step / _TIME_STEPS for step in range(_TIME_STEPS + 1)]
    rows = [
        {"load": load, "hours": hours, **_row(total, hours)}
        for load, total in totals.items()
        for hours in times
    ]
    return Table(
        "over_time",
        _("Reliability against time"),
        [_LOAD, Column("hours", _("Time"), _("h")), *_RELIABILITIES],
        rows,
    )


def _charts(worst: list[str], timed: list[str]) -> Iterator[Chart]:
    for column in _RELIABILITIES if timed else ():
        yield Chart(column.label, [Layer("line", "over_time", "hours", column.name, split_by="load")])
    for load in worst[:1]:
        bars = Layer("bar", "importance", "component", "unavailability_share", where={"load": load}, limit=15)
        yield Chart(_("What the unavailability of %s comes from") % node_name(load), [bars], horizontal=True)
