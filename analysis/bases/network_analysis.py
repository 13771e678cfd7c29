"""The base of the connectivity analyses: which loads and sources, and what each result must say."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from analysis.bases.model_analysis import ModelAnalysis
from analysis.bases.network_fields import NameListField, find_names
from analysis.methods.connectivity.network import Network
from analysis.methods.connectivity.routes import Routes
from analysis.plugin import Progress
from analysis.rendering.number_formats import rounded, short_list
from core.jobs.dividing import map_on_workers
from networks.grid import Component, Grid
from networks.grid.definitions import read_definition, write_definition

# What a worker gets: "model" (for `network_of`), "loads", and the analysis's own options.
LoadBatch = Mapping[str, Any]
_MAX_BATCHES, _LOADS_IN_A_BATCH = 12, 25


class NetworkAnalysis(ModelAnalysis):
    """A connectivity analysis. A subclass writes `study`, from `self.network` and `self.targets`."""

    topic = _("Network reliability")
    # Whether the result must say that it leaves out the model's common modes and maintenance.
    assumes_independence: ClassVar[bool] = True

    load = NameListField(
        label=_("Loads"), help_text=_("Nodes or regions, one on each line. Empty: all the model's loads.")
    )
    source = NameListField(label=_("Sources"), help_text=_("Empty: the model's own."))

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        own = [name for name in self.fields if name not in NetworkAnalysis.base_fields]
        self.order_fields(["model", "load", *own, "source"])

    def studied_components(self, grid: Grid) -> Collection[Component]:
        return Network.by_sections(grid).components

    def check_model(self) -> None:
        data, grid = self.cleaned_data, self.chosen.grid
        if data["source"] and grid.paths is not None:
            raise ValidationError(
                {"source": _("This model lists its paths, so it has no sources to choose.")}
            )
        # Only the register can lack these.
        if not (data["source"] or grid.sources or grid.paths):
            raise ValidationError(
                _("No substation is marked as a source. Mark those where power enters the grid.")
            )
        if not (data["load"] or grid.load_points):
            raise ValidationError(_("No substation is marked as a load. Give each load its MW."))
        network = Network.by_sections(grid)
        nodes = dict.fromkeys(network.nodes)
        targets = nodes | dict.fromkeys(network.regions)
        data["load"] = find_names(
            "load", data["load"], targets, _("The model has no load, node or region %s.")
        )
        data["source"] = find_names("source", data["source"], nodes, _("The model has no node %s."))

    def grid_to_rate(self) -> Grid:
        """The chosen sources stand in for the model's. Generators that make no source are left out."""
        grid = super().grid_to_rate()
        grid = replace(grid, sources=self.cleaned_data["source"] or grid.sources)
        return replace(grid, components=tuple(self.studied_components(grid)))

    @cached_property
    def network(self) -> Network:
        return Network.of(self.grid)

    @cached_property
    def targets(self) -> tuple[str, ...]:
        """The loads and regions to analyse."""
        return tuple(self.cleaned_data["load"] or self.network.targets)

    @cached_property
    def routes(self) -> Routes:
        return Routes(self.network)

    @cached_property
    def unsupplied(self) -> list[str]:
        """The targets that no source reaches even while everything works."""
        supplied = set(self.routes.supplied(self.targets))
        return [target for target in self.targets if target not in supplied]

    def for_each_load(
        self,
        work: Callable[[LoadBatch], list[Any]],
        progress: Progress,
        groups: Sequence[Sequence[str]] | None = None,
        **options: Any,
    ) -> dict[str, Any]:
        """What `work` returns for each load of a batch, from whichever workers are free.

        The batches don't depend on the number of workers, so neither does the result.
        """
        if groups is None:
            groups = in_groups(self.targets)
        model = write_definition(self.grid)
        batches = [{"model": model, "loads": list(group), **options} for group in groups]
        by_load: dict[str, Any] = {}
        for group, values in zip(groups, map_on_workers(work, batches, progress), strict=True):
            by_load.update(zip(group, values, strict=True))
        return by_load

    def diagram(self, title: object, **marks: Any) -> dict[str, Any]:
        return super().diagram(title, **{"alerts": dict.fromkeys(self.unsupplied, "danger"), **marks})

    def model_notes(self) -> Iterator[str]:
        if self.unsupplied:
            message = _(
                "No source reaches these loads even while everything works, so their reliability is 0: %s."
            )
            yield message % short_list(self.unsupplied, 30)
        yield from self._load_at_sources()
        yield from self._components_without_data()
        if self.assumes_independence:
            yield from self._left_out_by_independence()
        yield self.capacity_note()

    def _load_at_sources(self) -> Iterator[str]:
        grid = self.chosen.grid
        unlisted = set(grid.sources).difference(grid.load_points)
        local_mw = {node: mw for node, mw in grid.peak_mw.items() if mw > 0 and node in unlisted}
        if local_mw:
            message = _(
                "The load at generator buses is in no sum, because the model lists them as sources "
                "and not as loads: %(mw)s MW at %(nodes)s."
            )
            yield message % {"mw": rounded(sum(local_mw.values())), "nodes": short_list(local_mw)}

    def _components_without_data(self) -> Iterator[str]:
        components = Network.of(self.grid).components
        without_data = [component.id for component in components if not component.has_data]
        if 0 < len(without_data) < len(components):
            message = _("These components have no reliability data, and are taken never to fail: %s.")
            yield message % short_list(self.named(without_data))

    def _left_out_by_independence(self) -> Iterator[str]:
        if self.grid.common_modes:
            yield str(
                _(
                    "The model has common modes, but this analysis assumes that "
                    "components fail independently, "
                    "so it understates the risk. The load-point indices count them."
                )
            )
        if self.rated.log:
            yield str(
                _(
                    "This analysis takes lines to fail one at a time. Those in one corridor or at one "
                    "station trip together far more often than that, so the risk of a load with several "
                    "feeds is understated. The load-point indices (load_points) count that."
                )
            )
        yield from self._tees_through_busbars()
        if any(component.maintenance_per_year for component in self.grid.components):
            yield str(_("Maintenance is left out here. The load-point indices count it."))

    def _tees_through_busbars(self) -> Iterator[str]:
        with_busbars = {busbar.node for busbar in self.grid.busbars}
        for circuit in self.grid.teed_circuits:
            ends = Counter(node for section in circuit.sections for node in self.grid.by_id[section].nodes)
            passed = [node for node, sections in ends.items() if sections > 1 and node in with_busbars]
            if passed:
                message = _(
                    "The teed circuit %(circuit)s is taken to pass %(nodes)s even while its busbars are out."
                )
                yield message % {"circuit": circuit.id, "nodes": short_list(passed)}

    def capacity_note(self) -> str:
        return str(
            _(
                "A load counts as supplied while any path joins it to a source. "
                "Capacity and power flow are not modelled here: the contingency and adequacy studies do that."
            )
        )


def network_of(batch: LoadBatch) -> Network:
    """The network that a worker's batch is about."""
    return Network.of(read_definition(batch["model"]))


def in_groups(loads: Sequence[str]) -> list[Sequence[str]]:
    """The loads in batches for the workers."""
    size = max(_LOADS_IN_A_BATCH, math.ceil(len(loads) / _MAX_BATCHES))
    return [loads[start : start + size] for start in range(0, len(loads), size)]
