"""The base of the connectivity analyses: which loads and sources, and what each result must say."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from analysis.bases.model_analysis import ModelAnalysis
from analysis.bases.network_fields import NameListField, find_names
from analysis.methods.connectivity.model import Network
from analysis.methods.connectivity.routes import Routes
from analysis.plugin import Progress
from analysis.rendering.number_formats import rounded, short_list
from core.jobs.dividing import map_on_workers

# What a worker gets: "model" (for Network.from_definition), "loads", and the analysis's own options.
LoadBatch = Mapping[str, Any]
_MAX_BATCHES, _LOADS_IN_A_BATCH = 12, 25


class NetworkAnalysis(ModelAnalysis):
    """A subclass writes `study`, from `self.network` and `self.targets`."""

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

    def check_model(self) -> None:
        data, model = self.cleaned_data, self._model[0]
        if data["source"] and model.paths is not None:
            raise ValidationError(
                {"source": _("This model lists its paths, so it has no sources to choose.")}
            )
        # Only the register can lack these.
        if not (data["source"] or model.sources or model.paths):
            raise ValidationError(
                _("No substation is marked as a source. Mark those where power enters the grid.")
            )
        if not (data["load"] or model.loads):
            raise ValidationError(_("No substation is marked as a load. Give each load its MW."))
        for field, known, refusal in (
            ("load", (*model.nodes, *model.regions), _("The model has no load, node or region %s.")),
            ("source", model.nodes, _("The model has no node %s.")),
        ):
            data[field] = find_names(field, data[field], dict.fromkeys(known), refusal)

    @cached_property
    def network(self) -> Network:
        return self._rated[0].without(set(self.cleaned_data["out"]))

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
        groups = in_groups(self.targets) if groups is None else groups
        model = self.network.to_definition()
        values = map_on_workers(
            work, [{"model": model, "loads": list(group), **options} for group in groups], progress
        )
        return {
            load: value
            for group, found in zip(groups, values, strict=True)
            for load, value in zip(group, found, strict=True)
        }

    def diagram(self, title: object, **marks: Any) -> dict[str, Any]:
        return super().diagram(title, **{"alerts": dict.fromkeys(self.unsupplied, "danger"), **marks})

    def model_notes(self) -> Iterator[str]:
        parts = self.network.components
        if self.unsupplied:
            message = _(
                "No source reaches these loads even while everything works, so their reliability is 0: %s."
            )
            yield message % short_list(self.unsupplied, 30)
        model, definition, _notes = self._model
        unlisted = set(model.sources).difference(model.loads)
        if local := {
            node: mw for node, mw in definition.get("peak_mw", {}).items() if mw > 0 and node in unlisted
        }:
            message = _(
                "The load at generator buses is in no sum, because the model lists them as sources "
                "and not as loads: %(mw)s MW at %(nodes)s."
            )
            yield message % {"mw": rounded(sum(local.values())), "nodes": short_list(local)}
        if 0 < len(bare := [part.id for part in parts if not part.has_data]) < len(parts):
            yield _(
                "These components have no reliability data, and are taken never to fail: %s."
            ) % short_list(self.named(bare))
        if self.assumes_independence and self.network.common_modes:
            yield str(
                _(
                    "The model has common modes, but this analysis assumes that "
                    "components fail independently, "
                    "so it understates the risk. The load-point indices count them."
                )
            )
        if self.assumes_independence and any(part.maintenance_per_year for part in parts):
            yield str(_("Maintenance is left out here. The load-point indices count it."))
        yield self.capacity_note()

    def capacity_note(self) -> str:
        return str(
            _(
                "A load counts as supplied while any path joins it to a source. "
                "Capacity and power flow are not modelled here: the contingency and adequacy studies do that."
            )
        )


def in_groups(loads: Sequence[str]) -> list[Sequence[str]]:
    size = max(_LOADS_IN_A_BATCH, -(-len(loads) // _MAX_BATCHES))
    return [loads[start : start + size] for start in range(0, len(loads), size)]
