"""What connectivity and capacity analyses share: which model, what is out, and the rates from the log."""

import json
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property
from hashlib import sha256
from typing import Any, ClassVar

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from analysis.bases.network_fields import NameListField, choose_name, find_names
from analysis.inputs.register_model import rates_from_log, register_coordinates, register_network
from analysis.methods.connectivity.model import Network
from analysis.plugin import Analysis, Progress
from analysis.rendering.component_names import ComponentNames
from analysis.rendering.number_formats import short_list
from analysis.results import Result, Table
from core.fields import MonthField
from core.periods import FIRST_MONTH, LAST_MONTH
from core.text import name_key, quoted
from networks.formats.definition import Definition
from networks.model_store import REGISTER, exported
from networks.models import NetworkModel
from outages.statistics.invalidation import data_state

_DRAWN = ("id", "from", "to", "directed", "node")


def _model_choices() -> list[tuple[str, str]]:
    stored = NetworkModel.objects.values_list("name", "name")
    return [(REGISTER, str(_("register (your own lines)"))), *stored]


class _ModelField(forms.ChoiceField):
    def clean(self, value: Any) -> str:
        return choose_name(value or REGISTER, _model_choices(), _("There is no model %s."))


class ModelAnalysis(Analysis):
    """A subclass that sets the field `rates` to None reads nothing from the log."""

    needs_probabilities: ClassVar[bool] = True

    model = _ModelField(label=_("Model"), choices=_model_choices, initial=REGISTER)
    out = NameListField(
        label=_("Out of service"), help_text=_("Ids or names of components, one on each line.")
    )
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
        self.order_fields(["model", *(name for name in self.fields if name not in ModelAnalysis.base_fields)])

    def study(self, progress: Progress) -> Result:
        """The analysis's own result. `run` adds the model, its rates, and the notes on both."""
        raise NotImplementedError

    def check_model(self) -> None:
        """Refuse a model that lacks what this family of analyses needs."""
        raise NotImplementedError

    def model_notes(self) -> Iterator[str]:
        """What this family of analyses assumes of the model."""
        raise NotImplementedError

    def clean(self) -> None:
        if self.errors:
            return
        data, parts = self.cleaned_data, self._model[0].components
        if data.get("start") and data["end"] and data["end"] < data["start"]:
            raise ValidationError({"end": _("The period ends before it starts.")})
        self.check_model()
        ids = dict.fromkeys(part.id for part in parts)
        data["out"] = find_names(
            "out", self._as_ids(data["out"], ids), ids, _("The model has no component %s.")
        )
        has_data = any(part.has_data or part.line for part in parts)
        if self.needs_probabilities and not has_data and data["availability"] is None:
            message = _(
                "The model has no reliability data. Give an availability for every branch, such as 0.99."
            )
            raise ValidationError({"availability": message})

    def _as_ids(self, names: Collection[str], ids: Collection[str]) -> Iterator[str]:
        """An id comes before any other component's name or ends."""
        keys = set(map(name_key, ids)) if names else set()
        for name in names:
            called = [] if name_key(name) in keys else self.named.ids_called(name)
            if len(called) > 1:
                message = _("%(name)s fits several components. Give the id of one: %(ids)s.")
                raise ValidationError({"out": message % {"name": quoted(name), "ids": short_list(called)}})
            yield called[0] if called else name

    def data_state(self) -> str:
        model, definition, _notes = self._model
        state = "model " + sha256(json.dumps(definition, sort_keys=True).encode()).hexdigest()[:12]
        if "rates" in self.fields and any(part.line for part in model.components):
            start, end = self.cleaned_data["start"], self.cleaned_data["end"]
            state += f", log {data_state(start or FIRST_MONTH, end or LAST_MONTH)}"
        return state

    def _stored_model(self) -> Definition:
        return exported(NetworkModel.objects.get(name=self.cleaned_data["model"]))

    @cached_property
    def _model(self) -> tuple[Network, Definition, list[str]]:
        """As it is stored or registered, with notes on how it was made."""
        if self.cleaned_data["model"] == REGISTER:
            network, notes = register_network()
            return network, network.to_definition(), notes
        definition = self._stored_model()
        return Network.from_definition(definition), definition, []

    @cached_property
    def _rated(self) -> tuple[Network, list[Table], list[str]]:
        """With the chosen sources and availability and the log's rates, but nothing taken out yet."""
        data, network = self.cleaned_data, self._model[0]
        if "rates" not in self.fields:
            return network, [], []
        network = replace(network, sources=data.get("source") or network.sources)
        if data["availability"] is not None:
            network = network.with_availability(data["availability"])
        try:
            return rates_from_log(network, start=data["start"], end=data["end"], rates=data["rates"])
        except ValidationError as error:
            if self.needs_probabilities:
                raise
            return network, [], [_("The log gives no rates: %s") % " ".join(error.messages)]

    @cached_property
    def named(self) -> ComponentNames:
        """For sentences: `self.named(id)` or `self.named(ids)`. Tables and charts need nothing."""
        return ComponentNames(self._model[1])

    @cached_property
    def coordinates(self) -> dict[str, list[float]]:
        """The latitude and longitude of each node that has them."""
        is_register = self.cleaned_data["model"] == REGISTER
        return register_coordinates() if is_register else self._model[1].get("coordinates", {})

    def diagram(self, title: object, **marks: Any) -> dict[str, Any]:
        """The model with these marks, which `networks.drawing` describes."""
        model, definition = self._rated[0].to_definition(), self._model[1]
        drawn: dict[str, Any] = {key: model[key] for key in ("sources", "loads", "paths") if key in model}
        if self.coordinates:
            drawn["coordinates"] = self.coordinates
        components = [
            {key: part[key] for key in _DRAWN if key in part} | {"name": self.named.details(part["id"])}
            for part in definition["components"]
        ]
        return {"title": title, **drawn, "components": components, "out": self.cleaned_data["out"], **marks}

    def run(self, progress: Progress) -> Result:
        result = self.study(progress)
        _network, tables, notes = self._rated
        out = short_list(self.named(self.cleaned_data["out"]), 100)
        taken_out = [_("Taken as out of service: %s.") % out] if out else []
        return replace(
            result,
            tables=[*result.tables, *tables],
            notes=[*result.notes, *taken_out, *self.model_notes(), *self._model[2], *notes],
            diagrams=result.diagrams or [self.diagram(_("The network"))],
            inputs={"model": self._model[1], **result.inputs},
        )
