from collections.abc import Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from analysis.bases.network_analysis import LoadBatch, NetworkAnalysis, network_of
from analysis.bases.network_studies import stage
from analysis.methods.connectivity.paths import minimal_paths
from analysis.methods.connectivity.routes import Routes
from analysis.plugin import Progress
from analysis.rendering.number_formats import short_list
from analysis.results import Column, Result, Table

# The loads share these.
_STEPS, _PATHS = 100_000_000, 50_000
_MATRIX_CELLS, _MATRIX_COLUMNS = 500_000, 500


class MinimalPathSets(NetworkAnalysis):
    title = _("Minimal path sets")
    description = _("Every way in which each load can be supplied, and the incidence matrix of those paths.")
    needs_probabilities = assumes_independence = False

    max_paths = forms.IntegerField(
        label=_("Most paths for each load"),
        initial=1000,
        min_value=1,
        max_value=_PATHS,
        help_text=_("A real grid has billions. The shortest come first."),
    )

    def study(self, progress: Progress) -> Result:
        count = len(self.targets)
        found = self.for_each_load(
            _paths_of,
            stage(progress, 0, 1, str(_("Tracing paths"))),
            max_paths=min(self.cleaned_data["max_paths"], max(5, _PATHS // count)),
            steps=max(200_000, _STEPS // count),
        )
        rows = [
            {"load": load, "path": number, "length": len(path), "components": path}
            for load, (paths, _complete) in found.items()
            for number, path in enumerate(paths, 1)
        ]
        load, path = Column("load", _("Load")), Column("path", _("Path"))
        listed = [load, path, Column("length", _("Length")), Column("components", _("Components"))]
        counts = Table(
            "search",
            _("The search for each load"),
            [load, Column("paths", _("Paths")), Column("complete", _("Known to be all"))],
            [
                {"load": name, "paths": len(paths), "complete": complete}
                for name, (paths, complete) in found.items()
            ],
        )
        tables, notes = [Table("path_sets", _("Minimal paths"), listed, rows), counts], []
        used = {name for row in rows for name in row["components"]}
        if len(used) <= _MATRIX_COLUMNS and len(used) * len(rows) <= _MATRIX_CELLS:
            ids = {part.id: self.named(part.id) for part in self.network.components if part.id in used}
            tables.insert(1, _incidence(ids, rows))
        else:
            notes.append(str(_("The incidence matrix is too large to keep. Choose fewer loads or paths.")))
        headline = _("Minimal paths found: %s.") % f"{len(rows):,}"
        if short := [name for name, (_paths, complete) in found.items() if not complete]:
            notes.insert(
                0, _("The list is cut short, and holds only the shortest paths, for: %s.") % short_list(short)
            )
            headline += " " + str(_("The list is cut short."))
        return Result(headline, tables, notes)


def _paths_of(batch: LoadBatch) -> list[Any]:
    routes = Routes(network_of(batch))
    found = (minimal_paths(routes, load, batch["max_paths"], batch["steps"]) for load in batch["loads"])
    return [(each.paths, each.complete) for each in found]


def _incidence(ids: Mapping[str, str], rows: list[dict[str, Any]]) -> Table:
    # An id can be any text, so a prefix keeps it apart from the other columns' names.
    columns = [
        Column("load", _("Load")),
        Column("path", _("Path")),
        *(Column(f"component {name}", label) for name, label in ids.items()),
    ]

    def cells(row: Mapping[str, Any]) -> dict[str, Any]:
        return {**row, **{f"component {name}": int(name in row["components"]) for name in ids}}

    return Table("incidence", _("Incidence matrix"), columns, list(map(cells, rows)))
