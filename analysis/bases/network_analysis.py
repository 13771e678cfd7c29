"""The base of every network analysis: which model, with which changes, and what each result must say."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from hashlib import sha256
from typing import Any, ClassVar

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from analysis.bases.network_fields import NameListField, find_names
from analysis.inputs.register_model import rates_from_log, register_network
from analysis.methods.connectivity.model import Network
from analysis.methods.connectivity.routes import Routes
from analysis.plugin import Analysis, Progress
from analysis.rendering.component_names import ComponentNames
from analysis.rendering.number_formats import rounded, short_list
from analysis.results import Result, Table
from core.fields import MonthField
from core.jobs.dividing import map_on_workers
from core.periods import FIRST_MONTH, LAST_MONTH
from networks.formats.definition import Definition
from networks.model_store import REGISTER, exported
from networks.models import NetworkModel
from outages.statistics.invalidation import data_state

# What a worker gets: "model" (for Network.from_definition), "loads", and the analysis's own options.
LoadBatch = Mapping[str, Any]
_MAX_BATCHES, _LOADS_IN_A_BATCH = 12, 25
_DRAWN = ("id", "name", "from", "to", "directed", "node")


def _model_choices() -> list[tuple[str, str]]:
    stored = NetworkModel.objects.values_list("name", "name")
    return [(REGISTER, str(_("register (your own lines)"))), *stored]


class _ModelField(forms.ChoiceField):
    def clean(self, value: Any) -> str:
        names = [name for name, _label in _model_choices()]
        try:
            return find_names("model", [value or REGISTER], names, _("There is no model %s."))[0]
        except ValidationError as error:
            raise ValidationError(
                f"{error.messages[0]} {_('Choose from: %s.') % short_list(names, 20)}"
            ) from None


class NetworkAnalysis(Analysis):
    """A subclass writes `study`, from `self.network` and `self.targets`."""

    topic = _("Network reliability")
    needs_probabilities: ClassVar[bool] = True
    # Whether the result must say that it leaves out the model's common modes and maintenance.
    assumes_independence: ClassVar[bool] = True

    model = _ModelField(label=_("Model"), choices=_model_choices, initial=REGISTER)
    load = NameListField(
        label=_("Loads"), help_text=_("Nodes or regions, one on each line. Empty: all the model's loads.")
    )
    source = NameListField(label=_("Sources"), help_text=_("Empty: the model's own."))
    out = NameListField(label=_("Out of service"), help_text=_("Ids of components, one on each line."))
    availability = forms.FloatField(
        label=_("Availability of every branch"),
        required=False,
        min_value=0,
        max_value=1,
        help_text=_("Such as 0.99, in place of the model's data."),
    )
    start = MonthField(
        label=_("Rates from"),
        required=False,
        help_text=_("The period of the log that gives the rates of lines. Empty: all of it."),
    )
    end = MonthField(label=_("Rates to"), closing=True, required=False)
    rates = forms.ChoiceField(
        label=_("Rates"),
        choices=[("pooled", _("Pooled with similar lines")), ("observed", _("Each line's own record"))],
        initial="pooled",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        own = [name for name in self.fields if name not in NetworkAnalysis.base_fields]
        self.order_fields(["model", "load", *own])

    def study(self, progress: Progress) -> Result:
        """The analysis's own result. `run` adds the model, its rates, and the notes on both."""
        raise NotImplementedError

    def clean(self) -> None:
        if self.errors:
            return
        data, model = self.cleaned_data, self._model[0]
        if data["start"] and data["end"] and data["end"] < data["start"]:
            raise ValidationError({"end": _("The period ends before it starts.")})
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
            ("out", [part.id for part in model.components], _("The model has no component %s.")),
        ):
            data[field] = find_names(field, data[field], dict.fromkeys(known), refusal)
        has_data = any(part.has_data or part.line for part in model.components)
        if self.needs_probabilities and not has_data and data["availability"] is None:
            message = _(
                "The model has no reliability data. Give an availability for every branch, such as 0.99."
            )
            raise ValidationError({"availability": message})

    def data_state(self) -> str:
        model, definition, _notes = self._model
        state = "model " + sha256(json.dumps(definition, sort_keys=True).encode()).hexdigest()[:12]
        if any(part.line for part in model.components):
            start, end = self.cleaned_data["start"], self.cleaned_data["end"]
            state += f", log {data_state(start or FIRST_MONTH, end or LAST_MONTH)}"
        return state

    @cached_property
    def _model(self) -> tuple[Network, Definition, list[str]]:
        """As it is stored or registered, with notes on how it was made."""
        if self.cleaned_data["model"] == REGISTER:
            network, notes = register_network()
            return network, network.to_definition(), notes
        definition = exported(NetworkModel.objects.get(name=self.cleaned_data["model"]))
        return Network.from_definition(definition), definition, []

    @cached_property
    def _rated(self) -> tuple[Network, list[Table], list[str]]:
        """With the chosen sources and availability and the log's rates, but nothing taken out yet."""
        data, network = self.cleaned_data, self._model[0]
        network = replace(network, sources=data["source"] or network.sources)
        if data["availability"] is not None:
            network = network.with_availability(data["availability"])
        try:
            return rates_from_log(network, start=data["start"], end=data["end"], rates=data["rates"])
        except ValidationError as error:
            if self.needs_probabilities:
                raise
            return network, [], [_("The log gives no rates: %s") % " ".join(error.messages)]

    @cached_property
    def network(self) -> Network:
        return self._rated[0].without(set(self.cleaned_data["out"]))

    @cached_property
    def named(self) -> ComponentNames:
        """For sentences: `self.named(id)` or `self.named(ids)`. Tables and charts need nothing."""
        return ComponentNames(self._model[1])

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
        """The model with these marks, which `networks.drawing` describes."""
        model = self._rated[0].to_definition()
        drawn: dict[str, Any] = {key: model[key] for key in ("sources", "loads", "paths") if key in model}
        components = [{key: part[key] for key in _DRAWN if key in part} for part in model["components"]]
        alerts = dict.fromkeys(self.unsupplied, "danger")
        return {
            "title": title,
            **drawn,
            "components": components,
            "out": self.cleaned_data["out"],
            "alerts": alerts,
            **marks,
        }

    def run(self, progress: Progress) -> Result:
        result = self.study(progress)
        _network, tables, notes = self._rated
        return replace(
            result,
            tables=[*result.tables, *tables],
            notes=[*result.notes, *self._notes(), *self._model[2], *notes],
            diagrams=result.diagrams or [self.diagram(_("The network"))],
            inputs={"model": self._model[1], **result.inputs},
        )

    def _notes(self) -> Iterator[str]:
        parts = self.network.components
        if self.unsupplied:
            message = _(
                "No source reaches these loads even while everything works, so their reliability is 0: %s."
            )
            yield message % short_list(self.unsupplied, 30)
        model, definition, _notes = self._model
        unlisted = set(model.sources).difference(model.loads)
        if local := {
            node: mw for node, mw in definition.get("peak_mw", {}).items() if mw and node in unlisted
        }:
            message = _(
                "The load at generator buses is in no sum, because the model lists them as sources "
                "and not as loads: %(mw)s MW at %(nodes)s."
            )
            yield message % {"mw": rounded(sum(local.values())), "nodes": short_list(local)}
        if self.cleaned_data["out"]:
            yield _("Taken as out of service: %s.") % short_list(self.named(self.cleaned_data["out"]), 100)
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
        yield str(
            _(
                "A load counts as supplied while any path joins it to a source. "
                "Capacity and power flow are not modelled."
            )
        )


def in_groups(loads: Sequence[str]) -> list[Sequence[str]]:
    size = max(_LOADS_IN_A_BATCH, -(-len(loads) // _MAX_BATCHES))
    return [loads[start : start + size] for start in range(0, len(loads), size)]
