from collections.abc import Iterator, Mapping

from django.utils.translation import gettext_lazy as _

from analysis.bases.network_analysis import NetworkAnalysis
from analysis.bases.network_fields import mission_hours_field
from analysis.bases.network_studies import (
    WIDE_GAP,
    bounds_notes,
    find_supply,
    least_reliable,
    stage,
    supply_table,
)
from analysis.methods.connectivity.supply import Supply
from analysis.plugin import Progress
from analysis.rendering.number_formats import node_name, rounded
from analysis.results import Chart, Column, Layer, Result, Table
from networks.grid import HOURS_PER_YEAR

_CHARTED_LOADS = 20
_SAME = 1e-4  # Figures as close as this are written alike.


class SupplyReliability(NetworkAnalysis):
    title = _("Supply reliability")
    description = _("The chance that each load is cut off, how often that happens, and for how long.")

    mission_hours = mission_hours_field()

    def study(self, progress: Progress) -> Result:
        found = find_supply(self, stage(progress, 0, 1, str(_("Solving the network"))))
        worst = least_reliable(found, self.unsupplied)
        levels = {load: found[load].unreliability for load in worst}
        label = _("Unreliability")
        weakest = Table(
            "weakest",
            _("The least reliable loads"),
            [
                Column("load", _("Load")),
                Column("level", label),
                Column("hours", _("Time without supply"), _("h per year")),
            ],
            [
                {"load": load, "level": levels[load], "hours": levels[load] * HOURS_PER_YEAR}
                for load in worst[:_CHARTED_LOADS]
            ],
        )
        chart = Chart(weakest.title, [Layer("bar", "weakest", "load", "level")], horizontal=True)
        return Result(
            self._headline(found, worst),
            [supply_table(found), weakest],
            [*bounds_notes(found), *self._blanks()],
            [chart] if len(worst) > 1 else [],
            [self.diagram(_("Where supply is weakest"), node_levels=levels, legend=label, focus=worst[:1])],
        )

    def _headline(self, found: Mapping[str, Supply], worst: list[str]) -> str:
        findings = []
        if self.unsupplied:
            findings.append(_("Loads that no source reaches: %d.") % len(self.unsupplied))
        if worst:
            load = worst[0]
            supply = found[load]
            if supply.relative_gap <= WIDE_GAP:
                message = _(
                    "%(load)s is without supply with a probability of %(low)s, or %(hours)s hours a year."
                )
            else:
                message = _("%(load)s is without supply with a probability between %(low)s and %(high)s.")
            figures = {
                "low": rounded(supply.unreliability),
                "high": rounded(supply.unreliability_high),
                "hours": rounded(supply.unreliability * HOURS_PER_YEAR),
            }
            findings.append(message % {"load": node_name(load), **figures})
        # The lower bounds rank the loads, so another's upper bound may lie above the first's figure.
        most = max((found[load].unreliability_high for load in worst[1:]), default=None)
        if most is not None and most <= found[worst[0]].unreliability * (1 + _SAME):
            if self.cleaned_data["load"]:
                findings.append(str(_("None of the other chosen loads that are supplied is worse.")))
            else:
                findings.append(str(_("No other supplied load is worse.")))
        return " ".join(findings)

    def _blanks(self) -> Iterator[str]:
        """Notes on why a frequency or a duration is blank."""
        parts = self.network.components
        if any(part.can_fail and part.failure_rate_per_year is None for part in parts):
            yield str(
                _(
                    "Frequency and duration are blank where a component that matters "
                    "has an availability but no rate."
                )
            )
        if not all(part.is_repairable for part in parts):
            message = _(
                "Some components are not repaired, so the figures hold at the end of %s hours, "
                "and a load that depends on one has no mean duration."
            )
            yield message % rounded(self.cleaned_data["mission_hours"])
