"""What connectivity and capacity analyses share: which model, what is out, and the rates from the log."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import Any, ClassVar

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from analysis.bases.network_fields import NameListField, choose_name, find_names
from analysis.inputs.grid_rates import RatedGrid, rates_from_log
from analysis.inputs.register_grid import RegisterOnDay, register_grid
from analysis.plugin import Analysis, Progress
from analysis.rendering.component_names import ComponentNames
from analysis.rendering.grid_diagrams import grid_diagram
from analysis.rendering.number_formats import short_list
from analysis.rendering.substation_links import with_links_to_substations
from analysis.results import Result
from core.fields import MonthField
from core.periods import FIRST_MONTH, LAST_MONTH
from core.text import name_key, quoted
from networks.grid import Component, Grid
from networks.grid.definitions import Definition, read_definition, write_definition
from networks.model_store import REGISTER, exported
from networks.models import NetworkModel
from outages.statistics.invalidation import data_state

_MOST_NAMED_AS_OUT = 100


@dataclass(frozen=True)
class ChosenModel:
    """The model of a run, as it is stored or registered."""

    grid: Grid
    # What the run keeps of it.
    definition: Definition
    # None for any model but the register.
    register: RegisterOnDay | None = None


def chosen_model(name: str) -> ChosenModel:
    if name == REGISTER:
        register = register_grid()
        return ChosenModel(register.grid, write_definition(register.grid), register)
    definition = exported(NetworkModel.objects.get(name=name))
    return ChosenModel(read_definition(definition), definition)


def _model_choices() -> list[tuple[str, str]]:
    stored = NetworkModel.objects.values_list("name", "name")
    return [(REGISTER, str(_("register (your own lines)"))), *stored]


class _ModelField(forms.ChoiceField):
    def clean(self, value: Any) -> str:
        return choose_name(value or REGISTER, _model_choices(), _("There is no model %s."))


class ModelAnalysis(Analysis):
    """An analysis of one grid. A subclass that sets the field `rates` to None reads nothing from the log."""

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

    def studied_components(self, grid: Grid) -> Collection[Component]:
        """The components of a grid that this family of analyses reads."""
        return grid.components

    def use_model(self, model: ChosenModel) -> None:
        """Study this model, which need not be stored. Call it before the form is checked."""
        self.chosen = model
        self.fields["model"] = forms.CharField(required=False)

    def clean(self) -> None:
        if self.errors:
            return
        data = self.cleaned_data
        if data.get("start") and data["end"] and data["end"] < data["start"]:
            raise ValidationError({"end": _("The period ends before it starts.")})
        self.check_model()
        components = self.studied_components(self.chosen.grid)
        ids = dict.fromkeys(component.id for component in components)
        given_ids = self.as_ids(data["out"], ids)
        data["out"] = find_names("out", given_ids, ids, _("The model has no component %s."))
        has_data = any(component.has_data or component.line for component in components)
        if self.needs_probabilities and not has_data and data["availability"] is None:
            message = _(
                "The model has no reliability data. Give an availability for every branch, such as 0.99."
            )
            raise ValidationError({"availability": message})

    def as_ids(self, names: Collection[str], ids: Collection[str]) -> Iterator[str]:
        """Each name as a component's id. An id comes before any other component's name or ends."""
        if not names:
            return
        id_keys = set(map(name_key, ids))
        for name in names:
            if name_key(name) in id_keys:
                yield name
                continue
            fitting_ids = self.named.ids_called(name) or [name]
            if len(fitting_ids) > 1:
                message = _("%(name)s fits several components. Give the id of one: %(ids)s.")
                words = {"name": quoted(name), "ids": short_list(fitting_ids)}
                raise ValidationError({"out": message % words})
            yield fitting_ids[0]

    def data_state(self) -> str:
        digest = sha256(json.dumps(self.chosen.definition, sort_keys=True).encode()).hexdigest()
        state = f"model {digest[:12]}"
        if self.reads_log:
            start, end = self.cleaned_data["start"], self.cleaned_data["end"]
            state += f", log {data_state(start or FIRST_MONTH, end or LAST_MONTH)}"
        return state

    @property
    def reads_log(self) -> bool:
        components = self.studied_components(self.chosen.grid)
        return "rates" in self.fields and any(component.line for component in components)

    @cached_property
    def chosen(self) -> ChosenModel:
        return chosen_model(self.cleaned_data["model"])

    def grid_to_rate(self) -> Grid:
        """The model with the changes that the parameters ask for, before the log's rates are filled in."""
        availability = self.cleaned_data.get("availability")
        if availability is None:
            return self.chosen.grid
        return self.chosen.grid.with_availability(availability)

    @cached_property
    def rated(self) -> RatedGrid:
        """The grid with the log's rates. Nothing is taken out of it yet."""
        data, grid = self.cleaned_data, self.grid_to_rate()
        if "rates" not in self.fields:
            return RatedGrid(grid)
        try:
            return rates_from_log(grid, start=data["start"], end=data["end"], rates=data["rates"])
        except ValidationError as error:
            if self.needs_probabilities:
                raise
            return RatedGrid(grid, notes=[_("The log gives no rates: %s") % " ".join(error.messages)])

    @cached_property
    def grid(self) -> Grid:
        """The grid to study: with its rates, and without what is out of service."""
        return self.rated.grid.without(self.cleaned_data["out"])

    @cached_property
    def named(self) -> ComponentNames:
        """For sentences: `self.named(id)` or `self.named(ids)`. Tables and charts need nothing."""
        return ComponentNames(self.chosen.definition)

    def diagram(self, title: object, **marks: Any) -> dict[str, Any]:
        """The model with these marks, which `networks.drawing` describes."""
        return grid_diagram(self.rated.grid, self.named, title=title, out=self.cleaned_data["out"], **marks)

    def _rate_warnings(self) -> list[str]:
        return self.rated.warnings if self.needs_probabilities else []

    def run(self, progress: Progress) -> Result:
        result = self.study(progress)
        notes = list(result.notes)
        if self.cleaned_data["out"]:
            out = short_list(self.named(self.cleaned_data["out"]), _MOST_NAMED_AS_OUT)
            notes.append(_("Taken as out of service: %s.") % out)
        notes += self.model_notes()
        tables = list(result.tables)
        if self.chosen.register:
            notes += self.chosen.register.notes()
            tables = list(map(with_links_to_substations, tables))
        return replace(
            result,
            headline=" ".join([self.named.with_bus_names(str(result.headline)), *self._rate_warnings()]),
            tables=[*tables, *self.rated.tables],
            notes=[*notes, *self.rated.notes, *self.rated.warnings],
            diagrams=result.diagrams or [self.diagram(_("The network"))],
            inputs={"model": self.chosen.definition, **result.inputs},
        )
