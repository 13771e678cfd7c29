from collections.abc import Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from analysis.bases.network_analysis import LoadBatch, NetworkAnalysis, network_of
from analysis.bases.network_studies import LEAST_STEPS, stage
from analysis.methods.connectivity.paths import minimal_paths
from analysis.methods.connectivity.routes import Routes
from analysis.plugin import Progress
from analysis.rendering.number_formats import short_list
from analysis.results import Column, Result, Table

# The loads share these.
_STEPS = 100_000_000
_PATHS = 50_000
# A larger incidence matrix is too large to store and to show.
_MATRIX_CELLS = 500_000
_MATRIX_COLUMNS = 500
_LOAD = Column("load", _("Load"))
_PATH = Column("path", _("Path"))
_PATH_COLUMNS = [_LOAD, _PATH, Column("length", _("Length")), Column("components", _("Components"))]
_SEARCH_COLUMNS = [_LOAD, Column("paths", _("Paths")), Column("complete", _("Known to be all"))]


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
            steps=max(LEAST_STEPS, _STEPS // count),
        )
        rows, searches, cut_short = [], [], []
        used = set()
        for load, (paths, complete) in found.items():
            searches.append({"load": load, "paths": len(paths), "complete": complete})
            if not complete:
                cut_short.append(load)
            for number, path in enumerate(paths, 1):
                rows.append({"load": load, "path": number, "length": len(path), "components": path})
                used.update(path)

        headline = _("Minimal paths found: %s.") % f"{len(rows):,}"
        notes = []
        if cut_short:
            headline += " " + str(_("The list is cut short."))
            message = _("The list is cut short, and holds only the shortest paths, for: %s.")
            notes.append(message % short_list(cut_short))
        tables = [Table("path_sets", _("Minimal paths"), _PATH_COLUMNS, rows)]
        if len(used) <= _MATRIX_COLUMNS and len(used) * len(rows) <= _MATRIX_CELLS:
            ids = {part.id: self.named(part.id) for part in self.network.components if part.id in used}
            tables.append(_incidence(ids, rows))
        else:
            notes.append(str(_("The incidence matrix is too large to keep. Choose fewer loads or paths.")))
        tables.append(Table("search", _("The search for each load"), _SEARCH_COLUMNS, searches))
        return Result(headline, tables, notes)


def _paths_of(batch: LoadBatch) -> list[Any]:
    """A worker's share of the loads: the paths of each, and whether they are all."""
    routes = Routes(network_of(batch))
    answers = []
    for load in batch["loads"]:
        found = minimal_paths(routes, load, batch["max_paths"], batch["steps"])
        answers.append((found.paths, found.complete))
    return answers


def _incidence(labels: Mapping[str, str], paths: list[dict[str, Any]]) -> Table:
    """A row for each path and a column for each component, with 1 where the path uses it."""
    columns = [_LOAD, _PATH]
    rows = [dict(path) for path in paths]
    for component, label in labels.items():
        # An id can be any text, so a prefix keeps it apart from the other columns' names.
        name = f"component {component}"
        columns.append(Column(name, label))
        for row in rows:
            row[name] = int(component in row["components"])
    return Table("incidence", _("Incidence matrix"), columns, rows)
