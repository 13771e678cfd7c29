"""The base of the analyses that follow the power as well as the paths."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.bases.model_analysis import ModelAnalysis
from analysis.bases.network_fields import choose_name
from analysis.inputs.reactances import basis_of_estimate
from analysis.methods.capacity.flows import PowerFlow
from analysis.methods.capacity.grid_arrays import TOLERANCE_MW, GridArrays, GridError
from analysis.methods.capacity.least_shed import Shed, least_sheds
from analysis.plugin import Progress
from analysis.rendering.number_formats import rounded, short_list
from analysis.results import Column, Result, Table
from networks.grid import Branch
from networks.load_shapes import PEAK, shape_choices

_NAMED = 30
# A sentence with a place for some names, and those names. With none it is left unsaid.
Remark = tuple[StrOrPromise, list[str]]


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
    """An analysis by DC power flow. A subclass writes `study`, from `self.arrays`."""

    topic = _("Network reliability")

    def check_model(self) -> None:
        grid = self.chosen.grid
        if grid.paths is not None:
            raise ValidationError(_("This model lists its paths. A power flow needs branches with two ends."))
        if not (grid.sources or grid.generators):
            raise ValidationError(
                _("No substation is marked as a source. Mark those where power enters the grid.")
            )
        if not grid.branches:
            raise ValidationError(
                _("No line is in service with both its ends known. Give the lines their ends.")
            )
        if self.chosen.register and self.chosen.register.without_capacity:
            message = _("These generators have no capacity. Give each its MW as its rating: %s.")
            raise ValidationError(message % short_list(self.chosen.register.without_capacity, _NAMED))
        lacking = [branch.id for branch in grid.branches if not (branch.reactance_pu or branch.is_dc)]
        if len(lacking) == len(grid.branches) and not grid.generators:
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
        if not grid.full_shed_order:
            raise ValidationError(
                _("No load has its MW. Give each its peak load (peak_mw), or at least its load (load_mw).")
            )

    @cached_property
    def arrays(self) -> GridArrays:
        return GridArrays.of(self.grid)

    @cached_property
    def power_flow(self) -> PowerFlow:
        return PowerFlow(self.arrays)

    @cached_property
    def base_shed(self) -> Shed:
        """The least shed at peak load, before anything fails."""
        return least_sheds(self.arrays, [()])[0]

    @cached_property
    def unrated(self) -> list[str]:
        """The branches in service that are taken to carry any load."""
        return [branch.id for branch in self.grid.branches if not branch.is_rated]

    @cached_property
    def _estimated(self) -> list[Branch]:
        """The branches whose reactance is an estimate."""
        if self.chosen.register is None:
            return []
        names = set(self.chosen.register.estimated_reactances)
        return [branch for branch in self.chosen.grid.branches if branch.id in names]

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
        return super().diagram(title, **{"loads": self.arrays.loads, "alerts": alerts, **marks})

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
        counts = {"unrated": len(self.unrated), "all": len(self.grid.branches)}
        if counts["unrated"] == counts["all"]:
            return str(_("No line has a rating, so loading was not checked."))
        message = _("Loading was not checked on the lines with no rating: %(unrated)d of %(all)d.")
        return message % counts if self.unrated else ""

    def _assumption_tables(self) -> Iterator[Table]:
        line = Column("component", _("Line"))
        if self._estimated:
            columns = [
                line,
                Column("reactance_pu", _("Reactance"), _("pu")),
                Column("basis", _("Estimated from")),
            ]
            rows = list(map(_estimate_row, self._estimated))
            yield Table("estimated_reactances", _("Estimated reactances"), columns, rows)
        if self.unrated:
            rows = [{"component": branch} for branch in self.unrated]
            yield Table("unrated", _("Lines with no rating"), [line], rows)

    def model_notes(self) -> Iterator[str]:
        yield from self.base_case_warnings(_NAMED)
        for message, names in (*self._branch_remarks(), *self._node_remarks()):
            if names:
                yield message % short_list(names, _NAMED)
        yield from self._shed_order_note()
        is_maintained = any(component.maintenance_per_year for component in self.grid.components)
        if self.needs_probabilities and is_maintained:
            yield str(_("Maintenance is left out here. The load-point indices count it."))
        yield str(_("This is a DC power flow: losses, voltage and stability are not modelled."))

    def _branch_remarks(self) -> Iterator[Remark]:
        yield _("These lines have no rating, and are taken to carry any load: %s."), self.named(self.unrated)
        estimated = [branch.id for branch in self._estimated]
        yield (
            _("The reactances of these lines are estimates, and so are the flows: %s."),
            self.named(estimated),
        )
        directed = [branch.id for branch in self.grid.branches if branch.directed and not branch.is_dc]
        message = _("Power follows the reactances, so these directed branches carry it both ways: %s.")
        yield message, self.named(directed)
        if self.needs_probabilities:
            without_data = []
            for component in self.grid.components:
                if not (component.has_data or component.id in self.grid.circuit_of):
                    without_data.append(component.id)
            message = _("These components have no reliability data, and are taken never to fail: %s.")
            yield message, self.named(without_data)

    def _node_remarks(self) -> Iterator[Remark]:
        grid = self.chosen.grid
        mean_only = [load.node for load in grid.loads if load.peak_mw is None and load.mean_mw]
        message = _(
            "These loads have no peak given, so their load stands for it. If that is a mean, the risk is "
            "understated: %s."
        )
        yield message, mean_only
        without_mw = [node for node in grid.load_points if node not in grid.peak_mw]
        yield _("These loads have no MW, and are left out: %s."), without_mw
        generating = {unit.node for unit in grid.generators}
        infeeds = [node for node in grid.sources if node not in generating]
        yield _("These sources have no generation given, and are taken as unlimited: %s."), infeeds

    def _shed_order_note(self) -> Iterator[str]:
        grid = self.chosen.grid
        if len(grid.full_shed_order) < 2:
            return
        if self.chosen.register:
            yield str(
                _(
                    "The total shed is unique, but its split among the loads is a convention: "
                    "the register does not say which substation is shed first."
                )
            )
        elif not set(grid.full_shed_order) <= set(grid.shed_order):
            yield str(
                _(
                    "The total shed is unique, but its split among the loads is a convention: "
                    "where shed_order does not say, they are shed in the model's order."
                )
            )


def _estimate_row(branch: Branch) -> dict[str, Any]:
    basis = basis_of_estimate(branch.asset_type, branch.voltage_kv, branch.length_km, branch.rating_mw)
    return {"component": branch.id, "reactance_pu": branch.reactance_pu, "basis": basis}
