"""The base of the analyses that follow the power as well as the paths."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from analysis.bases.model_analysis import ModelAnalysis
from analysis.bases.network_fields import choose_name
from analysis.inputs.register_grid import RegisterGrid
from analysis.methods.capacity.flows import PowerFlow
from analysis.methods.capacity.grid import TOLERANCE_MW, Grid, GridError
from analysis.methods.capacity.least_shed import Shed, least_sheds
from analysis.methods.connectivity.model import Network
from analysis.plugin import Progress
from analysis.rendering.number_formats import rounded, short_list
from analysis.results import Column, Result, Table
from networks.formats.capacity import BRANCH_FIELDS, GENERATOR_FIELDS, peak_loads
from networks.formats.definition import Definition
from networks.load_shapes import PEAK, shape_choices
from networks.model_store import REGISTER

_NAMED = 30


class LoadShapeField(forms.ChoiceField):
    def __init__(self) -> None:
        super().__init__(
            label=_("Load shape"),
            choices=shape_choices,
            initial=PEAK,
            help_text=_("How the load moves through the year. Add your own under Load shapes."),
        )

    def clean(self, value: Any) -> str:
        return choose_name(value or PEAK, shape_choices(), _("There is no load shape %s."))


class CapacityAnalysis(ModelAnalysis):
    """A subclass writes `study`, from `self.grid`, or from `self.definition` and `self.taken_out`."""

    topic = _("Network reliability")

    def check_model(self) -> None:
        network, model, _notes = self._model
        if network.paths is not None:
            raise ValidationError(_("This model lists its paths. A power flow needs branches with two ends."))
        if not (network.sources or model.get("generators")):
            raise ValidationError(
                _("No substation is marked as a source. Mark those where power enters the grid.")
            )
        if not self._branches:
            raise ValidationError(
                _("No line is in service with both its ends known. Give the lines their ends.")
            )
        lacking = [part["id"] for part in self._branches if not part.keys() & {"reactance_pu", "dc_max_mw"}]
        if len(lacking) == len(self._branches) and "generators" not in model:
            raise ValidationError(
                _(
                    "The model has no reactances, which a power flow needs. If it came from a MATPOWER case, "
                    "import it again: they are read from the case, with its ratings and generators. "
                    "Otherwise give each branch a reactance_pu and a rating_mw."
                )
            )
        if lacking:
            message = _(
                "These branches have no reactance, or a zero reactance. Give each a reactance_pu: %s."
            )
            raise ValidationError(message % short_list(self.named(lacking), _NAMED))
        if not any(mw > 0 for mw in peak_loads(model).values()):
            raise ValidationError(
                _("No load has its MW. Give each its peak load (peak_mw), or at least its load (load_mw).")
            )

    @cached_property
    def _register(self) -> RegisterGrid | None:
        return RegisterGrid() if self.cleaned_data["model"] == REGISTER else None

    @cached_property
    def _model(self) -> tuple[Network, Definition, list[str]]:
        """Each generator is a component of the network too, so that it gets its rates like any other."""
        register = self._register
        model, notes = (register.definition, register.notes) if register else (self._stored_model(), [])
        parts = [*model["components"], *model.get("generators", ())]
        return Network.from_definition({**model, "components": parts}), model, notes

    @cached_property
    def _branches(self) -> list[dict[str, Any]]:
        return [part for part in self._model[1]["components"] if "from" in part]

    @cached_property
    def definition(self) -> Definition:
        """The model with the log's rates, every peak load and a full order of shedding. Nothing is out."""
        model, rated = self._model[1], self._rated[0].to_definition()
        parts = {part["id"]: part for part in rated["components"]}

        def with_rates(listed: str, keys: tuple[str, ...]) -> list[dict[str, Any]]:
            return [
                parts[part["id"]] | {key: part[key] for key in keys if key in part}
                for part in model.get(listed, ())
            ]

        # PostgreSQL does not keep the order of a mapping, so the order comes from the model's lists.
        peak_mw = peak_loads(model)
        nodes = (*model.get("shed_order", ()), *model["loads"], *rated["nodes"], *model.get("nodes", ()))
        peak_mw = {node: peak_mw[node] for node in nodes if node in peak_mw}
        return model | {
            "components": with_rates("components", BRANCH_FIELDS),
            "generators": with_rates("generators", GENERATOR_FIELDS),
            "common_modes": rated["common_modes"],
            "peak_mw": peak_mw,
            "shed_order": [node for node, mw in peak_mw.items() if mw > 0],
        }

    @property
    def taken_out(self) -> tuple[str, ...]:
        return tuple(self.cleaned_data["out"])

    @cached_property
    def grid(self) -> Grid:
        return Grid.from_definition(self.definition, self.taken_out)

    @cached_property
    def power_flow(self) -> PowerFlow:
        return PowerFlow(self.grid)

    @cached_property
    def base_shed(self) -> Shed:
        """At peak load, before anything fails."""
        return least_sheds(self.grid, [()])[0]

    @cached_property
    def branches_in_service(self) -> list[dict[str, Any]]:
        return [part for part in self._branches if part["id"] not in self.taken_out]

    @cached_property
    def unrated(self) -> list[str]:
        """The branches in service that are taken to carry any load."""
        return [
            part["id"]
            for part in self.branches_in_service
            if not (part.get("rating_mw") or "dc_max_mw" in part)
        ]

    def run(self, progress: Progress) -> Result:
        try:
            warnings = list(self.base_case_warnings(3))
            result = super().run(progress)
        except GridError as error:
            raise ValidationError(str(error)) from error
        return replace(
            result,
            headline=" ".join(filter(None, [*warnings, str(result.headline), self.rating_caveat()])),
            tables=[*result.tables, *self._assumption_tables()],
        )

    def diagram(self, title: object, **marks: Any) -> dict[str, Any]:
        alerts = dict.fromkeys(self.power_flow.unsupplied, "danger")
        return super().diagram(title, **{"loads": self.grid.loads, "alerts": alerts, **marks})

    def base_case_warnings(self, most_named: int) -> Iterator[str]:
        """They open the headline, since they outweigh whatever an outage adds."""
        if cut_off := self.power_flow.unsupplied:
            message = _("These loads are in an island with no source, so they are never supplied: %s.")
            yield message % short_list(cut_off, most_named)
        shed_mw = {load: mw for load, mw in self.base_shed.by_load_mw.items() if load not in cut_off}
        if sum(shed_mw.values()) >= TOLERANCE_MW:
            message = _(
                "The base case already sheds %(mw)s MW at peak load, before any failure, at %(loads)s."
            )
            yield message % {"mw": rounded(sum(shed_mw.values())), "loads": short_list(shed_mw, most_named)}

    def rating_caveat(self) -> str:
        """It ends the headline, so that an unrated grid never passes for a secure one."""
        counts = {"unrated": len(self.unrated), "all": len(self.branches_in_service)}
        if counts["unrated"] == counts["all"]:
            return str(_("No line has a rating, so loading was not checked."))
        message = _("Loading was not checked on the lines with no rating: %(unrated)d of %(all)d.")
        return message % counts if self.unrated else ""

    def _assumption_tables(self) -> Iterator[Table]:
        line = Column("component", _("Line"))
        if self._register and self._register.estimated:
            columns = [
                line,
                Column("reactance_pu", _("Reactance"), _("pu")),
                Column("basis", _("Estimated from")),
            ]
            yield Table("estimated_reactances", _("Estimated reactances"), columns, self._register.estimates)
        if self.unrated:
            yield Table(
                "unrated", _("Lines with no rating"), [line], [{"component": id} for id in self.unrated]
            )

    def model_notes(self) -> Iterator[str]:
        yield from self.base_case_warnings(_NAMED)
        model = self._model[1]
        peak_mw, loads = peak_loads(model), self.definition["shed_order"]
        generating = {unit["node"] for unit in model.get("generators", ())}
        parts = [part for part in self._rated[0].components if part.id not in self.taken_out]
        remarks = {
            _("These lines have no rating, and are taken to carry any load: %s."): self.named(self.unrated),
            _("The reactances of these lines are estimates, and so are the flows: %s."): self.named(
                self._register.estimated if self._register else []
            ),
            _("These loads have no peak given, so their load stands for it. If that is a mean, the risk is "
              "understated: %s."): [node for node in loads if node not in model.get("peak_mw", {})],
            _("These loads have no MW, and are left out: %s."): [
                node for node in model["loads"] if node not in peak_mw
            ],
            _("These sources have no generation given, and are taken as unlimited: %s."): [
                node for node in model["sources"] if node not in generating
            ],
            _("Power follows the reactances, so these directed branches carry it both ways: %s."): self.named(
                [part["id"] for part in self._branches if part.get("directed") and "dc_max_mw" not in part]
            ),
            _("These components have no reliability data, and are taken never to fail: %s."): self.named(
                [part.id for part in parts if self.needs_probabilities and not part.has_data]
            ),
        }  # fmt: skip
        yield from (message % short_list(names, _NAMED) for message, names in remarks.items() if names)
        if len(loads) > 1 and not set(loads) <= set(model.get("shed_order", ())):
            yield _("The total shed is unique, but its split among the loads is a convention: %s.") % (
                _("the register does not say which substation is shed first")
                if self._register
                else _("where shed_order does not say, they are shed in the model's order")
            )
        if self.needs_probabilities and any(part.maintenance_per_year for part in parts):
            yield str(_("Maintenance is left out here. The load-point indices count it."))
        yield str(_("This is a DC power flow: losses, voltage and stability are not modelled."))
