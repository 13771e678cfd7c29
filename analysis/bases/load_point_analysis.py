"""The base of the analyses that rest on each load's cuts, with maintenance and lines that fail together."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from analysis.bases.dependence_analysis import DependenceAnalysis
from analysis.bases.network_analysis import LoadBatch, NetworkAnalysis, in_groups
from analysis.bases.network_fields import max_order_field
from analysis.bases.network_studies import cut_notes, stage, unfinished_finding
from analysis.methods.connectivity.cuts import CutSets
from analysis.methods.connectivity.load_points import RARE, LoadPoint
from analysis.methods.connectivity.network import Network
from analysis.methods.connectivity.outage_events import Events
from analysis.methods.dependence.joint_failures import JointFailures
from analysis.methods.second_circuits import second_circuit
from analysis.plugin import Progress
from analysis.rendering.number_formats import short_list
from networks.grid.definitions import read_definition

# The loads share these steps of the search for cuts, which take a few seconds.
_STEPS = 20_000_000
_LEAST_STEPS_A_LOAD = 200_000
# An order that was asked for gets so many times more.
_MORE_IF_ASKED = 30

# What a worker found for one load, as JSON.
Found = Mapping[str, Any]


def points_of(batch: LoadBatch) -> Iterator[LoadPoint]:
    """The cuts of each load of a worker's batch."""
    grid = read_definition(batch["model"])
    joint = batch["joint"] and JointFailures.from_json(batch["joint"])
    beside_sections = [
        second_circuit(grid, branch) for branch in grid.branches if branch.id in grid.circuit_of
    ]
    events = Events(Network.by_sections(grid), joint, beside_sections)
    return (LoadPoint.find(events, load, batch["max_order"], batch["steps"]) for load in batch["loads"])


def summary_of(point: LoadPoint) -> dict[str, Any]:
    """What every such analysis needs of a load: its hours, their causes, and how far the search got."""
    return {
        "hours": point.hours_per_year,
        "joint_hours": point.joint_hours_by_kind(),
        "order": point.order,
        "complete": point.complete,
        "has_cuts": bool(point.overlaps) or not point.reachable,
        "often_off": point.joint_share is not None,
        "never_on": point.reachable and point.planned_hours_per_year == point.hours_not_forced,
    }


def _as_cut_sets(found: Mapping[str, Found]) -> dict[str, CutSets]:
    """How far each search got, in the form that the notes on cuts take. An empty cut stands for any."""
    cut_sets = {}
    for load, each in found.items():
        cuts: list[tuple[str, ...]] = [()] if each["has_cuts"] else []
        cut_sets[load] = CutSets(cuts, each["order"], each["complete"])
    return cut_sets


def nonzero_entries(values: np.ndarray) -> list[tuple[int, float]]:
    return [(int(at), float(values[at])) for at in np.flatnonzero(values)]


class LoadPointAnalysis(DependenceAnalysis, NetworkAnalysis):
    topic = _("Decisions")
    assumes_independence = False
    least_steps_a_load = _LEAST_STEPS_A_LOAD

    max_order = max_order_field()

    @cached_property
    def network(self) -> Network:
        return Network.by_sections(self.grid)

    def search(
        self, work: Callable[[LoadBatch], list[Any]], progress: Progress, only: Sequence[str] | None = None
    ) -> dict[str, Found]:
        """What `work` makes of `points_of` its batch, for each load or for `only` some."""
        unrepaired = [part.id for part in self.network.components if part.can_fail and not part.is_repairable]
        if unrepaired:
            message = _("This analysis needs repair_hours beside each failure rate. It is missing for: %s.")
            raise ValidationError(message % short_list(self.named(unrepaired)))
        max_order = self.cleaned_data["max_order"]
        steps = max(self.least_steps_a_load, _STEPS // max(2, len(self.targets)))
        if max_order:
            steps *= _MORE_IF_ASKED
        searching = stage(progress, 0, 0.95, str(_("Searching for cuts")))
        joint = self.joint and self.joint.as_json()
        groups = None if only is None else in_groups(only)
        return self.for_each_load(work, searching, groups, max_order=max_order, steps=steps, joint=joint)

    @cached_property
    def summed(self) -> list[str]:
        """The targets that a source reaches. A region counts only where none of its loads does."""
        supplied, regions = set(self.targets).difference(self.unsupplied), self.network.regions
        return [
            load for load in self.targets if load in supplied and supplied.isdisjoint(regions.get(load, ()))
        ]

    @cached_property
    def counted_mw(self) -> dict[str, float]:
        """The loads whose energy is added up."""
        return {load: self.network.load_mw[load] for load in self.summed if load in self.network.load_mw}

    def joint_findings(
        self, found: Mapping[str, Found], weights: Mapping[str, float], unit: object
    ) -> list[str]:
        """How much of the loads' hours, each times its weight, comes from lines that fail together."""
        total, parts = 0.0, Counter[str]()
        for load, weight in weights.items():
            total += weight * (found[load]["hours"] or 0)
            for kind, hours in found[load]["joint_hours"].items():
                parts[kind] += weight * hours
        return list(self.share_findings(parts, total, unit))

    def caveats(self, found: Mapping[str, Found]) -> Iterator[str]:
        """The loads that a finding on all of them does not hold."""
        if self.unsupplied:
            yield _("Loads that no source reaches, left out of the sums: %d.") % len(self.unsupplied)
        unfinished = unfinished_finding(_as_cut_sets({load: found[load] for load in self.summed}))
        if unfinished:
            yield unfinished

    def method_notes(self, found: Mapping[str, Found]) -> Iterator[str]:
        yield from cut_notes(_as_cut_sets(found), self.cleaned_data["max_order"])
        yield from self._notes_on_frequent_outages(found)
        known = self.network.load_mw.keys() | self.network.regions.keys()
        without_mw = [load for load in found if load not in known]
        if without_mw:
            yield _("With no MW, these loads have no energy figures: %s.") % short_list(without_mw)
        if self.counted_mw:
            yield str(_("Energy is a load's MW times its hours off, so give its mean MW and not its peak."))

    def _notes_on_frequent_outages(self, found: Mapping[str, Found]) -> Iterator[str]:
        often_off = [load for load, each in found.items() if each["often_off"]]
        if often_off:
            message = _(
                "These loads are off so much that their cuts are joined as independent ones, not added up. "
                "With several cuts, their figures, shares and savings are rough: %s."
            )
            yield message % short_list(often_off)
        never_on = [load for load, each in found.items() if each["never_on"]]
        if never_on:
            message = _(
                "Failures and maintenance fill the year, so planned time off is held at the rest for: %s."
            )
            yield message % short_list(never_on)
        often_out = [part.id for part in self.network.components if part.fussell_unavailability() > RARE]
        if often_out:
            message = _(
                "Adding up cuts holds for rare outages, but these are out over a tenth of the time, "
                "so where cuts that hold them are added up, the figures are too high: %s. "
                "Supply reliability gives exact ones."
            )
            yield message % short_list(self.named(often_out))
