"""The base of the analyses that rest on each load's cuts, with maintenance and common modes."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from analysis.bases.network_analysis import LoadBatch, NetworkAnalysis
from analysis.bases.network_fields import max_order_field
from analysis.bases.network_studies import cut_notes, stage, unfinished_finding
from analysis.methods.connectivity.cuts import CutSets
from analysis.methods.connectivity.load_points import RARE, Events, LoadPoint
from analysis.methods.connectivity.network import Network
from analysis.plugin import Progress
from analysis.rendering.number_formats import short_list
from networks.grid.definitions import read_definition

# The loads share these steps, which take a few seconds. An order that was asked for gets more.
_STEPS, _LEAST_STEPS, _ASKED_FOR = 20_000_000, 200_000, 30

# What a worker found for one load, as JSON.
Found = Mapping[str, Any]


def points_of(batch: LoadBatch) -> Iterator[LoadPoint]:
    events = Events(Network.by_sections(read_definition(batch["model"])))
    return (LoadPoint.find(events, load, batch["max_order"], batch["steps"]) for load in batch["loads"])


def search_extent(point: LoadPoint) -> dict[str, Any]:
    """How far the search got, for `LoadPointAnalysis.method_notes`."""
    return {
        "order": point.order,
        "complete": point.complete,
        "has_cuts": bool(point.overlaps) or not point.reachable,
        "often_off": point.joint_share is not None,
        "never_on": point.reachable and point.planned_hours_per_year == point.hours_not_forced,
    }


def _as_cut_sets(found: Mapping[str, Found]) -> dict[str, CutSets]:
    return {
        load: CutSets([()] * each["has_cuts"], each["order"], each["complete"])
        for load, each in found.items()
    }


def nonzero_entries(values: np.ndarray) -> list[tuple[int, float]]:
    return [(int(at), float(values[at])) for at in np.flatnonzero(values)]


class LoadPointAnalysis(NetworkAnalysis):
    topic = _("Decisions")
    assumes_independence = False

    max_order = max_order_field()

    @cached_property
    def network(self) -> Network:
        return Network.by_sections(self.grid)

    def search(self, work: Callable[[LoadBatch], list[Any]], progress: Progress) -> dict[str, Found]:
        """What `work` makes of `points_of` its batch, for each load."""
        if unrepaired := [
            part.id for part in self.network.components if part.can_fail and not part.is_repairable
        ]:
            message = _("This analysis needs repair_hours beside each failure rate. It is missing for: %s.")
            raise ValidationError(message % short_list(self.named(unrepaired)))
        max_order = self.cleaned_data["max_order"]
        steps = max(_LEAST_STEPS, _STEPS // max(2, len(self.targets))) * (_ASKED_FOR if max_order else 1)
        searching = stage(progress, 0, 0.95, str(_("Searching for cuts")))
        return self.for_each_load(work, searching, max_order=max_order, steps=steps)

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

    def caveats(self, found: Mapping[str, Found]) -> Iterator[str]:
        """The loads that a finding on all of them does not hold."""
        if self.unsupplied:
            yield _("Loads that no source reaches, left out of the sums: %d.") % len(self.unsupplied)
        if unfinished := unfinished_finding(_as_cut_sets({load: found[load] for load in self.summed})):
            yield unfinished

    def method_notes(self, found: Mapping[str, Found]) -> Iterator[str]:
        yield from cut_notes(_as_cut_sets(found), self.cleaned_data["max_order"])
        if often_off := [load for load, each in found.items() if each["often_off"]]:
            message = _(
                "These loads are off so much that their cuts are joined as independent ones, not added up. "
                "With several cuts, their figures, shares and savings are rough: %s."
            )
            yield message % short_list(often_off)
        if never_on := [load for load, each in found.items() if each["never_on"]]:
            message = _(
                "Failures and maintenance fill the year, so planned time off is held at the rest for: %s."
            )
            yield message % short_list(never_on)
        if often := [part.id for part in self.network.components if part.fussell_unavailability() > RARE]:
            message = _(
                "Adding up cuts holds for rare outages, but these are out over a tenth of the time, "
                "so where cuts that hold them are added up, the figures are too high: %s. "
                "Supply reliability gives exact ones."
            )
            yield message % short_list(self.named(often))
        known = self.network.load_mw.keys() | self.network.regions.keys()
        if unknown := [load for load in found if load not in known]:
            yield _("With no MW, these loads have no energy figures: %s.") % short_list(unknown)
        if self.counted_mw:
            yield str(_("Energy is a load's MW times its hours off, so give its mean MW and not its peak."))
