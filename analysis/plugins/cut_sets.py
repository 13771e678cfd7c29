import math
from collections import Counter
from collections.abc import Mapping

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
        parts, hours = self.network.components, self.cleaned_data["mission_hours"]
        down = {part.id: part.chances(hours)[1] for part in parts}
        is_rated = any(part.has_data for part in parts) and all(part.has_data for part in parts if part.line)
        rows = [
            {"load": load, "order": len(cut), "components": cut, "probability": chance if is_rated else None}
            for load, cuts in found.items()
            for chance, cut in sorted(
                ((math.prod(down[name] for name in cut), cut) for cut in cuts.cuts if cut),
                key=lambda pair: -pair[0] * is_rated,
            )
        ]
        columns = [
            Column("load", _("Load")),
            Column("order", _("Order")),
            Column("components", _("Components")),
            Column("probability", _("Probability that all are down")),
        ]
        notes = list(cut_notes(found, self.cleaned_data["max_order"]))
        if not is_rated:
            notes.append(str(_("With no reliability data, the cuts are ranked by their order alone.")))
        single = {load: [cut[0] for cut in cuts.cuts if len(cut) == 1] for load, cuts in found.items()}
        exposed = [load for load in single if single[load]]
        headline = _("Minimal cut sets found: %s.") % f"{len(rows):,}"
        if not all(cuts.complete for cuts in found.values()):
            headline += " " + str(_("The list is cut short."))
        if unfinished := unfinished_finding(found):
            headline += " " + unfinished
        if exposed:
            headline += " " + _("One failure is enough to cut off: %s.") % short_list(
                map(node_name, exposed), 5
            )
        critical = sorted({name for names in single.values() for name in names})
        return Result(
            headline,
            [Table("cut_sets", _("Minimal cut sets"), columns, rows), _search_table(found)],
            notes,
            diagrams=[self.diagram(_("The network"), critical=critical)],
        )


def _search_table(found: Mapping[str, CutSets]) -> Table:
    columns = [
        Column("load", _("Load")),
        Column("cuts", _("Cuts")),
        Column("by_order", _("Order: number of cuts")),
        Column("searched_to_order", _("Searched up to order")),
        Column("complete", _("Known to be all")),
    ]
    rows = [
        {
            "load": load,
            "cuts": sum(map(bool, cuts.cuts)),
            "by_order": [
                f"{order}: {count}" for order, count in Counter(map(len, cuts.cuts)).items() if order
            ],
            "searched_to_order": cuts.order,
            "complete": cuts.complete,
        }
        for load, cuts in found.items()
    ]
    return Table("search", _("The search for each load"), columns, rows)
