import math
from collections import Counter
from collections.abc import Mapping
from operator import itemgetter
from typing import Any

from django.utils.translation import gettext_lazy as _

from analysis.bases.network_analysis import NetworkAnalysis
from analysis.bases.network_fields import max_order_field, mission_hours_field
from analysis.bases.network_studies import cut_notes, find_cuts, stage, unfinished_finding
from analysis.methods.connectivity.cuts import CutSets
from analysis.plugin import Progress
from analysis.rendering.number_formats import node_name, short_list
from analysis.results import Column, Result, Table


class MinimalCutSets(NetworkAnalysis):
    title = _("Minimal cut sets")
    description = _("Which components, failing together, cut a load off: the likeliest sets first.")
    needs_probabilities = False

    max_order = max_order_field()
    mission_hours = mission_hours_field()

    def study(self, progress: Progress) -> Result:
        found = find_cuts(self, stage(progress, 0, 1, str(_("Searching for cuts"))))
        is_rated = self._has_reliability_data()
        rows = self._rows(found, is_rated)
        columns = [
            Column("load", _("Load")),
            Column("order", _("Order")),
            Column("components", _("Components")),
            Column("probability", _("Probability that all are down")),
        ]
        notes = list(cut_notes(found, self.cleaned_data["max_order"]))
        if not is_rated:
            notes.append(str(_("With no reliability data, the cuts are ranked by their order alone.")))
        exposed_loads, critical_components = _single_failures(found)
        return Result(
            _headline(found, len(rows), exposed_loads),
            [Table("cut_sets", _("Minimal cut sets"), columns, rows), _search_table(found)],
            notes,
            diagrams=[self.diagram(_("The network"), critical=critical_components)],
        )

    def _has_reliability_data(self) -> bool:
        """Whether some component has data, and none still lacks those of its line."""
        components = self.network.components
        if any(component.line and not component.has_data for component in components):
            return False
        return any(component.has_data for component in components)

    def _rows(self, found: Mapping[str, CutSets], is_rated: bool) -> list[dict[str, Any]]:
        """A row for each cut of each load: the likeliest first or, with no data, the smallest."""
        chance_down = {}
        for component in self.network.components:
            chance_down[component.id] = component.chances(self.cleaned_data["mission_hours"])[1]
        rows = []
        for load, search in found.items():
            of_load = []
            for cut in filter(None, search.cuts):  # A load that no source reaches has an empty cut.
                probability = None
                if is_rated:
                    probability = math.prod(chance_down[name] for name in cut)
                of_load.append(
                    {"load": load, "order": len(cut), "components": cut, "probability": probability}
                )
            if is_rated:
                of_load.sort(key=itemgetter("probability"), reverse=True)
            rows += of_load
        return rows


def _single_failures(found: Mapping[str, CutSets]) -> tuple[list[str], list[str]]:
    """The loads that one failure can cut off, and the components whose failure does so."""
    loads = []
    components = set()
    for load, search in found.items():
        alone = [cut[0] for cut in search.cuts if len(cut) == 1]
        if alone:
            loads.append(load)
            components.update(alone)
    return loads, sorted(components)


def _headline(found: Mapping[str, CutSets], cut_count: int, exposed_loads: list[str]) -> str:
    sentences = [_("Minimal cut sets found: %s.") % f"{cut_count:,}"]
    if not all(search.complete for search in found.values()):
        sentences.append(str(_("The list is cut short.")))
    sentences.append(unfinished_finding(found))
    if exposed_loads:
        named = short_list(map(node_name, exposed_loads), 5)
        sentences.append(_("One failure is enough to cut off: %s.") % named)
    return " ".join(filter(None, sentences))


def _search_table(found: Mapping[str, CutSets]) -> Table:
    columns = [
        Column("load", _("Load")),
        Column("cuts", _("Cuts")),
        Column("by_order", _("Order: number of cuts")),
        Column("searched_to_order", _("Searched up to order")),
        Column("complete", _("Known to be all")),
    ]
    rows = []
    for load, search in found.items():
        by_order = Counter(len(cut) for cut in search.cuts if cut)
        rows.append(
            {
                "load": load,
                "cuts": by_order.total(),
                "by_order": [f"{order}: {count}" for order, count in by_order.items()],
                "searched_to_order": search.order,
                "complete": search.complete,
            }
        )
    return Table("search", _("The search for each load"), columns, rows)
